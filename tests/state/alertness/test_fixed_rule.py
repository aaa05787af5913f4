import numpy as np
import pytest

from edge import Intervals, Vitals
from tests.support import RR, alarms, analyse, intervals, only
from tests.wearing import worn


@pytest.mark.parametrize(
    ("bpm", "state", "z", "raised"),
    [(55, "sleep", 3, ["sleep"]), (75, "awake", 4, []), (110, "fatigue", 5, ["fatigue"])],
)
def test_the_rate_over_30_s_gives_the_state(bpm, state, z, raised):
    records = analyse(intervals(65, heart_rate_bpm=((0, bpm),)), alertness__method="fixed")
    rows = only(Vitals, records)
    assert {(row.state, row.z) for row in rows if row.t < 30} == {("unknown", None)}
    assert {(row.state, row.z) for row in rows if row.t >= 30} == {(state, z)}
    assert [(alarm.kind, alarm.start_t) for alarm in alarms(records)] == [(kind, 30) for kind in raised]


def test_regularity_is_the_longest_less_the_shortest_interval():
    rr_ms = np.tile([800.0, 850, 920], 15)
    assert only(Vitals, analyse(Intervals(RR, 39, rr_ms.cumsum() / 1000, rr_ms)))[-1].regularity_ms == 120


def test_sleep_raises_no_alarm_at_rest():
    records = analyse(intervals(65, heart_rate_bpm=((0, 50),)), profile="rest", alertness__method="fixed")
    assert only(Vitals, records)[-1].state == "sleep"
    assert not alarms(records)


def test_with_a_knob_a_low_rate_sounds_the_alarm_at_once_as_published():
    records = worn(300, settings={"alertness.method": "fixed"}, heart_rate_bpm=((0, 50),))
    assert [(alarm.kind, alarm.start_t) for alarm in alarms(records)] == [("sleep", 30), ("sleep", 212)]
