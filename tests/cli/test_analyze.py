import json
import sqlite3
import subprocess
import sys

import pytest

from tests.support import ecg_block, vigil


@pytest.fixture
def good(tmp_path):
    rows = (f"{n / 250:.3f},{value:.3f}\n" for n, value in enumerate(ecg_block(130).samples))
    (tmp_path / "good.csv").write_text("time_s,ecg_mv\n" + "".join(rows))
    return tmp_path / "good.csv"


def test_the_summary_tells_a_person_what_happened(good):
    result = vigil("analyze", good)
    assert result.exit_code == 0
    for words in ("good.csv", "2 min 10 s", "% usable", "heart rate  72.", "awake 1 min", "alarms      none"):
        assert words in result.stdout


def test_a_file_that_goes_bad_is_named_leaves_nothing_and_stops_no_other(good, tmp_path):
    bad = tmp_path / "bad.csv"
    bad.write_text(good.read_text() + "".join(f"{n / 250:.3f},0.1\n" for n in range(2000)))
    result = vigil("analyze", bad, tmp_path / "absent.edf", good, "--db", tmp_path / "log.db", "--json")
    assert result.exit_code == 1
    first, second = result.stderr.splitlines()
    assert "bad.csv" in first
    assert "absent.edf" in second
    (summary,) = json.loads(result.stdout)
    db = sqlite3.connect(tmp_path / "log.db")
    assert db.execute("select source from recordings").fetchall() == [("good.csv",)]
    assert db.execute("select count(*) from beats").fetchone() == (summary["beats"],)


def test_a_db_that_is_some_other_file_is_left_alone(good):
    before = good.read_bytes()
    result = vigil("analyze", good, "--db", good)
    assert (result.exit_code, result.stderr) == (1, f"vigil: {good}: file is not a database\n")
    assert good.read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "status"),
    [(["--channel", "ekg=0"], 2), (["--set", "x"], 2), (["--rate", "0"], 2), (["--set", "x=1"], 1)],
)
def test_wrong_usage_and_wrong_settings_have_their_statuses(good, flags, status):
    assert vigil("analyze", good, *flags).exit_code == status


def test_help_loads_no_heavy_library():
    code = "import sys, edge.cli; print({'numpy', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
