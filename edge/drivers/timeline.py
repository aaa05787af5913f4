"""Puts a sensor's samples on the unit's time line, whatever the error of the sensor's own clock."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.signals import Samples

Indices = NDArray[np.int64]

RATE_DOUBT = 0.025  # share of the nominal rate, before it is measured: half a cold Polar H10's tolerance
RATE_WANDER = 3e-6  # share, over a second: an oscillator that warms up
RATE_SHIFT = 0.001  # share: the doubt that is added when a clock keeps straying to one side
STRIKES = 3
LONGEST_BRIDGE_S = 2.0


class Timing(NamedTuple):
    """How well a link's arrival times tell when its samples were taken."""

    jitter_s: float  # of the earliest arrival in a window
    window_s: float
    steer_s: float  # an error is worked off over this long, so that no interval is bent much
    lost_s: float  # an error beyond this, in several windows running, is a jump


WIRED = Timing(jitter_s=1e-4, window_s=0.1, steer_s=0.5, lost_s=0.01)
RADIO = Timing(jitter_s=0.012, window_s=2.0, steer_s=4.0, lost_s=0.3)


class SensorClock:
    """A Kalman filter on the sensor's sample count and its rate, fed with the earliest arrivals.

    Delays only ever make a sample look late, so the earliest in each window is nearest the truth.
    """

    def __init__(self, nominal_hz: float, timing: Timing) -> None:
        self.rate_hz = self._nominal_hz = nominal_hz
        self._timing = timing
        self._rate_variance = (RATE_DOUBT * nominal_hz) ** 2
        self.anchor(0, 0)

    def anchor(self, t: float, index: float) -> None:
        self._t, self._index = t, index
        self._variance, self._covariance = (4 * self._timing.jitter_s * self._nominal_hz) ** 2, 0.0
        self._earliest, self._strikes = -math.inf, 0
        self._earliest_t = t
        self._strays = 0  # windows running that were beyond the limit; negative if they were late

    def index_at(self, t: float) -> float:
        return self._index + (t - self._t) * self.rate_hz

    def observe(self, t: Samples, indices: Indices) -> bool:
        """False if the count has jumped against the time, so that the clock needs a new anchor."""
        ahead = indices - (self._index + (t - self._t) * self.rate_hz)
        best = int(ahead.argmax())
        if ahead[best] > self._earliest:
            self._earliest, self._earliest_t = float(ahead[best]), float(t[best])
        elapsed, timing = float(t[-1]) - self._t, self._timing
        if elapsed < timing.window_s:
            return True
        error, self._earliest = self._earliest, -math.inf
        self._t, self._index = self._t + elapsed, self._index + elapsed * self.rate_hz
        self._variance += elapsed * (2 * self._covariance + elapsed * self._rate_variance)
        self._covariance += elapsed * self._rate_variance
        self._rate_variance += elapsed * (RATE_WANDER * self._nominal_hz) ** 2
        # The error is that of the moment of the earliest arrival, which matters while the rate is far off.
        age_s = self._t - self._earliest_t
        with_index = self._variance - age_s * self._covariance
        with_rate = self._covariance - age_s * self._rate_variance
        spread = with_index - age_s * with_rate + (timing.jitter_s * self._nominal_hz) ** 2
        limit = 3 * math.sqrt(spread)
        self._notice_drift(error, limit)
        if abs(error) > limit + timing.lost_s * self._nominal_hz:
            self._strikes += 1
            return self._strikes < STRIKES
        self._strikes, error = 0, min(max(error, -limit), limit)
        self._index += error * with_index / spread
        self.rate_hz += error * with_rate / spread
        self._rate_variance -= with_rate**2 / spread
        self._covariance -= with_index * with_rate / spread
        self._variance -= with_index**2 / spread
        return True

    def _notice_drift(self, error: float, limit: float) -> None:
        """Reopens the rate when it moves faster than `RATE_WANDER`, as a cold strap's does on a chest."""
        if abs(error) <= limit:
            self._strays = 0
        else:
            self._strays = max(self._strays, 0) + 1 if error > 0 else min(self._strays, 0) - 1
        if abs(self._strays) >= STRIKES:
            self._rate_variance += (RATE_SHIFT * self._nominal_hz) ** 2
            self._strays = 0


class Resampler:
    """Numbered samples in; samples on an even grid of the unit's time out, with NaN for the lost ones."""

    def __init__(self, nominal_hz: float, grid_hz: float, timing: Timing) -> None:
        self.clock = SensorClock(nominal_hz, timing)
        self._grid_hz, self._timing = grid_hz, timing
        self._next = 0  # on the grid
        self._position = 0.0  # of that point, in the sensor's count
        self._tail: tuple[Indices, Samples] | None = None
        self._anchored = False

    def restart(self) -> None:
        self._anchored = False

    def feed(self, t: Samples, indices: Indices, values: Samples) -> tuple[int, Samples]:
        """Takes arrival times, rising numbers, and a row for each channel. Gives a grid number and rows."""
        if not (self._anchored and self.clock.observe(t, indices)):
            earliest = int(np.argmax(indices - t * self.clock.rate_hz))
            self.clock.anchor(float(t[earliest]), float(indices[earliest]))
            self._anchored, self._tail = True, None
        if self._tail and indices[0] - self._tail[0][-1] < LONGEST_BRIDGE_S * self.clock.rate_hz:
            indices, values = np.append(self._tail[0], indices), np.hstack((self._tail[1], values))
        else:
            self._resume_at(int(indices[0]) + 1)
        self._tail = indices[-4:], values[:, -4:]
        error = self.clock.index_at(self._next / self._grid_hz) - self._position
        most = 0.03 * self.clock.rate_hz
        step = (self.clock.rate_hz + min(max(error / self._timing.steer_s, -most), most)) / self._grid_hz
        count = max(0, math.ceil((int(indices[-1]) - 1 - self._position) / step))
        positions = self._position - int(indices[0]) + step * np.arange(count)
        first, self._next, self._position = self._next, self._next + count, self._position + count * step
        return first, _interpolated(indices - indices[0], values, positions)

    def _resume_at(self, index: int) -> None:
        t = (index - self.clock.index_at(0)) / self.clock.rate_hz
        self._next = max(self._next, math.ceil(t * self._grid_hz))
        self._position = max(self.clock.index_at(self._next / self._grid_hz), index)


def _interpolated(indices: Indices, values: Samples, positions: Samples) -> Samples:
    """Cubic through the four nearest samples. A point whose nearest sample was lost is NaN."""
    whole = positions.astype(np.intp).clip(1, max(1, int(indices[-1]) - 2))
    lost = None
    if len(indices) <= indices[-1] or np.isnan(values).any():
        spread = np.full((len(values), int(indices[-1]) + 1), np.nan)
        spread[:, indices] = values
        lost, values = np.isnan(spread), spread
        for row, missing in zip(values, lost, strict=True):
            if not missing.all():
                row[missing] = np.interp(missing.nonzero()[0], (~missing).nonzero()[0], row[~missing])
    if values.shape[1] < 4:
        return np.full((len(values), len(positions)), np.nan)
    part = positions - whole
    before, left, right, after = (values.take(whole + shift, axis=1) for shift in (-1, 0, 1, 2))
    bend = (before - 2 * left + right) * (2 - part) + (left - 2 * right + after) * (1 + part)
    points: Samples = left + part * (right - left + (part - 1) * bend / 6)
    if lost is not None:
        points[lost.take(np.rint(positions).astype(np.intp), axis=1, mode="clip")] = np.nan
    return points
