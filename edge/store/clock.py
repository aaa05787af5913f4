"""Whether the wall clock can be believed. Nothing on a recording's time line depends on it."""

import ctypes
import os
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

_LIBC = ctypes.CDLL(None)
SET_FROM_BATTERY_CLOCK = Path("/sys/class/rtc/rtc0/hctosys")
BATTERY_CLOCK_S = Path("/sys/class/rtc/rtc0/since_epoch")
SET_FROM_MENU = Path("/run/vigil-clock-set")  # systemd/set-clock leaves it, until the next boot
EARLIEST = datetime(2026, 1, 1, tzinfo=UTC)  # a clock with a flat battery starts long before this
SMALLEST_STEP_S = 2
TIME_ERROR = 5  # adjtimex's answer for a clock that nothing keeps right


def clock_is_trusted() -> bool:
    if datetime.now(UTC) < EARLIEST:
        return False
    if os.access(SET_FROM_MENU, os.F_OK):
        return True
    if 0 <= _LIBC.adjtimex(ctypes.create_string_buffer(512)) < TIME_ERROR:  # all zeros: read only
        return True
    try:
        held = datetime.fromtimestamp(int(BATTERY_CLOCK_S.read_text()), UTC)
        agrees = abs(held - datetime.now(UTC)).total_seconds() < 60
        return SET_FROM_BATTERY_CLOCK.read_text().strip() == "1" and agrees
    except (OSError, ValueError):
        return False


def trusted_time() -> datetime | None:
    return datetime.now(UTC) if clock_is_trusted() else None


class ClockChange(NamedTuple):
    step_s: float
    trusted: bool


class ClockWatch:
    """Sees the wall clock jump, or become trustworthy."""

    def __init__(self, trusted: bool) -> None:
        self._trusted = trusted
        self._first_offset = self._offset = time.time() - time.monotonic()

    @property
    def total_step(self) -> timedelta:
        return timedelta(seconds=self._offset - self._first_offset)

    def change(self) -> ClockChange | None:
        step_s = time.time() - time.monotonic() - self._offset
        if abs(step_s) < SMALLEST_STEP_S and (self._trusted or not clock_is_trusted()):
            return None
        self._offset += step_s
        self._trusted = clock_is_trusted()
        return ClockChange(step_s, self._trusted)
