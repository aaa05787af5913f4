"""Puts the unit together on a rig, and runs it until it is stopped."""

import signal
import sys
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path

import click

from edge.appliance import Appliance
from edge.cli.options import SettingsChoice
from edge.cli.rigs import Pi, Rig
from edge.cli.unit_settings import UnitSettings
from edge.errors import VigilError
from edge.pipeline import Pipeline
from edge.store.home import Home
from edge.store.log import Log
from edge.store.recorder import Recorder
from edge.ui.panel import Panel

STEP_S = 0.1


@dataclass(frozen=True)
class Options:
    db: Path | None
    data: Path | None
    seconds: float | None
    speed: float | None
    headless: bool


def run_unit(rig: Rig, choice: SettingsChoice, options: Options) -> None:
    from edge.ui.terminal import LineView, PanelView

    home = Home(options.data) if options.data or isinstance(rig, Pi) else None
    settings = UnitSettings(choice, home, rig.defaults).current
    seconds = options.seconds or rig.seconds
    speed = rig.speed if options.speed is None else options.speed
    if options.db:
        Log(options.db).close()  # someone is watching, so a bad path stops the run at once
    with ExitStack() as stack:
        panel = Panel(rig.wiring(settings.panel), settings.panel)
        source, heading = rig.open(settings)
        stack.callback(source.close)
        path = options.db or (home and home.new_log())
        recorder = Recorder(path, heading) if path else None
        pipeline = Pipeline(source.channels, settings)
        drawn = sys.stdout.isatty() and not options.headless
        view = (
            PanelView(rig.face, rig.title, source.channels)
            if drawn and rig.face
            else LineView(rig.face, click.echo)
        )
        unit = stack.enter_context(closing(Appliance(pipeline, panel, recorder)))
        stack.enter_context(closing(view))
        stack.enter_context(suppress(KeyboardInterrupt))
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        began, steps = time.monotonic(), 0
        while (signals := source.poll()) is not None:
            records = unit.step(signals)
            steps += 1
            if rig.face:
                panel.settle()
            if not view.update(pipeline.now, signals, records) or pipeline.now >= seconds - 1e-6:
                break
            rig.reached(steps * STEP_S)
            if speed:
                time.sleep(max(0, began + steps * STEP_S / speed - time.monotonic()))
    if recorder and recorder.problem:
        raise VigilError(recorder.problem)
