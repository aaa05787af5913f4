import subprocess
import sys

import edfio
import numpy as np
import pytest

from edge.errors import VigilError
from edge.formats import open_recording
from edge.signals import Block, Gap, Kind


def contents(recording, kind=Block):
    found = {channel.name: [] for channel in recording.channels}
    for chunk in recording.chunks():
        for signal in chunk:
            if isinstance(signal, kind):
                found[signal.channel.name].append(signal)
    return found


def samples(blocks):
    return np.concatenate([block.samples for block in blocks])


def spans(signals):
    return [(signal.start_t, signal.end_t) for signal in signals]


@pytest.fixture
def frames(tmp_path):
    """A WFDB record of 3000 s: ECG at 200 Hz with one invalid sample, then ABP and RESP at 50 Hz."""
    frames = np.random.default_rng(1).integers(-2000, 2000, (150_000, 6)).astype("<i2")
    frames[7, 1] = -32768
    frames.tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(
        "r 3 50 150000\n"
        "r.dat 16x4 200/mV 16 0 0 0 0 II\n"
        "r.dat 16 10/mmHg 16 0 0 0 0 ABP\n"
        "r.dat 16 100/NU 16 0 0 0 0 RESP\n"
    )
    return frames


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat"])
def test_wfdb_with_several_rates_and_an_invalid_sample(tmp_path, frames, name):
    recording = open_recording(tmp_path / name)
    described = [(c.kind, c.rate_hz, c.unit, c.step) for c in recording.channels]
    assert described == [(Kind.ECG, 200, "mV", 0.005), (Kind.RESP, 50, "NU", 0.01)]
    assert recording.passed_over == ("ABP",)
    found = contents(recording)
    ecg = frames[:, :4].ravel() / 200
    ecg[29] = np.nan
    np.testing.assert_allclose(samples(found["II"]), ecg)
    np.testing.assert_allclose(samples(found["RESP"]), frames[:, 5] / 100)
    assert spans(found["II"]) == spans(found["RESP"]) == [(t, t + 60) for t in range(0, 3000, 60)]


def test_wfdb_with_no_stated_length(tmp_path, frames):
    header = tmp_path / "r.hea"
    header.write_text(header.read_text().replace(" 150000", ""))
    np.testing.assert_allclose(samples(contents(open_recording(header))["RESP"]), frames[:, 5] / 100)


def test_wfdb_segments_with_a_hole(tmp_path, frames):
    (tmp_path / "m.hea").write_text("m/3 3 50 300500\nr 150000\n~ 500\nr 150000\n")
    recording = open_recording(tmp_path / "m.hea", channels=[(Kind.PPG, "1")])
    assert spans(contents(recording, Gap)["ABP"]) == [(3000, 3010)]
    blocks = contents(recording)["ABP"]
    assert blocks[-1].end_t == 6010
    np.testing.assert_allclose(samples(blocks), np.tile(frames[:, 4], 2) / 10)


@pytest.mark.usefixtures("frames")
def test_wfdb_refusals(tmp_path):
    def refused(name, message, *channels):
        with pytest.raises(VigilError, match=message):
            contents(open_recording(tmp_path / name, channels=channels))

    refused("", "is a folder")
    refused("other", "no such file")
    refused("r", "ecg needs 100", (Kind.ECG, "ABP"))
    refused("r", "no signal '3'", (Kind.ECG, "3"))
    (tmp_path / "r.dat").write_bytes(bytes(1000))
    refused("r", "cut short")
    (tmp_path / "r.dat").unlink()
    refused("r", "r.dat is missing")
    (tmp_path / "r.hea").write_text("what is this?\n")
    refused("r", "not a valid WFDB header")


def write_edf(path, seconds):
    container, signal = (
        (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    )
    ecg = np.random.default_rng(2).uniform(-1, 1, seconds * 128)
    signals = [
        signal(ecg[::2], 64, label="EEG Fpz"),
        signal(ecg, 128, label="ECG", physical_dimension="mV"),
        signal(ecg[::128], 1, label="Resp"),
    ]
    container(signals, annotations=[edfio.EdfAnnotation(0, None, "start")]).write(path)
    return ecg


@pytest.mark.parametrize("name", ["r.edf", "r.bdf"])
def test_edf_and_bdf(tmp_path, name):
    ecg = write_edf(tmp_path / name, 700)
    recording = open_recording(tmp_path / name)
    (channel,) = recording.channels
    assert (channel.rate_hz, channel.unit, recording.duration_s) == (128, "mV", 700)
    np.testing.assert_allclose(samples(contents(recording)["ECG"]), ecg, atol=channel.step)


def test_edf_holes_are_gaps(tmp_path):
    path = tmp_path / "r.edf"
    write_edf(path, 4)
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+8\x14\x14"))
    recording = open_recording(path)
    assert spans(contents(recording)["ECG"]) == [(0, 3), (8, 9)]
    assert spans(contents(recording, Gap)["ECG"]) == [(3, 8)]


@pytest.mark.parametrize("length", [100, 600])
def test_edf_cut_short(tmp_path, length):
    path = tmp_path / "r.edf"
    write_edf(path, 4)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(VigilError, match="cut short"):
        open_recording(path)


def test_text_needs_neither_library(tmp_path):
    (tmp_path / "rr.txt").write_text("800\n810\n")
    program = (
        "import sys, pathlib, edge.formats as f; list(f.open_recording(pathlib.Path(sys.argv[1])).chunks());"
        "assert not {'wfdb', 'edfio', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "rr.txt"], check=True)
