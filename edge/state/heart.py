"""Beats and the heart rate, from whichever ECG lead or RR channel works."""

import math
from collections import deque
from collections.abc import Sequence

from edge.dsp.dropouts import Dropout
from edge.dsp.lanes import Interval, Measurement
from edge.dsp.measurements import EcgCondition, EcgQuality, Qrs
from edge.records import AlarmKind, Beat, Event, Label
from edge.signals import Channel, Kind
from edge.state.alarms import Finding, Findings
from edge.state.gaps import SHORTEST_GAP_S

RATE_WINDOW_S = 8  # long enough to smooth a breath's ripple
STALE_S = 4  # beyond the 2.4 s of a heart at 25 bpm, plus the detector's delay
TRUSTED_RR_MS = (150, 3000)
FALL_BACK_S = 2  # a source must have been bad, and another good, for this long
RETURN_S = 10  # a preferred source must have been good for this long
SAME_BEAT_S = 0.2

COMPLAINTS = {
    EcgCondition.NOISY: (AlarmKind.ECG_NOISE, "the ECG is too noisy to trust"),
    EcgCondition.SATURATED: (AlarmKind.ECG_NOISE, "the ECG is saturated"),
    EcgCondition.FLAT: (AlarmKind.LEAD_OFF, "the ECG is a flat line"),
    EcgCondition.MISSING: (AlarmKind.ECG_NOISE, "there is no heart signal"),
}


class BeatSource:
    """One lead, or one channel of intervals."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.quality: float | None = None
        self.condition = EcgCondition.MISSING
        self.changed_t = 0.0  # when it last became readable, or ceased to be
        self.last_t = -math.inf
        self._unbroken = False  # nothing since the last beat could have hidden one

    @property
    def readable(self) -> bool:
        return self.condition is EcgCondition.GOOD

    def take(self, measurement: Measurement) -> Beat | None:
        match measurement:
            case EcgQuality(t, quality, condition):
                self._become(t, condition)
                self.quality = None if condition is EcgCondition.MISSING else quality
                self._unbroken &= condition in (EcgCondition.GOOD, EcgCondition.NOISY)
            case Qrs(t, reported_t):
                rr_ms = 1000 * (t - self.last_t) if self._unbroken else None
                self.last_t, self._unbroken = t, True
                return Beat(t, reported_t, rr_ms, Label.UNKNOWN)
            case Interval(t, rr_ms):
                self._become(t, EcgCondition.GOOD)
                self.last_t = t
                return Beat(t, t, rr_ms, Label.UNKNOWN)
            case Dropout() if measurement.duration_s >= SHORTEST_GAP_S:
                self._unbroken = False
        return None

    def tick(self, t: float) -> None:
        if self.channel.kind is Kind.RR and t - self.last_t > STALE_S:
            self._become(t, EcgCondition.MISSING)

    def _become(self, t: float, condition: EcgCondition) -> None:
        if (condition is EcgCondition.GOOD) != self.readable:
            self.changed_t = t
        self.condition = condition


class Heart:
    def __init__(self, channels: Sequence[Channel]) -> None:
        self.sources = {channel.name: BeatSource(channel) for channel in channels}
        self.active = next(iter(self.sources.values()), None)
        self._last_t = -math.inf
        self._recent: deque[tuple[float, float]] = deque(maxlen=64)
        self.beat_times: deque[float] = deque(maxlen=12)

    @property
    def readable(self) -> bool:
        return self.active is not None and self.active.readable

    def take(self, channel: Channel, measurement: Measurement) -> Beat | None:
        source = self.sources[channel.name]
        beat = source.take(measurement)
        if not beat or source is not self.active or beat.t <= self._last_t:
            return None
        self.beat_times.append(beat.t)
        if beat.rr_ms is not None and self.trusts(beat.rr_ms):
            self._recent.append((beat.t, beat.rr_ms))
        return beat

    def trusts(self, rr_ms: float) -> bool:
        return self.readable and TRUSTED_RR_MS[0] <= rr_ms <= TRUSTED_RR_MS[1]

    def tick(self, t: float, findings: Findings) -> list[Event]:
        if not (active := self.active):
            return []
        for source in self.sources.values():
            source.tick(t)
        events = []
        if (best := self._best(t, active)) is not active:
            self.active, self._last_t = best, active.last_t + SAME_BEAT_S
            events.append(Event.of(t, "heart_source", channel=best.channel.name, before=active.channel.name))
        if not best.readable:
            kind, reason = COMPLAINTS[best.condition]
            findings.setdefault(kind, Finding(reason))
        return events

    def rate_bpm(self, t: float) -> float | None:
        recent = self._recent
        while recent and recent[0][0] < t - RATE_WINDOW_S:
            recent.popleft()
        if not self.readable or len(recent) < 2 or t - recent[-1][0] > STALE_S:
            return None
        return 60_000 * len(recent) / sum(rr_ms for _, rr_ms in recent)

    def _best(self, t: float, active: BeatSource) -> BeatSource:
        failing = not active.readable and t - active.changed_t >= FALL_BACK_S
        for source in self.sources.values():
            if source is active and not failing:
                break
            proven = source.readable and t - source.changed_t >= (FALL_BACK_S if failing else RETURN_S)
            if proven and t - source.last_t < STALE_S:
                return source
        return active
