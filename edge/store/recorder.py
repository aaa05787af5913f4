"""The running unit's log, written on a thread of its own so that a slow or full disk delays no alarm."""

import threading
from collections import deque
from collections.abc import Iterable
from pathlib import Path

from edge.errors import VigilError
from edge.records import Record
from edge.store.log import Heading, Log
from edge.store.schema import explained

COMMIT_EVERY_S = 1.0
MOST_WAITING = 100_000  # hours of records; beyond it the oldest are lost


class Recorder:
    def __init__(self, path: Path, heading: Heading) -> None:
        self.path = path
        self.problem: str | None = None
        self._heading = heading
        self._waiting: deque[Record] = deque(maxlen=MOST_WAITING)
        self._unsaved: list[Record] = []
        self._log: Log | None = None
        self._recording_id: int | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_saving, name="log", daemon=True)
        self._thread.start()

    def write(self, records: Iterable[Record]) -> None:
        self._waiting.extend(records)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(timeout=10)

    def _keep_saving(self) -> None:
        self._try_to_save()
        while not self._closing.wait(COMMIT_EVERY_S):
            self._try_to_save()
        self._try_to_save()
        if self._log:
            self._log.close()

    def _try_to_save(self) -> None:
        self._unsaved += [self._waiting.popleft() for _ in range(len(self._waiting))]
        del self._unsaved[:-MOST_WAITING]
        try:
            self._save()
        except VigilError as error:
            self.problem = str(error)
        else:
            self.problem = None
            self._unsaved.clear()

    def _save(self) -> None:
        if self._log is None:
            self._log = Log(self.path)
            with explained(self.path):
                self._log.db.enable_wal()
                self._log.db.execute("pragma synchronous = full")
        with self._log.transaction():
            recording_id = self._recording_id or self._log.add_recording(self._heading)
            self._log.write(recording_id, self._unsaved)
        self._recording_id = recording_id
