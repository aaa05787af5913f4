"""Measures of the last two minutes of heartbeats that change as someone falls asleep.

The brief surges of an awake heart die away, the rate slows a little, and the ripple that breathing leaves
in the intervals grows regular. Intervals are taken as logarithms, so each measure suits any usual rate.
The measures are our own, chosen on two thirds of the people in the sleep recordings.
"""

import math
from bisect import bisect_right
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge.dsp.hrv.moments import deviation, mean
from edge.signals import Samples

WINDOW_S = 120
GRID_HZ = 2
GRID_AGES_S = np.arange(WINDOW_S * GRID_HZ)[::-1] / GRID_HZ  # of each point, the newest last
LAG_S = 1  # the newest beat's label is not known yet
LARGEST_JUMP = 0.22  # in log RR, from the median of the last five; beyond it a beat was missed or added
FRESH_S, LEAST_FRESH_S = 40, 24  # so much of the latest stretch must be made of usable intervals
SHORTEST_SPAN_S = 20  # of the even grid
BREATH_LAGS = slice(5, 13)  # grid steps: breaths of 2.5 to 6 s
FEWEST_BREATHS, USUAL_BREATH_STEPS = 3, 8  # with fewer breaths to measure, a length of 4 s is assumed
# Kernels of moving averages, on the grid. Each is symmetric, so correlating is convolving.
SURGE_SMOOTHING = np.full(8, 1 / 8)  # about one breath
BREATH_TREND = np.hanning(15)[1:-1] / np.hanning(15).sum()  # passes what is slower than breathing
RIPPLE_SMOOTHING = np.array([0.25, 0.5, 0.25])
DEPTH_SMOOTHING = np.full(13, 1 / 13)  # gives the ripple's depth
# Added before a logarithm is taken, so that a sensor's rounding is not read as a change.
LEAST_SURGE, LEAST_SWING = 0.01, 0.002


class SleepSigns(NamedTuple):
    """The signs of sleep at one moment. All but the two regularities are logarithms."""

    mean_interval: float  # over 60 s
    long_interval: float  # the 90th percentile over 120 s
    shortest_in_60_s: float  # after smoothing over a breath
    shortest_in_120_s: float
    surge_depth: float  # the median less the shortest, over 120 s
    beat_step: float  # the mean change from one interval to the next, over 60 s
    surge_over_step: float  # the depth of the last minute's surges against that change
    ripple_share: float  # the breathing ripple against slower swings, over 60 s
    ripple_regularity: float  # its autocorrelation one breath later
    breath_regularity: float  # the same over 90 s, with the depth of each breath taken out
    breath_length: float  # the median period of the ripple


class SignFinder:
    """Keeps the recent normal intervals, and measures them on request."""

    def __init__(self) -> None:
        self._last_five: deque[float] = deque(maxlen=5)
        self._times: deque[float] = deque(maxlen=4 * WINDOW_S)
        self._log_rr: deque[float] = deque(maxlen=4 * WINDOW_S)

    def add(self, t: float, rr_ms: float) -> None:
        value = math.log(rr_ms)
        before = sorted(self._last_five) or [value]
        self._last_five.append(value)
        if abs(value - before[len(before) // 2]) < LARGEST_JUMP and (not self._times or t > self._times[-1]):
            self._times.append(t)
            self._log_rr.append(value)

    def measure(self, t: float) -> SleepSigns | None:
        """The signs at `t`, or None where too few of the latest intervals are usable."""
        while self._times and self._times[0] < t - WINDOW_S:
            self._times.popleft()
            self._log_rr.popleft()
        times, log_rr = np.fromiter(self._times, float), np.fromiter(self._log_rr, float)
        if np.exp(log_rr[bisect_right(self._times, t - FRESH_S) :]).sum() < 1000 * LEAST_FRESH_S:
            return None
        steps = int(GRID_HZ * max(t - LAG_S - self._times[0], SHORTEST_SPAN_S))
        even = np.interp(t - LAG_S - GRID_AGES_S[-steps:], times, log_rr)
        smooth = np.correlate(even, SURGE_SMOOTHING, "valid")
        ripple = _last(even[4:-3] - smooth, 60)
        ordered = np.sort(even)
        median, shortest_60, shortest_120 = ordered[steps // 2], _last(smooth, 60).min(), smooth.min()
        minute = log_rr[bisect_right(self._times, t - 60) :]
        beat_step = math.log(mean(np.abs(minute[1:] - minute[:-1])) + LEAST_SWING)
        slow_swing = deviation(_last(smooth, 60))
        breath_regularity, breath_length = _breaths(even)
        return SleepSigns(
            mean_interval=mean(_last(even, 60)),
            long_interval=ordered[9 * steps // 10],
            shortest_in_60_s=shortest_60,
            shortest_in_120_s=shortest_120,
            surge_depth=math.log(max(median - shortest_120, 0) + LEAST_SURGE),
            beat_step=beat_step,
            surge_over_step=math.log(max(median - shortest_60, 0) + LEAST_SURGE) - beat_step,
            ripple_share=math.log((deviation(ripple) + LEAST_SWING) / (slow_swing + LEAST_SWING)),
            ripple_regularity=_regularity(ripple),
            breath_regularity=breath_regularity,
            breath_length=breath_length,
        )


def _last(series: Samples, seconds: int) -> Samples:
    return series[-GRID_HZ * seconds :]


def _regularity(ripple: Samples) -> float:
    """The highest autocorrelation at a lag of one breath."""
    padded = np.concatenate((ripple, np.zeros(BREATH_LAGS.stop)))
    by_lag: list[float] = np.correlate(padded, ripple, "valid").tolist()
    return max(by_lag[BREATH_LAGS]) / (by_lag[0] + 1e-12)


def _breaths(even: Samples) -> tuple[float, float]:
    """The regularity and the length of the breaths that show in evenly spaced intervals."""
    edge = len(BREATH_TREND) // 2
    ripple = even[edge:-edge] - np.correlate(even, BREATH_TREND, "valid")
    ripple = _last(np.correlate(ripple, RIPPLE_SMOOTHING, "same"), 90)
    levelled = ripple / (np.correlate(np.abs(ripple), DEPTH_SMOOTHING, "same") + 1e-4)
    below = ripple < 0
    rises = (below[:-1] > below[1:]).nonzero()[0].tolist()
    values = ripple.tolist()
    crossings = [at + values[at] / (values[at] - values[at + 1]) for at in rises]  # of zero, in grid steps
    lengths = sorted(later - earlier for earlier, later in pairwise(crossings))
    steps = lengths[len(lengths) // 2] if len(lengths) >= FEWEST_BREATHS else USUAL_BREATH_STEPS
    return _regularity(levelled), math.log(steps / GRID_HZ)
