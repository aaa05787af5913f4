"""Recordings on disk, read as blocks."""
