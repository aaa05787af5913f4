import json
from itertools import pairwise

import numpy as np
import pytest

from edge import Event, Gap, Intervals, Pipeline, Vitals, load_settings
from edge.records import Notices
from edge.signals import Press, Start
from edge.sim.scenarios import usual
from tests.support import RR, alarms, analyse, intervals, only
from tests.unit import Unit

DOZES = ((400, 72), (460, 60))


def events(records, kind):
    return [{"t": e.t, **json.loads(e.detail)} for e in only(Event, records) if e.kind == kind]


def attended(seconds, answer_s=0.6, baseline=None, hour=None, settings=None, **physiology):
    """The wearer presses so long after each prompt."""
    pipeline, whole = Pipeline([RR], load_settings(None, settings)), intervals(seconds, **physiology)
    records = pipeline.feed(Start(0, True, 7, baseline, hour))
    for end_t in np.arange(0.25, seconds, 0.5):
        new = (whole.beat_t >= end_t - 0.5) & (whole.beat_t < end_t)
        records += (step := pipeline.feed(Intervals(RR, end_t, whole.beat_t[new], whole.rr_ms[new])))
        for check in events(step, "check") if answer_s else ():
            records += pipeline.feed(Press(check["t"] + answer_s))
    return records


@pytest.mark.parametrize("bpm", [48, 72, 102])
def test_anyone_at_their_own_usual_rate_is_awake(bpm):
    records = analyse(intervals(900, heart_rate_bpm=((0, bpm),)))
    assert {row.state for row in only(Vitals, records)[60:]} == {"awake"}
    assert not alarms(records)


@pytest.mark.parametrize("bpm", [50, 100])
def test_on_a_file_sleep_lasts_as_long_as_the_suspicion_and_the_baseline_does_not_follow(bpm):
    records = analyse(
        intervals(4500, heart_rate_bpm=((400, bpm), (460, 0.84 * bpm), (4000, 0.84 * bpm), (4020, bpm)))
    )
    (alarm,) = alarms(records)
    assert (alarm.kind, alarm.start_t, alarm.end_t) == (
        "sleep",
        pytest.approx(500, abs=60),
        pytest.approx(4080, abs=60),
    )
    assert not events(records, "check")
    rows = only(Vitals, records)
    assert rows[350].drowsiness < 0.2 < 0.7 < rows[3900].drowsiness


def test_unanswered_suspicion_rises_to_the_full_alarm_and_stays():
    records = attended(
        900, None, heart_rate_bpm=(*DOZES, (600, 60), (610, 75)), settings={"alertness.checks": False}
    )
    sleep, full = alarms(records)
    assert (full.kind, full.start_t - sleep.start_t, full.end_t) == ("no_response", 9.5, None)
    assert [each.shown[0].tone for each in only(Notices, records)] == ["chirp", "medium", "high"]


def test_periodic_checks_are_irregular_events_and_no_alarms():
    records = attended(7200)
    gaps = np.diff([0, *(check["t"] for check in events(records, "check"))])
    assert 590 < gaps.min() < gaps.max() - 60 < 1140
    assert [response["reaction_s"] for response in events(records, "response")] == [0.6] * len(gaps)
    assert not alarms(records)


def test_slow_answers_and_a_lost_signal_bring_checks_sooner():
    quick, slow = (len(events(attended(3600, answer_s), "check")) for answer_s in (0.6, 4.5))
    assert slow > 1.4 * quick
    assert events(analyse(Start(0, True, 7), Gap(RR, 0, 600)), "check")[0]["t"] <= 300


def test_a_missed_check_is_an_alarm():
    assert [alarm.kind for alarm in alarms(attended(1250, None))] == ["sleep", "no_response"]


@pytest.mark.parametrize("settings", [{"alertness.checks": False}, {"profile": "pilot"}, {"profile": "rest"}])
def test_no_periodic_checks(settings):
    assert not events(attended(1300, settings=settings), "check")


@pytest.mark.parametrize("taps", [[Press(t) for t in np.arange(-5, 8.5, 0.7)], [Press(0.5, reaction_s=0.05)]])
def test_tapping_ahead_is_no_answer(taps):
    start, beats = Start(0, True, 7), intervals(1250)
    asked_t = events(analyse(start, beats), "check")[0]["t"]
    records = analyse(start, *(Press(asked_t + tap.t, tap.reaction_s) for tap in taps), beats)
    assert alarms(records, "no_response")[0].start_t == asked_t + 9.5


def test_repeated_suspicion_advises_a_break():
    records = attended(1300, 2.5, heart_rate_bpm=DOZES)
    asked = [alarm.start_t for alarm in alarms(records, "sleep")]
    assert min(later - earlier for earlier, later in pairwise(asked)) >= 180
    assert alarms(records, "fatigue")[0].start_t == pytest.approx(asked[2], abs=4)


def test_fatigue_from_a_raised_rate_and_from_long_duty():
    (raised,) = alarms(analyse(intervals(1500, heart_rate_bpm=((400, 70), (420, 100)))), "fatigue")
    assert 650 < raised.start_t < 1100
    records = analyse(intervals(1900), alertness__duty_hours=0.5)
    assert [(alarm.kind, alarm.start_t) for alarm in alarms(records)] == [("fatigue", 1800)]
    assert only(Vitals, records)[899].fatigue == pytest.approx(0.4)


def test_sustained_stress_is_a_quiet_advisory():
    records = analyse(intervals(900, heart_rate_bpm=((400, 70), (420, 92))))
    rows = only(Vitals, records)
    assert rows[390].stress < 0.2 < 0.85 < rows[700].stress
    assert [each.shown[0].tone for each in only(Notices, records)] == ["once"]


def test_the_hour_counts_only_when_it_is_known():
    night, noon, unknown = (
        only(Vitals, attended(60, None, usual(72), hour))[-1].drowsiness for hour in (4, 14, None)
    )
    assert night > noon == unknown


def test_each_operator_starts_from_their_own_baseline(tmp_path):
    with Unit(tmp_path, {"operator": "A"}, heart_rate_bpm=((0, 95),)) as unit:
        unit.appliance.command("new_baseline")
        unit.wait(320)
    for operator, suspected in (("A", True), ("B", False)):
        with Unit(tmp_path, {"operator": operator}) as unit:
            assert bool(alarms(unit.wait(30).records, "sleep")) is suspected
