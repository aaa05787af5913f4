from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import VigilError
from edge.formats import open_recording
from edge.formats.channels import kind_named
from edge.signals import Block, Gap, Intervals, Kind

RR_MS = [1114, 980, 1066, 1119, 902, 1010]
ENDS_S = np.cumsum(RR_MS) / 1000


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "table.csv"

    def read(content, **flags):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        recording = open_recording(path, **flags)
        return recording, [signal for chunk in recording.chunks() for signal in chunk]

    return read


def joined(signals, kind, field):
    return np.concatenate([getattr(signal, field) for signal in signals if isinstance(signal, kind)])


def table(header, *columns, delimiter=","):
    return header + "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def clock(spelling):
    return [(datetime(2024, 3, 5, 23, 59, 57) + timedelta(seconds=t)).strftime(spelling) for t in ENDS_S]


@pytest.mark.parametrize(
    "content",
    [
        table("", RR_MS),
        table("", RR_MS).rstrip(),
        table("", RR_MS) + "10",
        table("", [f"{rr / 1000:.3f}".replace(".", ",") for rr in RR_MS]) + "1,0",
        table("RR (s)\n", [rr / 1000 for rr in RR_MS]),
        table("Morning reading\n\n", RR_MS),
        table("rr_ms\n", [f'"{rr:,}"' for rr in RR_MS]),
        ",".join(map(str, RR_MS)),
        " ".join(map(str, RR_MS)) + "\n",
        "RR;" + ";".join(str(rr / 1000).replace(".", ",") for rr in RR_MS) + "\n",
        table("", ENDS_S, RR_MS),
        table("Subject,12\nTime,RR\ns,ms\n", ENDS_S, RR_MS),
        table("time,rr\n", ENDS_S * 1000, RR_MS),
        table("timestamp,ibi\n", 1.7e12 + ENDS_S * 1000, RR_MS),
        table("time,rr\n", clock("%H:%M:%S.%f"), RR_MS),
        table("time,rr\n", clock("%d/%m/%Y %I:%M:%S.%f %p"), RR_MS),
        table("time,rr\n", clock("%d %b %Y %H:%M:%S.%f"), RR_MS),
        table("time,rr\n", [f"{t:.3f} s" for t in ENDS_S], [f"{rr} ms" for rr in RR_MS]),
        table("Phone timestamp;RR-interval [ms]\n", clock("%FT%T.%f"), RR_MS, delimiter=";") + "2024-03",
    ],
)
def test_spellings_of_the_same_intervals(read, content):
    _, signals = read(content)
    assert joined(signals, Intervals, "rr_ms").tolist() == RR_MS
    assert joined(signals, Intervals, "beat_t") == pytest.approx(ENDS_S, abs=1e-5)


def test_relative_beat_times_are_kept_and_only_absolute_ones_tell_the_start(read):
    recording, signals = read("time_s,rr_ms\n1.972,980\n2.5,\n2.96,988\n")
    assert joined(signals, Intervals, "beat_t").tolist() == [1.972, 2.96]
    assert recording.started_at is None
    assert read(table("time,rr\n", clock("%FT%T.%f"), RR_MS))[0].started_at is None
    zoned, _ = read(table("time,rr\n", clock("%FT%T.%f+01:00"), RR_MS))
    assert abs(zoned.started_at - datetime(2024, 3, 5, 22, 59, 57, tzinfo=UTC)).total_seconds() < 1e-3


@settings(max_examples=120)
@given(
    values=st.lists(st.integers(-99_999, 99_999).map(lambda n: n / 1000), min_size=70, max_size=90),
    rate_hz=st.sampled_from([100, 128, 250, 360, 1000]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Trial 3, café\n", "# by 2 people; seated\n\n"]),
    header=st.sampled_from(["time_s|ecg_mv\n", "TIME|ECG\ns|mV\n", '"Time (s)"|"Lead II"\n', "# t|MLII\n"]),
    tail=st.sampled_from(["", "0", "\n\n"]),
)
def test_dialects_give_the_same_samples(
    read, values, rate_hz, marks, encoding, line_end, title, header, tail
):
    delimiter, point = marks
    times = [f"{n / rate_hz:.4f}" for n in range(len(values))]
    body = table("", times, values, delimiter=delimiter).replace(".", point)
    text = title + header.replace("|", delimiter) + body + tail
    recording, signals = read(text.replace("\n", line_end).encode(encoding))
    assert [(channel.kind, channel.rate_hz) for channel in recording.channels] == [(Kind.ECG, rate_hz)]
    assert joined(signals, Block, "samples").tolist() == values


@settings(max_examples=300)
@given(
    st.sampled_from(["", "rr\n", "time,ecg\n", "t;resp;rr\n", "# fs=250\necg\n"]),
    st.lists(st.sampled_from([*'0159,;.\t -:"#e\0', "\n", "\n", "800", "nan", "inf", "1e308", "12:00:01"])),
)
def test_rubbish_is_read_or_refused_in_one_line(read, header, pieces):
    try:
        _, signals = read(header + "".join(pieces))
    except VigilError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert np.isfinite(signals[-1].end_t)


def test_cutting_a_file_short_changes_nothing_before(read):
    times = np.round(np.arange(6000) / 15.5, 3)
    whole, cut = (read(table("time_s,resp\n", times[:n], range(n))) for n in (6000, 2000))
    assert whole[0].channels == cut[0].channels
    assert cut[0].channels[0].rate_hz == 15.5
    assert joined(whole[1], Block, "samples").tolist() == list(range(6000))


@pytest.mark.parametrize("rate_hz", [24.9993, 25.0007])
def test_samples_stay_near_their_stamps_when_the_rate_is_slightly_off(read, rate_hz):
    times = np.round(np.arange(100_000) / rate_hz, 3)
    recording, signals = read(table("time_s,resp\n", times, times))
    samples = joined(signals, Block, "samples")
    assert recording.channels[0].rate_hz == 25
    assert not any(isinstance(signal, Gap) for signal in signals)
    assert np.abs(samples * 25 - np.arange(len(samples))).max() < 1


def test_stamps_shared_by_many_rows(read):
    recording, signals = read(table("time_s,ecg\n", (np.arange(9000) + 50) // 128, range(9000)))
    assert recording.channels[0].rate_hz == 128
    assert joined(signals, Block, "samples").tolist() == list(range(9000))


def test_a_jump_is_a_gap_and_all_channels_advance_together(read):
    times = np.r_[0:100, 2000:2500] / 10
    rr = ["" if n % 10 else 1000 for n in range(600)]
    spo2 = ["" if n % 10 else 97 for n in range(600)]
    resp = ["" if n == 5 else n for n in range(600)]
    recording, signals = read(table("time_s,resp,rr_ms,spo2\n", times, resp, rr, spo2))
    assert [channel.rate_hz for channel in recording.channels] == [10, 0, 1]
    gaps = [(s.start_t, s.end_t) for s in signals if isinstance(s, Gap) and s.channel.kind is Kind.RESP]
    assert gaps == [(10, 60), (60, 120), (120, 180), (180, 200)]
    assert np.flatnonzero(np.isnan(signals[0].samples)).tolist() == [5]
    ends = [list({s.channel: s.end_t for s in chunk}.values()) for chunk in recording.chunks()]
    assert ends == [[t] * 3 for t in (60, 120, 180, 240, 250)]


def test_flags_settle_what_a_file_does_not_say(read):
    counts = table("", np.round(500 + 200 * np.sin(np.arange(3000) / 50) ** 40))
    with pytest.raises(VigilError, match="--channel ecg=0 with --rate"):
        read(counts)
    assert read(counts, rate_hz=250)[0].channels[0].kind is Kind.ECG
    recording, signals = read("ecg,a,b\n1,2,3\n4,5,6\n", channels=[(Kind.RESP, "B")], rate_hz=10)
    assert [channel.name for channel in recording.channels] == ["b"]
    assert signals[0].samples.tolist() == [3, 6]


def test_a_spreadsheet_with_thousands_and_an_error_cell(read):
    _, signals = read('Sample Rate,512 hertz\n\nECG\n980\n"1,114"\n#DIV/0!\n"2,001"\n')
    assert signals[0].channel.rate_hz == 512
    np.testing.assert_array_equal(signals[0].samples, [980, 1114, np.nan, 2001])


LONG = table("time_s,ecg\n", np.arange(30_000) / 250, [1] * 30_000)
REFUSALS = {
    "is empty": "",
    "no rows of numbers": "time,ecg\n",
    "not text": bytes(range(256)),
    "longer than the limit": "1" * 1_100_000,
    "the limit is 1024": ("1," * 2000 + "1\n") * 3,
    "give --rate": "ecg\n1\n2\n",
    "give --channel": "time,abp\n0,1\n0.01,2\n",
    "ecg needs 100 to 4000 Hz": "time_s,ecg\n0,1\n0.02,2\n0.04,2\n",
    "negative RR": "rr\n800\n-800\n",
    "line 30002 goes backwards": LONG + "3,1\n",
    "line 30002 jumps ahead": LONG + "1e9,1\n",
    "line 30002: 'oops' is not a number": LONG + "120,oops\n",
    "line 30002 has 3 cells": LONG + "120,1,5\n",
    "not evenly spaced": LONG + table("", 120 + np.arange(9000) / 100, [1] * 9000),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_the_cause(read, message):
    with pytest.raises(VigilError, match=message):
        read(REFUSALS[message])


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (Kind.ECG, ["MLII", "II", "V5", "V", "aVR", "ECG1", "ecg_mv", "EKG lead I", "ECG [µV]"]),
        (Kind.PPG, ["PLETH", "ppg_green"]),
        (Kind.RESP, ["RESP", "Resp (chest)", "Airflow"]),
        (Kind.IR, ["ir", "PPG_IR"]),
        (Kind.RADAR_I, ["radar_i"]),
        (Kind.SPO2, ["SpO2 (%)", "SaO2"]),
        (None, ["ABP", "HR", "EMG", "resp_rate", "ecg_quality", "RR (1/min)", "i"]),
    ],
)
def test_usual_names(kind, names):
    assert [kind_named(name) for name in names] == [kind] * len(names)


@pytest.mark.parametrize(
    ("name", "rate_hz", "duration_s"),
    [
        ("exports/bitalino_ecg.txt", 1000, 22.35),
        ("exports/ecg_plain.csv", 360, 20),
        ("exports/opensignals_ecg.edf", 1000, 60),
        ("exports/opensignals_ecg.txt", 1000, 60),
        ("exports/rr_ms.txt", 0, 963.434),
        ("exports/rr_phone.txt", 0, 963.434),
        ("exports/rr_seconds_comma.txt", 0, 963.434),
        ("driving/drive05.csv", 15.5, 5055.935),
    ],
)
def test_real_files_need_no_flags(recordings, name, rate_hz, duration_s):
    recording = open_recording(recordings / name)
    assert recording.channels[0].rate_hz == rate_hz
    assert list(recording.chunks())[-1][0].end_t == pytest.approx(duration_s, abs=1e-3)
    assert recording.duration_s == pytest.approx(duration_s, rel=0.15)


def test_a_negative_sample_after_a_stamp_and_a_space_is_no_time_zone(read):
    stamps = [f"2024-03-05T10:00:00.{ms:03}" for ms in range(0, 400, 4)]
    values = [-10 - n % 9 for n in range(100)]
    _, signals = read(table("time ecg\n", stamps, values, delimiter=" "))
    assert joined(signals, Block, "samples").tolist() == values
