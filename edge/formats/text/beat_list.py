"""Reads a list of beats' times, as RHRV and beat detectors write. The intervals are the steps between."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from edge.errors import VigilError
from edge.formats.recording import Chunk, Recording
from edge.formats.text.cells import parse_rows
from edge.formats.text.head import Head
from edge.formats.text.layout import Layout
from edge.formats.text.lines import read_lines
from edge.formats.text.timing.intervals import USUAL_MS
from edge.formats.text.timing.stamps import SECONDS_IN, Spelling, is_time_name, unix_scale
from edge.formats.text.timing.timeline import LATEST_FIRST_BEAT_S, TimeColumn, Timeline, usual_step
from edge.formats.tracks import BeatTrack, Chunker
from edge.signals import Channel, Kind, Samples

# Both by judgement.
_LIKELY_MS = (550, 1500)  # whole numbers with other steps are as likely to count samples
_EVEN_SHARE = 0.001  # of the usual step; a clock's steps differ by less


def open_beat_list(path: Path, head: Head, time: TimeColumn, rate_hz: float | None) -> Recording:
    """Opens the times in one column. With `rate_hz` they are numbers of samples."""
    rows = head.rows({time.index: time.spelling})
    stamps = rows.columns[time.index][np.isfinite(rows.columns[time.index])]
    step = usual_step(stamps)
    if not step or np.ptp(np.diff(stamps)) < _EVEN_SHARE * step:
        raise VigilError(f"column {time.index} is an even count or clock, and holds no heartbeats")
    numeric = time.spelling is Spelling.NUMBER
    unit = head.layout.units[time.index] if numeric else "s"
    scale, warnings = _seconds_in_one(stamps, step, unit, rate_hz)
    if not USUAL_MS[0] <= step * scale * 1000 <= USUAL_MS[1]:
        raise VigilError(
            f"column {time.index} only rises, in steps of {step * scale:.3g} s, which are no heart's; "
            "check the column, and any --rate"
        )
    first_s = float(stamps[0]) * scale
    first_t = first_s if numeric and 0 <= first_s <= LATEST_FIRST_BEAT_S else 0.0
    time = replace(time, scale=scale, first_stamp=float(stamps[0]), first_t=first_t)
    channel = Channel(Kind.RR, head.layout.names[time.index] or "rr", unit="ms")
    if is_time_name(channel.name) and not warnings:
        warnings.append(f"{channel.name!r} is read as the times of heartbeats; check that it holds them")
    return Recording(
        (channel,),
        head.started_at(time),
        first_t + step * scale * len(stamps) / head.share_of_file,
        partial(_chunks, path, head.layout, time, channel, sparse=2 * len(stamps) < len(rows.line_numbers)),
        passed_over=head.other_names({time.index}),
        warnings=(*warnings, *head.warnings()),
    )


def _seconds_in_one(
    stamps: Samples, step: float, unit: str, rate_hz: float | None
) -> tuple[float, list[str]]:
    """The seconds in one unit of the times, and a warning if that is a guess."""
    if unit in SECONDS_IN and USUAL_MS[0] <= step * SECONDS_IN[unit] * 1000 <= USUAL_MS[1]:
        return SECONDS_IN[unit], []
    if scale := unix_scale(stamps[0]):
        return scale, []
    if not np.all(stamps == np.round(stamps)):
        return (1e-3 if step >= USUAL_MS[0] else 1.0), []
    if rate_hz:
        return 1 / rate_hz, []
    if not _LIKELY_MS[0] <= step <= _LIKELY_MS[1]:
        raise VigilError(
            "holds whole numbers that only rise; if they are the times of beats, "
            "give --rate HZ with their counts in a second, such as 1000 for ms"
        )
    return 1e-3, [
        "its values only rise, and are read as beats' times in ms; for sample numbers give --rate HZ"
    ]


def _chunks(
    path: Path, layout: Layout, time: TimeColumn, channel: Channel, *, sparse: bool
) -> Iterator[Chunk]:
    track, timeline, last_t = BeatTrack(channel), Timeline(time), np.nan
    chunker = Chunker([track])
    with closing(read_lines(path)) as batches:
        for rows in parse_rows(batches, layout, {time.index: time.spelling}):
            times = timeline.stamped(rows)
            kept = np.isfinite(times) | (not sparse)  # in a full column, a blank is a beat that was missed
            lines, times = rows.line_numbers[kept], times[kept]
            rr_ms = np.round(1000 * np.diff(times, prepend=last_t), 6)
            if np.any(rr_ms < 0):
                raise VigilError(f"line {lines[rr_ms < 0][0]} goes back in time; sort or split the file")
            track.add(times[rr_ms > 0], rr_ms[rr_ms > 0])
            last_t = times[-1] if len(times) else last_t
            yield from chunker.ready(track.end_t)
    yield from chunker.rest()
