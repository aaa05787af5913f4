"""An emulated lorry, which sends J1939 on python-can's virtual bus, and the adapter that listens to it."""

import math
import struct
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING
from uuid import uuid4

from edge.sim.person import Course, Spans, follow, within

if TYPE_CHECKING:
    from can import BusABC

# Priority, parameter group and sender, as one maker has them.
CRUISE_AND_SPEED, DYNAMICS, ENGINE, TACHOGRAPH = 0x18FEF100, 0x18F0093E, 0x0CF00300, 0x0CFE6CEE
TICKS_HZ = 100
NOT_AVAILABLE = b"\xff"
STRAIGHT_AHEAD, COUNTS_PER_RADIAN = 32127, 1024
WORKING, DRIVING = 2, 3
CORRECTIONS = ((1.6, 3.7), (0.9, 6.1), (0.3, 1.3))  # degrees, and seconds a swing


@dataclass(frozen=True)
class Drive:
    """What the lorry and its driver do."""

    speed_kmh: Course = ((0, 85),)
    still: Spans = ()  # the driver moves neither wheel nor pedal
    silent: Spans = ()  # the ignition is off
    sends_steering: bool = True


IGNITION_OFF = Drive(silent=((0, math.inf),))


class Lorry:
    """Both ends of the cable: `play` sends, and `links` and `open` stand in for Linux."""

    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._ticks = 0
        self._bus: BusABC | None = None
        self._steering_deg = self._pedal_percent = 0.0
        self.channel = uuid4().hex
        self.listen_only = True

    def links(self) -> str:
        mode = "<LISTEN-ONLY> " if self.listen_only else ""
        return (
            "3: can0: <NOARP,UP,LOWER_UP,ECHO> mtu 16 qdisc pfifo_fast state UP mode DEFAULT qlen 10\\"
            f"    link/can  promiscuity 0 \\    can {mode}state ERROR-ACTIVE restart-ms 0\n"
        )

    def open(self, interface: str, filters: object) -> "BusABC":
        """There is no kernel to filter, so the listener gets every frame."""
        from can.interfaces.virtual import VirtualBus

        if not self._bus:
            self._bus = VirtualBus(self.channel)
            weakref.finalize(self, self._bus.shutdown)
        return VirtualBus(self.channel)

    def play(self, t: float) -> None:
        """Sends all that is due by this time."""
        first, self._ticks = self._ticks, round(t * TICKS_HZ)
        if not self._bus or within(self._drive.silent, t):
            return
        from can import Message

        for tick in range(first, self._ticks):
            for frame_id, data in self._frames(tick):
                self._bus.send(Message(arbitration_id=frame_id, data=data.ljust(8, NOT_AVAILABLE)))

    def _frames(self, tick: int) -> Iterator[tuple[int, bytes]]:
        t = tick / TICKS_HZ
        speed_kmh = float(follow(self._drive.speed_kmh, t))
        braking = float(follow(self._drive.speed_kmh, t + 1)) < speed_kmh
        if not within(self._drive.still, t):
            swing_deg = sum(size * math.sin(2 * math.pi * t / period_s) for size, period_s in CORRECTIONS)
            self._steering_deg = swing_deg if speed_kmh else 0
            self._pedal_percent = 0 if braking else speed_kmh / 2
        speed = round(speed_kmh * 256)
        if tick % 2 == 0:
            angle = STRAIGHT_AHEAD + round(math.radians(self._steering_deg) * COUNTS_PER_RADIAN)
            yield DYNAMICS, struct.pack("<H", angle) if self._drive.sends_steering else b""
        if tick % 5 == 0:
            yield ENGINE, bytes([0xFF, round(self._pedal_percent * 2.5)])
            yield TACHOGRAPH, struct.pack("<B5xH", 0xF8 | (DRIVING if speed_kmh else WORKING), speed)
        if tick % 10 == 0:
            yield CRUISE_AND_SPEED, struct.pack("<BHB", 0xFF, speed, 0xDF if braking else 0xCF)
