import os
import pty
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

from tests.support import ecg_block, intervals, query, vigil


def test_the_demo_driver_is_awake_then_warned_then_woken(tmp_path):
    result = vigil("demo", "--speed", 0, "--db", tmp_path / "log.db")
    assert result.exit_code == 0
    text = result.stdout
    story = ("|TIMER", "STILL AWAKE?", "TAKE A BREAK", "WAKE UP ", "WAKE UP NOW", "STOP AND REST")
    assert sorted(story, key=text.index) == list(story)
    assert text.index("|AWAKE") < text.index("answers have slowed") < text.index("a check was missed")
    assert "BEEP" in next(line for line in text.splitlines() if "WAKE UP" in line)
    rows = sqlite3.connect(tmp_path / "log.db").execute("select kind, acknowledged_t > start_t from alarms")
    assert ("sleep", 1) in rows.fetchall()


@pytest.mark.parametrize("kind", ["ecg", "rr_ms"])
def test_a_replay_logs_what_analyze_logs(tmp_path, kind):
    values = ecg_block(70).samples if kind == "ecg" else intervals(70).rr_ms
    np.savetxt(tmp_path / "in.csv", values, "%.3f", header=kind, comments="")
    reading = [tmp_path / "in.csv", *(["--rate", 250] if kind == "ecg" else [])]
    assert vigil("run", "--replay", *reading, "--speed", 0, "--db", tmp_path / "a.db").exit_code == 0
    assert vigil("analyze", *reading, "--db", tmp_path / "b.db").exit_code == 0
    query = "select round(t, 5) from beats union all select round(heart_rate, 3) from vitals"
    live, offline = (sqlite3.connect(tmp_path / name).execute(query).fetchall() for name in ("a.db", "b.db"))
    assert len(live) > 140
    assert live == offline


def test_in_a_terminal_the_panel_is_drawn_and_keys_work_it():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "edge", "demo", "--speed", "4"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, env=environment) as demo:
        os.close(theirs)
        for expected, key in ((b"TIMER", b"\x1b[C"), (b"DROWSY", b"q")):
            seen = b""
            while expected not in seen:
                seen += os.read(ours, 4096)
            os.write(ours, key)
        with pytest.raises(OSError):  # the terminal closes when the demo ends
            while True:
                os.read(ours, 4096)
    assert demo.returncode == 0


def test_an_unknown_scenario_lists_the_known_ones():
    result = vigil("demo", "nap")
    assert result.exit_code == 2
    assert "drowsy" in result.stderr


@pytest.mark.parametrize(
    ("scenario", "raised"),
    [
        ("fatigue", {"fatigue"}),
        ("cab", {"sleep", "no_response", "fatigue"}),
        ("athlete", set()),
        ("hypoxia", {"hypoxia"}),
        ("apnoea", {"apnoea"}),
        ("radar", set()),
        ("g-load", {"faint_risk"}),
        ("fibrillation", {"ectopy", "vt", "vf"}),
        ("stress", {"stress"}),
    ],
)
def test_each_scenario_raises_what_its_story_says(tmp_path, scenario, raised):
    result = vigil(
        "demo", scenario, "--speed", 0, "--set", "ads1294r.rate_hz=500", "--db", tmp_path / "log.db"
    )
    assert any(f"|{state}" in result.stdout for state in ("AWAKE", "TIMER", "PILOT", "REST"))
    assert {
        kind
        for (kind,) in query(tmp_path / "log.db", "select kind from alarms where priority != 'technical'")
    } == raised


def test_an_offset_that_is_no_number_is_refused():
    assert "give a number of seconds" in vigil("calibrate", "probe.csv", "--offset", "nan").stderr
