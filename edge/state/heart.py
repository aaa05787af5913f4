"""Beats and the heart rate, from ECG or from RR intervals."""

import math
from collections import deque
from collections.abc import Sequence

from edge.dsp.dropouts import Dropout
from edge.dsp.lanes import Interval, Measurement
from edge.dsp.measurements import EcgCondition, EcgQuality, Qrs
from edge.records import AlarmKind, Beat, Label
from edge.signals import Channel, Kind
from edge.state.alarms import Finding, Findings
from edge.state.gaps import SHORTEST_GAP_S

RATE_WINDOW_S = 8  # long enough to smooth a breath's ripple
STALE_S = 4  # beyond the 2.4 s of a heart at 25 bpm, plus the detector's delay
TRUSTED_RR_MS = (150, 3000)

COMPLAINTS = {
    EcgCondition.NOISY: (AlarmKind.ECG_NOISE, "the ECG is too noisy to trust"),
    EcgCondition.SATURATED: (AlarmKind.ECG_NOISE, "the ECG is saturated"),
    EcgCondition.FLAT: (AlarmKind.LEAD_OFF, "the ECG is a flat line"),
    EcgCondition.MISSING: (AlarmKind.ECG_NOISE, "there is no heart signal"),
}


class Heart:
    def __init__(self, channels: Sequence[Channel]) -> None:
        sources = [c for kind in (Kind.ECG, Kind.RR) for c in channels if c.kind is kind]
        self.leads = sources[:1]
        self.quality: float | None = None
        self._condition = EcgCondition.MISSING
        self._last_t = -math.inf
        self._unbroken = False  # nothing since the last beat could have hidden one
        self._recent: deque[tuple[float, float]] = deque(maxlen=64)

    @property
    def readable(self) -> bool:
        return self._condition is EcgCondition.GOOD

    def take(self, measurement: Measurement) -> Beat | None:
        match measurement:
            case EcgQuality(_, quality, condition):
                self._condition = condition
                self.quality = None if condition is EcgCondition.MISSING else quality
                self._unbroken &= condition in (EcgCondition.GOOD, EcgCondition.NOISY)
            case Qrs(t, reported_t):
                return self._beat(t, reported_t, 1000 * (t - self._last_t) if self._unbroken else None)
            case Interval(t, rr_ms):
                self._condition = EcgCondition.GOOD
                return self._beat(t, t, rr_ms)
            case Dropout() if measurement.duration_s >= SHORTEST_GAP_S:
                self._unbroken = False
        return None

    def trusts(self, rr_ms: float) -> bool:
        return self.readable and TRUSTED_RR_MS[0] <= rr_ms <= TRUSTED_RR_MS[1]

    def tick(self, t: float, findings: Findings) -> None:
        if not self.leads:
            return
        if self.leads[0].kind is Kind.RR and t - self._last_t > STALE_S:
            self._condition = EcgCondition.MISSING
        if not self.readable:
            kind, reason = COMPLAINTS[self._condition]
            findings[kind] = Finding(reason)

    def rate_bpm(self, t: float) -> float | None:
        recent = self._recent
        while recent and recent[0][0] < t - RATE_WINDOW_S:
            recent.popleft()
        if not self.readable or len(recent) < 2 or t - recent[-1][0] > STALE_S:
            return None
        return 60_000 * len(recent) / sum(rr_ms for _, rr_ms in recent)

    def _beat(self, t: float, reported_t: float, rr_ms: float | None) -> Beat:
        self._last_t, self._unbroken = t, True
        if rr_ms is not None and self.trusts(rr_ms):
            self._recent.append((t, rr_ms))
        return Beat(t, reported_t, rr_ms, Label.UNKNOWN)
