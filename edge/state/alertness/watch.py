"""Wake, sleep and fatigue: joins the heart's evidence, the response check and duty time.

The default method is our own, and docs/methods/alertness.md follows it through.
`fixed_rule` has the published alternative.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

from edge.config import Settings
from edge.records import AlarmKind, Event, Mode, State
from edge.signals import NEW_SHIFT_OFF_S, TICK_S, Command, Press, Start
from edge.state.alertness.asking import Asking, Signs, Situation
from edge.state.alertness.baseline import Baseline, RecentMeasures
from edge.state.alertness.checks import Answer, Cause
from edge.state.alertness.collapse import HeartView
from edge.state.alertness.evidence import EPOCH_S, SleepEvidence
from edge.state.alertness.fixed_rule import FixedRule
from edge.state.alertness.pace import SENSITIVITY_PACE
from edge.state.alertness.shift import Shift
from edge.state.alertness.stress import Stress
from edge.state.fatigue.advice import Fatigue
from edge.state.fatigue.duty import CHOSEN_RESTS
from edge.state.findings import Finding, Findings
from edge.state.heart.beats import Settled
from edge.state.mode import ON_DUTY, PAUSES
from edge.state.vehicle.watch import NO_VEHICLE

SAVE_EVERY_S = 300  # the baseline; by judgement
RATINGS = {str(kss): kss for kss in range(1, 10)}


@dataclass(slots=True)
class Judgement:
    """What the chosen method makes of the signs. Each reason is in words, or None where there is none."""

    known: bool  # whether the method has enough signal to judge
    sleep_reason: str | None
    fatigue_reason: str | None


class Alertness:
    """Judges the wearer awake, tired or asleep. With nobody at a knob, sleep is only suspected."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings.alertness
        self._sensitivity: str = settings.alertness.sensitivity
        self.fixed_rule, self.evidence = FixedRule(settings.alertness), SleepEvidence()
        self._recent, self.baseline = RecentMeasures(), Baseline()
        self.stress, self.fatigue = Stress(), Fatigue(settings.alertness)
        self.asking = Asking(settings)
        self._now = Situation(
            Mode.WATCHING, pause_ran_out=False, heart=HeartView(has_rate=False), vehicle=NO_VEHICLE
        )
        self._worn = self._has_knob = self._asked_on_duty = False
        self._saved_t = -math.inf
        self.state = State.UNKNOWN

    @property
    def drowsiness(self) -> float | None:
        return self.evidence.drowsiness(self._sensitivity)

    def shift(self, t: float) -> Shift:
        """The shift as it stands at `t`."""
        shift = Shift(on_break=self._now.mode in CHOSEN_RESTS)
        self.fatigue.capture(t, shift)
        self.asking.capture(t, self._now, shift)
        return shift

    def start(self, start: Start) -> None:
        """Marks the unit as worn, and takes up the operator's stored baseline and shift."""
        self.baseline, self._worn, self._has_knob = Baseline(start.baseline), True, start.knob
        self.asking.schedule.start(start.seed)
        shift = Shift.restored(start.shift)
        if start.local_hour is not None:
            self.fatigue.sleepiness.set_clock(start.t, start.local_hour)
        self.fatigue.resume(start.t, shift)
        if shift.off_s < NEW_SHIFT_OFF_S:
            self.asking.resume(start.t, shift)

    def add_beat(self, settled: Settled) -> None:
        self.evidence.features.add_beat(beat := settled.beat)
        if settled.trusted and beat.rr_ms:
            self.fixed_rule.add(beat.rr_ms)
            if settled.normal:
                self._recent.add_interval(beat.rr_ms)

    def add_second(self, fallback_bpm: float | None, breaths_per_min: float | None) -> None:
        """Takes one second's rates. `fallback_bpm` comes from the pulse or the radar, for want of beats."""
        self._recent.add_second(fallback_bpm, breaths_per_min)
        if fallback_bpm:
            self.fixed_rule.add_second(fallback_bpm)

    def press(self, t: float, press: Press) -> Answer | None:
        """Takes a press of the knob. Sleeping through a pause, or the end of one, is no sign of fatigue."""
        answer = self.asking.press(t, press, self.evidence.onset)
        counts = answer and self._asked_on_duty and answer.cause is not Cause.BREAK_OVER
        if answer and counts and self.fatigue.answered(t, answer):
            self.asking.schedule.follow_up()
        return answer

    def command(self, t: float, command: Command) -> list[Event]:
        """Acts on a command. One whose value makes no sense is passed over."""
        fatigue, value = self.fatigue, command.value
        if command.name != "clock":
            self.asking.sign_of_life(t)
        match command.name, _numbers(value):
            case "new_shift", _:
                fatigue.new_shift(t)
                self.asking.renew()
            case "rested", minutes:  # while switched off, for so long or else for long enough
                fatigue.rest(t, 60 * minutes[0] if minutes else fatigue.duty.break_needed_s)
            case "slept", [hours, woke_hour]:
                fatigue.sleepiness.told(t, hours, woke_hour)
            case "clock", [local_hour]:
                fatigue.sleepiness.set_clock(t, local_hour)
            case "rating", _ if value in RATINGS:
                fatigue.rated(t, RATINGS[value])
                return [Event.of(t, "rating", kss=RATINGS[value])]
            case "new_baseline", _:
                self.baseline, self._saved_t = Baseline(), -math.inf
                fatigue.answers.usual_answers_s.clear()
            case "sensitivity", _ if value in SENSITIVITY_PACE:
                self._sensitivity = value
        return []

    def weigh_signs(self, t: float, irregular: bool, exerting: bool) -> list[Event]:
        """Brings the signs up to date each second, before `tick`. The check does not depend on this."""
        self.fixed_rule.tick(t)
        return self._close_epoch(t, irregular, exerting) if t % EPOCH_S == 0 else []

    def forget_signs(self) -> None:
        """Starts the signs afresh after a failure. The baseline, the shift and the check are kept."""
        self.fixed_rule, self.evidence = FixedRule(self._settings), SleepEvidence()
        self._recent, self.stress = RecentMeasures(), Stress()

    def tick(self, t: float, now: Situation) -> tuple[Findings, list[Event]]:
        """Steps the duty time and the check, and sets `state`. Gives the findings, and any new check."""
        self._now = now
        if self._worn:
            self.fatigue.tick(t, now.mode, other_work=now.vehicle.other_work)
            if self.fatigue.duty.refreshed and now.mode not in ON_DUTY:
                self.asking.renew()
        judged, events = self._judge(t), []
        if self._has_knob and now.mode is not Mode.HANDS_OFF and (events := self._ask(t, judged)):
            self._asked_on_duty = now.mode in ON_DUTY
        findings = dict(self.asking.check.findings(t)) if self.asking.waiting else {}
        if judged.sleep_reason and self._believes_the_heart():
            findings.setdefault(AlarmKind.SLEEP, Finding(judged.sleep_reason))
        findings |= self.stress.findings()
        findings |= self.fatigue.warnings
        if judged.fatigue_reason:
            findings[AlarmKind.FATIGUE] = self.fatigue.advice(judged.fatigue_reason)
        self.state = self._state(judged, asleep=AlarmKind.SLEEP in findings)
        return findings, events

    def _ask(self, t: float, judged: Judgement) -> list[Event]:
        has_rate, personal = self._now.heart.has_rate, self._settings.method == "personal"
        signs = Signs(
            onset_log_odds=self.evidence.onset if has_rate and personal else None,
            fixed_rule_asks=has_rate and not personal and bool(judged.sleep_reason),
            haste=SENSITIVITY_PACE[self._sensitivity] * self.fatigue.haste(t),
        )
        return self.asking.tick(t, self._now, signs)

    def _believes_the_heart(self) -> bool:
        """Whether the heart alone may call the wearer asleep: where nobody is asked, or by the fixed rule."""
        mode, fixed = self._now.mode, self._settings.method == "fixed"
        if mode in PAUSES:
            return False
        if not self._has_knob or mode is Mode.RESTING:
            return True
        return fixed and (self.asking.waiting or mode is Mode.HANDS_OFF)

    def _close_epoch(self, t: float, irregular: bool, exerting: bool) -> list[Event]:
        """Updates sleep, stress, fatigue and the baseline, which it gives as an event now and then."""
        paused = self._now.mode in PAUSES
        self.evidence.close_epoch(t, irregular, self._sensitivity)
        self._recent.close_epoch(usable=not (irregular or exerting))
        changes = {} if exerting else self.baseline.changes(self._recent)  # effort is no stress or fatigue
        self.stress.close_epoch(t, changes, paused)
        known = changes if self.baseline.progress == 1 and not paused else {}
        self.fatigue.close_epoch(t, known, uncounted_s=TICK_S if self._worn and not paused else 0)
        if paused:
            return []
        self.baseline.learn(self._recent)
        if t - self._saved_t < SAVE_EVERY_S or not (learned := self.baseline.to_store()):
            return []
        self._saved_t = t
        return [Event.of(t, "baseline", **learned)]

    def _judge(self, t: float) -> Judgement:
        if self._settings.method == "personal":
            causes = self.fatigue.causes
            advised = causes and self._now.mode is not Mode.RESTING
            return Judgement(
                known=self.evidence.asleep is not None,
                sleep_reason="suspected from the heart's rhythm" if self.evidence.suspected else None,
                fatigue_reason="; ".join(causes.values()) if advised else None,
            )
        state, reason = self.fixed_rule.state, f"{self.fixed_rule.rate_bpm or 0:.0f} bpm over 30 s"
        slept = "".join(self.fatigue.sleep_cause(t).values())
        return Judgement(
            known=state is not State.UNKNOWN,
            sleep_reason=reason if state is State.SLEEP else None,
            fatigue_reason=reason if state is State.FATIGUE else slept or None,
        )

    def _state(self, judged: Judgement, *, asleep: bool) -> State:
        has_rate = self._now.heart.has_rate
        if asleep and (has_rate or self.asking.waiting):
            return State.SLEEP
        known = judged.known and has_rate
        if judged.fatigue_reason and (known or self._worn):  # answers and duty time need no heart
            return State.FATIGUE
        return State.AWAKE if known else State.UNKNOWN


def _numbers(text: str) -> list[float]:
    """The numbers between the commas, or none if any is not a possible count."""
    with suppress(ValueError):
        numbers = [float(each) for each in text.split(",")]
        return numbers if all(0 <= each < math.inf for each in numbers) else []
    return []
