"""Keeps each operator's shift over restarts, and works out how long they have been off."""

import math
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from edge.records import Duty
from edge.signals import NEW_SHIFT_OFF_S

SAVE_EVERY_S = 15  # also how long a recording must last to count, so that picking another name costs nothing
WORTH_ASKING_S = 60  # with less duty than this, the wearer is not asked about their time off
SAVED_AT_ONCE = ("asking", "full_alarm", "on_break")  # when they change; every answer changes `asking`


class Shifts:
    """The operators' shifts, as `shifts.json` keeps them.

    Time off is known within one run, and across runs only by a trusted clock.
    """

    def __init__(
        self,
        stored: Mapping[str, Any],
        save: Callable[[dict[str, Any]], None],
        run_s: Callable[[], float],
        trusted_time: Callable[[], datetime | None],
    ) -> None:
        self._shifts = {name: shift for name, shift in stored.items() if isinstance(shift, dict)}
        self._save, self._run_s, self._trusted_time = save, run_s, trusted_time
        self._left_at_s: dict[str, float] = {}
        self._operator, self._due_t = "", math.inf
        self._latest: Duty | None = None
        self._doubted_off_s: dict[str, float | None] = {}  # by operator; None where its length is unknown
        self._just_settled = False

    @property
    def in_doubt(self) -> bool:
        """Whether the wearer has yet to say if their time off was work, a break or the end of a shift."""
        return self._operator in self._doubted_off_s

    def settle(self) -> float | None:
        """Ends the doubt, and gives the length of the time off if that is known."""
        self._just_settled = True
        return self._doubted_off_s.pop(self._operator, None)

    def resume(self, operator: str, shortest_break_s: float) -> dict[str, Any] | None:
        """The shift that a new recording starts from, with the time off where that is known."""
        self._operator, self._due_t, self._latest = operator, SAVE_EVERY_S, None
        if not (shift := dict(self._shifts.get(operator, {}))):
            return None
        off_s = self._off_s(shift.pop("saved_at", None))
        unclear = off_s is None or (shortest_break_s <= off_s < NEW_SHIFT_OFF_S and not shift.get("on_break"))
        if unclear and max(_seconds(shift.get(name)) for name in ("duty_s", "day_s")) >= WORTH_ASKING_S:
            self._doubted_off_s.setdefault(operator, off_s)
        return shift | {"off_s": off_s or 0}

    def follow(self, duty: Duty) -> None:
        """Takes the newest state of the shift. Saves it now and then, and a check or an answer at once."""
        self._latest, saved = duty, self._shifts.get(self._operator, {})
        if self._just_settled or any(bool(saved.get(name)) != duty.shift[name] for name in SAVED_AT_ONCE):
            self._save_now(duty)
        elif duty.t >= self._due_t:
            self.keep()

    def keep(self) -> None:
        """Saves the shift, unless the recording was too short to count or the time off is still in doubt."""
        if (duty := self._latest) and duty.t >= SAVE_EVERY_S and not self.in_doubt:
            self._save_now(duty)

    def _save_now(self, duty: Duty) -> None:
        now, self._just_settled = self._trusted_time(), False
        self._shifts[self._operator] = shift = {**duty.shift, "saved_at": now and now.timestamp()}
        self._left_at_s[self._operator] = self._run_s()
        self._due_t = (duty.t // SAVE_EVERY_S + 1) * SAVE_EVERY_S
        self._save({self._operator: shift})

    def _off_s(self, saved_at: object) -> float | None:
        if self._operator in self._left_at_s:
            return self._run_s() - self._left_at_s[self._operator]
        now = self._trusted_time()
        if now and 0 < _seconds(saved_at) <= now.timestamp():
            return now.timestamp() - _seconds(saved_at)
        return None


def _seconds(stored: object) -> float:
    return stored if isinstance(stored, int | float) and 0 <= stored < math.inf else 0.0
