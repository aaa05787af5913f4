"""A recording that was continued in a new log, or analysed again, adds nothing to the study's totals."""

import csv
from contextlib import closing
from dataclasses import replace

import pytest

from edge import Alarm, Event
from edge.offline.study import collecting
from edge.store.log import Log
from tests.shifts import Shift
from tests.support import query, vigil

SUMS = ("duration_s", "driven_s", "usable_s", "checks", "checks_missed", "alarms", "ratings", "intervals")
SHORT = Shift(seconds=160)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(*flags):
    return list(csv.DictReader(vigil("study", "table", *flags).stdout.splitlines()))


def totals(*flags):
    rows = table(*flags)
    return {name: sum(float(row[name]) for row in rows) for name in SUMS}


def continued(path, shift, from_t):
    """The rest of the shift as the unit writes it: with the mode, and the alarm that was under way."""
    with closing(Log(path)) as log:
        with log.transaction():
            log.add_recording(shift.heading())
            alarms = [each for each in shift.records() if isinstance(each, Alarm)]
            log.write(
                1, [Event.of(0, "mode", mode="watching"), Event.of(from_t, "continued", previous="a.db")]
            )
            log.write(1, [each for each in alarms if each.start_t <= from_t < each.end_t])
        shift.add_to(log, from_t)
    return path


def test_the_two_parts_of_a_recording_add_up_to_the_whole(tmp_path):
    vigil("study", "collect", Shift().write(tmp_path / "whole.db"), "--db", "one.db")
    parts = Shift().write(tmp_path / "a.db", until_t=357), continued(tmp_path / "b.db", Shift(), 357)
    assert vigil("study", "collect", *parts).stdout.startswith("2 added")
    whole = totals("--db", "one.db")
    assert (whole["duration_s"], whole["driven_s"], whole["alarms"]) == (600, 480, 1)
    assert [totals("--by", by) for by in ("recording", "window", "mark")] == [whole] * 3


@pytest.mark.parametrize("is_continued", [False, True])
def test_the_unit_s_own_log_counts_whichever_comes_first(tmp_path, is_continued):
    own = continued(tmp_path / "own.db", SHORT, 60) if is_continued else SHORT.write(tmp_path / "own.db")
    vigil("analyze", own, "--db", "again.db")
    vigil("study", "collect", "again.db")
    assert vigil("study", "label", "again.db", 1, "motorway").exit_code == 0
    assert "own.db: kept in place of another analysis" in vigil("study", "collect", own).stderr
    late = vigil("study", "collect", "again.db", own)
    assert late.exit_code == 0 and "again.db: left out" in late.stderr
    assert [(row["log"], row["label"]) for row in table("--by", "mark")] == [
        ("own.db", ""),
        ("own.db", "motorway"),
    ]


def test_analyses_alone_count_once_each_and_a_snapshot_displaces_none(tmp_path):
    logs = [replace(SHORT, seed=seed).write(tmp_path / f"{seed}.db") for seed in (1, 2)]
    vigil("analyze", *logs, logs[0], "--db", "again.db", "--jobs", 1)
    vigil("study", "collect", "again.db", SHORT.write(tmp_path / "snapshot.db", until_t=50))
    assert query("study.db", "select name, duration_s from recordings order by 1") == [
        ("again.db #1", 160),
        ("again.db #2", 160),
    ]


def test_collecting_again_mends_a_study_that_holds_both(tmp_path, monkeypatch):
    vigil("analyze", own := SHORT.write(tmp_path / "own.db"), "--db", "again.db")
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(collecting, "analyses_of", lambda *_: [])
        assert vigil("study", "collect", own, "again.db").stdout.startswith("2 added")
    vigil("study", "collect", own)
    assert [row["log"] for row in table()] == ["own.db"]
