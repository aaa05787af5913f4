"""Fibrillation, ventricular tachycardia and asystole. A second lead or a good pulse can refute each."""

import math
from collections.abc import Iterable

from edge.dsp.fibrillation import WINDOW_S
from edge.records import AlarmKind, Label
from edge.signals import Kind
from edge.state.alarms import Finding, Findings
from edge.state.leads import BeatSource, is_full
from edge.state.pulse import RATE_WINDOW_S, PulseWatch

ASYSTOLE_S = 4
PULSE_LAG_S = 0.8  # a pulse within this of the last beat belongs to it
VT_BEATS, VT_RR_S = 8, 0.55
FASTEST_VT = 250  # a minute
REGULAR = 0.7
FASTEST_REFUTING_PULSE = 140


class LethalRhythms:
    def __init__(self, sources: Iterable[BeatSource]) -> None:
        self._sources = list(sources)
        self._leads = [source for source in self._sources if source.channel.kind is Kind.ECG]
        self._disorder = 0.0
        self._kind: AlarmKind | None = None
        self._lifeless_since_t = math.inf

    def tick(self, t: float, pulse: PulseWatch | None, findings: Findings) -> None:
        if found := self._ventricular(t, pulse) or self._asystole(t, pulse):
            findings[found[0]] = Finding(found[1])
            findings.pop(AlarmKind.ECG_NOISE, None)

    def _ventricular(self, t: float, pulse: PulseWatch | None) -> tuple[AlarmKind, str] | None:
        suspect = max(self._leads, key=lambda lead: (lead.ventricular, lead.evidence), default=None)
        if suspect is None:
            return None
        if (wave := suspect.description) and suspect.evidence:
            sure = sum(beat.qrs.confidence > 0.9 for beat in suspect.beats_since(t - 3))
            organised = wave.per_min < FASTEST_VT and (wave.regularity > REGULAR or sure > wave.per_min / 30)
            self._disorder += 0.25 * ((not organised) - self._disorder)
        elif not suspect.evidence:
            self._disorder = 0.0
        run = next((lead for lead in self._leads if _in_ventricular_run(lead, t)), None)
        accuser = suspect if suspect.ventricular else run
        if accuser is None or self._refuted(t, accuser, pulse):
            self._kind = None
            return None
        if suspect.ventricular and (self._kind is AlarmKind.VF or self._disorder > 0.6):
            self._kind = AlarmKind.VF
            return self._kind, f"{suspect.channel.name} shows a fast wave with no beats"
        self._kind = AlarmKind.VT
        return self._kind, f"{accuser.channel.name} shows a run of fast, wide beats"

    def _refuted(self, t: float, accuser: BeatSource, pulse: PulseWatch | None) -> bool:
        # A pulse that has only just been found again may be counted wrongly, and must not end an alarm.
        if pulse and _pulse_goes_on(pulse, t - 3) and (self._kind is None or pulse.steady_s >= RATE_WINDOW_S):
            return True
        others = (lead for lead in self._leads if lead is not accuser)
        return any(not lead.ventricular and lead.beating_plainly(t) for lead in others)

    def _asystole(self, t: float, pulse: PulseWatch | None) -> tuple[AlarmKind, str] | None:
        silent = [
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
        if _pulse_goes_on(pulse, since_t + PULSE_LAG_S):
            return None
        return AlarmKind.ASYSTOLE, f"no beat for {ASYSTOLE_S} s on {silent[0].channel.name}, which is clean"


def _pulse_goes_on(pulse: PulseWatch | None, since_t: float) -> bool:
    if not (pulse and pulse.rate_bpm):
        return False
    return pulse.rate_bpm < FASTEST_REFUTING_PULSE and pulse.clean_since(since_t) >= 2


def _in_ventricular_run(lead: BeatSource, t: float) -> bool:
    if (
        t - lead.last_t > 1.2
        or len(lead.recent) <= VT_BEATS
        or lead.recent[-2].label is not Label.VENTRICULAR
    ):
        return False
    run = list(lead.recent)[-VT_BEATS - 1 : -1]
    fast = run[-1].qrs.t - run[0].qrs.t < VT_RR_S * (VT_BEATS - 1)
    return fast and lead.readable and all(beat.label is Label.VENTRICULAR for beat in run)
