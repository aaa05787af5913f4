"""Puts the unit together on a rig, and runs it until it is stopped."""

import signal
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from edge.appliance import service
from edge.appliance.rigs.rig import Rig, Source
from edge.appliance.self_check import as_text
from edge.appliance.unit import Appliance
from edge.config.layers import SettingsFlags, UnitSettings
from edge.errors import VigilError
from edge.store import retention
from edge.store.home import Home
from edge.store.log import Log
from edge.store.offload.stick_watch import StickWatch
from edge.store.schema import refuse_other_file
from edge.ui.line_view import LineView

if TYPE_CHECKING:
    from edge.ui.terminal import PanelView

STEP_S = 0.1
POWER_OFF_WAIT_S = 60


@dataclass(frozen=True)
class RunOptions:
    """What the command line says of a run."""

    db: Path | None
    data: Path | None
    seconds: float | None
    speed: float | None
    headless: bool


def run_unit(rig: Rig, flags: SettingsFlags, options: RunOptions) -> None:
    """Makes one recording after another, until the run ends or the wearer shuts the unit down."""
    home = Home(options.data) if options.data or rig.keeps_files else None
    choices = UnitSettings(flags, home, rig.defaults)
    name = choices.current.unit or (home.unit_name() if home else None)
    if options.db:
        _check_log(options.db)
    with ExitStack() as stack:
        run = Run(rig, options)
        for number in (signal.SIGTERM, signal.SIGINT):
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: run.stopping.set()))
        wiring = rig.wiring(choices.current.panel)
        with closing(Appliance(wiring, choices, home, options.db, rig.host())) as unit:
            if home and name:
                key = unit.settings.offload.stick_key
                unit.sticks = StickWatch(
                    home,
                    name,
                    key,
                    service.STICK,
                    service.STICK.is_mount,
                    service.eject_stick,
                    unit.note,
                    lambda: as_text(unit.checks()),
                    unit.settings.offload.public_key,
                )
            while True:
                source, heading = rig.open(unit.fitted_settings())
                with closing(source):
                    unit.begin(
                        replace(heading, channels=tuple(source.channels), unit=name),
                        rig.baseline,
                        rig.origin_s,
                    )
                    run.record(unit, source)
                    unit.end()
                if run.stopping.is_set() or not unit.restart_wanted:
                    break
        if unit.shutdown_wanted and service.request("poweroff"):
            run.stopping.wait(POWER_OFF_WAIT_S)  # or systemd would start the unit again
    if unit.log_failure:
        raise VigilError(unit.log_failure)


def _check_log(path: Path) -> None:
    """Refuses a bad --db at once, while someone is watching. A damaged log is set aside later."""
    refuse_other_file(path)
    try:
        Log(path).close()
    except VigilError as error:
        if not retention.is_damage(error.__cause__):
            raise
        print(f"vigil: {error}; it is set aside, and a new one begun", file=sys.stderr)


class Run:
    """The loop, and its clock, which goes on from one recording to the next."""

    def __init__(self, rig: Rig, options: RunOptions) -> None:
        self._rig, self._headless = rig, options.headless
        self._seconds = options.seconds or rig.seconds
        self._speed = rig.speed if options.speed is None else options.speed
        self._began, self._steps, self._earlier_s = time.monotonic(), 0, 0.0
        self._watchdog = service.Watchdog()
        self.stopping = Event()

    def record(self, unit: Appliance, source: Source) -> None:
        """Steps the unit through one recording."""
        rig = self._rig
        with closing(self._view(source)) as view:
            while not (unit.restart_wanted or unit.shutdown_wanted or self.stopping.is_set()):
                if (signals := source.poll()) is None:
                    break
                records = unit.step(signals)
                self._steps += 1
                self._watchdog.reached(unit.now)
                if rig.face:
                    unit.panel.settle()
                if not view.update(unit.now, signals, records) or self._earlier_s + unit.now >= self._seconds:
                    self.stopping.set()
                rig.reached(self._steps * STEP_S)
                if self._speed:
                    time.sleep(max(0, self._began + self._steps * STEP_S / self._speed - time.monotonic()))
        self._earlier_s += unit.now

    def _view(self, source: Source) -> "LineView | PanelView":
        if sys.stdout.isatty() and not self._headless and self._rig.face:
            from edge.ui.terminal import PanelView

            return PanelView(self._rig.face, self._rig.title, source.channels)
        return LineView(self._rig.face, partial(print, flush=True))
