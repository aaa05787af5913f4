"""Removes from a unit's folder all that it keeps of some operators."""

import json
import sqlite3
from collections.abc import Collection
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from edge.store import retention
from edge.store.home import Home
from edge.store.reading import connect_to_read
from edge.store.schema import explained

NOT_BY_OPERATOR = ("choices", "last-good-settings", "parts", "undated", "unit")  # every other JSON file is


class Forgotten(NamedTuple):
    deleted: int  # logs
    left: list[Path]  # logs that are being written, or too damaged to tell whose they are


def forget_entries(home: Home, operators: Collection[str]) -> None:
    """Removes their baselines and shifts, and the menu's choice of one of them."""
    for path in sorted(home.folder.glob("*.json")):
        if path.stem not in NOT_BY_OPERATOR:
            home.remove(path.stem, operators)
    choice = home.read("choices").get("operator")
    if isinstance(choice, dict) and choice.get("value") in operators:
        home.remove("choices", ["operator"])
    for path in home.folder.glob("*.json.*"):  # damaged ones, and drafts that a power cut left
        with explained(path), suppress(FileNotFoundError):
            if any(json.dumps(name).encode() in path.read_bytes() for name in operators):
                path.unlink()


def forget_logs(home: Home, operators: Collection[str]) -> Forgotten:
    """Deletes their logs, offloaded or not."""
    deleted, left = 0, []
    for log in home.log_files() + [path for path in home.damaged_files() if not path.name.endswith("-wal")]:
        wearers = _wearers(log)
        theirs = bool(wearers and wearers <= set(operators))
        if wearers is None or (theirs and retention.is_claimed(log)):
            left.append(log)
        elif theirs:
            with explained(log):
                retention.delete(log)
            deleted += 1
    if deleted:
        with suppress(OSError):
            home.snapshot.unlink()
    return Forgotten(deleted, left)


def _wearers(log: Path) -> set[str] | None:
    try:
        with closing(connect_to_read(log)) as db:
            db.execute("pragma writable_schema = on")  # so that a file that was cut short still opens
            return {name for (name,) in db.execute("select operator from recordings")}
    except sqlite3.Error:
        return None
