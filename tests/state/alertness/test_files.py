"""With no knob, sleep is only suspected."""

import numpy as np
import pytest

from edge import Intervals, Vitals
from edge.sim.scenarios import dozing
from tests.support import RR, alarms, analyse, intervals, light, only, vigil
from tests.wearing import AWAKE, events


@pytest.mark.parametrize("bpm", [48, 72, 102])
def test_anyone_at_their_own_usual_rate_is_awake(bpm):
    records = analyse(intervals(1800, heart_rate_bpm=((0, bpm),), **AWAKE))
    assert {row.state for row in only(Vitals, records)[120:]} == {"awake"}
    assert not alarms(records)


def test_a_paced_heart_is_not_asleep():
    assert not alarms(analyse(Intervals(RR, 1800, np.arange(1.0, 1800), np.full(1799, 1000.0))))


@pytest.mark.parametrize("bpm", [50, 100])
def test_the_suspicion_ends_when_the_signs_do(bpm):
    records = analyse(intervals(2700, **dozing(1200, bpm, until_t=1800)))
    (alarm,) = alarms(records)
    assert (alarm.kind, "suspected" in alarm.reason) == ("sleep", True)
    assert 1200 < alarm.start_t < 1400 < 1800 < alarm.end_t < 1950
    assert not events(records, "check")
    rows = only(Vitals, records)
    assert rows[1100].drowsiness < 0.5 < rows[1500].drowsiness


def test_a_few_lost_seconds_do_not_make_one_suspicion_many():
    whole = intervals(1800, **dozing(1200))
    kept = whole.beat_t % 40 > 5
    assert len(alarms(analyse(Intervals(RR, 1800, whole.beat_t[kept], whole.rr_ms[kept])), "sleep")) == 1


def test_the_pulse_alone_shows_the_signs():
    (alarm,) = alarms(analyse(*light(900, rate_hz=50, **dozing(600))), "sleep")
    assert 600 < alarm.start_t < 850


def test_a_file_has_no_duty_time():
    assert not alarms(analyse(intervals(1000, **AWAKE), alertness__duty_hours=0.1))


def test_the_summary_and_the_report_call_it_suspected(tmp_path):
    np.savetxt(tmp_path / "rr.txt", intervals(1500, **dozing(1000)).rr_ms, "%.1f")
    summary = vigil("analyze", tmp_path / "rr.txt", "--db", tmp_path / "log.db").stdout
    vigil("report", tmp_path / "log.db", "-o", tmp_path / "log.html")
    assert summary.count("suspected sleep") == summary.count("sleep") == 2
    assert "1&nbsp;suspected sleep" in (tmp_path / "log.html").read_text()


def test_a_real_half_hour_at_a_steady_rate_is_not_sleep(recordings):
    assert "sleep" not in vigil("analyze", recordings / "beats/101.hea").stdout
