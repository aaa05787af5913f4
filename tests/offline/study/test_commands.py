"""What `vigil study` does with unusual and wrong input."""

import csv
import os
import pty
import shutil
import sys
from contextlib import closing

import numpy as np
import pytest

from edge import Pipeline, Press, Start
from edge.cli.study import collect
from edge.offline.study import collecting
from edge.state.alertness import shift
from edge.store.log import Log
from tests.shifts import Shift, spoil
from tests.support import FIXTURES, TOP, intervals, query, vigil


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def log(tmp_path):
    return Shift().write(tmp_path / "logs/000001-aaaa.db")


def one_line(*arguments):
    result = vigil(*arguments)
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    return result.stderr


def test_a_bad_source_stops_no_other_and_the_study_is_no_source(log, tmp_path):
    (tmp_path / "logs/junk.db").write_text("junk" * 99)
    for outcome in ("1 added.", "1 already there."):
        result = vigil("study", "collect", "absent", ".")
        assert (result.exit_code, result.stderr.count("\n")) == (1, 2) and result.stdout.startswith(outcome)
    assert "is a study" in one_line("study", "collect", "study.db", "--db", "other.db")


def test_a_log_and_a_study_are_never_taken_for_each_other(log, tmp_path):
    vigil("study", "collect", log)
    before = log.read_bytes(), (tmp_path / "study.db").read_bytes()
    for command in (["collect", log], ["table"], ["forget", "Anna"], ["label", "r", 1, "x"]):
        assert "not a Vigil study" in one_line("study", *command, "--db", log)
    assert "not a Vigil log" in one_line("analyze", log, "--db", "study.db")
    assert "would be overwritten" in one_line("study", "table", "-o", "study.db")
    assert "no such study" in one_line("study", "forget", "Anna", "--db", "typo.db")
    assert (log.read_bytes(), (tmp_path / "study.db").read_bytes()) == before


def test_a_full_disk_stops_at_once_and_keeps_the_earlier_copy(log, tmp_path, monkeypatch):
    vigil("study", "collect", Shift().write(tmp_path / "early.db", until_t=50))
    insert = collecting._insert
    monkeypatch.setattr(
        collecting, "_insert", lambda db, *r: db.execute("pragma max_page_count = 1") and insert(db, *r)
    )
    assert "study.db: database or disk is full" in one_line("study", "collect", log, FIXTURES / "log-v1.db")
    assert query("study.db", "select count(*) from vitals") == [(50,)]


def test_a_sound_copy_replaces_a_damaged_one_that_lost_its_first_events(log, tmp_path):
    shutil.copy(log, damaged := tmp_path / f"{log.name}.damaged1")
    vigil("study", "collect", spoil(damaged, "events"))
    assert vigil("study", "collect", log).stdout.startswith("1 replaced")
    assert query("study.db", "select checks from summary") == [(3,)]
    assert vigil("study", "collect", damaged).stdout.startswith("1 already there")


def test_a_log_that_cannot_say_whose_it_is_stays_out(log):
    assert "may have withdrawn" in vigil("study", "collect", spoil(log, "recordings")).stderr
    assert query("study.db", "select count(*) from vitals") == [(0,)]


def test_an_untrusted_date_is_nowhere_in_the_study(tmp_path):
    vigil("study", "collect", Shift(trusted=False).write(tmp_path / "a.db"))
    assert b"2026-03" not in (tmp_path / "study.db").read_bytes()
    assert "2026-" not in vigil("study", "table").stdout


def test_a_misspelt_withdrawal_is_pointed_out(log):
    vigil("study", "collect", log)
    assert "operators are Anna" in vigil("study", "forget", "anna").stderr


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_labels_come_back_from_a_spreadsheet_all_or_none(log, tmp_path, delimiter):
    def label(*rows):
        with (tmp_path / "edited.csv").open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, rows[0], delimiter=delimiter)
            writer.writeheader()
            writer.writerows(rows)
        return vigil("study", "label", "--from", "edited.csv").stderr, query(
            "study.db", "select label from marks"
        )

    vigil("study", "collect", log)
    vigil("study", "table", "--by", "mark", "-o", "marks.csv")
    first, second = csv.DictReader((tmp_path / "marks.csv").read_text().splitlines())
    assert label(first, second | {"label": "'-5 °C; snow"}) == ("", [("-5 °C; snow",)])
    for wrong, cause in (
        ({"mark": "7"}, "no mark 7"),
        ({"mark": ""}, "line 3"),
        ({"recording": "r0"}, "no recording"),
    ):
        said, labels = label(second | {"label": "other"}, second | {"label": "x"} | wrong)
        assert cause in said and labels == [("-5 °C; snow",)]


def test_the_work_for_a_log_does_not_grow_with_the_study(tmp_path, monkeypatch):
    """It counts the steps of SQLite's virtual machine, which do not depend on the computer."""
    steps, take = [], collecting._take

    def counted(db, stored):
        ticks = []
        db.conn.set_progress_handler(lambda: ticks.append(1), 100)
        outcome = take(db, stored)
        steps.append(len(ticks))
        return outcome

    monkeypatch.setattr(collecting, "_take", counted)
    for seed in range(20):
        Shift(seed, seconds=60).write(tmp_path / f"logs/{seed:06}-aaaa.db")
    vigil("study", "collect", "logs")
    assert len(steps) == 20 and steps[-1] < 1.1 * steps[1]


def test_a_terminal_gets_a_progress_bar(log, monkeypatch):
    monkeypatch.setattr("edge.cli.progress.DRAW_EVERY_S", 0)
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    with os.fdopen(terminal, "w") as stderr, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stderr)
        collect.main([str(log), str(FIXTURES / "log-v1.db")], standalone_mode=False)
        assert b"1 of 2 files" in os.read(screen, 9999)
    os.close(screen)


def test_the_manual_names_every_column_and_view(log):
    vigil("study", "collect", log)
    views = [name for (name,) in query("study.db", "select name from sqlite_schema where type = 'view'")]
    for name in (*vigil("study", "table").stdout.splitlines()[0].split(","), *views):
        assert f"`{name}`" in (TOP / "docs/study.md").read_text()


@pytest.mark.parametrize(("by", "rows"), [("recording", 1), ("window", 0), ("mark", 1)])
def test_a_recording_that_a_power_cut_ended_at_once_is_no_obstacle(tmp_path, by, rows):
    assert vigil("study", "collect", Shift().write(tmp_path / "a.db", until_t=-0.5)).exit_code == 0
    assert vigil("study", "table", "--by", by).stdout.count("\n") == 1 + rows
    assert vigil("report", "study.db").exit_code == 0


def test_a_siren_that_a_restart_carried_over_gives_no_timely_answer(tmp_path):
    heading, left = Shift().heading(), shift.Shift(asking=True, full_alarm=True)
    pipeline = Pipeline(heading.channels, heading.settings)
    signals = Start(0, knob=True, seed=1, shift=left.stored()), Press(3), intervals(10)
    with closing(Log(tmp_path / "a.db")) as log, log.transaction():
        log.write(log.add_recording(heading), [each for signal in signals for each in pipeline.feed(signal)])
    vigil("study", "collect", "a.db")
    (row,) = csv.DictReader(vigil("study", "table").stdout.splitlines())
    assert (row["checks"], row["checks_missed"], row["reaction_slowest_s"]) == ("1", "1", "")


def test_nobody_drove_in_an_analysed_file(tmp_path):
    np.savetxt("rr.txt", intervals(40).rr_ms, "%.1f")
    vigil("analyze", "rr.txt", "--db", "rr.db")
    vigil("study", "collect", "rr.db")
    (row,) = csv.DictReader(vigil("study", "table").stdout.splitlines())
    assert (row["driven_s"], float(row["heart_rate"])) == ("", pytest.approx(72, abs=2))
