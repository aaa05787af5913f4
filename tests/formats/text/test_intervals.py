"""The unit of RR intervals, and lists that hold beats' times instead."""

import re

import numpy as np
import pytest

from edge.errors import VigilError
from edge.signals import Kind
from tests.formats.reading import Read, rows

RR_MS = np.random.default_rng(1).integers(700, 1100, 150)
BEATS_S = np.cumsum(RR_MS) / 1000
AS_RR = {"channels": [(Kind.RR, "0")]}


@pytest.fixture
def read(tmp_path):
    return lambda content, **flags: Read(tmp_path / "recording.txt", content, flags)


def ticks(in_a_second):
    return np.round(RR_MS * in_a_second / 1000).astype(int)


@pytest.mark.parametrize(
    ("heading", "in_a_second"),
    [("RR [s/256]", 256), ("RR (1/1024 s)", 1024), ("ibi_1/128s", 128), ("rr_us", 1e6), ("RR\ns/256", 256)],
)
def test_a_stated_unit_is_believed(read, heading, in_a_second):
    got = read(f"{heading}\n" + rows(ticks(in_a_second)))
    assert got.beats("rr_ms") == pytest.approx(RR_MS, abs=500 / in_a_second)


@pytest.mark.parametrize("heading", ["time,rr", "time [s],rr [ms]"])
@pytest.mark.parametrize("in_a_second", [128, 256, 1024])
@pytest.mark.parametrize("stamps", [BEATS_S, np.floor(BEATS_S) + 1.7e9], ids=["exact", "whole seconds"])
def test_stamps_show_a_unit_that_is_unstated_or_wrong(read, heading, in_a_second, stamps):
    got = read(f"{heading}\n" + rows(stamps, ticks(in_a_second)))
    assert got.beats("rr_ms") == pytest.approx(RR_MS, abs=500 / in_a_second)
    assert f"read in s/{in_a_second}" in got.warnings


def test_holes_are_not_taken_for_a_unit(read):
    every_fourth = np.cumsum(RR_MS * 1000 / 256) / 1000 + np.resize([0, 0.3, -0.2], 150)
    assert read("time,rr\n" + rows(every_fourth, RR_MS)).beats("rr_ms").tolist() == RR_MS.tolist()


def test_stamps_at_odds_with_the_intervals_are_refused(read):
    with pytest.raises(VigilError, match="move 2 times as far"):
        read("time,rr\n" + rows(BEATS_S * 2, RR_MS))


@pytest.mark.parametrize("slowing", [0.6, 1, 1.6], ids=["refused", "warned of", "a slow heart"])
@pytest.mark.parametrize("stamped", [False, True])
def test_the_advice_on_an_unlikely_heart_rate_gives_the_right_one(read, slowing, stamped):
    counts = ticks(256 * slowing)
    before, body = ("time,", rows(np.cumsum(counts), counts)) if stamped else ("", rows(counts))
    try:
        said = read(f"{before}rr\n{body}").warnings
    except VigilError as error:
        said = str(error)
    heading = re.search("head the column '(.*)'", said)[1]
    got = read(f"{before}{heading}\n{body}")
    assert got.beats("rr_ms") == pytest.approx(RR_MS * slowing, abs=2)
    assert np.diff(got.beats("beat_t")) == pytest.approx(RR_MS[1:] * slowing / 1000, abs=0.002)


@pytest.mark.parametrize("flags", [{}, AS_RR])
@pytest.mark.parametrize(
    "content",
    [
        rows(BEATS_S),
        rows(BEATS_S + 600),
        "RR\n" + rows(BEATS_S).replace(".", ","),
        rows(BEATS_S).replace(".", ","),
        "R peaks\n" + rows(np.cumsum(RR_MS)),
        rows(np.cumsum(RR_MS) + 1_700_000_000_000),
        rows([f"10:{int(t // 60):02}:{t % 60:06.3f}" for t in BEATS_S]),
        rows([f"2024-03-05 10:{int(t // 60):02}:{t % 60:06.3f}" for t in BEATS_S]),
    ],
    ids=["seconds", "as large as intervals", "called RR", "decimal commas", "ms", "Unix", "clock", "dates"],
)
def test_values_that_only_rise_are_times(read, content, flags):
    got = read(content, **flags)
    assert got.beats("rr_ms") == pytest.approx(RR_MS[1:], abs=0.01)
    assert np.diff(got.beats("beat_t")) == pytest.approx(RR_MS[2:] / 1000, abs=1e-5)


def test_sample_numbers_need_their_rate(read):
    numbers = rows(np.round(BEATS_S * 360).astype(int))
    with pytest.raises(VigilError, match="give --rate"):
        read(numbers)
    assert read(numbers, rate_hz=360).beats("rr_ms") == pytest.approx(RR_MS[1:], abs=3)


def test_a_clock_is_no_list_of_beats(read):
    with pytest.raises(VigilError, match="no heartbeats"):
        read("time,hr\n" + rows(np.arange(150), 60_000 // RR_MS), **AS_RR)


def test_times_beside_intervals_are_passed_over(read):
    got = read("n,RR,IBI\n" + rows(np.arange(150), BEATS_S, RR_MS))
    assert (got.names, got.beats("rr_ms").tolist()) == (["IBI"], RR_MS.tolist())


def test_no_interval_spans_a_beat_whose_time_is_missing(read):
    got = read("time\n" + rows(np.where(np.arange(150) == 70, np.nan, BEATS_S)))
    assert got.beats("rr_ms") == pytest.approx(np.delete(RR_MS, [0, 70, 71]))
    assert "read as the times of heartbeats" in got.warnings


def test_marks_that_are_minutes_apart_are_no_beats(read):
    with pytest.raises(VigilError, match="no heart's"):
        read(rows(1_700_000_000.25 + np.cumsum(RR_MS[:12])))


def test_beats_with_their_letters(read):
    content = rows(BEATS_S, "NNV" * 50, delimiter=" ")
    with pytest.raises(VigilError, match="give --channel"):
        read(content)
    assert read(content, **AS_RR).beats("rr_ms") == pytest.approx(RR_MS[1:])


@pytest.mark.parametrize(
    ("line", "is_told"),
    [("about 812", True), ("# run 2", False), ("ms", False), ("Sample rate: 130 Hz", False)],
)
def test_a_spoilt_first_row_is_not_dropped_in_silence(read, line, is_told):
    got = read(f"RR\n{line}\n" + rows(RR_MS))
    assert (got.beats("rr_ms").tolist(), repr(line) in got.warnings) == (RR_MS.tolist(), is_told)
