"""Steps every judgement about the person with measurements, in the order in which they became known."""

from edge.config import Settings
from edge.dsp.dropouts import Dropout
from edge.dsp.lanes import Measurement
from edge.dsp.stages import Roles
from edge.records import AlarmKind, Event, Record, State, Vitals
from edge.signals import Channel, Control, Note, Press, SensorStatus
from edge.state.alarms import AlarmManager, Finding, Findings
from edge.state.faults import Faults
from edge.state.fixed_rule import Z_CODES, FixedRule
from edge.state.gaps import GapLog
from edge.state.senses import Senses

TICK_S = 0.5


class Monitor:
    def __init__(self, roles: Roles, settings: Settings) -> None:
        self._senses = Senses(roles, settings)
        self.heart = self._senses.heart
        self._fixed_rule = FixedRule(settings.alertness)
        self._gaps = GapLog()
        self._alarms = AlarmManager(settings)
        self._faults = Faults(roles)

    def take(self, channel: Channel, measurement: Measurement) -> list[Record]:
        records = self._senses.take(channel, measurement)
        if isinstance(measurement, Dropout):
            records += self._gaps.take(channel, measurement)
        if channel.name in self.heart.sources and (beat := self.heart.take(channel, measurement)):
            records.append(beat)
            if beat.rr_ms is not None and self.heart.trusts(beat.rr_ms):
                self._fixed_rule.add(beat.rr_ms)
                self._senses.add_normal_beat(beat.t, beat.rr_ms, 0)
        return records

    def control(self, t: float, control: Control) -> list[Record]:
        match control:
            case Press():
                return [Event.of(t, "press"), *self._alarms.acknowledge(t)]
            case Note(_, kind, detail):
                return [Event.of(t, kind, **detail)]
            case SensorStatus():
                return [self._faults.take(t, control)]

    def tick(self, t: float) -> list[Record]:
        findings: Findings = {}
        events = self._senses.tick(t, findings)
        self._faults.tick(self.heart.active.channel if self.heart.active else None, findings)
        rule = self._fixed_rule
        rule.tick(t)
        if rule.state in (State.SLEEP, State.FATIGUE):
            findings[AlarmKind(rule.state)] = Finding(f"{rule.rate_bpm:.0f} bpm over 30 s")
        records = [*events, *self._gaps.tick(t), *self._alarms.tick(t, findings)]
        if t % 1 == 0:
            records.append(self._vitals(t))
        return records

    def finish(self, t: float) -> list[Record]:
        return [*self._senses.breathing.finish(), *self._gaps.flush(t), *self._alarms.finish()]

    def _vitals(self, t: float) -> Vitals:
        heart_rate = self.heart.rate_bpm(t)
        senses = self._senses
        pulse, oxygen, (resp_rate, resp_source) = senses.pulse, senses.oxygen, senses.breathing_rate()
        if spare := senses.spare_rate_bpm():
            self._fixed_rule.add_second(spare)
        state = State.UNKNOWN if (heart_rate or spare) is None else self._fixed_rule.state
        return Vitals(
            t,
            heart_rate=heart_rate,
            ecg_quality=self.heart.active.quality if self.heart.active else None,
            pulse_rate=pulse.rate_bpm if pulse else None,
            perfusion=pulse.perfusion if pulse else None,
            spo2=oxygen.spo2 if oxygen else None,
            spo2_calibrated=oxygen.calibrated if oxygen else None,
            spo2_ratio=oxygen.ratio if oxygen else None,
            resp_rate=resp_rate,
            resp_source=resp_source,
            radar_heart_rate=senses.radar.heart_bpm,
            radar_resp_rate=senses.radar.breaths_per_min,
            state=state,
            z=Z_CODES.get(state),
            regularity_ms=None if heart_rate is None else self._fixed_rule.regularity_ms,
        )
