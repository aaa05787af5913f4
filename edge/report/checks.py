"""The response checks of a shift: why each came, whether it was missed, and how fast it was answered."""

from bisect import bisect_right
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from edge.report import charts
from edge.report.axis import HOUR_S, TimeAxis
from edge.report.bands import Layer
from edge.report.contents import Contents
from edge.report.traces import round_above

CAUSE_NAMES = {
    "periodic": "timer",
    "suspicion": "heart's signs",
    "break_over": "end of a break",
    "still_controls": "still controls",
    "beats_lost": "beats lost",
    "follow_up": "after a slow answer",
    "restart": "after a restart",
}


class Check(NamedTuple):
    """One `STILL AWAKE?` prompt, and how it was answered."""

    t: float
    cause: str
    reaction_s: float | None  # None if no answer came
    missed: bool

    @property
    def cause_name(self) -> str:
        return CAUSE_NAMES.get(self.cause, self.cause)


class Tally(NamedTuple):
    """How many checks were asked and missed, and the median reaction time."""

    asked: int
    missed: int
    median_s: float | None  # of the answers that came in time


class CheckCharts(NamedTuple):
    """The checks and reaction tests of one recording, drawn and counted."""

    asked: Sequence[Layer]
    missed: Sequence[Layer]
    reactions: Sequence[Layer]
    slowest_s: float  # the top of the reactions' scale
    by_cause: Sequence[tuple[str, Tally]]
    by_hour: Sequence[tuple[str, Tally]]


def checks_of(contents: Contents) -> list[Check]:
    """Pairs each prompt with its answer. A check that the recording's end cut short is not missed.

    One that begins with the siren, which a restart carried over, is missed however soon the answer comes.
    """
    found: list[Check] = []
    sirens_t = {alarm.start_t for alarm in contents.alarms if alarm.kind == "no_response"}
    for t, kind, detail in contents.events_of("check", "response"):
        if kind == "check":
            cause = detail.get("cause", "unknown")
            found.append(
                Check(t, cause, None, missed=contents.seconds - t >= contents.answer_s or t in sirens_t)
            )
        elif found and found[-1].reaction_s is None:
            late = t - found[-1].t > contents.answer_s or found[-1].t in sirens_t
            found[-1] = found[-1]._replace(reaction_s=detail["reaction_s"], missed=late)
    return found


def tally(checks: Sequence[Check]) -> Tally:
    times_s = [reaction_s for _, reaction_s in _in_time(checks)]
    return Tally(len(checks), sum(check.missed for check in checks), median(times_s) if times_s else None)


def check_charts(checks: Sequence[Check], contents: Contents, axis: TimeAxis) -> CheckCharts:
    by_cause: dict[str, list[Check]] = {}
    for check in checks:
        by_cause.setdefault(check.cause, []).append(check)
    tests = [(t, d["reaction_s"]) for t, _, d in contents.events_of("reaction_test") if d["reaction_s"]]
    slowest_s = round_above(max((reaction_s for _, reaction_s in _in_time(checks) + tests), default=0))
    asked, missed, reactions = [], [], []
    for cause, own in by_cause.items():
        key = f"{len(own)} {own[0].cause_name}"
        asked.append(Layer(cause, key, charts.ticks((check.t for check in own), axis.seconds)))
        if answers := _in_time(own):
            reactions.append(Layer(cause, "", charts.dots(answers, slowest_s)))
    if tests:
        reactions.append(Layer("test", "reaction test", charts.dots(tests, slowest_s)))
    if missed_t := [check.t for check in checks if check.missed]:
        missed.append(Layer("urgent", f"{len(missed_t)} missed", charts.ticks(missed_t, axis.seconds)))
    return CheckCharts(
        asked=asked,
        missed=missed,
        reactions=reactions,
        slowest_s=slowest_s,
        by_cause=[(own[0].cause_name, tally(own)) for own in by_cause.values()],
        by_hour=_by_hour(checks, axis),
    )


def _in_time(checks: Sequence[Check]) -> list[tuple[float, float]]:
    """The time and the reaction time of each check that was answered in time."""
    return [
        (check.t, check.reaction_s) for check in checks if check.reaction_s is not None and not check.missed
    ]


def _by_hour(checks: Sequence[Check], axis: TimeAxis) -> list[tuple[str, Tally]]:
    """A tally for each hour of the axis that had checks, with the time at which that hour began."""
    hours_t = [t for t, _ in axis.round_times(HOUR_S)]
    found: dict[float, list[Check]] = {}
    for check in checks:
        passed = bisect_right(hours_t, check.t)
        found.setdefault(hours_t[passed - 1] if passed else 0, []).append(check)
    return [(axis.text(from_t), tally(own)) for from_t, own in found.items()]
