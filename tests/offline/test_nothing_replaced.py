"""Export and report lose no file that was there."""

import os
import shutil
from pathlib import Path

import edfio
import numpy as np
import pyarrow.dataset
import pytest
import wfdb

from tests.support import ecg_block, intervals, query, vigil

FORMS = ["bdf", "wfdb", "csv", "parquet"]


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """a/cab.db holds an ECG, and b/cab.db intervals."""
    made, logs = tmp_path_factory.mktemp("made"), tmp_path_factory.mktemp("logs")
    np.savetxt(made / "a.csv", ecg_block(12).samples, header="ecg", comments="")
    np.savetxt(made / "b.csv", intervals(40).rr_ms, "%.1f")
    for name, flags in (("a", ["--rate", 250]), ("b", [])):
        (logs / name).mkdir()
        assert vigil("analyze", made / f"{name}.csv", *flags, "--db", logs / name / "cab.db").exit_code == 0
    return logs


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def export(log, form, out):
    result = vigil("export", log, "--format", form, "--out", out)
    assert result.exit_code == 0
    return result.stderr


@pytest.mark.parametrize("form", FORMS)
def test_logs_of_one_name_each_get_their_own_files(logs, tmp_path, form):
    export(logs / "a", form, tmp_path / "alone")
    assert "so this one is cab_2\n" in export(logs, form, tmp_path / "both")
    alone, both = files(tmp_path / "alone"), files(tmp_path / "both")
    assert alone.items() < both.items()
    assert all("cab_2" in str(path) for path in both.keys() - alone.keys())


@pytest.mark.parametrize("form", FORMS)
def test_a_second_export_takes_the_path_and_keeps_the_first(logs, tmp_path, form):
    export(logs / "b", form, tmp_path / "fresh")
    export(logs / "a", form, out := tmp_path / "out")
    before = files(out)
    said = export(logs / "b", form, out)
    assert (said.count("\n"), ".until-" in said) == (1, True)
    after = files(out)
    assert set(before.values()) <= set(after.values())
    assert {path: data for path, data in after.items() if ".until-" not in path.name} == files(
        tmp_path / "fresh"
    )
    assert "same content" in export(logs / "b", form, out)
    assert files(out) == after
    if form == "parquet":
        count = pyarrow.dataset.dataset(out / "beats").count_rows()
        assert [(count,)] == query(logs / "b/cab.db", "select count(*) from beats")


def test_a_report_keeps_every_earlier_file(logs, tmp_path):
    for text in ("first", "second"):
        (out := tmp_path / "r.html").write_text(text)
        result = vigil("report", logs / "b", "-o", out)
        assert (result.exit_code, result.stderr.count("\n")) == (0, 1)
        assert Path(result.stderr.split()[-1]).read_text() == text
    assert (list(tmp_path.glob("*.html")), len(files(tmp_path))) == ([out], 3)
    assert "<section" in out.read_text()


@pytest.mark.parametrize(("form", "name"), [("edf", "cab.edf"), ("wfdb", "cab.hea")])
def test_the_recording_behind_a_log_is_left_alone(tmp_path, monkeypatch, form, name):
    monkeypatch.chdir(tmp_path)
    Path("mine").mkdir()
    ecg = ecg_block(12).samples
    edfio.Edf([edfio.EdfSignal(ecg, 250, label="ECG")]).write("mine/cab.edf")
    wfdb.wrsamp("cab", 250, ["mV"], ["ECG"], ecg[:, None], fmt=["16"], write_dir="mine")
    before = files(Path("mine"))
    assert vigil("analyze", f"mine/{name}", "--db", "cab.db").exit_code == 0
    for command in (("export", "--format", form, "-o", "mine"), ("report", "-o", f"mine/{name}")):
        result = vigil(*command, "cab.db")
        assert (result.exit_code, "give another --out" in result.stderr) == (1, True)
    assert files(Path("mine")) == before
    for _ in range(2):  # an export of the same name is no such recording
        export("cab.db", form, ".")


def test_a_log_is_left_alone_whatever_its_name(logs, tmp_path):
    log = shutil.copy(logs / "b/cab.db", tmp_path / "cab.bdf")
    before = files(tmp_path)
    for command in (("export", "-o", tmp_path), ("report", "-o", log), ("report", "-o", f"{log}-wal")):
        result = vigil(*command, log)
        assert (result.exit_code, "is a log" in result.stderr) == (1, True)
    assert files(tmp_path) == before


def test_a_pipe_or_device_is_left_alone(logs, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    result = vigil("report", logs / "b/cab.db", "-o", pipe)
    assert (result.exit_code, "no plain file" in result.stderr, pipe.is_fifo()) == (1, True, True)
