"""A feed turns one sensor's raw data into signals on the unit's time line, and keeps the sensor's faults."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from edge.drivers.timeline import Indices, Resampler, Timing
from edge.signals import Block, Channel, Fault, Note, Samples, SensorStatus, Signal

# All by judgement. Single lost samples cost no beat; beyond this share of a window, beats' timing suffers.
LOSS_SHARE, LOSS_WINDOW_S = 0.05, 4
FIRST_REPORT_S, REPORT_EVERY_S = 60, 600  # when the sensor's measured rate and its losses are logged

Verdict: TypeAlias = tuple[Literal["ok", "note", "FIX"], str]  # and what was found
Faults: TypeAlias = Mapping[tuple[str, Fault], str]  # the reason for each, by sensor and fault


class _Tally(NamedTuple):
    """How many samples a sensor had taken by time `t`, and how many of them had arrived."""

    t: float
    expected: int
    received: int

    def lost_share_since(self, earlier: "_Tally") -> float:
        return 1 - (self.received - earlier.received + 1) / (self.expected - earlier.expected + 1)


class Feed:
    """One sensor as the hub sees it: a name, channels, and the faults that it has now, with their reasons."""

    max_delay_s = 0.5  # a channel that is further behind than this gets a gap

    def __init__(self, name: str, channels: Sequence[Channel]) -> None:
        self.name = name
        self.channels = tuple(channels)
        self.faults: dict[Fault, str] = {}

    def verdict(self) -> Verdict:
        """For the self-check: how the sensor has done since the recording began. Any thread may ask."""
        faults = tuple(self.faults.values())
        return ("FIX", "; ".join(faults)) if faults else ("ok", "data are coming")

    def _set_fault(self, fault: Fault, detail: str | None) -> None:
        """Raises the fault with this reason, or clears it if there is none. The first reason is kept."""
        if detail is None:
            self.faults.pop(fault, None)
        else:
            self.faults.setdefault(fault, detail)


class PolledFeed(Feed, ABC):
    """The feed of a sensor that is read in the unit's own loop, so it must never wait."""

    utc: datetime | None = None  # the time now, from a sensor that knows it
    is_new = False  # it was plugged in after the recording began, and has no channels until the next

    @abstractmethod
    def take(self, t: float) -> Sequence[Signal]:
        """The signals up to `t`."""

    @abstractmethod
    def close(self) -> None: ...


class SampledFeed(Feed):
    """The feed of a sensor that numbers its samples. It resamples them, and counts those that are lost."""

    def __init__(self, name: str, channels: Sequence[Channel], rate_hz: float, timing: Timing) -> None:
        super().__init__(name, channels)
        self._grid_hz = channels[0].rate_hz
        self.resampler = Resampler(rate_hz, self._grid_hz, timing)
        self.expected = self.received = 0
        self._last_index: int | None = None
        self._tallies: deque[_Tally] = deque()
        self._report_t = float(FIRST_REPORT_S)

    def _restart(self) -> None:
        self.resampler.restart()
        self._last_index = None

    def _place(self, t: Samples, indices: Indices, values: Samples) -> list[Signal]:
        """Puts samples on the time line, given their arrival times, numbers and a row for each channel."""
        if self._last_index is not None and indices[0] <= self._last_index:
            new = indices > self._last_index
            t, indices, values = t[new], indices[new], values[:, new]
            if not len(t):
                return []
        previous = int(indices[0]) - 1 if self._last_index is None else self._last_index
        self.expected += int(indices[-1]) - previous
        self.received += len(indices)
        self._last_index = int(indices[-1])
        first, rows = self.resampler.feed(t, indices, values)
        latest_t = float(t[-1])
        self._judge_loss(latest_t)
        return [*self._blocks(first, rows), *self._clock_report(latest_t)]

    def _blocks(self, first: int, rows: Samples) -> list[Block]:
        return [on_grid(channel, first, row) for channel, row in zip(self.channels, rows, strict=True)]

    def _judge_loss(self, t: float) -> None:
        """Raises `sample_loss` when both halves of the window have too much. One hold-up is only a gap."""
        tallies = self._tallies
        tallies.append(_Tally(t, self.expected, self.received))
        while tallies[0].t < t - LOSS_WINDOW_S:
            tallies.popleft()
        first, middle, last = tallies[0], tallies[len(tallies) // 2], tallies[-1]
        share = min(middle.lost_share_since(first), last.lost_share_since(middle))
        sustained = share > LOSS_SHARE and t - first.t > LOSS_WINDOW_S / 2
        self._set_fault(Fault.SAMPLE_LOSS, f"{share:.0%} of samples are lost" if sustained else None)

    def _clock_report(self, t: float) -> list[Note]:
        if t < self._report_t:
            return []
        self._report_t = t + REPORT_EVERY_S
        rate_hz, lost = round(self.resampler.clock.rate_hz, 3), self.expected - self.received
        return [Note(t, "sensor_clock", {"sensor": self.name, "rate_hz": rate_hz, "lost": lost})]


def fault_changes(t: float, before: Faults, now: Faults) -> list[SensorStatus]:
    """A status for each fault that has ended, and then for each that has begun."""
    ended = [SensorStatus(t, *key, active=False) for key in before if key not in now]
    begun = [SensorStatus(t, *key, active=True, detail=why) for key, why in now.items() if key not in before]
    return ended + begun


def on_grid(channel: Channel, first: int, samples: Samples) -> Block:
    """A block that starts at the channel's sample number `first`.

    It is rounded to whole converter counts, so that the log can hold exactly what was analysed.
    """
    return Block(channel, first / channel.rate_hz, np.rint(samples / channel.step) * channel.step)
