"""How each kind of alarm behaves. A priority has one tone, so the priority settles the sound too."""

from typing import NamedTuple

from edge.records import AlarmKind as Kind
from edge.records import Priority


class Rule(NamedTuple):
    priority: Priority
    delay_s: float  # the condition must hold this long before the alarm starts
    clear_s: float  # and be absent this long before it ends
    latching: bool  # it stays on the display until a press, as every urgent alarm does
    text: str


TECHNICAL, ADVISORY, WARNING, URGENT = Priority

# fmt: off
RULES = {
    #                         priority   delay clear latching text
    Kind.HYPOXIA:        Rule(WARNING,    2,    5,   False, "LOW OXYGEN"),
    Kind.APNOEA:         Rule(WARNING,    0,    0,   False, "BREATHE"),
    Kind.SLEEP:          Rule(WARNING,    0,    0,   False, "WAKE UP"),
    Kind.FATIGUE:        Rule(ADVISORY,   0,    0,   False, "FATIGUE"),
    Kind.SENSOR_FAULT:   Rule(TECHNICAL,  0,    2,   False, "SENSOR FAULT"),
    Kind.LINK_LOST:      Rule(TECHNICAL,  0,    2,   False, "NO BLUETOOTH"),
    Kind.LEAD_OFF:       Rule(TECHNICAL,  2,    2,   False, "ECG LEAD OFF"),
    Kind.PROBE_OFF:      Rule(TECHNICAL,  3,    2,   False, "SpO2 PROBE OFF"),
    Kind.ECG_NOISE:      Rule(TECHNICAL, 10,    5,   False, "POOR ECG SIGNAL"),
    Kind.BREATH_OFF:     Rule(TECHNICAL,  5,    5,   False, "BREATH SENSOR"),
    Kind.PULSE_NOISE:    Rule(TECHNICAL, 20,    5,   False, "POOR SpO2 SIGNAL"),
    Kind.RADAR_NOISE:    Rule(TECHNICAL, 40,    5,   False, "NO RADAR SIGNAL"),
    Kind.SAMPLE_LOSS:    Rule(TECHNICAL,  0,   10,   False, "LOSING SAMPLES"),
    Kind.BATTERY_LOW:    Rule(TECHNICAL,  0,   30,   False, "SENSOR BATTERY"),
    Kind.STORAGE:        Rule(TECHNICAL,  0,    5,   False, "STORAGE PROBLEM"),
}
# fmt: on

OFF_IN_PROFILE = {
    "driver": frozenset[Kind](),
    "pilot": frozenset[Kind](),
    "rest": frozenset({Kind.SLEEP, Kind.FATIGUE}),
}
