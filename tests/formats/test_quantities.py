"""The vehicle's signals and acceleration, as files name and scale them."""

import edfio
import numpy as np
import pytest
import wfdb

from edge.errors import VigilError
from edge.formats import open_recording
from edge.signals import Block, Kind


def table(tmp_path, header, row, rate_hz=10, rows=100):
    path = tmp_path / "t.csv"
    path.write_text("\n".join([header, *(f"{n / rate_hz:g},{row}" for n in range(rows)), ""]), "utf-8")
    return path


def first_values(path, **options):
    chunk = next(open_recording(path, **options).chunks())
    return {piece.channel.kind: piece.samples[0] for piece in reversed(chunk) if isinstance(piece, Block)}


@pytest.mark.parametrize(
    ("name", "written", "kind", "read"),
    [
        ("speed_kmh", 80, "speed", 80),
        ("speed", 80, "speed", 80),
        ("Vehicle speed (mph)", 50, "speed", 80.4672),
        ("Speed [m/s]", 10, "speed", 36),
        ("SteeringWheelAngle (°)", -3, "steering", -3),
        ("steering_rad", np.pi, "steering", 180),
        ("Accelerator pedal position %", 20, "pedal", 20),
        ("brake_pct", 35, "brake", 1),
        ("ACC_X (g)", 4, "accel_x", 4),
        ("Y [mg]", 500, "accel_y", 0.5),
        ("Acceleration z (m/s^2)", 19.6133, "accel_z", 2),
    ],
)
def test_a_column_is_converted_by_the_unit_in_its_name(tmp_path, name, written, kind, read):
    assert first_values(table(tmp_path, f"time_s,{name}", written)) == {kind: pytest.approx(read)}


def test_a_row_of_units_counts_and_an_unknown_unit_is_left_out(tmp_path):
    path = table(tmp_path, "time,speed,steering,az\ns,m/s,counts,m/s²", "10,7,9.80665")
    assert first_values(path) == pytest.approx({"speed": 36, "accel_z": 1})
    with pytest.raises(VigilError, match="'counts', which is not a known unit of steering"):
        open_recording(path, channels=[(Kind.STEERING, "steering")])


def test_a_column_that_is_asked_for_keeps_its_unit(tmp_path):
    path = table(tmp_path, "time_s,v (m/s)", 10)
    assert first_values(path, channels=[(Kind.SPEED, "1")]) == {"speed": pytest.approx(36)}


@pytest.mark.parametrize("gravity", [1, 9.80665, 1000])
def test_bare_acceleration_is_scaled_by_gravity(tmp_path, gravity):
    path = table(tmp_path, "time_s,ax,ay,az", f"0,{0.6 * gravity},{0.8 * gravity}")
    assert first_values(path) == pytest.approx({"accel_x": 0, "accel_y": 0.6, "accel_z": 0.8})


def test_other_columns_are_not_mistaken_for_these(tmp_path):
    header = "time_s,ecg,engine_speed,steering_torque,brake_temp,accuracy,x,acc_z,brake"
    assert list(first_values(table(tmp_path, header, "1,2,3,4,5,6,16384,off", 250))) == ["ecg"]


def test_acceleration_does_not_hide_that_the_ecg_is_too_slow(tmp_path):
    with pytest.raises(VigilError, match="ecg needs 100"):
        open_recording(table(tmp_path, "time_s,ecg,acc_x_g", "1,1", 50))


def test_a_list_of_beats_with_a_speed_column_is_still_a_list_of_beats(tmp_path):
    rr_ms = np.random.default_rng(0).integers(500, 900, 300)
    for header, columns in ("rr,speed", [rr_ms]), ("time,rr,speed", [rr_ms.cumsum() / 1000, rr_ms]):
        rows = np.column_stack([*columns, np.full(300, 12)])
        np.savetxt(tmp_path / "rr.csv", rows, "%g", ",", header=header, comments="")
        assert [channel.kind for channel in open_recording(tmp_path / "rr.csv").channels] == ["rr"]


def test_a_bare_time_column_may_count_seconds(tmp_path):
    (channel,) = open_recording(table(tmp_path, "time,speed", 50, rate_hz=1)).channels
    assert (channel.rate_hz, channel.unit) == (1, "km/h")


def test_edf_and_wfdb_are_converted_by_their_unit_fields(tmp_path):
    names, units, values = ["Speed", "ACC_X", "ACC_Y"], ["mph", "mg", "adu"], [50.0, 500.0, 7.0]
    samples = np.tile(values, (100, 1))
    wfdb.wrsamp("r", 10, units, names, samples, fmt=["16"] * 3, write_dir=str(tmp_path))
    signals = [
        edfio.EdfSignal(column, 10, label=name, physical_dimension=unit, physical_range=(0, 600))
        for column, name, unit in zip(samples.T, names, units, strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "r.edf")
    for name in ("r.hea", "r.edf"):
        assert first_values(tmp_path / name) == pytest.approx({"speed": 80.467, "accel_x": 0.5}, rel=1e-3)
