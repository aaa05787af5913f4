"""Decodes a text file into batches of lines, and cuts a line into cells."""

import codecs
import csv
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

from edge.errors import VigilError

# All by judgement.
_MAX_LINE_CHARS = 1_000_000
_BATCH_CHARS = 1 << 18
_ENCODING_BYTES = 4096  # the start of a file, from which its encoding is told
_BYTES_A_CONTROL = 100  # a file with more control bytes than one in so many is not text

# ASCII's control codes below Ctrl-Z, without those from tab to carriage return.
_CONTROL_BYTES = frozenset((*range(0x09), *range(0x0E, 0x1A)))
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What word processors, spreadsheets and phones write, and the plain characters that it is read as.
_REPLACEMENTS = (
    dict.fromkeys("\ufeff\x1a\u200b\u200e\u200f", "")
    | dict.fromkeys("\xa0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | {chr(ord(plain) + 0xFEE0): plain for plain in "0123456789.,-"}  # full width
    | {"\u2212": "-", "\u066b": "."}
    | {" -> ": "\t"}  # between the time and the text in Arduino's serial monitor
)


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Decodes bytes that are not UTF-8 as Windows-1252. Digits are the same in every code page."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("vigil-code-page", _as_code_page)


class Lines(NamedTuple):
    """A batch of consecutive lines. The file's first line is number 1."""

    first_number: int
    texts: list[str]
    unfinished: bool = False  # the file's last line, which had no line end


def _encoding_of(path: Path) -> str:
    """The file's encoding, by its byte order mark or first bytes. Raises `VigilError` if it is not text."""
    with path.open("rb") as file:
        start = file.read(_ENCODING_BYTES)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and not others.count(0):
            return encoding
    if sum(byte in _CONTROL_BYTES for byte in start.rstrip(b"\0")) > len(start) / _BYTES_A_CONTROL:
        raise VigilError("is not text or any other format that is read; a WFDB record needs its .hea file")
    return "utf-8"


def estimate_line_count(path: Path) -> float:
    with path.open("rb") as file:
        start = file.read(_BATCH_CHARS)
    return max(start.count(b"\n"), start.count(b"\r"), 1) * path.stat().st_size / len(start)


def read_lines(path: Path) -> Generator[Lines, None, None]:
    """The file's lines in batches. A last line with no line end comes in a batch of its own."""
    number, rest = 1, ""
    encoding = _encoding_of(path)
    with path.open(encoding=encoding, errors="vigil-code-page" if encoding == "utf-8" else "replace") as file:
        while text := file.read(_BATCH_CHARS):
            for odd, plain in _REPLACEMENTS.items():
                text = text.replace(odd, plain)
            texts = (rest + text).split("\n")
            if len(texts[0]) > _MAX_LINE_CHARS:
                raise VigilError(
                    f"line {number} is longer than the limit of {_MAX_LINE_CHARS:,} characters; "
                    "save it with a line for each sample"
                )
            rest = texts.pop()
            if texts:
                yield Lines(number, texts)
            number += len(texts)
    # A power cut can leave zeros where the end of a file should be.
    if rest := rest.rstrip("\0"):
        yield Lines(number, [rest], unfinished=True)


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """A line's cells, without their quotes. A delimiter of None splits at white space."""
    if '"' not in line:
        return line.split(delimiter)
    try:
        text = line if delimiter else line.strip()
        return next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:
        return [line]


def header_cells(line: str) -> list[str]:
    """The cells of a line above a table whose delimiter is not yet known."""
    delimiter = next((mark for mark in "\t;|" if mark in line), ",")
    return [cell.strip() for cell in split_cells(line, delimiter)]
