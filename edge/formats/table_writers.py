"""CSV for spreadsheets, and Parquet for a fleet's data."""

import csv
import re
from collections.abc import Iterable, Iterator
from datetime import UTC
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from edge.errors import VigilError
from edge.formats.bundle import Bundle, drafted
from edge.signals import ACCEL_KINDS, Block, Samples

GROUP_ROWS = 250_000
FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r\n]")


def write_csv(bundle: Bundle, folder: Path) -> Path:
    folder /= bundle.name
    for name, table in bundle.tables.items():
        _write_rows(folder / f"{name}.csv", table.columns, (map(_inert, row) for row in table.rows()))
    for number, channel in enumerate(bundle.signals):
        rows = (
            (t, value if value == value else None)
            for times, values in _timed(bundle.signals[channel]())
            for t, value in zip(times.round(7).tolist(), values.tolist(), strict=True)
        )
        heading = f"{channel.kind}_g" if channel.kind in ACCEL_KINDS else channel.kind.value
        _write_rows(folder / f"signal{number}-{channel.kind}.csv", ("time_s", heading), rows)
    return folder


def _inert(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    return f"'{value}" if isinstance(value, str) and FORMULA_START.match(value) else value


def _write_rows(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with drafted(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)


def _timed(blocks: Iterable[Block]) -> Iterator[tuple[Samples, Samples]]:
    """Times and values, in groups of about GROUP_ROWS."""
    times, values, count = [], [], 0
    for block in blocks:
        first = round(block.start_t * block.channel.rate_hz)
        times.append(np.arange(first, first + len(block.samples)) / block.channel.rate_hz)
        values.append(block.samples)
        if (count := count + len(block.samples)) >= GROUP_ROWS:
            yield np.concatenate(times), np.concatenate(values)
            times, values, count = [], [], 0
    if count:
        yield np.concatenate(times), np.concatenate(values)


def write_parquet(bundle: Bundle, folder: Path) -> Path:
    """TABLE/unit=UNIT/day=DAY/NAME.parquet, where the day is the one on which the recording began."""
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetWriter
    except ImportError:
        raise VigilError(
            "Parquet needs pyarrow; install Vigil with its extra: pip install '.[parquet]'"
        ) from None

    day = f"{bundle.started_at.astimezone(UTC):%Y-%m-%d}" if bundle.started_at else "unknown"
    types = {int: pa.int64(), float: pa.float64(), str: pa.string()}

    def write(table: str, columns: dict[str, type], groups: Iterable[list[Any]]) -> None:
        # The partition is called `unit` too, and readers refuse two of one name.
        names = [f"{table}_unit" if name == "unit" else name for name in columns]
        schema = pa.schema(
            [("recording", pa.string()), *zip(names, map(types.get, columns.values()), strict=True)]
        )
        path = folder / table / f"unit={bundle.unit}" / f"day={day}" / f"{bundle.name}.parquet"
        with drafted(path) as draft, ParquetWriter(draft, schema, compression="zstd") as writer:
            for group in groups:
                writer.write_table(pa.table([pa.repeat(bundle.name, len(group[0])), *group], schema=schema))

    for name, table in bundle.tables.items():
        write(name, dict(table.columns), _columns(iter(table.rows())))
    groups = (
        [pa.repeat(channel.name, len(times)), times, pa.array(values, mask=np.isnan(values))]
        for channel, blocks in bundle.signals.items()
        for times, values in _timed(blocks())
    )
    write("samples", {"channel": str, "t": float, "value": float}, groups)
    return folder


def _columns(rows: Iterator[tuple[Any, ...]]) -> Iterator[list[Any]]:
    while group := list(islice(rows, GROUP_ROWS)):
        yield [list(column) for column in zip(*group, strict=True)]
