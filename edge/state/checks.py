"""The response check. The heart can only raise a suspicion of sleep, so the unit asks."""

import math
import random
from collections import deque
from dataclasses import dataclass

from edge.records import AlarmKind, Event, Priority
from edge.signals import Press
from edge.state.alarms import Finding, Findings

WARN_AFTER_S, ALARM_AFTER_S = 5, 9.5
QUICKEST_S = 0.12  # nobody reacts faster
TAPPING_S = 2  # presses closer than this are one bout
HOLD_OFF_S = 180  # after an answer, suspicion asks no sooner
SHORTEST_WAIT = 0.5  # of the longest wait
MOST_HASTE = 4
REPEATED, REPEATED_S = 3, 1800


@dataclass(frozen=True, slots=True)
class Prompt:
    t: float
    suspicion: str | None


@dataclass(frozen=True, slots=True)
class Answer:
    reaction_s: float
    under_suspicion: bool


class ResponseCheck:
    def __init__(self, longest_wait_s: float | None, seed: int) -> None:
        """With no `longest_wait_s`, only suspicion asks."""
        self._longest_wait_s = longest_wait_s or math.inf
        self._random = random.Random(seed)
        self._wait_s = self._new_wait_s()
        self._answered_t = self._pressed_t = -math.inf
        self._doubts: deque[float] = deque(maxlen=REPEATED)
        self._bout_early = False
        self.prompt: Prompt | None = None

    def asleep(self, t: float) -> bool:
        return self.prompt is not None and (bool(self.prompt.suspicion) or t - self.prompt.t >= WARN_AFTER_S)

    def repeated(self, t: float) -> bool:
        return len(self._doubts) == REPEATED and t - self._doubts[0] < REPEATED_S

    def rested(self) -> None:
        self._doubts.clear()
        self._wait_s = self._new_wait_s()

    def tick(
        self, t: float, step_s: float, suspicion: str | None, concern: float, findings: Findings
    ) -> list[Event]:
        """`concern`, from 0 to 1, makes the wait for the next check run down faster."""
        events = []
        self._wait_s -= step_s * (1 + (MOST_HASTE - 1) * concern)
        suspicion = suspicion if t - self._answered_t >= HOLD_OFF_S else None
        if not self.prompt and (suspicion or self._wait_s <= 0):
            self.prompt = Prompt(t, suspicion)
            events.append(Event.of(t, "check", cause="suspicion" if suspicion else "periodic"))
        if self.prompt and self.asleep(t):
            waited_s = t - self.prompt.t
            reason = self.prompt.suspicion or "a check was missed"
            findings[AlarmKind.SLEEP] = Finding(
                reason, Priority.WARNING if waited_s >= WARN_AFTER_S else None
            )
            if waited_s >= ALARM_AFTER_S:
                findings[AlarmKind.NO_RESPONSE] = Finding(f"no press within {ALARM_AFTER_S} s of the prompt")
        return events

    def press(self, t: float, press: Press) -> Answer | None:
        """A bout of tapping that began before the prompt is no answer, until the full alarm is on."""
        new_bout, self._pressed_t = t - self._pressed_t >= TAPPING_S, t
        if not (prompt := self.prompt):
            self._bout_early = True
            return None
        reaction_s = t - prompt.t if press.reaction_s is None else press.reaction_s
        if new_bout:
            self._bout_early = reaction_s < QUICKEST_S
        if self._bout_early and t - prompt.t < ALARM_AFTER_S:
            return None
        if self.asleep(t):
            self._doubts.append(t)
        self.prompt, self._answered_t, self._wait_s = None, t, self._new_wait_s()
        return Answer(reaction_s, bool(prompt.suspicion))

    def _new_wait_s(self) -> float:
        return self._longest_wait_s * (SHORTEST_WAIT + (1 - SHORTEST_WAIT) * self._random.random())
