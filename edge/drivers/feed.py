"""What the hub needs of each sensor: its channels, its signals on the unit's time line, and its faults."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from edge.drivers.timeline import Indices, Resampler, Timing
from edge.signals import Block, Channel, Fault, Note, Samples, Signal

LOSS_WINDOW_S = 4
LOSS_SHARE = 0.05  # single lost samples cost no beat; beyond this share, timing suffers
REPORT_EVERY_S = 600
FIRST_REPORT_S = 60


class Feed:
    latest_s = 0.5  # a channel that is further behind than this gets a gap

    def __init__(self, name: str, channels: Sequence[Channel]) -> None:
        self.name = name
        self.channels = tuple(channels)
        self.faults: dict[Fault, str] = {}

    def _set_fault(self, fault: Fault, detail: str | None) -> None:
        if detail is None:
            self.faults.pop(fault, None)
        else:
            self.faults.setdefault(fault, detail)


class SampledFeed(Feed):
    """A sensor that numbers its samples."""

    def __init__(self, name: str, channels: Sequence[Channel], rate_hz: float, timing: Timing) -> None:
        super().__init__(name, channels)
        self._grid_hz = channels[0].rate_hz
        self.resampler = Resampler(rate_hz, self._grid_hz, timing)
        self.expected = self.received = 0
        self._last_index: int | None = None
        self._counts: deque[tuple[float, int, int]] = deque()
        self._report_t = float(FIRST_REPORT_S)

    def _restart(self) -> None:
        self.resampler.restart()
        self._last_index = None

    def _place(self, t: Samples, indices: Indices, values: Samples) -> list[Signal]:
        """`values` has a row for each channel."""
        if self._last_index is not None and indices[0] <= self._last_index:
            new = indices > self._last_index
            t, indices, values = t[new], indices[new], values[:, new]
            if not len(t):
                return []
        self.expected += int(indices[-1]) - (
            int(indices[0]) - 1 if self._last_index is None else self._last_index
        )
        self.received += len(indices)
        self._last_index = int(indices[-1])
        first, rows = self.resampler.feed(t, indices, values)
        return [*self._blocks(first, rows), *self._judge_loss(float(t[-1]))]

    def _blocks(self, first: int, rows: Samples) -> list[Block]:
        return [on_grid(channel, first, row) for channel, row in zip(self.channels, rows, strict=True)]

    def _judge_loss(self, t: float) -> list[Note]:
        """Loss is sustained when both halves of the window have it; one hold-up is only a gap."""
        counts = self._counts
        counts.append((t, self.expected, self.received))
        while counts[0][0] < t - LOSS_WINDOW_S:
            counts.popleft()
        first, middle, last = counts[0], counts[len(counts) // 2], counts[-1]
        share = min(1 - (b[2] - a[2] + 1) / (b[1] - a[1] + 1) for a, b in ((first, middle), (middle, last)))
        sustained = share > LOSS_SHARE and t - first[0] > LOSS_WINDOW_S / 2
        self._set_fault(Fault.SAMPLE_LOSS, f"{share:.0%} of samples are lost" if sustained else None)
        if t < self._report_t:
            return []
        self._report_t = t + REPORT_EVERY_S
        rate_hz, lost = round(self.resampler.clock.rate_hz, 3), self.expected - self.received
        return [Note(t, "sensor_clock", {"sensor": self.name, "rate_hz": rate_hz, "lost": lost})]


def on_grid(channel: Channel, first: int, samples: Samples) -> Block:
    """In whole converter counts, so that the log can hold exactly what was analysed."""
    return Block(channel, first / channel.rate_hz, np.rint(samples / channel.step) * channel.step)
