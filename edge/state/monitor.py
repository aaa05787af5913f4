"""Steps every judgement about the person with measurements, in the order in which they became known."""

from dataclasses import asdict

from edge.config import Settings
from edge.dsp.dropouts import Dropout
from edge.dsp.lanes import Measurement
from edge.dsp.pulse.finder import PulseFrame, PulsePeak
from edge.dsp.stages import Roles
from edge.records import AlarmKind, Event, Record, State, Vitals
from edge.signals import Channel, Command, Control, Kind, Note, Press, SensorStatus, Start
from edge.state.alarm_table import BLINDING, OFF_ON_BREAK
from edge.state.alarms import AlarmManager, Findings
from edge.state.alertness.fixed_rule import Z_CODES
from edge.state.alertness.watch import Alertness, HeartView
from edge.state.faint import FaintWatch
from edge.state.faults import Faults
from edge.state.gaps import GapLog
from edge.state.heart.irregular import IrregularWatch
from edge.state.heart.lethal import LethalRhythms
from edge.state.heart.rates import RateLimits
from edge.state.heart.rhythm import Rhythm
from edge.state.heart.variability import Variability
from edge.state.senses import Senses

REMIND_BLIND_S = 240


class Monitor:
    def __init__(self, roles: Roles, settings: Settings) -> None:
        self._senses = senses = Senses(roles, settings)
        self._rhythm, self._lethal = Rhythm(settings.heart), LethalRhythms(senses.heart.sources.values())
        self._rate_limits, self._irregular = RateLimits(settings.heart), IrregularWatch()
        self._variability = Variability(settings)
        is_light = any(channel.kind is not Kind.PPG for channel in roles.pulse)
        flying = settings.profile == "pilot"
        self._faint = FaintWatch(senses, self._rhythm, self._variability, is_light) if flying else None
        self._alertness = Alertness(settings)
        self._gaps, self._faults = GapLog(), Faults(roles)
        self._alarms = AlarmManager(settings)
        self._has_panel = False
        self._cannot_press = flying and not settings.alertness.pilot_button

    def take(self, channel: Channel, measurement: Measurement) -> list[Record]:
        if channel.name in self._senses.heart.sources:
            self._senses.heart.take(channel, measurement)
            return [*self._gaps.take(channel, measurement)] if type(measurement) is Dropout else []
        if type(measurement) is Dropout:
            return [*self._gaps.take(channel, measurement)]
        if self._faint and type(measurement) is PulseFrame:
            self._faint.strength.take(measurement)
        if type(measurement) is PulsePeak:
            self._stand_in_for_beats(measurement)
        return self._senses.take(channel, measurement)

    def control(self, t: float, control: Control) -> list[Record]:
        """Each is logged whole, so that a log can be played again."""
        match control:
            case Press():
                events = [
                    Event.of(t, "press", reaction_s=control.reaction_s),
                    *self._alertness.press(t, control),
                ]
                return [*events, *self._alarms.acknowledge(t, still_asking=self._alertness.asking)]
            case Note(_, kind, detail):
                return [Event.of(t, kind, **detail)]
            case SensorStatus():
                return [self._faults.take(t, control)]
            case Command(_, name, value):
                self._alertness.command(control)
                return [Event.of(t, "command", name=name, value=value)]
            case Start():
                self._alertness.start(control)
                self._has_panel = control.knob
                self._alarms.out_of_reach = control.knob and self._cannot_press
                return [Event.of(t, "start", **{k: v for k, v in asdict(control).items() if k != "t"})]

    def tick(self, t: float) -> list[Record]:
        senses, alertness, heart = self._senses, self._alertness, self._senses.heart
        findings: Findings = {}
        records = senses.tick(t, findings) + self._beats()
        pulse_bpm = senses.pulse.rate_bpm if senses.pulse else None
        self._rate_limits.tick(t, heart.rate_bpm, heart.last_beat_t, pulse_bpm, findings)
        self._irregular.tick(t, findings)
        self._rhythm.tick(t, findings)
        self._lethal.tick(t, senses.pulse, findings)
        if self._faint:
            self._faint.tick(t, findings)
        self._faults.tick(t, heart.active.channel if heart.active else None, findings)
        spare_bpm = senses.spare_rate_bpm()
        if t % 1 == 0:
            alertness.add_second(spare_bpm, senses.breathing.rate)
        irregular = AlarmKind.IRREGULAR in findings or self._alarms.is_on(AlarmKind.IRREGULAR)
        has_rate = bool(heart.rate_bpm or spare_bpm)
        beats_lost = heart.strap_just_fell_silent and not has_rate and AlarmKind.LINK_LOST not in findings
        records += alertness.tick(t, HeartView(has_rate, irregular, beats_lost), findings)
        if alertness.breaks.paused:
            findings = {kind: finding for kind, finding in findings.items() if kind not in OFF_ON_BREAK}
        if not has_rate and (cause := next((kind for kind in BLINDING if kind in findings), None)):
            findings[cause] = findings[cause]._replace(remind_s=REMIND_BLIND_S)
        records += self._alarms.tick(t, findings, alertness.prompt)
        records += self._gaps.tick(t)
        if t % 1 == 0:
            records += [self._vitals(t), *self._variability.tick(t, senses.breathing.turns)]
            if self._has_panel:
                records.append(alertness.duty(t))
        return records

    def finish(self, t: float) -> list[Record]:
        ends = (self._senses.breathing.finish(), self._gaps.flush(t), self._alarms.finish())
        return [*self._beats(finishing=True), *(record for records in ends for record in records)]

    def _stand_in_for_beats(self, peak: PulsePeak) -> None:
        """With no heartbeats to time, the signs of sleep come from the intervals between pulses."""
        pulse = self._senses.pulse
        if not (pulse and pulse.recent) or self._senses.heart.rate_bpm:
            return
        if peak.clean and (last := pulse.recent[-1]).clean and peak.steepest_t > last.steepest_t:
            self._alertness.evidence.features.add_pulse(peak.t, 1000 * (peak.steepest_t - last.steepest_t))

    def _beats(self, finishing: bool = False) -> list[Record]:
        records: list[Record] = []
        for settled in self._senses.heart.settled(finishing):
            records.append(beat := settled.beat)
            self._rhythm.add(settled)
            self._irregular.add(beat)
            self._variability.add(settled)
            self._alertness.add_beat(settled)
            if settled.normal and beat.rr_ms:
                self._senses.add_normal_beat(beat.t, beat.rr_ms, settled.height)
        return records

    def _vitals(self, t: float) -> Vitals:
        senses, alertness, rule = self._senses, self._alertness, self._alertness.fixed_rule
        heart, pulse, oxygen = senses.heart, senses.pulse, senses.oxygen
        resp_rate, resp_source = senses.breathing_rate()
        has_rate = bool(heart.rate_bpm or senses.spare_rate_bpm())
        return Vitals(
            t,
            heart_rate=heart.rate_bpm,
            pulse_rate=pulse.rate_bpm if pulse else None,
            spo2=oxygen.spo2 if oxygen else None,
            perfusion=pulse.perfusion if pulse else None,
            resp_rate=resp_rate,
            radar_heart_rate=senses.radar.heart_bpm,
            radar_resp_rate=senses.radar.breaths_per_min,
            ecg_quality=heart.active.quality if heart.active else None,
            drowsiness=alertness.drowsiness if has_rate else None,
            fatigue=alertness.fatigue.level if has_rate else None,
            stress=alertness.stress.level if has_rate else None,
            state=self._alertness.state,
            z=Z_CODES.get(rule.state if has_rate else State.UNKNOWN),
            regularity_ms=rule.regularity_ms if has_rate else None,
            spo2_calibrated=oxygen.calibrated if oxygen else None,
            spo2_ratio=oxygen.ratio if oxygen else None,
            resp_source=resp_source,
        )
