"""The running unit: its loop, and what it remembers from one start to the next."""
