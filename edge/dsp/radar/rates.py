"""Heart and breathing rates from the spectrum of chest displacement."""

from functools import cache

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.ndimage import uniform_filter1d
from scipy.signal import firwin
from scipy.signal.windows import gaussian, tukey

from edge.config import RadarSettings
from edge.dsp.streaming import Filter, History
from edge.signals import Samples

WORK_HZ = 25.6
POINTS = 2048
HZ = rfftfreq(POINTS, 1 / WORK_HZ)
SLOWEST_BREATHING_HZ = 0.06
BREATHING_SHARE = 0.3  # of all power below 2.5 Hz, in the breathing peak; noise and movement have less

PUBLISHED_HZ, PUBLISHED_TAPS, PUBLISHED_POINTS = 12.8, 256, 4096
PUBLISHED_HEART_HZ = (0.9, 2.5)

RATES_BPM = np.arange(40, 180.1, 1)
HARMONIC_WEIGHTS = np.array([1.0, 0.9, 0.7])
WHITENING_BINS = round(0.8 / HZ[1])
BEATS_WINDOW_S = 12  # a heart holds its rate for about this long
CAP = 1.5  # times the floor; a line far above it is as likely breathing's as the heart's
# Breathing's multiples crowd the slow end, and half the true rate shares its harmonics.
UNUSUAL = np.minimum(0.6 * (np.log(RATES_BPM / 80) / 0.4) ** 2, 0.35)
DRIFT_BPM = 1.0  # in a second
EVIDENCE_WEIGHT = 0.1  # windows overlap, so each counts only in part
EVIDENCE_S = 30
LEAST_BELIEF = 0.3
LEAST_EVIDENCE = 0.6
CERTAIN_EVIDENCE = 2.5
NOISE_HZ = (3, 5)
OVER_NOISE = 15  # the breathing peak against the floor there, with somebody in the seat
LEAST_MULTIPLE = 3  # times that floor


@cache
def _taper(length: int, share: float) -> Samples:
    return np.asarray(tukey(length, share) / tukey(length, share).sum())


def amplitudes(samples: Samples, points: int = POINTS, tapered_share: float = 1.0) -> Samples:
    taper = _taper(len(samples), tapered_share)
    return np.asarray(np.abs(rfft((samples - samples.dot(taper)) * taper, points)))


def peak_hz(spectrum: Samples, hz: Samples, low_hz: float, high_hz: float) -> float:
    low, high = np.searchsorted(hz, (low_hz, high_hz))
    return float(hz[low + spectrum[low : high + 1].argmax()])


def _noise_floor(spectrum: Samples) -> float:
    return float(spectrum[slice(*np.searchsorted(HZ, NOISE_HZ))].mean())


def stands_out(spectrum: Samples) -> bool:
    """Something moves at the pace of breathing."""
    slow, fast = np.searchsorted(HZ, (2 * SLOWEST_BREATHING_HZ, NOISE_HZ[0]))
    return bool(spectrum[slow:fast].max() > OVER_NOISE * _noise_floor(spectrum))


def breathing_peak_hz(spectrum: Samples, settings: RadarSettings) -> float | None:
    """None where no one rhythm stands out."""
    found_hz = peak_hz(spectrum, HZ, SLOWEST_BREATHING_HZ, settings.breathing_top_hz)
    power = spectrum[: np.searchsorted(HZ, 2.5)] ** 2
    near = np.abs(HZ[: len(power)] - found_hz) < 1.5 / settings.window_s
    inner = SLOWEST_BREATHING_HZ + HZ[1] < found_hz
    return found_hz if inner and power[near].sum() > BREATHING_SHARE * power.sum() else None


def compensator(spectrum: Samples, breathing_hz: float, hz: Samples, window_s: float) -> Samples:
    """What to multiply a spectrum at `hz` by, to cancel breathing and its multiples.

    Breathing's multiples shrink as they rise. So from the third on, only as much is cancelled as the two
    below have, and a heartbeat that sits on a multiple survives. What is no more than noise is left alone.
    """
    gains, sizes, noise = np.ones(len(hz)), [np.inf, np.inf], _noise_floor(spectrum)
    for multiple in range(1, int(PUBLISHED_HEART_HZ[1] / breathing_hz) + 2):
        size = spectrum.item(round(multiple * breathing_hz / HZ[1])) + 1e-300
        own = min(size, max(sizes[-2:])) * (size > LEAST_MULTIPLE * noise)
        sizes.append(own)
        low, high = np.searchsorted(hz, multiple * breathing_hz + np.array((-2, 2)) / window_s)
        gains[low:high] *= 1 - own / size
    return gains


class PublishedRates:
    """Nosach's band-passes and spectral peaks, on every second sample."""

    def __init__(self, settings: RadarSettings) -> None:
        self._settings = settings
        self._length = round(settings.window_s * PUBLISHED_HZ)
        self._hz = rfftfreq(PUBLISHED_POINTS, 1 / PUBLISHED_HZ)
        self._bands = ((0.2, settings.breathing_top_hz), PUBLISHED_HEART_HZ)
        self._filters = [
            Filter(
                firwin(PUBLISHED_TAPS, band, window=settings.filter_window, pass_zero=False, fs=PUBLISHED_HZ),
                np.ones(1),
            )
            for band in self._bands
        ]
        self._outputs = [History(self._length) for _ in self._bands]
        self._count = 0

    def feed(self, samples: Samples) -> None:
        chosen = samples[self._count % 2 :: 2]
        self._count += len(samples)
        for band_pass, output in zip(self._filters, self._outputs, strict=True):
            output.extend(band_pass.feed(chosen))

    def rates_hz(self, spectrum: Samples) -> tuple[float, float]:
        """Breathing, then the heart."""
        breathing, heart = (
            amplitudes(each.samples[-self._length :], PUBLISHED_POINTS) for each in self._outputs
        )
        breathing_hz = peak_hz(breathing, self._hz, *self._bands[0])
        if self._settings.compensator:
            heart *= compensator(spectrum, breathing_hz, self._hz, self._settings.window_s)
        return breathing_hz, peak_hz(heart, self._hz, *self._bands[1])


class HeartTracker:
    """Sums a whitened spectrum over each rate's harmonics, and carries its belief from second to second."""

    def __init__(self) -> None:
        harmonics = np.arange(1, len(HARMONIC_WEIGHTS) + 1)[:, None]
        self._bins = np.rint(harmonics * RATES_BPM / 60 / HZ[1]).astype(np.intp)
        self._drift = gaussian(11, DRIFT_BPM) / gaussian(11, DRIFT_BPM).sum()
        self._belief = np.full(len(RATES_BPM), 1 / len(RATES_BPM))
        self._evidence = np.zeros(len(RATES_BPM))
        self._seconds = 0

    def rate_bpm(self, samples: Samples, breathing_hz: float | None) -> float | None:
        """A breathing rate that is given is never taken for the heart's."""
        logs = 2 * np.log(amplitudes(samples[-round(BEATS_WINDOW_S * WORK_HZ) :], POINTS, 0.4) + 1e-100)
        floor = uniform_filter1d(np.minimum(logs, uniform_filter1d(logs, WHITENING_BINS) + 1), WHITENING_BINS)
        heights = np.exp((logs - floor)[self._bins]) / 1.8  # the mean of noise is then about 1
        if breathing_hz:
            for multiple_hz in (breathing_hz, 2 * breathing_hz):
                cancelled = np.abs(HZ[self._bins] - multiple_hz) < 1.2 / BEATS_WINDOW_S
                heights[cancelled] = np.minimum(heights[cancelled], 0.5)
        scores = CAP * HARMONIC_WEIGHTS.dot(np.log1p(heights / CAP))
        self._seconds = min(self._seconds + 1, EVIDENCE_S)
        self._evidence += (scores - scores.mean() - self._evidence) / self._seconds
        expected = np.convolve(self._belief, self._drift, "same") + 1e-6
        belief = expected * np.exp(EVIDENCE_WEIGHT * (scores - scores.max() - UNUSUAL))
        self._belief = belief / belief.sum()
        best = int(self._belief.argmax())
        near = slice(max(best - 5, 0), best + 6)
        if self._belief[near].sum() < LEAST_BELIEF or self._evidence[near].max() < LEAST_EVIDENCE:
            return None
        return float(np.average(RATES_BPM[near], weights=self._belief[near]))

    @property
    def certain(self) -> bool:
        """The heartbeat is so plain that somebody must be there, breathing or not."""
        return self._seconds >= 5 and bool(self._evidence.max() > CERTAIN_EVIDENCE)
