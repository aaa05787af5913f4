"""The mode: one state machine for all that pauses the watch. Every pause ends by itself, and on movement."""

import math
from contextlib import suppress
from enum import Enum, auto

from edge.config import Settings
from edge.records import Event, Mode, Notice
from edge.signals import Command
from edge.state.alarms.table import BACK, BREAK_OVER
from edge.state.vehicle.watch import NO_VEHICLE, VehicleView


class Change(Enum):
    """What can change the mode."""

    TAKE_BREAK = auto()
    LEAVE = auto()
    RESUME = auto()
    PRESS = auto()
    PARK = auto()
    UNPARK = auto()  # also when the vehicle's signals are lost or doubted
    MOVE = auto()
    DRIVE = auto()  # moving, with a road vehicle's controls: speed alone may be an aircraft's
    TIME_UP = auto()


HOME = None  # the mode that the profile gives, until the road or the time has overruled it
_CHOICES: dict[Change, Mode | None] = {Change.TAKE_BREAK: Mode.BREAK, Change.LEAVE: Mode.AWAY}
_PAUSE_ENDS = {Change.MOVE: HOME, Change.TIME_UP: Mode.WAKING}
TRANSITIONS: dict[Mode, dict[Change, Mode | None]] = {
    Mode.WATCHING: {**_CHOICES, Change.PARK: Mode.PARKED},
    Mode.FLYING: {**_CHOICES, Change.DRIVE: Mode.WATCHING},
    Mode.HANDS_OFF: {**_CHOICES, Change.DRIVE: Mode.WATCHING},
    Mode.RESTING: {**_CHOICES, Change.MOVE: Mode.WATCHING, Change.TIME_UP: Mode.WAKING},
    Mode.PARKED: {**_CHOICES, **_PAUSE_ENDS, Change.UNPARK: HOME},
    Mode.BREAK: {**_CHOICES, **_PAUSE_ENDS, Change.RESUME: HOME},
    Mode.AWAY: {**_CHOICES, **_PAUSE_ENDS, Change.RESUME: HOME, Change.PRESS: HOME},
    Mode.WAKING: {**_CHOICES, Change.MOVE: HOME, Change.TIME_UP: HOME},
}
PAUSES = frozenset({Mode.PARKED, Mode.BREAK, Mode.AWAY, Mode.WAKING})
ON_DUTY = frozenset({Mode.WATCHING, Mode.FLYING, Mode.HANDS_OFF})
COMMANDS = {"break": Change.TAKE_BREAK, "away": Change.LEAVE, "resume": Change.RESUME}

# All by judgement.
USUAL_BREAK_S, LONGEST_PAUSE_S = 45 * 60, 120 * 60
UNPROVEN_PARKED = 0.75  # a share of `check_minutes`: the limit while the speed has never been seen to move
# Away, with no vehicle to say that it stands: in all, and with the wearer's sensor in range without a gap.
LONGEST_AWAY_S, LONGEST_NEAR_S = 60 * 60, 15 * 60
LEAVING_S = 60  # then a soft tune asks for a press, whenever the wearer may be in the cab
WAKING_TUNE_S = 45  # of the soft tune that ends a pause, before its check
SETTLE_S = 20  # from a press at that tune to the check


def home_mode(settings: Settings, *, has_knob: bool) -> Mode:
    if settings.profile == "pilot":
        return Mode.HANDS_OFF if has_knob and not settings.can_press else Mode.FLYING
    return Mode.RESTING if settings.profile == "rest" else Mode.WATCHING


class Modes:
    """Follows `TRANSITIONS`, and logs each change. A file keeps its profile's mode, and logs none."""

    def __init__(self, settings: Settings, start_t: float | None = None, *, has_knob: bool = False) -> None:
        self.mode = self._home = home_mode(settings, has_knob=has_knob)
        self._worn, self._logged = start_t is not None, None if start_t is not None else self.mode
        self._rest_ends_t = (start_t or 0) + 3600 * settings.alertness.rest_hours
        self._unproven_s = UNPROVEN_PARKED * 60 * settings.alertness.check_minutes
        self._entered_t = self._far_t = start_t or 0.0
        self._length_s = math.inf  # of a break, or of the waking from one
        self._sensor_seen = False
        self.left_s: float | None = None  # of a break or a time away
        self.prompt: Notice | None = None
        self.pause_ran_out = False  # for one tick: its check is due

    @property
    def hands_off(self) -> bool:
        return self._home is Mode.HANDS_OFF

    def command(self, t: float, command: Command) -> None:
        if change := COMMANDS.get(command.name):
            self._follow(t, change)
        if change is Change.TAKE_BREAK:
            self._length_s = USUAL_BREAK_S
            with suppress(ValueError):
                self._length_s = min(60 * int(command.value), LONGEST_PAUSE_S)

    def press(self, t: float) -> None:
        if self.mode is Mode.WAKING and self.prompt:
            self._length_s, self.prompt = t - self._entered_t + SETTLE_S, None
        self._follow(t, Change.PRESS)

    def tick(self, t: float, vehicle: VehicleView, *, has_rate: bool) -> list[Event]:
        if not self._worn:
            return []
        before = self.mode
        self._sensor_seen |= has_rate
        self._far_t = self._far_t if has_rate and not vehicle.standing else t
        if (
            vehicle is NO_VEHICLE and before in ON_DUTY and before is self._logged
        ):  # only a command ends these
            self.pause_ran_out = False
            return []
        if vehicle.moving:
            self._follow(t, Change.MOVE)
        if vehicle.driven:
            self._follow(t, Change.DRIVE)
        if t >= self._ends_t(vehicle):
            self._follow(t, Change.TIME_UP)
        self.pause_ran_out = before is Mode.WAKING and self.mode is not before
        self._follow(t, Change.PARK if vehicle.parked else Change.UNPARK)
        self.left_s = self._ends_t(vehicle) - t if self.mode in (Mode.BREAK, Mode.AWAY) else None
        if self.mode is Mode.AWAY:
            may_be_back = (has_rate or not self._sensor_seen) and not (vehicle.standing or self.hands_off)
            self.prompt = BACK if may_be_back and t - self._entered_t >= LEAVING_S else None
        if self.mode is self._logged:
            return []
        self._logged = self.mode
        return [Event.of(t, "mode", mode=self.mode)]

    def _follow(self, t: float, change: Change) -> None:
        if change not in TRANSITIONS[self.mode]:
            return
        to = TRANSITIONS[self.mode][change]
        if to is Mode.WATCHING or (self.mode is Mode.RESTING and to is Mode.WAKING):
            self._home = Mode.WATCHING  # the profile is overruled for good
        self.mode, self._entered_t, self._length_s = to or self._home, t, WAKING_TUNE_S
        self.prompt = BREAK_OVER if to is Mode.WAKING and not self.hands_off else None

    def _ends_t(self, vehicle: VehicleView) -> float:
        """When the present mode runs out."""
        mode, entered_t = self.mode, self._entered_t
        if mode is Mode.RESTING:
            return self._rest_ends_t
        if mode in (Mode.BREAK, Mode.WAKING):
            return entered_t + self._length_s
        if mode is Mode.PARKED:
            return entered_t + (LONGEST_PAUSE_S if vehicle.has_moved else self._unproven_s)
        if mode is Mode.AWAY and vehicle.standing and vehicle.has_moved:
            return entered_t + LONGEST_PAUSE_S
        if mode is Mode.AWAY:
            return min(entered_t + LONGEST_AWAY_S, max(self._far_t, entered_t) + LONGEST_NEAR_S)
        return math.inf
