import sqlite3
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edge import Beat, Vitals, load_settings
from edge.records import Label
from edge.store import clock, recorder, retention
from edge.store.home import Home
from edge.store.log import Heading
from edge.store.offload.copying import offload
from edge.store.packing import pack, unpack
from edge.store.recorder import Recorder
from tests.support import alarms, ecg_block, eventually, query
from tests.unit import Unit

ECG = ecg_block(2)
HEADING = Heading("unit", load_settings(), channels=(ECG.channel,))


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(recorder, "COMMIT_EVERY_S", 0.01)
    monkeypatch.setattr(recorder, "COMMITS_PER_SPACE_CHECK", 1)


def record(home, path=None):
    writer = Recorder(HEADING, home, path)
    writer.write([Vitals(1)], [ECG])
    writer.close()
    return writer.path


@given(
    arrays(float, st.integers(1, 50), elements=st.floats(allow_infinity=False))
    | arrays(np.int32, st.integers(1, 50)).map(
        lambda counts: np.where(counts % 7, counts // 4 * 0.003, np.nan)
    )
)
def test_packing_loses_nothing(samples):
    np.testing.assert_array_equal(unpack(*pack(samples, 0.003), 0.003), samples)


@given(arrays(int, st.integers(1, 200), elements=st.integers(-20, 20)), st.sampled_from([200, 201, 900]))
def test_packing_loses_nothing_of_counts_that_were_divided_by_a_gain(counts, gain):
    np.testing.assert_array_equal(unpack(*pack(counts / gain, 0.005), 0.005), counts / gain)


def test_converter_counts_pack_small():
    samples = np.rint(ecg_block(1, 2000).samples / 0.005) * 0.005
    assert len(pack(samples, 0.005)[1]) < len(samples)


def test_what_could_not_be_written_is_kept_until_it_can(tmp_path):
    path = tmp_path / "later" / "log.db"
    writer = Recorder(HEADING, None, path)
    writer.write([Beat(1, 1.2, None, Label.NORMAL)])
    eventually(lambda: writer.problem)
    path.parent.mkdir()
    writer.close()
    assert (writer.problem, query(path, "select t, label from beats")) == (None, [(1, "N")])
    assert [each.name for each in path.parent.iterdir()] == ["log.db"]


def test_a_damaged_file_is_set_aside_and_recording_goes_on(tmp_path):
    for number in (1, 2):
        (tmp_path / "log.db").write_bytes(content := b"torn %d" % number * 999)
        assert query(record(None, tmp_path / "log.db"), "select kind from events") == [("damaged_log",)]
        assert (tmp_path / f"log.db.damaged{number}").read_bytes() == content


def test_the_log_after_a_damaged_one_does_not_replace_its_copy_on_the_stick(tmp_path):
    home, writer = Home(tmp_path), Recorder(HEADING, Home(tmp_path))
    writer.write([Vitals(1)])
    eventually(lambda: writer._latest_t and not writer._unsaved_records)
    copy = offload(home, "unit", tmp_path).folder / writer.path.name
    damage = sqlite3.DatabaseError("database disk image is malformed")
    damage.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
    writer._log.write = Mock(side_effect=damage)
    writer.write([Vitals(2)])
    writer.close()
    offload(home, "unit", tmp_path)
    assert [query(log, "select t from vitals") for log in sorted(copy.parent.glob("*.db"))] == [
        [(1,)],
        [(2,)],
    ]


def test_a_filling_disk_costs_offloaded_logs_first_then_waveforms_and_never_other_logs(tmp_path, monkeypatch):
    home, spare = Home(tmp_path), SimpleNamespace(mb=1000)
    oldest, older = record(home), record(home)
    offload(home, "unit", tmp_path)
    precious = record(home)
    monkeypatch.setattr(retention, "free_mb", lambda _: spare.mb - 100 * len(home.log_files()))
    writer = Recorder(HEADING, home)
    eventually(lambda: len(home.log_files()) == 4)
    spare.mb = 690
    eventually(lambda: not oldest.exists())
    assert (older.exists(), writer.problem) == (True, None)
    spare.mb = 250
    eventually(lambda: writer.problem)
    writer.write([Vitals(1)], [ECG])
    writer.close()
    assert home.log_files() == [precious, writer.path]
    assert query(writer.path, "select (select count(*) from vitals), count(*) from waveforms") == [(1, 0)]


def test_alarms_go_on_when_the_disk_is_full(tmp_path, monkeypatch):
    opened = Recorder._open_file
    monkeypatch.setattr(
        Recorder, "_open_file", lambda *a: (log := opened(*a)).db.execute("pragma max_page_count = 1") and log
    )
    with Unit(tmp_path, heart_rate_bpm=((200, 72), (201, 170))) as unit:
        unit.wait(190)
        eventually(lambda: unit.appliance.log_failure)
        assert "STORAGE PROBLEM" in unit.wait(2).text
        unit.until("HEART TOO FAST")
    assert "full" in alarms(unit.records, "storage")[0].reason
    assert query(unit.home.log_files()[0], "pragma integrity_check") == [("ok",)]


def test_a_folder_that_cannot_be_written_stops_no_alarm(tmp_path):
    (tmp_path / "home").write_text("a file in the folder's place")
    with Unit(tmp_path / "home", heart_rate_bpm=((0, 170),)) as unit:
        eventually(lambda: unit.appliance.log_failure)
        assert {alarm.kind for alarm in alarms(unit.wait(15).records)} == {"storage", "tachycardia"}


def test_a_long_recording_goes_on_in_a_new_file(tmp_path, monkeypatch):
    home = Home(tmp_path)
    monkeypatch.setattr(recorder, "LARGEST_FILE_BYTES", 1)
    writer = Recorder(HEADING, home)
    eventually(lambda: len(home.log_files()) > 1)
    writer.close()
    first, second, *_ = home.log_files()
    assert query(second, "select detail ->> 'previous' from events") == [(first.name,)]


@pytest.mark.parametrize("failed_commits", [0, 1])
def test_a_clock_that_is_set_later_corrects_the_start_and_moves_no_row(tmp_path, monkeypatch, failed_commits):
    wall, failures = SimpleNamespace(s=0.0), [sqlite3.OperationalError("disk I/O error")] * failed_commits

    def write_waveforms(log, *_):
        if failures and log.db.table("events").count:
            raise failures.pop()

    monkeypatch.setattr(recorder.Log, "write_waveforms", write_waveforms)
    monkeypatch.setattr(clock, "time", SimpleNamespace(time=lambda: wall.s, monotonic=lambda: 0.0))
    monkeypatch.setattr(clock, "clock_is_trusted", lambda: wall.s > 0)
    start = datetime(1970, 1, 1, tzinfo=UTC)
    writer = Recorder(Heading("unit", load_settings(), start), None, tmp_path / "log.db")
    writer.write([Vitals(1)])
    eventually(lambda: writer._recording_id)
    wall.s = 1.8e9
    writer.write([Vitals(2)])
    eventually(lambda: not failures)
    writer.close()
    ((started_at, trusted),) = query(writer.path, "select started_at, clock_trusted from recordings")
    assert (datetime.fromisoformat(started_at), trusted) == (start + timedelta(seconds=1.8e9), 1)
    assert query(writer.path, "select t from vitals") == [(1,), (2,)]


def test_a_log_that_a_power_cut_damaged_is_set_aside_at_the_next_start(tmp_path):
    home = Home(tmp_path)
    log = record(home)
    sqlite3.connect(log).execute("pragma journal_mode = wal").connection.close()
    log.write_bytes(log.read_bytes()[:9000] + b"\xff" * 50_000)
    log.with_name(f"{log.name}-wal").touch()
    with Unit(tmp_path):
        eventually(home.damaged_files)
    assert [path.name[:6] for path in home.log_files()] == ["000002"]
