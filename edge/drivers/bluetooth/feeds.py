"""Turns a Bluetooth sensor's packets into signals. A doubtful packet is dropped and leaves a gap."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

import numpy as np

from edge.drivers.bluetooth import packets
from edge.drivers.bluetooth.polar_acceleration import PolarAccelerationFeed
from edge.drivers.feed import Feed, SampledFeed, on_grid
from edge.drivers.timeline import RADIO, Resampler
from edge.signals import Block, Channel, Fault, Intervals, Kind, Note, Samples, Signal

EPIC_GRID_HZ = 1000
MV_PER_COUNT = 0.001  # both kinds of ECG are kept in whole microvolts
POLAR_MOST_RATE_ERROR = 0.06  # Polar states 5 % from -20 to 70 °C
POLAR_COUNT_RANGE = 1 << 62  # its count is our own, and never wraps
# The rest are by judgement.
SILENT_S = 3.0  # with no packet for this long, the link counts as lost
LOW_BATTERY_PERCENT = 15
SLACK_S = 1.5  # how far a count may stray from the time that has passed
FASTEST_COUNT = 1.03  # and how much faster than its measured rate it may have run meanwhile
PACKETS_WITHOUT_INTERVALS = 8  # a second apart; a strap that has intervals sends one well within this


class Message(NamedTuple):
    """News from the link. After `no_ecg`, a Polar strap's packets come as `heart_rate`."""

    at_ns: int
    kind: Literal[
        "data", "info", "battery", "down", "moved", "no_ecg", "heart_rate", "acceleration", "no_acceleration"
    ]
    payload: bytes


class BleFeed(Feed, ABC):
    """The feed of a Bluetooth sensor. It handles the link's news, and a subclass reads the packets."""

    _heard_t = 0.0
    _why_down = "no data from the paired sensor"

    def take(self, messages: Iterable[Message], origin_ns: int, t: float) -> list[Signal]:
        """The signals in the messages that have come by `t`. The time line starts at `origin_ns`."""
        notes = []
        for at_ns, kind, payload in messages:
            read = self._packet if kind == "data" else self._fallback_packet
            if kind in ("data", "heart_rate") and read((at_ns - origin_ns) / 1e9, payload):
                self._heard_t, self._why_down = t, BleFeed._why_down
            elif kind == "info":
                self._info(payload)
            elif kind == "battery" and payload:
                low = payload[0] <= LOW_BATTERY_PERCENT
                self._set_fault(Fault.BATTERY_LOW, f"the battery is at {payload[0]} %" if low else None)
            elif kind == "down":
                self._why_down = payload.decode()
            elif kind == "no_ecg":
                self._set_fault(Fault.NO_ECG, payload.decode())
            elif kind == "moved":
                notes.append(Note(t, "sensor_address", {"sensor": self.name, "address": payload.decode()}))
            elif kind == "no_acceleration":
                notes.append(Note(t, "no_acceleration", {"sensor": self.name, "reason": payload.decode()}))
        lost = t - self._heard_t > SILENT_S
        self._set_fault(Fault.LINK_LOST, self._why_down if lost else None)
        if lost:
            self._set_fault(Fault.LEAD_OFF, None)
            self._set_fault(Fault.SAMPLE_LOSS, None)
        return [*notes, *self._signals()]

    def _fallback_packet(self, t: float, payload: bytes) -> bool:
        """Like `_packet`, for the heart-rate service that only a Polar strap falls back on."""
        return False

    def _info(self, payload: bytes) -> None:
        """Takes the sensor's description of itself, which only an EPIC node has."""

    @abstractmethod
    def _packet(self, t: float, payload: bytes) -> bool:
        """Takes a packet that arrived at `t`, and says whether it could be read."""

    @abstractmethod
    def _signals(self) -> list[Signal]:
        """Hands over the signals of the packets taken since the last call."""


class _Packet(NamedTuple):
    """ECG samples whose place in the sensor's count is known."""

    arrival_t: float
    first_index: int
    millivolts: Samples


class EcgFeed(SampledFeed, BleFeed):
    """The feed of a sensor that sends ECG. It numbers packets across wraps and restarts of their count."""

    def __init__(self, name: str, rate_hz: float, count_range: int) -> None:
        super().__init__(name, [Channel(Kind.ECG, name, rate_hz, "mV", name, MV_PER_COUNT)], rate_hz, RADIO)
        self._range = count_range
        # The boot number and index that should come next, and when the last packet arrived.
        self._expected_next: tuple[int, int, float] | None = None
        self._candidate: tuple[int, int] | None = None  # the boot and count that would follow a stray packet
        self._waiting: list[_Packet] = []
        self._placed: list[Signal] = []

    def _number(self, t: float, boot: int, count: int, millivolts: Samples) -> None:
        """Accepts a packet whose first sample has this count, if that fits the time that has passed."""
        rate_hz = self.resampler.clock.rate_hz
        if self._expected_next:
            known_boot, index, heard_t = self._expected_next
            skipped = (count - index + self._range // 2) % self._range - self._range // 2
            most = (FASTEST_COUNT * (t - heard_t) + SLACK_S) * rate_hz
            if boot == known_boot and -SLACK_S * rate_hz <= skipped <= most:
                if skipped >= 0:  # otherwise repeated, or overtaken
                    self._accept(t, boot, index + skipped, millivolts)
                return
        # One stray packet must not move the time line: a new count is believed when the next follows it.
        if self._candidate == (boot, count % self._range):
            self._flush()
            self._restart()
            self._accept(t, boot, count, millivolts)
        else:
            self._candidate = boot, (count + len(millivolts)) % self._range

    def _accept(self, t: float, boot: int, index: int, millivolts: Samples) -> None:
        self._expected_next, self._candidate = (boot, index + len(millivolts), t), None
        self._waiting.append(_Packet(t, index, millivolts))

    def _flush(self) -> None:
        """Puts the waiting packets on the time line, all in one go."""
        if waiting := self._waiting:
            self._waiting = []
            t = np.repeat([each.arrival_t for each in waiting], [len(each.millivolts) for each in waiting])
            indices = np.concatenate([np.arange(first, first + len(mv)) for _, first, mv in waiting])
            self._placed += self._place(
                t, indices, np.concatenate([each.millivolts for each in waiting])[None]
            )

    def _signals(self) -> list[Signal]:
        self._flush()
        signals, self._placed = self._placed, []
        return signals


class EpicFeed(EcgFeed):
    """An EPIC node's ECG. Its packets are read only once it has described itself."""

    max_delay_s = 0.8

    def __init__(self) -> None:
        super().__init__("epic", EPIC_GRID_HZ, packets.EPIC_INDEX_RANGE)
        self._node: packets.EpicInfo | None = None

    def _info(self, payload: bytes) -> None:
        node = packets.parse_epic_info(payload)
        if node and not node.usable:
            node = None
        self._set_fault(
            Fault.SENSOR_FAULT, None if node else f"its description {payload.hex()} is not understood"
        )
        if node and node != self._node:
            self._flush()
            self._expected_next = None
            self.resampler = Resampler(node.rate_hz, EPIC_GRID_HZ, RADIO)
        self._node = node

    def _packet(self, t: float, payload: bytes) -> bool:
        if not (self._node and (packet := packets.parse_epic(payload))):
            return False
        self._set_fault(Fault.LEAD_OFF, None if packet.contact else "the electrodes have no contact")
        usable = packet.contact and not packet.saturated
        scale = self._node.nanovolts_per_count / 1e6 if usable else math.nan
        self._number(t, packet.boot, packet.first_index, packet.counts * scale)
        return True


class PolarFeed(EcgFeed):
    """A Polar H10's ECG, with a spare channel for its intervals while it refuses ECG.

    Its acceleration is an extra: it neither raises a fault nor shows that the link is alive.
    """

    ECG_MAX_DELAY_S = 1.2

    def __init__(self, acceleration: bool = False) -> None:
        super().__init__("polar", packets.POLAR_HZ, POLAR_COUNT_RANGE)
        self._last: tuple[int, int] | None = None  # the stamp of a sample, and its count
        self._frame_size = 0  # the samples in a whole frame
        self._period_ns = 1e9 / packets.POLAR_HZ  # of a sample, by the strap's stamps
        self._fallback = HeartRateFeed(self.name)
        self._fallback.faults = self.faults
        self.channels += self._fallback.channels
        self._acceleration = PolarAccelerationFeed(self.name) if acceleration else None
        if self._acceleration:
            self.channels += self._acceleration.channels

    def take(self, messages: Iterable[Message], origin_ns: int, t: float) -> list[Signal]:
        messages = list(messages)
        signals = super().take(messages, origin_ns, t)
        for at_ns, kind, payload in messages:
            if kind == "acceleration" and self._acceleration:
                signals += self._acceleration.take((at_ns - origin_ns) / 1e9, payload)
        if Fault.NO_ECG in self.faults:
            self.max_delay_s = HeartRateFeed.max_delay_s
        else:
            self.max_delay_s = self.ECG_MAX_DELAY_S
            self._fallback.idle_until(t)
        return signals + self._fallback._signals()

    def _blocks(self, first: int, rows: Samples) -> list[Block]:
        return [on_grid(self.channels[0], first, rows[0])]

    def _fallback_packet(self, t: float, payload: bytes) -> bool:
        return self._fallback._packet(t, payload)

    def _packet(self, t: float, payload: bytes) -> bool:
        if not (frame := packets.parse_polar(payload)):
            return False
        for fault in (Fault.NO_ECG, Fault.LEAD_OFF, Fault.SENSOR_FAULT):  # all were the fallback's
            self._set_fault(fault, None)
        size, usual = len(frame.microvolts), self._frame_size
        self._frame_size = size
        last_ns, last_count = self._last or (frame.last_ns, 0)
        # Frames have no count. It is worked out from the stamps, at the rate that whole frames show.
        period_ns = (frame.last_ns - last_ns) / size
        if size == usual and abs(period_ns * packets.POLAR_HZ / 1e9 - 1) < POLAR_MOST_RATE_ERROR:
            self._period_ns = period_ns
        count = last_count + round((frame.last_ns - last_ns) / self._period_ns)
        self._last = frame.last_ns, count
        follows = size >= usual > 0 and count - last_count >= size
        went_back = size == usual and count <= last_count  # repeated, or the strap has restarted
        if follows or went_back:
            self._number(t, 0, count - size + 1, frame.microvolts / 1000)
        if size < usual:  # the stamp is that of the last sample, so a frame cut short cannot be placed
            self._frame_size = size if count - last_count == size else usual
        return True


class HeartRateFeed(BleFeed):
    """A heart-rate strap's beat intervals.

    They are exact, but the service tells neither when a beat fell nor that a packet was lost. So beats are
    chained by their intervals, and the chain is kept near the packets' arrivals. The method is our own.
    """

    max_delay_s = 2.2
    # All by judgement.
    REPEAT_S = 0.15  # the same bytes again within this time are one packet
    IN_TRANSIT_S = 0.3  # the longest that a packet takes to arrive
    CREEP = 0.005  # the chain drifts late by this share, and each arrival that it would pass pulls it back
    MOST_LAG_INTERVALS = 1.3  # a chain that is further behind an arrival has lost a beat

    def __init__(self, sensor: str = "heart_rate") -> None:
        super().__init__(sensor, [Channel(Kind.RR, "rr", unit="ms", sensor=sensor)])
        self._has_intervals, self._bare_packets = False, 0
        self._beat_t = self._packet_t = -math.inf
        self._end_t = 0.0
        self._payload = b""
        self._found: list[Signal] = []

    def idle_until(self, t: float) -> None:
        """Lets the channel's time pass, so that the analysis does not wait for it."""
        self._end_t = max(self._end_t, t)
        self._found.append(Intervals(self.channels[0], self._end_t, np.empty(0), np.empty(0)))

    def _judge_intervals(self, reading: packets.HeartRate) -> None:
        """Blames a strap that has never sent an interval. If it once did, the heart may have stopped."""
        if reading.rr_ms:
            self._has_intervals = True
        elif reading.rate_bpm:
            self._bare_packets += 1
        unfit = not self._has_intervals and self._bare_packets >= PACKETS_WITHOUT_INTERVALS
        self._set_fault(Fault.SENSOR_FAULT, "no beat intervals; use another strap" if unfit else None)

    def _packet(self, t: float, payload: bytes) -> bool:
        if not (reading := packets.parse_heart_rate(payload)):
            return False
        repeated = payload == self._payload and t - self._packet_t < self.REPEAT_S
        self._payload, self._packet_t = payload, t
        self._set_fault(Fault.LEAD_OFF, None if reading.contact else "the strap has no skin contact")
        if repeated or not reading.contact:
            return True
        self._judge_intervals(reading)
        rr_ms = np.array(reading.rr_ms, float)
        beat_t = self._beat_times(t, rr_ms) if len(rr_ms) else np.empty(0)
        self._end_t = max(self._end_t, self._beat_t, t - self.IN_TRANSIT_S)
        self._found.append(Intervals(self.channels[0], self._end_t, beat_t, rr_ms))
        return True

    def _beat_times(self, t: float, rr_ms: Samples) -> Samples:
        """Adds the intervals that arrived at `t` to the chain, and gives the time at which each ends."""
        since_first_s = rr_ms.cumsum() / 1000
        last_t = min(self._beat_t + since_first_s[-1] * (1 + self.CREEP), t)
        if t - last_t > self.MOST_LAG_INTERVALS * rr_ms[-1] / 1000 + self.IN_TRANSIT_S:
            last_t = t - rr_ms[-1] / 2000  # start again, half an interval before the arrival
        self._beat_t = last_t
        beat_t: Samples = np.maximum(last_t - since_first_s[-1] + since_first_s, self._end_t)
        return beat_t

    def _signals(self) -> list[Signal]:
        signals, self._found = self._found, []
        return signals


def ble_feed(protocol: str, acceleration: bool = False) -> BleFeed:
    """The feed for a value of the setting `bluetooth.protocol`."""
    feeds: dict[str, Callable[[], BleFeed]] = {
        "epic": EpicFeed,
        "polar": lambda: PolarFeed(acceleration),
        "heart_rate": HeartRateFeed,
    }
    return feeds[protocol]()
