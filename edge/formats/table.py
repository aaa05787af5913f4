"""Text tables and RR lists. Everything about a file is decided from its head, before the rest is read."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from edge.errors import VigilError
from edge.formats.cells import Rows, data_lines, parse_rows
from edge.formats.channels import (
    Offer,
    Requests,
    assign_kinds,
    make_channels,
    nothing_recognised,
    split_unit,
)
from edge.formats.grid import Grid, fit_grid
from edge.formats.intervals import in_seconds, looks_like_intervals, to_milliseconds
from edge.formats.layout import Layout, find_layout, split_cells
from edge.formats.lines import Lines, estimate_line_count, read_lines
from edge.formats.quantities import STANDARD_UNITS, in_standard_units, stated_unit, unit_by_gravity
from edge.formats.recording import Chunk, Recording
from edge.formats.stamps import Spelling, has_time_zone, is_time_name, spelling_of, utc_moment
from edge.formats.timeline import TimeColumn, Timeline, scale_for_beats, scale_for_samples
from edge.formats.tracks import BeatTrack, Chunker, SampleTrack
from edge.signals import ACCEL_KINDS, MAX_RATE_HZ, MIN_RATE_HZ, Channel, Kind, Samples, rate_range_hz

_LAYOUT_LINES = 1000
_HEAD_LINES = 20_000
_HEAD_CHARS = 4_000_000
_LATEST_FIRST_BEAT_S = 3600.0
_EVEN_SPREAD = 0.01  # of the usual step; a heart's intervals vary by more
_VAGUE_NAMES = ("", "value", "values", "data", "signal", "x", "y", "ms", "s")


@dataclass(frozen=True)
class _Column:
    channel: Channel
    slack_s: float = 0.0
    sparse: bool = False  # a slower signal, written only in some rows
    seconds: bool = False
    unit: str = ""


@dataclass(frozen=True)
class _Table:
    path: Path
    layout: Layout
    columns: dict[int, _Column]
    time: TimeColumn | None
    row_rate_hz: float | None

    def chunks(self) -> Iterator[Chunk]:
        tracks = {
            index: BeatTrack(column.channel)
            if column.channel.kind is Kind.RR
            else SampleTrack(column.channel, column.slack_s)
            for index, column in self.columns.items()
        }
        chunker = Chunker(list(tracks.values()))
        timeline = Timeline(self.time) if self.time else None
        rows_read = 0
        with closing(read_lines(self.path)) as batches:
            for rows in parse_rows(
                data_lines(batches, self.layout), self.layout, _wanted(self.columns, self.time)
            ):
                times = timeline.times(rows) if timeline else None
                if self.row_rate_hz:
                    times = (rows_read + np.arange(len(rows.line_numbers))) / self.row_rate_hz
                rows_read += len(rows.line_numbers)
                for index, track in tracks.items():
                    _feed(track, self.columns[index], times, rows.columns[index])
                read_t = min(track.end_t for track in tracks.values()) if times is None else float(times[-1])
                yield from chunker.ready(read_t)
        if not any(track.end_t for track in tracks.values()):
            raise VigilError("has no samples and no intervals")
        yield from chunker.rest()


def _feed(track: SampleTrack | BeatTrack, column: _Column, times: Samples | None, values: Samples) -> None:
    if isinstance(track, BeatTrack):
        values = to_milliseconds(values, seconds=column.seconds, unit=column.unit)
    if times is None:
        times = np.round(track.end_t + np.nancumsum(values) / 1000, 9)
    if column.sparse or isinstance(track, BeatTrack):
        times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    track.add(times, values)


def _wanted(signals: dict[int, Kind] | dict[int, _Column], time: TimeColumn | None) -> dict[int, Spelling]:
    return dict.fromkeys(signals, Spelling.NUMBER) | ({time.index: time.spelling} if time else {})


class _Head:
    """The first lines of a file."""

    def __init__(self, path: Path) -> None:
        self._batches: list[Lines] = []
        lines: list[str] = []
        chars = 0
        with closing(read_lines(path)) as batches:
            for batch in batches:
                texts = batch.texts[: _HEAD_LINES - len(lines)]
                self._batches.append(batch._replace(texts=texts))
                lines += texts
                chars += sum(map(len, texts)) + len(texts)
                if len(lines) >= _HEAD_LINES or chars > _HEAD_CHARS:
                    break
        self.layout = layout = find_layout(lines[:_LAYOUT_LINES])
        self.first_cells = split_cells(lines[layout.first_line - 1], layout.delimiter)[: len(layout.names)]
        self.share_of_file = min(1.0, len(lines) / estimate_line_count(path))

    def rows(self, wanted: dict[int, Spelling]) -> Rows:
        parts = list(parse_rows(data_lines(self._batches, self.layout), self.layout, wanted))
        if not parts:
            raise VigilError("has no rows of numbers")
        columns = {index: np.concatenate([part.columns[index] for part in parts]) for index in wanted}
        return Rows(np.concatenate([part.line_numbers for part in parts]), columns)

    def numbers(self, index: int) -> Samples:
        return self.rows({index: Spelling.NUMBER}).columns[index]


def open_table(path: Path, requests: Requests, rate_hz: float | None) -> Recording:
    head = _Head(path)
    layout = head.layout
    kinds = assign_kinds(layout.names, requests)
    time = _find_time_column(head, kinds)
    if not requests:
        kinds = _without_misfits(head, time, kinds)
    kinds = kinds or _guess_kind(head, time, rate_hz or layout.stated_rate_hz)
    sampled = any(kind is not Kind.RR for kind in kinds.values())
    row_rate_hz = (rate_hz or (None if time else layout.stated_rate_hz)) if sampled else None
    if row_rate_hz:
        if not MIN_RATE_HZ <= row_rate_hz <= MAX_RATE_HZ:
            raise VigilError(f"states a rate of {row_rate_hz:g} Hz; give --rate HZ")
        time = None
    elif sampled and time is None:
        raise VigilError("has no time column and states no sampling rate; give --rate HZ")

    rows = head.rows(_wanted(kinds, time))
    if time:
        time = _calibrate(time, layout, rows, kinds)
    times = Timeline(time).times(rows) if time else np.arange(len(rows.line_numbers)) / (row_rate_hz or 1.0)
    columns = _describe_columns(layout, rows, times, kinds, row_rate_hz, requested=bool(requests))
    head_s = float(times[-1])
    if not time and not row_rate_hz:
        head_s = float(np.nansum(_intervals_ms(layout, rows, next(iter(columns))))) / 1000
    table = _Table(path, layout, columns, time, row_rate_hz)
    channels = tuple(column.channel for column in columns.values())
    return in_standard_units(
        Recording(channels, _started_at(head, time), head_s / head.share_of_file, table.chunks)
    )


def _without_misfits(head: _Head, time: TimeColumn | None, kinds: dict[int, Kind]) -> dict[int, Kind]:
    """Passes over vehicle and acceleration columns that would stop the rest of the table being read."""
    extras = [index for index, kind in kinds.items() if kind in STANDARD_UNITS]
    body = {index: kind for index, kind in kinds.items() if index not in extras}
    if extras and set(body.values()) == {Kind.RR} and _has_a_row_a_beat(head, time, next(iter(body))):
        return body
    worded = [index for index in extras if not _holds_numbers(head, index)]
    return {index: kind for index, kind in kinds.items() if index not in worded} or kinds


def _holds_numbers(head: _Head, index: int) -> bool:
    try:
        head.numbers(index)
    except VigilError:
        return False
    return True


def _has_a_row_a_beat(head: _Head, time: TimeColumn | None, rr_index: int) -> bool:
    if np.mean(head.numbers(rr_index) > 0) < 0.9:
        return False
    if time is None:
        return True
    steps = np.diff(head.rows({time.index: time.spelling}).columns[time.index])
    return len(steps) < 2 or bool(np.ptp(np.quantile(steps, (0.1, 0.9))) > _EVEN_SPREAD * np.median(steps))


def _find_time_column(head: _Head, kinds: dict[int, Kind]) -> TimeColumn | None:
    names = head.layout.names
    if len(names) == 1:
        return None
    spellings = {
        index: spelling_of(cell) for index, cell in enumerate(head.first_cells) if index not in kinds
    }
    written = [index for index, spelling in spellings.items() if spelling is not Spelling.NUMBER]
    named = [
        index
        for index, spelling in spellings.items()
        if spelling is Spelling.NUMBER and is_time_name(names[index]) and names[index].lower() != "date"
    ]
    # A sensor's own count of time is steadier than the clock of the phone that logged it.
    found = [index for index in named if head.layout.units[index]] + written + named
    if not found and not any(names) and 0 in spellings:
        steps = np.diff(head.numbers(0))
        if len(steps) and np.all(steps >= 0) and np.mean(steps > 0) > 0.2 and not np.all(steps == 1):
            found = [0]
    return TimeColumn(found[0], spellings[found[0]], 1.0, 0.0) if found else None


def _guess_kind(head: _Head, time: TimeColumn | None, rate_hz: float | None) -> dict[int, Kind]:
    """A lone column with no telling name is RR if it looks so, and ECG if it was given an ECG's rate."""
    names = head.layout.names
    others = [index for index in range(len(names)) if not time or index != time.index]
    if len(others) != 1 or split_unit(names[others[0]])[0] not in _VAGUE_NAMES:
        raise nothing_recognised(names)
    index = others[0]
    values = head.numbers(index)
    if looks_like_intervals(values):
        if rate_hz is None and (time is None or _keeps_pace(head, time, index)):
            return {index: Kind.RR}
    elif rate_hz and rate_range_hz(Kind.ECG)[0] <= rate_hz:
        return {index: Kind.ECG}
    and_rate = "" if time or rate_hz else " with --rate HZ"
    raise VigilError(
        f"does not say what column {index} holds; give --channel ecg={index}{and_rate}, "
        f"or --channel rr={index}"
    )


def _keeps_pace(head: _Head, time: TimeColumn, index: int) -> bool:
    rows = head.rows({time.index: time.spelling, index: Spelling.NUMBER})
    steps, rr_ms = np.diff(rows.columns[time.index]), _intervals_ms(head.layout, rows, index)[1:]
    return any(np.mean(np.abs(steps * to_ms - rr_ms) < 0.1 * rr_ms) > 0.5 for to_ms in (1000, 1))


def _intervals_ms(layout: Layout, rows: Rows, index: int) -> Samples:
    values = rows.columns[index]
    return to_milliseconds(values, seconds=in_seconds(values), unit=layout.units[index])


def _calibrate(time: TimeColumn, layout: Layout, rows: Rows, kinds: dict[int, Kind]) -> TimeColumn | None:
    """Settles the column's unit and origin."""
    stamps, unit = rows.columns[time.index], layout.units[time.index]
    time = replace(time, first_stamp=float(stamps[0]))
    numeric = time.spelling is Spelling.NUMBER
    if sampled := [kind for kind in kinds.values() if kind is not Kind.RR]:
        return replace(time, scale=scale_for_samples(stamps, unit, sampled) if numeric else 1.0)
    rr_ms = _intervals_ms(layout, rows, next(iter(kinds)))
    scale = scale_for_beats(stamps, unit, rr_ms) if numeric else 1.0
    if scale is None:
        return None
    time = replace(time, scale=scale)
    if numeric and 0 <= time.first_stamp * scale <= _LATEST_FIRST_BEAT_S:
        return replace(time, first_t=time.first_stamp * scale)
    return replace(time, first_t=float(np.nan_to_num(rr_ms[0])) / 1000)


def _describe_columns(
    layout: Layout,
    rows: Rows,
    times: Samples,
    kinds: dict[int, Kind],
    row_rate_hz: float | None,
    *,
    requested: bool,
) -> dict[int, _Column]:
    offers = [Offer(name, 0.0, unit) for name, unit in zip(layout.names, layout.units, strict=True)]
    axes = [index for index, kind in kinds.items() if kind in ACCEL_KINDS]
    bare = [
        index for index in axes if not stated_unit(kinds[index], layout.names[index], layout.units[index])
    ]
    for index in bare:
        offers[index] = offers[index]._replace(unit=unit_by_gravity([rows.columns[axis] for axis in bare]))
    grids: dict[int, Grid] = {}
    sparse = set()
    for index, kind in kinds.items():
        values = rows.columns[index]
        if kind is Kind.RR:
            offers[index] = offers[index]._replace(unit="ms")
            _check_intervals(_intervals_ms(layout, rows, index), index)
            continue
        filled = np.isfinite(values)
        if np.count_nonzero(filled) > 2 and np.median(np.diff(np.flatnonzero(filled)[:64])) >= 2:
            sparse.add(index)
            grids[index] = fit_grid(times[filled])
        else:
            grids[index] = Grid(row_rate_hz) if row_rate_hz else fit_grid(times)
        offers[index] = offers[index]._replace(rate_hz=grids[index].rate_hz)
    return {
        index: _Column(channel, seconds=in_seconds(rows.columns[index]), unit=layout.units[index])
        if channel.kind is Kind.RR
        else _Column(channel, grids[index].slack_s, index in sparse)
        for index, channel in make_channels(offers, kinds, requested=requested).items()
    }


def _check_intervals(rr_ms: Samples, index: int) -> None:
    beats = rr_ms[np.isfinite(rr_ms)]
    if len(beats) and not 150 <= (usual_ms := np.median(beats)) <= 6000:
        raise VigilError(
            f"column {index} would give RR intervals of {usual_ms:g} ms; choose columns with --channel"
        )


def _started_at(head: _Head, time: TimeColumn | None) -> datetime | None:
    """Only Unix stamps and ones with a time zone tell UTC."""
    if time is None or time.spelling is Spelling.CLOCK:
        return None
    if time.spelling is Spelling.ISO and not has_time_zone(head.first_cells[time.index]):
        return None
    return utc_moment(time.first_stamp * time.scale - time.first_t)
