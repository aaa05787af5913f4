"""Statistics of RR intervals, after Meshchaninov and Nelga (2018). Intervals are in milliseconds.

The interval filter, the averaging, the tension index and the load adequacy are theirs. Where they leave the
choice open, ours is: how the filter's allowance grows, when five points are averaged, and a modal bin as wide
as the standard deviation. SDNN, RMSSD, pNN50, LF and HF are the usual measures, added beside theirs.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.fft import rfft, rfftfreq
from numpy.typing import NDArray
from scipy.interpolate import splev, splrep

from edge.dsp.hrv.moments import deviation, mean
from edge.signals import Samples

# By judgement.
USUAL_RR_MS = 800  # where the filter's allowance is the published one
LEAST_ALLOWANCE, MOST_ALLOWANCE = 0.75, 1.25  # times that allowance
RIPPLE = 0.4  # breathing still shows if the averaged series' steps spread by this share of its own spread
# The paper's timing accuracy, and its widest bin.
NARROWEST_BIN_MS, WIDEST_BIN_MS = 1.0, 60.0
# By the usual definitions.
NN50_MS = 50 + 1e-6  # a step of just 50 ms does not count, however it is rounded
GRID_HZ = 4
LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)


class Spread(NamedTuple):
    """The time-domain and histogram measures of some intervals, named as the columns of `hrv`."""

    mean_rr_ms: float
    sdnn_ms: float
    rmssd_ms: float | None
    pnn50: float | None
    bin_ms: float
    mode_ms: float
    mode_share: float
    range_ms: float
    tension_index: float | None
    load_adequacy: float | None


def passes_filter(rr_ms: float, last_rr_ms: float, a: float) -> bool:
    """Whether an interval is near enough to the last one to keep. A slow heart is allowed to vary more."""
    allowance = (1 - a) * min(max(rr_ms / USUAL_RR_MS, LEAST_ALLOWANCE), MOST_ALLOWANCE)
    return abs(rr_ms - last_rr_ms) / rr_ms < allowance


def averaged(rr_ms: Samples, points: Literal["auto", 3, 5]) -> tuple[Samples, int]:
    """The moving average, and its number of points. `auto` takes 5 where 3 leaves the breathing ripple."""
    count = 3 if points == "auto" else points
    smooth = np.convolve(rr_ms, np.full(count, 1 / count), "valid")
    if points == "auto" and deviation(smooth[1:] - smooth[:-1]) > RIPPLE * deviation(smooth):
        return averaged(rr_ms, 5)
    return smooth, count


def spread(rr_ms: Samples, follows: NDArray[np.bool_], load_k_s: float) -> Spread:
    """Measures the intervals. `follows` marks those that come straight after the one before."""
    sdnn_ms, steps = deviation(rr_ms, ddof=1), (rr_ms[1:] - rr_ms[:-1])[follows[1:]]
    # The modal bin may lie anywhere, and is as wide as the spread, so that the index does not jump.
    bin_ms, ordered = min(max(sdnn_ms, NARROWEST_BIN_MS), WIDEST_BIN_MS), np.sort(rr_ms)
    counts = np.searchsorted(ordered, ordered + bin_ms * (1 - 1e-9)) - np.arange(len(ordered))
    first = int(counts.argmax())
    modal = ordered[first : first + counts[first]]
    mode_ms, share, range_ms = mean(modal), len(modal) / len(rr_ms), float(ordered[-1] - ordered[0])
    varies = range_ms >= NARROWEST_BIN_MS
    return Spread(
        mean_rr_ms=mean(rr_ms),
        sdnn_ms=sdnn_ms,
        rmssd_ms=float(np.sqrt(steps.dot(steps) / len(steps))) if len(steps) else None,
        pnn50=100 * int((np.abs(steps) > NN50_MS).sum()) / (len(steps) + 1) if len(steps) else None,
        bin_ms=bin_ms,
        mode_ms=mode_ms,
        mode_share=100 * share,
        range_ms=range_ms,
        tension_index=100 * share / (2 * mode_ms / 1000 * range_ms / 1000) if varies else None,
        load_adequacy=load_k_s * share / (sdnn_ms / 1000) if varies else None,
    )


def band_powers(t: Samples, rr_ms: Samples) -> tuple[float, float]:
    """The power in the low-frequency and high-frequency bands, in square milliseconds."""
    grid = t[0] + np.arange(int((t[-1] - t[0]) * GRID_HZ)) / GRID_HZ
    even = splev(grid, splrep(t, rr_ms))  # the spline of `CubicSpline`, in a fifth of the time
    taper = np.hanning(len(even))
    power = 2 * np.abs(rfft((even - mean(even)) * taper)) ** 2 / (len(even) * taper.dot(taper))
    hz = rfftfreq(len(even), 1 / GRID_HZ)
    low, high = (float(power[(hz >= start) & (hz < end)].sum()) for start, end in (LF_HZ, HF_HZ))
    return low, high
