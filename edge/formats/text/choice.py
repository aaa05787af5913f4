"""Chooses a table's signals and its time column, by their names and then by their values."""

import re
from typing import NamedTuple

import numpy as np

from edge.errors import VigilError
from edge.formats.channels import Requests, assign_kinds, nothing_recognised, split_unit
from edge.formats.quantities import STANDARD_UNITS
from edge.formats.text.head import Head
from edge.formats.text.layout import Layout
from edge.formats.text.plausibility import shows_qrs, why_implausible
from edge.formats.text.timing.intervals import interval_unit, looks_like_intervals, only_rises
from edge.formats.text.timing.stamps import SECONDS_IN, Spelling, is_time_name, spelling_of
from edge.formats.text.timing.timeline import TimeColumn
from edge.signals import Kind, Samples, rate_range_hz

_VAGUE_NAME = re.compile(r"|values?|data|signal|samples?|ch(annel)? ?\d*|x|y|ms|s")

# The thresholds are all by judgement. These tell a list of beats from a table of samples.
_FILLED_SHARE = 0.9  # of rows, for a column to count as filled in every row
_HELD_ROWS = 2  # a heart does not repeat its intervals this often
_EVEN_SPREAD = 0.01  # of the usual step; a heart's intervals vary by more
# A first column with no name is the time if these shares of its steps do not fall, and rise.
_NOT_FALLING_SHARE = 0.95
_RISING_SHARE = 0.2
# One with any name is the time if it has this many steps, and its long and short ones are within this ratio.
_FEWEST_EVEN_STEPS = 20
_MOST_STEP_RATIO = 2
# Stamps keep pace with intervals if they agree with most rows, or with the sum, to within these shares.
_ROW_TOLERANCE = 0.1
_AGREEING_SHARE = 0.5  # of rows
_SUM_TOLERANCE = 0.02


class Choice(NamedTuple):
    """The kind of each column to read, by index, and what was doubtful.

    In a list of beats' times, the one `rr` column is also the time column.
    """

    kinds: dict[int, Kind]
    time: TimeColumn | None
    warnings: list[str]


def choose_columns(head: Head, requests: Requests, rate_hz: float | None) -> Choice:
    """The columns to read and the time column, given what --channel and --rate asked for."""
    layout = head.layout
    names = layout.names if requests else layout.meanings
    kinds = assign_kinds(names, [(kind, _by_alias(layout, name)) for kind, name in requests])
    rate_hz = rate_hz or layout.stated_rate_hz
    if not requests:
        kinds = dict(sorted((_cardiac_columns(head, rate_hz) | kinds).items()))
    if beats := _lone_column_of_times(head, kinds):
        return Choice({beats.index: Kind.RR}, beats, [])
    time = _find_time_column(head, kinds)
    warnings = []
    sampled = set(kinds.values()) - {Kind.RR}
    if sampled and not time and not rate_hz and (time := _time_by_even_steps(head, kinds)):
        warnings.append(f"{_called(layout, time.index)} is taken as the time, since it rises evenly")
    if not time and list(kinds.values()) == [Kind.RR]:
        time = _time_by_intervals(head, next(iter(kinds)))
    if not kinds:
        return Choice(_guess_kind(head, time, rate_hz), time, warnings)
    if not requests:
        kinds = _without_extras(head, time, kinds)
    kinds, doubts = _without_doubtful(head, kinds, requested=bool(requests))
    return Choice(kinds, time, warnings + doubts)


def _cardiac_columns(head: Head, rate_hz: float | None) -> dict[int, Kind]:
    """The kind of each column called 'cardiac', which in BIDS may be an ECG or a pulse wave."""
    if not rate_hz:
        return {}
    fast = rate_hz >= rate_range_hz(Kind.ECG)[0]
    return {
        index: Kind.ECG if fast and shows_qrs(head.numbers(index), rate_hz) else Kind.PPG
        for index, name in enumerate(head.layout.names)
        if name.lower() == "cardiac"
    }


def _lone_column_of_times(head: Head, kinds: dict[int, Kind]) -> TimeColumn | None:
    """The column of intervals, or the file's only column, if what it holds are times."""
    candidates = list(kinds) or [index for index, cell in enumerate(head.first_cells) if cell]
    if len(candidates) != 1 or set(kinds.values()) - {Kind.RR}:
        return None
    index = candidates[0]
    spelling = spelling_of(head.first_cells[index])
    if spelling is not Spelling.NUMBER or (head.holds_numbers(index) and only_rises(head.numbers(index))):
        return TimeColumn(index, spelling)
    return None


def _without_doubtful(
    head: Head, kinds: dict[int, Kind], *, requested: bool
) -> tuple[dict[int, Kind], list[str]]:
    """The columns left when doubtful ones have given way to better, and a warning for each doubtful one."""
    layout = head.layout
    warnings = []
    doubts = {index: doubt for index in kinds if (doubt := _doubt(head, index, kinds))}
    for index, doubt in doubts.items():
        # A flat signal may be a sensor that is put on later, so it gives way only to another of its kind.
        rivals = {kind for other, kind in kinds.items() if other not in doubts}
        gives_way = kinds[index] in rivals or (rivals and kinds[index] in (Kind.RR, Kind.SPO2))
        if gives_way and not requested:
            warnings.append(f"{_called(layout, index)} {doubt}; it is passed over")
            kinds = {other: kind for other, kind in kinds.items() if other != index}
        else:
            warnings.append(f"{_called(layout, index)} {doubt}; check that it is the {kinds[index]} signal")
    return kinds, warnings


def _called(layout: Layout, index: int) -> str:
    return repr(layout.names[index]) if layout.names[index] else f"column {index}"


def _by_alias(layout: Layout, wanted: str) -> str:
    """The index of the column with this heading, where the device's header named it otherwise."""
    headings = [alias.casefold() for alias in layout.aliases]
    if wanted in layout.names or headings.count(wanted.casefold()) != 1:
        return wanted
    return str(headings.index(wanted.casefold()))


def _doubt(head: Head, index: int, kinds: dict[int, Kind]) -> str | None:
    """Why the column's values do not look like its kind, or None if they do."""
    if kinds[index] in STANDARD_UNITS:
        return None
    if not head.holds_numbers(index):
        return "holds words" if _is_word(head.first_cells[index]) else None
    values = head.numbers(index)
    reason = why_implausible(kinds[index], values)
    in_every_row = kinds[index] is Kind.RR and len(kinds) > 1 and np.mean(values > 0) > _FILLED_SHARE
    if not reason and in_every_row and 1 + np.count_nonzero(np.diff(values)) < len(values) / _HELD_ROWS:
        return "repeats each interval in many rows"
    return reason


def _is_word(cell: str) -> bool:
    return cell.strip()[:1].isalpha()


def _without_extras(head: Head, time: TimeColumn | None, kinds: dict[int, Kind]) -> dict[int, Kind]:
    """Passes over vehicle and acceleration columns that would stop the rest of the table being read."""
    extras = [index for index, kind in kinds.items() if kind in STANDARD_UNITS]
    body = {index: kind for index, kind in kinds.items() if index not in extras}
    if extras and set(body.values()) == {Kind.RR} and _has_a_row_a_beat(head, time, next(iter(body))):
        return body
    worded = [index for index in extras if not head.holds_numbers(index)]
    return {index: kind for index, kind in kinds.items() if index not in worded} or kinds


def _has_a_row_a_beat(head: Head, time: TimeColumn | None, rr_index: int) -> bool:
    """Whether the table is a list of beats: nearly every row has an interval, and the rows come unevenly."""
    if np.mean(head.numbers(rr_index) > 0) < _FILLED_SHARE:
        return False
    if time is None:
        return True
    stamps = head.rows({time.index: time.spelling}).columns[time.index]
    steps = np.diff(stamps[np.isfinite(stamps)])
    return len(steps) <= 1 or bool(np.ptp(np.quantile(steps, (0.1, 0.9))) > _EVEN_SPREAD * np.median(steps))


def _find_time_column(head: Head, kinds: dict[int, Kind]) -> TimeColumn | None:
    """The column with a time's name, dates or clock times, or else a nameless first one that rises."""
    names = head.layout.meanings
    if len(names) == 1:
        return None
    spellings = {
        index: spelling_of(cell) for index, cell in enumerate(head.first_cells) if cell and index not in kinds
    }
    written = [index for index, spelling in spellings.items() if spelling is not Spelling.NUMBER]
    named = [
        index
        for index, spelling in spellings.items()
        if spelling is Spelling.NUMBER and is_time_name(names[index]) and names[index].lower() != "date"
    ]
    # A sensor's own count of time is steadier than the clock of the phone that logged it.
    found = [index for index in named if head.layout.units[index]] + written + named
    if not found and not any(names) and 0 in spellings and _rises_like_time(head.numbers(0)):
        found = [0]
    return TimeColumn(found[0], spellings[found[0]]) if found else None


def _rises_like_time(values: Samples) -> bool:
    """Whether the values mostly rise, end at their highest, and are no count of rows."""
    stamps = values[np.isfinite(values)]
    steps = np.diff(stamps)
    if not len(steps) or np.all(steps == 1):
        return False
    rises = np.mean(steps >= 0) > _NOT_FALLING_SHARE and np.mean(steps > 0) > _RISING_SHARE
    return bool(rises and stamps[-1] == stamps.max())


def _time_by_even_steps(head: Head, kinds: dict[int, Kind]) -> TimeColumn | None:
    """The first column, whatever it is called, if it rises evenly and is no count of rows."""
    if 0 in kinds or not head.holds_numbers(0):
        return None
    stamps = head.numbers(0)
    steps = np.diff(stamps[np.isfinite(stamps)])
    if len(steps) < _FEWEST_EVEN_STEPS or steps.min() <= 0:
        return None
    if np.quantile(steps, 0.9) > _MOST_STEP_RATIO * np.quantile(steps, 0.1):
        return None
    if head.layout.units[0] not in SECONDS_IN and np.all(steps == np.round(steps)):
        return None
    return TimeColumn(0, Spelling.NUMBER)


def _time_by_intervals(head: Head, rr_index: int) -> TimeColumn | None:
    """The first column, whatever it is called, if it moves on by each row's interval."""
    if rr_index == 0 or not head.holds_numbers(0) or np.all(np.diff(head.numbers(0)) == 1):
        return None
    time = TimeColumn(0, Spelling.NUMBER)
    return time if _keeps_pace(head, time, rr_index) else None


def _guess_kind(head: Head, time: TimeColumn | None, rate_hz: float | None) -> dict[int, Kind]:
    """The kind of a lone column with no telling name: RR or ECG, by its values and its rate."""
    names = head.layout.names
    others = [
        index
        for index, cell in enumerate(head.first_cells)
        if (not time or index != time.index) and (cell or names[index] or len(names) == 1)
    ]
    lone = len(others) == 1 and not _is_word(head.first_cells[others[0]])
    if not lone or not _VAGUE_NAME.fullmatch(split_unit(names[others[0]])[0]):
        raise nothing_recognised(names)
    index = others[0]
    values = head.numbers(index)
    fast = rate_hz is not None and rate_range_hz(Kind.ECG)[0] <= rate_hz
    qrs = shows_qrs(values, rate_hz) if rate_hz and fast else None
    if qrs:
        return {index: Kind.ECG}
    if like_intervals := looks_like_intervals(values):
        if rate_hz is None and (time is None or _keeps_pace(head, time, index)):
            return {index: Kind.RR}
    elif fast and qrs is None:
        return {index: Kind.ECG}
    and_rate = "" if time or rate_hz else " with --rate HZ"
    ways = [f"--channel {kind}={index}{and_rate}" for kind in (Kind.ECG, Kind.PPG)]
    if like_intervals or not np.any(values < 0):
        ways.append(f"--channel rr={index} for intervals in ms or s")
    raise VigilError(f"does not say what column {index} holds; give {', or '.join(ways)}")


def _keeps_pace(head: Head, time: TimeColumn, index: int) -> bool:
    """Whether the stamps move as far as the intervals add up to, in most rows or over all of them."""
    rows = head.rows({time.index: time.spelling, index: Spelling.NUMBER})
    values = rows.columns[index]
    rr_ms = interval_unit(values, head.layout.units[index]).to_milliseconds(values)[1:]
    steps = np.diff(rows.columns[time.index])
    return any(
        np.mean(np.abs(steps * to_ms - rr_ms) < _ROW_TOLERANCE * rr_ms) > _AGREEING_SHARE
        or abs(np.nansum(steps) * to_ms - np.nansum(rr_ms)) < _SUM_TOLERANCE * np.nansum(rr_ms)
        for to_ms in (1000, 1)
    )
