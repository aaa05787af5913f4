"""A lane carries one channel: it keeps the samples contiguous and runs them through a stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from edge.dsp.dropouts import Dropout, DropoutFinder
from edge.dsp.streaming import all_finite
from edge.signals import Block, Channel, Gap, Intervals, Samples

LONGEST_PIECE_S = 60  # keeps memory bounded through a long gap


class Measurement(Protocol):
    """Anything that a stage finds. `reported_t` is the time of the last sample that it needed."""

    @property
    def reported_t(self) -> float: ...


class Stage(Protocol):
    """Turns one channel's samples into measurements. It is fed them in order, with NaN for those lost."""

    def feed(self, samples: Samples) -> Sequence[Measurement]: ...


@dataclass(slots=True)
class Interval:
    """A beat that a sensor or a file gave as an RR interval."""

    reported_t: float
    rr_ms: float


class SampleLane:
    """The lane of a sampled channel."""

    def __init__(self, channel: Channel, stage: Stage | None) -> None:
        self._rate_hz = channel.rate_hz
        self._stage = stage
        self._dropouts = DropoutFinder(channel.rate_hz)
        self._count = 0

    @property
    def end_t(self) -> float:
        return self._count / self._rate_hz

    def feed(self, signal: Block | Intervals | Gap) -> list[Measurement]:
        """The measurements that a block or a gap makes known.

        Time that was skipped becomes NaN, and samples for time that has passed are dropped.
        """
        if not isinstance(signal, Block):
            return self._skip_to(round(signal.end_t * self._rate_hz))
        start = round(signal.start_t * self._rate_hz)
        found = self._skip_to(start)
        samples = np.asarray(signal.samples[self._count - start :], np.float64)
        if all_finite(samples):
            return found + self._run(samples, all_valid=True) if len(samples) else found
        return found + self._run(np.where(np.isinf(samples), np.nan, samples), all_valid=False)

    def finish(self) -> Sequence[Measurement]:
        return self._dropouts.finish()

    def _skip_to(self, index: int) -> list[Measurement]:
        found = []
        while self._count < index:
            length = min(index - self._count, int(LONGEST_PIECE_S * self._rate_hz) + 1)
            found += self._run(np.full(length, np.nan), all_valid=False)
        return found

    def _run(self, samples: Samples, *, all_valid: bool) -> list[Measurement]:
        self._count += len(samples)
        dropouts = self._dropouts.feed_valid(len(samples)) if all_valid else self._dropouts.feed(samples)
        return [*dropouts, *(self._stage.feed(samples) if self._stage else ())]


class IntervalLane:
    """The lane of a channel of RR intervals, which needs no stage."""

    def __init__(self) -> None:
        self.end_t = 0.0
        self._silent_since_t: float | None = None

    def feed(self, signal: Block | Intervals | Gap) -> list[Measurement]:
        found: list[Measurement] = []
        if isinstance(signal, Gap) and self._silent_since_t is None and signal.end_t > self.end_t:
            self._silent_since_t = self.end_t
        elif isinstance(signal, Intervals):
            found += self.finish()
            beats = zip(signal.beat_t.tolist(), signal.rr_ms.tolist(), strict=True)
            found += [Interval(t, rr_ms) for t, rr_ms in beats if t >= self.end_t and rr_ms > 0]
        self.end_t = max(self.end_t, signal.end_t)
        return found

    def finish(self) -> Sequence[Measurement]:
        start_t, self._silent_since_t = self._silent_since_t, None
        return [] if start_t is None else [Dropout(start_t, self.end_t, 0)]
