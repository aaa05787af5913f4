"""Rates that are too high or too low, ectopic beats, and an irregular rhythm."""

from collections import deque

import numpy as np

from edge.config import HeartSettings
from edge.records import AlarmKind, Label, Priority
from edge.state.alarms import Finding, Findings
from edge.state.heart.beats import Settled

URGENT_BPM, URGENT_SLOW_BPM = 180, 30
HYSTERESIS = 0.05
RUN_BEATS, RUN_SHOWN_S = 3, 10
IRREGULAR_BEATS, IRREGULAR_EVERY_S = 64, 10
IRREGULAR_STEP = 0.11  # the median step between intervals, as a share of the interval
PATTERN = 0.4  # a correlation between nearby intervals; breathing and bigeminy have one, fibrillation none


class Rhythm:
    def __init__(self, settings: HeartSettings) -> None:
        self._settings = settings
        self._fast = self._slow = False
        self._run = 0
        self._last_run = (-np.inf, 0)
        self._intervals: deque[tuple[float, float]] = deque(maxlen=IRREGULAR_BEATS)
        self._irregular: Finding | None = None
        self.ectopic_times: deque[float] = deque(maxlen=300)

    def add(self, settled: Settled) -> None:
        beat, after_ectopic = settled.beat, self._run > 0
        self._run = self._run + 1 if beat.label is Label.VENTRICULAR and settled.trusted else 0
        if self._run:
            self.ectopic_times.append(beat.t)
            if self._run >= RUN_BEATS:
                self._last_run = beat.t, self._run
        elif settled.trusted and beat.rr_ms and not after_ectopic and beat.label is not Label.UNKNOWN:
            self._intervals.append((beat.t, beat.rr_ms))

    def tick(self, t: float, rate_bpm: float | None, pulse_bpm: float | None, findings: Findings) -> None:
        self._judge_rate(rate_bpm, pulse_bpm, findings)
        while self.ectopic_times and self.ectopic_times[0] < t - 60:
            self.ectopic_times.popleft()
        if t - self._last_run[0] < RUN_SHOWN_S:
            findings[AlarmKind.ECTOPY] = Finding(
                f"a run of {self._last_run[1]} ventricular beats", Priority.WARNING
            )
        elif len(self.ectopic_times) >= self._settings.ectopics_per_min:
            findings[AlarmKind.ECTOPY] = Finding(f"{len(self.ectopic_times)} ventricular beats in a minute")
        if t % IRREGULAR_EVERY_S == 0:
            self._irregular = self._irregularity(t)
        if self._irregular and rate_bpm:
            findings[AlarmKind.IRREGULAR] = self._irregular

    def _judge_rate(self, rate_bpm: float | None, pulse_bpm: float | None, findings: Findings) -> None:
        high = self._settings.tachycardia_bpm * (1 - HYSTERESIS * self._fast)
        low = self._settings.bradycardia_bpm * (1 + HYSTERESIS * self._slow)
        self._fast = self._slow = False
        if rate_bpm is None:
            return
        # Doubled or missed beats put the ECG far from the pulse; a real change moves both.
        refuted = pulse_bpm is not None and low < pulse_bpm < high and not 0.7 < pulse_bpm / rate_bpm < 1.4
        self._fast, self._slow = rate_bpm >= high and not refuted, rate_bpm < low and not refuted
        if self._fast or self._slow:
            urgent = Priority.URGENT if not URGENT_SLOW_BPM <= rate_bpm < URGENT_BPM else None
            kind = AlarmKind.TACHYCARDIA if self._fast else AlarmKind.BRADYCARDIA
            findings[kind] = Finding(f"{rate_bpm:.0f} bpm", urgent)

    def _irregularity(self, t: float) -> Finding | None:
        if len(self._intervals) < IRREGULAR_BEATS or t - self._intervals[0][0] > 150:
            return None
        rr = np.array([rr_ms for _, rr_ms in self._intervals])
        step = np.sort(np.abs(rr[1:] - rr[:-1]))[len(rr) // 2] / rr.mean()
        if step < IRREGULAR_STEP:
            return None
        rr -= rr.mean()
        if max(abs(rr[lag:].dot(rr[:-lag])) for lag in (1, 2, 3, 4)) > PATTERN * rr.dot(rr):
            return None
        return Finding(f"intervals change by {100 * step:.0f} % from beat to beat, with no pattern")
