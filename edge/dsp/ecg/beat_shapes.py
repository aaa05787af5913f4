"""Sorts a lead's beats into families by shape, and knows which family is the wearer's normal beat."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.dsp.ecg.lead import SHAPE_AFTER, SHAPE_BEFORE
from edge.signals import Samples

FAMILIES = 8
SLIDE = 7  # samples
LENGTH = SHAPE_BEFORE + SHAPE_AFTER - 2 * SLIDE
SAME_FAMILY = 0.85  # correlation
FOLLOW_RATE = 0.1
CLAIM_RATE = 0.03  # a new shape in an unchanged rhythm becomes the normal one in about 25 beats
CALM_RR_S = 0.62
_WINDOWS = np.arange(2 * SLIDE + 1)[:, None] + np.arange(LENGTH)
_RAMP = np.linspace(-1, 1, LENGTH)
# Takes off the level and the slope, which are mostly wander, and tapers the ends.
_CENTRING = (np.eye(LENGTH) - 1 / LENGTH - np.outer(_RAMP, _RAMP) / _RAMP.dot(_RAMP)) * np.sqrt(
    np.hanning(LENGTH + 4)[2:-2]
)
_TINY = 1e-300


@dataclass(slots=True)
class Family:
    """Running means. Sizes and ratios are logarithms."""

    height: float = 0.0
    width: float = 0.0
    earliness: float = 0.0  # of its beats, against the normal interval
    count: int = 0
    share: float = 0.0
    claim: float = 0.0  # to be the normal beat


class Look(NamedTuple):
    """One beat against the families."""

    likeness: float  # correlation with the normal beat
    own_likeness: float  # with the nearest family
    last_likeness: float  # with the beat before
    height: float
    width: float
    relative_height: float
    relative_width: float
    family_earliness: float
    family_share: float
    family_likeness: float
    family_claim: float  # against the normal family's
    is_normal: bool
    family_height: float  # these two are relative, and steadier in noise than the beat's own
    family_width: float


class BeatShapes:
    def __init__(self) -> None:
        self._shapes = np.zeros((FAMILIES + 1, LENGTH))  # of unit length; the last row is the last beat
        self._families = [Family() for _ in range(FAMILIES)]
        self._normal = 0

    def look(self, shape: Samples, earliness: float, rr_s: float | None) -> Look:
        windows = shape[_WINDOWS].dot(_CENTRING)
        fits = self._shapes.dot(windows.T)
        slot, slide = divmod(int(fits[:FAMILIES].argmax()), len(windows))
        window = windows[slide]
        length = math.sqrt(window.dot(window)) + _TINY
        likenesses = [min(fit / length, 1.0) for fit in fits.max(axis=1).tolist()]
        if likenesses[slot] < SAME_FAMILY:
            window, known = windows[SLIDE], likenesses[slot]
            length = math.sqrt(window.dot(window)) + _TINY
            slot = self._vacate()
        else:
            known = likenesses[slot]
        centred, steps = shape - shape.sum() / len(shape), shape[2:] - shape[:-2]
        height = math.log(math.sqrt(centred.dot(centred)) + _TINY)
        width = height - math.log(math.sqrt(steps.dot(steps)) + _TINY)
        usual = self._families[self._normal]
        first = not usual.count
        relative = (0.0, 0.0) if first else (height - usual.height, width - usual.width)
        likeness = 1.0 if first else likenesses[self._normal]
        family = self._learn(slot, window / length, height, width, earliness)
        self._weigh_claim(slot, likenesses[-1] > 0.8 and (rr_s or 0) > CALM_RR_S)
        family_likeness = float(self._shapes[slot].dot(self._shapes[self._normal]))
        return Look(
            likeness, known, likenesses[-1], height, width, *relative,
            family.earliness, family.share, family_likeness,
            family.claim / self._families[self._normal].claim, slot == self._normal,
            family.height - usual.height, family.width - usual.width,
        )  # fmt: skip

    def _vacate(self) -> int:
        others = (slot for slot in range(FAMILIES) if slot != self._normal or not self._families[slot].count)
        slot = min(others, key=lambda slot: self._families[slot].share)
        self._families[slot] = Family()
        return slot

    def _learn(self, slot: int, unit: Samples, height: float, width: float, earliness: float) -> Family:
        family = self._families[slot]
        family.count += 1
        rate = max(FOLLOW_RATE, 1 / family.count)
        shape = self._shapes[slot] * (1 - rate) + rate * unit
        self._shapes[slot], self._shapes[-1] = shape / (math.sqrt(shape.dot(shape)) + _TINY), unit
        family.height += rate * (height - family.height)
        family.width += rate * (width - family.width)
        family.earliness += rate * (earliness - family.earliness)
        return family

    def _weigh_claim(self, slot: int, calm: bool) -> None:
        """Early or wide beats make little claim, unless they follow each other at a calm pace."""
        family, usual = self._families[slot], self._families[self._normal]
        doubt = 8 * max(family.earliness - 0.03, 0) + 3 * (family.width - usual.width)
        claim = max(math.exp(-min(max(doubt, -0.4), 2)), calm)
        for each in self._families:
            each.share *= 1 - CLAIM_RATE
            each.claim *= 1 - CLAIM_RATE
        family.share += CLAIM_RATE
        family.claim += CLAIM_RATE * claim
        if family.claim > usual.claim:
            self._normal = slot
