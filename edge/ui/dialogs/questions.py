"""The questions that the unit begins by itself, once the greeting is over."""

from collections.abc import Callable

from edge.records import Duty, Mode
from edge.ui.dialogs.greeting import ask_shift
from edge.ui.dialogs.menu import Unit
from edge.ui.dialogs.parts import Question
from edge.ui.dialogs.sleepiness import ask_last_sleep, ask_rating

AT_THE_WHEEL = (Mode.WATCHING, Mode.PARKED)


class Questions:
    """Says which question is due. `chime` draws the wearer's eye to one that they do not expect."""

    def __init__(self, unit: Unit, chime: Callable[[], None]) -> None:
        self._unit, self._chime = unit, chime
        self._asked_about_sleep = False
        self._rated_at: float | None = None
        self.optional = False  # whether the latest question is dropped on moving off or opening the menu

    def next(self, now: float, duty: Duty) -> Question | None:
        unit, settings = self._unit, self._unit.settings.alertness
        self._asked_about_sleep &= duty.asks_about_sleep
        self._rated_at = now if self._rated_at is None else self._rated_at
        self.optional = not unit.shift_in_doubt
        if unit.shift_in_doubt:
            return Question(ask_shift(unit, duty.duty_s or duty.day_s)) if duty.t else None
        if duty.moving:
            return None
        if (
            settings.ask_about_sleep
            and duty.asks_about_sleep
            and duty.last_sleep
            and not self._asked_about_sleep
        ):
            self._asked_about_sleep = True
            return Question(ask_last_sleep(unit.command, *duty.last_sleep))
        rating_due = 0 < 60 * settings.rating_minutes <= now - self._rated_at
        if rating_due and duty.standing and duty.mode in AT_THE_WHEEL:
            self._rated_at = now
            self._chime()
            return Question(ask_rating(unit.command))
        return None
