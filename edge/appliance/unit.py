"""The running unit: signals through the pipeline, to the front panel first and then to the log."""

import json
import math
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from edge.appliance.chores import Chores
from edge.appliance.clock_keeper import ClockKeeper
from edge.appliance.parts import FindParts, Parts
from edge.appliance.self_check import check_clock, check_disk, check_outputs, check_settings
from edge.appliance.shifts import Shifts
from edge.config import Settings
from edge.config.layers import UnitSettings
from edge.drivers.checkup import Check
from edge.drivers.feed import Faults, fault_changes
from edge.errors import VigilError
from edge.pipeline import Pipeline
from edge.records import Duty, Event, Mode, Record
from edge.signals import TICK_S, Command, Control, Fault, Note, SensorStatus, Signal, Start
from edge.store import retention
from edge.store.clock import trusted_time
from edge.store.dating import UndatedLogs
from edge.store.forgetting import forget_entries, forget_logs
from edge.store.home import Home
from edge.store.log import Heading
from edge.store.offload.stick_watch import StickWatch
from edge.store.recorder import Recorder
from edge.store.waveforms import Piece, by_channel
from edge.ui.dialogs.menu import Sensor, TimeOff
from edge.ui.panel import Panel, PanelWiring

# Changing any other setting starts a new recording.
APPLIED_AT_ONCE = {"panel.backlight", "alertness.sensitivity"}
HEALTH_EVERY_S = 2


@dataclass(frozen=True)
class Host:
    """What the machine under the unit can do for it. `scan` and `set_clock` may wait."""

    scan: Callable[[], Sequence[Sensor]] = list
    health: Callable[[], Mapping[Fault, str]] = dict
    trusted_time: Callable[[], datetime | None] = trusted_time
    set_clock: Callable[[datetime], bool] = lambda _: False
    sensor_time: Callable[[], datetime | None] = lambda: None
    boot_id: str | None = None  # where the logs take their dates from this machine's clock
    has_new_sensor: Callable[[], bool] = bool  # one plugged in late, which needs a new recording
    check_sensors: Callable[[], Sequence[Check]] = list
    find_parts: FindParts | None = None  # None where the signals come from no parts
    confirms_profile: bool = True  # someone is there to ask


class Appliance:
    """The unit, from power-on to shutdown. It makes recordings by `begin`, many `step`s and `end`.

    The other public methods are what its menu can ask of it. None waits for a disk or a radio.
    """

    def __init__(
        self,
        wiring: PanelWiring,
        choices: UnitSettings,
        home: Home | None = None,
        db: Path | None = None,
        host: Host | None = None,
    ) -> None:
        self._choices, self._home, self._db, self._host = choices, home, db, host or Host()
        self._clock = wiring.clock
        # Saving has a thread to itself, so that no scan or long job delays the storing of a siren.
        self._chores, self._tidying, self._menu_jobs = Chores(), Chores(), Chores()
        if home and (withdrawn := self.settings.log.forget):
            with suppress(VigilError):  # a dead card must not stop the watch
                forget_entries(home, withdrawn)
            self._tidying.do(lambda: forget_logs(home, withdrawn))
        self._baselines = self._read("baselines")
        self._parts = Parts(self._read("parts"), partial(self._update, "parts"))
        self._shifts = Shifts(
            self._read("shifts"), partial(self._update, "shifts"), wiring.clock, self._host.trusted_time
        )
        self._controls: deque[Callable[[float], Control]] = deque()
        self._recorders: list[Recorder] = []
        self._pipeline: Pipeline | None = None
        self._unsaved_for = ""
        self.sticks: StickWatch | None = None
        self.restart_wanted = self.shutdown_wanted = False
        # A profile with no checks may have been left on, so the unit watches until it is confirmed.
        doubted = self._host.confirms_profile and (choices.rest_is_left_over or choices.pilot_is_left_over)
        left_over = self.settings.profile if doubted else None
        if left_over:
            choices.change({"profile": "driver"})
        self.panel = Panel(wiring, self, left_over)
        for log in home.log_files() if home else ():
            self._tidying.do(lambda log=log: retention.mend(log))  # type: ignore[misc]
        host, undated = self._host, None
        if home and host.boot_id:
            undated = UndatedLogs(home, host.boot_id, trusted=bool(host.trusted_time()))
            self._chores.do(undated.save)
        self._clock_keeper = ClockKeeper(
            host.trusted_time, host.sensor_time, self._set_clock_now, self._tidying, undated
        )

    @property
    def settings(self) -> Settings:
        return self._choices.current

    @property
    def now(self) -> float:
        return self._pipeline.now if self._pipeline else 0.0

    @property
    def log_failure(self) -> str | None:
        return self._recorders[-1].failure if self._recorders else None

    @property
    def parts(self) -> Sequence[str]:
        return self._parts.had

    @property
    def absent_parts(self) -> Sequence[str]:
        return list(self._parts.absent)

    @property
    def shift_in_doubt(self) -> bool:
        return self._shifts.in_doubt

    def fitted_settings(self) -> Settings:
        """The settings for the next recording, without the parts that this unit does not have."""
        find = self._host.find_parts
        return self._parts.fitted(self.settings, find) if find else self.settings

    def begin(
        self, heading: Heading, baseline: dict[str, float] | None = None, origin_s: float | None = None
    ) -> None:
        """Starts a recording.

        `baseline` is for an operator who has none stored. `origin_s` is the panel's time at the first sample.
        """
        self._origin_s = self._clock() if origin_s is None else origin_s
        settings = heading.settings
        self._pipeline, self._begun_with = Pipeline(heading.channels, settings), settings
        if self._home or self._db:
            self._recorders = [*self._recorders[-3:], Recorder(heading, self._home, self._db)]
        self._held: list[Piece] = []
        self._reached = {channel.name: 0.0 for channel in heading.channels}
        self._faults: Faults = {}
        self._board_faults: Mapping[Fault, str] = {}
        self._health_t, self.restart_wanted = 0.0, False
        stored = self._baselines.get(settings.operator)
        self._clock_trusted = heading.clock_trusted or bool(self._host.trusted_time())
        start = Start(
            t=0,
            knob=True,
            seed=secrets.randbits(31),
            baseline=stored if isinstance(stored, dict) else baseline,
            local_hour=self._local_hour() if heading.clock_trusted else None,
            shift=self._shifts.resume(settings.operator, 60 * settings.alertness.break_minutes),
        )
        self._controls.appendleft(lambda _: start)
        if self.absent_parts:
            self.note("absent", {"parts": list(self.absent_parts)})
        self.panel.forget()

    def step(self, signals: Iterable[Signal]) -> list[Record]:
        """Takes a tenth of a second of signals, and gives the records that it showed and logged."""
        assert self._pipeline
        now, pieces = self.now, []
        inputs: list[Signal] = [*self.panel.presses(now), *self._own_faults(now), *self._marks()]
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
        self.restart_wanted |= self._host.has_new_sensor()
        return records

    def end(self) -> None:
        """Ends the recording, and logs what the pipeline held back."""
        if pipeline := self._pipeline:
            last = [
                *(self._controls.popleft()(pipeline.now) for _ in range(len(self._controls))),
                *self._release(),
            ]
            self._keep(
                [record for signal in last for record in pipeline.feed(signal)] + pipeline.finish(), []
            )
            self._shifts.keep()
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
        if self.shutdown_wanted:
            self.panel.close(("SHUTTING DOWN", "WAIT 15 SECONDS"))
        else:
            self.panel.close()

    def change(self, changes: Mapping[str, object]) -> None:
        """Applies and saves settings that were chosen at the menu."""
        self._choices.change(changes)
        self._save(lambda: self._choices.save(changes))
        for key, value in changes.items():
            self.note("setting", {"key": key, "value": value})
        if "alertness.sensitivity" in changes:
            self.command("sensitivity", self.settings.alertness.sensitivity)
        self.restart_wanted |= not changes.keys() <= APPLIED_AT_ONCE

    def command(self, name: str, value: str = "") -> None:
        """Queues a choice from the menu for the analysis."""
        self._controls.append(lambda t: Command(t, name, value))

    def note(self, kind: str, detail: Mapping[str, object]) -> None:
        """Queues an event for the log. Any thread may call it."""
        self._controls.append(lambda t: Note(t, kind, dict(detail)))

    def scan(self) -> Future[Sequence[Sensor]]:
        return self._menu_jobs.do(self._host.scan)

    def self_check(self) -> Future[Sequence[Check]]:
        self.panel.test_outputs()
        return self._menu_jobs.do(self.checks)

    def checks(self) -> Sequence[Check]:
        """How the unit is doing, while it goes on watching. It may wait for the disk."""
        found = [check_settings(self._choices.problem), check_clock(bool(self._host.trusted_time()))]
        if self._home:
            found.append(check_disk(self._home))
        faults = self._host.health().values()
        found += [Check("FIX", "board", why) for why in faults] or [Check("ok", "board", "no fault reported")]
        if not self.panel.display_works:
            found.append(Check("FIX", "display", "it does not answer"))
        found += [Check("note", name, f"not fitted: {why}") for name, why in self._parts.absent.items()]
        return [*found, *check_outputs(self.settings), *self._host.check_sensors()]

    def settle_shift(self, time_off: TimeOff) -> None:
        """Takes the wearer's word on what the time switched off was."""
        off_s = self._shifts.settle()
        if time_off is TimeOff.NEW_SHIFT:
            self.command("new_shift")
        elif time_off is TimeOff.BREAK:
            self.command("rested", str(int(off_s // 60)) if off_s else "")

    def part_gone(self, name: str) -> None:
        """Forgets a wired part that was removed on purpose, so that its silence is no fault."""
        self._parts.forget(name)
        self.note("part_gone", {"part": name})
        self.restart_wanted = True

    def local_time(self) -> datetime:
        return (self._host.trusted_time() or datetime.now(UTC)).astimezone(self._zone)

    def set_clock(self, local: datetime) -> Future[bool]:
        moment = local.replace(tzinfo=self._zone).astimezone(UTC)
        return self._menu_jobs.do(lambda: self._set_clock_now(moment))

    def answer_offload(self, copy: bool) -> None:
        if self.sticks:
            self.sticks.answer(copy)

    def shut_down(self) -> None:
        self.note("shutdown", {})
        self.shutdown_wanted = True

    @property
    def _zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.settings.time_zone) if self.settings.time_zone else None

    def _local_hour(self) -> float:
        local = self.local_time()
        return round(local.hour + local.minute / 60, 2)

    def _set_clock_now(self, moment: datetime) -> bool:
        done = self._host.set_clock(moment)
        self._clock_trusted = False  # so that the new time is passed on
        return done

    def _follow_clock(self) -> None:
        """Tells the analysis the time of day, once a receiver or the menu has set the clock."""
        self._clock_keeper.follow(self._clock())
        if not self._clock_trusted and self._host.trusted_time():
            self._clock_trusted = True
            self.command("clock", str(self._local_hour()))

    def _release(self) -> list[Piece]:
        """The samples held since the last tick, joined into one block for each channel."""
        held, self._held = self._held, []
        return [piece for own in by_channel(held).values() for piece in own]

    def _keep(self, records: list[Record], pieces: list[Piece]) -> None:
        """Hands records and samples to the log, and saves any new shift or baseline."""
        if self._recorders:
            self._recorders[-1].write(records, pieces)
        for record in records:
            if isinstance(record, Duty):
                self._shifts.follow(record)
                same_profile = self._begun_with.profile == self.settings.profile
                if record.mode is Mode.WATCHING and same_profile and self.settings.profile != "driver":
                    # The road or the time has overruled a profile with no checks.
                    self.change({"profile": "driver"})
            # A sleeper's heart is no baseline for duty.
            if isinstance(record, Event) and record.kind == "baseline" and self._begun_with.profile != "rest":
                self._keep_baseline({self._begun_with.operator: json.loads(record.detail)})

    def _keep_baseline(self, entry: dict[str, Any]) -> None:
        self._baselines |= entry
        self._update("baselines", entry)

    def _read(self, name: str) -> dict[str, Any]:
        return self._home.read(name) if self._home else {}

    def _update(self, name: str, entries: dict[str, Any]) -> None:
        if home := self._home:
            self._save(lambda: home.update(name, entries))

    def _save(self, job: Callable[[], None]) -> None:
        def save() -> None:
            try:
                job()
            except Exception as error:  # nobody waits for this job, so no other would hear of it
                if str(error) != self._unsaved_for:  # a dead disk refuses the shift every few seconds
                    self._unsaved_for = str(error)
                    self.note("not_saved", {"problem": str(error)})

        self._chores.do(save)

    def _marks(self) -> list[Note]:
        times = ((round(edge.at - self._origin_s, 4), edge.high) for edge in self.panel.mark_edges())
        return [Note(t, "mark_edge", {"high": high, "edge_t": t}) for t, high in times]

    def _own_faults(self, t: float) -> list[SensorStatus]:
        """The changes in the faults of the log, the settings, the panel and the board."""
        if t >= self._health_t:
            self._health_t, self._board_faults = t + HEALTH_EVERY_S, self._host.health()
            self._follow_clock()
        found = {
            ("log", Fault.STORAGE): self._recorders[-1].problem if self._recorders else None,
            ("settings", Fault.SETTINGS): self._choices.problem,
            ("display", Fault.SENSOR_FAULT): None if self.panel.display_works else "it does not answer",
            **{(switch, Fault.KNOB_STUCK): "it is held down" for switch in self.panel.stuck},
            **{("board", fault): why for fault, why in self._board_faults.items()},
        }
        before, self._faults = self._faults, {key: why for key, why in found.items() if why}
        return fault_changes(t, before, self._faults)
