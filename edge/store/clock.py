"""Whether the wall clock can be believed. Nothing on a recording's time line depends on it."""

import ctypes
from datetime import UTC, datetime
from pathlib import Path

SET_FROM_BATTERY_CLOCK = Path("/sys/class/rtc/rtc0/hctosys")
BATTERY_CLOCK_S = Path("/sys/class/rtc/rtc0/since_epoch")
EARLIEST = datetime(2026, 1, 1, tzinfo=UTC)  # a clock with a flat battery starts long before this
TIME_ERROR = 5  # adjtimex's answer for a clock that nothing keeps right


def clock_is_trusted() -> bool:
    if datetime.now(UTC) < EARLIEST:
        return False
    if 0 <= ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512)) < TIME_ERROR:  # all zeros: read only
        return True
    try:
        held = datetime.fromtimestamp(int(BATTERY_CLOCK_S.read_text()), UTC)
        agrees = abs(held - datetime.now(UTC)).total_seconds() < 60
        return SET_FROM_BATTERY_CLOCK.read_text().strip() == "1" and agrees
    except (OSError, ValueError):
        return False
