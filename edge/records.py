"""What flows out of the pipeline. Times are seconds from the first sample; None means unknown."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import Any, Self, TypeAlias


class Label(StrEnum):
    """A beat's class, as in ANSI/AAMI EC57. Q is a beat that could not be classified."""

    NORMAL = "N"
    SUPRAVENTRICULAR = "S"
    VENTRICULAR = "V"
    UNKNOWN = "Q"


class State(StrEnum):
    """The wearer's alertness."""

    AWAKE = "awake"
    SLEEP = "sleep"
    FATIGUE = "fatigue"
    UNKNOWN = "unknown"


class Mode(StrEnum):
    """What the unit is doing. A profile begins in one of the first four, and the others are pauses."""

    WATCHING = "watching"
    FLYING = "flying"  # a pilot who has a button
    HANDS_OFF = "hands_off"  # a pilot who has none
    RESTING = "resting"
    PARKED = "parked"
    BREAK = "break"
    AWAY = "away"  # out of the cab
    WAKING = "waking"  # a pause has run out, and a check is about to come


class AlarmKind(StrEnum):
    """What an alarm is about: the wearer first, and from LEAD_OFF on, the unit and its sensors."""

    SLEEP = "sleep"
    FATIGUE = "fatigue"
    SLEEPY_SOON = "sleepy_soon"
    LIMIT_SOON = "limit_soon"
    STRESS = "stress"
    NO_RESPONSE = "no_response"
    FAINT_RISK = "faint_risk"
    TACHYCARDIA = "tachycardia"
    BRADYCARDIA = "bradycardia"
    ECTOPY = "ectopy"
    IRREGULAR = "irregular"
    VT = "vt"
    VF = "vf"
    ASYSTOLE = "asystole"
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
    NO_ECG = "no_ecg"
    BATTERY_LOW = "battery_low"
    STORAGE = "storage"
    LOW_VOLTAGE = "low_voltage"
    OVERHEATING = "overheating"
    SETTINGS = "settings"
    NO_SENSOR = "no_sensor"
    ANALYSIS_FAULT = "analysis_fault"
    VEHICLE_LOST = "vehicle_lost"
    KNOB_STUCK = "knob_stuck"


class Priority(IntEnum):
    """How pressing an alarm is. A technical one is about the unit, and not the wearer."""

    TECHNICAL = 1
    ADVISORY = 2
    WARNING = 3
    URGENT = 4


class Tone(StrEnum):
    """An alarm's sound. Alarms that call for different actions have different ones."""

    EMERGENCY = "emergency"
    UNLOAD = "unload"
    WAKE_NOW = "wake_now"
    WAKE = "wake"
    OXYGEN_URGENT = "oxygen_urgent"
    OXYGEN = "oxygen"
    BREATHE_URGENT = "breathe_urgent"
    BREATHE = "breathe"
    EASE_OFF = "ease_off"
    REST = "rest"
    REST_NOW = "rest_now"
    TELL_SOMEONE = "tell_someone"
    FAULT = "fault"
    CHECK = "check"
    BREAK_OVER = "break_over"
    ONCE = "once"


@dataclass(frozen=True, slots=True)
class Beat:
    """A heartbeat. `t` is its R peak, `reported_t` is when it was known, and `rr_ms` ends at it."""

    t: float
    reported_t: float
    rr_ms: float | None
    label: Label


@dataclass(frozen=True, slots=True)
class Pulse:
    """One pulse wave. `t` is its systolic peak, and `arrival_ms` its delay behind the R peak."""

    t: float
    amplitude: float
    arrival_ms: float | None
    clean: bool


@dataclass(frozen=True, slots=True)
class Breath:
    """One inhalation, from `start_t` to `t`. `depth` is a multiple of the usual depth."""

    t: float
    start_t: float | None
    depth: float


@dataclass(frozen=True, slots=True)
class Pause:
    """A breathing pause of 10 s or more."""

    start_t: float
    end_t: float


@dataclass(frozen=True, slots=True)
class Vitals:
    """The vital signs and the wearer's state at one whole second. docs/log.md defines each field."""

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
    spo2_quality: float | None = None
    load_g: float | None = None
    motion_g: float | None = None
    fatigue_evidence: float | None = None
    predicted_kss: float | None = None


@dataclass(frozen=True, slots=True)
class Hrv:
    """Heart-rate variability over the `window_s` up to `t`. docs/log.md defines each field."""

    t: float
    window_s: float
    intervals: int
    mean_rr_ms: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    bin_ms: float | None = None
    mode_ms: float | None = None
    mode_share: float | None = None
    range_ms: float | None = None
    tension_index: float | None = None
    load_adequacy: float | None = None
    averaged_over: int | None = None
    shift_test: str | None = None
    shift_direction: int | None = None
    shift_ms: float | None = None
    shift_level: float | None = None
    sign_g: float | None = None
    wilcoxon_t: float | None = None
    mann_whitney_u: float | None = None
    rosenbaum_q: float | None = None
    r_half: float | None = None
    r_half_low: float | None = None
    r_half_high: float | None = None
    r_phase: float | None = None
    r_phase_low: float | None = None
    r_phase_high: float | None = None
    r_breath: float | None = None
    r_breath_low: float | None = None
    r_breath_high: float | None = None
    r_best: float | None = None
    best_lag_s: float | None = None


@dataclass(frozen=True, slots=True)
class Alarm:
    """An alarm, sent when it starts and again at each change. `kind` and `start_t` identify it."""

    kind: AlarmKind
    priority: Priority
    start_t: float
    reason: str
    end_t: float | None = None
    acknowledged_t: float | None = None


@dataclass(frozen=True, slots=True)
class Event:
    """Anything else worth logging, such as a check, a press or a gap. docs/log.md lists the kinds."""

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
    tone: Tone | None  # None while it is silent
    reason: str = ""
    silent_until_t: float | None = None  # set while a press holds it quiet for a time
    passed: bool = False  # its condition has ended, but nobody has seen it yet

    @property
    def sounding(self) -> bool:
        return self.tone is not None


@dataclass(frozen=True, slots=True)
class Notices:
    """All that the front panel should show from `t` on, the most pressing first. Not logged."""

    t: float
    shown: tuple[Notice, ...]


@dataclass(slots=True)
class Duty:
    """The wearer's shift, for the front panel and to be carried over a restart. Not logged."""

    t: float
    duty_s: float = 0.0
    day_s: float = 0.0
    missed: int = 0  # checks, in this shift
    break_needed_s: float = 0.0  # to start the duty time afresh
    last_sleep: tuple[float, float] | None = None  # its hours and the hour of waking; None with no clock
    asks_about_sleep: bool = False  # a shift has just begun
    mode: Mode = Mode.WATCHING
    break_left_s: float | None = None  # of a break or a time away
    learned: float = 0.0  # how much of the baseline is learned, from 0 to 1
    asks: bool = False  # checks can come
    on_timer: bool = False  # even with no evidence from the heart
    standing: bool = False  # as is `moving`, it is false where the speed is not known
    moving: bool = False
    shift: Mapping[str, Any] = field(default_factory=dict)  # for `Start.shift`


class OffloadStage(StrEnum):
    """How far the copy to a USB stick has come."""

    ASKING = "asking"
    COPYING = "copying"
    DONE = "done"
    STILL_MOUNTED = "still_mounted"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class OffloadStatus:
    """What the front panel shows while a USB stick is plugged in."""

    stage: OffloadStage
    share: float = 0.0
    text: str = ""


Record: TypeAlias = Beat | Pulse | Breath | Pause | Vitals | Hrv | Alarm | Event | Notices | Duty
