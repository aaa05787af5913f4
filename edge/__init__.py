"""Vigil watches a driver or pilot through ECG, pulse oximetry and breathing.

The names exported here are the public API. They load on first use, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge.config import load_settings
    from edge.errors import VigilError
    from edge.pipeline import Pipeline
    from edge.records import Alarm, Beat, Breath, Event, Hrv, Pause, Pulse, Vitals
    from edge.signals import Block, Channel, Gap, Intervals, Kind, Press, Start

__all__ = [
    "Alarm",
    "Beat",
    "Block",
    "Breath",
    "Channel",
    "Event",
    "Gap",
    "Hrv",
    "Intervals",
    "Kind",
    "Pause",
    "Pipeline",
    "Press",
    "Pulse",
    "Start",
    "VigilError",
    "Vitals",
    "load_settings",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in ("errors", "signals", "records", "config", "pipeline"):
            if found := getattr(import_module(f"edge.{home}"), name, None):
                return found
    raise AttributeError(f"module 'edge' has no attribute {name!r}")
