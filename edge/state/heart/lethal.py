"""The lethal rhythms: fibrillation, ventricular tachycardia and asystole."""

from collections.abc import Iterable

from edge.records import AlarmKind
from edge.signals import Kind
from edge.state.alarms import Finding, Findings
from edge.state.heart.asystole import AsystoleWatch
from edge.state.heart.leads import BeatSource
from edge.state.heart.ventricular import VentricularWatch
from edge.state.pulse import PulseWatch


class LethalRhythms:
    """Raises at most one of them, in place of a complaint about the signal."""

    def __init__(self, sources: Iterable[BeatSource]) -> None:
        sources = list(sources)
        leads = [source for source in sources if source.channel.kind is Kind.ECG]
        self._ventricular, self._asystole = VentricularWatch(leads), AsystoleWatch(sources, leads)

    def tick(self, t: float, pulse: PulseWatch | None, findings: Findings) -> None:
        if found := self._ventricular.judge(t, pulse) or self._asystole.judge(t, pulse):
            findings[found[0]] = Finding(found[1])
            findings.pop(AlarmKind.ECG_NOISE, None)
