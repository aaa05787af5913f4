"""What each release stored opens whole. Each fixture was written by that release's own code."""

import csv
import json
import shutil
import tomllib

import pytest

from edge.config import Settings, changed, flatten, read_settings_file
from edge.config.layers import SettingsFlags, UnitSettings
from edge.store import retention
from edge.store.home import Home
from tests.support import FIXTURES, query, vigil
from tests.unit import Unit

SECOND_HOME = FIXTURES / "home-c41051a"
(SECOND_LOG,) = Home(SECOND_HOME).log_files()
THIRD = FIXTURES / "study-f47cbc7"
LOGS = pytest.mark.parametrize("log", [FIXTURES / "log-v1.db", SECOND_LOG], ids=["77a347a", "c41051a"])


@pytest.fixture
def home(tmp_path):
    return Home(shutil.copytree(SECOND_HOME, tmp_path / "home"))


@LOGS
def test_every_row_goes_into_a_study(log, tmp_path):
    assert vigil("study", "collect", log, "--db", study := tmp_path / "study.db").exit_code == 0
    for (table,) in query(log, "select name from sqlite_schema where type = 'table' and name != 'waveforms'"):
        names = [name for (name,) in query(log, f"select name from pragma_table_info('{table}')")]
        select = f"select {', '.join(n for n in names[1:] if n != 'started_at')} from {table} order by rowid"
        assert query(study, select) == query(log, select)


@LOGS
@pytest.mark.parametrize("command", [["analyze"], ["report"], ["export"], ["export", "--format", "parquet"]])
def test_each_command_reads_the_log(log, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = vigil(*command, log)
    assert (result.exit_code, result.stderr) == (0, "")


def test_a_log_with_no_modes_still_gives_the_time_driven(tmp_path):
    vigil("study", "collect", SECOND_LOG, "--db", tmp_path / "study.db")
    (row,) = csv.DictReader(vigil("study", "table", "--db", tmp_path / "study.db").stdout.splitlines())
    assert (row["operator"], row["start"]) == ("P01", "2026-06-01T10:00:00+02:00")
    assert float(row["duration_s"]) - float(row["driven_s"]) == pytest.approx(60, abs=2)  # its break
    asked = query(SECOND_LOG, "select count(*) from events where kind = 'check'")[0][0]
    assert (int(row["checks"]), row["checks_missed"], row["reaction_median_s"]) == (asked, "0", "1.5")


def test_its_settings_and_choices_keep_their_values(home):
    stored = home.read("last-good-settings")
    for settings in (changed(Settings(), stored), read_settings_file(home.folder / "vigil.toml", Settings())):
        assert stored.items() <= flatten(settings.model_dump(mode="json")).items()
    assert (
        UnitSettings(SettingsFlags(home.folder / "vigil.toml"), home).current.alertness.sensitivity == "high"
    )
    assert [(home.unit_name(),)] == query(SECOND_LOG, "select unit from recordings")


def test_its_baseline_and_shift_are_taken_up(home):
    baseline, shift = home.read("baselines")["P01"], home.read("shifts")["P01"]
    with Unit(home.folder, {"operator": "P01"}) as unit:
        (start,) = unit.events("start")
    assert baseline.items() <= start["baseline"].items()
    assert start["shift"]["duty_s"] == shift["duty_s"] > 300


def test_its_receipt_still_counts(home):
    (log,) = home.log_files()
    receipt = json.loads((path := log.with_name(f"{log.name}.offloaded")).read_text())
    path.write_text(json.dumps(receipt | {"file": retention.file_stamp(log)}))  # git keeps no time of change
    assert retention.offloaded_hash(log) == receipt["sha256"]
    assert retention.was_copied_as(log, receipt["sha256"], public_key="")


def test_the_first_study_gives_the_same_table_and_knows_its_log(tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(THIRD, tmp_path / "third"))
    assert vigil("study", "collect", ".").stdout.startswith("1 already there")
    (then,) = csv.DictReader((folder / "table.csv").read_text().splitlines())
    (now,) = csv.DictReader(vigil("study", "table").stdout.splitlines())
    assert then.items() <= now.items()


def test_the_third_release_s_settings_keep_their_values():
    stored = flatten(tomllib.loads((THIRD / "vigil.toml").read_text()))
    settings = read_settings_file(THIRD / "vigil.toml", Settings())
    assert stored.items() <= flatten(settings.model_dump(mode="json")).items()
