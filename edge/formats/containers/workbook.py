"""Saves the sheets of an Excel workbook as text tables, through openpyxl."""

import warnings
from contextlib import closing
from datetime import date, time, timedelta
from pathlib import Path

import openpyxl

from edge.formats.containers.scratch import Scratch
from edge.formats.recording import library_errors


def save_sheets(path: Path, folder: Path, scratch: Scratch) -> dict[str, Path]:
    """A table in `folder` for each sheet that has cells, by its name. A line's number is its row's."""
    tables = {}
    with (
        library_errors("is a damaged workbook"),
        warnings.catch_warnings(action="ignore"),
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook,
    ):
        for number, sheet in enumerate(workbook.worksheets):
            sheet.reset_dimensions()  # some programs state a wrong size
            ragged, width = folder / "ragged.tsv", 0
            with ragged.open("w", encoding="utf-8") as text:
                for row in sheet.values:
                    line = "\t".join(map(_as_text, row)).rstrip("\t")
                    width = max(width, line.count("\t") + bool(line))
                    scratch.reserve(len(line) + 1)
                    text.write(line + "\n")
            if width:
                tables[f"sheet {sheet.title}"] = _padded(ragged, folder / f"{number}.tsv", width, scratch)
    return tables


def _padded(ragged: Path, table: Path, width: int, scratch: Scratch) -> Path:
    """Gives every row the same cells, so that a remark beside one row is a column like any other."""
    with ragged.open(encoding="utf-8") as lines, table.open("w", encoding="utf-8") as text:
        for line in lines:
            padding = "\t" * (width - 1 - line.count("\t"))
            scratch.reserve(len(padding))
            text.write(f"{line[:-1]}{padding}\n")
    ragged.unlink()
    return table


def _as_text(value: object) -> str:
    match value:
        case None:
            return ""
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return " ".join(str(value).split())
