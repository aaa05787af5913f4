"""Reads what the report shows of a recording from its log, a part at a time."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from edge.config import AlertnessSettings
from edge.report.charts import MOST_COLUMNS
from edge.report.contents import (
    BEFORE_RATING_S,
    CONTROL_KINDS,
    HRV_COLUMNS,
    SLEEPINESS_COLUMNS,
    VITALS_COLUMNS,
    AlarmRow,
    Contents,
    EventRow,
    Rating,
    ShiftTest,
    Stretches,
)
from edge.report.envelope import Envelope
from edge.report.modes import control_seconds, modes_of
from edge.report.section import Section, section
from edge.report.strips import read_strips
from edge.signals import Samples
from edge.store.reading import StoredRecording
from edge.store.salvage import losses_of
from edge.store.usable import usable_columns

FEWEST_COLUMNS = 200  # of a chart, however many logs share the file
DERIVED_SOURCE = "derived from beats"  # as the log's format has it, in `resp_source`
VITALS_AT_ONCE, HRV_AT_ONCE = 10_000, 100  # rows
# Events that the report neither draws from the list nor names.
ROUTINE_EVENTS = (
    *("gap", "lost_samples", "status", "sensor_clock", "probe_flags", "gain_step", "press", "baseline"),
    *("heart_source", "breath_source", "mark_edge"),
)
COUNTED_EVENTS = ("check", "response", "mode", "command", "rating", "mark", "manoeuvre", "reaction_test")
MOST_OF_A_KIND = 1000  # of any other kind of event


def gather(stored: StoredRecording, count: int) -> Section:
    """Reads one recording, and draws its section. The more the report has, `count`, the less detail each."""
    return section(contents_of(stored, max(MOST_COLUMNS // count, FEWEST_COLUMNS)), count)


def contents_of(stored: StoredRecording, most_columns: int = 1) -> Contents:
    seconds = stored.whole_seconds
    columns, config = min(most_columns, seconds), json.loads(stored.config)
    events, event_counts = _events(stored)
    vitals = _Vitals(stored, seconds, columns, [event for event in events if event.kind == "rating"])
    envelopes = (vitals.envelope, _hrv(stored, seconds, columns), *_controls(stored, seconds, columns))
    starts = [event for event in events if event.kind == "start"]
    shift_columns = f"t - {stored.from_t}, shift_test, shift_direction, shift_ms, shift_level"
    lengths = stored.select("beats", "cast(rr_ms + 0.5 as integer)", "rr_ms is not null")
    return Contents(
        name=stored.name,
        source=stored.source,
        profile=stored.profile,
        operator=stored.operator,
        unit=stored.unit,
        start=local_start(stored),
        seconds=seconds,
        from_t=stored.from_t,
        had_knob=any(start.detail["knob"] for start in starts) if starts else "check" in event_counts,
        losses=losses_of(stored),
        answer_s=config.get("alertness", {}).get("answer_s", AlertnessSettings().answer_s),
        columns=columns,
        lines={name: line for each in envelopes for name, line in each.lines().items()},
        averages={name: mean for each in envelopes for name, mean in each.averages().items()},
        usable_s=vitals.usable_s,
        states=_states(stored, seconds),
        modes=modes_of(stored, events, seconds),
        shift_tests=lambda: map(ShiftTest._make, stored.select("hrv", shift_columns, "shift_ms is not null")),
        rr_counts=Counter(rr_ms for (rr_ms,) in lengths),
        alarms=_alarms(stored),
        strips=partial(read_strips, stored),
        ratings=vitals.ratings(),
        edges=partial(_edges, stored),
        events=events,
        event_counts=event_counts,
    )


def local_start(stored: StoredRecording) -> datetime | None:
    """When the recording began: in the unit's time zone if its clock was trusted, and otherwise in UTC.

    An analysed file's start may name no zone, so it is never moved into one.
    """
    if (start := stored.believable_start) is None:
        return None
    start, zone = start + timedelta(seconds=stored.from_t), json.loads(stored.config).get("time_zone")
    try:
        return start.astimezone(ZoneInfo(zone) if zone and stored.clock_trusted else UTC)
    except ZoneInfoNotFoundError:
        return start.astimezone(UTC)


def _events(stored: StoredRecording) -> tuple[list[EventRow], Counter[str]]:
    events, counts = [], Counter[str]()
    unusual = f"kind not in ({', '.join('?' * len(ROUTINE_EVENTS))})"
    for t, kind, detail in stored.select("events", "t, kind, detail", unusual, ROUTINE_EVENTS):
        counts[kind] += 1
        if counts[kind] <= MOST_OF_A_KIND or kind in COUNTED_EVENTS:
            events.append(EventRow(max(t - stored.from_t, 0), kind, json.loads(detail)))
    return sorted(events, key=lambda event: event.t), counts


def _edges(stored: StoredRecording) -> Iterator[tuple[float, bool]]:
    for t, text in stored.select("events", "t, detail", "kind = 'mark_edge'"):
        detail = json.loads(text)
        yield detail.get("edge_t", t) - stored.from_t, detail["high"]


def _alarms(stored: StoredRecording) -> list[AlarmRow]:
    """Those that began here. One that was under way as the log was continued is the earlier log's."""
    columns = ", ".join(
        f"{name} - {stored.from_t}" if name.endswith("_t") else name for name in AlarmRow._fields
    )
    rows = stored.select("alarms", columns, "start_t > ?", [stored.from_t or -1], order="start_t, rowid")
    return list(map(AlarmRow._make, rows))


def read_numbers(
    stored: StoredRecording, table: str, columns: Sequence[str], at_once: int, extra: Sequence[str] = ()
) -> Iterator[Samples]:
    """Arrays whose rows are the time from the beginning, each `extra` expression, and each column.

    NULL is NaN, and so is a column that the log lacks.
    """
    wanted = [f"t - {stored.from_t}", *extra, *(stored.column_or_null(table, column) for column in columns)]
    cursor = stored.select(table, ", ".join(wanted))
    while rows := cursor.fetchmany(at_once):
        yield np.array(rows, float).T


class _Vitals:
    """All that comes from one pass over `vitals`. Breathing derived from beats is set apart from the rest."""

    def __init__(
        self, stored: StoredRecording, seconds: int, columns: int, ratings: Sequence[EventRow]
    ) -> None:
        self.envelope = Envelope((*VITALS_COLUMNS, "derived_resp_rate"), seconds, columns)
        self.usable_s, self._ratings = 0, ratings
        self._sums = np.zeros((len(ratings), len(SLEEPINESS_COLUMNS), 2))  # totals and counts
        telling = usable_columns(stored.channels())
        is_derived = f"resp_source is '{DERIVED_SOURCE}'"
        for t, derived, *rest in read_numbers(stored, "vitals", VITALS_COLUMNS, VITALS_AT_ONCE, [is_derived]):
            values = dict(zip(VITALS_COLUMNS, rest, strict=True))
            self.usable_s += int(np.isfinite([values[name] for name in telling]).any(axis=0).sum())
            values["derived_resp_rate"] = np.where(derived, values["resp_rate"], np.nan)
            values["resp_rate"] = np.where(derived, np.nan, values["resp_rate"])
            self.envelope.add(t.astype(int) - 1, np.array(list(values.values())))
            self._add_to_ratings(t, np.array([values[name] for name in SLEEPINESS_COLUMNS]))

    def ratings(self) -> list[Rating]:
        return [
            Rating(
                t,
                detail["kss"],
                {c: total / n if n else None for c, (total, n) in zip(SLEEPINESS_COLUMNS, sums, strict=True)},
            )
            for (t, _, detail), sums in zip(self._ratings, self._sums.tolist(), strict=True)
        ]

    def _add_to_ratings(self, t: Samples, values: Samples) -> None:
        for sums, rating in zip(self._sums, self._ratings, strict=True):
            if t[0] < rating.t < t[-1] + BEFORE_RATING_S:
                before = values[:, (t >= rating.t - BEFORE_RATING_S) & (t < rating.t)]
                sums += np.column_stack((np.nansum(before, axis=1), np.isfinite(before).sum(axis=1)))


def _states(stored: StoredRecording, seconds: int) -> Stretches:
    """When each state held. It is unknown in a second that the log has no row for."""
    found: dict[str, list[tuple[float, float]]] = {}
    state, since, reached = "unknown", 0, 0

    def change(new: str, at: int) -> None:
        nonlocal state, since
        if at > since:
            found.setdefault(state, []).append((since, at))
        state, since = new, at

    for t, logged in stored.select("vitals", f"cast(t as integer) - {stored.from_t}, state"):
        if t - 1 > reached and state != "unknown":
            change("unknown", reached)
        if logged != state:
            change(logged, t - 1)
        reached = t
    change("", seconds)
    return found


def _hrv(stored: StoredRecording, seconds: int, columns: int) -> Envelope:
    """Each second takes the next row of `hrv` whose window holds it.

    A row is stamped at its window's end, so drawing it from then on would lag the other lines.
    """
    envelope, reached = Envelope((*HRV_COLUMNS, "r_best_size"), seconds, columns), 0
    for logged in read_numbers(stored, "hrv", ("window_s", *HRV_COLUMNS), HRV_AT_ONCE):
        ends = logged[0].astype(int)
        starts = np.maximum(ends - logged[1].astype(int), np.append(reached, ends[:-1]))
        # The sign of `r_best` turns with half a breath of lag.
        values = np.vstack((logged[2:], np.abs(logged[2 + HRV_COLUMNS.index("r_best")])))
        at = np.concatenate(list(map(np.arange, starts, ends)))
        envelope.add(at, values.repeat(np.maximum(ends - starts, 0), axis=1))
        reached = ends[-1]
    return envelope


def _controls(stored: StoredRecording, seconds: int, columns: int) -> Iterator[Envelope]:
    for kind in CONTROL_KINDS:
        envelope = Envelope([kind], seconds, columns)
        for at, samples in control_seconds(stored, kind):
            envelope.add(at, samples[None])
        yield envelope
