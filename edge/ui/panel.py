"""The front panel: records in; display, buzzer and the wearer's presses out."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from edge.config import PanelSettings
from edge.errors import VigilError
from edge.records import Notice, Notices, Record, Vitals
from edge.signals import Control, Press
from edge.ui import screens
from edge.ui.buzzer import Buzzer
from edge.ui.knob import Knob, Move
from edge.ui.lcd import Display, Frame
from edge.ui.tones import ALARM_TUNES


@dataclass(frozen=True)
class PanelWiring:
    """What lies below the panel's drivers: the board's own buses, or emulators."""

    pins: Any  # a gpiozero pin factory
    open_i2c: Callable[[int], Any]
    clock: Callable[[], float] = time.monotonic


@contextmanager
def claim_pins(wiring: PanelWiring, settings: PanelSettings) -> Iterator[tuple[Buzzer, Knob]]:
    with ExitStack() as opened:
        try:
            buzzer = opened.enter_context(closing(Buzzer(wiring.pins, settings)))
            knob = opened.enter_context(closing(Knob(wiring.pins, settings, wiring.clock)))
        except Exception as error:  # each of gpiozero's back ends has its own error types
            raise VigilError(
                f"the buzzer's or the knob's GPIO cannot be had ({error}); is the service running?"
            ) from None
        yield buzzer, knob


class Panel:
    def __init__(self, wiring: PanelWiring, settings: PanelSettings) -> None:
        self._settings = settings
        self._vitals = Vitals(0)
        self._notices: tuple[Notice, ...] = ()
        self._page = 0
        with ExitStack() as opened:
            self._buzzer, self._knob = opened.enter_context(claim_pins(wiring, settings))
            self._display = Display(wiring.open_i2c, settings)
            opened.callback(self._display.close)
            self._devices = opened.pop_all()

    def controls(self, t: float) -> list[Control]:
        """Acts on the knob, and gives what the pipeline must know of it."""
        controls: list[Control] = []
        for move, _ in self._knob.events():
            if move is Move.DOWN:
                controls.append(Press(t))
            elif move is not Move.UP:
                self._page = 1 - self._page
        return controls

    def show(self, records: Iterable[Record], recording: bool) -> None:
        for record in records:
            if isinstance(record, Vitals):
                self._vitals = record
            elif isinstance(record, Notices):
                self._announce(record.shown)
        if self._notices:
            lines = screens.alarm(self._notices[0], self._vitals)
        else:
            lines = screens.rhythm(self._vitals) if self._page else screens.home(self._vitals, recording)
        self._display.show(Frame(*lines, lit=self._settings.backlight or bool(self._notices)))

    def settle(self) -> None:
        """Waits until the display and the buzzer have caught up, for runs faster than real time."""
        self._buzzer.settle()
        self._display.settle()

    def close(self) -> None:
        self._display.show(Frame("VIGIL STOPPED", "NOT WATCHING"))
        self._devices.close()

    def _announce(self, notices: tuple[Notice, ...]) -> None:
        before, after = ({(n.kind, n.priority) for n in ns if n.sounding} for ns in (self._notices, notices))
        self._notices = notices
        if before != after:
            self._buzzer.play(ALARM_TUNES[notices[0].priority] if after else None)
