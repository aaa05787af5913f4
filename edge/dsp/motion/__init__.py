"""Acceleration: its steady part and its shaking."""
