"""The front panel: records in; display, buzzer and the wearer's presses out."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from edge.config import PanelSettings, Settings
from edge.errors import VigilError
from edge.records import AlarmKind, Duty, Mode, Notice, Notices, OffloadStatus, Priority, Record, Tone, Vitals
from edge.signals import Press
from edge.ui import screens, tones
from edge.ui.buzzer import Buzzer
from edge.ui.dialogs.greeting import greet
from edge.ui.dialogs.menu import Menu, Unit
from edge.ui.dialogs.parts import Dialog, Input, Question
from edge.ui.dialogs.questions import Questions
from edge.ui.inputs import AnswerButton, Edge, MarkInput
from edge.ui.knob import Knob, Move
from edge.ui.lcd import COLUMNS, Display, Frame
from edge.ui.outputs import TEST_S, Outputs

LONG_PRESS_S = 1.0
IDLE_S = 30  # then the menu closes, the home screen returns and the light may go out
SELF_TEST_S = 1.5
STUCK_S = 20  # a switch that is closed so long is stuck; by judgement


@dataclass(frozen=True)
class PanelWiring:
    """What lies below the panel's drivers: the board's own buses, or emulators."""

    pins: Any  # a gpiozero pin factory
    open_i2c: Callable[[int], Any]
    clock: Callable[[], float] = time.monotonic


@contextmanager
def claim_pins(wiring: PanelWiring, settings: PanelSettings) -> Iterator[tuple[Buzzer, Knob]]:
    """Opens the buzzer and the knob, or says in one line why their pins cannot be had."""
    with ExitStack() as opened:
        try:
            buzzer = opened.enter_context(closing(Buzzer(wiring.pins, settings)))
            knob = opened.enter_context(closing(Knob(wiring.pins, settings, wiring.clock)))
        except Exception as error:  # each of gpiozero's back ends has its own error types
            raise VigilError(
                f"the buzzer's or the knob's GPIO cannot be had ({error}); is the service running?"
            ) from None
        yield buzzer, knob


def _claim_inputs(
    wiring: PanelWiring, settings: Settings, opened: ExitStack
) -> tuple[AnswerButton | None, MarkInput | None]:
    button = marks = None
    try:
        if settings.answer_button.enabled:
            button = AnswerButton(wiring.pins, settings.answer_button.switch_pin, wiring.clock)
            opened.callback(button.close)
        if settings.mark_input.enabled:
            marks = MarkInput(wiring.pins, settings.mark_input.edge_pin, wiring.clock)
            opened.callback(marks.close)
    except Exception as error:  # each of gpiozero's back ends has its own error types
        raise VigilError(f"the answer button's or the mark input's GPIO cannot be had ({error})") from None
    return button, marks


class Panel:
    """Decides what the display shows and the buzzer plays, and what each turn or press of the knob means.

    The display goes to the first of: an open menu, an alarm, a question, an offload, a break, the pages.
    The greeting is the first question.
    """

    def __init__(self, wiring: PanelWiring, unit: Unit, left_over: str | None = None) -> None:
        self._unit, self._clock = unit, wiring.clock
        self._readings = screens.Readings(unit.settings)
        self._offload: OffloadStatus | None = None
        self._page = 0
        self._open_menu: Dialog[None] | None = None
        self._menu_frame = Frame("", "")
        self._touched_at = -math.inf
        self._down_at: float | None = None  # of a press that may yet become a long one
        self._ends_break = False  # that press ends the break, if it stays a short one
        self._asked_at: float | None = None
        self._output_test_ends_at = math.inf
        self._held_since: dict[str, float] = {}
        self.stuck: list[str] = []  # the names of the switches that are stuck
        with ExitStack() as opened:
            self._buzzer, self._knob = opened.enter_context(claim_pins(wiring, unit.settings.panel))
            self._display = Display(wiring.open_i2c, unit.settings.panel)
            opened.callback(self._display.close)
            self._button, self._marks = _claim_inputs(wiring, unit.settings, opened)
            self._outputs = opened.enter_context(closing(Outputs(wiring.pins, unit.settings)))
            self._devices = opened.pop_all()
        self._menu = Menu(unit, self._buzzer.play, duty=lambda: self._readings.duty)
        self._question: Question | None = Question(greet(unit, left_over))
        self._questions = Questions(unit, lambda: self._buzzer.play(tones.ALARM_TUNES[Tone.ONCE]))
        self._stepped_at = self._clock()
        self._self_test_ends_at = math.inf  # the self-test begins with the first samples
        self._display.show(Frame(*screens.STARTING))

    @property
    def display_works(self) -> bool:
        return self._display.working

    def presses(self, t: float) -> list[Press]:
        """Acts on the knob, and gives the presses that the alarms must know of."""
        if self._self_test_ends_at == math.inf:
            self._self_test_ends_at = self._clock() + SELF_TEST_S
            self._buzzer.play(tones.POWER_ON)
        presses = [self._answer(t, at) for at in (self._button.presses() if self._button else ())]
        self._find_stuck_switches()
        for move, at in self._knob.events():
            self._touched_at = at
            if "knob" in self.stuck and self._demanding():  # a turn then counts as a press
                presses.append(self._answer(t, at))
            elif move is Move.UP:
                if self._down_at is not None and self._ends_break:
                    self._unit.command("resume")
                self._down_at = None
            elif self._open_menu:
                self._step_menu(Input(move, at))
            elif self._question and self._question_shows(at):
                self._question.send(move, 0)
                self._down_at, self._ends_break = at if move is Move.DOWN else None, False
            elif move is Move.DOWN:
                presses.append(self._answer(t, at))
                self._press(at)
            elif not self._alarm():
                self._turn(1 if move is Move.RIGHT else -1)
        now = self._clock()
        if self._down_at is not None and now - self._down_at >= LONG_PRESS_S:
            self._down_at = None
            if not self._demanding():
                first = "PAIR SENSOR" if self._readings.has_no_sensor else "MARK EVENT"
                self._open_menu = self._menu.open(first, break_advised=self._readings.break_advised)
                if self._questions.optional:
                    self._question = None
                self._menu_frame = next(self._open_menu)
        if now >= self._output_test_ends_at:
            self._output_test_ends_at = math.inf
            self._outputs.follow(self._readings.notices)
        if now - self._touched_at > IDLE_S:
            self._open_menu, self._page = None, 0
        self._step_menu(Input(None, now))
        self._step_question(now)
        return presses

    def test_outputs(self) -> None:
        """Turns the outputs on for a moment, unless that would startle someone who is driving."""
        if not self._readings.duty.moving:
            self._output_test_ends_at = self._clock() + TEST_S
            self._outputs.follow((), testing=True)

    def mark_edges(self) -> list[Edge]:
        return self._marks.edges() if self._marks else []

    def show(self, records: Sequence[Record], recording: bool, offload: OffloadStatus | None = None) -> None:
        """Brings the display and the buzzer up to date with new records."""
        readings = self._readings
        idle = not (self._open_menu or self._question) and self._clock() - self._touched_at > IDLE_S + 1
        if idle and not records and (recording, offload) == (readings.recording, self._offload):
            return
        readings.settings, readings.recording, self._offload = self._unit.settings, recording, offload
        for record in records:
            if isinstance(record, Vitals):
                readings.vitals = record
            elif isinstance(record, Duty):
                if record.moving and not readings.duty.moving:
                    self._open_menu = None  # a reaction test must not go on as the vehicle moves off
                readings.duty = record
            elif isinstance(record, Notices):
                self._announce(record.shown)
        self._display.show(self._frame())

    def forget(self) -> None:
        """Clears the alarms and values shown, as a new recording begins."""
        self._announce(())
        self._readings = screens.Readings(self._unit.settings)

    def settle(self) -> None:
        """Waits until the display and the buzzer have caught up, for runs faster than real time."""
        self._buzzer.settle()
        self._display.settle()

    def close(self, lines: screens.Lines = ("VIGIL STOPPED", "NOT WATCHING")) -> None:
        self._display.show(Frame(*lines))
        self._devices.close()

    def _find_stuck_switches(self) -> None:
        now, switches = self._clock(), {"knob": self._knob, "button": self._button}
        held = (name for name, switch in switches.items() if switch and switch.held)
        self._held_since = {name: self._held_since.get(name, now) for name in held}
        self.stuck = [name for name, since in self._held_since.items() if now - since >= STUCK_S]

    def _answer(self, t: float, at: float) -> Press:
        return Press(t, None if self._asked_at is None else round(at - self._asked_at, 3))

    def _demanding(self) -> bool:
        """Whether an alarm is waiting for a press."""
        return any(notice.sounding or notice.passed for notice in self._readings.notices)

    def _alarm(self) -> Notice | None:
        """The alarm that takes over the display, if any. A silenced advisory or fault only gets a page.

        Silenced advice to stop lasts until a rest, even overnight, so it gives way to a question or a stick.
        """
        for notice in self._readings.notices:
            gives_way = notice.kind is AlarmKind.FATIGUE and (self._question or self._offload)
            if notice.sounding or notice.passed or (notice.priority >= Priority.WARNING and not gives_way):
                return notice
        return None

    def _press(self, at: float) -> None:
        self._down_at, self._ends_break = at, False
        if self._alarm():
            return
        if self._offload:
            self._unit.answer_offload(copy=True)
        else:
            self._ends_break = self._readings.duty.mode is Mode.BREAK
        self._page = 0

    def _turn(self, step: int) -> None:
        if self._offload:
            self._unit.answer_offload(copy=False)
        else:
            self._page += step

    def _step_menu(self, given: Input) -> None:
        if self._open_menu:
            try:
                self._menu_frame = self._open_menu.send(given)
            except StopIteration:
                self._open_menu = None

    def _question_shows(self, now: float) -> bool:
        return now >= self._self_test_ends_at and not (self._open_menu or self._alarm())

    def _step_question(self, now: float) -> None:
        passed_s, self._stepped_at = now - self._stepped_at, now
        if self._question and self._question_shows(now):
            self._question.send(None, passed_s)
        dropped = self._questions.optional and self._readings.duty.moving
        if self._question and (self._question.over or dropped):
            self._question = None
        elif not (self._question or self._open_menu or self._demanding()):
            self._question = self._questions.next(now, self._readings.duty)

    def _frame(self) -> Frame:
        readings, now = self._readings, self._clock()
        if self._open_menu:
            return self._menu_frame
        if alarm := self._alarm():
            return Frame(
                *screens.alarm(alarm, readings.vitals, "TURN KNOB" if "knob" in self.stuck else "PRESS KNOB")
            )
        if now < self._self_test_ends_at:
            return Frame("VIGIL SELF-TEST", "#" * COLUMNS)
        if self._question:
            return self._question.frame
        if self._offload:
            return Frame(*screens.offload(self._offload))
        if readings.duty.break_left_s is not None:
            lines = screens.on_break(readings.duty)
        elif self._page:
            pages = screens.pages(readings)
            lines = pages[self._page % len(pages)]
        else:
            lines = screens.home(readings)
        return Frame(*lines, lit=readings.settings.panel.backlight or now - self._touched_at < IDLE_S)

    def _announce(self, notices: tuple[Notice, ...]) -> None:
        """Takes a new list of notices, and starts the tune of the first that sounds."""
        before = [
            (notice.kind, notice.tone, notice.reason) for notice in self._readings.notices if notice.tone
        ]
        after = [(notice.kind, notice.tone, notice.reason) for notice in notices if notice.tone]
        self._readings.notices = notices
        self._outputs.follow(notices)
        if before[:1] != after[:1]:
            volume = self._unit.settings.panel.check_volume
            self._buzzer.play(tones.tune_for(after[0][1], volume) if after else None)
        if not any(kind is AlarmKind.SLEEP for kind, *_ in after):
            self._asked_at = None
        elif self._asked_at is None:
            self._asked_at = self._clock()
        if self._demanding():
            self._open_menu = None
