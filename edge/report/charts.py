"""Outlines for inline SVG. They stretch to any width, and their labels stay HTML text."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from edge.signals import Samples

HEIGHT = 200
MARGIN = 4  # above and below, so that a line at a limit is seen whole
MOST_COLUMNS = 1000


class Line(NamedTuple):
    path: str
    width: int
    low: float
    high: float


def line(values: Samples, most_columns: int, limits: tuple[float, float] | None = None) -> Line | None:
    """Each column runs from its lowest value to its highest, so that no peak is lost. NaN breaks the line."""
    if not np.isfinite(values).any():
        return None
    low, high = limits or (float(np.nanmin(values)), float(np.nanmax(values)))
    depths = _depths(values, low, high)
    edges = np.unique(np.linspace(0, len(values), most_columns, endpoint=False).astype(int))
    tops, bottoms = (np.rint(fold.reduceat(depths, edges)).tolist() for fold in (np.fmin, np.fmax))
    parts, pen = [], None
    for column, (top, bottom) in enumerate(zip(tops, bottoms, strict=True)):
        if top != top:
            pen = None
            continue
        near, far = (bottom, top) if pen is not None and abs(pen - bottom) < abs(pen - top) else (top, bottom)
        parts.append(f"M{column} {near:.0f}h.5" if pen is None else f"l1 {near - pen:.0f}")
        parts.append(f"v{far - near:.0f}" * (far != near))
        pen = far
    return Line("".join(parts), len(edges), low, high)


def _depths(values: Samples, low: float, high: float) -> Samples:
    return (high - values) / ((high - low) or 1) * (HEIGHT - 2 * MARGIN) + MARGIN


def runs(names: Sequence[str]) -> dict[str, list[tuple[float, float]]]:
    """For each name, the start and end of each stretch that it fills."""
    found: dict[str, list[tuple[float, float]]] = {}
    start = 0
    for name, same in groupby(names):
        end = start + sum(1 for _ in same)
        found.setdefault(name, []).append((start, end))
        start = end
    return found


def spans(stretches: Iterable[tuple[float, float]]) -> str:
    """Boxes in a band that is one high, and as wide as the recording has seconds."""
    return "".join(f"M{start:.7g} 0H{end:.7g}v1H{start:.7g}z" for start, end in stretches)


def ticks(times: Iterable[float], seconds: float) -> str:
    """Upright strokes in a band that is one high and `seconds` wide. Very close ones are merged."""
    apart = {int(t / max(seconds, 1) * MOST_COLUMNS): t for t in times}
    return "".join(f"M{t:.2f} 0v1" for t in apart.values())


def dots(points: Sequence[tuple[float, float]], high: float) -> str:
    """Strokes of no length on a scale from 0. With round ends, they stay round when the chart stretches."""
    depths = _depths(np.array([value for _, value in points]), 0, high)
    return "".join(f"M{t:.1f} {depth:.0f}h0" for (t, _), depth in zip(points, depths, strict=True))


def stems(points: Sequence[tuple[float, float]], limit: float, seconds: float, most_columns: int) -> str:
    """Strokes up or down from the middle. Of those that share a column and a side, the longest is kept."""
    by_size = sorted(points, key=lambda point: abs(point[1]))
    kept = {(int(t / max(seconds, 1) * most_columns), value > 0): (t, value) for t, value in by_size}
    reach = (HEIGHT / 2 - MARGIN) / limit
    return "".join(f"M{t:.0f} {HEIGHT // 2}v{-value * reach:.0f}" for t, value in sorted(kept.values()))


def histogram(values: Samples, bins: int = 50) -> Line | None:
    if len(values) < 2:
        return None
    low, high = np.percentile(values, (0.2, 99.8)) + np.array((-5, 5))
    counts, _ = np.histogram(values, bins, (low, high))
    heights = np.ceil(counts / counts.max() * HEIGHT)
    path = "".join(
        f"M{n} {HEIGHT}v-{height:.0f}h.9v{height:.0f}z" for n, height in enumerate(heights) if height
    )
    return Line(path, bins, low, high)
