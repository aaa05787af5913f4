"""Turns a stored recording into what the writers take, without names and dates if so asked."""

import hashlib
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from edge.formats.bundle import Annotation, Bundle, Table
from edge.signals import Block, Kind
from edge.store.reading import Stored
from edge.store.schema import TABLES
from edge.store.stick import safe_name

SQL_TYPES = {"INTEGER": int, "FLOAT": float, "REAL": float}
PERSONAL_SETTINGS = ("operator", "operators", "bluetooth")
DATED_EVENTS = ("clock",)


def write(stored: Stored, several: bool, form: str, folder: Path, anonymous: bool) -> Path:
    bundle = _bundle(stored, several, anonymous)
    if form in ("csv", "parquet"):
        from edge.formats.table_writers import write_csv, write_parquet

        return (write_csv if form == "csv" else write_parquet)(bundle, folder)
    if form == "wfdb":
        from edge.formats.wfdb_writer import write_wfdb

        return write_wfdb(bundle, folder)
    from edge.formats.edf_writer import write_edf

    return write_edf(bundle, folder, bdf=form == "bdf")


def _bundle(stored: Stored, several: bool, anonymous: bool) -> Bundle:
    name = stored.path.stem + f"-{stored.id}" * several
    if anonymous:
        # A file's name may hold a person's, or a date.
        whole = repr((name, stored.unit, stored.started_at, stored.duration_s, stored.source))
        name = f"recording-{hashlib.sha256(whole.encode(errors='replace')).hexdigest()[:10]}"
    tables = {
        table: _table(stored, table, anonymous) for table in ("recordings", "channels", *TABLES.values())
    }
    numbered = enumerate(stored.channels() if stored.has_waveforms() else ())
    return Bundle(
        safe_name(name),
        safe_name(stored.unit or "unknown"),
        None if anonymous else stored.operator,
        None if anonymous else stored.believable_start,
        stored.duration_s,
        {
            channel: partial(_blocks, stored, number)
            for number, channel in numbered
            if channel.kind is not Kind.RR
        },
        sorted(_annotations(stored, tables["events"]), key=lambda note: note.t),
        tables,
    )


def _blocks(stored: Stored, number: int) -> Iterator[Block]:
    return (piece for piece in stored.pieces("channel = ?", [number]) if isinstance(piece, Block))


def _table(stored: Stored, name: str, anonymous: bool) -> Table:
    described = stored.connection.execute(f"pragma table_info({name})")
    columns: dict[str, type] = {column: SQL_TYPES.get(kind, str) for _, column, kind, *_ in described}

    def rows() -> Iterator[tuple[Any, ...]]:
        if name == "recordings":
            found = stored.connection.execute("select * from recordings where id = ?", [stored.id])
        else:
            found = stored.select(name)
        if not anonymous or name not in ("recordings", "events"):
            return found
        cleaned = (_without_names(dict(zip(columns, row, strict=True))) for row in found)
        return (tuple(row.values()) for row in cleaned if row)

    return Table(columns, rows)


def _without_names(row: dict[str, Any]) -> dict[str, Any] | None:
    if "config" in row:
        config = {
            key: value for key, value in json.loads(row["config"]).items() if key not in PERSONAL_SETTINGS
        }
        return row | {"source": None, "operator": None, "started_at": None, "config": json.dumps(config)}
    detail = json.loads(row["detail"])
    personal = row["kind"] == "setting" and detail["key"].split(".")[0] in PERSONAL_SETTINGS
    if personal or row["kind"] in DATED_EVENTS:
        return None
    return row | {"detail": json.dumps(detail | {"local_hour": None})} if row["kind"] == "start" else row


def _annotations(stored: Stored, events: Table) -> Iterator[Annotation]:
    end_t = stored.duration_s
    for t, label in stored.select("beats", "t, label"):
        yield Annotation(t, None, label, is_beat=True)
    for t, until_t, kind, priority, reason in stored.select(
        "alarms", "start_t, end_t, kind, priority, reason"
    ):
        yield Annotation(
            t, (end_t if until_t is None else until_t) - t, f"alarm {kind} ({priority}): {reason}"
        )
    for t, until_t in stored.select("pauses", "start_t, end_t"):
        yield Annotation(t, until_t - t, "breathing pause")
    for _, t, kind, detail in events.rows():
        if kind == "gap":
            gap = json.loads(detail)
            yield Annotation(t, gap["end_t"] - t, f"gap {gap['channel']}")
        elif kind == "manoeuvre":
            yield Annotation(t, json.loads(detail)["duration_s"], f"{kind} {detail}")
        elif kind not in ("start", "baseline", "sensor_clock"):
            yield Annotation(t, None, f"{kind} {detail}"[:200])
