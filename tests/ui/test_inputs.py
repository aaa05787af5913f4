import pytest

from tests.support import alarms
from tests.unit import Unit

BUTTON = {"answer_button.enabled": True, "alertness.check_minutes": 1}


def tap(unit, pin=26):
    unit.face.pins.pin(pin).drive_low()
    unit.face.pins.pin(pin).drive_high()
    return unit.wait(0.2)


def test_the_button_answers_a_check():
    with Unit(settings=BUTTON) as unit:
        tap(unit.until("STILL AWAKE?").wait(0.8)).wait(10)
        assert unit.events("response")[0]["reaction_s"] == pytest.approx(0.85, abs=0.06)
        assert not alarms(unit.records)


def test_a_button_that_is_held_answers_nothing_and_opens_no_menu():
    with Unit(settings=BUTTON) as unit:
        unit.face.pins.pin(26).drive_low()
        assert "MENU" not in unit.wait(3).text
        assert "PRESS KNOB" in unit.until("WAKE UP NOW").text


def test_tapping_ahead_answers_nothing():
    with Unit(settings=BUTTON) as unit:
        while unit.t < 55:
            tap(unit).wait(0.8)
        assert alarms(unit.records, "sleep")


def test_each_edge_of_the_mark_input_is_logged_to_the_millisecond():
    with Unit(settings={"mark_input.enabled": True}) as unit:
        line = unit.face.pins.pin(13)
        unit.face.pins.ticks = lambda: line._last_change  # no real time passes before the callback
        for at, drive in ((6.0123, line.drive_low), (6.0456, line.drive_high)):
            unit.face.advance(at)
            drive()
        edges = [(edge["t"], edge["edge_t"], edge["high"]) for edge in unit.wait(2).events("mark_edge")]
    assert edges == [(6.0123, 6.0123, False), (6.0456, 6.0456, True)]
