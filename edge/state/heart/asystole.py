"""Asystole: a clean ECG with no beat. Beats on another lead or a good pulse refute it.

A lead that has come off proves nothing either way: the other sensors decide, or the wearer is asked.
"""

import math
from collections.abc import Sequence

from edge.dsp.ecg.fibrillation import WINDOW_S
from edge.dsp.ecg.measurements import SURE_CONFIDENCE, EcgCondition
from edge.records import AlarmKind
from edge.state.heart.leads import BeatSource, is_full_qrs
from edge.state.pulse import RATE_WINDOW_S, PulseWatch

ASYSTOLE_S = 4  # with no beat. This and the next two were chosen by judgement
REFUTING_BEATS = 2  # sure ones in that time, on any source
UNREADABLE_S = 10  # noise must hide every beat of the usual shape for so long before the wearer is asked
PULSE_LAG_S = 0.8  # a pulse within this of the last beat belongs to it


class AsystoleWatch:
    """Watches the ECG leads for a standstill, and says when one cannot be ruled out."""

    def __init__(self, sources: Sequence[BeatSource], leads: Sequence[BeatSource]) -> None:
        self._sources, self._leads = sources, leads
        self._all_level_since_t = math.inf
        self.in_doubt = False  # for one tick: an arrest cannot be ruled out, so the wearer should be asked
        self._may_ask = False  # once for each loss of a heart that was seen
        self._had_pulse = False  # when the leads last showed beats

    def judge(self, t: float, pulse: PulseWatch | None) -> tuple[AlarmKind, str] | None:
        """The alarm and its reason, if there is an arrest."""
        self.in_doubt = False
        has_pulse = bool(pulse and pulse.rate_bpm)
        is_noted = self._may_ask and self._had_pulse == has_pulse
        if not is_noted and any(lead.on_body and _is_beating(lead, t) for lead in self._leads):
            self._may_ask, self._had_pulse = True, has_pulse
        if self._every_lead_beats(t):
            self._all_level_since_t = math.inf
            return None
        silent = self._silent_leads(t, pulse)
        doubtful = self._may_ask and any(_is_doubtful(lead, t) for lead in self._leads)
        if not (silent or doubtful) or any(lead.ventricular for lead in self._leads):
            return None
        if any(_is_beating(source, t) for source in self._sources):
            return None
        if pulse and pulse.goes_on(t - ASYSTOLE_S + PULSE_LAG_S):
            return None
        if not silent:
            self.in_doubt, self._may_ask = True, False
            return None
        return AlarmKind.ASYSTOLE, f"no beat for {ASYSTOLE_S} s on {silent[0].channel.name}, which is clean"

    def _every_lead_beats(self, t: float) -> bool:
        """The usual case, in which nothing more needs to be looked at."""
        for lead in self._leads:
            if lead.level_line or not lead.readable or t - lead.last_full_qrs_t >= ASYSTOLE_S:
                return False
        return True

    def _silent_leads(self, t: float, pulse: PulseWatch | None) -> Sequence[BeatSource]:
        """The leads whose silence means an arrest, unless something refutes it."""
        # With no earlier beat to compare with, it takes every lead and a pulse probe that is on.
        all_level = (
            len(self._leads) > 1 and pulse and pulse.live and all(lead.level_line for lead in self._leads)
        )
        self._all_level_since_t = min(self._all_level_since_t, t) if all_level else math.inf
        if t - self._all_level_since_t >= ASYSTOLE_S - WINDOW_S:
            return self._leads
        self._had_pulse = self._had_pulse and bool(pulse and pulse.live)
        pulse_stopped = pulse and self._had_pulse and not pulse.clean_since(t - RATE_WINDOW_S)
        return [
            lead
            for lead in self._leads
            if (lead.on_body and _is_silent(lead, t)) or (pulse_stopped and _lies_still(lead, t))
        ]


def _is_silent(lead: BeatSource, t: float) -> bool:
    return lead.readable and t - max(lead.last_full_qrs_t, lead.live_since_t) >= ASYSTOLE_S


def _lies_still(lead: BeatSource, t: float) -> bool:
    """Whether a lead that seemed to come off is now clean and silent, as it would also be after a fall."""
    return lead.wearing.came_off and t - max(lead.last_full_qrs_t, lead.clean_since_t) >= ASYSTOLE_S


def _is_doubtful(lead: BeatSource, t: float) -> bool:
    """Whether a lead has lost the heart, as it might in a collapse, or is back after long and silent."""
    if lead.readable or lead.condition is EcgCondition.MISSING:
        return _is_silent(lead, t)
    wait_s = ASYSTOLE_S if lead.condition in (EcgCondition.OFF_BODY, EcgCondition.FLAT) else UNREADABLE_S
    # Motion swings a lead too, but beats of the usual shape still show through it.
    return t - max(lead.changed_t, lead.wearing.familiar_t) >= wait_s


def _is_beating(source: BeatSource, t: float) -> bool:
    if not source.readable:
        return False
    sure = (beat for beat in source.beats_since(t - ASYSTOLE_S) if beat.qrs.confidence > SURE_CONFIDENCE)
    return sum(is_full_qrs(beat) for beat in sure) >= REFUTING_BEATS
