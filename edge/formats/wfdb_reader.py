"""WFDB records, read a stretch at a time."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import wfdb

from edge.errors import VigilError
from edge.formats.channels import Offer, Requests, sampled_channels
from edge.formats.quantities import in_standard_units
from edge.formats.recording import CHUNK_S, MAX_JUMP_S, Chunk, Recording, library_errors
from edge.signals import Block, Channel, Gap, Samples

_MAX_HEADER_BYTES = 1 << 20
_MAX_UNSEEKABLE_BYTES = 64 << 20
_SAMPLES_A_READ = 500_000  # each read parses the header anew, so reads are longer than chunks
_BYTES_A_SAMPLE = {
    "8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 3 / 2, "310": 4 / 3, "311": 4 / 3,
}  # fmt: skip


def open_wfdb(header_path: Path, requests: Requests) -> Recording:
    record = header_path.absolute().with_suffix("")
    header = layout = _read_header(record)
    if isinstance(header, wfdb.MultiRecord):
        layout = _read_header(record.with_name(next((name for name in header.seg_name if name != "~"), "~")))
    with library_errors("the WFDB header is damaged"):
        offers = [
            Offer(name or "", float(header.fs * per_frame), unit or "", 1 / abs(gain) if gain else 0.0)
            for name, per_frame, unit, gain in zip(
                layout.sig_name, layout.samps_per_frame, layout.units, layout.adc_gain, strict=True
            )
        ]
        channels = sampled_channels(offers, requests)
        if layout is header:
            _check_signal_files(record, header, list(channels))
    duration_s = header.sig_len / header.fs if header.sig_len else None
    # A header's base time has no time zone, so it tells no UTC start.
    reader = partial(_chunks, record, header, layout, channels)
    return in_standard_units(Recording(tuple(channels.values()), None, duration_s, reader))


def _read_header(record: Path) -> Any:
    path = Path(f"{record}.hea")
    if not path.is_file():
        raise VigilError(f"the header {path.name} is missing")
    if path.stat().st_size > _MAX_HEADER_BYTES:
        raise VigilError("is too large to be a WFDB header")
    with library_errors("is not a valid WFDB header"):
        header = wfdb.rdheader(str(record))
    if not header.n_sig:
        raise VigilError("the WFDB header lists no signals")
    if isinstance(header, wfdb.Record) and len(header.file_name or ()) != header.n_sig:
        raise VigilError(f"the WFDB header does not describe the {header.n_sig} signals that it promises")
    return header


def _can_seek(header: Any) -> bool:
    """wfdb reads part of a record only if its length is stated and its samples are not differences."""
    return bool(header.sig_len) and "8" not in header.fmt


def _check_signal_files(record: Path, header: Any, indices: list[int]) -> None:
    for index in indices:
        path = record.with_name(header.file_name[index])
        if not path.is_file():
            raise VigilError(f"the signal file {path.name} is missing")
        size = path.stat().st_size - (header.byte_offset[index] or 0)
        per_frame = sum(
            n for n, name in zip(header.samps_per_frame, header.file_name, strict=True) if name == path.name
        )
        needed = int((header.sig_len or 1) * per_frame * _BYTES_A_SAMPLE.get(header.fmt[index], 0))
        if size < needed:
            raise VigilError(f"the signal file {path.name} is cut short: {size} of {needed} bytes")
        if size > _MAX_UNSEEKABLE_BYTES and not _can_seek(header):
            raise VigilError("a record over 64 MB needs its length in the header, and a format other than 8")


def _chunks(record: Path, header: Any, layout: Any, channels: dict[int, Channel]) -> Iterator[Chunk]:
    if header is layout:
        yield from _segment_chunks(record, header, channels, 0)
        return
    first_frame = 0
    for name, length in zip(header.seg_name, header.seg_len, strict=True):
        if not length:
            continue
        present: dict[int, Channel] = {}
        if name != "~":
            segment = _read_header(record.with_name(name))
            with library_errors(f"the segment {name} is damaged"):
                present = _channels_in(segment, layout, channels)
                if segment.sig_len != length or segment.fs != header.fs:
                    raise VigilError(f"the segment {name} differs from the record's header in length or rate")
                _check_signal_files(record, segment, list(present))
        absent = [channel for channel in channels.values() if channel not in present.values()]
        if not present and length / header.fs > MAX_JUMP_S:
            raise VigilError(f"has a hole of more than {MAX_JUMP_S / 3600:g} hours")
        stretches = (
            _segment_chunks(record.with_name(name), segment, present, first_frame) if present else iter(())
        )
        frames = _frames_a_chunk(header)
        for start in range(first_frame, first_frame + length, frames):
            span = start / header.fs, min(start + frames, first_frame + length) / header.fs
            blocks: Chunk = next(stretches, [])
            yield [*blocks, *(Gap(channel, *span) for channel in absent)]
        first_frame += length


def _channels_in(segment: Any, layout: Any, channels: dict[int, Channel]) -> dict[int, Channel]:
    if segment.sig_name == layout.sig_name:
        return channels
    named = ((layout.sig_name[index], channel) for index, channel in channels.items())
    return {segment.sig_name.index(name): channel for name, channel in named if name in segment.sig_name}


def _frames_a_chunk(header: Any) -> int:
    return max(1, math.ceil(CHUNK_S * float(header.fs)))


def _segment_chunks(record: Path, header: Any, channels: dict[int, Channel], frame: int) -> Iterator[Chunk]:
    frames = _frames_a_chunk(header)
    per_frame = [header.samps_per_frame[index] for index in channels]
    for signals in _read_signals(record, header, list(channels)):
        length = len(signals[0]) // per_frame[0]
        for start in range(0, length, frames):
            yield [
                Block(
                    channel,
                    (frame + start) * n / channel.rate_hz,
                    samples[start * n : (start + frames) * n].copy(),
                )
                for channel, samples, n in zip(channels.values(), signals, per_frame, strict=True)
            ]
        frame += length


def _read_signals(record: Path, header: Any, indices: list[int]) -> Iterator[list[Samples]]:
    frames = _frames_a_chunk(header)
    frames *= max(1, _SAMPLES_A_READ // (frames * sum(header.samps_per_frame)))
    for start in range(0, header.sig_len, frames) if _can_seek(header) else [0]:
        stop = min(start + frames, header.sig_len) if _can_seek(header) else None
        with library_errors("the WFDB signal file cannot be decoded"):
            part = wfdb.rdrecord(
                str(record), sampfrom=start, sampto=stop, channels=indices, smooth_frames=False
            )
        yield part.e_p_signal
