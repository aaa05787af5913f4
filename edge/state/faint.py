"""The pilot's faint warning. A collapsed pulse raises it alone; lesser signs must come together."""

import math
from collections import deque
from itertools import pairwise
from statistics import median

import numpy as np

from edge.dsp.hrv import shift_tests
from edge.dsp.pulse.finder import PulseFrame
from edge.records import AlarmKind
from edge.state.alarms import Finding, Findings
from edge.state.heart.rates import URGENT_BPM
from edge.state.heart.rhythm import Rhythm
from edge.state.heart.variability import Variability
from edge.state.senses import Senses

NEEDED = 3
COLLAPSED, WEAKENED = 0.3, 0.55  # of the usual rise of the pulse
COLLAPSE_S = 2.0
USUAL_FRAMES = 120
JOLT = 3.0  # times the usual rise; blood cannot move so fast, but a probe can
LIGHT_CHANGE, WAVE_CHANGE = 0.15, 0.3  # of the level; of the pulse's height
ENVELOPE_RATE = 0.1
UNEVEN = 1.3  # the longest of the last intervals over the shortest
TRUST_AFTER_S = 6  # of clean pulses, after a jolt or a break in the signal
LONGEST_COLLAPSE_S = 60
SLOWING, QUICKENING = 0.2, -0.2  # of the interval, between the shift tests' samples
SHIFT_COUNTS_S = 15
SLOW_BPM = 35
ECTOPICS, ECTOPICS_S = 3, 15
FALLING_SPO2, LOW_SPO2, VERY_LOW_SPO2 = 5, 90, 75


class PulseStrength:
    """The pulse against its usual size, for as long as the probe has stayed where it was."""

    def __init__(self, is_light: bool) -> None:
        self._is_light = is_light
        self._frames: deque[PulseFrame] = deque(maxlen=10)
        self._rises: deque[float] = deque(maxlen=USUAL_FRAMES)
        self._usual = self._lowest = self._highest = 0.0
        self._steady_s = 0.0
        self._steady_t = -math.inf

    def take(self, frame: PulseFrame) -> None:
        self._frames.append(frame)
        # Light itself changes as blood drains. A monitor's pulse wave has had its level taken off.
        margin = (
            LIGHT_CHANGE * abs(self._highest)
            if self._is_light
            else WAVE_CHANGE * (self._highest - self._lowest)
        )
        moved = frame.lowest < self._lowest - margin or frame.highest > self._highest + margin
        if not frame.live or moved or max(frame.rise, frame.fall) > JOLT * self._usual:
            self._steady_s = 0.0

    def share(self, t: float, window_s: float, steady: bool) -> float | None:
        if not (frames := list(self._frames)[-math.ceil(2 * window_s) :]):
            return None
        rise = max(frame.rise for frame in frames)
        if steady and frames[-1].live and (rise > WEAKENED * self._usual or self._steady_s < TRUST_AFTER_S):
            self._rises.append(rise)
            self._usual, self._steady_s, self._steady_t = median(self._rises), self._steady_s + 0.5, t
            rate = max(ENVELOPE_RATE, 1 / len(self._rises))
            self._lowest += rate * (min(frame.lowest for frame in frames) - self._lowest)
            self._highest += rate * (max(frame.highest for frame in frames) - self._highest)
        elif t - self._steady_t > LONGEST_COLLAPSE_S:
            self._rises.clear()
            self._steady_s = 0.0
        return rise / self._usual if self._steady_s >= TRUST_AFTER_S and self._usual else None


class FaintWatch:
    def __init__(self, senses: Senses, rhythm: Rhythm, variability: Variability, is_light: bool) -> None:
        self._senses, self._rhythm, self._variability = senses, rhythm, variability
        self.strength = PulseStrength(is_light)
        self._shift = (-math.inf, "")

    def tick(self, t: float, findings: Findings) -> None:
        signs = self._heart_signs(t) + self._pulse_signs(t) + self._oxygen_signs()
        if t % 2 == 0 and (shift := self._new_shift(t)):
            self._shift = t, shift
        if t - self._shift[0] < SHIFT_COUNTS_S:
            signs.append((1, self._shift[1]))
        if sum(weight for weight, _ in signs) >= NEEDED:
            findings[AlarmKind.FAINT_RISK] = Finding(
                "; ".join(text for _, text in sorted(signs, reverse=True))
            )

    def _heart_signs(self, t: float) -> list[tuple[int, str]]:
        signs, rate = [], self._senses.heart.rate_bpm
        if rate and not SLOW_BPM <= rate < URGENT_BPM:
            signs.append((2, f"{rate:.0f} bpm"))
        if (count := sum(at > t - ECTOPICS_S for at in self._rhythm.ectopic_times)) >= ECTOPICS:
            signs.append((1, f"{count} ventricular beats in {ECTOPICS_S} s"))
        return signs

    def _pulse_signs(self, t: float) -> list[tuple[int, str]]:
        heart, pulse = self._senses.heart, self._senses.pulse
        rr_s = 60 / (heart.rate_bpm or 60)
        # A premature beat and its pause leave a hole in the pulse that is no collapse.
        last = [after - before for before, after in pairwise(list(heart.beat_times)[-4:])]
        beats = 3.5 if last and max(last) > UNEVEN * min(last) else 1.4
        share = self.strength.share(t, max(COLLAPSE_S, beats * rr_s), bool(pulse and pulse.rate_bpm))
        beating = heart.rate_bpm and sum(at > t - 1.5 - 1.5 * rr_s for at in heart.beat_times) >= 2
        if share is None or share >= WEAKENED or not beating:
            return []
        return [
            (NEEDED if share < COLLAPSED else 1, f"pulse down to {100 * share:.0f} % while the ECG goes on")
        ]

    def _oxygen_signs(self) -> list[tuple[int, str]]:
        oxygen = self._senses.oxygen
        if not oxygen or oxygen.spo2 is None or oxygen.spo2 >= LOW_SPO2:
            return []
        weight = (oxygen.fall >= FALLING_SPO2) + (oxygen.spo2 < VERY_LOW_SPO2)
        return [(weight, f"SpO2 {oxygen.spo2:.0f} %, down {oxygen.fall:.0f}")] if weight else []

    def _new_shift(self, t: float) -> str | None:
        """Size comes first: intervals are correlated, so the tests alone would cry wolf."""
        if not (both := self._variability.samples(t)):
            return None
        before, after, _ = both
        change = float(np.mean(after[-len(after) // 2 :]) / np.mean(before)) - 1
        if QUICKENING < change < SLOWING or not (found := shift_tests.shift(before, after)).shift_level:
            return None
        return f"RR shift of {change:+.0%} (test {found.shift_test}, {found.shift_level:.0%} level)"
