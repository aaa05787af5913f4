"""A modelled person: beats and breaths that follow a course, and the signals that sensors see of them.

The signals are functions of time, so any sensor can sample them at any rate and in any order.
"""

from dataclasses import dataclass, field

import numpy as np

from edge.signals import Samples

Course = tuple[tuple[float, float], ...]
"""(time, value) corners joined by straight lines; the last value holds for ever."""

# (seconds from the R peak, width in s, height in mV)
NORMAL_WAVES = ((-0.17, 0.022, 0.12), (-0.025, 0.008, -0.12), (0, 0.010, 1.1), (0.028, 0.009, -0.25))
T_WAVE = (0.27, 0.045, 0.3)
NOISE_RATE_HZ = 4001
NOISE_LENGTH = 1 << 17


def follow(course: Course, t: Samples | float) -> Samples:
    times, values = zip(*course, strict=True)
    return np.asarray(np.interp(t, times, values))


@dataclass(frozen=True)
class Physiology:
    heart_rate_bpm: Course = ((0, 72),)
    breaths_per_min: Course = ((0, 15),)
    sinus_arrhythmia: Course = ((0, 0.03),)  # the swing of RR with each breath, as a share of RR
    ecg_noise_mv: Course = ((0, 0.01),)
    seed: int = 0


@dataclass
class Person:
    physiology: Physiology = field(default_factory=Physiology)

    def __post_init__(self) -> None:
        self._random = np.random.default_rng(self.physiology.seed)
        self._noise = self._random.standard_normal(NOISE_LENGTH)
        self._beat_t = np.array([-1.2, -0.4])
        self._breath_phase = np.zeros(2)  # in breaths, at each beat

    def beats(self, until_t: float) -> Samples:
        """The true R-peak times from 0 on."""
        self._live_until(until_t)
        return self._beat_t[(self._beat_t >= 0) & (self._beat_t < until_t)]

    def ecg_mv(self, t: Samples) -> Samples:
        self._live_until(float(t.max(initial=0)))
        following = np.searchsorted(self._beat_t, t).clip(min=1)
        wave = 0.05 * self.chest(t) + follow(self.physiology.ecg_noise_mv, t) * self._noise_at(t)
        for beat in (following - 1, following):
            since = t - self._beat_t[beat]
            squeeze = np.sqrt(np.minimum(self._beat_t[beat + 1] - self._beat_t[beat], 1.2))  # Bazett
            for offset, width, height in NORMAL_WAVES:
                wave += height * _bump(since, offset, width)
            wave += T_WAVE[2] * _bump(since / squeeze, *T_WAVE[:2])
        return wave

    def chest(self, t: Samples) -> Samples:
        """Chest expansion, -1 to 1."""
        self._live_until(float(t.max(initial=0)))
        return np.asarray(np.sin(2 * np.pi * np.interp(t, self._beat_t, self._breath_phase)))

    def _noise_at(self, t: Samples) -> Samples:
        return self._noise[np.rint(t * NOISE_RATE_HZ).astype(np.int64) % NOISE_LENGTH]

    def _live_until(self, until_t: float) -> None:
        if self._beat_t[-2] > until_t:
            return
        body = self.physiology
        times, phases = [float(self._beat_t[-1])], [float(self._breath_phase[-1])]
        while times[-1] < until_t + 60:
            now = times[-1]
            swing = float(follow(body.sinus_arrhythmia, now)) * np.sin(2 * np.pi * phases[-1])
            rr_s = 60 / float(follow(body.heart_rate_bpm, now)) * (1 - swing + self._random.normal(0, 0.008))
            times.append(now + rr_s)
            phases.append(phases[-1] + rr_s * float(follow(body.breaths_per_min, now)) / 60)
        self._beat_t = np.append(self._beat_t, times[1:])
        self._breath_phase = np.append(self._breath_phase, phases[1:])


def _bump(t: Samples, centre: float, width: float) -> Samples:
    return np.exp(-0.5 * np.minimum(((t - centre) / width) ** 2, 200))
