"""Every reason to ask for a press, and the check that then runs."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from edge.config import Settings
from edge.records import Event, Mode
from edge.signals import TICK_S, Asked, Press
from edge.state.alertness.checks import Answer, Cause, ResponseCheck
from edge.state.alertness.collapse import CollapseWatch, HeartView
from edge.state.alertness.schedule import CheckSchedule
from edge.state.alertness.shift import Shift
from edge.state.vehicle.watch import VehicleView

ASKS_FOR_SLEEP = frozenset({Mode.WATCHING, Mode.FLYING})
POWER_DIP_S = 300  # after longer switched off, no heartbeat is expected; by judgement


@dataclass(slots=True)
class Situation:
    """What the other parts say at one tick."""

    mode: Mode
    pause_ran_out: bool
    heart: HeartView
    vehicle: VehicleView


@dataclass(slots=True)
class Signs:
    """What the signs of sleep and fatigue say at one tick."""

    onset_log_odds: float | None
    fixed_rule_asks: bool
    haste: float


class Asking:
    """Decides when to ask. A check that was asked runs to its end, whatever the mode does."""

    def __init__(self, settings: Settings) -> None:
        self._checks_on_timer = settings.alertness.checks
        self.check, self.schedule = ResponseCheck(settings.alertness), CheckSchedule(settings, TICK_S)
        self._collapse = CollapseWatch()
        self._left_waiting = self._left_alarming = False  # by the last recording
        self._logged: deque[tuple[float, str]] | None = None

    @property
    def waiting(self) -> bool:
        return self.check.asked_t is not None

    def replay(self, asked: Asked) -> None:
        self._logged = deque(sorted(asked.causes.items()))

    def tick(self, t: float, now: Situation, signs: Signs) -> list[Event]:
        """Gives the event of a check that begins."""
        self.schedule.on_timer = now.mode in (Mode.WATCHING, Mode.WAKING) and self._checks_on_timer
        cause = self._cause(t, now, signs) if self._logged is None else self._logged_cause(t)
        full_alarm, self._left_waiting, self._left_alarming = self._left_alarming, False, False
        return self.check.ask(t, cause, full_alarm=full_alarm) if cause else []

    def press(self, t: float, press: Press, onset_log_odds: float | None) -> Answer | None:
        answer = self.check.press(t, press)
        if answer:
            self.schedule.answered(t, onset_log_odds, missed=answer.missed)
        if not self.waiting:  # or a hand that lies on the knob would prove life
            self.sign_of_life(t)
        return answer

    def sign_of_life(self, t: float) -> None:
        self._collapse.sign_of_life(t)

    def capture(self, t: float, now: Situation, shift: Shift) -> None:
        wait = self.schedule.wait
        shift.wait_s, shift.deadline_s = wait.left_s, wait.deadline_s
        shift.follow_up_s = self.schedule.follow_up_s
        shift.asking = self.waiting or self._left_waiting or now.heart.lethal
        shift.full_alarm = self.check.full_alarm(t) or self._left_alarming
        shift.has_heartbeat = self._collapse.has_heartbeat and now.mode in ASKS_FOR_SLEEP

    def resume(self, t: float, shift: Shift) -> None:
        wait = self.schedule.wait
        wait.left_s, wait.deadline_s = min(wait.left_s, shift.wait_s), min(wait.deadline_s, shift.deadline_s)
        self.schedule.follow_up_s = shift.follow_up_s
        self._left_waiting, self._left_alarming = bool(shift.asking), bool(shift.full_alarm)
        if shift.has_heartbeat and shift.off_s < POWER_DIP_S:
            self._collapse.resume(t)

    def renew(self) -> None:
        """Begins a whole new wait, after a rest."""
        self.schedule.wait.renew()
        self.schedule.follow_up_s = math.inf

    def _cause(self, t: float, now: Situation, signs: Signs) -> Cause | None:
        beats_lost = self._collapse.must_ask(t, now.heart, now.mode, moving=now.vehicle.moving)
        if self._left_waiting:
            return Cause.RESTART
        if beats_lost:
            return Cause.BEATS_LOST
        if now.pause_ran_out:
            return Cause.BREAK_OVER
        if now.mode not in ASKS_FOR_SLEEP:
            return None
        if now.vehicle.still_too_long:
            return Cause.STILL_CONTROLS
        if signs.fixed_rule_asks and self.schedule.fixed_rule_may_ask(t):
            return Cause.HEART
        return self.schedule.run_down(t, signs.onset_log_odds, signs.haste, now.vehicle.controls_active)

    def _logged_cause(self, t: float) -> Cause | None:
        if not self._logged or self._logged[0][0] > t:
            return None
        with suppress(ValueError):
            return Cause(self._logged.popleft()[1])
        return Cause.TIMER
