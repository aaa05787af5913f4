"""Stories for the demo: a modelled person, and what happens to them and to the sensors."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from edge.config import Settings
from edge.sim.board import EmulatedBoard
from edge.sim.front_panel import EmulatedPanel
from edge.sim.person import Person, Physiology

Action = Callable[[EmulatedBoard, EmulatedPanel], None]


def press(_board: EmulatedBoard, face: EmulatedPanel) -> None:
    face.press()


@dataclass(frozen=True)
class Scenario:
    story: str
    physiology: Physiology
    seconds: float
    speed: float = 1
    settings: Mapping[str, object] = field(default_factory=dict)
    script: tuple[tuple[float, Action], ...] = ()


class Performance:
    """One run of a scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self._person = Person(scenario.physiology)
        self._script = deque(scenario.script)
        self._board: EmulatedBoard | None = None

    def board(self, settings: Settings) -> EmulatedBoard:
        self._board = self._board or EmulatedBoard(self._person, settings)
        return self._board

    def play(self, t: float, face: EmulatedPanel) -> None:
        while self._board and self._script and self._script[0][0] <= t:
            self._script.popleft()[1](self._board, face)


SCENARIOS = {
    "drowsy": Scenario(
        "A driver is awake, grows drowsy and is woken",
        Physiology(
            heart_rate_bpm=((0, 74), (35, 72), (60, 55), (92, 53), (98, 84), (130, 76)),
            breaths_per_min=((0, 16), (35, 16), (60, 11), (92, 11), (98, 18)),
        ),
        seconds=130,
        speed=2,
        script=((98, press),),
    ),
}
