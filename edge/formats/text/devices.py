"""The layouts of devices and programs that describe their columns in a way of their own.

To add one, give it an entry in `DEVICES` and a row in docs/files.md. An entry is `Headings` or a `Section`;
only a header that must be parsed needs a function.
"""

import json
import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import TypeAlias

from edge.errors import VigilError
from edge.formats.channels import kind_named, unit_named
from edge.formats.text.entries import DeviceHeader, Headings, Section
from edge.formats.text.lines import header_cells
from edge.formats.text.timing.stamps import SECONDS_IN, is_time_name, utc_moment

_NUMBER = r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_MICROVOLTS = re.compile(r"(?i)Â?[uµμ]V|мкВ|mi[ck]rovolts?|微伏")

# All by judgement, as is how far down each function looks for its device's first line.
_HEADER_LINES = 200
_PERIOD_ROUNDING = 1e-4  # the share by which a printed period may be off
_EMPATICA_PULSE_FROM_HZ = 16  # its other single signals come at 4 Hz or less
_EMPATICA_FASTEST_HZ = 256  # a larger number below a start time is an interval in ms

Cells: TypeAlias = list[list[str]]  # the cells of each line, without blank ones


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _rate_hz(period: str) -> float | None:
    """'2 msec' gives 500."""
    match = re.match(rf"({_NUMBER}) *([^\W\d]*)", period)
    if not match or not (period_s := _number(match[1]) * SECONDS_IN.get(unit_named(match[2] or "s"), 0)):
        return None
    # The period is printed to a few digits: 0.00333333 s is 300 Hz.
    rate_hz = 1 / period_s
    whole_hz = round(rate_hz, 0)
    return whole_hz if abs(whole_hz - rate_hz) < _PERIOD_ROUNDING * rate_hz else rate_hz


def _apple_watch(lines: list[str], rows: Cells) -> DeviceHeader | None:
    """Apple Watch: rows of a key and a value in the phone's language, with the rate and last the unit."""
    for index, cells in enumerate(rows[:40]):
        if not _is_microvolts_row(cells):
            continue
        values = (",".join(above[1:]) for above in reversed(rows[:index]))
        rates = (re.fullmatch(r"(\d{3,4}(?:[.,]\d+)?) ?[^\d.,:/-]+\.?", value) for value in values)
        rate = next(filter(None, rates), None)
        if rate and _is_one_number(next(filter(None, rows[index + 1 :]), [""])):
            return DeviceHeader(index + 1, ("ECG",), ("uV",), rate_hz=_number(rate[1]))
    return None


def _is_microvolts_row(cells: list[str]) -> bool:
    """Whether a row is a key and microvolts, as 'Unit,µV' is. 'ms,µV' is a table's row of units."""
    return len(cells) > 1 and bool(_MICROVOLTS.fullmatch(",".join(cells[1:]))) and not unit_named(cells[0])


def _is_one_number(cells: list[str]) -> bool:
    """Whether a row holds one number, which a decimal comma may have split into two cells."""
    return bool(re.fullmatch(r"-?\d[^\t]*|-?\d+\t-?\d+", "\t".join(cells)))


def _biopac(lines: list[str], rows: Cells) -> DeviceHeader | None:
    """BIOPAC: the period, the number of channels, each one's name and unit, headings and sample counts."""
    texts = [",".join(cells) for cells in rows]
    at = next((index for index, text in enumerate(texts[:10]) if re.search(r"(?i)sec/sample$", text)), None)
    if at is None or not (count := re.match(r"(?i)(\d+) channels?", "".join(texts[at + 1 : at + 2]))):
        return None
    end = at + 2 + 2 * int(count[1])
    if end > len(lines):
        return None
    described = [line.strip(' \t,;"') for line in lines[at + 2 : end]]
    names, units = tuple(described[::2]), tuple(map(unit_named, described[1::2]))
    rate_hz = _rate_hz(texts[at])
    headed = (index for index in range(end, len(rows)) if re.search(r"(?i)\bCH ?\d", lines[index]))
    if (heading_at := next(headed, None)) is None:
        return DeviceHeader(end, names, units, rate_hz=rate_hz, after_time=True)
    headings = tuple(header_cells(lines[heading_at]))
    end = next((n for n in range(heading_at + 1, len(rows)) if re.match(r"[-+]?\.?\d", "".join(rows[n]))), 0)
    if not end:
        return None
    # The row of sample counts has no time. Where no time was saved, it is told by its whole numbers.
    if any(map(_is_time_heading, headings)):
        is_counts = len(rows[end]) < len(rows[heading_at])
    else:
        is_counts = all(re.fullmatch(r"[1-9]\d+( samples)?", cell) for cell in rows[end])
    if is_counts:
        end += 1
    numbered = sorted(
        (int(match[1]), cell) for cell in headings if (match := re.fullmatch(r"(?i)CH ?(\d+)", cell))
    )
    if len(numbered) != len(names):
        return DeviceHeader(end, names, units, rate_hz=rate_hz, after_time=True)
    channels = {cell: place for place, (_, cell) in enumerate(numbered)}
    others = {cell: "time" if _is_time_heading(cell) else cell for cell in headings}
    names = tuple(names[channels[cell]] if cell in channels else others[cell] for cell in headings)
    units = tuple(units[channels[cell]] if cell in channels else "" for cell in headings)
    return DeviceHeader(end, names, units, headings, rate_hz)


def _is_time_heading(cell: str) -> bool:
    return is_time_name(cell) or unit_named(cell) in SECONDS_IN or cell.lower() in ("hr", "hrs", "hours")


def _empatica_signal(lines: list[str], rows: Cells) -> DeviceHeader | None:
    """An Empatica E4 signal: a row with the start, then one with the rate, each repeated in every column."""
    numeric = [(index, cells) for index, cells in enumerate(rows) if cells and cells[0][0].isdigit()]
    if len(numeric) <= 1:
        return None
    (_, starts), (at, rates) = numeric[:2]
    if len(set(starts)) != 1 or len(set(rates)) != 1 or len(starts) != len(rates):
        return None
    if not (start := _utc_start(starts[0])) or not re.fullmatch(_NUMBER, rates[0]):
        return None
    rate_hz = _number(rates[0])
    if not rate_hz.is_integer() or rate_hz > _EMPATICA_FASTEST_HZ:
        return None
    if len(rates) > 1:
        names = tuple(f"movement {axis}" for axis in "xyz")
    else:
        names = ("BVP" if rate_hz >= _EMPATICA_PULSE_FROM_HZ else "skin or heart rate",)
    return DeviceHeader(at + 1, names, rate_hz=rate_hz, started_at=start)


def _empatica_intervals(lines: list[str], rows: Cells) -> DeviceHeader | None:
    """Empatica E4's intervals: a heading 'IBI', with the start where the time column's name would be."""
    for index, cells in enumerate(rows[:10]):
        match cells:
            case [first, second] if second.upper() == "IBI" and re.match(r"\d[\d.,: -]{9}", first):
                start = _utc_start(first)
                return DeviceHeader(index + 1, ("time", "IBI"), ("s", "s"), started_at=start)
    return None


def _utc_start(cell: str) -> datetime | None:
    try:
        if ":" not in cell:
            return utc_moment(_number(cell))
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _labchart(lines: list[str], rows: Cells) -> DeviceHeader | None:
    """LabChart: rows such as 'Interval=' and 'ChannelTitle=', with a cell for each channel."""
    keyed = {}
    end = 0
    for index, cells in enumerate(rows):
        if cells and cells[0].endswith("="):
            keyed[cells[0].lower()], end = cells, index + 1
        elif keyed and cells:
            break
    if not (interval := keyed.get("interval=")) or not (titles := keyed.get("channeltitle=")):
        return None
    names = tuple(titles[1:])
    units = tuple(map(unit_named, keyed.get("unitname=", [])[1:]))
    return DeviceHeader(
        end,
        names,
        units if len(units) == len(names) else (),
        rate_hz=_rate_hz(",".join(interval[1:])),
        after_time=True,
        block_settings=(tuple(interval), tuple(titles)),
    )


def _movesense(lines: list[str], rows: Cells) -> DeviceHeader | None:
    """Movesense: a title names the signal, and its column is called 'Sample'."""
    for index, cells in enumerate(rows[:10]):
        title = re.search(r"(?i)(?<![a-z])(e[ck]g|ppg)(?![a-z])", " ".join(lines[:index]))
        if title and any(map(is_time_name, cells)) and not any(map(kind_named, cells)):
            names = tuple(title[1] if cell.lower() in ("sample", "samples") else cell for cell in cells)
            if title[1] in names:
                return DeviceHeader(index + 1, names, tuple(map(unit_named, cells)), tuple(cells))
    return None


def _open_signals(lines: list[str], rows: Cells) -> DeviceHeader | None:
    """OpenSignals: a line of JSON describes each device, whose sensors are its last columns."""
    at = next((n for n, line in enumerate(lines[:20]) if re.match(r'"?#\s*\{.*"sampling rate"', line)), None)
    if at is None:
        return None
    text = lines[at].strip(" \t,;")
    if text.startswith('"'):  # quoted by a spreadsheet
        text = text[1:-1].replace('""', '"')
    try:
        devices = list(json.loads(text.lstrip("# ")).values())
        names, headings = [], []
        for device in devices:
            columns, sensors = device["column"], device["sensor"]
            first = len(columns) - len(sensors)
            labels = device.get("label", [])
            labels = labels if len(labels) == len(sensors) else columns[first:]
            headings += columns
            names += columns[:first]
            for choices in zip(sensors, labels, columns[first:], strict=True):
                names.append(next(filter(kind_named, choices), choices[-1]))
        rate_hz = float(devices[0]["sampling rate"])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise VigilError(
            f"the OpenSignals header on line {at + 1} is damaged; remove it, and give --channel and --rate"
        ) from error
    return DeviceHeader(at + 1, tuple(map(str, names)), aliases=tuple(map(str, headings)), rate_hz=rate_hz)


def _polar_pulse(lines: list[str], rows: Cells) -> DeviceHeader | None:
    """Polar Sensor Logger numbers the optical channels, and puts the ambient light last."""
    for index, cells in enumerate(rows[:10]):
        if [cell.lower() for cell in cells[-4:]] == ["channel 0", "channel 1", "channel 2", "ambient"]:
            names = tuple(re.sub("(?i)^channel", "PPG", cell) for cell in cells)
            return DeviceHeader(index + 1, names, tuple(map(unit_named, cells)), tuple(cells))
    return None


DEVICES: dict[str, Headings | Section | Callable[[list[str], Cells], DeviceHeader | None]] = {
    "Hexoskin": Headings((r".*\(/api/datatype/\d+/\)",), {r"\(/api/.*": ""}),
    "Polar Flow": Headings(("duration", "offline"), {"^duration$": "RR"}, dropout="offline"),
    "Shimmer": Headings((r"(?P<prefix>.+?_)(System_)?Timestamp(Sync)?(_[a-z]+)?_(UN)?CAL",)),
    "Wellue oximeters": Headings(("Oxygen Level.*",), {"^Oxygen Level": "SpO2"}),
    "Zephyr BioHarness": Headings(("(Ecg|Breathing)Waveform|RtoR",), {"Waveform$": "", "^RtoR$": "RR"}),
    "Polar HRM": Section(
        "[Params]",
        "[HRData]",
        "RR",
        needs="Interval=238",
        otherwise="is a Polar HRM file of heart rates, not of single beats; record with R-R switched on",
    ),
    "Firstbeat and Suunto SDF": Section("[HEADER]", "[CUSTOM1]", "RR"),
    "OpenSignals": _open_signals,
    "BIOPAC AcqKnowledge": _biopac,
    "LabChart": _labchart,
    "Apple Watch": _apple_watch,
    "Empatica E4, signals": _empatica_signal,
    "Empatica E4, intervals": _empatica_intervals,
    "Movesense": _movesense,
    "Polar Sensor Logger, pulse": _polar_pulse,
}


def recognise(lines: list[str]) -> DeviceHeader | None:
    """What the header says, by the first function that knows the file's first lines."""
    lines = lines[:_HEADER_LINES]
    rows = [list(filter(None, header_cells(line))) for line in lines]
    return next(filter(None, (entry(lines, rows) for entry in DEVICES.values() if callable(entry))), None)


def find_section(lines: list[str]) -> DeviceHeader | None:
    """Where the values begin, if this is a file of sections. Laps and notes can put them far down."""
    if not any(line.lstrip(' "').startswith("[") for line in lines[:_HEADER_LINES]):
        return None
    sections = (entry for entry in DEVICES.values() if isinstance(entry, Section))
    return next(filter(None, (section.header(lines) for section in sections)), None)


def translate(names: tuple[str, ...]) -> tuple[tuple[str, ...], int | None]:
    """A plain table's headings in the usual words, and the index of any column that marks dropouts."""
    for entry in DEVICES.values():
        if isinstance(entry, Headings) and (meanings := entry.translated(names)):
            return meanings, next((n for n, name in enumerate(names) if name.lower() == entry.dropout), None)
    return names, None
