"""Works out the pauses of a log from a release that logged no `mode`, by that release's rules."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from edge.report.contents import EventRow
from edge.signals import Samples

COMMANDS = ("break", "away", "resume")
# These never change, so that an old log keeps its meaning.
OLD_USUAL_MINUTES, OLD_LONGEST_MINUTES, OLD_LEAVING_S, OLD_AWAY_S, OLD_SENSOR_S = 45, 120, 600, 3600, 20
OLD_STANDING_KMH, OLD_MOVING_KMH, OLD_PARKED_AFTER_S = 2, 5, 60


def pauses(
    events: Sequence[EventRow], has_rates: NDArray[np.bool_], speed_kmh: Samples, *, on_duty: bool
) -> list[str]:
    """What paused the duty in each second: "break", "away", "parked", or "" for nothing.

    `speed_kmh` holds the highest speed of each second, or NaN.
    """
    found, speeds = np.full(len(has_rates), "", object), np.abs(speed_kmh)
    standing_s = 0
    for second, standing in enumerate(speeds < OLD_STANDING_KMH if on_duty else ()):
        standing_s = standing_s + 1 if standing else 0
        found[second] = "parked" if standing_s > OLD_PARKED_AFTER_S else ""
    parked, rolling = found == "parked", speeds >= OLD_MOVING_KMH
    moved = np.r_[False, False, rolling[:-1] & rolling[1:]][: len(found)]  # for the last two seconds
    commands = [each for each in events if each.kind == "command" and each.detail["name"] in COMMANDS]
    for command, following in zip(commands, [*commands[1:], None], strict=False):
        start, stop = int(np.ceil(command.t)), int(np.ceil(following.t)) if following else len(found)
        stop = start + int(np.argmax(np.r_[moved[start:stop], True]))
        if command.detail["name"] == "break":
            found[start : min(stop, start + 60 * _minutes(command.detail["value"]))] = "break"
        elif command.detail["name"] == "away":
            away_s = _away_s(has_rates[start:stop].tolist(), parked[start:stop].tolist())
            found[start : start + away_s] = "away"
    return list(found)


def _minutes(text: str) -> int:
    with suppress(ValueError):
        return min(max(int(text), 0), OLD_LONGEST_MINUTES)
    return OLD_USUAL_MINUTES


def _away_s(has_rates: Sequence[bool], parked: Sequence[bool]) -> int:
    """How long a time away lasted: until the sensor had gone and come back, or the time ran out."""
    left_s, gone, changed_s = OLD_LEAVING_S, False, 0
    for second, has_rate in enumerate(has_rates, 1):
        changed_s = changed_s + 1 if has_rate == gone else 0
        left_s -= not parked[second - 1]
        if (gone and changed_s >= OLD_SENSOR_S) or left_s <= 0:
            return second
        if changed_s >= OLD_SENSOR_S:
            left_s, gone, changed_s = OLD_AWAY_S, True, 0
    return len(has_rates)
