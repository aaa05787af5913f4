"""How closely the heart follows breathing, after Glazachev and others."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from edge.dsp.breathing.breaths import BreathTurn
from edge.signals import Samples

FEWEST_BEATS = 20
QUANTILE = 1.959964  # of the normal law, for 95 %
LAGS_S = np.arange(-8, 9) / 4
LONGEST_HALF_S = 10


def correlation(x: Samples, y: Samples) -> tuple[float, float, float] | None:
    """Pearson's r, and its confidence interval."""
    x, y = x - x.mean(), y - y.mean()
    if min(x.dot(x), y.dot(y)) < 1e-9:
        return None
    r = min(max(float(x.dot(y)) / math.sqrt(x.dot(x) * y.dot(y)), -0.999999), 0.999999)
    half = QUANTILE / math.sqrt(len(x) - 3)
    return r, math.tanh(math.atanh(r) - half), math.tanh(math.atanh(r) + half)


def coupling(t: Samples, rr_ms: Samples, turns: Sequence[BreathTurn]) -> dict[str, float]:
    """The columns of `hrv` that can be worked out. Each beat takes the values of its breath."""
    halves = [(a.t, b.t, b.inhaled) for a, b in pairwise(turns) if b.t > t[0] - LONGEST_HALF_S]
    if len(halves) < 4:
        return {}
    starts, ends, inhaling = (np.array(column) for column in zip(*halves, strict=True))
    lengths, phases = ends - starts, np.where(inhaling, 1.0, -1.0)
    wholes = lengths + np.where(inhaling, np.append(lengths[1:], np.nan), np.append(np.nan, lengths[:-1]))
    at = np.searchsorted(ends, t).clip(max=len(ends) - 1)
    used = (t > starts[0] + LAGS_S[-1]) & (t < ends[-1] - LAGS_S[-1]) & (wholes[at] < 2 * LONGEST_HALF_S)
    if used.sum() < FEWEST_BEATS:
        return {}
    t, rr_ms, at = t[used], rr_ms[used], at[used]
    columns: dict[str, float] = {}
    for name, values in (("r_half", lengths), ("r_phase", phases), ("r_breath", wholes)):
        if found := correlation(rr_ms, values[at]):
            columns |= zip((name, f"{name}_low", f"{name}_high"), found, strict=True)
    if "r_phase" in columns:
        lagged = phases[np.searchsorted(ends, t - LAGS_S[:, None])]
        lagged -= lagged.mean(axis=1, keepdims=True)
        rr_ms = rr_ms - rr_ms.mean()
        rs = lagged.dot(rr_ms) / np.sqrt((lagged**2).sum(axis=1) * rr_ms.dot(rr_ms) + 1e-12)
        best = int(np.abs(rs).round(6).argmax())
        columns |= {"r_best": float(rs[best]), "best_lag_s": float(LAGS_S[best])}
    return columns
