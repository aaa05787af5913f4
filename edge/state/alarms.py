"""The one alarm manager: turns conditions into alarms, and alarms into what the wearer sees and hears."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from edge.config import Settings
from edge.records import Alarm, AlarmKind, Notice, Notices, Priority, Record, Tone
from edge.state.alarm_table import CHECK_TEXT, OFF_IN_PROFILE, RULES, TONES

TABLE_ORDER = {kind: place for place, kind in enumerate(RULES)}


class Finding(NamedTuple):
    """A condition that holds now."""

    reason: str
    priority: Priority | None = None  # in place of the table's
    witnesses: frozenset[str] = frozenset()  # the sensors that report it; each new one is heard


Findings: TypeAlias = dict[AlarmKind, Finding]


@dataclass(slots=True)
class _Active:
    alarm: Alarm
    finding: Finding
    absent_since_t: float | None = None
    silent_until_t: float = -math.inf


class AlarmManager:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._held_since: dict[AlarmKind, float] = {}
        self._active: dict[AlarmKind, _Active] = {}
        self._unseen: dict[AlarmKind, Alarm] = {}
        self._shown: tuple[Notice, ...] = ()
        self._asking = False

    def is_on(self, kind: AlarmKind) -> bool:
        return kind in self._active

    def tick(self, t: float, findings: Findings, asking: bool = False) -> list[Record]:
        """`asking` shows a check, which is no alarm."""
        self._asking = asking
        if not (findings or asking or self._shown or self._held_since):
            return []
        off = OFF_IN_PROFILE[self.settings.profile]
        self._held_since = {kind: self._held_since.get(kind, t) for kind in findings if kind not in off}
        records: list[Record] = []
        for kind, since_t in self._held_since.items():
            if kind in self._active:
                records += self._go_on(self._active[kind], findings[kind])
            elif t - since_t >= RULES[kind].delay_s:
                records.append(self._start(t, kind, findings[kind]))
        for kind in [kind for kind in self._active if kind not in self._held_since]:
            records += self._fade(t, self._active[kind])
        return records + self._notices(t)

    def acknowledge(self, t: float, still_asking: bool = False) -> list[Record]:
        """Silences what is on: a warning or worse for a time, anything lesser for as long as it lasts."""
        records: list[Record] = [replace(alarm, acknowledged_t=t) for alarm in self._unseen.values()]
        self._unseen.clear()
        self._asking &= still_asking
        for kind, active in self._active.items():
            if still_asking and kind is AlarmKind.SLEEP:
                continue
            if t >= active.silent_until_t:  # pressing again does not lengthen a silence
                serious = active.alarm.priority >= Priority.WARNING
                active.silent_until_t = t + self.settings.alarms.silence_s if serious else math.inf
            if active.alarm.acknowledged_t is None:
                active.alarm = replace(active.alarm, acknowledged_t=t)
                records.append(active.alarm)
        return records + self._notices(t)

    def finish(self) -> list[Record]:
        """An alarm whose condition holds at the end keeps no end time."""
        fading = (active for active in self._active.values() if active.absent_since_t is not None)
        return [replace(active.alarm, end_t=active.absent_since_t) for active in fading]

    def _start(self, t: float, kind: AlarmKind, finding: Finding) -> Alarm:
        alarm = Alarm(kind, finding.priority or RULES[kind].priority, t, finding.reason)
        self._active[kind] = _Active(alarm, finding)
        self._unseen.pop(kind, None)
        return alarm

    def _go_on(self, active: _Active, finding: Finding) -> list[Alarm]:
        active.absent_since_t = None
        priority = finding.priority or RULES[active.alarm.kind].priority
        spread, active.finding = finding.witnesses - active.finding.witnesses, finding
        if priority <= active.alarm.priority and not spread:
            return []
        priority = max(priority, active.alarm.priority)
        active.alarm = replace(active.alarm, priority=priority, reason=finding.reason)
        active.silent_until_t = -math.inf
        return [active.alarm]

    def _fade(self, t: float, active: _Active) -> list[Alarm]:
        if active.absent_since_t is None:
            active.absent_since_t = t
        rule = RULES[active.alarm.kind]
        if t - active.absent_since_t < rule.clear_s:
            return []
        ended = replace(active.alarm, end_t=active.absent_since_t)
        del self._active[ended.kind]
        if (rule.latching or ended.priority is Priority.URGENT) and t >= active.silent_until_t:
            self._unseen[ended.kind] = ended
        return [ended]

    def _notices(self, t: float) -> list[Record]:
        notices = [_notice(t, active) for active in self._active.values()]
        notices += [Notice(k, a.priority, RULES[k].text, None, passed=True) for k, a in self._unseen.items()]
        if self._asking:
            notices.append(Notice(AlarmKind.SLEEP, Priority.ADVISORY, CHECK_TEXT, Tone.CHIRP))
        shown = tuple(sorted(notices, key=lambda n: (not n.sounding, -n.priority, TABLE_ORDER[n.kind])))
        if shown == self._shown:
            return []
        self._shown = shown
        return [Notices(t, shown)]


def _notice(t: float, active: _Active) -> Notice:
    alarm, rule, until_t = active.alarm, RULES[active.alarm.kind], active.silent_until_t
    reason = active.finding.reason if active.finding.witnesses else alarm.reason
    if t < until_t:
        return Notice(
            alarm.kind, alarm.priority, rule.text, None, reason, until_t if until_t < math.inf else None
        )
    tone = rule.tone if alarm.priority is rule.priority else TONES[alarm.priority]
    return Notice(alarm.kind, alarm.priority, rule.text, tone, reason)
