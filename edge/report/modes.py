"""What the wearer was doing at each time: from the log's `mode` events, or worked out for an older log."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge.report.breaks import pauses
from edge.report.charts import runs
from edge.report.contents import EventRow, Stretches
from edge.signals import RECEIVER, TICK_S, Block, Kind, Samples
from edge.store.reading import StoredRecording
from edge.store.usable import HEART_RATES

USUAL_MODES = {"driver": "watching", "pilot": "flying", "rest": "resting"}


def modes_of(stored: StoredRecording, events: Sequence[EventRow], seconds: int) -> Stretches:
    """When each mode held, in seconds from the recording's own beginning. An analysed file has none."""
    found: dict[str, list[tuple[float, float]]] = {}
    if not (stored.from_unit and seconds):
        return found
    if stored.study_key:  # worked out as it was collected, while the vehicle's signals were at hand
        for mode, start_t, end_t in stored.select("modes", "mode, start_t, end_t"):
            found.setdefault(mode, []).append((start_t - stored.from_t, end_t - stored.from_t))
    elif changes := [
        (min(max(t, 0), seconds), detail["mode"]) for t, kind, detail in events if kind == "mode"
    ]:
        changes[0] = (0, changes[0][1]) if changes[0][0] <= TICK_S else changes[0]  # logged at the first tick
        for (t, mode), (end_t, _) in pairwise([*changes, (seconds, "")]):
            if end_t > t:
                found.setdefault(mode, []).append((t, end_t))
    else:
        usual = USUAL_MODES.get(stored.profile, "unknown")
        found = {name or usual: own for name, own in _older_pauses(stored, events, seconds).items()}
    return found


def control_seconds(stored: StoredRecording, kind: Kind) -> Iterator[tuple[NDArray[np.intp], Samples]]:
    """The samples of the first channel of this kind, and a receiver's, with the second in which each lies."""
    own = [(n, channel) for n, channel in enumerate(stored.channels()) if channel.kind is kind]
    numbers = [n for n, channel in own if n == own[0][0] or channel.sensor == RECEIVER]
    for piece in (piece for number in numbers for piece in stored.pieces("channel = ?", [number])):
        if isinstance(piece, Block):
            t = piece.start_t - stored.from_t + np.arange(len(piece.samples)) / piece.channel.rate_hz
            yield np.floor(t + 1e-6).astype(int), piece.samples


def _older_pauses(
    stored: StoredRecording, events: Sequence[EventRow], seconds: int
) -> dict[str, list[tuple[float, float]]]:
    """Runs the unit's rules again. That takes some 25 bytes a second, so it is done only if need be."""
    has_speed = any(channel.kind is Kind.SPEED for channel in stored.channels())
    if not (has_speed or any(event.kind == "command" for event in events)):
        return {"": [(0, seconds)]}
    has_rates = np.zeros(seconds, bool)
    for (t,) in stored.select(
        "vitals", "t", f"coalesce({', '.join(HEART_RATES)}) and t > ?", [stored.from_t]
    ):
        has_rates[int(t) - stored.from_t - 1] = True
    speed_kmh = np.full(seconds, np.nan)
    for at, samples in control_seconds(stored, Kind.SPEED):
        inside = (at >= 0) & (at < seconds)
        np.fmax.at(speed_kmh, at[inside], samples[inside])
    return runs(pauses(events, has_rates, speed_kmh, on_duty=stored.profile != "rest"))
