"""The default beat detector: each candidate is scored on its shape, then against the recent beats.

The method is Vigil's own, and its limits were chosen by judgement. training/fit_beats.py fits both scorers.
Run it again after any change to their features, which are in `candidates` and `context`.
"""

import math
from pathlib import Path
from typing import Protocol

import numpy as np

from edge.dsp.ecg.lead import WORK_HZ, Lead
from edge.dsp.ecg.measurements import SURE_CONFIDENCE, Qrs, Verdict
from edge.dsp.ecg.qrs.candidates import LOOKAHEAD, SHAPE_FEATURES, CandidateFinder
from edge.dsp.ecg.qrs.context import ContextFeatures, RecentBeats, Sizes
from edge.dsp.ecg.qrs.templates import Templates, slid_windows
from edge.dsp.ecg.scaling import peak_to_peak
from edge.dsp.named_model import read_model
from edge.signals import Samples

SHAPE_MODEL_FILE = Path(__file__).with_name("shape_model.json")
CONTEXT_MODEL_FILE = Path(__file__).with_name("context_model.json")
SHAPE_SCORER = read_model(SHAPE_MODEL_FILE, SHAPE_FEATURES)
CONTEXT_SCORER = read_model(CONTEXT_MODEL_FILE, ContextFeatures._fields)

HOPELESS_LOG_ODDS = -5.0  # no context rescues such a shape, so none is worked out
REFRACTORY_S = 0.17  # below the 0.24 s of 250 bpm, with room for where a wide beat peaks
MOST_GROWTH = 1.15  # of the beat height, at each beat: one tall artefact must not make later noise look quiet


class Scorer(Protocol):
    """A `Network`, or what stands in for one during a fit."""

    def log_odds(self, features: Samples) -> Samples: ...


class AdaptiveDetector:
    """Finds the beats of one lead. Only a fit passes it other scorers than the shipped ones."""

    def __init__(self, lead: Lead, shape: Scorer = SHAPE_SCORER, context: Scorer = CONTEXT_SCORER) -> None:
        self._lead, self._shape, self._context = lead, shape, context
        self._finder = CandidateFinder(lead)
        self._templates = Templates()
        self._recent = RecentBeats()
        self._beat_height = 0.0
        self._last_peak = -10 * WORK_HZ

    def advance(self) -> list[Verdict]:
        """A verdict on each candidate that the context scorer was asked about."""
        found = self._finder.advance()
        if found is None:
            return []
        log_odds = self._shape.log_odds(found.features)[:, 0]
        if not len(rows := (log_odds > HOPELESS_LOG_ODDS).nonzero()[0]):
            return []
        all_windows = slid_windows(self._finder.band, found.peaks.take(rows))
        verdicts = []
        for row, sizes, windows in zip(rows.tolist(), found.sizes(rows), all_windows, strict=True):
            centre, peak = found.centres.item(row), found.peaks.item(row)
            if peak / WORK_HZ - self._recent.last_t > REFRACTORY_S and self._finder.on_live_signal(centre):
                verdicts.append(self._weigh(centre, peak, sizes, windows, log_odds.item(row)))
        return verdicts

    def _weigh(
        self, centre: int, peak: int, sizes: Sizes, windows: Samples, shape_log_odds: float
    ) -> Verdict:
        t, known_at = peak / WORK_HZ, centre + LOOKAHEAD
        match = self._templates.match(windows)
        features = self._recent.features(t, sizes, shape_log_odds, match)
        log_odds = self._context.log_odds(np.fromiter(features, float)).item()
        probability = (1 + math.tanh(log_odds / 2)) / 2
        if log_odds < 0:
            return Verdict(known_at, probability, self._beat_height, None)
        self._recent.add(t, sizes, shape_log_odds, match, probability)
        lead, r_peak = self._lead, peak + self._templates.learn(match)
        nearest = round(r_peak)
        shape = lead.shape(nearest)
        if probability >= SURE_CONFIDENCE:
            swing = peak_to_peak(shape)
            self._beat_height = min(swing, MOST_GROWTH * self._beat_height) if self._beat_height else swing
        last_t_wave = lead.t_wave(self._last_peak, nearest)
        self._last_peak = nearest
        qrs = Qrs(lead.time_of(r_peak), lead.known_t(known_at), probability, shape, last_t_wave)
        return Verdict(known_at, probability, self._beat_height, qrs)
