"""Outlines for inline SVG. They stretch to any width, and their labels stay HTML text."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from edge.signals import Samples

HEIGHT = 200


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
    depths = (high - values) / ((high - low) or 1) * (HEIGHT - 8) + 4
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


def runs(names: list[str]) -> dict[str, str]:
    """For each name, the stretches that it fills of a band that is one high."""
    paths: dict[str, str] = {}
    start = 0
    for name, same in groupby(names):
        length = sum(1 for _ in same)
        paths[name] = paths.get(name, "") + f"M{start} 0h{length}v1h-{length}z"
        start += length
    return paths


def ticks(times: list[float], seconds: float, most: int) -> str:
    """Upright strokes in a band that is one high and `seconds` wide. Very close ones are merged."""
    apart = {int(t / max(seconds, 1) * most): t for t in times}
    return "".join(f"M{t:.2f} 0v1" for t in apart.values())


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
