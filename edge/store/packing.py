"""Samples to bytes and back, with nothing lost. docs/log.md describes the encodings."""

import zlib

import numpy as np
from numpy.typing import NDArray

from edge.signals import Samples

INVALID = -(2**31)
LARGEST = 2**30


def pack(samples: Samples, step: float) -> tuple[str, bytes]:
    """The encoding's name, and the data."""
    invalid = ~np.isfinite(samples)
    if step:
        counts = np.rint(samples.clip(-LARGEST * step, LARGEST * step) / step)
        if np.all(invalid | ((counts * step == samples) & (np.abs(counts) < LARGEST))):
            return "counts", zlib.compress(_planes(np.where(invalid, INVALID, counts).astype("<i4")), 3)
    values, places = np.unique(np.where(invalid, np.nan, samples), return_inverse=True)
    table = (
        np.uint32(len(values)).astype("<u4").tobytes()
        + values.astype("<f8").view(np.uint8).reshape(-1, 8).T.tobytes()
    )
    return "table", zlib.compress(table + _planes(places.astype("<i4")), 1)


def unpack(encoding: str, data: bytes, step: float) -> Samples:
    raw = np.frombuffer(zlib.decompress(data), np.uint8)
    if encoding == "counts":
        counts = _numbers(raw)
        return np.where(counts == INVALID, np.nan, counts * step)
    if encoding != "table":
        raise ValueError(f"unknown encoding {encoding!r}")
    end = 4 + 8 * int(raw[:4].view("<u4")[0])
    values: Samples = raw[4:end].reshape(8, -1).T.copy().view("<f8")[:, 0]
    return values[_numbers(raw[end:])]


def _planes(numbers: NDArray[np.int32]) -> bytes:
    """Steps are small, so with the sign moved to the lowest bit their upper bytes are all zero."""
    steps = numbers.copy()
    steps[1:] -= numbers[:-1]
    return ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes()


def _numbers(planes: NDArray[np.uint8]) -> NDArray[np.int32]:
    folded = planes.reshape(4, -1).T.copy().view("<u4")[:, 0]
    steps: NDArray[np.int32] = (folded >> 1).astype(np.int32) ^ -(folded & 1).astype(np.int32)
    return steps.cumsum(dtype=np.int32)
