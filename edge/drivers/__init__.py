"""Sensors, read as blocks."""
