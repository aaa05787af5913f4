"""What the display says, as plain functions of what is known."""

import math

from edge.records import Notice, State, Vitals
from edge.ui.lcd import COLUMNS

Lines = tuple[str, str]

STATE_WORDS = {State.AWAKE: "AWAKE", State.SLEEP: "SLEEP", State.FATIGUE: "FATIGUE", State.UNKNOWN: "-----"}


def spread(left: str, right: str) -> str:
    return left + right.rjust(COLUMNS - len(left))


def number(value: float | None) -> str:
    return "--" if value is None else f"{value:.0f}"


def home(vitals: Vitals, recording: bool) -> Lines:
    quality = None if vitals.ecg_quality is None else 100 * vitals.ecg_quality
    return (
        spread(STATE_WORDS[vitals.state], f"HR {number(vitals.heart_rate):>3}"),
        spread(f"SIGNAL {number(quality)}%", "REC" if recording else ""),
    )


def rhythm(vitals: Vitals) -> Lines:
    return spread("Z CODE", number(vitals.z)), spread("RR RANGE", f"{number(vitals.regularity_ms)}ms")


def alarm(notice: Notice, vitals: Vitals) -> Lines:
    if notice.passed:
        advice = "PASSED - PRESS"
    elif notice.sounding:
        advice = "PRESS KNOB"
    elif notice.silent_until_t is not None:
        advice = f"SILENT {math.ceil(notice.silent_until_t - vitals.t)}s"
    else:
        advice = spread("SILENT", f"HR {number(vitals.heart_rate):>3}")
    return notice.text.center(COLUMNS), advice.center(COLUMNS)
