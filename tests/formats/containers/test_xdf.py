"""XDF files, written here to the format's specification."""

import json
import struct

import numpy as np
import pytest

from edge.errors import VigilError
from edge.formats.steps import in_steps
from edge.signals import Gap, Kind, Note
from tests.formats.reading import Read
from tests.support import ecg_block, query, vigil

ECG = ecg_block(20, 130).samples
T = 5000 + np.arange(len(ECG)) / 130.3  # the strap says 130 Hz


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(name, kind, rate_hz, stamps, values, channels=(("", ""),)):
    """Gives the stream's chunks once it has its number."""
    is_text = isinstance(values[0], str)
    described = "".join(f"<channel><label>{a}</label><unit>{b}</unit></channel>" for a, b in channels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(channels)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><desc><channels>{described}</channels></desc>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format></info>"
    )
    samples = [
        struct.pack("<Bd", 8, t)
        + (bytes([1, len(value)]) + value.encode() if is_text else np.asarray(value, "<f8").tobytes())
        for t, value in zip(stamps, values, strict=True)
    ]
    packets = [samples[n : n + 100] for n in range(0, len(samples), 100)]
    return lambda number: b"".join(
        [chunk(2, struct.pack("<I", number) + header.encode())]
        + [chunk(3, struct.pack("<IBI", number, 4, len(each)) + b"".join(each)) for each in packets]
    )


def xdf(*streams):
    chunks = (each(number) for number, each in enumerate(streams, 1))
    return b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(chunks)


@pytest.fixture
def read(tmp_path):
    return lambda *streams, **flags: Read(tmp_path / "run.xdf", xdf(*streams), flags)


STRAP = stream("Strap", "ECG", 130, T, ECG)
MARKERS = stream("Task", "Markers", 0, [4990, 5007.5, 5100], ["before", "lane change", "after"])


def test_the_measured_rate_is_used(read):
    got = read(stream("Strap", "ECG", 130, T + np.random.default_rng(1).uniform(0, 0.02, len(T)), ECG))
    assert got.channels == [(Kind.ECG, pytest.approx(130.3, abs=0.02))]
    assert got.samples().tolist() == ECG.tolist()


def test_a_rate_just_under_the_lowest_is_read(read):
    assert read(stream("A", "ECG", 100, np.arange(len(ECG)) / 99.9, ECG)).channels == [(Kind.ECG, 100)]


def test_a_dropout_is_a_gap(read):
    kept = np.r_[:1000, 1390 : len(T)]
    got = read(stream("Strap", "ECG", 130, T[kept], ECG[kept]))
    (gap,) = [signal for signal in got.signals if isinstance(signal, Gap)]
    assert (gap.start_t, gap.end_t) == pytest.approx((1000 / 130.3, 1390 / 130.3), abs=0.01)


def test_markers_become_marks_in_the_log(tmp_path):
    (tmp_path / "run.xdf").write_bytes(xdf(MARKERS, STRAP))
    assert vigil("analyze", tmp_path / "run.xdf", "--db", tmp_path / "log.db").exit_code == 0
    marks = query(tmp_path / "log.db", "select t, detail from events where kind = 'mark'")
    assert [t for t, _ in marks] == pytest.approx([0, 7.5, 19.95], abs=0.01)
    assert json.loads(marks[1][1]) == {"number": 2, "text": "lane change"}
    assert vigil("report", tmp_path / "log.db", "-o", tmp_path / "report.html").exit_code == 0


def test_a_replay_gives_each_mark_once(read):
    triggers = stream("Box", "Trigger", 130, T, np.where((T > 5003) & (T < 5004), 7, 0))
    steps = in_steps(read(STRAP, MARKERS, triggers).recording.chunks())
    texts = [signal.detail["text"] for step in steps for signal in step if isinstance(signal, Note)]
    assert texts == ["before", "7.0", "lane change", "after"]


def test_one_of_several_ecgs_is_read_and_another_can_be_chosen(read):
    other = stream("Amp", "EEG", 130, T, np.c_[ECG * 0, -ECG], [("Cz", "uV"), ("ECG", "uV")])
    got = read(STRAP, other)
    assert (got.names, "--channel ecg=2" in got.warnings) == (["Strap"], True)
    for wanted in ("2", "Amp", "Amp/ECG", "ECG"):
        assert read(STRAP, other, channels=[(Kind.ECG, wanted)]).samples().tolist() == (-ECG).tolist()


def test_a_simulator_s_uneven_stream_keeps_its_time_and_unit(read):
    stamps = 5002 + np.cumsum(np.random.default_rng(2).uniform(0.012, 0.022, 900))
    got = read(STRAP, stream("Sim", "Car", 0, stamps, [[10, 3]] * 900, [("Speed", "m/s"), ("Gear", "")]))
    assert (got.names, got.recording.passed_over) == (["Strap", "Sim/Speed"], ("Sim/Gear",))
    assert set(got.samples(1)) == {36}
    assert next(s for s in got.signals if s.channel.kind is Kind.SPEED).end_t == pytest.approx(2, abs=0.05)


def test_a_stream_of_intervals(read):
    rr_s = np.random.default_rng(3).uniform(0.7, 1, 100)
    got = read(stream("RRinterval", "", 0, np.ceil(np.cumsum(rr_s)), rr_s))
    assert np.diff(got.beats("beat_t")) == pytest.approx(rr_s[1:], abs=1e-6)


def test_an_unusable_stream_does_not_stop_the_rest(read):
    got = read(STRAP, stream("RR", "RR", 130, T, np.full(len(T), 800)))
    assert (got.names, "left out" in got.warnings) == (["Strap"], True)


def test_a_file_cut_anywhere_is_read_or_refused_in_a_line(tmp_path, capfd):
    whole, warned = xdf(MARKERS, STRAP), 0
    for length in np.random.default_rng(4).integers(5, len(whole), 20).tolist() + list(range(5, 700, 45)):
        try:
            got = Read(tmp_path / "run.xdf", whole[:length], {})
        except VigilError:
            assert length < 3000
            continue
        assert got.samples().tolist() == ECG[: len(got.samples())].tolist()
        warned += "cut short" in got.warnings
    assert (warned > 15, capfd.readouterr().err) == (True, "")


def test_a_stream_s_stated_unit_is_believed(read):
    counts = np.arange(200, 208)
    got = read(stream("Strap", "", 0, np.cumsum(counts) / 256, counts, [("RR", "1/256 s")]))
    assert got.beats("rr_ms") == pytest.approx(counts / 0.256)
