"""Signal to measurement. Every stage is causal, bounded, and blind to how samples were cut into blocks."""
