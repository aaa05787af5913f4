"""Stories for the demo: a modelled person, and what happens to them and to the sensors."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from edge.config import Settings
from edge.sim.board import EmulatedBoard
from edge.sim.front_panel import EmulatedPanel
from edge.sim.person import Person, Physiology

Action = Callable[[EmulatedBoard, EmulatedPanel], None]
ECG_ONLY = {"ads1294r.rate_hz": 500, "ads1294r.leads": 1, "afe4490.enabled": False, "mcp3208.enabled": False}


def press(_board: EmulatedBoard, face: EmulatedPanel) -> None:
    face.press()


def loosen(board: EmulatedBoard, _face: EmulatedPanel) -> None:
    board.ads1294r.detach("IN2N", "IN3N", "IN4N")


def refit(board: EmulatedBoard, _face: EmulatedPanel) -> None:
    board.ads1294r.detach()


def usual(bpm: float) -> dict[str, float]:
    """The stored baseline of a modelled person at this rate."""
    rr = math.log(60_000 / bpm)
    return {
        "rr": rr,
        "rr_long": rr,
        "slow": rr + 0.035,
        "slow_now": rr + 0.035,
        "step": -3.5,
        "breath": math.log(4),
    }


@dataclass(frozen=True)
class Scenario:
    story: str
    physiology: Physiology
    seconds: float
    speed: float = 1
    settings: Mapping[str, object] = field(default_factory=dict)
    script: tuple[tuple[float, Action], ...] = ()
    baseline: dict[str, float] | None = None  # as if this person had worn the unit before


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
            heart_rate_bpm=((0, 73), (25, 72), (45, 59), (94, 57), (98, 84), (125, 76)),
            breaths_per_min=((0, 16), (25, 15), (45, 11), (94, 11), (98, 18)),
        ),
        seconds=120,
        speed=2,
        script=((96, press),),
        baseline=usual(72),
    ),
    "fatigue": Scenario(
        "A driver's heart rate stays raised, and a break is advised",
        Physiology(heart_rate_bpm=((20, 72), (60, 112)), sinus_arrhythmia=((20, 0.03), (60, 0.01))),
        seconds=200,
        speed=4,
        settings=ECG_ONLY,
        script=((150, press),),
        baseline=usual(72),
    ),
    "athlete": Scenario(
        "An athlete at 48 bpm is awake, though the fixed rule's z says sleep",
        Physiology(heart_rate_bpm=((0, 48),), sinus_arrhythmia=((0, 0.06),), breaths_per_min=((0, 11),)),
        seconds=360,
        speed=6,
        settings=ECG_ONLY,
        script=((40, press),),
    ),
    "lead-off": Scenario(
        "The electrodes come loose, and are put back",
        Physiology(),
        seconds=70,
        speed=1.5,
        script=((25, loosen), (34, press), (50, refit)),
        baseline=usual(72),
    ),
    "g-load": Scenario(
        "A pilot bears one hard turn well; in the second, the forehead pulse collapses",
        Physiology(
            heart_rate_bpm=(
                (25, 88),
                (33, 140),
                (45, 140),
                (55, 95),
                (75, 95),
                (83, 165),
                (92, 165),
                (105, 100),
            ),
            sinus_arrhythmia=((25, 0.03), (33, 0.005)),
            perfusion=(
                (25, 2),
                (33, 1.3),
                (45, 1.3),
                (55, 2),
                (78, 2),
                (84, 1.3),
                (85, 0.2),
                (93, 0.2),
                (97, 2),
            ),
        ),
        seconds=115,
        speed=2,
        settings={"profile": "pilot"},
        script=((106, press),),
    ),
    "fibrillation": Scenario(
        "Extra beats turn into ventricular tachycardia, and then fibrillation",
        Physiology(
            heart_rate_bpm=((44, 78), (45, 190)),
            ectopic_share=((15, 0), (16, 0.45), (43, 0.45), (44, 0)),
            ventricular_tachycardia=((45, 58),),
            fibrillation=((58, 1e9),),
        ),
        seconds=85,
        speed=1.5,
    ),
    "stress": Scenario(
        "Under stress the heart speeds up and stops following the breath",
        Physiology(
            heart_rate_bpm=((30, 70), (60, 93)),
            sinus_arrhythmia=((30, 0.04), (60, 0.002)),
            breaths_per_min=((30, 15), (60, 23)),
        ),
        seconds=330,
        speed=6,
        settings=ECG_ONLY,
        baseline=usual(70),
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
