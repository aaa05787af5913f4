"""Turns a table's time column into seconds from the start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.errors import VigilError
from edge.formats.cells import Rows
from edge.formats.quantities import STANDARD_UNITS
from edge.formats.recording import MAX_JUMP_S
from edge.formats.stamps import DAY_S, SECONDS_IN, Spelling, unix_scale
from edge.signals import VEHICLE_KINDS, Kind, Samples, rate_range_hz

_SLOW_KINDS = {Kind.SPO2, *VEHICLE_KINDS}  # often written once a second


@dataclass(frozen=True)
class TimeColumn:
    index: int
    spelling: Spelling
    scale: float  # seconds in one unit of the column
    first_stamp: float
    first_t: float = 0.0


class Timeline:
    """One pass over a time column."""

    def __init__(self, column: TimeColumn) -> None:
        self._column = column
        self._last_t = column.first_t
        self._days = 0

    def times(self, rows: Rows) -> Samples:
        column = self._column
        stamps = rows.columns[column.index]
        _refuse(rows, np.isnan(stamps), "has no time")
        times = (stamps - column.first_stamp) * column.scale + column.first_t + self._days * DAY_S
        if column.spelling is Spelling.CLOCK:
            midnights = np.cumsum(np.diff(times, prepend=self._last_t) < -DAY_S / 2)
            times += midnights * DAY_S
            self._days += int(midnights[-1])
        times = np.round(times, 9 if abs(column.first_stamp * column.scale) < DAY_S else 6)
        steps = np.diff(times, prepend=self._last_t)
        _refuse(rows, steps < -1e-6, "goes backwards in time")
        _refuse(rows, steps > MAX_JUMP_S, f"jumps ahead in time by more than {MAX_JUMP_S / 3600:g} hours")
        self._last_t = float(times[-1])
        return times


def _refuse(rows: Rows, wrong: NDArray[np.bool_], problem: str) -> None:
    if wrong.any():
        raise VigilError(f"line {rows.line_numbers[wrong.argmax()]} {problem}")


def scale_for_samples(stamps: Samples, unit: str, kinds: Sequence[Kind]) -> float:
    """The seconds in one unit of a numeric time column, judged by the rate that each unit would give."""
    if stated := SECONDS_IN.get(unit) or unix_scale(stamps[0]):
        return stated
    steps = np.diff(stamps[np.isfinite(stamps)])
    if not np.any(steps > 0):
        return 1.0
    kinds = [kind for kind in kinds if kind not in STANDARD_UNITS] or kinds  # the body's signals decide
    if np.all(steps == 1) and not _SLOW_KINDS.issuperset(kinds):
        raise VigilError("the time column counts 1 a row and has no unit; give --rate HZ")
    rate = float(np.mean(steps > 0) / np.median(steps[steps > 0]))
    # A pulse wave or a radar trace at under 4 Hz is a wrong unit rather than a slow sensor.
    ranges = [rate_range_hz(kind) for kind in kinds]
    lowest = min(
        low if kind in _SLOW_KINDS else max(low, 4) for kind, (low, _) in zip(kinds, ranges, strict=True)
    )
    if rate >= min(lowest * 0.99, 2):
        return 1.0
    highest = max(high for _, high in ranges)
    return next((scale for scale in (1e-3, 1e-6, 1e-9) if lowest * 0.99 <= rate / scale <= highest), 1.0)


def scale_for_beats(stamps: Samples, unit: str, rr_ms: Samples) -> float | None:
    """The unit in which the stamps keep pace with the intervals, if there is one."""
    if stated := SECONDS_IN.get(unit) or unix_scale(stamps[0]):
        return stated
    beats = np.isfinite(rr_ms) & np.isfinite(stamps)
    steps = np.diff(stamps[beats][:64])
    if not np.any(steps > 0):
        return 1.0
    if len(steps) > 20 and np.all(steps == 1) and np.any(rr_ms[beats][:64] != 1000):
        return None  # a count of beats
    ratio = float(np.median(rr_ms[beats][:64]) / 1000 / np.median(steps[steps > 0]))
    return next((scale for scale in (1.0, 1e-3, 1e-6, 1e-9) if 0.1 < ratio / scale < 10), None)
