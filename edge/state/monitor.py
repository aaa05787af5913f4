"""Steps every judgement about the person with measurements, in the order in which they became known."""

from dataclasses import asdict, replace

from edge.config import Settings
from edge.dsp.breathing.breaths import BreathFrame, BreathTurn
from edge.dsp.dropouts import Dropout
from edge.dsp.lanes import Measurement
from edge.dsp.motion.axis import AxisFrame
from edge.dsp.pulse.finder import PulseFrame, PulsePeak
from edge.dsp.radar.stage import RadarRates
from edge.dsp.readings import Reading
from edge.dsp.restarts import StageFailure
from edge.dsp.stages import Roles
from edge.records import AlarmKind, Duty, Event, Record, Vitals
from edge.signals import (
    VEHICLE_KINDS,
    Asked,
    Channel,
    Command,
    Control,
    Kind,
    Note,
    Press,
    SensorStatus,
    Start,
)
from edge.state.alarms.manager import AlarmManager, last_resort
from edge.state.alarms.sieve import Sieve, sifted
from edge.state.alarms.table import CHECK, LETHAL, OFF_IN_MODE
from edge.state.alertness.asking import Situation
from edge.state.alertness.checks import Cause
from edge.state.alertness.collapse import HeartView
from edge.state.alertness.watch import Alertness
from edge.state.failures import Failures, Guard, Guarded
from edge.state.faint import FaintWatch
from edge.state.faults import Faults
from edge.state.findings import Findings, merged
from edge.state.gaps import GapLog
from edge.state.heart.watch import HeartWatch
from edge.state.mode import Modes
from edge.state.motion.manoeuvres import Manoeuvres
from edge.state.seconds import duty_at, vitals_at
from edge.state.vehicle.watch import NO_VEHICLE, VehicleWatch
from edge.state.vital_signs import VitalSigns


class Monitor:
    """Turns measurements into records and alarms.

    `take` hands each measurement to the parts that want it. Every half second, `tick` asks each watch for its
    findings, steps the mode, drops what the alarm table hides, and gives the rest to the alarm manager.
    Each part is guarded, so one that fails leaves the others and the alarms.
    """

    def __init__(self, roles: Roles, settings: Settings) -> None:
        self._roles, self._settings = roles, settings
        self._start: Start | None = None
        self._asked: Asked | None = None
        self._duty: Duty | None = None
        self._vehicle_view = NO_VEHICLE
        self._failures = failures = Failures()
        self._vital_signs = VitalSigns(roles, settings, failures)
        self._heart_channels = {channel.name for channel in roles.beats}
        self._heart = HeartWatch(self._vital_signs, settings, failures)
        self._faint = Guarded("faint warning", self._new_faint_watch, failures)
        self._vehicle = Guarded("vehicle", VehicleWatch, failures)
        self._manoeuvres = Guarded("manoeuvres", Manoeuvres, failures)
        self._modes = Guarded("mode", self._new_modes, failures)
        self._alertness = Guarded("checks", self._new_alertness, failures)
        # If only the signs of sleep fail, the checks go on by the timer.
        self._sleep_signs = Guard("signs of sleep", lambda: self._alertness.part.forget_signs(), failures)
        self._gaps = Guarded("gaps", GapLog, failures)
        self._faults = Faults()  # the sensors report each fault once, so it is never started afresh
        self._reporting = Guard("records", lambda: None, failures)
        self._sieve = Guarded("alarm table", lambda: Sieve(roles), failures)
        self._alarms = Guarded("alarms", lambda: AlarmManager(settings), failures)

    def take(self, channel: Channel, measurement: Measurement) -> list[Record]:
        """Hands on one measurement. Gives the records that need not wait for a tick.

        One that no part takes is an `analysis_fault`.
        """
        vital_signs = self._vital_signs
        if type(measurement) is StageFailure:
            self._failures.note(channel.name, measurement.cause)
            vital_signs.forget(channel)
            return []
        if from_heart := channel.name in self._heart_channels:
            vital_signs.take_from_heart(channel, measurement)
            self._heart.take(channel, measurement)
        match measurement:
            case Dropout():
                with self._gaps as gaps:
                    return [*gaps.take(channel, measurement)]
            case _ if from_heart:
                pass
            case Reading() if channel.kind in VEHICLE_KINDS:
                with self._vehicle as vehicle:
                    vehicle.take(channel, measurement)
            case Reading() if channel.kind is Kind.SPO2:
                vital_signs.take_spo2(measurement)
            case PulseFrame():
                with self._faint as faint:
                    if faint:
                        faint.strength.take(measurement)
                vital_signs.take_pulse_frame(measurement)
            case PulsePeak():
                with self._sleep_signs:
                    self._stand_in_for_beats(measurement)
                return vital_signs.take_pulse(measurement)
            case BreathFrame():
                vital_signs.take_breath_frame(channel, measurement)
            case BreathTurn():
                return vital_signs.take_breath_turn(channel, measurement)
            case AxisFrame():
                vital_signs.take_motion(channel, measurement)
            case RadarRates():
                vital_signs.take_radar(measurement)
            case _:
                self._failures.note(channel.name, f"no part takes its {type(measurement).__name__}")
        return []

    def control(self, t: float, control: Control) -> list[Record]:
        """Acts on a press, a command, a sensor's status or the start. Each is logged whole, for replay."""
        match control:
            case Press():
                return [_whole(t, "press", control), *self._press(t, control)]
            case Note(_, kind, detail):
                return [Event.of(t, kind, **detail)]
            case SensorStatus():
                with self._reporting:
                    self._faults.take(t, control)
                return [_whole(t, "status", control)]
            case Command():
                with self._modes as modes:
                    modes.command(t, control)
                events = [_whole(t, "command", control)]
                with self._alertness as alertness:
                    events += alertness.command(t, control)
                return [*events]
            case Asked():
                self._asked = control
                self._alertness.part.asking.replay(control)
                return []
            case Start():
                self._start = control
                self._modes.restart()
                with self._alertness as alertness:
                    alertness.start(control)
                return [_whole(t, "start", control)]

    def tick(self, t: float) -> list[Record]:
        """Gathers the conditions that hold at `t`, and gives the alarms and other records that follow."""
        found, records = self._vital_signs.tick(t)
        records += self._hand_on_beats(finishing=False)
        with self._reporting:
            found.insert(0, self._faults.tick())  # a sensor's own word on its fault comes first
        found += self._heart.tick(t)
        if self._faint.part:
            found.append(self._judge_faint(t))
        if self._roles.vehicle:
            found.append(self._judge_vehicle(t))
        findings = merged(found)
        heart = self._heart_view(findings)
        with self._modes as modes:
            records += modes.tick(t, self._vehicle_view, has_rate=heart.has_rate)
        of_alertness, checks = self._judge_alertness(t, heart, findings)
        of_failures, failures = self._failures.tick(t)
        records += checks + failures
        records += self._raise_alarms(t, {**findings, **of_alertness, **of_failures}, has_rate=heart.has_rate)
        with self._gaps as gaps:
            records += gaps.tick(t)
        if t % 1 == 0:
            records += self._close_second(t, has_rate=heart.has_rate)
        return records

    def finish(self, t: float) -> list[Record]:
        """Gives what was held back, at the end of the recording."""
        records = self._hand_on_beats(finishing=True)
        breathing, manoeuvres = self._vital_signs.breathing, self._manoeuvres.part
        for end in (
            breathing.finish,
            manoeuvres.finish,
            lambda: self._gaps.part.flush(t),
            self._alarms.part.finish,
        ):
            with self._reporting:
                records += end()
        return records

    def _press(self, t: float, press: Press) -> list[Record]:
        records: list[Record] = []
        answer = None
        with self._modes as modes:
            modes.press(t)
        with self._alertness as alertness:
            answer = alertness.press(t, press)
        if answer and answer.cause is Cause.STILL_CONTROLS:
            with self._vehicle as vehicle:
                vehicle.stillness.answered(t, in_time=not answer.missed)
        with self._alarms as alarms:
            if answer:
                records += [
                    Event.of(t, "response", reaction_s=round(answer.reaction_s, 3)),
                    *alarms.answered(t),
                ]
            records += alarms.acknowledge(t, still_asking=self._alertness.part.asking.waiting)
        return records

    def _raise_alarms(self, t: float, findings: Findings, *, has_rate: bool) -> list[Record]:
        modes = self._modes.part
        if findings:
            with self._sieve as sieve:
                hidden, source = OFF_IN_MODE[modes.mode], self._vital_signs.heart.active
                if stopped_t := self._faults.stopped_t():
                    hidden |= sieve.explained(t, findings, stopped_t, source.channel if source else None)
                findings = sifted(findings, hidden, has_rate=has_rate)
        prompt = CHECK if self._alertness.part.asking.waiting else modes.prompt
        with self._alarms as alarms:
            return alarms.tick(t, findings, prompt, hands_off=modes.hands_off)
        return [last_resort(t, findings)]

    def _hand_on_beats(self, *, finishing: bool) -> list[Record]:
        records: list[Record] = []
        for settled in self._vital_signs.new_beats(finishing=finishing):
            self._heart.add_beat(settled)
            with self._sleep_signs:
                self._alertness.part.add_beat(settled)
            records.append(settled.beat)
        return records

    def _stand_in_for_beats(self, peak: PulsePeak) -> None:
        """With no heartbeats to time, the signs of sleep come from the intervals between pulses."""
        pulse = self._vital_signs.pulse
        if not (pulse and pulse.recent) or self._vital_signs.heart.rate_bpm:
            return
        if peak.clean and (last := pulse.recent[-1]).clean and peak.steepest_t > last.steepest_t:
            interval_ms = 1000 * (peak.steepest_t - last.steepest_t)
            self._alertness.part.evidence.features.add_pulse(peak.t, interval_ms)

    def _judge_faint(self, t: float) -> Findings:
        if self._faint_reads != (self._heart.ectopy.part, self._heart.variability.part):
            self._faint.restart()  # one of them has started afresh
        with self._faint as faint:
            if faint:
                return faint.tick(t)
        return {}

    def _judge_vehicle(self, t: float) -> Findings:
        self._vehicle_view = NO_VEHICLE
        with self._vehicle as vehicle:
            asking, wary = self._alertness.part.asking.waiting, self._alertness.part.fatigue.misses(t) > 0
            self._vehicle_view = vehicle.view(t, asking=asking, wary=wary)
            if self._start:  # a log of the bus may simply be shorter than the recording beside it
                return vehicle.findings(t)
        return {}

    def _heart_view(self, findings: Findings) -> HeartView:
        heart = self._vital_signs.heart
        has_rate = bool(heart.rate_bpm or self._vital_signs.fallback_rate_bpm())
        strap_silent = not has_rate and heart.strap_just_fell_silent and AlarmKind.LINK_LOST not in findings
        return HeartView(
            has_rate,
            beats_just_lost=strap_silent or self._heart.arrest_in_doubt,
            lethal=not LETHAL.isdisjoint(findings),
            is_worn=bool(self._roles.beats or self._roles.pulse),
        )

    def _judge_alertness(
        self, t: float, heart: HeartView, findings: Findings
    ) -> tuple[Findings, list[Event]]:
        vital_signs, alertness, modes, events = self._vital_signs, self._alertness.part, self._modes.part, []
        if t % 1 == 0:
            with self._sleep_signs:
                alertness.add_second(vital_signs.fallback_rate_bpm(), vital_signs.breathing.rate)
                irregular = AlarmKind.IRREGULAR in findings or self._alarms.part.is_on(AlarmKind.IRREGULAR)
                events += alertness.weigh_signs(t, irregular, vital_signs.load.exerting)
        with self._alertness:
            found, checks = alertness.tick(
                t, Situation(modes.mode, modes.pause_ran_out, heart, self._vehicle_view)
            )
            return found, events + checks
        return {}, events

    def _close_second(self, t: float, *, has_rate: bool) -> list[Record]:
        alertness, vitals, hrv = self._alertness.part, None, []
        with self._reporting:
            vitals = vitals_at(t, self._vital_signs, alertness, has_rate=has_rate, is_worn=bool(self._start))
        vitals = vitals or Vitals(t)
        with self._heart.variability as variability:
            hrv = variability.tick(t, self._vital_signs.breathing.turns)
        records: list[Record] = [vitals, *hrv]
        if self._roles.acceleration:
            with self._manoeuvres as manoeuvres:
                adequacy = hrv[0].load_adequacy if hrv else None
                records += manoeuvres.add_second(
                    vitals, adequacy, self._alarms.part.is_on(AlarmKind.FAINT_RISK)
                )
        if self._start and self._start.knob:
            with self._reporting:
                self._duty = duty_at(t, alertness, self._modes.part, self._vehicle_view)
                records.append(self._duty)
        return records

    def _new_faint_watch(self) -> FaintWatch | None:
        if self._settings.profile != "pilot":
            return None
        self._faint_reads = (self._heart.ectopy.part, self._heart.variability.part)
        is_light = any(channel.kind is not Kind.PPG for channel in self._roles.pulse)
        return FaintWatch(self._vital_signs, *self._faint_reads, is_light=is_light)

    def _new_modes(self) -> Modes:
        start = self._start
        return Modes(self._settings, start.t, has_knob=start.knob) if start else Modes(self._settings)

    def _new_alertness(self) -> Alertness:
        """A new `Alertness`, which goes on with the shift if one has begun."""
        alertness = Alertness(self._settings)
        if self._start:
            shift = dict(self._duty.shift) if self._duty else self._start.shift
            alertness.start(replace(self._start, t=self._duty.t if self._duty else 0, shift=shift))
        if self._asked:
            after_t = self._duty.t if self._duty else 0
            alertness.asking.replay(
                Asked(0, {t: why for t, why in self._asked.causes.items() if t > after_t})
            )
        return alertness


def _whole(t: float, kind: str, control: Control) -> Event:
    """A control as an event, with all that a replay needs to feed it in again."""
    return Event.of(t, kind, **{name: value for name, value in asdict(control).items() if name != "t"})
