"""The mode's state machine, on its own."""

import json

import numpy as np
import pytest

from edge import load_settings
from edge.records import Mode
from edge.signals import Command
from edge.state.mode import PAUSES, TRANSITIONS, Change, Modes
from edge.state.vehicle.watch import NO_VEHICLE, VehicleView

PARKED = VehicleView(standing=True, parked=True, has_moved=True)
ROLLING = VehicleView(moving=True, has_moved=True)
DRIVEN = ROLLING._replace(driven=True)
PILOT, REST = {"profile": "pilot"}, {"profile": "rest"}


class Run:
    def __init__(self, settings=None, start_t=100, knob=True):
        self.modes, self.t = Modes(load_settings(None, settings), start_t, has_knob=knob), start_t
        self.log, self.prompts, self.checks_t = [], {}, []

    def choose(self, name, value=""):
        self.modes.command(self.t, Command(self.t, name, value))
        return self

    def press(self):
        self.modes.press(self.t)
        return self

    def wait(self, seconds, vehicle=NO_VEHICLE, has_rate=True):
        """Times are logged from the start."""
        for t in (self.t + np.arange(1, seconds + 1)).tolist():
            events = self.modes.tick(t, vehicle, has_rate=has_rate)
            self.log += [(t - 100, json.loads(event.detail)["mode"]) for event in events]
            self.checks_t += [t - 100] * self.modes.pause_ran_out
            if self.modes.prompt:
                self.prompts.setdefault(self.modes.prompt.text, []).append(t - 100)
        self.t += seconds
        return self


def test_every_mode_without_checks_is_ended_by_time_or_by_the_road():
    assert set(TRANSITIONS) == set(Mode)
    for mode in (*PAUSES, Mode.RESTING):
        assert {Change.TIME_UP, Change.MOVE} <= set(TRANSITIONS[mode])


@pytest.mark.parametrize(
    ("settings", "knob", "mode"),
    [
        ({}, True, "watching"),
        (REST, True, "resting"),
        (PILOT, True, "hands_off"),
        (PILOT, False, "flying"),
        (PILOT | {"alertness.pilot_button": True}, True, "flying"),
    ],
)
def test_the_profile_gives_the_first_mode(settings, knob, mode):
    run = Run(settings, knob=knob).wait(600)
    assert (run.log, run.modes.hands_off, run.modes.left_s) == ([(1, mode)], mode == "hands_off", None)


def test_a_file_keeps_its_mode_and_logs_none():
    modes = Modes(load_settings(None, REST))
    assert not modes.tick(1e6, DRIVEN, has_rate=True) and modes.mode is Mode.RESTING


@pytest.mark.parametrize(("value", "minutes"), [("5", 5), ("", 45), ("x", 45), ("999", 120)])
def test_a_break_ends_with_a_soft_tune_and_a_check(value, minutes):
    run, end_t = Run().choose("break", value).wait(10), 60 * minutes
    assert run.modes.left_s == end_t - 10
    assert run.wait(end_t + 100).log == [(1, "break"), (end_t, "waking"), (end_t + 45, "watching")]
    assert (run.checks_t, run.prompts) == ([end_t + 45], {"BREAK IS OVER": list(range(end_t, end_t + 45))})


def test_a_press_ends_the_tune_and_no_more_presses_put_off_the_check():
    run = Run().choose("break", "1").wait(30).press().wait(35).press().wait(10).press().wait(100)
    assert (run.checks_t, run.prompts["BREAK IS OVER"][-1]) == ([85], 65)


@pytest.mark.parametrize("pause", ["break", "away"])
def test_a_pause_ends_at_once_on_movement_or_when_the_wearer_says(pause):
    for run in (
        Run().choose(pause).wait(9).wait(1, ROLLING),
        Run().choose(pause).wait(9).choose("resume").wait(1),
    ):
        assert (run.log, run.checks_t) == ([(1, pause), (10, "watching")], [])


def test_moving_off_during_the_soft_tune_brings_the_check_at_once():
    assert Run().choose("break", "1").wait(70).wait(1, ROLLING).checks_t == [71]


@pytest.mark.parametrize(("vehicle", "lasts_s"), [(PARKED, 7200), (PARKED._replace(has_moved=False), 900)])
def test_parking_runs_out_and_sooner_if_the_speed_has_never_moved(vehicle, lasts_s):
    run = Run().wait(lasts_s + 50, vehicle)
    assert run.log == [(1, "parked"), (lasts_s + 1, "waking"), (lasts_s + 46, "parked")]
    assert run.checks_t == [lasts_s + 46] and run.wait(1).log[-1][1] == "watching"


def test_someone_who_stays_in_range_is_asked_softly_after_a_minute_and_a_press_ends_it():
    run = Run().choose("away").wait(100)
    assert run.prompts == {"BACK IN THE CAB?": list(range(60, 101))}
    assert run.press().wait(1).log[-1] == (101, "watching") and run.modes.prompt is None
    assert Run().choose("away").wait(1000).log[1] == (900, "waking")


def test_walking_past_the_cab_ends_nothing():
    run = Run().choose("away").wait(10).wait(500, has_rate=False).wait(60).wait(3100, has_rate=False)
    assert run.prompts["BACK IN THE CAB?"] == list(range(511, 571))
    assert run.log[:2] == [(1, "away"), (3600, "waking")]


def test_with_no_sensor_to_go_by_the_soft_tune_asks_anyway():
    assert Run().choose("away").wait(61, has_rate=False).prompts == {"BACK IN THE CAB?": [60, 61]}


@pytest.mark.parametrize(("has_moved", "lasts_s"), [(True, 7200), (False, 3600)])
def test_away_from_a_vehicle_that_is_known_to_stand_is_silent(has_moved, lasts_s):
    run = Run().choose("away").wait(lasts_s, PARKED._replace(has_moved=has_moved))
    assert run.log == [(1, "away"), (lasts_s, "waking")] and list(run.prompts) == ["BREAK IS OVER"]


def test_rest_ends_after_its_hours_or_on_moving_and_does_not_return():
    run = Run(REST | {"alertness.rest_hours": 0.5}).wait(60).choose("break", "1").wait(2000)
    assert run.log[-3:] == [(165, "resting"), (1800, "waking"), (1845, "watching")]
    assert Run(REST).wait(1, ROLLING).choose("break").choose("resume").wait(1).log == [(1, "watching")]


@pytest.mark.parametrize("settings", [PILOT, PILOT | {"alertness.pilot_button": True}])
def test_a_road_vehicle_s_controls_overrule_a_pilot_and_speed_alone_does_not(settings):
    run = Run(settings).wait(100, PARKED).wait(100, ROLLING).wait(1, DRIVEN).wait(100)
    assert run.log[1:] == [(201, "watching")] and not run.modes.hands_off


def test_a_pilot_who_cannot_press_gets_no_tune_that_waits_for_a_press():
    run = Run(PILOT).choose("away").wait(1000)
    assert run.log[-1] == (945, "hands_off") and not run.prompts


@pytest.mark.parametrize("settings", [{}, PILOT, REST, PILOT | {"alertness.pilot_button": True}])
def test_no_vehicle_gives_the_same_modes_as_a_silent_one(settings):
    def day(vehicle):
        run, dice, seen = Run(settings), np.random.default_rng(1), []
        for choice in dice.choice(["break", "away", "resume", "press"], 60):
            run.press() if choice == "press" else run.choose(choice, "2")
            run.wait(dice.choice([1, 50, 300, 1000]), vehicle, has_rate=bool(dice.integers(2)))
            seen.append(run.modes.left_s)
        return run.log, run.prompts, run.checks_t, seen

    assert day(NO_VEHICLE) == day(VehicleView()) and day(NO_VEHICLE)[2]
