"""Measurements to the person's state and alarms. No clock and no I/O."""
