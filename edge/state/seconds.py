"""The two records that close each second: the vital signs for the log, and the shift for the front panel."""

from edge.records import Duty, Mode, Vitals
from edge.state.alertness.fixed_rule import Z_CODES
from edge.state.alertness.watch import Alertness
from edge.state.mode import Modes
from edge.state.vehicle.watch import VehicleView
from edge.state.vital_signs import VitalSigns

NEW_SHIFT_S = 300  # of duty, in which a shift counts as just begun


def vitals_at(
    t: float, vital_signs: VitalSigns, alertness: Alertness, *, has_rate: bool, is_worn: bool
) -> Vitals:
    rule, answers = alertness.fixed_rule, alertness.fatigue.answers
    heart, pulse, oxygen, load = vital_signs.heart, vital_signs.pulse, vital_signs.oxygen, vital_signs.load
    resp_rate, resp_source = vital_signs.breathing_rate()
    return Vitals(
        t,
        heart_rate=heart.rate_bpm,
        pulse_rate=pulse.rate_bpm if pulse else None,
        spo2=oxygen.spo2 if oxygen else None,
        perfusion=pulse.perfusion if pulse else None,
        resp_rate=resp_rate,
        radar_heart_rate=vital_signs.radar.heart_bpm,
        radar_resp_rate=vital_signs.radar.breaths_per_min,
        ecg_quality=heart.active.quality if heart.active else None,
        drowsiness=alertness.drowsiness if has_rate else None,
        fatigue=alertness.fatigue.level if has_rate else None,
        stress=alertness.stress.level if has_rate else None,
        state=alertness.state,
        z=Z_CODES.get(rule.state) if has_rate else None,
        regularity_ms=rule.regularity_ms if has_rate else None,
        spo2_calibrated=oxygen.calibrated if oxygen else None,
        spo2_ratio=oxygen.ratio if oxygen else None,
        resp_source=resp_source,
        spo2_quality=oxygen.quality if oxygen else None,
        load_g=load.load_g,
        motion_g=load.motion_g,
        fatigue_evidence=answers.evidence(t) if is_worn and answers.knows_the_usual else None,
        predicted_kss=alertness.fatigue.sleepiness.kss(t),
    )


def duty_at(t: float, alertness: Alertness, modes: Modes, vehicle: VehicleView) -> Duty:
    duty, sleepiness = alertness.fatigue.duty, alertness.fatigue.sleepiness
    return Duty(
        t,
        duty_s=duty.duty_s,
        day_s=duty.day_s,
        missed=alertness.fatigue.shift_misses,
        break_needed_s=duty.break_needed_s,
        last_sleep=(sleepiness.slept_h, sleepiness.woke_hour) if sleepiness.has_clock else None,
        asks_about_sleep=sleepiness.woke_t is None and 0 < duty.day_s < NEW_SHIFT_S,
        mode=modes.mode,
        break_left_s=modes.left_s,
        learned=alertness.baseline.progress,
        asks=not modes.hands_off and modes.mode is not Mode.RESTING,
        on_timer=alertness.asking.schedule.on_timer,
        standing=vehicle.standing,
        moving=vehicle.moving,
        shift=alertness.shift(t).stored(),
    )
