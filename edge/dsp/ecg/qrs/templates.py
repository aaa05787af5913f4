"""The wearer's usual QRS shapes. They tell a beat from noise, and time it between samples.

The limits were chosen by judgement.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal.windows import tukey

from edge.dsp.ecg.scaling import clamp
from edge.dsp.streaming import History, Indices
from edge.signals import Samples

COUNT = 4  # the normal beat, two ectopic shapes, and one for noise to spoil
REACH = 18  # working-rate samples to each side of the peak
SLIDE = 9  # samples; lets an R-led beat match an S-led template
SAME_SHAPE = 0.85  # correlation
LEARNING_RATE = 0.1  # a template averages about ten beats
SHARE_RATE = 0.05  # its share is that of about twenty

_TAPER = tukey(2 * REACH + 3, 0.5)[1:-1]
_SPAN = np.arange(-REACH - SLIDE, REACH + SLIDE + 1)
_WINDOWS = np.arange(2 * SLIDE + 1)[:, None] + np.arange(2 * REACH + 1)
_TINY = 1e-300


class Match(NamedTuple):
    """How a candidate fits the template that is most like it."""

    slot: int
    correlation: float
    share: float  # of recent beats that had this shape
    commonest_correlation: float  # with the commonest shape
    windows: Samples  # the candidate at each slide
    slide: int
    fits: Samples  # to the template, at each slide


def slid_windows(band: History, peaks: Indices) -> Samples:
    """For each peak, a tapered window of the band at each slide."""
    return np.asarray(band.around(peaks, _SPAN).take(_WINDOWS, axis=1) * _TAPER)


class Templates:
    """Running means of the band-passed QRS. A new shape takes the place of the rarest."""

    def __init__(self) -> None:
        self._shapes = np.zeros((COUNT, 2 * REACH + 1))  # of unit length
        self._shares = [0.0] * COUNT
        self._commonest = 0

    def match(self, windows: Samples) -> Match:
        """The best fit of one candidate's `slid_windows`."""
        fits = self._shapes.dot(windows.T)
        slot, slide = divmod(int(fits.argmax()), len(windows))
        window, own = windows[slide], fits[slot]
        length = math.sqrt(window.dot(window)) + _TINY
        correlation = commonest_correlation = own.item(slide) / length
        if slot != self._commonest:
            commonest_correlation = fits.item(self._commonest, fits[self._commonest].argmax()) / length
        return Match(slot, correlation, self._shares[slot], commonest_correlation, windows, slide, own)

    def learn(self, match: Match) -> float:
        """Takes in a beat. Returns where its R peak lies, in samples from the candidate's peak."""
        slot = match.slot
        if match.correlation >= SAME_SHAPE and 0 < match.slide < 2 * SLIDE:
            window, template = match.windows[match.slide], self._shapes[slot]
            offset = match.slide - SLIDE + _vertex(match.fits, match.slide) + _vertex(template, REACH)
            shape = template + window * (LEARNING_RATE * match.correlation / match.fits.item(match.slide))
        else:
            shape = match.windows[SLIDE]
            offset = _vertex(shape, REACH)
            slot = self._shares.index(min(self._shares))
            self._shares[slot] = 0.0
        self._shapes[slot] = shape / (math.sqrt(shape.dot(shape)) + _TINY)
        self._shares = [share * (1 - SHARE_RATE) for share in self._shares]
        self._shares[slot] += SHARE_RATE
        self._commonest = self._shares.index(max(self._shares))
        return offset


def _vertex(values: Samples, index: int) -> float:
    """How far from `index` the parabola through its neighbours turns; at most one sample."""
    before, at, after = values[index - 1 : index + 2].tolist()
    bend = before - 2 * at + after
    return clamp((before - after) / (2 * bend), -1.0, 1.0) if bend else 0.0
