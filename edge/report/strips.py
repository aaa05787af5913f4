"""Reads the ECG around alarms."""

import json
from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np

from edge.signals import Block, Kind, Samples
from edge.store.reading import StoredRecording

STRIP_BEFORE_S, STRIP_AFTER_S = 7, 3  # the ECG that is shown around an alarm's start


def _leads_in_use(stored: StoredRecording, leads: dict[str, int], times: list[float]) -> dict[float, int]:
    """The channel number of the ECG lead that gave the beats at each time, or else of the first lead."""
    events = stored.select("events", "t, detail", "kind = 'heart_source'")
    changes = [(t, json.loads(detail)["channel"]) for t, detail in events]
    first, in_use = next(iter(leads.values())), {}
    for t in times:
        name = next((name for changed_t, name in reversed(changes) if changed_t <= t), "")
        in_use[t] = leads.get(name, first)
    return in_use


def read_strips(stored: StoredRecording, shown: Sequence[float]) -> Iterator[tuple[float, Samples]]:
    """The ECG around each of these sorted alarm times, read in one pass over the waveforms.

    The times are as the report has them, from the recording's own beginning.
    """
    as_shown = {t + stored.from_t: t for t in shown}
    starts = list(as_shown)
    channels = stored.channels()
    leads = {channel.name: number for number, channel in enumerate(channels) if channel.kind is Kind.ECG}
    if not (leads and starts):
        return
    chosen = _leads_in_use(stored, leads, starts)
    length_s = STRIP_BEFORE_S + STRIP_AFTER_S
    strips = {
        t: np.full(round(length_s * channels[n].rate_hz), np.nan, np.float32) for t, n in chosen.items()
    }

    def touched(number: int, start_t: float, end_t: float) -> list[float]:
        """The alarms whose strips overlap this stretch of this channel."""
        first = bisect_right(starts, start_t - STRIP_AFTER_S)
        last = bisect_right(starts, end_t + STRIP_BEFORE_S)
        return [t for t in starts[first:last] if chosen[t] == number]

    # SQLite does the choosing, so that only the rows that are shown are read and unpacked.
    stored.db.conn.create_function("is_shown", 3, lambda *row: bool(touched(*row)))
    for piece in stored.pieces("is_shown(channel, start_t, end_t)"):
        if isinstance(piece, Block):
            for t in touched(leads[piece.channel.name], piece.start_t, piece.end_t):
                offset = round((piece.start_t - t + STRIP_BEFORE_S) * piece.channel.rate_hz)
                part = piece.samples[max(-offset, 0) : max(len(strips[t]) - offset, 0)]
                strips[t][max(offset, 0) :][: len(part)] = part
    for t, strip in strips.items():
        yield as_shown[t], strip.astype(float)
