"""What flows out of the pipeline. Times are seconds from the first sample; None means unknown."""

import json
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import Self, TypeAlias


class Label(StrEnum):
    NORMAL = "N"
    SUPRAVENTRICULAR = "S"
    VENTRICULAR = "V"
    UNKNOWN = "Q"


class State(StrEnum):
    AWAKE = "awake"
    SLEEP = "sleep"
    FATIGUE = "fatigue"
    UNKNOWN = "unknown"


class AlarmKind(StrEnum):
    SLEEP = "sleep"
    FATIGUE = "fatigue"
    HYPOXIA = "hypoxia"
    APNOEA = "apnoea"
    LEAD_OFF = "lead_off"
    ECG_NOISE = "ecg_noise"
    PROBE_OFF = "probe_off"
    PULSE_NOISE = "pulse_noise"
    RADAR_NOISE = "radar_noise"
    BREATH_OFF = "breath_off"
    LINK_LOST = "link_lost"
    SENSOR_FAULT = "sensor_fault"
    SAMPLE_LOSS = "sample_loss"
    BATTERY_LOW = "battery_low"
    STORAGE = "storage"


class Priority(IntEnum):
    TECHNICAL = 1
    ADVISORY = 2
    WARNING = 3
    URGENT = 4


@dataclass(frozen=True, slots=True)
class Beat:
    t: float
    reported_t: float
    rr_ms: float | None
    label: Label


@dataclass(frozen=True, slots=True)
class Pulse:
    t: float
    amplitude: float
    arrival_ms: float | None
    clean: bool


@dataclass(frozen=True, slots=True)
class Breath:
    t: float
    start_t: float | None
    depth: float


@dataclass(frozen=True, slots=True)
class Pause:
    start_t: float
    end_t: float


@dataclass(frozen=True, slots=True)
class Vitals:
    t: float
    heart_rate: float | None = None
    pulse_rate: float | None = None
    spo2: float | None = None
    perfusion: float | None = None
    resp_rate: float | None = None
    radar_heart_rate: float | None = None
    radar_resp_rate: float | None = None
    ecg_quality: float | None = None
    drowsiness: float | None = None
    fatigue: float | None = None
    stress: float | None = None
    state: State = State.UNKNOWN
    z: int | None = None
    regularity_ms: float | None = None
    spo2_calibrated: bool | None = None
    spo2_ratio: float | None = None
    resp_source: str | None = None


@dataclass(frozen=True, slots=True)
class Hrv:
    t: float


@dataclass(frozen=True, slots=True)
class Alarm:
    """Sent when an alarm starts and again at each change; `kind` and `start_t` identify it."""

    kind: AlarmKind
    priority: Priority
    start_t: float
    reason: str
    end_t: float | None = None
    acknowledged_t: float | None = None


@dataclass(frozen=True, slots=True)
class Event:
    t: float
    kind: str
    detail: str  # a JSON object

    @classmethod
    def of(cls, t: float, kind: str, /, **detail: object) -> Self:
        return cls(t, kind, json.dumps(detail, ensure_ascii=False))


@dataclass(frozen=True, slots=True)
class Notice:
    """An alarm as the wearer should see and hear it now."""

    kind: AlarmKind
    priority: Priority
    text: str
    sounding: bool
    silent_until_t: float | None = None  # set while a press holds it quiet for a time
    passed: bool = False  # its condition has ended, but nobody has seen it yet


@dataclass(frozen=True, slots=True)
class Notices:
    """All that the front panel should show from `t` on, the most pressing first. Not logged."""

    t: float
    shown: tuple[Notice, ...]


Record: TypeAlias = Beat | Pulse | Breath | Pause | Vitals | Hrv | Alarm | Event | Notices
