"""The running unit's log, written on a thread of its own so that a slow or full disk delays no alarm."""

import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from edge.errors import VigilError
from edge.records import Event, Record, Vitals
from edge.store import retention
from edge.store.clock import ClockWatch
from edge.store.home import Home
from edge.store.log import Heading, Log
from edge.store.schema import explained
from edge.store.waveforms import Piece

COMMIT_EVERY_S = 1.0  # so that a power cut loses at most 2 s
LARGEST_FILE_BYTES = 2 * 1024**3  # well under FAT32's limit of 4 GiB
# The rest are by judgement.
SHORTEST_WAIT_S = 0.05  # between commits, when the last one ran late
COMMITS_PER_SPACE_CHECK = 10
STALLED_S = 10  # a commit that takes longer is reported as a fault
RESUME_MARGIN = 1.2  # waveforms resume with this many times `log.keep_free_mb` free
# What waits in memory while the disk fails. Beyond these, the oldest are lost.
MOST_RECORDS = 20_000  # over an hour's
MOST_PIECES = 6_000  # over a minute's


class Recorder:
    """Queues what the unit produces, and commits it once a second to `path`, or to a new log in `home`."""

    def __init__(self, heading: Heading, home: Home | None, path: Path | None = None) -> None:
        self.path, self._heading, self._home = path, heading, home
        self._own_file = path is None
        self._records: deque[Record] = deque(maxlen=MOST_RECORDS)
        self._pieces: deque[Piece] = deque(maxlen=MOST_PIECES)
        self._unsaved_records: list[Record] = []
        self._unsaved_pieces: list[Piece] = []
        self._opened = ExitStack()
        self._log: Log | None = None
        self._recording_id: int | None = None
        self._clock, self._latest_t, self._commits = ClockWatch(heading.clock_trusted), 0.0, 0
        self._short_of_room = False
        self._mode: Event | None = None  # the last that was saved
        self._corrected_start: datetime | None = None  # until a commit has taken it
        self._tried_at = time.monotonic()
        self.failure: str | None = None  # why the last commit failed
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_saving, name="log", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str | None:
        """The reason for a `storage` alarm, if there is one."""
        if time.monotonic() - self._tried_at > STALLED_S:
            return "the disk does not answer"
        if self.failure:
            return self.failure
        return "the disk is nearly full; no waveforms; offload" if self._short_of_room else None

    def write(self, records: Iterable[Record], pieces: Iterable[Piece] = ()) -> None:
        """Queues records and samples for the next commit. It never waits."""
        self._records.extend(records)
        if self._heading.settings.log.waveforms and not self._short_of_room:
            self._pieces.extend(pieces)

    def close(self, wait_s: float = STALLED_S) -> None:
        self._closing.set()
        self._thread.join(wait_s)

    def _keep_saving(self) -> None:
        self._try_to_save()
        while not self._closing.wait(self._until_next_commit_s()):
            self._try_to_save()
        self._try_to_save()
        self._close_file()

    def _until_next_commit_s(self) -> float:
        return max(self._tried_at + COMMIT_EVERY_S - time.monotonic(), SHORTEST_WAIT_S)

    def _try_to_save(self) -> None:
        """Commits all that is queued. After a failure it is kept for the next try."""
        self._tried_at = time.monotonic()
        self._unsaved_pieces += [self._pieces.popleft() for _ in range(len(self._pieces))]
        self._unsaved_records += [self._records.popleft() for _ in range(len(self._records))]
        del self._unsaved_records[:-MOST_RECORDS], self._unsaved_pieces[:-MOST_PIECES]
        try:
            try:
                self._save()
            except VigilError as error:
                if not (retention.is_damage(error.__cause__) and self.path):
                    raise
                self._start_afresh(self.path)
        except VigilError as error:
            self.failure = str(error)
            if self._short_of_room:
                self._unsaved_pieces.clear()
        else:
            self.failure, self._unsaved_records, self._unsaved_pieces = None, [], []

    def _start_afresh(self, damaged: Path) -> None:
        self._close_file(tidy=False)
        with explained(damaged):
            self._note("damaged_log", set_aside=retention.set_log_aside(damaged).name)
        if self._own_file:
            self.path = None  # under the old name, its copy would replace a sound one on the stick
        self._save()

    def _save(self) -> None:
        vitals = (record for record in reversed(self._unsaved_records) if isinstance(record, Vitals))
        self._latest_t = next((each.t for each in vitals), self._latest_t)
        if self.path is None:
            assert self._home
            self.path = self._home.new_log()
        if self._commits % COMMITS_PER_SPACE_CHECK == 0 or self.failure:
            with explained(self.path):
                self._check_space(self.path)
        self._commits += 1
        log = self._log or self._open_file(self.path)
        with log.transaction():
            recording_id = self._recording_id or log.add_recording(self._heading)
            if self._mode and not self._recording_id:  # a new file must say what the wearer is doing
                log.write(recording_id, [self._mode])
            self._watch_clock()
            if self._corrected_start:
                log.correct_start(recording_id, self._corrected_start)
            log.write(recording_id, self._unsaved_records)
            log.write_waveforms(recording_id, self._heading.channels, self._unsaved_pieces)
        self._recording_id, self._corrected_start = recording_id, None
        events = (record for record in reversed(self._unsaved_records) if isinstance(record, Event))
        self._mode = next((event for event in events if event.kind == "mode"), self._mode)

    def _check_space(self, path: Path) -> None:
        """Deletes offloaded logs if space is short, and goes on in a new file if this one is too large."""
        wanted_mb = self._heading.settings.log.keep_free_mb * (RESUME_MARGIN if self._short_of_room else 1)
        if self._home and self._own_file:
            if retention.free_mb(path.parent) < wanted_mb:
                for name in retention.make_room(
                    path.parent, self._home.log_files(), RESUME_MARGIN * wanted_mb
                ):
                    self._note("log_deleted", name=name)
            if self._log and path.stat().st_size > LARGEST_FILE_BYTES:
                self._close_file()
                self.path = self._home.new_log()
                self._note("continued", previous=path.name)
        self._short_of_room = retention.free_mb(path.parent) < wanted_mb

    def _watch_clock(self) -> None:
        """Logs each jump of the wall clock, and corrects the start time once the clock can be trusted."""
        if self._heading.started_at and (change := self._clock.change()):
            self._note("clock", step_s=round(change.step_s, 3), trusted=change.trusted)
            if change.trusted and not self._heading.clock_trusted:
                started_at = self._heading.started_at + self._clock.total_step
                self._heading = replace(self._heading, started_at=started_at, clock_trusted=True)
                self._corrected_start = started_at

    def _open_file(self, path: Path) -> Log:
        with ExitStack() as opened, explained(path):
            opened.enter_context(retention.claimed(path))
            log = opened.enter_context(closing(Log(path, write_ahead=True)))
            self._opened, self._log = opened.pop_all(), log
        return log

    def _close_file(self, *, tidy: bool = True) -> None:
        if self._log and tidy:
            with suppress(VigilError):
                self._log.end_write_ahead()
        with suppress(OSError):
            self._opened.close()
        self._log = self._recording_id = None

    def _note(self, kind: str, **detail: object) -> None:
        self._unsaved_records.append(Event.of(self._latest_t, kind, **detail))
