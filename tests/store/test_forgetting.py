"""A unit forgets an operator who has withdrawn, and nobody else."""

import pytest

from edge.store import retention
from edge.store.home import Home
from tests.shifts import Shift, spoil
from tests.support import eventually, query, vigil
from tests.unit import Unit


@pytest.fixture
def home(tmp_path):
    home = Home(tmp_path)
    for seed, operator in enumerate(("Anna", "Bo", "Anna")):
        log = Shift(seed, operator, seconds=5).write(home.new_log())
        retention.mark_offloaded(log, "0", retention.file_stamp(log))
    retention.set_log_aside(spoil(log, "beats"))
    for name in ("baselines", "shifts"):
        home.update(name, {"Anna": {}, "Bo": {}})
    home.update("choices", {"operator": {"value": "Anna", "over": ""}})
    (tmp_path / "shifts.json.damaged1").write_text('{"entries": {"Anna": {')
    (tmp_path / "baselines.json.412.new").write_text('{"entries": {"Anna": {}}}')
    return home


def naming_anna(home):
    return [path.name for path in home.folder.rglob("*") if path.is_file() and b"Anna" in path.read_bytes()]


def test_the_command_removes_their_logs_baseline_and_shift(home):
    assert vigil("study", "forget", "Anna", "--data", home.folder).exit_code == 0
    assert naming_anna(home) == []
    assert [query(log, "select operator from recordings") for log in home.log_files()] == [[("Bo",)]]
    assert home.read("baselines") == home.read("shifts") == {"Bo": {}}


def test_a_log_that_cannot_be_deleted_or_told_is_named(home):
    (home.logs / "000009-aaaa.db").write_text("torn" * 99)
    with retention.claimed(home.log_files()[0]):
        result = vigil("study", "forget", "Anna", "--data", home.folder)
    assert (result.exit_code, result.stderr.count("is kept"), len(home.log_files())) == (1, 2, 3)


def test_the_setting_does_the_same_as_the_unit_starts(home):
    with Unit(home.folder, {"log.forget": ["Anna"]}) as unit:
        assert unit.appliance.settings.operator != "Anna"
        eventually(lambda: not home.damaged_files())
    assert naming_anna(home) == [] and "Bo" in home.read("baselines")
