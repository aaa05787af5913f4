"""Sets the clock from a satellite receiver, and dates this boot's earlier logs once it can be trusted."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from edge.appliance.chores import Chores
from edge.store.clock import EARLIEST
from edge.store.dating import UndatedLogs

LATEST = EARLIEST + timedelta(weeks=1024)  # a receiver's count of weeks rolls over after so many
# Both by judgement.
CLOSE_ENOUGH = timedelta(seconds=3)  # the clock is set in whole seconds, and a little late
RETRY_S = 600  # after a refusal, as where a network keeps the time


@dataclass
class ClockKeeper:
    """Call `follow` every few seconds. It never waits, since it hands slow work to `chores`."""

    trusted_time: Callable[[], datetime | None]
    sensor_time: Callable[[], datetime | None]
    set_clock: Callable[[datetime], bool]
    chores: Chores
    undated: UndatedLogs | None
    _asked_s: float = field(default=-math.inf, init=False)

    def follow(self, run_s: float) -> None:
        if self.undated and self.trusted_time():
            self.chores.do(self.undated.date)
            self.undated = None
        if run_s - self._asked_s >= RETRY_S and self._better_time():
            self._asked_s = run_s
            self.chores.do(self._set)

    def _better_time(self) -> datetime | None:
        """The receiver's time, if its date is possible and the clock is untrusted or wrong."""
        if not ((utc := self.sensor_time()) and EARLIEST <= utc < LATEST):
            return None
        trusted = self.trusted_time()
        return None if trusted and abs(utc - trusted) <= CLOSE_ENOUGH else utc

    def _set(self) -> None:
        if utc := self._better_time():  # afresh, since other chores may have come first
            self.set_clock(utc)
        else:
            self._asked_s = -math.inf
