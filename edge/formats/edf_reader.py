"""EDF, BDF and their plus forms.

edfio loads a whole BDF file and maps a whole EDF file, so it is handed a few data records at a time.
"""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import edfio
import numpy as np

from edge.errors import VigilError
from edge.formats.channels import Offer, Requests, sampled_channels
from edge.formats.edf_writer import MARKS_INVALID
from edge.formats.quantities import in_standard_units
from edge.formats.recording import CHUNK_S, MAX_JUMP_S, Chunk, Recording, check_signal_count, library_errors
from edge.formats.tracks import Chunker, SampleTrack
from edge.signals import Channel, Samples

_FIELD_BYTES = 256
_RECORD_COUNT = slice(236, 244)
_BYTES_A_READ = 1 << 21
_MAX_RECORD_BYTES = 64 << 20
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?(?=\x14)")


@dataclass(frozen=True)
class _Framing:
    """Where the data records lie."""

    header: bytes
    record_bytes: int
    record_count: int
    record_s: float
    onset_at: int | None  # where a record of a discontinuous file says when it starts

    def decode(self, records: bytes) -> edfio.Edf | edfio.Bdf:
        header = bytearray(self.header)
        header[_RECORD_COUNT] = b"%-8d" % (len(records) // self.record_bytes)
        read = edfio.read_bdf if header[0] == 0xFF else edfio.read_edf
        with warnings.catch_warnings(action="ignore"):
            return read(bytes(header) + records, header_encoding="latin-1")


def open_edf(path: Path, requests: Requests) -> Recording:
    with library_errors("is not a valid EDF or BDF file"):
        framing = _read_framing(path)
        signals = framing.decode(bytes(framing.record_bytes)).signals
        offers = [
            Offer(signal.label.strip(), signal.sampling_frequency, signal.physical_dimension, _step(signal))
            for signal in signals
        ]
    channels = sampled_channels(offers, requests)
    for channel in channels.values():
        if not 0 < channel.step < math.inf:
            raise VigilError(f"the header gives {channel.name!r} no usable physical or digital range")
    duration_s = framing.record_count * framing.record_s
    # The header's start time is local to an unknown place, so it tells no UTC start.
    reader = partial(_chunks, path, framing, channels)
    return in_standard_units(Recording(tuple(channels.values()), None, duration_s, reader))


def _samples(signal: edfio.EdfSignal | edfio.BdfSignal) -> Samples:
    if signal.prefiltering != MARKS_INVALID:
        return signal.data
    return np.where(signal.digital == signal.digital_min, np.nan, signal.data)


def _step(signal: edfio.EdfSignal | edfio.BdfSignal) -> float:
    counts = signal.digital_max - signal.digital_min
    return abs((signal.physical_max - signal.physical_min) / counts) if counts else 0.0


def _read_framing(path: Path) -> _Framing:
    with path.open("rb") as file:
        header = file.read(_FIELD_BYTES)
        if not header.startswith((b"0 ", b"\xffBIOSEMI")):
            raise VigilError("does not begin as an EDF or BDF file does")
        count = int(header[252:]) if len(header) == _FIELD_BYTES else 1
        check_signal_count(count)
        header += file.read(_FIELD_BYTES * max(count, 0))
    if len(header) < _FIELD_BYTES * (count + 1):
        raise VigilError("is cut short within its header")
    sample_bytes = 3 if header[0] == 0xFF else 2
    labels = [header[_FIELD_BYTES + 16 * index :][:16] for index in range(count)]
    sizes = [
        sample_bytes * int(header[_FIELD_BYTES + 216 * count + 8 * index :][:8]) for index in range(count)
    ]
    record_s = float(header[244:252])
    if not sizes or min(sizes) <= 0 or not 0 < record_s <= MAX_JUMP_S:
        raise VigilError("the header describes no sampled signals")
    if sum(sizes) > _MAX_RECORD_BYTES:
        raise VigilError("has data records larger than the limit of 64 MB")
    present = (path.stat().st_size - len(header)) // sum(sizes)
    promised = int(header[_RECORD_COUNT])  # -1 while a recording is being written
    if present < promised:
        raise VigilError(f"is cut short: it holds {present} of {promised} data records")
    if not present:
        raise VigilError("holds no data records")
    onset_at = None
    if header[193:197] == b"DF+D":
        notes = [index for index, label in enumerate(labels) if label[1:].startswith(b"DF Annotations")]
        if not notes:
            raise VigilError("is discontinuous but has no annotations to time its records")
        onset_at = sum(sizes[: notes[0]])
    return _Framing(header, sum(sizes), promised if promised > 0 else present, record_s, onset_at)


def _chunks(path: Path, framing: _Framing, channels: dict[int, Channel]) -> Iterator[Chunk]:
    tracks = {index: SampleTrack(channel) for index, channel in channels.items()}
    chunker = Chunker(list(tracks.values()))
    count = max(1, min(_BYTES_A_READ // framing.record_bytes, math.ceil(10 * CHUNK_S / framing.record_s)))
    origin: float | None = None
    end_t = 0.0
    with path.open("rb") as file:
        file.seek(len(framing.header))
        for first in range(0, framing.record_count, count):
            numbers = np.arange(first, min(first + count, framing.record_count))
            records = file.read(len(numbers) * framing.record_bytes)
            with library_errors("has damaged data records"):
                signals = framing.decode(records).signals
                samples = {index: _samples(signals[index]).reshape(len(numbers), -1) for index in tracks}
            starts = numbers * framing.record_s if framing.onset_at is None else _onsets(framing, records)
            origin = float(starts[0]) if origin is None else origin
            starts = starts - origin
            holes = starts - np.append(end_t, starts[:-1] + framing.record_s)
            if holes.min() < -0.01 * framing.record_s:
                raise VigilError("has data records that go backwards in time")
            if holes.max() > MAX_JUMP_S:
                raise VigilError(f"has a hole of more than {MAX_JUMP_S / 3600:g} hours")
            resumed = np.flatnonzero(holes[1:] > 1e-6) + 1
            for index, track in tracks.items():
                for start_t, run in zip(
                    starts[[0, *resumed]], np.split(samples[index], resumed), strict=True
                ):
                    track.place(float(start_t), run.ravel())
            end_t = float(starts[-1]) + framing.record_s
            yield from chunker.ready(end_t)
    yield from chunker.rest()


def _onsets(framing: _Framing, records: bytes) -> Samples:
    onsets = []
    for start in range(framing.onset_at or 0, len(records), framing.record_bytes):
        match = _ONSET.match(records, start, start + 64)
        if not match:
            raise VigilError("has a data record with no time stamp")
        onsets.append(float(match[0]))
    return np.array(onsets)
