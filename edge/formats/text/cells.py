"""Turns the lines of a table into columns of numbers."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.errors import VigilError
from edge.formats.text.layout import DOTTED_THOUSANDS, MISSING, Layout, is_filler, within_section
from edge.formats.text.lines import Lines, split_cells
from edge.formats.text.timing.stamps import Spelling, clock_seconds, iso_seconds
from edge.signals import Samples

# All by judgement.
_LARGEST = 1e30  # beyond it lie only the marks that some devices write for "invalid"
_SUMMARY_LINES = 10  # how near to the end a row of totals or means stands
_COMPARED_LINES = 50  # the lines before an unfinished last line, which show whether it is whole
_CUT_SHORT_FACTOR = 4  # a number this many times smaller than all of theirs has lost a digit

_EXPECTED = {Spelling.NUMBER: "number", Spelling.FLAG: "flag, true or false"}
# A number with its thousands set apart, as in 1,234.5 or 1'234.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_SUMMARY = re.compile(
    r"(?i)[\s,;|\"']*(grand |sub)?(total[se]?|totaal|sum|summe|suma|somme|gesamt|mean|average|mittelwert"
    r"|moyenne|итого|合計|合计)\b"
)


class Rows(NamedTuple):
    """A batch of parsed rows: their lines in the file, and the wanted columns by index."""

    line_numbers: NDArray[np.int64]
    columns: dict[int, Samples]


def _data_lines(batches: Iterable[Lines], layout: Layout) -> Iterator[Lines]:
    """The lines below the header, without a last line that was cut short."""
    recent: list[str] = []
    for batch in batches:
        skipped = max(0, layout.first_line - batch.first_number)
        texts = batch.texts[skipped:]
        if not texts:
            continue
        if layout.device and layout.device.sectioned and (section := within_section(texts)) != texts:
            if section:
                yield Lines(batch.first_number + skipped, section)
            return
        if layout.one_row:
            cells = [
                cell for cell in split_cells(texts[0], layout.delimiter) if not cell.strip()[:1].isalpha()
            ]
            if batch.unfinished and _is_cut_short(cells[-1], cells[:-1][-_COMPARED_LINES:], layout):
                cells.pop()
            yield Lines(layout.first_line, cells)
            return
        if not (batch.unfinished and _is_cut_short(texts[0], recent, layout)):
            yield Lines(batch.first_number + skipped, texts, batch.unfinished and bool(recent))
        recent = (recent + texts[-_COMPARED_LINES:])[-_COMPARED_LINES:]


def parse_rows(batches: Iterable[Lines], layout: Layout, wanted: dict[int, Spelling]) -> Iterator[Rows]:
    """The wanted columns of a file's batches of lines. An unfinished last line that is no row is dropped."""
    for batch in _data_lines(batches, layout):
        try:
            rows = (  # from the fastest way to the most forgiving
                _parse_plain(batch, layout, wanted)
                or _parse_by_column(batch, layout, wanted)
                or _parse_untidy(batch, layout, wanted)
            )
        except VigilError:
            if batch.unfinished:
                return
            raise
        for column in rows.columns.values():
            column[np.abs(column) > _LARGEST] = np.nan
        if len(rows.line_numbers):
            yield rows


def _parse_number(cell: str, *, decimal_comma: bool) -> float:
    """The number in a cell, or NaN for a missing value. It may have brackets, a unit or grouped thousands."""
    try:
        return float(cell.replace(",", ".") if decimal_comma else cell)
    except ValueError:
        bare = cell.strip()
    if bare.lower() in MISSING:
        return math.nan
    bare = bare.strip("'[]").rstrip(",").removesuffix("%").removesuffix("ms").removesuffix("s").strip()
    grouped = _GROUPED.fullmatch(bare)
    if grouped and (grouped[1] != ("," if decimal_comma else ".") or bare.count(grouped[1]) > 1):
        bare = bare.replace(grouped[1], "")
    return float(bare.replace(",", "."))


def _parse_flag(cell: str) -> float:
    return float({"true": "1", "false": "0"}.get(cell.strip().lower(), cell))


def _parse_plain(batch: Lines, layout: Layout, wanted: dict[int, Spelling]) -> Rows | None:
    """Parses a batch at once with numpy. None unless the wanted columns hold only numbers and blanks."""
    if any(spelling is not Spelling.NUMBER for spelling in wanted.values()):
        return None
    texts, delimiter = batch.texts, layout.delimiter
    if any(map(_SUMMARY.match, texts[-_SUMMARY_LINES:])):
        return None
    text = "\n".join(texts)
    if '"' in text or "#" in text or not text.strip() or (layout.decimal_comma and delimiter == ","):
        return None
    if not _is_rectangular(text, texts, layout) or ("." in text and layout.dotted_thousands & set(wanted)):
        return None
    if layout.decimal_comma:
        text = text.replace(",", ".")
        texts = text.split("\n")
    table = _load(texts, delimiter, list(wanted))
    if table is None and delimiter:
        empty_row = delimiter * batch.texts[0].count(delimiter)  # is passed over, and no row of NaN
        if empty_row not in texts:
            table = _load(_blanks_as_nan(text, delimiter).split("\n"), delimiter, list(wanted))
    if table is None or len(table) != len(texts):
        return None
    return Rows(_line_numbers(batch, layout), dict(zip(wanted, table.T, strict=True)))


def _is_rectangular(text: str, lines: list[str], layout: Layout) -> bool:
    """Whether the lines, which `text` joins, add up to equal rows with nothing past the last column."""
    delimiter, width = layout.delimiter, len(layout.names)
    if delimiter is None:
        return len(text.split()) == width * len(lines)
    separators = lines[0].count(delimiter)
    surplus = max(separators + 1 - width, 0)
    return text.count(delimiter) == separators * len(lines) and lines[0].endswith(delimiter * surplus)


def _blanks_as_nan(text: str, delimiter: str) -> str:
    """The lines with 'nan' in each blank cell."""
    filled = f"\n{text}\n"
    between = (delimiter, delimiter)  # is done twice, since neighbouring blanks share a delimiter
    for before, after in (between, between, (delimiter, "\n"), ("\n", delimiter)):
        filled = filled.replace(before + after, f"{before}nan{after}")
    return filled[1:-1]


def _load(texts: list[str], delimiter: str | None, columns: list[int]) -> Samples | None:
    try:
        return np.loadtxt(texts, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
    except ValueError:
        return None


def _line_numbers(batch: Lines, layout: Layout) -> NDArray[np.int64]:
    if layout.one_row:
        return np.full(len(batch.texts), batch.first_number, dtype=np.int64)
    return batch.first_number + np.arange(len(batch.texts), dtype=np.int64)


def _parsers(layout: Layout, wanted: dict[int, Spelling]) -> dict[int, Callable[[str], float]]:
    """The function that parses each wanted column's cells."""
    parsers: dict[Spelling, Callable[[str], float]] = {
        Spelling.NUMBER: lambda cell: _parse_number(cell, decimal_comma=layout.decimal_comma),
        Spelling.ISO: iso_seconds,
        Spelling.CLOCK: clock_seconds,
        Spelling.FLAG: _parse_flag,
    }
    dotted = {index for index in layout.dotted_thousands if wanted.get(index) is Spelling.NUMBER}
    return {index: _parse_dotted if index in dotted else parsers[how] for index, how in wanted.items()}


def _parse_dotted(cell: str) -> float:
    whole = cell.replace(".", "") if DOTTED_THOUSANDS.fullmatch(cell.strip()) else cell
    return _parse_number(whole, decimal_comma=True)


def _parse_by_column(batch: Lines, layout: Layout, wanted: dict[int, Spelling]) -> Rows | None:
    """Parses a batch a column at a time, dates included. None unless every line is a whole row of data."""
    texts, delimiter, width = batch.texts, layout.delimiter, len(layout.names)
    if not delimiter or layout.device or {line.count(delimiter) for line in texts} != {width - 1}:
        return None
    text = delimiter.join(texts)
    if '"' in text or any(map(is_filler, texts)) or any(map(_SUMMARY.match, texts)):
        return None
    cells = text.split(delimiter)
    try:
        columns = {
            index: np.fromiter(map(parse, cells[index::width]), np.float64)
            for index, parse in _parsers(layout, wanted).items()
        }
    except ValueError:
        return None
    return Rows(_line_numbers(batch, layout), columns)


def _parse_untidy(batch: Lines, layout: Layout, wanted: dict[int, Spelling]) -> Rows:
    """Parses a batch line by line, which is slow but takes quotes, comments and repeated headers."""
    fields = _parsers(layout, wanted).items()
    numbers, values = [], []
    for number, line in zip(_line_numbers(batch, layout).tolist(), batch.texts, strict=True):
        if is_filler(line) or _SUMMARY.match(line):
            continue
        cells = _row_cells(number, line, layout)
        row = []
        for index, parse in fields:
            try:
                row.append(parse(cells[index]))
            except ValueError:
                if cells[index].strip().lower() in MISSING:
                    row.append(math.nan)
                    continue
                if cells[index].strip() in (layout.names[index], layout.units[index]):
                    break  # the header again, where files were joined
                expected = _EXPECTED.get(wanted[index], "time")
                raise VigilError(
                    f"line {number}: {cells[index].strip()[:40]!r} is not a {expected}; "
                    "correct it or leave it blank"
                ) from None
        else:
            numbers.append(number)
            values.append(row)
    table = np.array(values, dtype=np.float64).reshape(len(values), len(wanted))
    return Rows(np.array(numbers, dtype=np.int64), dict(zip(wanted, table.T, strict=True)))


def _row_cells(number: int, line: str, layout: Layout) -> list[str]:
    """A line's cells, exactly one for each column."""
    width = len(layout.names)
    cells = split_cells(line, layout.delimiter)
    if layout.device and cells[0].strip().endswith("="):
        stated = layout.device.block_settings
        given = tuple(filter(None, map(str.strip, cells)))
        if any(given[0] == setting[0] and given != setting for setting in stated):
            raise VigilError(f"line {number} starts a block with other settings; export each block by itself")
        return [""] * width  # invalid samples, so that no interval spans the join
    if line.strip().lower() in MISSING:
        return [""] * width
    surplus = "".join(cells[width:]).strip()
    if surplus and not surplus.startswith("#"):  # LabChart puts an operator's comment there
        raise VigilError(
            f"line {number} has {len(cells)} cells where the table has {width} columns; correct or remove it"
        )
    if len(cells) == 1 < width and line.strip()[:1].isalpha():
        raise VigilError(f"line {number}: {line.strip()[:40]!r} is not a row of the table; put # before it")
    return cells + [""] * (width - len(cells))


def _is_cut_short(line: str, recent: list[str], layout: Layout) -> bool:
    """Whether a line with no line end lacks cells or digits that all the lines before it have."""
    cells = split_cells(line, layout.delimiter)
    before = [split_cells(text, layout.delimiter) for text in recent if not is_filler(text)]
    if not before or not cells:
        return False
    if len(cells) < min(map(len, before)):
        return True
    last = cells[-1].strip()
    above = [cell for row in before if len(row) == len(cells) and (cell := row[-1].strip())]
    if not above or not last:
        return bool(above) and len(above) == len(before)
    decimals = {_decimals(cell) for cell in above}
    if len(decimals) == 1 and _decimals(last) < decimals.pop():
        return True
    try:
        smallest = min(abs(_parse_number(cell, decimal_comma=layout.decimal_comma)) for cell in above)
        size = abs(_parse_number(last, decimal_comma=layout.decimal_comma))
    except ValueError:
        return False
    return len(last) < min(map(len, above)) and size < smallest / _CUT_SHORT_FACTOR


def _decimals(cell: str) -> int:
    match = re.search(r"[.,](\d*)$", cell)
    return len(match[1]) if match else 0
