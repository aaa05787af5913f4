"""SpO2, and the hypoxia alarm."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

from edge.config import OximeterSettings
from edge.dsp.readings import Reading
from edge.records import AlarmKind, Priority
from edge.state.alarms import Finding, Findings
from edge.state.pulse import FEWEST_CLEAN, PulseWatch

TEXTBOOK_CURVE = (110.0, -25.0)
PULSES = 5
LOWEST_PERFUSION = 0.1  # per cent
WIDEST_SCATTER = 0.15  # of the ratio, among those pulses; movement pulls single ones towards 1
READABLE = (30, 100.5)  # oximeters write 0 or 127 for no reading
HYSTERESIS = 2
FAST_FALL, FAST_FALL_S = 10, 20


def saturation(curve: Sequence[float], ratio: float) -> float:
    return min(max(sum(factor * ratio**power for power, factor in enumerate(curve)), 0.0), 100.0)


class Oxygen:
    def __init__(self, settings: OximeterSettings, reading_rate_hz: float | None, has_colours: bool) -> None:
        self._settings, self._has_colours = settings, has_colours
        self._stale_s = None if reading_rate_hz is None else max(3, 2 / reading_rate_hz)
        self._reading = Reading(-math.inf, math.nan)
        self._recent: deque[tuple[float, float]] = deque()
        self._low = False
        self.spo2: float | None = None
        self.ratio: float | None = None
        self.calibrated: bool | None = None
        self.fall = 0.0  # points below the highest of the last FAST_FALL_S

    def take(self, reading: Reading) -> None:
        self._reading = reading

    def tick(self, t: float, pulse: PulseWatch | None, findings: Findings) -> None:
        self._measure(t, pulse)
        recent, spo2, limits = self._recent, self.spo2, self._settings
        while recent and recent[0][0] < t - FAST_FALL_S:
            recent.popleft()
        if spo2 is None:
            self.fall = 0.0
            if not self._has_colours:
                findings.setdefault(AlarmKind.PROBE_OFF, Finding("the oximeter gives no reading"))
            elif pulse and pulse.live:
                findings.setdefault(AlarmKind.PULSE_NOISE, Finding("the light gives no steady SpO2"))
            return
        while recent and recent[-1][1] <= spo2:
            recent.pop()
        recent.append((t, spo2))
        self.fall = recent[0][1] - spo2
        self._low = spo2 < limits.warning_percent + HYSTERESIS * self._low
        if self._low:
            fast = self.fall >= FAST_FALL
            reason = f"SpO2 {spo2:.0f} %" + f", down {self.fall:.0f} within {FAST_FALL_S} s" * fast
            urgent = Priority.URGENT if fast or spo2 < limits.urgent_percent else None
            findings[AlarmKind.HYPOXIA] = Finding(reason + " (uncalibrated)" * (not self.calibrated), urgent)

    def _measure(self, t: float, pulse: PulseWatch | None) -> None:
        self.ratio = _steady_ratio(pulse) if pulse and self._has_colours else None
        value, age_s = self._reading.value, t - self._reading.reported_t
        if self._stale_s and age_s < self._stale_s and READABLE[0] <= value <= READABLE[1]:
            self.spo2, self.calibrated = min(value, 100.0), True
        elif self.ratio is not None:
            curve = self._settings.curve
            self.spo2, self.calibrated = saturation(curve or TEXTBOOK_CURVE, self.ratio), bool(curve)
        else:
            self.spo2 = self.calibrated = None


def _steady_ratio(pulse: PulseWatch) -> float | None:
    if pulse.perfusion is None or pulse.perfusion < LOWEST_PERFUSION:
        return None
    ratios = sorted(peak.ratio for peak in list(pulse.recent)[-PULSES:] if peak.clean and peak.ratio)
    if len(ratios) < FEWEST_CLEAN:
        return None
    middle = ratios[1:-1] if len(ratios) == PULSES else ratios
    return median(ratios) if middle[-1] - middle[0] < WIDEST_SCATTER * max(middle[0], 1) else None
