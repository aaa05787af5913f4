"""The time axis: round ticks, by the clock or elapsed."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from edge.report.axis import MOST_TICKS, TimeAxis


def ticks(seconds, start=None):
    return [(round(tick.t, 3), tick.label) for tick in TimeAxis(seconds, start).ticks]


def test_elapsed_time_has_round_ticks():
    assert ticks(115)[:3] == [(0, "0:00:00"), (15, "0:00:15"), (30, "0:00:30")]


def test_ticks_fall_on_the_clock_s_hours_and_midnight_names_the_day():
    start = datetime(2026, 3, 4, 22, 47, 13, 250_000, UTC)
    assert ticks(36000, start)[:3] == [(766.75, "23:00"), (4366.75, "5 Mar"), (7966.75, "01:00")]


def test_ticks_are_round_in_a_zone_that_is_not_whole_hours_from_utc():
    start = datetime(2026, 3, 4, 8, 30, tzinfo=ZoneInfo("Asia/Kathmandu"))
    assert ticks(36000, start)[0] == (1800, "09:00")


def test_the_axis_follows_the_clock_into_summer_time():
    start = datetime(2026, 3, 29, 1, tzinfo=ZoneInfo("Europe/Berlin"))
    assert ticks(36000, start)[:2] == [(0, "01:00"), (3600, "03:00")]
    assert TimeAxis(36000, start).text(3601) == "03:00:01"


@pytest.mark.parametrize("start", [None, datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC)])
@pytest.mark.parametrize("seconds", [4, 61, 3601, 90_000, 3_000_000])
def test_any_length_has_a_few_ticks_inside_it(seconds, start):
    found = ticks(seconds, start)
    assert 3 <= len(found) <= MOST_TICKS + 1
    assert all(0 <= t <= seconds for t, _ in found)
