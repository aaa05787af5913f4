"""Reads a log without changing it, even while a unit is still writing to it."""

import json
import os
import sqlite3
import zlib
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edge.config import Settings, changed, flatten
from edge.errors import VigilError
from edge.signals import (
    Asked,
    Channel,
    Command,
    Control,
    Fault,
    Kind,
    Note,
    Press,
    SensorStatus,
    Signal,
    Start,
)
from edge.store import retention
from edge.store.encryption import ENDING, starts_with
from edge.store.schema import APPLICATION_ID, RECORDINGS, STUDY_ID, as_database, check_format, explained
from edge.store.waveforms import Piece, Row, by_channel, from_row

if TYPE_CHECKING:
    from sqlite_utils import Database

CHUNK_S = 60  # how much of a log is fed to the pipeline at a time
SQLITE_START = b"SQLite format 3\0"
MODE_AT = 18  # in SQLite's file header
LOST_SOURCE = "lost to damage"  # of a salvaged recording whose row of `recordings` could not be read
# The events that the analysis makes. All others came from outside it, so a replay feeds them in again.
DERIVED_EVENTS = (
    "gap",
    "lost_samples",
    "heart_source",
    "breath_source",
    "baseline",
    "check",
    "response",
    "stage_failed",
    "manoeuvre",
    "mode",
    "rating",
)


def is_database(path: Path) -> bool:
    return starts_with(path, SQLITE_START)


def is_unit_source(source: str) -> bool:
    """Whether a recording's `source` is a running unit's sensors, and not a file."""
    return source.split(": ")[0] in ("live", "simulated", LOST_SOURCE)


def connect_to_read(path: Path) -> sqlite3.Connection:
    """A read-only connection that also sees what is still in the write-ahead file."""
    uri, writable = f"{path.resolve().as_uri()}?mode=ro", os.access(path.parent, os.W_OK)
    connect = partial(sqlite3.connect, uri=True, isolation_level=None, timeout=30)
    if not Path(f"{path}-wal").exists():
        # For a file in write-ahead mode, SQLite would make its companions and then leave them there.
        at_rest = not writable or (not retention.is_claimed(path) and _is_in_write_ahead_mode(path))
        return connect(f"{uri}&immutable=1" if at_rest else uri)
    if retention.is_claimed(path) or (writable and Path(f"{path}-shm").exists()):
        return connect(uri)
    # A copy, or a read-only card: no index file (-shm) may be made for the write-ahead log. SQLite keeps the
    # index in memory only in exclusive mode, which a file opened read-only allows only without locks.
    connection = connect(f"{uri}&vfs=unix-none")
    connection.execute("pragma locking_mode = exclusive")
    return connection


def _is_in_write_ahead_mode(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(MODE_AT + 1)[MODE_AT:] == b"\2"
    return False


@contextmanager
def read_log(path: Path, known_as: Path | None = None) -> Iterator[list["StoredRecording"]]:
    """Opens a log or a study and gives its recordings, all as they stood at one moment.

    `known_as` is the user's file, where `path` is only a decrypted or salvaged copy of it.
    """
    shown = known_as or path
    if not path.is_file():
        raise VigilError(f"{shown}: {'is a folder' if path.is_dir() else 'no such file'}")
    with explained(shown), closing(connect_to_read(path)) as connection:
        db = as_database(connection)
        db.begin()
        check_format(db, shown, (APPLICATION_ID, STUDY_ID))
        try:
            yield _recordings(db, shown)
        except (zlib.error, ValueError, IndexError, KeyError, TypeError) as error:
            raise VigilError(f"{shown}: the log is damaged ({error})") from error


def _recordings(db: "Database", path: Path) -> list["StoredRecording"]:
    in_study = db.execute("pragma application_id").fetchone()[0] == STUDY_ID
    rows = list(db.query(f"select * from recordings order by {'unit, name, id' if in_study else 'id'}"))
    log_name, row_ranges = path.name.removesuffix(ENDING), _RowRanges(db)
    found, alike = [], Counter[tuple[Any, ...]]()
    for row in rows:
        heading = {column: row[column] for column in RECORDINGS}
        heading["started_at"] = row["started_at"] and datetime.fromisoformat(row["started_at"])
        likeness = tuple(value for column, value in heading.items() if column != "id")
        if in_study:
            found.append(StoredRecording(path, db, **heading, name=row["name"], study_key=row["key"]))
        elif len(rows) == 1:
            found.append(StoredRecording(path, db, **heading, name=log_name))
        else:
            name = f"{log_name} #{row['id']}"
            found.append(
                StoredRecording(path, db, **heading, name=name, twins=alike[likeness], ranges=row_ranges)
            )
        alike[likeness] += 1
    return found


class _RowRanges:
    """Where each recording's rows lie. A log has no index, and each search would read a whole table."""

    def __init__(self, db: "Database") -> None:
        self._db = db
        self._known: dict[str, dict[int, str]] = {}

    def condition(self, table: str, recording_id: int) -> str:
        if table not in self._known:
            rows = self._db.execute(f"select recording_id, min(rowid), max(rowid) from {table} group by 1")
            self._known[table] = {own: f"rowid between {first} and {last}" for own, first, last in rows}
        return self._known[table].get(recording_id, "0")


@dataclass(frozen=True)
class StoredRecording:
    """One recording in an open log: its row of `recordings`, and ways to read its other tables."""

    path: Path
    db: "Database" = field(repr=False)
    id: int
    source: str
    profile: str
    operator: str | None
    unit: str | None
    started_at: datetime | None
    clock_trusted: int
    software: str
    config: str
    name: str  # its log's, with its id if that holds several
    study_key: str | None = None  # None unless it is read from a study
    twins: int = 0  # earlier recordings in its log with the same heading
    ranges: _RowRanges | None = field(default=None, repr=False)

    @property
    def settings(self) -> Settings:
        return changed(Settings(), flatten(json.loads(self.config)))

    @cached_property
    def opening(self) -> tuple[str, str] | None:
        """The kind and detail of the event with which a unit began this log. An analysed file has none."""
        for condition in ("kind = 'start'", "kind in ('continued', 'damaged_log')"):
            if found := self.select("events", "kind, detail", condition).fetchone():
                return found[0], found[1]
        return None

    @property
    def from_unit(self) -> bool:
        """Whether someone wore a running unit. The source still tells where damage took the first events."""
        return bool(self.opening) or is_unit_source(self.source)

    @property
    def believable_start(self) -> datetime | None:
        """The time at which `t` was 0, or None if it came from a unit whose clock was not known to be right.

        The start time that an analysed file gave is taken at its word.
        """
        return self.started_at if self.clock_trusted or not self.from_unit else None

    def heading(self) -> dict[str, Any]:
        """Its row of `recordings`, but with no start time that cannot be believed."""
        start = self.believable_start and self.believable_start.isoformat(timespec="milliseconds")
        return {column: getattr(self, column) for column in RECORDINGS} | {"started_at": start}

    @cached_property
    def from_t(self) -> int:
        """Where it begins: at 0, unless the unit went on in this log from a full or damaged one."""
        if not self.from_unit or (self.opening and self.opening[0] == "start"):
            return 0
        first = self.select("vitals", "t").fetchone()
        return max(int(first[0]) - 1, 0) if first else 0

    @cached_property
    def end_t(self) -> float:
        ends = (self.select("waveforms", "max(end_t)"), self.select("vitals", "max(t)"))
        return float(max(cursor.fetchone()[0] or 0 for cursor in ends))

    @property
    def whole_seconds(self) -> int:
        """How many seconds its results cover. The samples may go on a little longer."""
        return max(int(self.select("vitals", "max(t)").fetchone()[0] or 0) - self.from_t, 0)

    def select(
        self,
        table: str,
        columns: str = "*",
        condition: str = "",
        values: Sequence[object] = (),
        order: str = "rowid",
    ) -> sqlite3.Cursor:
        """This recording's rows of a table, by default in the order in which they were written."""
        where = f"recording_id = {self.id:d}"
        if self.ranges:
            where += f" and {self.ranges.condition(table, self.id)}"
        if condition:
            where += f" and ({condition})"
        return self.db.execute(f"select {columns} from {table} where {where} order by {order}", values)

    def column_or_null(self, table: str, column: str) -> str:
        """What to select for a column that an earlier release's log may lack."""
        return column if column in self.db.table(table).columns_dict else "null"

    def channels(self) -> list[Channel]:
        rows = self.select("channels", "kind, name, rate_hz, unit, sensor, step")
        return [Channel(Kind(kind), *rest) for kind, *rest in rows]

    def has_waveforms(self) -> bool:
        return self.select("waveforms", "1").fetchone() is not None

    def pieces(self, condition: str = "", values: Sequence[object] = ()) -> Iterator[Piece]:
        """The rows of `waveforms` that meet an SQL condition, decoded."""
        channels = self.channels()
        for number, *row in self.select(
            "waveforms", "channel, start_t, end_t, encoding, data", condition, values
        ):
            yield from_row(channels[number], Row(*row))

    def chunks(self) -> Iterator[list[Signal]]:
        """All that the pipeline was fed, about a minute at a time, for a replay.

        A press, command or fault comes before the samples that pass its time, as it did live. The checks
        are the logged ones, whatever the settings: the presses answered those, and no others.
        """
        marks = ", ".join("?" * len(DERIVED_EVENTS))
        rows = self.select("events", "t, kind, detail", f"kind not in ({marks})", DERIVED_EVENTS)
        controls: deque[Control] = deque()
        for t, kind, detail in sorted(rows, key=lambda row: row[0]):
            controls.append(_control(t, kind, json.loads(detail)))
            if kind == "start":
                checks = self.select("events", "t, detail", "kind = 'check'")
                controls.append(Asked(t, {at: json.loads(text).get("cause", "") for at, text in checks}))
        held: list[Piece] = []

        def chunk(until_t: float) -> list[Signal]:
            due = [controls.popleft() for _ in range(sum(control.t <= until_t for control in controls))]
            return [*due, *(piece for own in by_channel(held).values() for piece in own)]

        for piece in self.pieces():
            held.append(piece)
            if piece.end_t - held[0].end_t >= CHUNK_S:
                yield chunk(max(each.end_t for each in held) + 1)
                held.clear()
        yield chunk(float("inf"))


def _control(t: float, kind: str, detail: dict[str, Any]) -> Control:
    """The pipeline's input that a logged event stands for."""
    match kind:
        case "press":
            return Press(t, **detail)
        case "command":
            return Command(t, **detail)
        case "start":
            return Start(t, **detail)
        case "status":
            return SensorStatus(
                t, detail["sensor"], Fault(detail["fault"]), detail["active"], detail["detail"]
            )
    return Note(t, kind, detail)
