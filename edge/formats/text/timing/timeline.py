"""Turns a table's time column into seconds from the start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.errors import VigilError
from edge.formats.quantities import STANDARD_UNITS
from edge.formats.recording import MAX_JUMP_S, TIME_TOLERANCE_S
from edge.formats.text.cells import Rows
from edge.formats.text.timing.intervals import JUDGED_BEATS
from edge.formats.text.timing.stamps import DAY_S, SECONDS_IN, Spelling, unix_scale
from edge.formats.tracks import JUMP_PERIODS
from edge.signals import VEHICLE_KINDS, Kind, Samples, rate_range_hz

_SLOW_KINDS = {Kind.SPO2, *VEHICLE_KINDS}  # often written once a second
_FINER_UNITS_S = (1e-3, 1e-6, 1e-9)  # what stamps with no stated unit may count, besides seconds

# All by judgement.
LONGEST_STEP_BACK_S = 2.0  # phones restamp each Bluetooth packet, which can be late by about a second
LATEST_FIRST_BEAT_S = 3600.0  # a first stamp up to this counts from the recording's start, and is kept
_FEWEST_ORDER_STEPS = 3  # to say that the rows are in reverse order,
_REVERSED_SHARE = 0.5  # which they are if more of the steps than this fall
_SLOWEST_WAVE_HZ = 4  # a slower pulse wave or radar trace is a wrong unit rather than a slow sensor
_SURELY_SECONDS_HZ = 2  # stamps that give this rate in seconds are in seconds, whatever the signal
_RATE_MARGIN = 0.99  # a measured rate may be this share of the lowest allowed
_MOST_CHANCE_STEPS = 20  # more steps of exactly 1 than this are a count of beats
_ONE_SECOND_MS = 1000
_SAME_UNIT_TOLERANCE = 0.01  # stamps that keep pace this well in the intervals' own unit are in it
_PACE_RATIOS = (0.1, 10)  # in the right unit, the usual interval over the usual step lies between these


@dataclass(frozen=True)
class TimeColumn:
    """A table's time column, and how its stamps become seconds from the start."""

    index: int
    spelling: Spelling
    scale: float = 1.0  # seconds in one unit of the column
    first_stamp: float = 0.0
    first_t: float = 0.0  # the time in the recording that the first stamp stands for
    step_s: float = 0.0  # the usual time from one row to the next


class Timeline:
    """Gives the time of each row, batch after batch, in one pass over a time column."""

    def __init__(self, column: TimeColumn) -> None:
        self._column = column
        self._stamped_t = column.first_t  # of the last row with a stamp
        self._days = 0  # midnights that clock times have passed
        self._filled_t = column.first_t - column.step_s  # of the last row, with a stamp or not
        self._ahead_s = 0.0  # how far steps back have put the rows ahead of their stamps

    def stamped(self, rows: Rows) -> Samples:
        """Each row's time as the file gives it, or NaN."""
        column = self._column
        stamps = rows.columns[column.index]
        known = np.isfinite(stamps)
        times = (stamps[known] - column.first_stamp) * column.scale + column.first_t + self._days * DAY_S
        result = np.full(len(stamps), np.nan)
        if not len(times):
            return result
        if column.spelling is Spelling.CLOCK:
            midnights = np.cumsum(np.diff(times, prepend=self._stamped_t) < -DAY_S / 2)
            times += midnights * DAY_S
            self._days += int(midnights[-1])
        # A float holds a stamp as large as a Unix time only to about a microsecond.
        times = np.round(times, 9 if abs(column.first_stamp * column.scale) < DAY_S else 6)
        _refuse(
            rows.line_numbers[known],
            np.abs(np.diff(times, prepend=self._stamped_t)) > MAX_JUMP_S,
            f"jumps ahead or back in time by more than the limit of {MAX_JUMP_S / 3600:g} hours; "
            "correct its time, or split the file there",
        )
        self._stamped_t = float(times[-1])
        result[known] = times
        return result

    def times(self, rows: Rows) -> Samples:
        """Each row's time, for samples. A row with no stamp or an earlier one follows the one before."""
        times = self._filled(self.stamped(rows))
        steps = np.diff(times, prepend=self._filled_t)
        self._filled_t = float(times[-1])
        _refuse(
            rows.line_numbers,
            steps < -LONGEST_STEP_BACK_S,
            f"goes backwards in time by more than {LONGEST_STEP_BACK_S:g} s; "
            "sort the rows, split the file there, or give --rate HZ",
        )
        back = steps < -TIME_TOLERANCE_S
        if not self._ahead_s and not back.any():
            return times
        # What a step back puts the rows ahead of their stamps, a later jump forward takes away.
        step_s = self._column.step_s
        shifts = np.zeros(len(times))
        shifts[0] = self._ahead_s
        for row in np.flatnonzero(back | (steps > JUMP_PERIODS * step_s)):
            ahead_s = max(0.0, self._ahead_s + step_s - float(steps[row]))
            shifts[row] += ahead_s - self._ahead_s
            self._ahead_s = ahead_s
        return times + np.cumsum(shifts)

    def _filled(self, times: Samples) -> Samples:
        """The times, with each missing one a usual step after the row before."""
        blank = np.isnan(times)
        if not blank.any():
            return times
        places = np.arange(1, len(times) + 1)
        latest = np.maximum.accumulate(np.where(blank, 0, places))
        filled: Samples = np.append(self._filled_t, times)[latest] + (places - latest) * self._column.step_s
        return filled


def _refuse(line_numbers: NDArray[np.int64], wrong: NDArray[np.bool_], problem: str) -> None:
    if wrong.any():
        raise VigilError(f"line {line_numbers[wrong.argmax()]} {problem}")


def usual_step(stamps: Samples) -> float:
    """How far the stamps usually move in a row, in their own unit."""
    known = np.flatnonzero(np.isfinite(stamps))
    steps = np.diff(stamps[known]) / np.diff(known)
    if len(steps) >= _FEWEST_ORDER_STEPS and np.mean(steps < 0) > _REVERSED_SHARE:
        raise VigilError("has its newest row first; sort the rows by time, oldest first")
    steps = steps[steps >= 0]
    if not len(steps):
        return 0.0
    # Rounded stamps make the median a little off, and holes do the same to the mean.
    return float(np.mean(steps[steps <= 2 * np.median(steps)]))


def scale_for_samples(stamps: Samples, unit: str, kinds: Sequence[Kind]) -> float:
    """The seconds in one unit of a numeric time column, judged by the rate that each unit would give."""
    known = np.flatnonzero(np.isfinite(stamps))
    if stated := SECONDS_IN.get(unit) or unix_scale(stamps[known[0]]):
        return stated
    steps = np.diff(stamps[known]) / np.diff(known)
    if not np.any(steps > 0):
        return 1.0
    kinds = [kind for kind in kinds if kind not in STANDARD_UNITS] or kinds  # the body's signals decide
    if np.all(steps == 1) and not _SLOW_KINDS.issuperset(kinds):
        raise VigilError("the time column counts 1 a row and has no unit; give --rate HZ")
    rate = float(np.mean(steps > 0) / np.median(steps[steps > 0]))
    lowest = _RATE_MARGIN * min(map(_lowest_likely_hz, kinds))
    if rate >= min(lowest, _SURELY_SECONDS_HZ):
        return 1.0
    highest = max(rate_range_hz(kind)[1] for kind in kinds)
    return next((scale for scale in _FINER_UNITS_S if lowest <= rate / scale <= highest), 1.0)


def _lowest_likely_hz(kind: Kind) -> float:
    allowed_hz = rate_range_hz(kind)[0]
    return allowed_hz if kind in _SLOW_KINDS else max(allowed_hz, _SLOWEST_WAVE_HZ)


def scale_for_beats(stamps: Samples, unit: str, rr_ms: Samples, rr_unit: str) -> float | None:
    """The seconds in the unit in which the stamps keep pace with the intervals, if there is such a unit."""
    if stated := SECONDS_IN.get(unit) or unix_scale(stamps[np.isfinite(stamps)][0]):
        return stated
    beats = np.flatnonzero(np.isfinite(rr_ms) & np.isfinite(stamps))[:JUDGED_BEATS]
    steps = np.diff(stamps[beats])
    if not np.any(steps > 0):
        return 1.0
    if len(steps) > _MOST_CHANCE_STEPS and np.all(steps == 1) and np.any(rr_ms[beats] != _ONE_SECOND_MS):
        return None  # a count of beats
    ratio = float(np.median(rr_ms[beats]) / 1000 / np.median(steps[steps > 0]))
    if (shared := SECONDS_IN.get(rr_unit)) and abs(ratio / shared - 1) < _SAME_UNIT_TOLERANCE:
        return shared
    low, high = _PACE_RATIOS
    return next((scale for scale in (1.0, *_FINER_UNITS_S) if low < ratio / scale < high), None)
