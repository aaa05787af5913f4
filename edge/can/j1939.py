"""SAE J1939, and the FMS subset of it that a lorry gives to other makers' equipment."""

import math
from typing import TYPE_CHECKING, NamedTuple

from edge.can.decoder import Address, Decoder, Value
from edge.signals import VEHICLE_KINDS, Kind

if TYPE_CHECKING:
    from can import Message

PGN_MASK = 0x03FFFF00  # priority and sender differ by maker
FRAME_BYTES = 8
# By a field's width in bits. Higher codes mean an error or not available (J1939-71).
HIGHEST_VALID = {2: 1, 3: 3, 8: 0xFA, 16: 0xFAFF}


class Parameter(NamedTuple):
    """A field of a little-endian frame."""

    kind: Kind
    first_bit: int
    bits: int
    scale: float = 1
    offset: float = 0
    fallback: bool = False

    def read(self, data: int) -> float:
        raw = data >> self.first_bit & (1 << self.bits) - 1
        return raw * self.scale + self.offset if raw <= HIGHEST_VALID[self.bits] else math.nan


GROUPS = {
    65265: (  # CCVS
        Parameter(Kind.SPEED, 8, 16, 1 / 256),  # SPN 84
        Parameter(Kind.BRAKE, 28, 2),  # SPN 597
    ),
    61449: (
        Parameter(Kind.STEERING, 0, 16, math.degrees(1 / 1024), math.degrees(-31.374)),
    ),  # VDC2, SPN 1807
    61443: (Parameter(Kind.PEDAL, 8, 8, 0.4),),  # EEC2, SPN 91
    65132: (  # TCO1
        Parameter(Kind.TACHOGRAPH, 0, 3),  # SPN 1612
        Parameter(Kind.SPEED, 48, 16, 1 / 256, fallback=True),  # SPN 1624
    ),
}


class J1939(Decoder):
    """Speed, steering, pedal, brake and the tachograph's state, from whichever unit sends them."""

    kinds = VEHICLE_KINDS
    addresses = tuple(Address(pgn << 8, PGN_MASK, extended=True) for pgn in GROUPS)

    def _values(self, frame: "Message") -> list[Value]:
        parameters = GROUPS.get((frame.arbitration_id & PGN_MASK) >> 8)
        if not parameters or len(frame.data) != FRAME_BYTES:
            return []
        data = int.from_bytes(frame.data, "little")
        return [Value(each.kind, each.read(data), frame.arbitration_id, each.fallback) for each in parameters]
