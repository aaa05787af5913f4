import json
import tomllib

import numpy as np
import pytest

from edge import Block, Channel, Kind, Pulse, Vitals
from edge.sim.person import Person, Physiology
from tests.bench import Bench
from tests.support import alarms, analyse, ecg_block, light, only, vigil

RAMP = ((10, 100), (150, 62))


def readings(*corners, seconds=120):
    return Block(Channel(Kind.SPO2, "spo2", 1), 0, np.interp(np.arange(seconds), *zip(*corners, strict=True)))


def calibrated(folder, *flags):
    red, infrared = light(160, spo2=RAMP)
    np.savetxt(
        folder / "probe.csv",
        np.c_[red.samples, infrared.samples],
        delimiter=",",
        header="red,ir",
        comments="",
    )
    np.savetxt(folder / "ref.csv", readings(*RAMP, seconds=160).samples.round(), header="spo2", comments="")
    return vigil(
        "calibrate", folder / "probe.csv", folder / "ref.csv", "--rate", 100, "--reference-rate", 1, *flags
    )


@pytest.fixture(scope="module")
def curve(tmp_path_factory):
    return tomllib.loads(calibrated(tmp_path_factory.mktemp("probe")).stdout)["oximeter"]["curve"]


@pytest.mark.parametrize(
    ("bpm", "sign", "rate_hz"), [(35, 1, 100), (72, -1, 25), (72, 1, 500), (190, 1, 100)]
)
def test_pulses_of_either_polarity_follow_the_beats(bpm, sign, rate_hz):
    wave = light(60, rate_hz, heart_rate_bpm=((0, bpm),))[1].samples
    ppg = Block(Channel(Kind.PPG, "ppg", rate_hz), 0, -sign * wave)
    records = analyse(ecg_block(60, heart_rate_bpm=((0, bpm),)), ppg)
    assert only(Vitals, records)[-2].pulse_rate == pytest.approx(bpm, rel=0.04)
    assert np.median([pulse.arrival_ms for pulse in only(Pulse, records)[-10:]]) == pytest.approx(240, abs=30)


def test_spo2_is_marked_uncalibrated_until_there_is_a_curve(curve):
    before, after = (
        only(Vitals, analyse(*light(20, spo2=((0, 75),)), oximeter__curve=c))[-2] for c in ([], curve)
    )
    assert (before.spo2_calibrated, after.spo2_calibrated) == (False, True)
    assert (after.spo2, after.perfusion) == (pytest.approx(75, abs=1.5), pytest.approx(2, rel=0.2))


@pytest.mark.parametrize("perfusion", [0.3, 5])
def test_spo2_through_the_emulated_chip_follows_a_real_desaturation(recordings, curve, perfusion):
    trace = np.array(
        min(
            json.loads((recordings / "hypoxia/truth.json").read_text()).values(), key=lambda t: min(t["spo2"])
        )["spo2"]
    )
    trace = trace[: trace.argmin() : 6].clip(65)
    person = Person(Physiology(spo2=tuple(enumerate(trace)), perfusion=((0, perfusion),)))
    rows = only(Vitals, Bench("afe4490", person=person, oximeter__curve=curve).run_to(len(trace)))[15:]
    errors = [row.spo2 - trace[int(row.t) - 1] for row in rows if row.spo2 is not None]
    assert len(errors) > 0.9 * len(rows)
    assert np.sqrt(np.mean(np.square(errors))) < 2


@pytest.mark.parametrize(
    ("trouble", "kind"),
    [
        ("movement", "pulse_noise"),
        ("perfusion", "pulse_noise"),
        ("clipped", "pulse_noise"),
        ("off", "probe_off"),
    ],
)
def test_a_spoilt_signal_gives_no_spo2_and_no_hypoxia(trouble, kind):
    courses = {"movement": ((20, 0), (21, 1)), "perfusion": ((20, 2), (21, 0.03))}
    colours = light(60, **({trouble: courses[trouble]} if trouble in courses else {}))
    for late in (block.samples[2000:] for block in colours if trouble not in courses):
        late[:] = np.minimum(late, np.median(late)) if trouble == "clipped" else np.nan
    records = analyse(*colours)
    assert {row.spo2 for row in only(Vitals, records)[30:]} == {None}
    assert [alarm.kind for alarm in alarms(records)] == [kind]


@pytest.mark.parametrize(
    ("corners", "priority"),
    [(((10, 97), (80, 86)), "WARNING"), (((0, 97), (110, 76)), "URGENT"), (((30, 98), (42, 85)), "URGENT")],
)
def test_hypoxia_warns_and_is_urgent_when_deep_or_fast(corners, priority):
    (alarm,) = alarms(analyse(readings(*corners)))
    assert (alarm.kind, alarm.priority.name) == ("hypoxia", priority)


def test_a_value_that_hovers_at_the_limit_is_one_alarm():
    (alarm,) = alarms(analyse(readings(*((t, 91 - t % 20 / 5) for t in range(0, 90, 10)), (100, 95))))
    assert alarm.end_t == pytest.approx(85, abs=2)


def test_an_oximeter_s_zero_is_no_reading():
    assert [alarm.kind for alarm in alarms(analyse(readings((30, 97), (31, 0))))] == ["probe_off"]


def test_calibration_is_saved_and_says_what_it_lacks(tmp_path):
    assert calibrated(tmp_path, "--save", "--data", tmp_path).exit_code == 0
    assert "oximeter.curve" in (tmp_path / "choices.json").read_text()
    assert "60 are needed" in calibrated(tmp_path, "--offset", 130).stderr
    assert "no spo2 channel" in vigil("calibrate", tmp_path / "probe.csv", "--rate", 100).stderr
