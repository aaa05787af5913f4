import numpy as np
import pytest

from edge import Block, Breath, Channel, Kind, Pause, Vitals
from edge.sim.person import Person, Physiology
from tests.support import alarms, analyse, ecg_block, only

STOPS = ((60, 1), (61, 0), (105, 0), (106, 1))


def sensor(name="belt", seconds=130, rate_hz=25, **physiology):
    person, t = Person(Physiology(**physiology)), np.arange(int(seconds * rate_hz)) / rate_hz
    return Block(Channel(Kind.RESP, name, rate_hz), 0, 3 + person.chest(t) + 0.01 * person.noise(t))


@pytest.mark.parametrize(("per_min", "rate_hz"), [(4, 25), (15, 4), (15, 500), (35, 10), (60, 25)])
def test_rates_from_4_to_60(per_min, rate_hz):
    records = analyse(sensor(rate_hz=rate_hz, breaths_per_min=((0, per_min),)))
    assert [row.resp_rate for row in only(Vitals, records)[70:]] == pytest.approx([per_min] * 60, rel=0.04)
    last = only(Breath, records)[-1]
    assert (last.t - last.start_t, last.depth) == pytest.approx((30 / per_min, 1), rel=0.25)
    assert not only(Pause, records) + alarms(records)


def test_in_rest_a_pause_is_logged_and_the_signal_rises_until_breathing_returns():
    records = analyse(sensor(breath_depth=STOPS), profile="rest")
    (pause,), (alarm,) = only(Pause, records), alarms(records)
    assert (pause.start_t, pause.end_t) == pytest.approx((60.5, 105.5), abs=2)
    assert (alarm.kind, alarm.priority.name) == ("apnoea", "URGENT")
    assert (alarm.start_t, alarm.end_t) == pytest.approx((81.5, 107), abs=2)


def test_on_duty_a_held_breath_is_a_pause_and_no_alarm():
    records = analyse(sensor(breath_depth=((60, 1), (61, 0), (85, 0), (86, 1))))
    assert (len(only(Pause, records)), alarms(records)) == (1, [])


def test_apnoea_does_not_end_by_itself():
    (alarm,) = alarms(analyse(sensor(seconds=900, breath_depth=STOPS[:2]), profile="rest"))
    assert (alarm.kind, alarm.end_t) == ("apnoea", None)


def test_a_belt_that_is_still_while_another_sensor_breathes_has_come_off():
    records = analyse(sensor(breath_depth=STOPS[:2]), sensor("impedance"), profile="rest")
    assert [alarm.kind for alarm in alarms(records)] == ["breath_off"]
    assert not only(Pause, records)
    assert only(Vitals, records)[-1].resp_source == "impedance"


@pytest.mark.parametrize("settling_s", [0.1, 1])
def test_a_lone_belt_that_goes_slack_has_come_off(settling_s):
    belt = sensor(breath_depth=STOPS[:2])
    belt.samples[60 * 25 :] -= 3 * (1 - np.exp(-np.arange(70 * 25) / 25 / settling_s))
    records = analyse(belt, profile="rest")
    assert [alarm.kind for alarm in alarms(records)] == ["breath_off"]
    assert not only(Pause, records)
    assert only(Vitals, records)[-1].resp_rate is None


@pytest.mark.parametrize(("shift", "ripple"), [(-1.5, 0), (1.5, 0), (-3, 0.1)])
def test_a_chest_at_rest_or_slumped_with_a_heartbeat_s_ripple_is_apnoea(shift, ripple):
    belt = sensor(breath_depth=STOPS[:2])
    belt.samples[60 * 25 :] += shift + ripple * np.sin(2 * np.pi * np.arange(70 * 25) / 25)
    assert [alarm.kind for alarm in alarms(analyse(belt, profile="rest"))] == ["apnoea"]


def test_pauses_with_a_ripple_are_still_found_when_they_fill_the_night():
    cycle = ((0, 1), (5, 1), (6, 0.2), (59, 0.2))
    depths = tuple((start + t, depth) for start in range(60, 600, 60) for t, depth in cycle)
    records = analyse(sensor("nasal", seconds=600, breath_depth=depths), profile="rest")
    assert sum(pause.end_t - pause.start_t for pause in only(Pause, records) if pause.start_t > 300) > 200


def test_no_airflow_is_apnoea_though_the_chest_moves():
    records = analyse(sensor(), sensor("nasal", breath_depth=STOPS), profile="rest")
    assert [alarm.kind for alarm in alarms(records)] == ["apnoea"]


@pytest.mark.parametrize("value", [np.nan, 40.0])
def test_a_missing_or_railed_signal_is_technical(value):
    belt = sensor()
    belt.samples[60 * 25 :] = value
    records = analyse(belt, profile="rest")
    assert [alarm.kind for alarm in alarms(records)] == ["breath_off"]
    assert only(Vitals, records)[-1].resp_rate is None


def test_with_no_breathing_sensor_the_rate_comes_from_the_ecg_and_says_so():
    last = only(Vitals, analyse(ecg_block(70, breaths_per_min=((0, 13),))))[-1]
    assert (last.resp_rate, last.resp_source) == (pytest.approx(13, abs=1), "derived from beats")
