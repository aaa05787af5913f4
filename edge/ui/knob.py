"""The knob. Its callbacks only note what happened, since a slow one loses steps."""

from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

from gpiozero import Button, RotaryEncoder

from edge.config import PanelSettings

BOUNCE_S = 0.02


class Move(Enum):
    LEFT = auto()
    RIGHT = auto()
    DOWN = auto()
    UP = auto()


class KnobEvent(NamedTuple):
    move: Move
    at: float  # on the panel's clock


class Knob:
    def __init__(self, pins: Any, settings: PanelSettings, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._events: deque[KnobEvent] = deque(maxlen=256)
        self._encoder = RotaryEncoder(settings.knob_a_pin, settings.knob_b_pin, max_steps=0, pin_factory=pins)
        self._switch = Button(settings.knob_switch_pin, bounce_time=BOUNCE_S, pin_factory=pins)
        self._encoder.when_rotated_clockwise = lambda: self._note(Move.RIGHT)
        self._encoder.when_rotated_counter_clockwise = lambda: self._note(Move.LEFT)
        self._switch.when_pressed = lambda: self._note(Move.DOWN)
        self._switch.when_released = lambda: self._note(Move.UP)

    @property
    def held(self) -> bool:
        return bool(self._switch.is_pressed)

    def events(self) -> list[KnobEvent]:
        return [self._events.popleft() for _ in range(len(self._events))]

    def close(self) -> None:
        self._encoder.close()
        self._switch.close()

    def _note(self, move: Move) -> None:
        self._events.append(KnobEvent(move, self._clock()))
