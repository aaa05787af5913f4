"""Exports of devices and apps, each made here from a modelled signal."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from edge.errors import VigilError
from edge.formats.channels import assign_kinds
from edge.formats.text.devices import DEVICES
from edge.signals import Gap, Kind
from tests.formats.reading import Read, rows
from tests.support import TOP

RATE_HZ = 250
T = np.arange(2500) / RATE_HZ
ECG = np.round(900 * np.exp(-(((T % 0.9 - 0.4) / 0.015) ** 2)) + 40 * np.sin(T * 2), 3)
WAVE = np.round(50 * np.sin(T * 7), 3)
RR_MS = np.random.default_rng(1).integers(700, 1100, 150)
BEATS_S = np.cumsum(RR_MS) / 1000
START = datetime(2024, 3, 5, 10, tzinfo=UTC)


@pytest.fixture
def read(tmp_path):
    return lambda content, **flags: Read(tmp_path / "recording.txt", content, flags)


def iso(times_s):
    return [(START + timedelta(seconds=float(t))).isoformat() for t in times_s]


def test_the_manual_lists_every_device():
    manual = (TOP / "docs" / "files.md").read_text()
    assert [name for name in DEVICES if f"| {name} |" not in manual] == []


@pytest.mark.parametrize(
    ("rate_row", "unit_row", "point", "rate_hz"),
    [
        ("Sample Rate,512 hertz", "Unit,µV", ".", 512),
        ("Sample Rate,511,562 hertz", "Unit,µV", ",", 511.562),
        ('Fréquence d\u2019échantillonnage,"512,4\xa0hertz"', "Unité,µV", ",", 512.4),
        ("Frecuencia de muestreo;513 hercios", "Unidad;µV", ",", 513),
        ("サンプルレート,512.25ヘルツ", "単位,μV", ".", 512.25),
        ("Частота,512 герц", "Единица,мкВ", ",", 512),
    ],
)
def test_apple_watch_in_any_language(read, rate_row, unit_row, point, rate_hz):
    header = f'a,Test\nb,"1990 m. sausio 1 d."\nc,1.90\nd,"Watch6,7"\n{rate_row}\n\n\ne,f I\n{unit_row}\n\n'
    got = read(header + rows(ECG).replace(".", point))
    assert got.channels == [(Kind.ECG, rate_hz)]
    assert got.samples().tolist() == ECG.tolist()


@pytest.mark.parametrize("delimiter", ["\t", ","])
@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("min|CH1|CH9|\n|2500|2500|\n", (np.round(T / 60, 4), WAVE, ECG)),
        ("milliSec|CH1|CH9\n", (T * 1000, WAVE, ECG)),
        ("CH1|CH9|\n2500|2500|\n", (WAVE, ECG)),
        ("", (T, WAVE, ECG)),
        ("", (WAVE, ECG)),
    ],
)
def test_biopac(read, headings, columns, delimiter):
    header = "a.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG, X, RSPEC-R\nmV\n"
    content = header + headings.replace("|", delimiter) + rows(*columns, delimiter=delimiter)
    got = read(content)
    assert got.channels == [(Kind.RESP, RATE_HZ), (Kind.ECG, RATE_HZ)]
    assert got.samples(1).tolist() == ECG.tolist()
    if headings:
        assert read(content, channels=[(Kind.ECG, "CH9")], rate_hz=500).samples().tolist() == ECG.tolist()


def test_a_row_of_counts_is_no_sample(read):
    assert read("sec,ecg\n,2500\n" + rows(T, ECG), rate_hz=RATE_HZ).samples().tolist() == ECG.tolist()


LABCHART = (
    "Interval=\t4 ms\nTimeFormat=\tStartOfBlock\nChannelTitle=\tForce\tECG\nRange=\t10.000 V\t2.000 mV\n"
)


@pytest.mark.parametrize("point", ".,")
@pytest.mark.parametrize("before", [(), (T,), (T, ["5/3/2024"] * len(T))])
def test_labchart(read, before, point):
    body = rows(*before, WAVE, ECG, delimiter="\t").replace("\n", "\t#* eyes shut\n", 1)
    got = read((LABCHART + body).replace(".", point))
    assert got.channels == [(Kind.ECG, RATE_HZ)]
    assert got.samples().tolist() == ECG.tolist()
    assert got.recording.passed_over == ("Force",)


def test_labchart_blocks_are_joined_only_if_their_settings_agree(read):
    block = LABCHART + rows(T, WAVE, ECG, delimiter="\t")
    samples = read(block * 2).samples()
    assert np.isnan(samples[len(T)])
    assert samples[np.isfinite(samples)].tolist() == ECG.tolist() * 2
    with pytest.raises(VigilError, match="export each block"):
        read(block + block.replace("4 ms", "2 ms"))


@pytest.mark.parametrize("flags", [{}, {"rate_hz": 64, "channels": [(Kind.PPG, "0")]}])
@pytest.mark.parametrize("start", ["1709632800.00", "2024-03-05 10:00:00"])
def test_empatica_pulse(read, start, flags):
    got = read(f"{start}\n64.000000\n" + rows(WAVE), **flags)
    assert (got.channels, got.recording.started_at) == ([(Kind.PPG, 64)], START)
    assert got.samples().tolist() == WAVE.tolist()


def test_empatica_skin_conductance_is_no_pulse(read):
    with pytest.raises(VigilError, match="skin"):
        read("1709632800.00\n4.000000\n" + rows(WAVE))


@pytest.mark.parametrize("start", ["1709632800.000000", "2024-03-05 10:00:00", ""])
def test_empatica_intervals_keep_their_holes(read, start):
    kept = np.r_[0:20, 21:60, 110:150]
    got = read(f"{start}, IBI\n" + rows(BEATS_S[kept], RR_MS[kept] / 1000))
    assert got.beats("beat_t") == pytest.approx(BEATS_S[kept])
    assert got.recording.started_at == (START if start else None)


def test_movesense_names_its_signal_in_the_title(read):
    got = read("      ECG      05.03.2410.00.00250\nTimestamp,Sample\n" + rows(1709632800 + T, ECG))
    assert (got.channels, got.recording.started_at) == ([(Kind.ECG, RATE_HZ)], START)


@pytest.mark.parametrize("name", ["RRData", "PP-interval [ms]", "PPI", "rrsMs", "RR-Intervall"])
def test_names_of_intervals(read, name):
    assert read(f"Average,{name}\n" + rows([63.4] * 150, RR_MS)).beats("rr_ms").tolist() == RR_MS.tolist()


def test_polar_pulse(read):
    header = "Phone timestamp;sensor timestamp [ns];channel 0;channel 1;channel 2;ambient\n"
    got = read(header + rows(iso(T), (T * 1e9).astype(int), WAVE, WAVE, WAVE, ECG, delimiter=";"))
    assert got.channels == [(Kind.PPG, RATE_HZ)] * 3
    assert got.recording.passed_over == ("ambient",)


@pytest.mark.parametrize(("sensor", "label"), [("ECGBIT", "A2"), ("ECGBITREV", "A2"), ("RAW", "ECG")])
def test_opensignals_by_type_or_label(read, sensor, label):
    device = {"sensor": ["EDABIT", sensor], "label": ["A1", label], "column": ["nSeq", "A1", "A2"]}
    header = f"# OpenSignals\n# {json.dumps({'0': device | {'sampling rate': RATE_HZ}})}\n# EndOfHeader\n"
    content = header + rows(np.arange(len(T)) % 16, WAVE, ECG, delimiter="\t")
    for got in read(content), read(content, channels=[(Kind.ECG, "A2")]):
        assert got.channels == [(Kind.ECG, RATE_HZ)]
        assert got.samples().tolist() == ECG.tolist()


def test_shimmer_status_columns_lose_to_its_leads(read):
    names = ["TimestampSync_Unix", "ECG_EMG_Status1", "ECG_IBI_LL_RA", "ECG_LL-RA_24BIT", "ECG_RESP_24BIT"]
    header = '"sep=\t"\n' + "\t".join(f"S_{name}_CAL" for name in names) + "\nms\tno_units\tms\tmV\tmV\n"
    got = read(header + rows(1.7e12 + T * 1000, [128] * len(T), [-1] * len(T), ECG, WAVE, delimiter="\t"))
    assert got.channels == [(Kind.ECG, RATE_HZ), (Kind.RESP, RATE_HZ)]
    assert got.recording.passed_over == ("S_ECG_EMG_Status1_CAL", "S_ECG_IBI_LL_RA_CAL")


@pytest.mark.parametrize(
    ("names", "leads"),
    [
        ("C32 D1 D2 D3 D4 ECG", "ECG"),
        ("D1 D2 D3 EKG", "EKG"),
        ("A1 D1 D2 D3 EXG1", ""),
        ("D1 D2 D3", "D1 D2 D3"),
        ("D1 D2 aVR V1", "D1 D2 aVR V1"),
        ("V1 V2 V9 V10", ""),
    ],
)
def test_electrodes_are_not_leads(names, leads):
    assert [names.split()[index] for index in assign_kinds(names.split(), ())] == leads.split()


def test_values_decide_between_columns_with_likely_names(read):
    noise = np.random.default_rng(2).normal(size=len(T))
    got = read("t,ecg a,ecg b,ecg c,ecg d,RR\n" + rows(T, T > 99, T * 0, noise, ECG, [14] * len(T)))
    assert got.names == ["ecg d", "ecg c"]
    assert got.recording.passed_over == ("ecg a", "ecg b", "RR")
    assert "'ecg c' starts with no clear heartbeats" in got.warnings
    assert read("t,ecg\n" + rows(T, ECG)).warnings == ""


def test_a_lone_smooth_wave_is_not_guessed_to_be_an_ecg(read):
    with pytest.raises(VigilError, match="--channel ppg=0"):
        read(rows(WAVE), rate_hz=RATE_HZ)


@pytest.mark.parametrize("first", [0, 1200])
def test_lead_off_marks_are_invalid_samples(read, first):
    off = (np.arange(len(T)) >= first) & (np.arange(len(T)) < first + 1100)
    got = read(rows(np.where(off, "!", ECG.astype(str))), rate_hz=RATE_HZ, channels=[(Kind.ECG, "0")])
    np.testing.assert_array_equal(got.samples(), np.where(off, np.nan, ECG))
    assert f"line {first + 1} says that a lead is off" in got.warnings


@pytest.mark.parametrize(("name", "scale"), [("timer", 1000), ("Aika", 1)])
def test_other_names_of_time(read, name, scale):
    got = read(f"{name},hr\n" + rows(T * scale, WAVE), channels=[(Kind.PPG, "hr")])
    assert got.channels == [(Kind.PPG, RATE_HZ)]


@pytest.mark.parametrize(
    "stamps",
    [
        np.floor(BEATS_S),
        np.ceil(BEATS_S / 5) * 5,
        BEATS_S - 1.4 * (np.arange(150) // 60),
        BEATS_S - 3600 * (np.arange(150) // 100),
    ],
    ids=["whole seconds", "packets", "steps back", "clock put back"],
)
def test_rough_stamps_lose_no_interval(read, stamps):
    got = read("date,rr\n" + rows(iso(stamps), RR_MS))
    assert got.beats("rr_ms").tolist() == RR_MS.tolist()
    assert np.mean(np.abs(np.diff(got.beats("beat_t")) * 1000 - RR_MS[1:]) < 1) > 0.99
    assert "timed by their intervals" in got.warnings


def test_rough_stamps_still_show_a_hole(read):
    kept = np.r_[0:50, 90:150]
    got = read("date,rr\n" + rows(iso(np.floor(BEATS_S[kept])), RR_MS[kept]))
    assert got.beats("beat_t") == pytest.approx(BEATS_S[kept], abs=1)


def test_newest_first_is_refused(read):
    with pytest.raises(VigilError, match="newest row first"):
        read("date,rr\n" + rows(iso(BEATS_S[::-1]), RR_MS))


@pytest.mark.parametrize("late_s", [[0, -0.3, -0.6, -0.9, -1.2], [0, 0.2, 0.05, 0.3, 0]])
def test_packets_of_samples_that_step_back_lose_none(read, late_s):
    got = read("time,ecg\n" + rows(np.round(T + np.repeat(late_s, 500), 3), ECG))
    assert got.channels == [(Kind.ECG, RATE_HZ)]
    assert got.samples().tolist() == ECG.tolist()
    assert not any(isinstance(signal, Gap) for signal in got.signals)


@pytest.mark.parametrize("stamps", [T.astype(str), iso(T)], ids=["seconds", "ISO"])
@pytest.mark.parametrize("blank", [[0], [7, 8, 2499], np.flatnonzero(np.arange(2500) % 10)])
def test_a_blank_time_cell_loses_no_sample(read, stamps, blank):
    got = read("time,ecg\n" + rows(np.where(np.isin(np.arange(2500), blank), "", stamps), ECG))
    assert got.channels == [(Kind.ECG, RATE_HZ)]
    assert got.samples().tolist() == ECG.tolist()
    assert "has no time" in got.warnings


@pytest.mark.parametrize("flags", [{}, {"rate_hz": RATE_HZ}])
def test_a_total_row_is_no_sample(read, flags):
    assert read("time,ecg\n" + rows(T, ECG) + "Total,99999\n", **flags).samples().tolist() == ECG.tolist()


def test_typographic_quotes_and_spaces(read):
    curly = "“time”,“rr”\n" + rows([f"“{t}”" for t in BEATS_S], [f"“{rr}”" for rr in RR_MS])
    assert read(curly).beats("rr_ms").tolist() == RR_MS.tolist()
    late = ("rr\n" + "900\n" * 2000 + "1\xa0114\n").encode("cp1252")
    assert read(late).beats("rr_ms")[-1] == 1114


def test_commas_in_one_column_are_judged_by_that_column(read):
    got = read("time_s;rr_ms\n1,105;1105\n2,085;980\n3,085;1000\n")
    assert got.beats("beat_t").tolist() == [1.105, 2.085, 3.085]
    assert read("rr_ms\n980\n1.000\n990\n970\n1.114\n").beats("rr_ms").tolist() == [980, 1000, 990, 970, 1114]


def test_an_interval_repeated_in_every_row_is_not_many_beats(read):
    held = np.repeat(RR_MS[:10], RATE_HZ)
    assert read("time,ecg,rr\n" + rows(T, ECG, held)).recording.passed_over == ("rr",)
    with pytest.raises(VigilError, match="one row for each beat"):
        read("time_s,rr\n" + rows(T, held))


def test_intervals_below_a_start_time_are_no_pulse_wave(read):
    with pytest.raises(VigilError):
        read("1709632800\n" + rows(RR_MS))


def test_arduino_serial_monitor(read):
    lines = rows([f"10:00:{t:06.3f}" for t in T], ECG, delimiter=" -> ")
    assert read(lines, channels=[(Kind.ECG, "1")]).channels == [(Kind.ECG, RATE_HZ)]


@pytest.mark.parametrize(
    "content",
    [
        "[Params]\nInterval=238\n\n[IntTimes]\n" + "0\t0\t0\n" * 1500 + "\n[HRData]\n" + rows(RR_MS),
        "[HEADER]\nSTARTTIME=05.03.2024 10:00.00\n[POINTS]\n[CUSTOM1]\n" + rows(RR_MS) + "[CUSTOM2]\n5\n",
        "Time,RtoR\n" + rows([f"05/03/2024 10:{int(t // 60):02}:{t % 60:06.3f}" for t in BEATS_S], RR_MS),
        "time [s/256],RR_interval [s/256](/api/datatype/18/)\n" + rows(BEATS_S * 256, RR_MS * 0.256),
        "time [s],RR_interval [s/256](/api/datatype/18/)\n" + rows(BEATS_S, RR_MS / 1000),
    ],
    ids=["Polar HRM", "SDF", "Zephyr", "Hexoskin", "Hexoskin in seconds"],
)
def test_layouts_of_intervals(read, content):
    got = read(content)
    assert got.beats("rr_ms") == pytest.approx(RR_MS)
    assert (got.beats("beat_t"), got.warnings) == (pytest.approx(BEATS_S, abs=1e-3), "")


def test_a_polar_file_of_heart_rates_is_refused(read):
    with pytest.raises(VigilError, match="not of single beats"):
        read("[Params]\nInterval=5\n[HRData]\n" + rows(60_000 // RR_MS))


@pytest.mark.parametrize("flags", [{}, {"channels": [(Kind.RR, "duration")]}])
@pytest.mark.parametrize(("yes", "no"), [("true", "false"), ("1", "0")])
def test_polar_flow_s_offline_rows_are_gaps(read, yes, no, flags):
    offline = np.isin(np.arange(150), [0, 70, 71])
    got = read("duration,offline\n" + rows(RR_MS, np.where(offline, yes, no)), **flags)
    assert got.beats("beat_t") == pytest.approx(BEATS_S[~offline])


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        ("EcgWaveform", Kind.ECG),
        ("BreathingWaveform", Kind.RESP),
        ("ECG_I [mV](/api/datatype/4113/)", Kind.ECG),
        ("respiration_thoracic [na](/api/datatype/4129/)", Kind.RESP),
    ],
)
def test_zephyr_s_and_hexoskin_s_waveforms(read, heading, kind):
    got = read(f"Time,{heading}\n" + rows(T, ECG))
    assert (got.channels, got.names) == ([(kind, RATE_HZ)], [heading])


@pytest.mark.parametrize("sensor", ["Shimmer_ecg", "RESP", "PPG", "HR", "Chest_Acc", "Time"])
def test_the_name_of_a_shimmer_says_nothing_of_its_columns(read, sensor):
    names = ["TimestampSync_Unix", "ECG_EMG_Status1", "ECG_LL-RA_24BIT", "Temperature_BMP280"]
    header = '"sep=\t"\n' + "\t".join(f"{sensor}_{name}_CAL" for name in names) + "\nms\tno_units\tmV\tC\n"
    got = read(header + rows(1.7e12 + T * 1000, [128] * len(T), ECG, WAVE, delimiter="\t"))
    assert (got.channels, got.samples().tolist()) == ([(Kind.ECG, RATE_HZ)], ECG.tolist())


@pytest.mark.parametrize(
    ("heading", "stamp", "no_reading"),
    [
        ("Oxygen Level", "%H:%M:%S %b %d %Y", "--"),
        ("Oxygen Level", "%H:%M:%S %d/%m/%Y", "--"),
        ("SpO2(%)", '"%I:%M:%S%p %b %d, %Y"', "255"),
    ],
)
def test_wellue_past_midnight(read, heading, stamp, no_reading):
    stamps = [(START + timedelta(hours=13, minutes=58, seconds=4 * n)).strftime(stamp) for n in range(90)]
    values = [no_reading] * 50 + [95] * 40
    got = read(f"Time,{heading},Pulse Rate,Motion\n" + rows(stamps, values, values, [0] * 90))
    assert (got.channels, got.warnings) == ([(Kind.SPO2, 0.25)], "")
    np.testing.assert_array_equal(got.samples(), [np.nan] * 50 + [95] * 40)


@pytest.mark.parametrize("offset", [500, 2000])
def test_counts_with_dotted_thousands_beside_decimal_commas(read, offset):
    counts = np.round(ECG + offset).astype(int)
    cells = [f"{count:,}".replace(",", ".") for count in counts]
    got = read("time;ecg\n" + rows([str(t).replace(".", ",") for t in T], cells, delimiter=";"))
    assert (got.channels, got.samples().tolist()) == ([(Kind.ECG, RATE_HZ)], counts.tolist())


def test_a_dot_sets_thousands_apart_beside_hundreds_and_not_beside_fractions(read):
    assert read("ecg\n980\n1.114\n1.000\n", rate_hz=250).samples().tolist() == [980, 1114, 1000]
    assert read("a;ecg\n0,1;0.980\n0,2;1.114\n", rate_hz=250).samples().tolist() == [0.98, 1.114]
    assert read("spo2\n100\n99.125\n", rate_hz=1).samples().tolist() == [100, 99.125]
    assert read("ecg\n-999\n1.114\n", rate_hz=250).samples().tolist() == [-999, 1.114]


def test_a_device_s_headings_are_found_above_a_row_with_no_value(read):
    assert read("duration,offline\nNaN,false\n800,false\n810,false\n").beats("rr_ms").tolist() == [800, 810]


def test_a_comma_at_the_end_of_each_row_does_not_multiply_the_values(read):
    values = np.resize([5.003, 48.081, 160.021, -30.053], 200)
    body = "".join(f"{value:.3f},\n" for value in values).replace(".", ",")
    got = read(f"Sample Rate,512 hertz,\nUnit,µV,\n{body}")
    assert got.samples() == pytest.approx(values, abs=1)
