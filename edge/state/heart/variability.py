"""Keeps the recent normal intervals, and writes the `hrv` rows.

The measures are in `dsp.hrv`. The windows and limits here were chosen by judgement.
"""

from collections import deque
from collections.abc import Sequence
from itertools import islice, takewhile
from typing import Any

import numpy as np

from edge.config import Settings
from edge.dsp.breathing.breaths import BreathTurn
from edge.dsp.hrv import intervals, shift_tests
from edge.dsp.hrv.coupling import coupling
from edge.records import Hrv
from edge.signals import Samples
from edge.state.heart.beats import Settled

WINDOW_AND_STEP_S = {"driver": (120, 60), "rest": (120, 60), "pilot": (30, 10)}
FEWEST_INTERVALS = 8
LEAST_COVER, SPECTRUM_COVER = 0.4, 0.8  # shares of the window that kept intervals must fill
SPECTRUM_S = 100  # four periods of LF's slowest wave
LONGEST_HOLE_S = 5  # without a kept interval
AVERAGING_LOSS = 4  # intervals lost at the ends in averaging over five


class Variability:
    """Heart-rate variability, over the intervals between normal beats that pass the interval filter."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings.hrv
        self._window_s, self._step_s = WINDOW_AND_STEP_S[settings.profile]
        # The time and length of each interval, and whether the one before it was kept too.
        self._kept: deque[tuple[float, float, bool]] = deque(maxlen=620)
        self._last_rr_ms: float | None = None
        self._last_kept = False

    def add(self, settled: Settled) -> None:
        rr_ms, last_rr_ms = settled.beat.rr_ms, self._last_rr_ms
        kept = bool(
            settled.normal
            and rr_ms
            and intervals.passes_filter(rr_ms, last_rr_ms or rr_ms, self._settings.filter_a)
        )
        if kept and rr_ms:
            self._kept.append((settled.beat.t, rr_ms, self._last_kept))
        self._last_rr_ms, self._last_kept = rr_ms if settled.normal else None, kept

    def samples(self, t: float) -> tuple[Samples, Samples, int] | None:
        """The earlier and the later sample for the shift tests, and how many neighbours were averaged."""
        count = self._settings.shift_n
        needed = 2 * count + AVERAGING_LOSS
        rows = list(islice(reversed(self._kept), needed))[::-1]
        if len(rows) < needed:
            return None
        beat_t, rr_ms, _ = np.array(rows).T
        if t - beat_t[-1] > LONGEST_HOLE_S or rr_ms.sum() / 1000 < LEAST_COVER * (t - beat_t[0]):
            return None
        smooth, points = intervals.averaged(rr_ms, self._settings.averaging)
        return smooth[-2 * count : -count], smooth[-count:], points

    def tick(self, t: float, turns: Sequence[BreathTurn]) -> list[Hrv]:
        if t % self._step_s:
            return []
        rows = list(takewhile(lambda row: row[0] > t - self._window_s, reversed(self._kept)))[::-1]
        if len(rows) < FEWEST_INTERVALS:
            return []
        beat_t, rr_ms, follows = np.array(list(zip(*rows, strict=True)))
        if (covered_s := rr_ms.sum() / 1000) < LEAST_COVER * self._window_s:
            return []
        columns: dict[str, Any] = intervals.spread(rr_ms, follows > 0, self._settings.load_k_s)._asdict()
        if (
            covered_s >= max(SPECTRUM_S, SPECTRUM_COVER * self._window_s)
            and np.diff(beat_t).max() < LONGEST_HOLE_S
        ):
            columns["lf_ms2"], columns["hf_ms2"] = intervals.band_powers(beat_t, rr_ms)
        if samples := self.samples(t):
            before, after, points = samples
            columns |= shift_tests.shift(before, after)._asdict() | {"averaged_over": points}
        columns |= coupling(beat_t, rr_ms, turns)
        return [Hrv(t, self._window_s, len(rows), **columns)]
