"""Wake, sleep and fatigue: the chosen method, the response check and breaks."""

from edge.config import Settings
from edge.records import AlarmKind, Event, Priority, State
from edge.signals import Command, Press, Start
from edge.state.alarms import Finding, Findings
from edge.state.checks import ResponseCheck
from edge.state.fixed_rule import FixedRule
from edge.state.personal import SUSPECT_FROM, PersonalState

TICK_S = 0.5
LONGEST_BREAK_S = 45 * 60  # one that is forgotten must not leave the wearer unwatched
HIGH_STRESS = 0.85


class Alertness:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._profile = settings.alertness, settings.profile
        self.fixed_rule, self.personal = FixedRule(settings.alertness), PersonalState(settings)
        self.check: ResponseCheck | None = None  # only where someone is at the knob
        self.break_since_t: float | None = None
        self.state = State.UNKNOWN

    def start(self, start: Start) -> None:
        self.personal.start_from(start.baseline)
        self.personal.start_hour = start.local_hour
        if start.knob and self._profile != "rest":
            periodic = self._profile == "driver" and self._settings.checks
            self.check = ResponseCheck(60 * self._settings.check_minutes if periodic else None, start.seed)

    def press(self, t: float, press: Press) -> list[Event]:
        if not (self.check and (answer := self.check.press(t, press))):
            return []
        self.personal.answered(answer.reaction_s, answer.under_suspicion)
        return [Event.of(t, "response", reaction_s=round(answer.reaction_s, 3))]

    def command(self, t: float, command: Command) -> None:
        if command.name == "break":
            self.break_since_t = t if self.break_since_t is None else self.break_since_t
        elif command.name == "resume":
            self._resume(t)
        elif command.name == "new_baseline":
            self.personal.start_from(None)
        elif command.name == "sensitivity" and command.value in SUSPECT_FROM:
            self.personal.sensitivity = command.value

    def tick(self, t: float, has_rate: bool, findings: Findings) -> list[Event]:
        if self.break_since_t is not None and t - self.break_since_t >= LONGEST_BREAK_S:
            self._resume(t)
        on_break, personal = self.break_since_t is not None, self.personal
        self.fixed_rule.tick(t)
        events = personal.tick(t, resting=on_break)
        known, suspicion, tiredness = self._verdict()
        asleep = bool(suspicion)
        if self.check and (self.check.prompt or not on_break):
            concern = max(personal.drowsiness or 0, personal.slowness) if has_rate else 1.0
            events += self.check.tick(t, TICK_S, suspicion, max(concern - 0.2, 0) / 0.8, findings)
            asleep = self.check.asleep(t)
            if self.check.repeated(t):
                tiredness = tiredness or "sleep was suspected three times in half an hour"
        elif suspicion and not on_break:
            findings[AlarmKind.SLEEP] = Finding(suspicion, Priority.WARNING)
        if tiredness and not on_break:
            findings[AlarmKind.FATIGUE] = Finding(tiredness)
        if (personal.stress or 0) >= HIGH_STRESS and not on_break:
            findings[AlarmKind.STRESS] = Finding(f"stress {personal.stress:.2f} against the baseline")
        if AlarmKind.NO_RESPONSE in findings or (asleep and has_rate):
            self.state = State.SLEEP
        else:
            self.state = (
                State.UNKNOWN if not (known and has_rate) else State.FATIGUE if tiredness else State.AWAKE
            )
        return events

    def _verdict(self) -> tuple[bool, str | None, str | None]:
        """Whether there is one; the evidence of sleep; the evidence of fatigue."""
        if self._settings.method == "personal":
            tiredness = None if self._profile == "rest" else self.personal.tiredness
            return self.personal.score is not None, self.personal.suspicion, tiredness
        state, reason = self.fixed_rule.state, f"{self.fixed_rule.rate_bpm or 0:.0f} bpm over 30 s"
        return (
            state is not State.UNKNOWN,
            reason if state is State.SLEEP else None,
            reason if state is State.FATIGUE else None,
        )

    def _resume(self, t: float) -> None:
        if self.break_since_t is None:
            return
        rested_s, self.break_since_t = t - self.break_since_t, None
        if rested_s < 60 * self._settings.break_minutes:
            self.personal.duty_since_t += rested_s
            return
        self.personal.duty_since_t, self.personal.slowness, self.personal.tiredness = t, 0.0, None
        if self.check:
            self.check.rested()
