"""What the heart stages hand to `state`. `reported_t` is the time of the last sample that was needed."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from edge.signals import Samples

SURE_CONFIDENCE = 0.9  # a "sure" beat has a higher `Qrs.confidence`; chosen by judgement


@dataclass(slots=True, eq=False)
class Qrs:
    """A detected beat."""

    t: float  # the R peak, between samples
    reported_t: float
    confidence: float = 1.0  # 0 to 1: how sure it is that this is a beat
    shape: Samples | None = None  # the conditioned wave around the peak, for labelling
    last_t_wave: Samples | None = None  # of the beat before, which is only now complete


class Verdict(NamedTuple):
    """What a beat detector made of one peak. The doubtful ones lower the lead's quality."""

    known_at: int  # the last working-rate sample that was needed
    probability: float
    beat_height: float  # of recent beats, in the lead's unit; 0 before the first
    qrs: Qrs | None


class EcgCondition(Enum):
    """The state of a lead's signal."""

    GOOD = auto()  # beats can be trusted; a clean lead with no beats is GOOD too
    NOISY = auto()
    SATURATED = auto()
    FLAT = auto()  # one value, without even noise: not a live lead
    MISSING = auto()
    OFF_BODY = auto()  # new hum or wild swings in place of the beats


LIVE = (EcgCondition.GOOD, EcgCondition.NOISY)


class Interference(Enum):
    """What a lead shows that no heart makes."""

    NONE = auto()
    POSSIBLE = auto()  # mostly a tone or slow swings, though nothing says that they are new
    WANDER = auto()  # the baseline moves far but slowly, as on a body that slumps
    NEW = auto()  # hum or jolts far beyond those that came with the beats


@dataclass(slots=True, eq=False)
class EcgQuality:
    """The verdict on the last few seconds of a lead, given at every multiple of half a second."""

    reported_t: float
    quality: float  # 0 to 1
    condition: EcgCondition
    wave: Samples  # the last three seconds, conditioned
    interference: Interference = Interference.NONE
    usual_height: float = 0.0  # of the beats while the lead was good, in its unit; 0 until it has been
