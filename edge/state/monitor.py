"""Steps every judgement about the person with measurements, in the order in which they became known."""

from collections.abc import Sequence

from edge.config import Settings
from edge.dsp.dropouts import Dropout
from edge.dsp.lanes import Measurement
from edge.records import AlarmKind, Event, Record, State, Vitals
from edge.signals import Channel, Control, Fault, Note, Press, SensorStatus
from edge.state.alarms import AlarmManager, Finding, Findings
from edge.state.fixed_rule import Z_CODES, FixedRule
from edge.state.gaps import GapLog
from edge.state.heart import Heart

TICK_S = 0.5
BLINDING = (Fault.SENSOR_FAULT, Fault.LINK_LOST, Fault.LEAD_OFF)


class Monitor:
    def __init__(self, channels: Sequence[Channel], settings: Settings) -> None:
        self.heart = Heart(channels)
        self._fixed_rule = FixedRule(settings.alertness)
        self._gaps = GapLog()
        self._alarms = AlarmManager(settings)
        self._faults: dict[tuple[str, Fault], str] = {}

    def take(self, channel: Channel, measurement: Measurement) -> list[Record]:
        records: list[Record] = []
        if isinstance(measurement, Dropout):
            records += self._gaps.take(channel, measurement)
        if channel.name in self.heart.sources and (beat := self.heart.take(channel, measurement)):
            records.append(beat)
            if beat.rr_ms is not None and self.heart.trusts(beat.rr_ms):
                self._fixed_rule.add(beat.rr_ms)
        return records

    def control(self, t: float, control: Control) -> list[Record]:
        match control:
            case Press():
                return [Event.of(t, "press"), *self._alarms.acknowledge(t)]
            case Note(_, kind, detail):
                return [Event.of(t, kind, **detail)]
            case SensorStatus(_, sensor, fault, active, why):
                if active:
                    self._faults[sensor, fault] = f"{sensor}: {why or fault}"
                else:
                    self._faults.pop((sensor, fault), None)
                return [Event.of(t, "status", sensor=sensor, fault=fault, active=active, detail=why)]

    def tick(self, t: float) -> list[Record]:
        findings: Findings = {AlarmKind(fault): Finding(why) for (_, fault), why in self._faults.items()}
        events = self.heart.tick(t, findings)
        active = self.heart.active
        if active and any(
            sensor == active.channel.sensor and fault in BLINDING for sensor, fault in self._faults
        ):
            findings.pop(AlarmKind.ECG_NOISE, None)  # the cause has an alarm of its own
        rule = self._fixed_rule
        rule.tick(t)
        if rule.state in (State.SLEEP, State.FATIGUE):
            findings[AlarmKind(rule.state)] = Finding(f"{rule.rate_bpm:.0f} bpm over 30 s")
        records = [*events, *self._gaps.tick(t), *self._alarms.tick(t, findings)]
        if t % 1 == 0:
            records.append(self._vitals(t))
        return records

    def finish(self, t: float) -> list[Record]:
        return [*self._gaps.flush(t), *self._alarms.finish()]

    def _vitals(self, t: float) -> Vitals:
        heart_rate = self.heart.rate_bpm(t)
        state = State.UNKNOWN if heart_rate is None else self._fixed_rule.state
        return Vitals(
            t,
            heart_rate=heart_rate,
            ecg_quality=self.heart.active.quality if self.heart.active else None,
            state=state,
            z=Z_CODES.get(state),
            regularity_ms=None if heart_rate is None else self._fixed_rule.regularity_ms,
        )
