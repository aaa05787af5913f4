"""The question about the time switched off must be reached, and its answer kept, whatever else happens."""

import json
from threading import Event
from types import SimpleNamespace

from edge.records import OffloadStage, OffloadStatus
from tests.support import eventually
from tests.unit import Unit

NO_CLOCK = {"trusted_time": lambda: None}
REST = {"value": "rest", "over": "driver"}
TOLD_TO_STOP = {"woken_ago_s": 60, "firm": True}


def after_a_shift(folder, **shift):
    entries = {"": {"duty_s": 7200, "day_s": 7200, **shift}}
    (folder / "shifts.json").write_text(json.dumps({"format": 1, "entries": entries}))
    return Unit(folder, parts=NO_CLOCK)


def test_last_night_s_advice_to_stop_gives_way_to_the_name_and_the_question(tmp_path):
    with after_a_shift(tmp_path, **TOLD_TO_STOP) as unit:
        assert unit.text == "STOP AND REST PRESS KNOB"
        unit.press().until("OTHER NAME", 1).until("DUTY 2h00", 6).pick("NEW SHIFT")
        assert unit.wait(2).text.startswith("TIMER ")


def test_it_gives_way_to_a_stick_too_and_then_comes_back(tmp_path):
    with after_a_shift(tmp_path, **TOLD_TO_STOP) as unit:
        unit.press().wait(30)
        answers, asking = [], OffloadStatus(OffloadStage.ASKING)
        unit.appliance.sticks = SimpleNamespace(status=asking, answer=answers.append, close=list)
        assert unit.wait().text == "COPY TO STICK? PRESS KNOB"
        unit.press().appliance.sticks.status = None
        assert (answers, unit.wait().text) == ([True], "STOP AND REST HOLD KNOB: BREAK")


def test_a_new_recording_does_not_drop_the_question(tmp_path):
    (tmp_path / "choices.json").write_text(json.dumps({"format": 1, "entries": {"profile": REST}}))
    with after_a_shift(tmp_path, on_break=True) as unit:
        unit.until("RESTING?").pick("NO").until("DUTY 2h00", 6)


def test_the_answer_outlives_a_power_cut_just_after_it(tmp_path):
    unit = after_a_shift(tmp_path).until("DUTY 2h00").pick("NEW SHIFT").wait(1.5)
    unit.cut_power()
    assert unit.t < 15 and unit.home.read("shifts")[""]["duty_s"] < 5


def test_a_check_is_stored_while_a_scan_hangs(tmp_path):
    with Unit(tmp_path, {"alertness.check_minutes": 1}, {"scan": (scanned := Event()).wait}) as unit:
        unit.menu("PAIR SENSOR").until("STILL AWAKE?", 70).wait(1)
        try:
            eventually(lambda: unit.home.read("shifts").get("", {}).get("asking"))
        finally:
            scanned.set()
