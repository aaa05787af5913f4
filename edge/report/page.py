"""The HTML report: one file, with no script and nothing to fetch."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.resources import files
from itertools import groupby
from typing import Any, NamedTuple, Protocol

import jinja2
import numpy as np

from edge.report import charts
from edge.signals import Kind, Samples

MEASURES = {
    "heart_rate": ("Heart rate", "bpm"),
    "pulse_rate": ("Pulse rate", "bpm"),
    "radar_heart_rate": ("Radar heart rate", "bpm"),
    "spo2": ("SpO2", "%"),
    "resp_rate": ("Breathing", "a minute"),
    "drowsiness": ("Drowsiness", ""),
    "stress": ("Stress", ""),
}
LOAD = {"load_adequacy": ("Load adequacy", ""), "load_g": ("Load", "G")}
COCKPIT_ORDER = ("heart_rate", "load_adequacy", "spo2", "load_g")  # the load, under what it acts on
CONTROLS = {
    Kind.SPEED: ("Speed", "km/h"),
    Kind.STEERING: ("Steering", "degrees"),
    Kind.PEDAL: ("Pedal", "%"),
    Kind.BRAKE: ("Brake", ""),
}
MOST_EDGES_LISTED = 10
MOST_COLUMNS, FEWEST_COLUMNS, STRIP_COLUMNS = 1000, 200, 700


class Facts(Protocol):
    @property
    def source(self) -> str: ...
    @property
    def profile(self) -> str: ...
    @property
    def operator(self) -> str | None: ...
    @property
    def unit(self) -> str | None: ...
    @property
    def believable_start(self) -> datetime | None: ...


class AlarmRow(NamedTuple):
    start_t: float
    end_t: float | None
    kind: str
    priority: str
    reason: str
    acknowledged_t: float | None


class Response(NamedTuple):
    t: float
    cause: str
    reaction_s: float


class Manoeuvre(NamedTuple):
    """A stretch under load, and the body's response to it."""

    t: float
    duration_s: float
    peak_g: float
    heart_rate_before: float | None
    heart_rate_peak: float | None
    spo2_before: float | None
    spo2_lowest: float | None
    perfusion_share: float | None
    load_adequacy: float | None
    faint_risk: bool | None


class Trace(NamedTuple):
    label: str
    unit: str
    mean: float | None  # only where a mean says something
    line: charts.Line


@dataclass(frozen=True)
class Section:
    """One recording, drawn. It holds no samples, so that a folder of logs fits in memory."""

    name: str
    source: str
    unit: str
    operator: str
    profile: str
    started: str
    duration_s: float
    usable: float
    state_s: Mapping[str, int]
    state_names: Mapping[str, str]
    state_paths: Mapping[str, str]
    traces: Sequence[Trace]
    histogram: charts.Line | None
    alarms: Sequence[tuple[AlarmRow, charts.Line | None]]
    alarm_counts: Counter[str]
    responses: Sequence[Response]
    notes: Sequence[tuple[float, str, Mapping[str, Any]]]
    manoeuvres: Sequence[Manoeuvre]
    edge_count: int
    edge_path: str
    first_edges: Sequence[tuple[float, bool]]


def section(
    *,
    name: str,
    facts: Facts,
    t: Samples,
    measures: Mapping[str, Samples],
    states: list[str],
    had_knob: bool,
    uncalibrated: bool,
    rr_ms: Samples,
    alarms: Sequence[AlarmRow],
    strips: Mapping[float, Samples],
    responses: Sequence[Response],
    notes: Sequence[tuple[float, str, Mapping[str, Any]]],
    controls: Mapping[Kind, Samples],
    manoeuvres: Sequence[Manoeuvre],
    edges: Sequence[tuple[float, bool]],
    logs: int,
) -> Section:
    """`measures` has a value for each `t`; `controls` has the lowest and highest of each second."""
    seconds, at = int(t.max(initial=0)), t.astype(int) - 1
    every_state = np.full(seconds, "unknown", object)
    every_state[at] = states
    columns = min(max(MOST_COLUMNS // logs, FEWEST_COLUMNS), seconds)
    traces = []
    has_load = np.isfinite(measures["load_g"]).any()
    for key in dict.fromkeys((*COCKPIT_ORDER, *MEASURES)) if has_load else MEASURES:
        label, unit = (MEASURES | LOAD)[key]
        values = np.full(seconds, np.nan)
        values[at] = measures[key]
        if not np.isfinite(values).any():
            continue
        limits = _whole_limits(values) if key in LOAD else _limits(values, unit)
        if key == "spo2" and uncalibrated:
            label += " (uncalibrated)"
        if line := charts.line(values, columns, limits):
            mean = float(np.nanmean(values)) if key in MEASURES and unit else None
            traces.append(Trace(label, unit, mean, line))
    for kind, (label, unit) in CONTROLS.items():
        if kind in controls and (
            line := charts.line(controls[kind].ravel(), columns, _whole_limits(controls[kind]))
        ):
            traces.append(Trace(label, unit, None, line))
    names = {} if had_knob else {"sleep": "suspected sleep"}  # only a missed check shows sleep
    alarms = [alarm._replace(kind=names.get(alarm.kind, alarm.kind)) for alarm in alarms]
    start = facts.believable_start
    return Section(
        name,
        facts.source,
        facts.unit or "no unit",
        facts.operator or "no operator",
        facts.profile,
        f"{start.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if start else "date unknown",
        seconds,
        float(np.isfinite([measures[key] for key in MEASURES]).any(axis=0).sum() / max(seconds, 1)),
        Counter(every_state.tolist()),
        names,
        charts.runs(every_state.tolist()),
        traces,
        charts.histogram(rr_ms),
        [(a, charts.line(strips[a.start_t], STRIP_COLUMNS) if a.start_t in strips else None) for a in alarms],
        Counter(alarm.kind for alarm in alarms),
        responses,
        notes,
        manoeuvres,
        len(edges),
        charts.ticks([at for at, _ in edges], seconds, MOST_COLUMNS),
        edges[:MOST_EDGES_LISTED],
    )


def _whole_limits(values: Samples) -> tuple[float, float]:
    """Whole numbers that take in 0, 1 and every value."""
    return math.floor(np.nanmin(values, initial=0)), math.ceil(np.nanmax(values, initial=1))


def _limits(values: Samples, unit: str) -> tuple[float, float]:
    """Round, and wide enough that a steady value looks steady."""
    if not unit:
        return 0, 1
    low, high = (5 * (fold.reduce(values, initial=np.nan) // 5) for fold in (np.fmin, np.fmax))
    return (min(low - 5, 85), 100) if unit == "%" else (max(low - 5, 0), high + 5)


def render(title: str, sections: Sequence[Section], problems: Sequence[str]) -> str:
    def totals(key: str) -> list[tuple[str, int, float, Counter[str]]]:
        ordered = sorted(sections, key=lambda each: getattr(each, key))
        groups = [(name, list(group)) for name, group in groupby(ordered, lambda each: getattr(each, key))]
        return [
            (
                name,
                len(own),
                sum(s.duration_s for s in own),
                sum((s.alarm_counts for s in own), Counter[str]()),
            )
            for name, own in groups
        ]

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["clock"] = clock_text
    template = environment.from_string(files("edge.report").joinpath("page.html").read_text(encoding="utf-8"))
    groups = {"Unit": totals("unit"), "Operator": totals("operator")}
    return template.render(
        title=title, sections=sections, problems=problems, groups=groups, height=charts.HEIGHT
    )


def clock_text(t: float) -> str:
    minutes, seconds = divmod(int(t), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
