"""The three things that the unit can run on: a Pi, emulated chips, or a recording."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import click

from edge.cli.options import Reading, named
from edge.config import PanelSettings, Settings
from edge.drivers.acquisition import Acquisition, fitted_sensors
from edge.drivers.board import LinuxBoard, explained, header_chip, pi_model
from edge.drivers.health import BoardHealth
from edge.drivers.hub import SensorHub, check_sensors
from edge.drivers.process import AcquisitionProcess
from edge.errors import VigilError
from edge.signals import Channel, Fault, Signal
from edge.store.log import Heading
from edge.ui.menu import Sensor
from edge.ui.panel import PanelWiring

if TYPE_CHECKING:
    from edge.sim.front_panel import EmulatedPanel

SCAN_S = 6


class Source(Protocol):
    @property
    def channels(self) -> Sequence[Channel]: ...
    def poll(self) -> list[Signal] | None:
        """The next tenth of a second, or None at the end."""

    def close(self) -> None: ...


class Rig(ABC):
    title = ""
    seconds = math.inf
    speed = 1.0
    defaults: Mapping[str, object] = {}
    baseline: dict[str, float] | None = None
    face: "EmulatedPanel | None" = None

    def scan(self) -> Sequence[Sensor]:
        """Only a Pi uses a radio."""
        return []

    def health(self) -> Mapping[Fault, str]:
        return {}

    @abstractmethod
    def open(self, settings: Settings) -> tuple[Source, Heading]:
        """Starts a recording. The unit starts a new one when its operator, profile or sensor changes."""

    def wiring(self, settings: PanelSettings) -> PanelWiring:
        from edge.sim.front_panel import EmulatedPanel

        self.face = EmulatedPanel(settings)
        return PanelWiring(self.face.pins, self.face.open_i2c, self.face.clock)

    def reached(self, t: float) -> None:
        """Called after each step, with the seconds since the run began."""
        if self.face:
            self.face.advance(t)


class Pi(Rig):
    speed = 0  # the sensors set the pace

    def __init__(self) -> None:
        if pi_model() is None:
            raise VigilError("this computer is no Raspberry Pi, so it has no sensors; try vigil demo")
        self._health = BoardHealth()

    def scan(self) -> Sequence[Sensor]:
        from edge.drivers.bluetooth import scan

        return scan(SCAN_S)

    def health(self) -> Mapping[Fault, str]:
        return self._health.faults()

    def open(self, settings: Settings) -> tuple[Source, Heading]:
        check_sensors(settings)
        link = None
        if settings.bluetooth.address:
            from edge.drivers.bluetooth import BluetoothLink

            link = BluetoothLink(settings.bluetooth)
        hub = SensorHub(settings, LinuxBoard.now_ns, AcquisitionProcess(LinuxBoard, settings), link)
        return hub, Heading.now("live", settings)

    def wiring(self, settings: PanelSettings) -> PanelWiring:
        return pi_wiring()


def pi_wiring() -> PanelWiring:
    """The back end is named, so that a failure is loud and gpiozero tries no other."""
    from smbus2 import SMBus

    chip = header_chip()
    with explained(chip, "gpio"):
        from gpiozero.pins.lgpio import LGPIOFactory

        try:
            return PanelWiring(LGPIOFactory(chip=int(chip.removeprefix("/dev/gpiochip"))), SMBus)
        except Exception as error:  # lgpio has an error type of its own
            raise VigilError(f"lgpio cannot open {chip}: {error}") from None


class Simulation(Rig):
    def __init__(self, name: str) -> None:
        from edge.sim.scenarios import SCENARIOS, Performance

        if name not in SCENARIOS:
            raise click.UsageError(f"there is no scenario {name!r}; choose from {', '.join(SCENARIOS)}")
        self._name, scenario = name, SCENARIOS[name]
        self.title, self.seconds, self.speed = scenario.story, scenario.seconds, scenario.speed
        self.defaults, self.baseline = scenario.settings, scenario.baseline
        self._performance = Performance(scenario)

    def open(self, settings: Settings) -> tuple[Source, Heading]:
        board = self._performance.board(settings)
        wired = Acquisition(board, fitted_sensors(board, settings))
        hub = SensorHub(settings, board.now_ns, wired, None)
        if not hub.channels:
            raise VigilError("no wired sensor is enabled, and the simulation has no others")
        return hub, Heading.now(f"simulated: {self._name}", settings)

    def reached(self, t: float) -> None:
        super().reached(t)
        assert self.face
        self._performance.play(t, self.face)


class Replay(Rig):
    def __init__(self, path: Path, reading: Reading) -> None:
        self.title, self._path = path.name, path
        with named(path):
            self._recording = reading.open(path)
        self.channels = self._recording.channels

    def open(self, settings: Settings) -> tuple[Source, Heading]:
        from edge.formats.steps import in_steps

        self._steps: Iterator[list[Signal]] = in_steps(self._recording.chunks())
        return self, Heading(self.title, settings, self._recording.started_at)

    def poll(self) -> list[Signal] | None:
        with named(self._path):
            return next(self._steps, None)

    def close(self) -> None:
        self._steps = iter(())
