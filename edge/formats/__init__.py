"""Recordings in files, read as the blocks that live sensors give."""

from edge.formats.opening import ReadOptions, open_recording
from edge.formats.recording import Recording

__all__ = ["ReadOptions", "Recording", "open_recording"]
