"""Short runs of ventricular beats, each judged whole against the wave before it.

The method is Vigil's own, with limits chosen by judgement on intensive-care alarms of a run.
training/fit_runs.py fits the model. Run it again after any change to `run_features` or the beat labels.
"""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from edge.dsp.ecg.fibrillation import WINDOW_S
from edge.dsp.ecg.measurements import LIVE, EcgQuality
from edge.dsp.ecg.repetition import WaveMemory
from edge.dsp.lanes import Measurement
from edge.dsp.named_model import read_model
from edge.records import AlarmKind, Priority
from edge.signals import Channel, Kind
from edge.state.findings import Finding, Findings
from edge.state.heart.leads import BeatSource
from edge.state.heart.run_features import LeadView, RunFeatures, changed_run_rr_s, run_features
from edge.state.heart.ventricular import VT_RR_S
from edge.state.pulse import FASTEST_REFUTING_BPM, RATE_WINDOW_S, PulseWatch

MODEL_FILE = Path(__file__).with_name("run_model.json")
SHOWN_S = 10  # the warning lasts so long after a run
SUSTAINED_S, BREAK_S = 4, 1  # a tachycardia goes on so long after its first four beats, with no longer break
# A run that the model finds is a tachycardia only if it is this much wider than usual, or this unlike it.
VT_RELATIVE_WIDTH, VT_SHAPE_CHANGE = 0.15, 0.15  # as in `RunFeatures`
UNUSUAL_WITHIN_S = 2.2  # a lead with fewer than two beats of an unusual shape in this time is not scored


class RunWatch:
    """Warns of a ventricular run on any ECG lead, and calls one that goes on a tachycardia."""

    def __init__(self, sources: Iterable[BeatSource]) -> None:
        self._model = read_model(MODEL_FILE, RunFeatures._fields)
        self._leads = [each for each in sources if each.channel.kind is Kind.ECG]
        self._memories = {lead.channel.name: WaveMemory() for lead in self._leads}
        self._fresh = False  # a wave has come since the last tick
        self._run_t, self._reason = -math.inf, ""
        self._fast_t = self._fast_since_t = -math.inf
        self._per_min = 0.0

    def take(self, channel: Channel, measurement: Measurement) -> None:
        if type(measurement) is EcgQuality:
            self._memories[channel.name].take(measurement.wave if measurement.condition in LIVE else None)
            self._fresh = True

    def tick(self, t: float, pulse: PulseWatch | None) -> Findings:
        findings = {}
        if self._fresh:
            self._find_by_beats(t, pulse)
            self._find_by_wave(t, pulse)
        if t - self._run_t < SHOWN_S:
            findings[AlarmKind.ECTOPY] = Finding(self._reason, Priority.WARNING)
        if self._sustained(t, pulse) and not self._refuted(t, pulse):
            findings[AlarmKind.VT] = Finding(self._reason)
        return findings

    def _find_by_beats(self, t: float, pulse: PulseWatch | None) -> None:
        for lead in self._leads:
            if rr_s := changed_run_rr_s(t, lead, self._leads, pulse):
                self._note(t, lead.channel.name, rr_s)
                self._follow_tachycardia(t, rr_s)

    def _find_by_wave(self, t: float, pulse: PulseWatch | None) -> None:
        for name, features in self.suspects(t, pulse):
            if self._model.log_odds(np.array(features)).item() > 0:
                self._note(t, name, features.period_s)
                if features.relative_width > VT_RELATIVE_WIDTH or features.shape_change > VT_SHAPE_CHANGE:
                    self._follow_tachycardia(t, features.period_s)

    def _follow_tachycardia(self, t: float, rr_s: float) -> None:
        if rr_s < VT_RR_S:
            if t - self._fast_t > BREAK_S:
                self._fast_since_t = t
            self._fast_t, self._per_min = t, 60 / rr_s

    def _sustained(self, t: float, pulse: PulseWatch | None) -> bool:
        """Whether a fast ventricular run is going on, and has lasted long enough to be a tachycardia."""
        if t - self._fast_t > BREAK_S:
            return False
        # A pulse may yet refute a slow run, but needs its whole window to settle on the new rhythm.
        may_refute = pulse and pulse.live and self._per_min < FASTEST_REFUTING_BPM
        return self._fast_t - self._fast_since_t >= (RATE_WINDOW_S if may_refute else SUSTAINED_S)

    def _note(self, t: float, name: str, rr_s: float) -> None:
        self._run_t, self._reason = t, f"{name} shows a run of ventricular beats at {60 / rr_s:.0f} a minute"

    def _refuted(self, t: float, pulse: PulseWatch | None) -> bool:
        if pulse and pulse.goes_on(t - WINDOW_S):
            return True
        return any(lead.has_clear_beats(t) and not _has_unusual_beats(lead, t) for lead in self._leads)

    def suspects(self, t: float, pulse: PulseWatch | None) -> list[tuple[str, RunFeatures]]:
        """The name and features of each lead that may show a run. Each new wave is given once."""
        fresh, self._fresh = self._fresh, False
        unusual = [lead for lead in self._leads if fresh and _has_unusual_beats(lead, t)]
        if not unusual:
            return []
        waves = ((lead, self._memories[lead.channel.name].recent_wave()) for lead in self._leads)
        views = [LeadView(lead, wave) for lead, wave in waves if wave]
        return [
            (view.lead.channel.name, features)
            for view in views
            if view.lead in unusual
            and (features := run_features(t, view, [other for other in views if other is not view], pulse))
        ]


def _has_unusual_beats(lead: BeatSource, t: float) -> bool:
    return lead.unusual_t[0] > t - UNUSUAL_WITHIN_S
