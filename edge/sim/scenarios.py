"""Stories for the demo: a modelled person, and what they do."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edge.sim.person import Physiology


@dataclass(frozen=True)
class Scenario:
    story: str
    physiology: Physiology
    seconds: float
    speed: float = 1
    settings: Mapping[str, object] = field(default_factory=dict)
    presses_t: tuple[float, ...] = ()


SCENARIOS = {
    "drowsy": Scenario(
        "A driver is awake, grows drowsy and is woken",
        Physiology(
            heart_rate_bpm=((0, 74), (35, 72), (60, 55), (92, 53), (98, 84), (130, 76)),
            breaths_per_min=((0, 16), (35, 16), (60, 11), (92, 11), (98, 18)),
        ),
        seconds=130,
        speed=2,
        presses_t=(98,),
    ),
}
