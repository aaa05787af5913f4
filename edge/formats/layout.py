"""Works out from the first lines how a text table is laid out."""

import csv
import json
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from edge.errors import VigilError
from edge.formats.channels import kind_named, split_unit, unit_named
from edge.formats.quantities import is_quantity_unit, quantity_named
from edge.formats.stamps import is_time_name

_COMMENT_MARKS = ("#", "//", "%", "```")
_SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?")
MISSING = frozenset(("", "nan", "na", "n/a", "null", "none", "-", "--", *_SHEET_ERRORS))
_VALUE = re.compile(r"[-+\[']?[.,]?\d[\d.,:/' TZ+-]*([eE][-+]?\d+| ?[AP]M| ?UTC| ?%| ?m?s)?\]?")
_NUMBER_START = re.compile(r"(^|[\s,;|\"])[-+]?\.?\d")
_STATED_RATE = re.compile(
    r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b)(?:[ _(\[]*hz)?\W{1,6}"
    r"(\d+(?:[.,]\d{1,2}\b|\.\d+)?)(?![.,]?\d)\s*(k?)"
)


@dataclass(frozen=True)
class Layout:
    delimiter: str | None  # None splits at white space
    decimal_comma: bool
    names: tuple[str, ...]  # empty strings where there is no header
    units: tuple[str, ...]
    first_line: int  # the number of the first line of data
    stated_rate_hz: float | None
    one_row: bool  # a single column written along one line


def split_cells(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(
            csv.reader(
                [line if delimiter else line.strip()], delimiter=delimiter or " ", skipinitialspace=True
            )
        )
    except csv.Error:
        return [line]


def is_filler(line: str) -> bool:
    """A comment, or a row with nothing in it."""
    bare = line.lstrip(' \t,;|"')
    return not bare or (bare.startswith(_COMMENT_MARKS) and not bare.lower().startswith(_SHEET_ERRORS))


def find_layout(lines: list[str]) -> Layout:
    numeric = [line for line in lines if not is_filler(line) and _NUMBER_START.search(line)]
    sample = numeric[len(numeric) // 2 :][:200]
    delimiter = _find_delimiter(lines, sample)
    rows = [(index, _cells(line, delimiter)) for index, line in enumerate(lines) if not is_filler(line)]
    data = [(index, cells) for index, cells in rows if _is_data(cells)]
    if not data:
        raise VigilError("has no rows of numbers")
    width = Counter(len(cells) for _, cells in data).most_common(1)[0][0]
    first = _first_data_line(rows, data, width)
    above = [line for line in lines[:first] if line.strip(' \t,;|"')]
    names, units = _find_header(above, delimiter, width)
    if (
        width == 1
        and not kind_named(names[0])
        and (len(names[0].split()) > 2 or not lines[first - 1].strip())
    ):
        names = [""]  # a title, which says nothing of the column
    one_row = len(data) == 1 and width > 2 and sum(map(bool, names)) < 2
    if one_row:
        label = data[0][1][0]
        names, units = _find_header(above if _VALUE.fullmatch(label) else [label], delimiter, 1)
    decimal_comma = _has_decimal_commas([cell for _, cells in data for cell in cells])
    names, rate_hz = _open_signals_header(above) or (names, _stated_rate(above))
    units = (units + [""] * len(names))[: len(names)]
    return Layout(delimiter, decimal_comma, tuple(names), tuple(units), first + 1, rate_hz, one_row)


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip() for cell in split_cells(line, delimiter)]


def _has_decimal_commas(cells: list[str]) -> bool:
    """1,114 beside 980 sets thousands apart; beside 0,98 it does not."""
    with_comma = [cell for cell in cells if re.search(r",\d+([eE][-+]?\d+)?$", cell)]
    if not all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", cell) for cell in with_comma):
        return True
    return bool(with_comma) and not any(re.fullmatch(r"[-+]?(\d{3}|\d+\.\d+)", cell) for cell in cells)


def _is_data(cells: list[str]) -> bool:
    values = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
    words = sum(cell.lower() not in MISSING for cell in cells) - values
    return values > 0 and (
        values > words or not any(kind_named(cell) for cell in cells if cell[:1].isalpha())
    )


def _first_data_line(rows: list[tuple[int, list[str]]], data: list[tuple[int, list[str]]], width: int) -> int:
    """Rows such as 'Subject,12' or a lone date may stand above the table."""
    header = next((index for index, cells in reversed(rows[:100]) if _is_header(cells)), -1)
    first_row = next(
        (index for index, cells in data if _starts_with_value(cells) and len(cells) == width), None
    )
    below = [(index, cells) for index, cells in data if index > header]
    if header >= 0 and below and (first_row is None or sum(index < header for index, _ in data) < 20):
        names = dict(rows)[header]
        topmost = next(index for index, cells in rows if cells == names)
        return next(index for index, _ in data if index > topmost)
    return data[0][0] if first_row is None else first_row


def _starts_with_value(cells: list[str]) -> bool:
    return bool(_VALUE.fullmatch(cells[0])) or cells[0].lower() in MISSING


def _is_header(cells: list[str]) -> bool:
    return not any(map(_VALUE.fullmatch, cells)) and any(
        kind_named(cell) or is_time_name(cell) for cell in cells
    )


def _find_delimiter(lines: list[str], sample: list[str]) -> str | None:
    for delimiter in "\t;|,":
        if sum(len(split_cells(line, delimiter)) > 1 for line in sample) > len(sample) / 2:
            return (
                delimiter if delimiter != "," or _commas_separate(lines, sample) else _without_commas(sample)
            )
    return _without_commas(sample)


def _without_commas(sample: list[str]) -> str | None:
    spaced = sum(len(cells) > 1 and all(map(_VALUE.fullmatch, cells)) for cells in map(str.split, sample))
    return None if spaced > len(sample) / 2 else ";"


def _commas_separate(lines: list[str], sample: list[str]) -> bool:
    """'1,114' is one number or two."""
    if not all(re.fullmatch(r"\s*(-?\d+(,\d+)?\s*)(\s-?\d+(,\d+)?\s*)*,?", line[:200]) for line in sample):
        return True
    if any(len(line.split()) > 1 for line in sample):
        return False
    header = next((line for line in reversed(lines[:100]) if _is_header(_cells(line, ","))), None)
    if header is not None:
        return "," in header
    wholes = [int(line.split(",")[0][:20]) for line in sample]
    counts_up = len(wholes) > 2 and all(a < b for a, b in pairwise(wholes))
    return counts_up or max(map(abs, wholes)) > 20


def _find_header(above: list[str], delimiter: str | None, width: int) -> tuple[list[str], list[str]]:
    """The names and units of the columns. The header may be a comment, and may have a row of units below."""
    rows = [_header_cells(line, delimiter) for line in above[-100:]]
    fitting = [
        index for index, cells in enumerate(rows) if len(cells) == width or not any(cells[width - 1 :])
    ]
    known = [index for index, cells in enumerate(rows) if _is_header(cells) and len(cells) >= min(width, 2)]
    plain = [index for index in fitting if not is_filler(above[-100:][index]) and len(rows[index]) == width]
    named = [index for index in known if not _is_units(rows[index])] or known
    named = (
        [index for index in named if index in plain]
        or [index for index in named if index in fitting]
        or named
    )
    named = named or [index for index in plain if not _is_units(rows[index])] or plain
    if not named:
        return [""] * width, [""] * width
    names = rows[named[-1]] + [""] * (width - len(rows[named[-1]]))
    below = next((cells for cells in rows[named[-1] + 1 :] if _is_units(cells)), []) + [""] * len(names)
    return names, [_column_unit(name, unit) for name, unit in zip(names, below, strict=False)]


def _column_unit(name: str, below: str) -> str:
    if quantity_named(name) or (is_quantity_unit(below) and not kind_named(name) and not is_time_name(name)):
        return below
    return split_unit(name)[1] or unit_named(below)


def _header_cells(line: str, delimiter: str | None) -> list[str]:
    bare = line.lstrip("#/% ")
    if delimiter is None:
        bare = re.sub(r"\s+(?=[(\[])(?<=\w\s)", "", bare)
    return [cell.strip("'") for cell in _cells(bare, delimiter)]


def _is_units(cells: list[str]) -> bool:
    has_unit = any(is_quantity_unit(cell) or (unit_named(cell) and not split_unit(cell)[1]) for cell in cells)
    return has_unit and not any(
        quantity_named(cell) or (kind_named(cell) and not unit_named(cell)) for cell in cells
    )


def _stated_rate(above: list[str]) -> float | None:
    found = (_STATED_RATE.search(line) for line in above)
    rates = {float(match[1].replace(",", ".")) * (1000 if match[2] else 1) for match in found if match}
    return rates.pop() if len(rates) == 1 else None


def _open_signals_header(above: list[str]) -> tuple[list[str], float] | None:
    """OpenSignals describes each device in a line of JSON. Its sensors are a device's last columns."""
    described = next((line for line in above if re.match(r'#\s*\{.*"sampling rate"', line)), None)
    if described is None:
        return None
    try:
        devices = list(json.loads(described.strip("# \t,;")).values())
        names = []
        for device in devices:
            columns, sensors = device["column"], device["sensor"]
            names += columns[: len(columns) - len(sensors)]
            names += [
                sensor if kind_named(sensor) else column
                for sensor, column in zip(sensors, columns[len(columns) - len(sensors) :], strict=True)
            ]
        return [str(name) for name in names], float(devices[0]["sampling rate"])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise VigilError("the OpenSignals header is damaged") from error
