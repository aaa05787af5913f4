"""Asystole: a clean ECG with no beat. Beats on another lead or a good pulse refute it."""

import math
from collections.abc import Sequence

from edge.dsp.ecg.fibrillation import WINDOW_S
from edge.records import AlarmKind
from edge.state.heart.leads import BeatSource, is_full
from edge.state.pulse import PulseWatch

ASYSTOLE_S = 4
PULSE_LAG_S = 0.8  # a pulse within this of the last beat belongs to it


class AsystoleWatch:
    """Names an arrest, and the reason for it."""

    def __init__(self, sources: Sequence[BeatSource], leads: Sequence[BeatSource]) -> None:
        self._sources, self._leads = sources, leads
        self._lifeless_since_t = math.inf

    def judge(self, t: float, pulse: PulseWatch | None) -> tuple[AlarmKind, str] | None:
        silent: Sequence[BeatSource] = [
            lead
            for lead in self._leads
            if lead.readable and t - max(lead.last_full_t, lead.live_since_t) >= ASYSTOLE_S
        ]
        # With no earlier beat to compare with, it takes every lead and a pulse probe that is on.
        lifeless = (
            len(self._leads) > 1 and pulse and pulse.live and all(lead.level_line for lead in self._leads)
        )
        self._lifeless_since_t = min(self._lifeless_since_t, t) if lifeless else math.inf
        if t - self._lifeless_since_t >= ASYSTOLE_S - WINDOW_S:
            silent = self._leads
        if not silent or any(lead.ventricular for lead in self._leads):
            return None
        since_t = t - ASYSTOLE_S
        for source in self._sources:
            beats = [
                beat for beat in source.beats_since(since_t) if beat.qrs.confidence > 0.9 and is_full(beat)
            ]
            if source.readable and len(beats) >= 2:
                return None
        if pulse and pulse.goes_on(since_t + PULSE_LAG_S):
            return None
        return AlarmKind.ASYSTOLE, f"no beat for {ASYSTOLE_S} s on {silent[0].channel.name}, which is clean"
