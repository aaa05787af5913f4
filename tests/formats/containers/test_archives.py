"""gzip, zip, workbooks and BIDS."""

import gzip
import io
import json
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from edge.errors import VigilError
from edge.signals import Kind
from tests.formats.reading import Read, rows
from tests.support import ecg_block

RR_MS = np.random.default_rng(1).integers(700, 1100, 150)
BEATS_S = np.cumsum(RR_MS) / 1000
INTERVALS = "rr\n" + rows(RR_MS)
WAVE = np.round(np.sin(np.arange(2000) / 30), 3)
PULSE = "1709632800.0\n64.0\n" + rows(WAVE)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    return folder


@pytest.fixture
def read(tmp_path, scratch):
    return lambda content, name="packed", **flags: Read(tmp_path / name, content, flags)


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()  # its own first sheet stays empty
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(INTERVALS.encode()),
        zipped({"a/rr.txt": INTERVALS, "__MACOSX/a/._rr.txt": "\0\5", "README": "12 people"}),
        zipped({"../../rr.txt.gz": gzip.compress(INTERVALS.encode())}),
        zipped({"rr.xlsx": workbook(A=[[rr] for rr in RR_MS.tolist()])}),
    ],
    ids=["gzip", "zip", "gzip in a zip, with a path that leads out", "workbook in a zip"],
)
def test_a_packed_file_is_read_and_leaves_nothing_behind(read, scratch, content):
    got = read(content)
    assert got.beats("rr_ms").tolist() == RR_MS.tolist()
    del got
    assert list(scratch.iterdir()) == []


def test_a_session_gives_its_best_signal_and_names_the_rest(read):
    session = zipped({"IBI.csv": INTERVALS, "BVP.csv": PULSE, "tags.csv": ""})
    got = read(session)
    assert (got.channels, got.recording.passed_over) == ([(Kind.PPG, 64)], ("IBI.csv", "tags.csv"))
    assert "'IBI.csv'" in got.warnings
    assert read(session, channels=[(Kind.RR, "rr")]).beats("rr_ms").tolist() == RR_MS.tolist()


def test_a_gzip_file_cut_short_is_read_as_far_as_it_goes(read):
    got = read(gzip.compress(PULSE.encode(), 0)[:6000])
    assert (got.samples().tolist(), "cut short" in got.warnings) == (
        WAVE[: len(got.samples())].tolist(),
        True,
    )


ZEROS = b"0\n" * 500_000
REFUSALS = {
    "limit of 1 MB": gzip.compress(ZEROS * 2),
    "more than the limit": zipped({"a.csv": ZEROS, "b.csv": ZEROS}),
    "several recordings": zipped({"a.csv": INTERVALS, "b.csv": INTERVALS}),
    "inside an archive": zipped({"a.zip": zipped({"a.csv": INTERVALS})}),
    "an archive inside": gzip.compress(gzip.compress(INTERVALS.encode())),
    "damaged zip": zipped({"a.csv": INTERVALS})[:-30],
    "damaged gzip": gzip.compress(INTERVALS.encode())[:-8] + bytes(8),
    "a.csv: has no rows of numbers": zipped({"a.csv": "words"}),
    "holds no recording": zipped({}),
    "damaged workbook": zipped({"xl/workbook.xml": "<"}),
}


@pytest.mark.parametrize("problem", REFUSALS)
def test_a_refusal_names_its_cause_and_leaves_nothing_behind(read, scratch, monkeypatch, problem):
    monkeypatch.setattr("edge.formats.containers.scratch.ALWAYS_ALLOWED_BYTES", 1_000_000)
    with pytest.raises(VigilError, match=problem):
        read(REFUSALS[problem])
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize(
    "stamp",
    [float, lambda t: timedelta(seconds=t), lambda t: datetime(2024, 3, 5, 23, 59) + timedelta(seconds=t)],
    ids=["seconds", "duration", "date"],
)
def test_a_workbook_s_table_is_found_behind_notes_and_a_title(read, stamp):
    table = [[stamp(t), rr] for t, rr in zip(BEATS_S.tolist(), RR_MS.tolist(), strict=True)]
    table[3].append("a remark")
    got = read(
        workbook(Notes=[["Driver", "A"]], Drive=[["A drive"], [], ["time", "RR\n[ms]", "note"], *table])
    )
    assert got.beats("beat_t") == pytest.approx(BEATS_S, abs=0.002)
    assert got.recording.passed_over == ("note", "sheet Notes")


@pytest.mark.parametrize("sidecar", ["sub-01/sub-01_task-a_physio.json", "task-a_physio.json"])
@pytest.mark.parametrize(("cardiac", "kind"), [(WAVE, Kind.PPG), (ecg_block(8).samples, Kind.ECG)])
def test_bids_names_its_columns_in_another_file(read, tmp_path, sidecar, cardiac, kind):
    (tmp_path / "sub-01").mkdir()
    (tmp_path / "dataset_description.json").write_text("{}")
    table = gzip.compress(rows(WAVE, cardiac, delimiter="\t").encode())
    with pytest.raises(VigilError, match=r"needs sub-01_task-a_physio\.json"):
        read(table, "sub-01/sub-01_task-a_physio.tsv.gz")
    described = {"SamplingFrequency": 250, "StartTime": -2, "Columns": ["respiratory", "cardiac"]}
    (tmp_path / sidecar).write_text(json.dumps(described))
    got = read(table, "sub-01/sub-01_task-a_physio.tsv.gz")
    assert (got.channels, got.samples(1).tolist()) == ([(Kind.RESP, 250), (kind, 250)], cardiac.tolist())


@pytest.mark.parametrize("row", [0, 30, -1])
def test_a_remark_beside_a_sheet_s_table_is_passed_over(read, row):
    table = [[rr] for rr in RR_MS.tolist()]
    table[row] += [None, "mean", 900]
    assert read(workbook(A=[["RR"], *table])).beats("rr_ms").tolist() == RR_MS.tolist()
