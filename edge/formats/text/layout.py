"""Works out from the first lines how a text table is laid out."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise, takewhile, zip_longest

from edge.errors import VigilError
from edge.formats.channels import kind_named, split_unit, unit_named
from edge.formats.quantities import is_quantity_unit, quantity_named
from edge.formats.text.devices import find_section, recognise, translate
from edge.formats.text.entries import DeviceHeader
from edge.formats.text.lines import split_cells
from edge.formats.text.timing.stamps import Spelling, is_time_name, spelling_of
from edge.signals import Kind

_COMMENT_MARKS = ("#", "//", "%", "```", "sep=")
_SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?")
LEAD_OFF_MARKS = ("!", "lead off", "leads off", "lead off!", "leads off!")  # what AD8232 sketches print
MISSING = frozenset(("", "nan", "na", "n/a", "null", "none", "-", "--", *_SHEET_ERRORS, *LEAD_OFF_MARKS))

# All by judgement.
LAYOUT_LINES = 1000  # the lines from which the layout is found
_HEADER_LINES = 100  # those searched for a header
_DELIMITER_LINES = 200  # those that vote on the delimiter
_DEVICE_ROWS = 50  # the rows that show which of a device's columns hold time
_MOST_NAME_WORDS = 2  # more words above a lone column are a title
_FEWEST_ONE_ROW_CELLS = 3  # for a lone row to be a list written along one line
_PREAMBLE_ROWS_BELOW = 20  # this many rows of numbers above a header are data, and the header a repeat
_MOST_WHOLE_PART = 20  # before a decimal comma, as in mV or seconds; a larger number is a cell of its own

# A number, a date or a time, perhaps in brackets or with a unit.
_VALUE = re.compile(r"[-+\[']?[.,]?\d[\d.,:/' TZ+-]*([eE][-+]?\d+| ?[AP]M| ?UTC| ?%| ?m?s)?\]?")
_NUMBER_START = re.compile(r"(^|[\s,;|\"])[-+]?\.?\d")
DOTTED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
_SECTION_TITLE = re.compile(r'[ "]*\[[A-Za-z]')
_STATED_RATE = re.compile(
    r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b)(?:[ _(\[]*hz)?\W{1,6}"
    r"(\d+(?:[.,]\d{1,2}\b|\.\d+)?)(?![.,]?\d)\s*(k?)"
)


@dataclass(frozen=True)
class Layout:
    """Where a table's data begin, how its cells are written, and what its columns are called."""

    delimiter: str | None  # None splits at white space
    decimal_comma: bool
    names: tuple[str, ...]  # empty strings where there is no header
    units: tuple[str, ...]
    first_line: int  # the number of the first line of data
    stated_rate_hz: float | None
    one_row: bool  # a single column written along one line
    device: DeviceHeader | None = None
    aliases: tuple[str, ...] = ()  # the columns' headings, where a device's header gave better names
    dotted_thousands: frozenset[int] = frozenset()  # the columns in which 1.114 is 1114
    meanings: tuple[str, ...] = ()  # the names in the usual words, by which signals are recognised
    stray_line: str = ""  # a line with a number, between the header and the data
    dropout: int | None = None  # the column that is true where a row stands for lost time


def is_filler(line: str) -> bool:
    """Whether a line is a comment, or a row with nothing in it."""
    bare = line.lstrip(' \t,;|"')
    return not bare or (bare.startswith(_COMMENT_MARKS) and not bare.lower().startswith(_SHEET_ERRORS))


def find_layout(lines: list[str], described: DeviceHeader | None = None) -> Layout:
    """The layout of a file's first lines: by a device's header if one fits, else by what they look like."""
    device = find_section(lines)
    start = device.header_lines if device else 0
    # A lead can be off for long before the first number.
    unmarked = (n for n in range(start, len(lines)) if lines[n].strip().lower() not in LEAD_OFF_MARKS)
    kept = list(islice(unmarked, LAYOUT_LINES))
    texts = [lines[index] for index in kept]
    if device:
        texts, device = within_section(texts), replace(device, header_lines=0)
    device = described or device or recognise(texts)
    if not any(_NUMBER_START.search(line) for line in texts) and len(texts) == LAYOUT_LINES:
        raise VigilError(
            f"has no rows of numbers in its first {LAYOUT_LINES:,} lines; remove the text above the table"
        )
    layout = _device_layout(texts, device) if device else _plain_layout(texts)
    first_line = kept[layout.first_line - 1] + 1
    while first_line > 1 and lines[first_line - 2].strip().lower() in LEAD_OFF_MARKS:
        first_line -= 1
    meanings, dropout = translate(layout.names)
    units = tuple(
        unit if meaning == name else unit or _column_unit(meaning, "")
        for name, meaning, unit in zip(layout.names, meanings, layout.units, strict=True)
    )
    return replace(layout, first_line=first_line, meanings=meanings, units=units, dropout=dropout)


def within_section(lines: list[str]) -> list[str]:
    """The lines before the next title of a section."""
    return list(takewhile(lambda line: not _SECTION_TITLE.match(line), lines))


def _device_layout(lines: list[str], device: DeviceHeader) -> Layout:
    """The layout of the table below a device's header."""
    body = [""] * device.header_lines + lines[device.header_lines :]
    if len(device.names) == 1 and not device.after_time:
        # "5,003" is one number here, unless the file was saved again with more columns.
        whole = all(
            re.fullmatch(r'[\s"]*(-?\d[\d. ]*(,\d+)?)?[\s"]*', line) or is_filler(line) for line in body
        )
        layout = _plain_layout(body, delimiter=";" if whole else None, along_one_line=False)
    else:
        layout = _plain_layout(body, along_one_line=False)
    first = next(
        n for n, line in enumerate(body) if not is_filler(line) and _is_data(_cells(line, layout.delimiter))
    )
    rows = [_cells(line, layout.delimiter) for line in body[first:][:_DEVICE_ROWS]]
    filled = max(index + 1 for row in rows for index, cell in enumerate(row) if cell[:1] not in "#")
    before = 0
    while device.after_time and before < filled - len(device.names) and _is_time_like(rows, before):
        before += 1
    width = max(len(layout.names), before + len(device.names))

    def placed(texts: tuple[str, ...], lead: str = "") -> tuple[str, ...]:
        return ((lead,) * before + texts + ("",) * width)[:width]

    return replace(
        layout,
        names=placed(device.names, "time"),
        units=placed(device.units),
        aliases=placed(device.aliases),
        first_line=first + 1,
        stated_rate_hz=device.rate_hz,
        device=device,
    )


def _is_time_like(rows: list[list[str]], index: int) -> bool:
    """Whether a column holds dates, clock times, or numbers that never fall."""
    cells = [row[index] for row in rows if index < len(row) and _VALUE.fullmatch(row[index])]
    try:
        return all(a <= b for a, b in pairwise([float(cell.replace(",", ".")) for cell in cells]))
    except ValueError:
        return True


def _plain_layout(lines: list[str], *, delimiter: str | None = None, along_one_line: bool = True) -> Layout:
    """The layout of an ordinary table. `along_one_line` allows a single column written as a single row."""
    numeric = [line for line in lines if not is_filler(line) and _NUMBER_START.search(line)]
    sample = numeric[len(numeric) // 2 :][:_DELIMITER_LINES]
    delimiter = delimiter or _find_delimiter(lines, sample)
    rows = [(index, _cells(line, delimiter)) for index, line in enumerate(lines) if not is_filler(line)]
    data = [(index, cells) for index, cells in rows if _is_data(cells)]
    if not data:
        raise VigilError("has no rows of numbers")
    width = Counter(len(cells) for _, cells in data).most_common(1)[0][0]
    first = _first_data_line(rows, data, width)
    above = [line for line in lines[:first] if line.strip(' \t,;|"')]
    names, units = _find_header(above, delimiter, width)
    if width == 1 and _is_title(names[0], lines[first - 1]):
        names = [""]
    stray_line = above[-1] if any(names) and _is_stray(above[-1], delimiter, names) else ""
    headed = sum(1 for name in names if name) > 1
    one_row = along_one_line and len(data) == 1 and width >= _FEWEST_ONE_ROW_CELLS and not headed
    data_rows = [cells for _, cells in data]
    if one_row:
        label = data_rows[0][0]
        names, units = _find_header(above if _VALUE.fullmatch(label) else [label], delimiter, 1)
        data_rows = [[cell] for cell in data_rows[0]]
    from_first = [cells for index, cells in data if index >= first]
    if names and is_time_name(names[0]) and _is_count_row(names, from_first):
        first = next(index for index, _ in data if index > first)
    decimal_comma = _has_decimal_commas(data_rows)
    columns = zip_longest(*data_rows, fillvalue="")
    return Layout(
        delimiter=delimiter,
        decimal_comma=decimal_comma,
        dotted_thousands=frozenset(
            index
            for index, (name, cells) in enumerate(zip(names, columns, strict=False))
            if _has_dotted_thousands(cells, decimal_comma=decimal_comma and not is_time_name(name))
        ),
        names=tuple(names),
        units=tuple((units + [""] * len(names))[: len(names)]),
        first_line=first + 1,
        stated_rate_hz=_stated_rate(above),
        one_row=one_row,
        stray_line=stray_line,
    )


def _is_title(name: str, line_above_data: str) -> bool:
    """Whether the text above a lone column is a title or a comment, which says nothing of the column."""
    return not kind_named(name) and (len(name.split()) > _MOST_NAME_WORDS or is_filler(line_above_data))


def _is_stray(line: str, delimiter: str | None, names: list[str]) -> bool:
    """Whether the line just above the data may be a spoilt row of it, as 'about 812' is."""
    cells = _header_cells(line, delimiter)
    explained = cells[0] == names[0] or is_filler(line) or _is_units(cells) or _stated_rate([line])
    return bool(_NUMBER_START.search(line)) and not explained


def _is_count_row(names: list[str], rows: list[list[str]]) -> bool:
    """Whether the first row has no time, and gives the number of samples in each column."""
    counts = [cell for cell in rows[0] if cell]
    sampled = all(kind_named(name) is not Kind.RR for name in names)
    return sampled and len(rows) > 1 and not rows[0][0] and all(map(str.isdecimal, counts))


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip() for cell in split_cells(line, delimiter)]


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    """Whether commas within cells are decimal points.

    The one in 1,114 sets thousands apart if its column also holds 980, and not if the table holds 0,98.
    """
    cells = [(index, cell) for row in rows for index, cell in enumerate(row)]
    with_comma = [
        (index, cell)
        for index, cell in cells
        if re.search(r",\d+([eE][-+]?\d+)?$", cell) and not cell[:1].isalpha()
    ]
    if not all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", cell) for _, cell in with_comma):
        return True
    columns = {index for index, _ in with_comma}
    return bool(columns) and not any(
        re.fullmatch(r"[-+]?((?![1-9]\d{0,2}\.\d{3}$)\d+\.\d+|\d+(,\d{3}){2,})", cell)
        or (index in columns and re.fullmatch(r"[-+]?\d{3}", cell))
        for index, cell in cells
    )


def _has_dotted_thousands(cells: Sequence[str], *, decimal_comma: bool) -> bool:
    """Whether 1.114 would be 1114 in this column: among decimal commas, or beside 980, and never by 0.98."""
    dotted = [cell for cell in cells if "." in cell and _VALUE.fullmatch(cell)]
    if not all(map(DOTTED_THOUSANDS.fullmatch, dotted)):
        return False
    # Counts that pass 1,000 are seen on both sides of it. 999 may be a mark for no reading.
    below = any(re.fullmatch(r"[-+]?(?!999)[5-9]\d\d", cell) for cell in cells)
    return decimal_comma or (below and any(re.match(r"[-+]?1\.", cell) for cell in dotted))


def _is_data(cells: list[str]) -> bool:
    """Whether a row holds values, and either more of them than words, or no word that names a signal."""
    values = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
    words = sum(cell.lower() not in MISSING for cell in cells) - values
    return values > 0 and (
        values > words or not any(kind_named(cell) for cell in cells if cell[:1].isalpha())
    )


def _first_data_line(rows: list[tuple[int, list[str]]], data: list[tuple[int, list[str]]], width: int) -> int:
    """The index of the first line of data. Rows such as 'Subject,12' or a lone date may stand above it."""
    header = next((index for index, cells in reversed(rows[:_HEADER_LINES]) if _is_header(cells)), -1)
    first_row = next(
        (index for index, cells in data if _starts_with_value(cells) and len(cells) == width), None
    )
    below = [(index, cells) for index, cells in data if index > header]
    rows_above = sum(index < header for index, _ in data)
    if header >= 0 and below and (first_row is None or rows_above < _PREAMBLE_ROWS_BELOW):
        names = dict(rows)[header]
        topmost = next(index for index, cells in rows if cells == names)
        return next(index for index, _ in data if index > topmost)
    return data[0][0] if first_row is None else first_row


def _starts_with_value(cells: list[str]) -> bool:
    return bool(_VALUE.fullmatch(cells[0])) or cells[0].lower() in MISSING


def _is_header(cells: list[str]) -> bool:
    return not any(map(_VALUE.fullmatch, cells)) and any(
        kind_named(cell) or is_time_name(cell) for cell in translate(tuple(cells))[0]
    )


def _find_delimiter(lines: list[str], sample: list[str]) -> str | None:
    """The first delimiter that splits most lines of the sample. None stands for white space."""
    for delimiter in "\t;|,":
        splits_most = sum(len(split_cells(line, delimiter)) > 1 for line in sample) > len(sample) / 2
        if splits_most and (delimiter != "," or _commas_separate(lines, sample)):
            return delimiter
    # A lone column gets a delimiter that is not in it, so that its cells stay whole.
    return None if sum(map(_spaces_separate, sample)) > len(sample) / 2 else ";"


def _spaces_separate(line: str) -> bool:
    """Whether a line is several values, perhaps with a beat's letter. A date and its time are one value."""
    match line.split():
        case [date, _] if ":" not in date and spelling_of(line) is not Spelling.NUMBER:
            return False
        case [first, *others] if others and _VALUE.fullmatch(first):
            return all(_VALUE.fullmatch(cell) or re.fullmatch("[A-Z]", cell) for cell in others)
    return False


def _commas_separate(lines: list[str], sample: list[str]) -> bool:
    """Whether commas separate cells, so that '1,114' is two numbers and not one."""
    if not all(re.fullmatch(r"\s*(-?\d+(,\d+)?\s*)(\s-?\d+(,\d+)?\s*)*,?", line[:200]) for line in sample):
        return True
    if any(len(line.split()) > 1 for line in sample):
        return False
    header = next((line for line in reversed(lines[:_HEADER_LINES]) if _is_header(_cells(line, ","))), None)
    if header is not None:
        return "," in header
    wholes = [int(line.split(",")[0][:20]) for line in sample]
    steps = [b - a for a, b in pairwise(wholes)]
    if len(set(steps)) > 1 and any(re.search(r",0\d+\s*$", line) for line in sample):
        return False  # 05 is a fraction, unless it stands beside an even count
    counts_up = len(steps) > 1 and min(steps) > 0
    return counts_up or max(map(abs, wholes)) > _MOST_WHOLE_PART


def _find_header(above: list[str], delimiter: str | None, width: int) -> tuple[list[str], list[str]]:
    """The names and units of the columns. The header may be a comment, and may have a row of units below."""
    above = above[-_HEADER_LINES:]
    rows = [_header_cells(line, delimiter) for line in above]
    # The candidates: rows of the table's width, rows with a known name, and rows that are no comment.
    fitting = {n for n, cells in enumerate(rows) if len(cells) == width or not any(cells[width - 1 :])}
    known = {n for n, cells in enumerate(rows) if _is_header(cells) and len(cells) >= min(width, 2)}
    plain = {n for n, cells in enumerate(rows) if len(cells) == width and not is_filler(above[n])}
    of_units = {n for n in known | plain if _is_units(rows[n])}
    named = known - of_units or known
    best_first = (named & plain, named & fitting, named, plain - of_units, plain)
    if (at := next(map(max, filter(None, best_first)), None)) is None:
        return [""] * width, [""] * width
    names = rows[at] + [""] * (width - len(rows[at]))
    below = next((cells for cells in rows[at + 1 :] if _is_units(cells)), []) + [""] * len(names)
    return names, [_column_unit(name, unit) for name, unit in zip(names, below, strict=False)]


def _column_unit(name: str, below: str) -> str:
    """A column's unit, from its name or from its cell in the row of units."""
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
    """The rate in Hz that lines such as '# Sampling rate: 250 Hz' give, if they agree."""
    found = (_STATED_RATE.search(line) for line in above)
    rates = {float(match[1].replace(",", ".")) * (1000 if match[2] else 1) for match in found if match}
    return rates.pop() if len(rates) == 1 else None
