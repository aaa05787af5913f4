"""The one pipeline: signals in, records out. It does no I/O and reads no clock.

A block becomes an alarm in four steps:

1. `SampleLane.feed` runs it through its channel's stage (`dsp.stages`), which gives measurements.
2. Those wait here until every channel has passed their time.
3. `Monitor.take` hands each to the judgements that want it.
4. Every half second, `Monitor.tick` gathers their findings, and `AlarmManager.tick` raises the alarms.
"""

import heapq
import itertools
from collections.abc import Iterable, Sequence

from edge.config import Settings
from edge.dsp.dropouts import Dropout
from edge.dsp.lanes import IntervalLane, Measurement, SampleLane
from edge.dsp.stages import assign_roles, build_stages
from edge.errors import VigilError
from edge.records import Record
from edge.signals import TICK_S, Block, Channel, Control, Gap, Intervals, Kind, Signal, rate_refusal
from edge.state.monitor import Monitor

CONTROL_RANK = -1  # at equal times, a control comes before any measurement


class Pipeline:
    """Analyses one recording. Feed it every channel as far as it goes, in blocks of any size.

    Records come out up to the time that all channels have reached, so a channel with nothing to give
    needs a `Gap`. Measurements are taken in the order in which they became known, which is why the cut
    into blocks changes nothing.
    """

    def __init__(self, channels: Sequence[Channel], settings: Settings | None = None) -> None:
        _check(channels)
        settings = settings or Settings()
        self._channels = tuple(channels)
        roles = assign_roles(channels)
        self._monitor = Monitor(roles, settings)
        self._ranks = {channel: rank for rank, channel in enumerate(channels)}
        stages = {channel: (None, channel) for channel in channels} | build_stages(roles, settings)
        self._lanes = [IntervalLane() if c.kind is Kind.RR else SampleLane(c, stages[c][0]) for c in channels]
        # Both channels of a pair report as the first.
        self._reported_as = [self._ranks[stages[channel][1]] for channel in channels]
        self._waiting: list[tuple[float, int, int, Measurement | Control]] = []
        self._arrivals = itertools.count()
        self._next_tick = 1
        self._reached = [0.0] * len(channels)

    @property
    def now(self) -> float:
        """The time that every channel has reached."""
        return min(self._reached)

    def feed(self, signal: Signal) -> list[Record]:
        """Takes samples, intervals, a gap or a control, and gives the records that are now known."""
        if isinstance(signal, (Block, Intervals, Gap)):
            rank = self._ranks.get(signal.channel)
            if rank is None:
                raise VigilError(f"the pipeline was not given the channel {signal.channel.name!r}")
            self._hold(rank, self._lanes[rank].feed(signal))
            self._reached[rank] = self._lanes[rank].end_t
        else:
            heapq.heappush(
                self._waiting, (max(signal.t, self.now), CONTROL_RANK, next(self._arrivals), signal)
            )
        return self._advance(self.now, CONTROL_RANK)

    def finish(self) -> list[Record]:
        """Ends the recording: channels that stop early get a gap, and what was held back comes out."""
        end_t = max(lane.end_t for lane in self._lanes)
        for rank, (channel, lane) in enumerate(zip(self._channels, self._lanes, strict=True)):
            if channel.kind is Kind.RR:
                self._hold(rank, lane.finish())
                lane.feed(Gap(channel, lane.end_t, end_t))  # beats never fall right at the end
            else:
                self._hold(rank, [*lane.feed(Gap(channel, lane.end_t, end_t)), *lane.finish()])
        self._reached = [lane.end_t for lane in self._lanes]
        end_t = max(self._reached)
        return self._advance(end_t, len(self._lanes)) + self._monitor.finish(end_t)

    def _hold(self, rank: int, measurements: Iterable[Measurement]) -> None:
        """Queues a channel's measurements by their time, then by the channel's place in the list."""
        for measurement in measurements:
            owner = rank if type(measurement) is Dropout else self._reported_as[rank]
            heapq.heappush(self._waiting, (measurement.reported_t, owner, next(self._arrivals), measurement))

    def _advance(self, until_t: float, until_rank: int) -> list[Record]:
        """Steps the monitor through all that precedes `until_t`. A tick follows measurements of its time."""
        records: list[Record] = []
        waiting, monitor, limit = self._waiting, self._monitor, (until_t, until_rank)
        while True:
            tick = (self._next_tick * TICK_S, len(self._lanes))
            is_due = tick <= limit
            stop = tick if is_due else limit
            while waiting and waiting[0][:2] <= stop:
                t, rank, _, item = heapq.heappop(waiting)
                if isinstance(item, Control):
                    records += monitor.control(t, item)
                else:
                    records += monitor.take(self._channels[rank], item)
            if not is_due:
                return records
            records += monitor.tick(tick[0])
            self._next_tick += 1


def _check(channels: Sequence[Channel]) -> None:
    if not channels:
        raise VigilError("there is no channel to analyse")
    if len({channel.name for channel in channels}) < len(channels):
        raise VigilError("two channels have the same name")
    for channel in channels:
        if refusal := rate_refusal(channel.kind, channel.name, channel.rate_hz):
            raise VigilError(refusal)
