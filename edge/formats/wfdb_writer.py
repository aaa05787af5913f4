"""WFDB, in 32-bit samples. The signal file is written here because wfdb needs it whole in memory."""

import math
import re
import tempfile
from datetime import UTC
from pathlib import Path

import numpy as np
import wfdb

from edge.formats.bundle import Bundle, drafted, one_line
from edge.formats.quantities import STANDARD_UNITS, label_and_unit
from edge.signals import Channel

INVALID, LARGEST = -(2**31), 2**30
ANNOTATION_HZ = 1000


def write_wfdb(bundle: Bundle, folder: Path) -> Path:
    seconds, channels = bundle.record_s(), list(bundle.signals)
    lengths = [round(channel.rate_hz * seconds) for channel in channels]
    frames = math.gcd(*lengths) or ANNOTATION_HZ  # in each record
    total = math.ceil(bundle.duration_s * frames / seconds - 1e-6)
    gains = [_gain(channel, *bundle.extent(channel)) for channel in channels]
    firsts, sums, left = [0] * len(channels), [0] * len(channels), total
    if channels:
        with drafted(folder / f"{bundle.name}.dat") as draft, draft.open("wb") as file:
            for records in zip(*(bundle.records(channel, seconds) for channel in channels), strict=True):
                parts = [
                    np.nan_to_num(np.rint(record * gain), nan=INVALID)
                    .astype("<i4")
                    .reshape(frames, -1)[:left]
                    for record, gain in zip(records, gains, strict=True)
                ]
                firsts = [int(part[0, 0]) for part in parts] if left == total else firsts
                sums = [
                    known + int(part.sum(dtype=np.int64)) for known, part in zip(sums, parts, strict=True)
                ]
                file.write(np.hstack(parts).tobytes())
                left -= frames
    start = f" {bundle.started_at.astimezone(UTC):%H:%M:%S.%f %d/%m/%Y}" if bundle.started_at else ""
    lines = [f"{bundle.name} {len(channels)} {frames / seconds:.12g} {total}{start}"]
    for channel, length, gain, first, checksum in zip(channels, lengths, gains, firsts, sums, strict=True):
        layout = "32" + f"x{length // frames}" * (length > frames)
        label, unit = label_and_unit(channel)
        unit = re.sub(r"[^A-Za-z%/]", "", unit) or "NU"
        scale = f"{np.format_float_positional(gain, trim='-')}(0)/{unit}"
        checksum = (checksum + 2**15) % 2**16 - 2**15
        lines.append(f"{bundle.name}.dat {layout} {scale} 32 0 {first} {checksum} 0 {one_line(label)}")
    lines += [
        f"# unit: {bundle.unit}",
        *([f"# operator: {one_line(bundle.operator)}"] if bundle.operator else []),
    ]
    # Counted in a vehicle's slow samples, beats and marks would lose their timing.
    rates_hz = [channel.rate_hz for channel in channels if channel.kind not in STANDARD_UNITS]
    _write_annotations(bundle, folder, max(rates_hz, default=ANNOTATION_HZ))
    with drafted(path := folder / f"{bundle.name}.hea") as draft:
        draft.write_bytes("\n".join([*lines, ""]).encode("ascii", "replace"))
    return path


def _gain(channel: Channel, low: float, high: float) -> float:
    """The converter's own where that is known, and else as fine as 32 bits allow."""
    largest = max(abs(low), abs(high)) or 1.0
    if (
        channel.step
        and largest / channel.step < LARGEST
        and abs(math.remainder(low / channel.step, 1)) < 1e-3
    ):
        return 1 / channel.step
    return float(10 ** math.floor(math.log10(LARGEST / largest)))


def _write_annotations(bundle: Bundle, folder: Path, rate_hz: float) -> None:
    if not (notes := bundle.annotations):
        return
    texts = [
        ""
        if note.is_beat
        else one_line(note.text + (f" ({note.duration_s:.1f} s)" if note.duration_s else ""))
        for note in notes
    ]
    with drafted(folder / f"{bundle.name}.atr") as draft, tempfile.TemporaryDirectory(dir=folder) as scratch:
        wfdb.wrann(
            "notes",
            "atr",
            np.array([max(round(note.t * rate_hz), 0) for note in notes]),
            symbol=[note.text if note.is_beat else '"' for note in notes],
            aux_note=[text.encode("ascii", "replace")[:250].decode() for text in texts],
            fs=rate_hz,
            write_dir=scratch,
        )
        (Path(scratch) / "notes.atr").replace(draft)
