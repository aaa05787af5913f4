"""Runs the unit on a scenario or a recording, behind an emulated front panel."""

import itertools
import math
import signal
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

from edge.appliance import Appliance
from edge.cli.options import Reading, SettingsChoice
from edge.config import Settings
from edge.errors import VigilError
from edge.pipeline import Pipeline
from edge.signals import Block, Channel, Gap, Intervals, Kind, Signal
from edge.sim.front_panel import EmulatedPanel
from edge.sim.person import Person
from edge.sim.scenarios import SCENARIOS
from edge.store.log import Heading, Log
from edge.store.recorder import Recorder
from edge.ui.panel import Panel, PanelWiring
from edge.ui.terminal import LineView, PanelView

STEP_S = 0.1


@dataclass(frozen=True)
class Options:
    db: Path | None
    seconds: float | None
    speed: float | None
    headless: bool


@dataclass(frozen=True)
class Show:
    title: str
    heading: Heading
    channels: Sequence[Channel]
    steps: Iterable[Sequence[Signal]]
    seconds: float = math.inf
    speed: float = 1
    presses_t: Sequence[float] = ()


def simulate(name: str, choice: SettingsChoice, options: Options) -> None:
    if name not in SCENARIOS:
        raise click.UsageError(f"there is no scenario {name!r}; choose from {', '.join(SCENARIOS)}")
    scenario = SCENARIOS[name]
    person, ecg = Person(scenario.physiology), Channel(Kind.ECG, "ecg", 500, "mV")
    steps = (
        [Block(ecg, n / 500, person.ecg_mv(np.arange(n, n + 50) / 500))] for n in itertools.count(step=50)
    )
    heading = Heading(f"simulated: {name}", choice.load(scenario.settings))
    play(
        Show(scenario.story, heading, [ecg], steps, scenario.seconds, scenario.speed, scenario.presses_t),
        options,
    )


def replay(path: Path, reading: Reading, settings: Settings, options: Options) -> None:
    def steps() -> Iterator[list[Signal]]:
        with _named(path):
            yield from in_steps(recording.chunks())

    with _named(path):
        recording = reading.open(path)
    play(
        Show(path.name, Heading(path.name, settings, recording.started_at), recording.channels, steps()),
        options,
    )


def play(show: Show, options: Options) -> None:
    settings = show.heading.settings
    seconds = options.seconds or show.seconds
    speed = show.speed if options.speed is None else options.speed
    pipeline, face = Pipeline(show.channels, settings), EmulatedPanel(settings.panel)
    if options.db:
        Log(options.db).close()  # someone is watching, so a bad path stops the run at once
    drawn = sys.stdout.isatty() and not options.headless
    view = PanelView(face, show.title, show.channels) if drawn else LineView(face, click.echo)
    recorder = Recorder(options.db, show.heading) if options.db else None
    panel = Panel(PanelWiring(face.pins, face.open_i2c, face.clock), settings.panel)
    presses_t = list(show.presses_t)
    with ExitStack() as stack:
        unit = stack.enter_context(closing(Appliance(pipeline, panel, recorder)))
        stack.enter_context(closing(view))
        stack.enter_context(suppress(KeyboardInterrupt))
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        began = time.monotonic()
        for signals in show.steps:
            records = unit.step(signals)
            face.advance(now := pipeline.now)
            panel.settle()
            if not view.update(now, signals, records) or now >= seconds - 1e-6:
                break
            if presses_t and now >= presses_t[0]:
                presses_t.pop(0)
                face.press()
            if speed:
                time.sleep(max(0, began + now / speed - time.monotonic()))
    if recorder and recorder.problem:
        raise VigilError(recorder.problem)


def in_steps(chunks: Iterable[Sequence[Block | Intervals | Gap]]) -> Iterator[list[Signal]]:
    """Cuts a file's long chunks into the short steps in which live sensors deliver."""
    step = 0
    for chunk in chunks:
        end_t = max((piece.end_t for piece in chunk), default=0)
        while True:
            start_t, stop_t = step * STEP_S, (step + 1) * STEP_S
            yield [part for piece in chunk if (part := _between(piece, start_t, stop_t))]
            if stop_t > end_t:
                break  # the next chunk finishes this step
            step += 1


def _between(piece: Block | Intervals | Gap, start_t: float, stop_t: float) -> Signal | None:
    if isinstance(piece, Intervals):
        inside = (piece.beat_t >= start_t) & (piece.beat_t < stop_t)
        return Intervals(piece.channel, min(stop_t, piece.end_t), piece.beat_t[inside], piece.rr_ms[inside])
    if piece.start_t >= stop_t or piece.end_t <= start_t:
        return None
    if isinstance(piece, Gap):
        return Gap(piece.channel, max(start_t, piece.start_t), min(stop_t, piece.end_t))
    rate_hz = piece.channel.rate_hz
    first, last = (max(0, math.ceil((t - piece.start_t) * rate_hz - 1e-6)) for t in (start_t, stop_t))
    return Block(piece.channel, piece.start_t + first / rate_hz, piece.samples[first:last])


@contextmanager
def _named(path: Path) -> Iterator[None]:
    try:
        yield
    except VigilError as error:
        raise VigilError(f"{path}: {error}") from None
