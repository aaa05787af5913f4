"""The faint warning when the pulse is brief, lost or not the heart's."""

import numpy as np
import pytest

from tests.support import alarms, analyse, ecg_block, light

COLLAPSE = ((40, 2), (40.2, 0.2))


def warnings(pulse=None, **body):
    records = analyse(ecg_block(100, **body), *(pulse or light(100, **body)), profile="pilot")
    return alarms(records, "faint_risk")


def test_a_brief_and_partial_collapse_does_not_raise_it():
    assert not warnings(heart_rate_bpm=((0, 150),), perfusion=((40, 2), (40.2, 0.5), (43, 0.5), (43.1, 2)))


def test_a_partial_collapse_that_lasts_raises_it():
    (alarm,) = warnings(heart_rate_bpm=((0, 150),), perfusion=((40, 2), (40.2, 0.5)))
    assert alarm.start_t < 45


@pytest.mark.parametrize(("bpm", "end_t"), [(80, 55), (150, 75)])
def test_it_outlasts_a_probe_that_moves_and_longer_under_strain(bpm, end_t):
    (alarm,) = warnings(heart_rate_bpm=((0, bpm),), perfusion=COLLAPSE, movement=((45, 0), (45.2, 3)))
    assert alarm.end_t == pytest.approx(end_t, abs=2)


def test_it_ends_at_once_when_the_pulse_is_seen_to_return():
    (alarm,) = warnings(heart_rate_bpm=((0, 150),), perfusion=(*COLLAPSE, (50, 0.2), (51, 2)))
    assert alarm.end_t < 53


@pytest.mark.parametrize(("bpm", "raised"), [(48, True), (85, False)])
def test_with_the_pulse_lost_a_racing_heart_that_brakes_raises_it(bpm, raised):
    found = warnings(heart_rate_bpm=((60, 140), (66, bpm)), movement=((40, 0), (41, 3)))
    assert bool(found) is raised


def test_a_stride_that_stops_is_no_collapse():
    colours = light(100, heart_rate_bpm=((0, 150),), perfusion=((0, 0.5),))
    stride = light(40, heart_rate_bpm=((0, 75),), perfusion=((0, 5),))
    for block, swing in zip(colours, stride, strict=True):
        block.samples[:4000] += swing.samples - np.mean(swing.samples)
    assert not warnings(colours, heart_rate_bpm=((0, 150),))
