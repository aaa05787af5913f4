"""The sensors' part of the self-check and of `vigil doctor`: a verdict on each, and what to put right."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Literal, NamedTuple

import numpy as np

from edge.config import WIRED_PARTS, Settings, changed
from edge.drivers.feed import Feed, PolledFeed
from edge.drivers.hub import STEPS_PER_S, SensorHub, Wired
from edge.drivers.wired.acquisition import Acquisition
from edge.drivers.wired.ads1294r import TEST_WAVE_MV, Ads1294r
from edge.drivers.wired.board import Board
from edge.signals import Block, Kind

STARTING_S = 3  # the slowest chip, the AFE4490, has started and settled by then
MOST_WAVE_ERROR = 0.05  # share of the test wave's size, which SBAS459K gives to within 2 %
WAVE_S = 1  # how long the test wave is read for
WAVE_PERCENTILES = (20, 80)  # the square wave's two levels, clear of its edges


class Check(NamedTuple):
    """One line of a self-check: what was looked at, what was found, and whether it must be fixed."""

    verdict: Literal["ok", "note", "FIX"]
    subject: str
    finding: str


def check_wired(
    settings: Settings,
    now_ns: Callable[[], int],
    wired: Wired,
    seconds: float,
    plugged: Sequence[PolledFeed] = (),
) -> list[Check]:
    """Runs the wired and the plugged sensors for `seconds` after they have started, and says how each did."""
    with closing(SensorHub(settings, now_ns, wired, None, plugged)) as hub:
        for _ in range(round(STEPS_PER_S * (STARTING_S + seconds))):
            hub.poll()
        return [_checked(feed) for feed in (*hub.wired_feeds.values(), *plugged)]


def check_running(hub: SensorHub) -> list[Check]:
    """How each sensor has done since the recording began. It disturbs none of them."""
    return [_checked(feed) for feed in hub.feeds]


def _checked(feed: Feed) -> Check:
    verdict, finding = feed.verdict()
    return Check(verdict, feed.name, finding)


def check_test_wave(board: Board, settings: Settings) -> Check:
    """Reads the ADS1294R's built-in square wave on every lead, which proves its reference and its gain."""
    alone = {f"{name}.enabled": name == Ads1294r.name for name in WIRED_PARTS}
    settings = changed(settings, alone | {"ads1294r.rate_hz": 500})
    wired = Acquisition(board, [Ads1294r(board, settings.ads1294r, test_wave=True)])
    with closing(SensorHub(settings, board.now_ns, wired, None)) as hub:
        signals = [signal for _ in range(STEPS_PER_S * (STARTING_S + WAVE_S)) for signal in hub.poll()]
    blocks = [signal for signal in signals if isinstance(signal, Block)]
    for channel in (channel for channel in hub.channels if channel.kind is Kind.ECG):
        wave = np.concatenate([[], *(block.samples for block in blocks if block.channel == channel)])
        if not np.isfinite(wave).any():
            return Check("FIX", "self-test", "the ADS1294R gave no samples")
        low, high = np.nanpercentile(wave, WAVE_PERCENTILES)
        amplitude_mv = (high - low) / 2
        if abs(amplitude_mv / TEST_WAVE_MV - 1) > MOST_WAVE_ERROR:
            finding = f"{channel.name} shows {amplitude_mv:.2f} mV, not {TEST_WAVE_MV:.2f}"
            return Check("FIX", "self-test", f"{finding}; check the analogue supply and VREFP's capacitor")
    return Check("ok", "self-test", "the ADS1294R's 1 mV square wave is right on every lead")
