"""Writes recordings into a log."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path
from typing import Any, Self, cast

from edge.config import Settings
from edge.records import Alarm, Record
from edge.store.clock import clock_is_trusted
from edge.store.schema import TABLES, explained, open_for_writing

COLUMNS = {record: [field.name for field in fields(record)] for record in TABLES}
PRIORITY_AT = COLUMNS[Alarm].index("priority")


@dataclass(frozen=True)
class Heading:
    """What is known of a recording when it starts."""

    source: str
    settings: Settings
    started_at: datetime | None = None
    clock_trusted: bool = False

    @classmethod
    def now(cls, source: str, settings: Settings) -> Self:
        return cls(source, settings, datetime.now(UTC), clock_is_trusted())


class Log:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.db = open_for_writing(path)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is written inside is kept, or none of it."""
        with explained(self.path), self.db.atomic():
            yield

    def add_recording(self, heading: Heading) -> int:
        started_at = heading.started_at and heading.started_at.astimezone(UTC).isoformat(
            timespec="milliseconds"
        )
        row = {
            # A file's name may hold bytes that are not text, which SQLite refuses.
            "source": heading.source.encode(errors="replace").decode(),
            "profile": heading.settings.profile,
            "operator": heading.settings.operator or None,
            "started_at": started_at,
            "clock_trusted": int(heading.clock_trusted),
            "software": f"vigil-edge {version('vigil-edge')}",
            "config": heading.settings.model_dump_json(),
        }
        return cast(int, self.db.table("recordings").insert(row).last_pk)

    def write(self, recording_id: int, records: Iterable[Record]) -> None:
        by_type: dict[type, list[Record]] = defaultdict(list)
        for record in records:
            by_type[type(record)].append(record)
        for kind, table in TABLES.items():
            if kind in by_type:
                columns = COLUMNS[kind]
                values = attrgetter(*columns)
                rows: list[Any] = [values(record) for record in by_type[kind]]
                if len(columns) == 1:
                    rows = [(value,) for value in rows]
                if kind is Alarm:
                    rows = [
                        (*r[:PRIORITY_AT], r[PRIORITY_AT].name.lower(), *r[PRIORITY_AT + 1 :]) for r in rows
                    ]
                # Several times faster than insert_all. A changed alarm replaces its row.
                self.db.conn.executemany(
                    f"insert or replace into {table} (recording_id, {', '.join(columns)}) "
                    f"values ({recording_id:d}{', ?' * len(columns)})",
                    rows,
                )

    def close(self) -> None:
        self.db.close()
