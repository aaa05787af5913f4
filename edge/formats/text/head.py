"""The first lines of a text file, from which everything about it is decided."""

from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from edge.errors import VigilError
from edge.formats.recording import check_signal_count
from edge.formats.text.cells import Rows, parse_rows
from edge.formats.text.entries import DeviceHeader
from edge.formats.text.layout import LEAD_OFF_MARKS, MISSING, find_layout, is_filler
from edge.formats.text.lines import Lines, estimate_line_count, read_lines, split_cells
from edge.formats.text.timing.stamps import Spelling, has_time_zone, is_time_name, utc_moment
from edge.formats.text.timing.timeline import TimeColumn
from edge.signals import Samples

# All by judgement. The head ends at whichever of the first two comes first.
_HEAD_LINES = 20_000
_HEAD_CHARS = 4_000_000
_EXAMPLE_LINES = 200  # searched for each column's first cell


class Head:
    """A file's first lines and their layout."""

    def __init__(self, path: Path, described: DeviceHeader | None) -> None:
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
        self.layout = find_layout(lines, described)
        check_signal_count(len(self.layout.names))
        self._body = lines[self.layout.first_line - 1 :]
        self._numbers: dict[int, Samples] = {}
        self.first_cells = self._first_cells()
        self.share_of_file = min(1.0, len(lines) / estimate_line_count(path))

    def rows(self, wanted: dict[int, Spelling]) -> Rows:
        """The wanted columns of the head's rows, parsed."""
        parts = list(parse_rows(self._batches, self.layout, wanted))
        if not parts:
            raise VigilError("has no rows of numbers")
        columns = {index: np.concatenate([part.columns[index] for part in parts]) for index in wanted}
        return Rows(np.concatenate([part.line_numbers for part in parts]), columns)

    def numbers(self, index: int) -> Samples:
        """The head's values in one column. Raises `VigilError` if it holds words."""
        if index not in self._numbers:
            self._numbers[index] = self.rows({index: Spelling.NUMBER}).columns[index]
        return self._numbers[index]

    def holds_numbers(self, index: int) -> bool:
        try:
            self.numbers(index)
        except VigilError:
            return False
        return True

    def other_names(self, used: set[int | None]) -> tuple[str, ...]:
        """The names of the columns that are passed over, without empty ones and those that hold time."""
        return tuple(
            name or f"column {index}"
            for index, name in enumerate(self.layout.names)
            if index not in (*used, self.layout.dropout) and (name or self.first_cells[index])
            if not is_time_name(self.layout.meanings[index])
        )

    def started_at(self, time: TimeColumn | None) -> datetime | None:
        """The start in UTC, if a device's header, Unix stamps or stamps with a time zone tell it."""
        if self.layout.device and (start := self.layout.device.started_at):
            return start + timedelta(seconds=time.first_stamp * time.scale - time.first_t if time else 0)
        if time is None or time.spelling is Spelling.CLOCK:
            return None
        if time.spelling is Spelling.ISO and not has_time_zone(self.first_cells[time.index]):
            return None
        return utc_moment(time.first_stamp * time.scale - time.first_t)

    def warnings(self) -> Iterator[str]:
        """Tells of a spoilt first row, and of the first line that says that a lead is off."""
        if stray := self.layout.stray_line.strip():
            yield f"{stray[:40]!r}, below the header, is no row of numbers; it is passed over"
        for number, line in enumerate(self._body, self.layout.first_line):
            if line.strip().lower() in LEAD_OFF_MARKS:
                yield f"line {number} says that a lead is off; such lines are invalid samples"
                return

    def _first_cells(self) -> list[str]:
        """The first thing written in each column, or nothing."""
        found = [""] * len(self.layout.names)
        for line in self._body[:_EXAMPLE_LINES]:
            cells = [] if is_filler(line) else split_cells(line, self.layout.delimiter)
            for index, cell in enumerate(cells[: len(found)]):
                if not found[index] and cell.strip().lower() not in MISSING:
                    found[index] = cell
        return found
