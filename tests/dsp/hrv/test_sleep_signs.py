import numpy as np
import pytest

from edge.dsp.hrv.sleep_signs import SignFinder
from tests.support import intervals


def signs(seconds=130, at_t=None, spoil=lambda rr_ms: rr_ms, **physiology):
    beats, finder = intervals(seconds, **physiology), SignFinder()
    for t, rr_ms in zip(beats.beat_t, spoil(beats.rr_ms), strict=True):
        finder.add(t, rr_ms)
    return finder.measure(at_t or seconds)


@pytest.mark.parametrize("per_min", [12, 18])
def test_the_rate_and_the_breath_are_measured(per_min):
    found = signs(breaths_per_min=((0, per_min),))
    assert np.exp(found.mean_interval) == pytest.approx(60_000 / 72, rel=0.01)
    assert np.exp(found.breath_length) == pytest.approx(60 / per_min, rel=0.1)


def test_an_awake_heart_has_deeper_surges_and_a_less_regular_ripple():
    awake, asleep = signs(surges=((0, 0.1),), rr_scatter=((0, 0.03),)), signs()
    assert awake.surge_depth > asleep.surge_depth + 1
    assert awake.ripple_regularity < asleep.ripple_regularity - 0.2


def test_missed_and_added_beats_are_no_surges():
    def spoil(rr_ms):
        return rr_ms * np.resize([1] * 20 + [2] + [1] * 20 + [0.5, 0.5], len(rr_ms))

    assert signs(spoil=spoil).surge_depth == pytest.approx(signs().surge_depth, abs=0.4)


def test_old_beats_give_no_signs():
    assert signs(at_t=150) is None
    assert SignFinder().measure(10) is None
