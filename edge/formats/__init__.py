"""Recordings in files: WFDB, EDF/BDF and text, read as the blocks that live sensors give."""

from edge.formats.opening import open_recording
from edge.formats.recording import Recording

__all__ = ["Recording", "open_recording"]
