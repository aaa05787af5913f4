"""Whether one sample of intervals lies above or below another. All levels are one-sided."""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.stats import mannwhitneyu, wilcoxon

from edge.signals import Samples

LEVELS = (0.01, 0.05)
FEWEST_PAIRS, FEWEST_FOR_Q = 5, 11
LARGEST_EXACT = 50


class Outcome(NamedTuple):
    statistic: float
    level: float | None  # the strictest of LEVELS that is met
    direction: int  # +1 where the later intervals are longer


class Shift(NamedTuple):
    shift_test: str | None  # the one that decided
    shift_direction: int
    shift_ms: float
    shift_level: float | None
    sign_g: float
    wilcoxon_t: float | None = None
    mann_whitney_u: float | None = None
    rosenbaum_q: float | None = None


def _level(p: float) -> float | None:
    return next((level for level in LEVELS if p <= level), None)


@cache
def critical_g(pairs: int, level: float) -> int:
    """The largest G that is significant, or -1."""
    g, ways = -1, 1
    while ways <= level * 2**pairs:
        g += 1
        ways += comb(pairs, g + 1)
    return g


@cache
def critical_q(higher: int, lower: int, level: float) -> int:
    """The smallest Q that is significant, counted over all orders of the two samples."""

    def ways(q: int) -> int:
        # On top: exactly `above` of the higher sample, then one of the lower. At the bottom: the rest of q.
        rest = higher + lower - q
        mixed = (comb(rest - 1, higher - above) for above in range(min(q, higher + 1)) if q - above < lower)
        return sum(mixed) + (comb(rest, lower) if q <= higher else 0)

    return next(q for q in range(1, higher + lower) if ways(q) <= level * comb(higher + lower, lower))


def _differences(before: Samples, after: Samples) -> Samples:
    """Rounded, so that ties are ties however the intervals were worked out."""
    differences = (after - before).round(3)
    return np.asarray(differences[differences != 0])


def sign_test(before: Samples, after: Samples) -> Outcome:
    differences = _differences(before, after)
    ups, pairs = int((differences > 0).sum()), len(differences)
    g = min(ups, pairs - ups)
    level = next((level for level in LEVELS if g <= critical_g(pairs, level)), None)
    return Outcome(g, level, 1 if 2 * ups > pairs else -1)


def wilcoxon_test(before: Samples, after: Samples) -> Outcome | None:
    differences = _differences(before, after)
    if (pairs := len(differences)) < FEWEST_PAIRS:
        return None
    exact = pairs <= LARGEST_EXACT and len(np.unique(np.abs(differences))) == pairs
    ups, p = wilcoxon(differences, alternative="greater", method="exact" if exact else "asymptotic")
    if (downs := pairs * (pairs + 1) / 2 - ups) > ups:
        p = wilcoxon(differences, alternative="less", method="exact" if exact else "asymptotic").pvalue
    return Outcome(float(min(ups, downs)), _level(p), 1 if ups > downs else -1)


def mann_whitney_test(before: Samples, after: Samples) -> Outcome | None:
    before, after = before.round(3), after.round(3)
    if not np.ptp(np.concatenate((before, after))):
        return None
    ups, p = mannwhitneyu(after, before)
    downs = len(before) * len(after) - ups
    return Outcome(float(min(ups, downs)), _level(p / 2), 1 if ups > downs else -1)


def rosenbaum_test(before: Samples, after: Samples) -> Outcome | None:
    if min(len(before), len(after)) < FEWEST_FOR_Q:
        return None
    direction = 1 if np.median(after) > np.median(before) else -1
    higher, lower = (each.round(3) for each in (after, before)[::direction])
    q = int((higher > lower.max()).sum() + (lower < higher.min()).sum())
    level = next((level for level in LEVELS if q >= critical_q(len(higher), len(lower), level)), None)
    return Outcome(q, level, direction)


TESTS = {"G": sign_test, "T": wilcoxon_test, "U": mann_whitney_test, "Q": rosenbaum_test}


def shift(before: Samples, after: Samples) -> Shift:
    """Each test in turn, until one decides."""
    size_ms = float(np.median(after) - np.median(before))
    statistics: list[float | None] = []
    for name, test in TESTS.items():
        outcome = test(before, after)
        statistics.append(outcome.statistic if outcome else None)
        if outcome and outcome.level:
            return Shift(name, outcome.direction, size_ms, outcome.level, *statistics)  # type: ignore[arg-type]
    return Shift(None, 0, size_ms, None, *statistics)  # type: ignore[arg-type]
