"""Beats and the heart rate, from whichever ECG lead or RR channel works."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from edge.dsp.ecg.beat_labels import ObservedBeat
from edge.dsp.ecg.measurements import EcgCondition
from edge.dsp.lanes import Measurement
from edge.records import AlarmKind, Beat, Event, Label
from edge.signals import Channel, Kind
from edge.state.alarms.table import RULES, STRAP_SILENT
from edge.state.findings import Finding, Findings
from edge.state.heart.leads import STALE_S, BeatSource

# These limits were chosen by judgement.
RATE_WINDOW_S = 8  # long enough to smooth a breath's ripple
SHORTEST_RR_S, LONGEST_RR_S = 0.15, 3.0  # an interval outside these is not trusted
SLOW_RR_S = 2  # after so long an interval, one of up to `STALE_S` is a slow heart and no missed beats
SLOW_BEATS = 3  # so many slow intervals in a row give the rate by themselves
FEWEST_INTERVALS, LEAST_COVER_S = 2, 1.5  # a rate needs so many, which add up to so long
FALL_BACK_S = 2  # a source must have been bad, and another good, for this long
RETURN_S = 10  # a preferred source must have been good for this long
SAME_BEAT_S = 0.2  # after a change of source, a beat so soon after the last is the same one
NORMAL_PREMATURITY = 0.3  # either way; the logarithm of a normal interval against those before

SIGNAL_FAULTS = {
    EcgCondition.NOISY: (AlarmKind.ECG_NOISE, "the ECG is too noisy to trust"),
    EcgCondition.SATURATED: (AlarmKind.ECG_NOISE, "the ECG is saturated"),
    EcgCondition.FLAT: (AlarmKind.LEAD_OFF, "the ECG is a flat line"),
    EcgCondition.OFF_BODY: (AlarmKind.LEAD_OFF, "the ECG shows hum or swings in place of beats"),
    EcgCondition.MISSING: (AlarmKind.ECG_NOISE, "there is no heart signal"),
}
DISTURBED = (EcgCondition.NOISY, EcgCondition.SATURATED, EcgCondition.OFF_BODY)


@dataclass(slots=True)
class Settled:
    """A beat whose label is final."""

    beat: Beat
    trusted: bool  # its interval can be used
    normal: bool  # and runs from one normal beat to another
    height: float  # a logarithm; 0 with no waveform


class Heart:
    """Chooses the source of beats, and gives its beats, its rate and its signal faults."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.sources = {channel.name: BeatSource(channel) for channel in channels}
        self.active = next(iter(self.sources.values()), None)
        self.beat_times: deque[float] = deque(maxlen=12)
        self.rate_bpm: float | None = None
        self._last_t = -math.inf
        self._reported_fault = (EcgCondition.MISSING, 0.0)
        self._last_label, self._last_rr_s = Label.UNKNOWN, 0.0
        self._recent_t: deque[float] = deque(maxlen=64)  # the ends of the trusted intervals
        self._recent_rr_s: deque[float] = deque(maxlen=64)
        self._waiting: deque[tuple[ObservedBeat, bool]] = deque()

    @property
    def readable(self) -> bool:
        return self.active is not None and self.active.readable and not self.active.ventricular

    @property
    def last_beat_t(self) -> float:
        return self.beat_times[-1] if self.beat_times else -math.inf

    @property
    def strap_just_fell_silent(self) -> bool:
        return self.active is not None and self.active.strap.just_fell_silent

    def take(self, channel: Channel, measurement: Measurement) -> None:
        source = self.sources[channel.name]
        observed = source.take(measurement)
        if not observed or source is not self.active or observed.qrs.t <= self._last_t:
            return
        rr_s = observed.rr_s or 0
        longest_s = STALE_S if SLOW_RR_S < self._last_rr_s < STALE_S else LONGEST_RR_S
        trusted = self.readable and SHORTEST_RR_S <= rr_s <= longest_s
        self._last_rr_s = rr_s
        self.beat_times.append(observed.qrs.t)
        self._waiting.append((observed, trusted))
        if trusted:
            self._recent_t.append(observed.qrs.t)
            self._recent_rr_s.append(rr_s)

    def forget(self, channel: Channel) -> None:
        """Starts one source afresh."""
        old, self.sources[channel.name] = self.sources[channel.name], BeatSource(channel)
        old.settle(None)
        self.active = self.sources[channel.name] if self.active is old else self.active

    def settled(self, *, finishing: bool) -> list[Settled]:
        """The beats whose labels have become known since the last call."""
        if finishing and self.active:
            self.active.settle(None)
        found = []
        while self._waiting and self._waiting[0][0].settled:
            observed, trusted = self._waiting.popleft()
            label = observed.label
            if observed.rr_s and not trusted and label is not Label.VENTRICULAR:
                label = Label.UNKNOWN
            beat = Beat(
                observed.qrs.t, observed.qrs.reported_t, observed.rr_s and 1000 * observed.rr_s, label
            )
            both_normal = label is Label.NORMAL and self._last_label is Label.NORMAL
            normal = trusted and both_normal and abs(observed.prematurity) < NORMAL_PREMATURITY
            self._last_label = label
            height = observed.morphology.height if observed.morphology else 0.0
            found.append(Settled(beat, trusted, normal, height))
        return found

    def tick(self, t: float) -> tuple[Findings, list[Event]]:
        if not (active := self.active):
            return {}, []
        for source in self.sources.values():
            source.tick(t)
        events = []
        best = self._best(t, active) if len(self.sources) > 1 else active
        if best is not active:
            active.settle(None)
            self.active, self._last_t = best, active.last_t + SAME_BEAT_S
            events.append(Event.of(t, "heart_source", channel=best.channel.name, before=active.channel.name))
        self.rate_bpm = self._rate_bpm(t)
        return self._complaint(t, best), events

    def _complaint(self, t: float, source: BeatSource) -> Findings:
        """Why the source in use gives no rate, if it gives none."""
        fault = self._fault_to_report(t, source.condition)
        if source.readable and not source.ventricular and t - source.last_t <= STALE_S:
            return {}
        if source.channel.kind is Kind.RR:
            return {AlarmKind.ECG_NOISE: Finding("the strap gives no beats", text=STRAP_SILENT)}
        if source.readable:
            return {AlarmKind.ECG_NOISE: Finding("the ECG shows no beats that can be counted")}
        kind, reason = SIGNAL_FAULTS[fault]
        return {kind: Finding(reason)}

    def _fault_to_report(self, t: float, condition: EcgCondition) -> EcgCondition:
        """The condition to report. Heavy noise and a loose electrode look alike, so the first is kept."""
        before, since_t = self._reported_fault
        if condition is not before:
            alike = before in DISTURBED and condition in DISTURBED
            if not (alike and t - since_t > RULES[SIGNAL_FAULTS[before][0]].delay_s):
                self._reported_fault = condition, t
        return self._reported_fault[0]

    def _rate_bpm(self, t: float) -> float | None:
        times = self._recent_t
        while times and times[0] < t - RATE_WINDOW_S:
            times.popleft()
            self._recent_rr_s.popleft()
        if not self.readable or len(times) < FEWEST_INTERVALS or t - times[-1] > STALE_S:
            return None
        intervals_s: Sequence[float] = self._recent_rr_s
        # The quick beats before a sudden slowing would hide it.
        if intervals_s[-1] > SLOW_RR_S and min(last_s := list(intervals_s)[-SLOW_BEATS:]) > SLOW_RR_S:
            intervals_s = last_s
        covered_s = sum(intervals_s)
        return 60 * len(intervals_s) / covered_s if covered_s >= LEAST_COVER_S else None

    def _best(self, t: float, active: BeatSource) -> BeatSource:
        """The first source that has been good for long enough, or else the active one."""
        failing = _is_failing(active, t)
        needed_s = FALL_BACK_S if failing else RETURN_S
        for source in self.sources.values():
            if source is active and not failing:
                break
            if source.readable and t - source.changed_t >= needed_s and not _is_failing(source, t):
                return source
        return active


def _is_failing(source: BeatSource, t: float) -> bool:
    unreadable = not source.readable and t - source.changed_t >= FALL_BACK_S
    return unreadable or source.ventricular or t - max(source.last_t, 0) > STALE_S
