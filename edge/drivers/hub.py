"""All live sensors as one source of signals, on one time line."""

import math
from collections.abc import Callable, Mapping, Sequence
from pkgutil import resolve_name
from typing import Protocol

from edge.config import Settings
from edge.config.sensors import PLUGGED, enabled
from edge.drivers.bluetooth.feeds import BleFeed, Message, ble_feed
from edge.drivers.feed import Faults, Feed, PolledFeed, fault_changes
from edge.drivers.wired.backlog import Backlog
from edge.drivers.wired.feeds import wired_feeds
from edge.drivers.wired.sensor import Batch
from edge.signals import (
    ACCEL_KINDS,
    TICK_S,
    Block,
    Channel,
    Fault,
    Gap,
    Intervals,
    Kind,
    Note,
    SensorStatus,
    Signal,
)

STEPS_PER_S = 10
STEP_NS = 1_000_000_000 // STEPS_PER_S
# Nothing is on its way from a sensor that is down, so its gap is declared early and holds up no other.
DOWN_MAX_DELAY_S = 0.2


class Wired(Protocol):
    """The source of the wired sensors' frames: the acquisition loop, in this process or in its own."""

    def collect(self, until_ns: int) -> list[Batch]: ...
    def close(self) -> None: ...


class Link(Protocol):
    """The source of the Bluetooth sensor's messages."""

    def messages(self) -> list[Message]: ...
    def close(self) -> None: ...


class NoSensor(Feed):
    """Stands in where nothing is fitted or paired, so that time goes on and the unit can say so."""

    max_delay_s = DOWN_MAX_DELAY_S

    def __init__(self) -> None:
        super().__init__("none", [Channel(Kind.RR, "none", unit="ms", sensor="none")])
        self._set_fault(Fault.NO_SENSOR, "no sensor is fitted or paired")


def plugged_feeds(settings: Settings, emulators: Mapping[str, object] | None = None) -> list[PolledFeed]:
    """A feed for each plugged sensor that the settings enable: on its emulator, or else on Linux's port."""
    return [
        resolve_name(part.feed)(settings, emulators[name] if emulators else resolve_name(part.port)())
        for name, part in enabled(PLUGGED, settings).items()
    ]


class SensorHub:
    """Gives the signals of all live sensors, a step at a time.

    Every channel keeps up with the clock: where a sensor gives nothing in time, the hub gives a `Gap`.
    """

    def __init__(
        self,
        settings: Settings,
        now_ns: Callable[[], int],
        wired: Wired,
        link: Link | None,
        plugged: Sequence[PolledFeed] = (),
    ) -> None:
        self._now_ns, self._wired, self._link = now_ns, wired, link
        self._origin_ns = self._step_ns = now_ns()
        self.wired_feeds = {feed.name: feed for feed in wired_feeds(settings)}
        self._backlogs = {name: Backlog() for name in self.wired_feeds}
        self.feeds: list[Feed] = list(self.wired_feeds.values())
        self._bluetooth: BleFeed | None = None
        if link:
            self._bluetooth = ble_feed(settings.bluetooth.protocol, settings.bluetooth.acceleration)
            self.feeds.append(self._bluetooth)
        # An accelerometer and the vehicle say nothing of the body, so neither counts as a sensor here.
        if all(channel.kind in ACCEL_KINDS for feed in self.feeds for channel in feed.channels):
            self.feeds.append(NoSensor())
        self.plugged = plugged
        self.feeds += plugged
        self.channels = tuple(channel for feed in self.feeds for channel in feed.channels)
        self._reached = dict.fromkeys(self.channels, 0.0)  # the time up to which each has been given
        self._faults: Faults = {}

    @property
    def origin_s(self) -> float:
        """The board's time at the first sample."""
        return self._origin_ns / 1e9

    def poll(self) -> list[Signal]:
        """Waits for the next step of a tenth of a second, and gives what has come.

        Wired samples come once for each tick of the analysis, in the first step that passes it.
        """
        self._step_ns = max(self._step_ns + STEP_NS, self._now_ns())
        t = (self._step_ns - self._origin_ns) / 1e9
        signals = self._wired_signals(self._wired.collect(self._step_ns), t)
        if self._link and self._bluetooth:
            signals += self._bluetooth.take(self._link.messages(), self._origin_ns, t)
        for feed in self.plugged:
            signals += feed.take(t)
        return [*self._fault_changes(t), *self._without_late_samples(signals), *self._gaps(t)]

    def close(self) -> None:
        self._wired.close()
        if self._link:
            self._link.close()
        for feed in self.plugged:
            feed.close()

    def _wired_signals(self, batches: list[Batch], t: float) -> list[Signal]:
        """The notes in these batches, and the samples of each sensor that the last tick is waiting for."""
        signals: list[Signal] = []
        due: list[Batch] = []
        for batch in batches:
            for at_ns, kind, detail in batch.notes:
                signals.append(
                    Note((at_ns - self._origin_ns) / 1e9, kind, {"sensor": batch.sensor, **detail})
                )
            due += self._backlogs[batch.sensor].add(batch)
        last_tick_t = (math.ceil(t / TICK_S - 1e-6) - 1) * TICK_S
        for name, feed in self.wired_feeds.items():
            reached_t = min(self._reached[channel] for channel in feed.channels)
            if reached_t <= last_tick_t or Fault.SENSOR_FAULT in feed.faults:
                due += self._backlogs[name].release()
        for batch in due:
            signals += self.wired_feeds[batch.sensor].take(batch, self._origin_ns)
        return signals

    def _without_late_samples(self, signals: list[Signal]) -> list[Signal]:
        """Drops samples that come after a gap was declared in their place."""
        kept: list[Signal] = []
        for signal in signals:
            if isinstance(signal, Block):
                rate_hz = signal.channel.rate_hz
                late = round((self._reached[signal.channel] - signal.start_t) * rate_hz)
                if max(late, 0) >= len(signal.samples):
                    continue
                if late > 0:
                    signal = Block(signal.channel, signal.start_t + late / rate_hz, signal.samples[late:])
            if isinstance(signal, Block | Intervals):
                self._reached[signal.channel] = max(self._reached[signal.channel], signal.end_t)
            kept.append(signal)
        return kept

    def _gaps(self, t: float) -> list[Gap]:
        """A gap for each channel that has fallen further behind `t` than its sensor may."""
        gaps = []
        for feed in self.feeds:
            down = Fault.SENSOR_FAULT in feed.faults or Fault.LINK_LOST in feed.faults
            due_t = t - (DOWN_MAX_DELAY_S if down else feed.max_delay_s)
            end_t = math.floor(due_t * STEPS_PER_S + 1e-6) / STEPS_PER_S  # down to a whole step
            for channel in feed.channels:
                if self._reached[channel] < end_t:
                    gaps.append(Gap(channel, self._reached[channel], end_t))
                    self._reached[channel] = end_t
        return gaps

    def _fault_changes(self, t: float) -> list[SensorStatus]:
        before = self._faults
        self._faults = {(feed.name, fault): why for feed in self.feeds for fault, why in feed.faults.items()}
        return fault_changes(t, before, self._faults)
