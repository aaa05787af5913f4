"""The unit's logs as files: which is being written, which were offloaded, and which may be deleted."""

import fcntl
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from edge.store.durable import read_json, set_aside, write_json

COMPANIONS = ("-wal", "-shm", "-journal")  # the endings of the files that SQLite keeps beside an open log
DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def is_damage(error: BaseException | None) -> bool:
    """Whether an error from SQLite means that the file is corrupt. The low byte is its primary code."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in DAMAGE


@contextmanager
def claimed(log: Path) -> Iterator[None]:
    """Marks a log as being written, so that nothing repairs or deletes it meanwhile.

    The lock is on a file of its own: closing any descriptor of the log would drop SQLite's own locks.
    """
    lock = Path(f"{log}.lock")
    with lock.open("wb") as file:
        fcntl.flock(file, fcntl.LOCK_SH)
        try:
            yield
        finally:
            lock.unlink(missing_ok=True)


def is_claimed(log: Path) -> bool:
    try:
        with Path(f"{log}.lock").open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        return False
    return False


def set_log_aside(log: Path) -> Path:
    """Renames a damaged log and its companion files, and gives the new path."""
    new = set_aside(log)
    for ending in COMPANIONS:
        with suppress(FileNotFoundError):
            Path(f"{log}{ending}").rename(f"{new}{ending}")
    return new


def is_whole(log: Path) -> bool:
    """Whether all of the log is in the one file, with no companion beside it."""
    return not any(Path(f"{log}{ending}").exists() for ending in COMPANIONS)


def mend(log: Path) -> None:
    """Makes one file of a log that a power cut left open. One that is damaged is set aside."""
    if is_claimed(log) or (is_whole(log) and log.stat().st_size):
        return
    try:
        with closing(sqlite3.connect(log, timeout=1)) as db:
            sound = db.execute("pragma quick_check(1)").fetchone()[0] == "ok"
            if sound:
                db.execute("pragma journal_mode = delete")
        if not log.stat().st_size:  # the cut came before its first commit
            log.unlink()
            Path(f"{log}-journal").unlink(missing_ok=True)
    except sqlite3.Error as error:
        sound = not is_damage(error)
    if not sound:
        set_log_aside(log)
    Path(f"{log}.lock").unlink(missing_ok=True)


def _receipt(log: Path) -> Path:
    """The file that records a verified copy of the log."""
    return Path(f"{log}.offloaded")


def file_stamp(log: Path) -> list[int]:
    """The log's size and time of change, which tell whether it has changed since it was copied."""
    status = log.stat()
    return [status.st_size, status.st_mtime_ns]


def mark_offloaded(log: Path, sha256: str, as_copied: list[int], public_key: str = "") -> None:
    """Notes a verified copy. Encrypted copies all differ, so the earlier ones are kept in mind too."""
    copies = _valid_receipt(log).get("copies", {}) | {sha256: public_key}
    write_json(_receipt(log), {"sha256": sha256, "file": as_copied, "copies": copies})


def _valid_receipt(log: Path) -> dict[str, Any]:
    try:
        receipt = read_json(_receipt(log))
    except OSError:
        return {}
    return receipt if receipt.get("file") == file_stamp(log) and is_whole(log) else {}


def offloaded_hash(log: Path) -> str | None:
    """The SHA-256 of a verified copy of the log as it is now, or None if there is no such copy."""
    return _valid_receipt(log).get("sha256")


def was_copied_as(log: Path, sha256: str, public_key: str) -> bool:
    """Whether a verified copy of the log as it is now had this hash, and this key or none."""
    receipt = _valid_receipt(log)
    return bool(receipt.get("copies", {receipt.get("sha256"): ""}).get(sha256) == public_key)


def free_mb(folder: Path) -> float:
    return shutil.disk_usage(folder).free / 1e6


def delete(log: Path) -> None:
    """Deletes a log and the files that go with it. The log goes last, so that none is left unnoticed."""
    for ending in (*COMPANIONS, ".lock"):
        Path(f"{log}{ending}").unlink(missing_ok=True)
        _receipt(Path(f"{log}{ending}")).unlink(missing_ok=True)
    _receipt(log).unlink(missing_ok=True)
    log.unlink(missing_ok=True)


def make_room(folder: Path, logs: Iterable[Path], wanted_mb: float) -> list[str]:
    """Deletes offloaded logs, in the order given, until `wanted_mb` is free. Gives their names."""
    deleted = []
    for log in logs:
        if free_mb(folder) >= wanted_mb:
            break
        if offloaded_hash(log) and not is_claimed(log):
            delete(log)
            deleted.append(log.name)
    return deleted
