"""Copies the unit's logs to a stick. A log counts as offloaded only once its copy has been read back."""

import errno
import hashlib
import hmac
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from edge.errors import VigilError
from edge.store import encryption, retention
from edge.store.home import Home
from edge.store.offload import disks
from edge.store.offload.stick import CHUNK_BYTES, MANIFEST, Folder, safe_name
from edge.store.reading import connect_to_read

TOP_FOLDER = "VIGIL"
SELF_CHECK_FILE = "self-check.txt"
KEY_FILE = "vigil-stick.key"
SYNC_EVERY_BYTES = 8 * CHUNK_BYTES  # so that a slow stick does not fill the memory with unwritten pages
CAUSES = {
    errno.ENOSPC: "stick is full",
    errno.EROFS: "stick read-only",
    errno.EACCES: "not allowed",
    errno.EFBIG: "file over 4 GiB",
    errno.ELOOP: "link on stick",
    errno.ENOTDIR: "not a folder",
    errno.ENOENT: "not found",
}


class OffloadError(VigilError):
    def __init__(self, where: Path | str, cause: str) -> None:
        super().__init__(f"{where}: {cause}")
        self.cause = cause  # fits the display


class Outcome(NamedTuple):
    """Where an offload put the logs, and how many it copied or found there already."""

    folder: Path
    copied: int
    already_there: int
    apart: bool  # from the unit's own card; if not, no log counts as offloaded


@contextmanager
def _as_offload_errors(stick: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OffloadError(error.filename or stick, CAUSES.get(error.errno or 0, "stick failed")) from error
    except sqlite3.Error as error:
        full = error.sqlite_errorcode == sqlite3.SQLITE_FULL
        raise OffloadError(f"{stick} ({error})", CAUSES[errno.ENOSPC] if full else "stick failed") from error


def _token(key: str) -> str:
    return hashlib.sha256(f"vigil stick {key}".encode()).hexdigest()


def prepare(stick: Path, key: str) -> None:
    """Marks a stick as one that units with this `offload.stick_key` may copy to."""
    with _as_offload_errors(stick), Folder.at(stick) as top:
        top.write(KEY_FILE, _token(key) + "\n")


def is_accepted(stick: Path, key: str) -> bool:
    """Whether the stick was prepared with this key. With no key, any stick is accepted."""
    with _as_offload_errors(stick), Folder.at(stick) as top:
        return not key or hmac.compare_digest(top.read(KEY_FILE, 200).strip().encode(), _token(key).encode())


def verify(stick: Path) -> Iterator[tuple[str, str | None]]:
    """Checks the copies against their manifests. Gives each file's name, and its fault or None.

    `stick` may also be the folder VIGIL, or one unit's folder in it.
    """
    with _as_offload_errors(stick), ExitStack() as opened:
        units = opened.enter_context(Folder.at(stick))
        if TOP_FOLDER in units.folders():
            units = opened.enter_context(units.inner(TOP_FOLDER))
        elif units.size(MANIFEST) is not None or any(stick.glob("*.db*")):
            yield from _verify_unit(units, stick.resolve().name)
            return
        elif stick.resolve().name != TOP_FOLDER and not any(stick.glob(f"*/{MANIFEST}")):
            raise OffloadError(
                stick, f"has no folder {TOP_FOLDER} and no {MANIFEST}; give a stick or a folder from one"
            )
        if not units.folders():
            raise OffloadError(units.path, "holds no unit's folder, so nothing was checked")
        for unit in units.folders():
            with units.inner(unit) as folder:
                yield from _verify_unit(folder, unit)


def _verify_unit(folder: Folder, unit: str) -> Iterator[tuple[str, str | None]]:
    hashes = folder.manifest()
    if not hashes or len(hashes) != len(folder.read(MANIFEST).splitlines()):
        yield f"{unit}/{MANIFEST}", "missing, empty or damaged"
    for path in sorted(folder.path.glob("[!.]*.db*")):
        if path.name not in hashes and path.suffix != ".part":
            yield f"{unit}/{path.name}", "unlisted"
    for name, digest in hashes.items():
        if folder.size(name) is None:
            yield f"{unit}/{name}", "missing"
        else:
            yield f"{unit}/{name}", None if folder.sha256(name) == digest else "differs"


def leave_self_check(stick: Path, unit: str, text: str) -> None:
    """Writes the self-check's text beside the unit's logs on the stick, in place of the last one."""
    with (
        _as_offload_errors(stick),
        Folder.at(stick) as top,
        top.inner(TOP_FOLDER) as units,
        units.inner(safe_name(unit)) as folder,
    ):
        folder.write(SELF_CHECK_FILE, text)


def offload(
    home: Home,
    unit: str,
    stick: Path,
    progress: Callable[[float], None] = lambda _: None,
    public_key: str = "",
) -> Outcome:
    """Copies every log that the stick lacks, encrypted if there is a `public_key`.

    `progress` is told the share that is done, from 0 to 1. Logs that were never offloaded go first, in case
    the stick fills up. A running log that is to be encrypted goes last, in case the card has no room for it.
    """
    with _as_offload_errors(stick), Folder.at(stick) as top:
        for log in home.log_files():
            with suppress(OSError):  # a dying card goes read-only, and must still give up its logs
                retention.mend(log)
        logs = sorted(
            home.log_files() + home.damaged_files(),
            key=lambda log: (
                bool(public_key) and retention.is_claimed(log),
                bool(retention.offloaded_hash(log)),
            ),
        )
        total = 2 * sum(log.stat().st_size for log in logs) or 1  # each byte is written, then read back
        done = copied = 0

        def advance(count: int) -> None:
            nonlocal done
            done += count
            progress(min(done / total, 1))

        with top.inner(TOP_FOLDER, create=True) as units, units.inner(safe_name(unit), create=True) as folder:
            copier = _Copier(home, folder, public_key, advance)
            for log in logs:
                # The unit may be deleting offloaded logs meanwhile.
                if log.exists() and not copier.is_on_stick(log):
                    copier.offload(log)
                    copied += 1
            return Outcome(folder.path, copied, len(logs) - copied, copier.apart)


class _Copier:
    """Copies logs into one folder on a stick, and keeps its manifest."""

    def __init__(self, home: Home, folder: Folder, public_key: str, advance: Callable[[int], None]) -> None:
        self._home, self._folder, self._public_key, self._advance = home, folder, public_key, advance
        self._ending = encryption.ENDING if public_key else ""
        self._hashes = folder.manifest()
        self.apart = home.logs.exists() and disks.is_apart(folder.path, home.logs)

    def is_on_stick(self, log: Path) -> bool:
        """Whether the stick lists a copy of the log as it is now, and that copy still reads back right."""
        listed = self._hashes.get(name := log.name + self._ending, "")
        if not retention.was_copied_as(log, listed, self._public_key) or self._folder.size(name) is None:
            return False
        return self._folder.sha256(name, lambda count: self._advance(2 * count)) == listed

    def offload(self, log: Path) -> None:
        """Copies a log, and adds it to the manifest. Only a closed log then counts as offloaded."""
        if retention.is_claimed(log) or (log.suffix == ".db" and not retention.is_whole(log)):
            self._list(self._copy_open(log))
            return
        before = retention.file_stamp(log)
        digest = self._copy(log, log.name)
        self._list({log.name: digest})
        if self.apart:
            with suppress(OSError):  # with no receipt it is only copied again
                retention.mark_offloaded(log, digest, before, self._public_key)

    def _list(self, copies: dict[str, str]) -> None:
        """Enters new copies in the manifest. An encrypted one takes the place of an earlier plain one."""
        for name, digest in copies.items():
            if self._public_key:
                self._folder.remove(name)
                self._hashes.pop(name, None)
            self._hashes[name + self._ending] = digest
        self._folder.write_manifest(self._hashes)

    def _copy(self, path: Path, name: str) -> str:
        """Copies a file byte for byte or encrypted, reads the copy back, and gives its hash."""
        digest, unsynced = hashlib.sha256(), 0
        with path.open("rb") as source, self._folder.draft(name + self._ending) as (part, copy):

            def write(chunk: bytes) -> None:
                nonlocal unsynced
                digest.update(chunk)
                copy.write(chunk)
                if (unsynced := unsynced + len(chunk)) >= SYNC_EVERY_BYTES:
                    os.fdatasync(copy.fileno())
                    unsynced = 0
                self._advance(len(chunk))

            if self._public_key:
                encryption.encrypt(source, write, self._public_key)
            else:
                while chunk := source.read(CHUNK_BYTES):
                    write(chunk)
            copy.flush()
            if self._folder.sha256(part, self._advance) != digest.hexdigest():
                raise OffloadError(self._folder.path / name, "copy differs")
        return digest.hexdigest()

    def _copy_open(self, log: Path) -> dict[str, str]:
        """Copies a log that is still open or was left open, and gives the hash of each file written.

        One that was left open, and of which no snapshot can be made, is copied with its companion files.
        """
        try:
            return {log.name: self._encrypted_snapshot(log) if self._public_key else self._snapshot(log)}
        except sqlite3.Error as error:
            full = error.sqlite_errorcode == sqlite3.SQLITE_FULL
            if self._public_key and retention.is_claimed(log):
                raise OffloadError(f"{log} ({error})", "card is full" if full else "card failed") from error
            if retention.is_claimed(log) or (full and not self._public_key):
                raise
        parts = (Path(f"{log}{ending}") for ending in ("", "-wal", "-journal"))
        return {part.name: self._copy(part, part.name) for part in parts if part.exists()}

    def _snapshot(self, log: Path) -> str:
        with self._folder.draft(log.name) as (part, _):
            _freeze(log, self._folder.path / part)
            digest = self._folder.sha256(part, lambda count: self._advance(2 * count))
            _check(self._folder.path / part)
        return digest

    def _encrypted_snapshot(self, log: Path) -> str:
        """The snapshot is made on the card, so that the stick never holds it in the clear."""
        with suppress(OSError):
            self._home.snapshot.unlink()  # a power cut's
        try:
            _freeze(log, self._home.snapshot)
            _check(self._home.snapshot)
            return self._copy(self._home.snapshot, log.name)
        finally:
            with suppress(OSError):
                self._home.snapshot.unlink()


def _freeze(log: Path, snapshot: Path) -> None:
    """Copies a log as it stands at one moment."""
    with closing(connect_to_read(log)) as source:
        source.execute("vacuum into ?", [os.fspath(snapshot)])


def _check(snapshot: Path) -> None:
    with closing(connect_to_read(snapshot)) as copy:
        if copy.execute("pragma integrity_check(1)").fetchone()[0] != "ok":
            raise OffloadError(snapshot, "copy differs")
