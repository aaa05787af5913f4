"""Labels each beat N, S, V or Q, once the interval after it is known.

The scorer is fitted by training/fit_labels.py. Run it again after any change to its features.
"""

import math
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.dsp.ecg.beat_shapes import BeatShapes, Look
from edge.dsp.ecg.measurements import Qrs
from edge.dsp.named_model import read_model
from edge.records import Label
from edge.signals import Samples

MODEL_FILE = Path(__file__).with_name("label_model.json")
LEARNING_BEATS = 4
EARLY = 0.18  # the logarithm of the normal interval over this one: about 17 % short
LATE = 0.55  # so late that a beat was probably missed
FULL_PAUSE = 0.06  # the intervals around a ventricular beat add up to two normal ones, within this share
RESTLESS = 0.06  # mean earliness or lateness of the other beats, beyond which a full pause comes by chance
DOUBTFUL = 0.7  # the detector's confidence
STRANGE = 0.6  # correlation with the normal beat


@dataclass(slots=True)
class Seen:
    """A beat as it is first known. Its label comes with the next one."""

    qrs: Qrs
    rr_s: float | None
    normal_rr_s: float
    look: Look | None  # None for a beat that came with no waveform
    t_change: float | None = None  # from the normal T wave; a logarithm
    label: Label = Label.UNKNOWN
    settled: bool = False

    def earliness(self, rr_s: float | None) -> float:
        return 0.0 if rr_s is None else min(max(math.log(self.normal_rr_s / rr_s), -1), 1)


class BeatSigns(NamedTuple):
    """What the scorer is told of a beat, each scaled to a spread of about 1."""

    likeness: float
    own_likeness: float
    last_likeness: float
    family_likeness: float
    lead_steadiness: float
    likeness_before: float
    width: float
    wider: float
    taller: float
    height_change: float
    family_early: float
    family_share: float
    family_claim: float
    early: float
    next_early: float
    early_before: float
    pause_error: float
    scatter: float
    early_for_scatter: float
    family_early_for_scatter: float
    pause_for_scatter: float
    only_wider: float
    unlikeness: float
    usual_likeness: float
    t_change: float
    usual_t_change: float
    confidence: float
    family_wider: float
    family_taller: float
    wider_before: float
    confidence_before: float
    lead_doubt: float
    width_scatter: float
    wider_for_scatter: float


class BeatLabeller:
    """Learns one source's normal beat and interval, and labels each beat against them."""

    def __init__(self) -> None:
        self._scorer = read_model(MODEL_FILE, BeatSigns._fields)
        self._shapes = BeatShapes()
        self._doubt = 0.02  # the detector's, of recent beats: a measure of noise
        self._width_scatter = 0.05  # of beats of the normal shape
        self._normal_rr_s: deque[float] = deque(maxlen=7)
        self._count = 0
        self._scatter = 0.1  # of normal intervals
        self._likeness = 0.95  # of beats that come on time, to their family
        self._unrest = 0.0  # of intervals, apart from those around a ventricular beat
        self._in_pause = False
        self._t_wave: Samples | float = 0.0
        self._t_change = -2.0
        self._usual_likeness = 1.0
        self._settled: Seen | None = None
        self._last_is_normal = True

    def see(self, qrs: Qrs, rr_s: float | None) -> Seen:
        known = self._normal_rr_s
        seen = Seen(qrs, rr_s, sorted(known)[len(known) // 2] if known else rr_s or 0.8, None)
        earliness = seen.earliness(rr_s)
        if qrs.shape is not None:
            seen.look = self._shapes.look(qrs.shape, earliness, rr_s)
            self._doubt += 0.15 * (1 - qrs.confidence - self._doubt)
            if seen.look.is_normal:
                self._width_scatter += 0.1 * (min(abs(seen.look.relative_width), 0.4) - self._width_scatter)
            if abs(earliness) < EARLY:
                self._usual_likeness += 0.05 * (_spread(seen.look.likeness) - self._usual_likeness)
                self._likeness += 0.1 * (seen.look.own_likeness - self._likeness)
        is_normal = seen.look is None or seen.look.is_normal
        if rr_s is not None and is_normal and self._last_is_normal:
            known.append(rr_s)
            self._scatter += 0.1 * (min(abs(earliness), 0.3) - self._scatter)
        self._last_is_normal = is_normal
        self._count += 1
        return seen

    def see_t_wave(self, seen: Seen, wave: Samples | None) -> None:
        if wave is None or seen.look is None:
            return
        difference = (wave - self._t_wave) / math.exp(seen.look.height - seen.look.relative_height)
        seen.t_change = math.log(math.sqrt(difference.dot(difference)) + 0.02)
        if seen.look.is_normal and abs(seen.earliness(seen.rr_s)) < EARLY:
            self._t_wave = self._t_wave + 0.15 * (wave - self._t_wave)
            self._t_change += 0.1 * (seen.t_change - self._t_change)

    def settle(self, seen: Seen, next_rr_s: float | None) -> None:
        if self._count > LEARNING_BEATS:
            seen.label = (
                self._by_shape(seen, seen.look, next_rr_s)
                if seen.look
                else self._by_intervals(seen, next_rr_s)
            )
        self._settled, seen.settled = seen, True

    def features(self, seen: Seen, look: Look, next_rr_s: float | None) -> BeatSigns:
        before = self._settled or seen
        early, next_early = seen.earliness(seen.rr_s), seen.earliness(next_rr_s)
        return BeatSigns(
            likeness=_spread(look.likeness),
            own_likeness=_spread(look.own_likeness),
            last_likeness=_spread(look.last_likeness),
            family_likeness=_spread(look.family_likeness),
            lead_steadiness=_spread(self._likeness),
            likeness_before=_spread((before.look or look).likeness),
            width=look.width * 2,
            wider=min(max(look.relative_width, -1), 1) * 3,
            taller=min(max(look.relative_height, -1.5), 1.5) * 2,
            height_change=min(abs(look.relative_height), 1.5) * 2,
            family_early=look.family_earliness * 4,
            family_share=math.sqrt(look.family_share),
            family_claim=math.sqrt(look.family_claim) * 2,
            early=early * 3,
            next_early=next_early * 3,
            early_before=before.earliness(before.rr_s) * 3,
            pause_error=min(abs(math.exp(-early) + math.exp(-next_early) - 2), 1) * 2,
            scatter=self._scatter * 8,
            early_for_scatter=min(max(early, 0) / (self._scatter + 0.04), 4),
            family_early_for_scatter=min(max(look.family_earliness, 0) / (self._scatter + 0.04), 4),
            pause_for_scatter=min(max(-next_early, 0) / (self._scatter + 0.04), 3),
            only_wider=min(max(look.relative_width, 0), 0.6) * 4,
            unlikeness=min(_spread(look.likeness), 0.3),
            usual_likeness=self._usual_likeness,
            t_change=min(self._t_change if seen.t_change is None else seen.t_change, 2) + 1,
            usual_t_change=min(self._t_change, 2) + 2,
            confidence=seen.qrs.confidence * 4 - 3,
            family_wider=min(max(look.family_width, -1), 1) * 3,
            family_taller=min(max(look.family_height, -1.5), 1.5) * 2,
            wider_before=min(max((before.look or look).relative_width, -1), 1) * 3,
            confidence_before=before.qrs.confidence * 4 - 3,
            lead_doubt=math.log(self._doubt + 0.01) + 3,
            width_scatter=self._width_scatter * 8,
            wider_for_scatter=min(max(look.relative_width / (self._width_scatter + 0.04), -3), 6) / 2,
        )

    def _log_odds(self, signs: BeatSigns) -> float:
        return float(self._scorer.log_odds(np.array(signs)).item())

    def _by_intervals(self, seen: Seen, next_rr_s: float | None) -> Label:
        """A full pause marks a ventricular beat only in a steady rhythm: not in atrial fibrillation."""
        label = _by_timing(seen, next_rr_s)
        if label is not Label.VENTRICULAR and not self._in_pause:
            self._unrest += 0.06 * (min(abs(seen.earliness(seen.rr_s)), EARLY) - self._unrest)
        self._in_pause = label is Label.VENTRICULAR
        return Label.UNKNOWN if self._in_pause and self._unrest > RESTLESS else label

    def _by_shape(self, seen: Seen, look: Look, next_rr_s: float | None) -> Label:
        early = seen.earliness(seen.rr_s) > max(EARLY, 2 * self._scatter)
        if not has_normal_shape(look) and self._log_odds(self.features(seen, look, next_rr_s)) > 0:
            return Label.VENTRICULAR
        if seen.qrs.confidence < DOUBTFUL or (look.likeness < STRANGE and look.family_share < 0.05):
            return Label.UNKNOWN
        return Label.SUPRAVENTRICULAR if early else Label.NORMAL


def has_normal_shape(look: Look) -> bool:
    """Such a beat came down the usual path, however early it is."""
    return look.likeness > 0.97 and abs(look.relative_height) < 0.2 and abs(look.relative_width) < 0.1


def _by_timing(seen: Seen, next_rr_s: float | None) -> Label:
    early = seen.earliness(seen.rr_s)
    if seen.rr_s is None or early < -LATE:
        return Label.UNKNOWN
    if early < EARLY or next_rr_s is None:
        return Label.NORMAL
    if abs((seen.rr_s + next_rr_s) / seen.normal_rr_s / 2 - 1) < FULL_PAUSE:
        return Label.VENTRICULAR
    if next_rr_s >= 0.95 * seen.normal_rr_s:
        return Label.SUPRAVENTRICULAR
    # Two short intervals that make one normal one hold a false beat; otherwise the heart has sped up.
    return Label.UNKNOWN if seen.rr_s + next_rr_s < 1.2 * seen.normal_rr_s else Label.NORMAL


def _spread(correlation: float) -> float:
    return -math.log(1.01 - correlation) / 2 - 1
