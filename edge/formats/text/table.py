"""Reads the rows of a text table into chunks, once its columns and their timing are settled."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.errors import VigilError
from edge.formats.recording import Chunk
from edge.formats.text.cells import parse_rows
from edge.formats.text.layout import Layout
from edge.formats.text.lines import read_lines
from edge.formats.text.plausibility import NO_SPO2_CODES
from edge.formats.text.timing.beat_times import BeatClock
from edge.formats.text.timing.intervals import IntervalUnit
from edge.formats.text.timing.stamps import Spelling
from edge.formats.text.timing.timeline import TimeColumn, Timeline
from edge.formats.tracks import BeatTrack, Chunker, SampleTrack
from edge.signals import Channel, Kind, Samples


@dataclass(frozen=True)
class Column:
    """A column that is read, and how its values become its channel."""

    channel: Channel
    # For samples:
    jitter_s: float = 0.0  # how far stamps stray with no sample lost
    sparse: bool = False  # a slower signal, written only in some rows
    # For RR intervals:
    unit: IntervalUnit = field(default_factory=IntervalUnit)
    rough_stamps: bool = False  # the stamps are those of packets or whole seconds


@dataclass(frozen=True)
class Table:
    """A text file with all that is needed to read it. Its rows are timed by `time`, or else by their rate."""

    path: Path
    layout: Layout
    columns: dict[int, Column]
    time: TimeColumn | None
    row_rate_hz: float | None

    def chunks(self) -> Iterator[Chunk]:
        tracks = {
            index: BeatTrack(column.channel)
            if column.channel.kind is Kind.RR
            else SampleTrack(column.channel, column.jitter_s)
            for index, column in self.columns.items()
        }
        chunker = Chunker(list(tracks.values()))
        timeline = Timeline(self.time) if self.time else None
        clocks = {
            index: BeatClock(rough=column.rough_stamps)
            for index, column in self.columns.items()
            if column.channel.kind is Kind.RR
        }
        only_beats = len(clocks) == len(tracks)
        rows_read = 0
        dropout = self.layout.dropout
        wanted = wanted_columns(self.columns, self.time)
        if dropout is not None:
            wanted.setdefault(dropout, Spelling.FLAG)
        with closing(read_lines(self.path)) as batches:
            for rows in parse_rows(batches, self.layout, wanted):
                count = len(rows.line_numbers)
                if timeline:
                    times = timeline.stamped(rows) if only_beats else timeline.times(rows)
                elif self.row_rate_hz:
                    times = (rows_read + np.arange(count)) / self.row_rate_hz
                else:
                    times = np.full(count, np.nan)
                rows_read += count
                lost = np.zeros(count, np.bool_) if dropout is None else rows.columns[dropout] > 0
                for index, track in tracks.items():
                    column = self.columns[index]
                    track.add(*_timed(column, clocks.get(index), times, rows.columns[index], lost))
                read_t = min(track.end_t for track in tracks.values()) if only_beats else float(times[-1])
                yield from chunker.ready(read_t)
        if not any(track.end_t for track in tracks.values()):
            raise VigilError("has no samples and no intervals")
        yield from chunker.rest()


def _timed(
    column: Column, clock: BeatClock | None, times: Samples, values: Samples, lost: NDArray[np.bool_]
) -> tuple[Samples, Samples]:
    """The times and values that a batch of rows gives one column. A `lost` interval only takes its time."""
    if clock:
        values = column.unit.to_milliseconds(values)
    elif column.channel.kind is Kind.SPO2:
        values = np.where(np.isin(values, NO_SPO2_CODES), np.nan, values)
    if clock or column.sparse:
        filled = np.isfinite(values)
        times, values, lost = times[filled], values[filled], lost[filled]
    if clock:
        return clock.beat_times(times, values)[~lost], values[~lost]
    return times, values


def wanted_columns(signals: Iterable[int], time: TimeColumn | None) -> dict[int, Spelling]:
    """The columns to parse, by index, and how each is written."""
    return dict.fromkeys(signals, Spelling.NUMBER) | ({time.index: time.spelling} if time else {})
