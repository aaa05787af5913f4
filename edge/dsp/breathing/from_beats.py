"""A breathing rate from the swing that each breath gives to the beats' timing and height.

The method is our own: the peak of the two spectra, added together. Its limits are by judgement.
"""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np
from numpy.fft import rfft, rfftfreq

from edge.signals import Samples

WINDOW_S = 32
GRID_HZ = 2
POINTS = 256  # of the spectrum
SLOWEST_HZ, FASTEST_HZ = 0.12, 0.7  # blood-pressure waves lie just below
PEAK_BINS = 6  # the peak's width, to each side
LEAST_SHARE = 0.6  # of the band's power, in the peak

_GRID = np.arange(-WINDOW_S * GRID_HZ, 1) / GRID_HZ
_TAPER = np.hanning(len(_GRID) - 1)
_HZ = rfftfreq(POINTS, 1 / GRID_HZ)
_BAND = slice(*np.searchsorted(_HZ, (SLOWEST_HZ, FASTEST_HZ)))


def derived_rate(t: Samples, series: Iterable[Sequence[float]]) -> float | None:
    """Breaths a minute, or None with no clear peak. `series` has rows of values at the beat times `t`."""
    grid = t[-1] + _GRID
    power = reduce(np.add, [_weighted_power(np.interp(grid, t, values)) for values in series])
    top, powers = int(power.argmax()), power.tolist()
    if top == 0 or sum(powers[max(top - PEAK_BINS, 0) : top + PEAK_BINS + 1]) < LEAST_SHARE * sum(powers):
        return None
    return 60 * _HZ.item(_BAND.start + top)


def _weighted_power(even: Samples) -> Samples:
    """Each bin's share of the band's power. A series with a sharper peak counts for more."""
    sizes = np.abs(rfft((even[1:] - even[:-1]) * _TAPER, POINTS)[_BAND])
    total = sizes.dot(sizes) + 1e-300
    peak_share = sizes.item(sizes.argmax()) ** 2 / total
    return np.asarray(sizes * sizes * (peak_share**2 / total))
