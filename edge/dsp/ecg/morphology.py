"""Sorts a lead's beats into clusters by shape, and knows which cluster is the wearer's normal beat.

The method is Vigil's own. Its limits were chosen by judgement, with the MIT-BIH records in view.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from edge.dsp.ecg.lead import SHAPE_AFTER, SHAPE_BEFORE
from edge.dsp.ecg.scaling import clamp
from edge.signals import Samples

CLUSTERS = 8
SLIDE = 7  # samples by which a beat may be moved, either way, to fit a cluster
LENGTH = SHAPE_BEFORE + SHAPE_AFTER - 2 * SLIDE
SAME_CLUSTER = 0.85  # correlation
FOLLOW_RATE = 0.1  # a cluster's means span about ten beats
DOMINANCE_RATE = 0.03  # a new shape in an unchanged rhythm becomes the normal one in about 25 beats
# A beat with this correlation to the one before, after so long an interval, is part of a calm rhythm.
CALM_CORRELATION, CALM_RR_S = 0.8, 0.62

_WINDOWS = np.arange(2 * SLIDE + 1)[:, None] + np.arange(LENGTH)
_MEAN = np.full(SHAPE_BEFORE + SHAPE_AFTER, 1 / (SHAPE_BEFORE + SHAPE_AFTER))
_RAMP = np.linspace(-1, 1, LENGTH)
# Takes off the level and the slope, which are mostly wander, and tapers the ends.
_CENTRING = (np.eye(LENGTH) - 1 / LENGTH - np.outer(_RAMP, _RAMP) / _RAMP.dot(_RAMP)) * np.sqrt(
    np.hanning(LENGTH + 4)[2:-2]
)
_TINY = 1e-300


@dataclass(slots=True)
class Habits:
    """Running means of how the beats of one shape come and go. They say more than one beat can."""

    count: int = 0
    next_prematurity: float = 0.0  # a ventricular beat is followed by a pause, even in atrial fibrillation
    log_rr_s: float = 0.0
    rr_scatter: float = 0.15  # a ventricular focus fires at a fixed time after the beat before
    t_change: float = 0.0  # against that of normal beats
    confidence: float = 0.85

    def learn(self, rr_s: float, next_prematurity: float, t_change: float, confidence: float) -> None:
        self.count += 1
        rate = FOLLOW_RATE if self.count * FOLLOW_RATE >= 1 else 1 / (self.count + 1)
        change = math.log(rr_s) - self.log_rr_s
        if self.count == 1:
            self.log_rr_s += change
        else:
            self.log_rr_s += rate * change
            self.rr_scatter += rate * (clamp(abs(change), 0, 0.4) - self.rr_scatter)
        self.next_prematurity += rate * (next_prematurity - self.next_prematurity)
        self.t_change += rate * (t_change - self.t_change)
        self.confidence += rate * (confidence - self.confidence)


@dataclass(slots=True)
class Cluster:
    """Running means over the beats of one shape. Sizes and ratios are logarithms."""

    height: float = 0.0
    width: float = 0.0
    prematurity: float = 0.0
    count: int = 0
    share: float = 0.0  # of the recent beats
    dominance: float = 0.0  # that share, with early and wide beats counting less; the highest is the normal
    habits: Habits = field(default_factory=Habits)


@dataclass(slots=True)
class Morphology:
    """One beat's shape and size against the clusters. Sizes and their ratios are logarithms."""

    correlation: float  # with the normal beat
    nearest_correlation: float  # with the nearest cluster
    previous_correlation: float  # with the beat before
    height: float
    width: float  # the wave's size over its slope's
    relative_height: float  # against the normal beat, as is the next
    relative_width: float
    is_normal: bool  # it belongs to the normal cluster
    cluster_prematurity: float
    cluster_share: float
    cluster_correlation: float  # of its cluster with the normal one; the next three are against that too
    cluster_dominance: float
    cluster_relative_height: float  # steadier in noise than the beat's own
    cluster_relative_width: float
    habits: Habits  # its cluster's own, which later beats go on changing


class ShapeClusters:
    """The shapes that one lead's beats have lately had."""

    def __init__(self) -> None:
        self._shapes = np.zeros((CLUSTERS + 1, LENGTH))  # of unit length; the last row is the last beat
        self._clusters = [Cluster() for _ in range(CLUSTERS)]
        self._normal = 0

    def classify(self, shape: Samples, prematurity: float, rr_s: float | None) -> Morphology:
        """Measures a beat, and adds it to the cluster that it fits or to a new one."""
        windows = shape.take(_WINDOWS).dot(_CENTRING)
        fits = self._shapes.dot(windows.T)
        slot, slide = divmod(int(fits[:CLUSTERS].argmax()), len(windows))
        window = windows[slide]
        length = _length(window)
        nearest_correlation = correlation = clamp(fits.item(slot, slide) / length, -math.inf, 1.0)
        if slot != self._normal:
            correlation = _best_correlation(fits[self._normal], length)
        previous_correlation = _best_correlation(fits[-1], length)
        if nearest_correlation < SAME_CLUSTER:
            window, slot = windows[SLIDE], self._new_cluster()
            length = _length(window)
        height = math.log(_length(shape - shape.dot(_MEAN)))
        width = height - math.log(_length(shape[2:] - shape[:-2]))
        normal = self._clusters[self._normal]
        if normal.count:
            relative_height, relative_width = height - normal.height, width - normal.width
        else:
            correlation, relative_height, relative_width = 1.0, 0.0, 0.0
        cluster = self._learn(slot, window / length, height, width, prematurity)
        self._update_dominance(slot, calm=previous_correlation > CALM_CORRELATION and (rr_s or 0) > CALM_RR_S)
        return Morphology(
            correlation=correlation,
            nearest_correlation=nearest_correlation,
            previous_correlation=previous_correlation,
            height=height,
            width=width,
            relative_height=relative_height,
            relative_width=relative_width,
            is_normal=slot == self._normal,
            cluster_prematurity=cluster.prematurity,
            cluster_share=cluster.share,
            cluster_correlation=float(self._shapes[slot].dot(self._shapes[self._normal])),
            cluster_dominance=cluster.dominance / self._clusters[self._normal].dominance,
            cluster_relative_height=cluster.height - normal.height,
            cluster_relative_width=cluster.width - normal.width,
            habits=cluster.habits,
        )

    def _new_cluster(self) -> int:
        """Empties the rarest cluster, other than the normal one, and gives its slot."""
        others = (slot for slot in range(CLUSTERS) if slot != self._normal or not self._clusters[slot].count)
        slot = min(others, key=lambda slot: self._clusters[slot].share)
        self._clusters[slot] = Cluster()
        return slot

    def _learn(self, slot: int, unit: Samples, height: float, width: float, prematurity: float) -> Cluster:
        cluster = self._clusters[slot]
        cluster.count += 1
        rate = max(FOLLOW_RATE, 1 / cluster.count)
        shape = self._shapes[slot]
        shape += rate * (unit - shape)
        shape /= _length(shape)
        self._shapes[-1] = unit
        cluster.height += rate * (height - cluster.height)
        cluster.width += rate * (width - cluster.width)
        cluster.prematurity += rate * (prematurity - cluster.prematurity)
        return cluster

    def _update_dominance(self, slot: int, *, calm: bool) -> None:
        """Early or wide beats add little to their cluster's dominance, unless their rhythm is calm."""
        cluster, normal = self._clusters[slot], self._clusters[self._normal]
        penalty = 8 * max(cluster.prematurity - 0.03, 0) + 3 * (cluster.width - normal.width)
        weight = math.exp(-clamp(penalty, -0.4, 0 if calm else 2))
        for each in self._clusters:
            each.share *= 1 - DOMINANCE_RATE
            each.dominance *= 1 - DOMINANCE_RATE
        cluster.share += DOMINANCE_RATE
        cluster.dominance += DOMINANCE_RATE * weight
        if cluster.dominance > normal.dominance:
            self._normal = slot


def _best_correlation(fits: Samples, length: float) -> float:
    return clamp(fits.item(fits.argmax()) / length, -math.inf, 1.0)


def _length(vector: Samples) -> float:
    return math.sqrt(vector.dot(vector)) + _TINY
