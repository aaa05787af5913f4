"""The running unit: signals through the pipeline, to the front panel first and then to the log."""

import json
import math
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any, Protocol, TypeVar

from edge.config import Settings
from edge.errors import VigilError
from edge.pipeline import TICK_S, Pipeline
from edge.records import Event, Record
from edge.signals import Command, Control, Fault, Note, SensorStatus, Signal, Start
from edge.store import shelf
from edge.store.home import Home
from edge.store.log import Heading
from edge.store.recorder import Recorder
from edge.store.stick_watch import StickWatch
from edge.store.waveforms import Piece, by_channel
from edge.ui.menu import Sensor
from edge.ui.panel import Panel, PanelWiring

T = TypeVar("T")
AT_ONCE = {"panel.backlight", "alertness.sensitivity"}  # any other change starts a new recording
HEALTH_EVERY_S = 2


class Choices(Protocol):
    current: Settings
    problem: str | None

    def change(self, changes: Mapping[str, object]) -> None: ...
    def save(self, changes: Mapping[str, object]) -> None: ...


class Chores:
    """Work that may wait for a disk or a radio, done in turn away from the alarms."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = SimpleQueue()
        Thread(target=self._keep_working, name="chores", daemon=True).start()

    def do(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._queue.put((future, job))
        return future

    def _keep_working(self) -> None:
        while True:
            future, job = self._queue.get()
            try:
                future.set_result(job())
            except Exception as error:  # whoever waits for it decides what it means
                future.set_exception(error)


class Appliance:
    def __init__(
        self,
        wiring: PanelWiring,
        choices: Choices,
        home: Home | None = None,
        db: Path | None = None,
        scan: Callable[[], Sequence[Sensor]] = list,
        health: Callable[[], Mapping[Fault, str]] = dict,
    ) -> None:
        self._choices, self._home, self._db, self._scan, self._health = choices, home, db, scan, health
        self._baselines = home.read("baselines") if home else {}
        self._chores, self._tidying = Chores(), Chores()
        self._controls: deque[Callable[[float], Control]] = deque()
        self._recorders: list[Recorder] = []
        self._pipeline: Pipeline | None = None
        self.sticks: StickWatch | None = None
        self.restart_wanted = self.shutdown_wanted = False
        self.panel = Panel(wiring, self)
        for log in home.log_files() if home else ():
            self._tidying.do(lambda log=log: shelf.mend(log))  # type: ignore[misc]

    @property
    def settings(self) -> Settings:
        return self._choices.current

    @property
    def now(self) -> float:
        return self._pipeline.now if self._pipeline else 0.0

    @property
    def log_failure(self) -> str | None:
        return self._recorders[-1].failure if self._recorders else None

    def begin(self, heading: Heading, baseline: dict[str, float] | None = None) -> None:
        """Starts a recording. `baseline` is for an operator who has none stored."""
        settings = heading.settings
        self._pipeline, self._begun_with = Pipeline(heading.channels, settings), settings
        if self._home or self._db:
            self._recorders = [*self._recorders[-3:], Recorder(heading, self._home, self._db)]
        self._held: list[Piece] = []
        self._reached = {channel.name: 0.0 for channel in heading.channels}
        self._faults: dict[tuple[str, Fault], str] = {}
        self._board_faults: Mapping[Fault, str] = {}
        self._health_t, self.restart_wanted = 0.0, False
        stored = self._baselines.get(settings.operator)
        local = datetime.now()
        hour = round(local.hour + local.minute / 60, 2) if heading.clock_trusted else None
        start = Start(0, True, secrets.randbits(31), stored if isinstance(stored, dict) else baseline, hour)
        self._controls.appendleft(lambda _: start)
        self.panel.forget()

    def step(self, signals: Iterable[Signal]) -> list[Record]:
        assert self._pipeline
        now, pieces = self.now, []
        inputs: list[Signal] = [*self.panel.presses(now), *self._own_faults(now)]
        inputs[:0] = [self._controls.popleft()(now) for _ in range(len(self._controls))]
        for signal in signals:
            if isinstance(signal, Control):
                inputs.append(signal)
            else:
                pieces.append(signal)
                self._reached[signal.channel.name] = signal.end_t
        self._held += pieces
        # Nothing is decided between ticks, and one long block costs less than five short ones.
        if min(self._reached.values()) > math.ceil(now / TICK_S) * TICK_S:
            inputs += self._release()
        records = [record for signal in inputs for record in self._pipeline.feed(signal)]
        recording = bool(self._recorders) and not self.log_failure
        self.panel.show(records, recording, self.sticks.status if self.sticks else None)
        self._keep(records, pieces)
        return records

    def end(self) -> None:
        if pipeline := self._pipeline:
            last = [
                *(self._controls.popleft()(pipeline.now) for _ in range(len(self._controls))),
                *self._release(),
            ]
            self._keep(
                [record for signal in last for record in pipeline.feed(signal)] + pipeline.finish(), []
            )
            self._pipeline = None
            for recorder in self._recorders:
                recorder.close(wait_s=0)

    def close(self) -> None:
        self.end()
        if self.sticks:
            self.sticks.close()
        for recorder in self._recorders:
            recorder.close()
        with suppress(TimeoutError):
            self._chores.do(list).result(timeout=5)
        self.panel.close(*[("SHUTTING DOWN", "WAIT 15 SECONDS")] * self.shutdown_wanted)

    def change(self, changes: Mapping[str, object]) -> None:
        self._choices.change(changes)
        self._save(lambda: self._choices.save(changes))
        for key, value in changes.items():
            self.note("setting", {"key": key, "value": value})
        if "alertness.sensitivity" in changes:
            self.command("sensitivity", self.settings.alertness.sensitivity)
        self.restart_wanted |= not changes.keys() <= AT_ONCE

    def command(self, name: str, value: str = "") -> None:
        self._controls.append(lambda t: Command(t, name, value))

    def note(self, kind: str, detail: Mapping[str, object]) -> None:
        self._controls.append(lambda t: Note(t, kind, dict(detail)))

    def scan(self) -> Future[Sequence[Sensor]]:
        return self._chores.do(self._scan)

    def answer_offload(self, copy: bool) -> None:
        if self.sticks:
            self.sticks.answer(copy)

    def shut_down(self) -> None:
        self.note("shutdown", {})
        self.shutdown_wanted = True

    def _release(self) -> list[Piece]:
        held, self._held = self._held, []
        return [piece for own in by_channel(held).values() for piece in own]

    def _keep(self, records: list[Record], pieces: list[Piece]) -> None:
        if self._recorders:
            self._recorders[-1].write(records, pieces)
        for record in records:
            # A sleeper's heart is no baseline for duty.
            if isinstance(record, Event) and record.kind == "baseline" and self._begun_with.profile != "rest":
                self._keep_baseline({self._begun_with.operator: json.loads(record.detail)})

    def _keep_baseline(self, entry: dict[str, Any]) -> None:
        self._baselines |= entry
        if home := self._home:
            self._save(lambda: home.update("baselines", entry))

    def _save(self, job: Callable[[], None]) -> None:
        def save() -> None:
            try:
                job()
            except VigilError as error:
                self.note("not_saved", {"problem": str(error)})

        self._chores.do(save)

    def _own_faults(self, t: float) -> list[SensorStatus]:
        if t >= self._health_t:
            self._health_t, self._board_faults = t + HEALTH_EVERY_S, self._health()
        found = {
            ("log", Fault.STORAGE): self._recorders[-1].problem if self._recorders else None,
            ("settings", Fault.SETTINGS): self._choices.problem,
            ("display", Fault.SENSOR_FAULT): None if self.panel.display_works else "it does not answer",
            **{("board", fault): why for fault, why in self._board_faults.items()},
        }
        before, self._faults = self._faults, {key: why for key, why in found.items() if why}
        return [
            *(SensorStatus(t, *key, False) for key in before if key not in self._faults),
            *(SensorStatus(t, *key, True, why) for key, why in self._faults.items() if key not in before),
        ]
