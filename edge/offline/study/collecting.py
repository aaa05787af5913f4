"""Gathers logs into a study. Each recording goes in whole or not at all, and a fuller copy replaces it."""

import sqlite3
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from sqlite_utils import Database

from edge.errors import VigilError, about, printable
from edge.offline.choosing import Logs, Tell
from edge.offline.study.analyses import Analysis, analyses_of
from edge.offline.study.database import LOG_TABLES, delete_recording, open_study
from edge.offline.study.labels import labels_of, set_label
from edge.offline.study.withdrawal import Withdrawals
from edge.report.checks import checks_of
from edge.report.gathering import contents_of
from edge.store.encryption import Keys
from edge.store.identity import Identity, id_of, identity_of
from edge.store.opening import find_logs, is_study
from edge.store.reading import LOST_SOURCE, StoredRecording
from edge.store.schema import writing

OUTCOMES = ADDED, REPLACED, KNOWN, WITHDRAWN, PREFERRED, PASSED_OVER = (
    "added",
    "replaced by a fuller copy",
    "already there",
    "left out as withdrawn",
    "kept in place of another analysis",
    "left out for another analysis",
)

WRITING_FAULTS = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR_WRITE)


class _StudyFailedError(Exception):
    """The study cannot be written."""


class Collected(NamedTuple):
    outcomes: Counter[str]  # of each copy that was read
    recordings: int  # that the study now holds
    problems: list[str]


def find_all(sources: Sequence[Path]) -> tuple[list[Path], list[str]]:
    """The logs in the sources, and a line on each source that has none."""
    logs, problems = [], []
    for source in sources:
        try:
            if is_study(source):
                raise VigilError("is a study; collect the logs that it was made from")
            logs += find_logs(source)
        except VigilError as error:
            problems.append(about(source, error))
    return list(dict.fromkeys(logs)), problems


def collect(
    paths: Sequence[Path], study: Path, keys: Keys, tell: Tell, progress: Callable[[float], None]
) -> Collected:
    """`progress` is told how many of the logs are done."""
    logs, outcomes = Logs(paths, keys, tell), Counter[str]()
    with open_study(study, create=True) as db:
        for done, path in enumerate(paths):
            progress(done)
            try:
                with logs.reading(path) as recordings:
                    for stored in recordings:
                        outcomes[outcome := _take_whole(db, stored)] += 1
                        if outcome in (PREFERRED, PASSED_OVER):
                            tell(about(path, f"{outcome} of the same recording; a study holds only one"))
            except _StudyFailedError as error:
                raise VigilError(f"{study}: {error}; it keeps what came before {path}") from None
        return Collected(outcomes, db.table("recordings").count, logs.problems)


def _take_whole(db: Database, stored: StoredRecording) -> str:
    try:
        with writing(db):
            return _take(db, stored)
    except sqlite3.Error as error:
        if error.sqlite_errorcode in WRITING_FAULTS:  # no fault of this log, and the next would meet it too
            raise _StudyFailedError(str(error)) from error
        raise


def _take(db: Database, stored: StoredRecording) -> str:
    if stored.source == LOST_SOURCE:
        raise VigilError("damage took its operator, who may have withdrawn, so it is left out")
    if (withdrawals := Withdrawals(db)).include(stored.operator):
        return WITHDRAWN
    identity = identity_of(stored)
    held_key, held_rows = _held_copy(db, identity) or (identity.key, -1)
    rank = Analysis(identity.key, stored.source, stored.whole_seconds).rank
    others = [each for each in analyses_of(db, stored) if each.key != held_key]
    if any(each.rank >= rank for each in others):
        return PASSED_OVER if held_rows < 0 else KNOWN
    if identity.rows <= held_rows and not others:
        return KNOWN
    labels: dict[int, str] = {}
    for other in others:
        labels |= labels_of(db, id_of(other.key))
        delete_recording(db, id_of(other.key))
    labels |= labels_of(db, id_of(key := held_key))
    if identity.rows > held_rows:
        delete_recording(db, id_of(held_key))
        key = identity.key if identity.is_sure else held_key
        _insert(db, stored, identity._replace(key=key))
        withdrawals.unname(id_of(key))
    for number, label in labels.items():
        set_label(db, id_of(key), number, label)
    if others:
        return PREFERRED
    return ADDED if held_rows < 0 else REPLACED


def _held_copy(db: Database, identity: Identity) -> tuple[str, int] | None:
    """The key and the rows of the study's own copy of this recording."""
    searches: list[tuple[str, object]] = [("id = ?", id_of(identity.key))]
    if identity.origin:
        searches.append(
            ("origin = ? and key = origin" if identity.is_sure else "origin = ?", identity.origin)
        )
    found = (
        db.execute(f"select key, row_count from recordings where {where}", [value])
        for where, value in searches
    )
    return next((row for cursor in found for row in cursor.fetchall()), None)


def _insert(db: Database, stored: StoredRecording, identity: Identity) -> None:
    recording_id, contents, from_t = id_of(identity.key), contents_of(stored), stored.from_t
    own = {
        "id": recording_id,
        "key": identity.key,
        "name": printable(stored.name),
        "date": contents.start and contents.start.date().isoformat(),
        "from_t": from_t,
        "duration_s": contents.seconds,
        "path": printable(str(stored.path.resolve())),
        "origin": identity.origin,
        "row_count": identity.rows,
    }
    db.table("recordings").insert(stored.heading() | own)
    for table in LOG_TABLES:
        _copy_table(db, stored, table, recording_id)
    db.table("modes").insert_all(
        {"recording_id": recording_id, "mode": mode, "start_t": start + from_t, "end_t": end + from_t}
        for start, end, mode in sorted((*each, mode) for mode, own in contents.modes.items() for each in own)
    )
    db.table("checks").insert_all(
        {
            "recording_id": recording_id,
            "t": check.t + from_t,
            "cause": check.cause,
            "reaction_s": check.reaction_s,
            "missed": check.missed,
        }
        for check in checks_of(contents)
    )


def _copy_table(db: Database, stored: StoredRecording, table: str, recording_id: int) -> None:
    """Copies every column, even one that a later release added."""
    logged, held = stored.db.table(table).columns_dict, db.table(table).columns_dict
    columns = [name for name in logged if name != "recording_id" and name.isidentifier()]
    for name in columns:
        if name not in held:
            db.table(table).add_column(name, logged[name])
    names = ", ".join(f'"{name}"' for name in columns)
    db.conn.executemany(  # `insert_all` would make a dictionary of each row, and is several times slower
        f"insert into {table} (recording_id, {names}) values ({recording_id:d}{', ?' * len(columns)})",
        stored.select(table, names),
    )
