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
    "hypoxia": Scenario(
        "A pilot's oxygen supply fails, and is restored",
        Physiology(
            spo2=((25, 98), (75, 68), (85, 68), (105, 98)),
            heart_rate_bpm=((25, 76), (75, 98), (110, 80)),
            breaths_per_min=((25, 15), (75, 26), (110, 16)),
        ),
        seconds=130,
        speed=2,
        settings={"profile": "pilot"},
        script=((82, press),),
    ),
    "apnoea": Scenario(
        "A sleeper stops breathing, and the signal rises until they breathe again",
        Physiology(
            heart_rate_bpm=((0, 60), (85, 56), (92, 74)),
            breaths_per_min=((0, 13),),
            breath_depth=((48, 1), (50, 0), (88, 0), (90, 1.3), (110, 1)),
            sinus_arrhythmia=((48, 0.03), (50, 0), (88, 0), (90, 0.03)),
        ),
        seconds=115,
        speed=2,
        settings={"profile": "rest"},
        script=((104, press),),
    ),
    "radar": Scenario(
        "Nothing is worn: a radar alone reads a driver, who shifts in the seat",
        Physiology(heart_rate_bpm=((0, 71),), movement=((70, 0), (71, 1), (76, 1), (77, 0))),
        seconds=130,
        speed=3,
        settings={
            "ads1294r.enabled": False,
            "afe4490.enabled": False,
            "mcp3208.inputs": ("radar_i", "radar_q"),
        },
    ),
}
