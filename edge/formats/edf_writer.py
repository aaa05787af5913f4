"""EDF+ and BDF+. Written here because the libraries need each whole signal in memory."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path

import numpy as np

from edge.formats.bundle import Bundle, drafted, one_line
from edge.formats.quantities import STANDARD_UNITS, label_and_unit

MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
# EDF has no invalid sample. Without this note a silent bus would read back as a parked vehicle.
MARKS_INVALID = "The lowest count is an invalid sample"


def write_edf(bundle: Bundle, folder: Path, bdf: bool) -> Path:
    """An invalid sample is written as the lowest count, which no valid one has."""
    size, name = (3, "BDF") if bdf else (2, "EDF")
    top, seconds = 2 ** (8 * size - 1) - 1, bundle.record_s()
    count = max(math.ceil(bundle.duration_s / seconds - 1e-9), 1)
    notes = _annotation_lists(bundle, seconds, count)
    note_samples = math.ceil(max(map(len, notes)) / size)
    ranges = {channel: _physical_range(*bundle.extent(channel)) for channel in bundle.signals}
    signals = [
        (
            label,
            channel.sensor,
            unit,
            *ranges[channel],
            -top - 1,
            top,
            MARKS_INVALID if channel.kind in STANDARD_UNITS else "",
            round(channel.rate_hz * seconds),
            "",
        )
        for channel, (label, unit) in zip(bundle.signals, map(label_and_unit, bundle.signals), strict=True)
    ]
    signals.append((f"{name} Annotations", "", "", "-1", "1", -top - 1, top, "", note_samples, ""))
    streams = {channel: bundle.records(channel, seconds) for channel in bundle.signals}
    path = folder / f"{bundle.name}.{name.lower()}"
    with drafted(path) as draft, draft.open("wb") as file:
        file.write(_header(bundle, name, count, seconds, signals))
        for note in notes:
            for channel, stream in streams.items():
                low, high = map(float, ranges[channel])
                counts = np.rint((next(stream) - low) / (high - low) * (2 * top + 1) - top - 1).clip(
                    -top, top
                )
                whole = np.nan_to_num(counts, nan=-top - 1).astype("<i4")
                file.write(whole.view(np.uint8).reshape(-1, 4)[:, :size].tobytes())
            file.write(note.ljust(note_samples * size, b"\0"))
    return path


def _physical_range(low: float, high: float) -> tuple[str, str]:
    """Wider than the signal even after rounding to the header's eight characters."""
    margin = max((high - low) / 1000, abs(low) / 1000, abs(high) / 1000) or 1.0

    def text(value: float, outwards: int) -> str:
        for digits in range(7, 0, -1):
            step = 10.0 ** (math.floor(math.log10(abs(value) or 1)) - digits + 1)
            rounded = outwards * math.ceil(outwards * value / step) * step
            for shown in (
                np.format_float_positional(rounded, digits, fractional=False, trim="-"),
                f"{rounded:.{digits}g}",
            ):
                if len(shown) <= 8 and ("e" not in shown or digits <= 2):
                    return shown
        return f"{outwards}e99"

    return text(low - margin, -1), text(high + margin, 1)


def _annotation_lists(bundle: Bundle, seconds: int, count: int) -> list[bytes]:
    lists: dict[int, str] = defaultdict(str)
    for t, duration_s, text, _ in bundle.annotations:
        lasting = "" if duration_s is None else f"\x15{max(duration_s, 0):.3f}"
        lists[min(max(int(t // seconds), 0), count - 1)] += f"{t:+.4f}{lasting}\x14{one_line(text)}\x14\0"
    return [f"+{number * seconds}\x14\x14\0{lists[number]}".encode() for number in range(count)]


def _header(
    bundle: Bundle, name: str, count: int, seconds: int, signals: Sequence[Sequence[object]]
) -> bytes:
    start = bundle.started_at and bundle.started_at.astimezone(UTC)
    start = start if start and 1985 <= start.year < 2085 else None
    day = f"{start.day:02}-{MONTHS.split()[start.month - 1]}-{start.year}" if start else "X"
    fields: list[tuple[object, int]] = [
        ("X X X " + re.sub(r"\s", "_", bundle.operator or "X"), 80),
        (f"Startdate {day} X X {bundle.unit}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}" if start else "01.01.8500.00.00", 16),
        (256 * (len(signals) + 1), 8),
        (f"{name}+C", 44),
        (count, 8),
        (seconds, 8),
        (len(signals), 4),
    ]
    fields += [(signal[column], width) for column, width in enumerate(FIELD_WIDTHS) for signal in signals]
    text = b"".join(
        one_line(str(value)).encode("ascii", "replace")[:width].ljust(width) for value, width in fields
    )
    return (b"\xffBIOSEMI" if name == "BDF" else b"0       ") + text
