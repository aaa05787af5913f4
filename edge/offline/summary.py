"""Sums up an analysed recording, as JSON, as text or as a row of CSV."""

import csv
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, TextIO

from edge.errors import printable
from edge.formats.table_writers import inert
from edge.records import Alarm, Beat, Duty, Record, State, Vitals
from edge.signals import Channel
from edge.store.usable import usable_columns

MEASURES = {
    "heart_rate": ("heart rate", "bpm"),
    "pulse_rate": ("pulse rate", "bpm"),
    "spo2": ("SpO2", "%"),
    "resp_rate": ("breathing", "a minute"),
    "radar_heart_rate": ("radar heart", "bpm"),
}
MOST_NAMED = 12


class _Range:
    """The running mean, lowest and highest of one measure."""

    def __init__(self) -> None:
        self.count, self.total, self.low, self.high = 0, 0.0, math.inf, -math.inf

    def extend(self, values: list[float]) -> None:
        if values:
            self.count, self.total = self.count + len(values), self.total + sum(values)
            self.low, self.high = min(self.low, *values), max(self.high, *values)

    def as_dict(self) -> dict[str, float] | None:
        if not self.count:
            return None
        return {
            "mean": round(self.total / self.count, 1),
            "min": round(self.low, 1),
            "max": round(self.high, 1),
        }


class Summary:
    """Counts the beats, states and alarms of a recording, and the range of each vital sign."""

    def __init__(self, source: str, channels: Iterable[Channel]) -> None:
        self._source = source
        self._usable_indices = [list(MEASURES).index(name) for name in usable_columns(channels)]
        self._beats = self._usable_s = 0
        self._had_knob = False
        self._states: Counter[State] = Counter()
        self._alarms: set[tuple[str, float]] = set()
        self._ranges = {name: _Range() for name in MEASURES}

    def add(self, records: Iterable[Record]) -> None:
        rows = []
        for record in records:
            if isinstance(record, Beat):
                self._beats += 1
            elif isinstance(record, Vitals):
                rows.append([getattr(record, name) for name in MEASURES])
                self._states[record.state] += 1
            elif isinstance(record, Alarm):
                self._alarms.add((record.kind.value, record.start_t))
            elif isinstance(record, Duty):
                self._had_knob = True
        self._usable_s += sum(any(row[n] is not None for n in self._usable_indices) for row in rows)
        for values, spread in zip(zip(*rows, strict=True), self._ranges.values(), strict=False):
            spread.extend([value for value in values if value is not None])

    def as_dict(self, duration_s: float) -> dict[str, Any]:
        return {
            "source": self._source,
            "duration_s": round(duration_s, 3),
            "usable_share": round(self._usable_s / max(1, self._states.total()), 4),
            "beats": self._beats,
            **{name: spread.as_dict() for name, spread in self._ranges.items()},
            "state_s": {state.value: self._states[state] for state in State},
            "sleep_is_suspected": not self._had_knob,
            "alarms": dict(sorted(Counter(kind for kind, _ in self._alarms).items())),
        }


def as_text(summary: dict[str, Any]) -> str:
    """A summary in a few lines, for a person to read."""
    rows = [("duration", f"{_span(summary['duration_s'])}, {summary['usable_share']:.0%} usable")]
    rows.append(("signals", printable(_signals(summary))))
    if others := summary["passed_over"]:
        more = f" and {len(others) - MOST_NAMED} more" if len(others) > MOST_NAMED else ""
        rows.append(("passed over", printable(", ".join(others[:MOST_NAMED])) + more))
    if summary["beats"]:
        rows.append(("beats", str(summary["beats"])))
    for name, (label, unit) in MEASURES.items():
        if spread := summary[name]:
            rows.append((label, f"{spread['mean']:.1f} {unit} ({spread['min']:.0f} to {spread['max']:.0f})"))
    names = {"sleep": "suspected sleep"} if summary["sleep_is_suspected"] else {}
    states = [f"{names.get(state, state)} {_span(s)}" for state, s in summary["state_s"].items() if s]
    alarms = [f"{count} {names.get(kind, kind)}" for kind, count in summary["alarms"].items()]
    rows.append(("state", ", ".join(states) or "unknown"))
    rows.append(("alarms", ", ".join(alarms) or "none"))
    return "\n".join([printable(summary["source"]), *(f"  {label:12}{text}" for label, text in rows)])


class SummaryCsv:
    """Summaries as CSV, a row for each. Means stand for the measures, and each kind of alarm is counted."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._writer = file, csv.writer(file, lineterminator="\n")
        self._begun = False

    def add(self, summary: dict[str, Any]) -> None:
        states = {f"{state}_s": seconds for state, seconds in summary["state_s"].items()}
        row = {name: summary[name] for name in ("source", "duration_s", "usable_share", "beats")}
        row |= {name: summary[name] and summary[name]["mean"] for name in MEASURES} | states
        row |= {
            "sleep_is_suspected": summary["sleep_is_suspected"],
            "alarms": ", ".join(f"{count} {kind}" for kind, count in summary["alarms"].items()),
            "signals": _signals(summary),
            "passed_over": ", ".join(summary["passed_over"]),
            "warnings": "; ".join(summary["warnings"]),
        }
        if not self._begun:
            self._begun = True
            self._writer.writerow(row)
        self._writer.writerow(
            inert(printable(each)) if isinstance(each, str) else each for each in row.values()
        )
        self._file.flush()


def _signals(summary: dict[str, Any]) -> str:
    return ", ".join(
        name if name == kind else f"{name} as {kind}" for name, kind in summary["signals"].items()
    )


def _span(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if hours := minutes // 60:
        return f"{hours} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"
