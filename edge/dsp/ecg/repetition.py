"""Finds a fast, repeating wave at the end of a lead, and sets it against the wave that came before.

It works on the waveform because a beat detector misses some of the beats of a ventricular run.
The method is Vigil's own, and its limits were chosen by judgement.
"""

from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edge.dsp.ecg.lead import WORK_HZ
from edge.signals import Samples

RATE_HZ = WORK_HZ // 2
CYCLES = 4  # so many must repeat
PERIODS = np.arange(int(0.24 * RATE_HZ), int(0.64 * RATE_HZ))  # samples: 250 to 95 a minute
STATISTICS_S = 1.5  # the length of wave that is measured each half second
# The usual statistics come from so many half seconds, less the latest, which may hold the run itself.
REMEMBERED, TOO_RECENT, FEWEST = 60, 6, 8
USUAL_RANK = 0.35  # below the median, since noise and ectopic beats both make a wave larger and wider

_AGES = np.arange((CYCLES - 1) * PERIODS[-1])
# A row for each period: the samples one period before those compared, and then a last one that is set to 0.
_A_PERIOD_EARLIER = np.where((CYCLES - 1) * PERIODS[:, None] > _AGES, _AGES + PERIODS[:, None], -1)
_ENERGY_ENDS = np.outer((1, CYCLES - 1, CYCLES), PERIODS) - 1
_TINY = 1e-300


class WaveStatistics(NamedTuple):
    """A wave's size and shape, as logarithms of RMS values or of their ratios."""

    size: float
    width: float  # the wave over its slope
    smoothness: float  # the slope over its own slope


class RecentWave:
    """The last seconds of a lead. Nothing depends on unit or polarity.

    Few waves turn out to repeat, so each measure is worked out only when it is asked for.
    """

    def __init__(self, wave: Samples, earlier: Sequence[Samples]) -> None:
        self._wave, self._earlier = wave[::-2], earlier  # the first has its newest sample first

    @cached_property
    def wave_repeats(self) -> Samples:
        return _repeats(self._wave)

    @cached_property
    def slope_repeats(self) -> Samples:
        return _repeats(self._wave[2:] - self._wave[:-2])

    @property
    def best_index(self) -> int:
        """The index, in PERIODS, at which it repeats most exactly."""
        return int((self.wave_repeats + self.slope_repeats).argmax())

    @cached_property
    def usual(self) -> WaveStatistics:
        """The statistics that the earlier waves had."""
        ends = np.array([wave[-int(STATISTICS_S * WORK_HZ) :: 2] for wave in self._earlier])
        return WaveStatistics(*np.sort(_statistics(ends))[:, int(USUAL_RANK * len(ends))].tolist())

    def statistics(self, period: int) -> WaveStatistics:
        """The statistics of the last cycles of this period."""
        return WaveStatistics(*_statistics(self._wave[: CYCLES * period]).tolist())

    def evenness(self, period: int) -> float:
        """The swing of the smallest cycle over that of the largest."""
        swings = np.ptp(self._wave[: CYCLES * period].reshape(CYCLES, -1), axis=1)
        return float(swings.min() / (swings.max() + _TINY))


class WaveMemory:
    """A lead's newest wave, and those of the half minute before."""

    def __init__(self) -> None:
        self._history: deque[Samples] = deque(maxlen=REMEMBERED)
        self._wave: Samples | None = None

    def take(self, wave: Samples | None) -> None:
        """Takes, each half second, the last three seconds at WORK_HZ, or None if the lead is not live."""
        self._wave = wave
        if wave is not None:
            self._history.append(wave)

    def recent_wave(self) -> RecentWave | None:
        """The newest wave with those before it; None if the lead is not live, or too new."""
        if self._wave is None or len(self._history) < TOO_RECENT + FEWEST:
            return None
        return RecentWave(self._wave, list(self._history)[:-TOO_RECENT])


def _statistics(waves: Samples) -> Samples:
    """The fields of `WaveStatistics`, for one wave or with a column for each row of several."""
    slopes = waves[..., 1:] - waves[..., :-1]
    parts = (waves - waves.mean(axis=-1, keepdims=True), slopes, slopes[..., 1:] - slopes[..., :-1])
    size, steepness, bend = (np.log(np.vecdot(part, part) / part.shape[-1] + _TINY) / 2 for part in parts)
    return np.array((size, size - steepness, steepness - bend))


def _repeats(wave: Samples) -> Samples:
    """For each period, how alike the last cycles are to those one period earlier: 1 if they are equal."""
    wave = wave - wave.sum() / len(wave)
    one_cycle, newer, all_cycles = (wave * wave).cumsum()[_ENERGY_ENDS]
    wave[-1] = 0.0
    shared = wave.take(_A_PERIOD_EARLIER).dot(wave[: len(_AGES)])
    return np.asarray(2 * shared / (newer + (all_cycles - one_cycle) + _TINY))
