"""The ECG: beats, their labels, signal quality and fibrillation."""
