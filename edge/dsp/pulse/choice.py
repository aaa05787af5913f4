"""Which rises of a pulse wave are pulses, and which are dicrotic waves or noise."""

import math
from collections import deque
from typing import NamedTuple

STRONG_SHARE = 0.6  # of the usual size: a pulse wherever it falls
WEAKEST_SHARE = 0.03  # a premature beat moves very little blood
CLOSEST = 0.5  # of the usual interval
CLOSEST_S = (0.2, 0.36)
ROOM = 1.4  # usual intervals between two strong pulses, from which a weak one is looked for
LONGEST_WAIT_S = 2.6
FOLLOW_RATE = 0.2


class Rise(NamedTuple):
    t: float
    size: float
    top: int  # the sample number of its peak
    steepest_t: float
    amplitude: float
    rival: float = 0.0  # the largest rise passed over since the pulse before, as a share of this one


class PulseChooser:
    """A weak rise counts only where the strong ones leave room for it, so it is known a beat late."""

    def __init__(self) -> None:
        self.usual_size = 0.0
        self._last_t = -math.inf
        self._held: Rise | None = None
        self._weak: list[Rise] = []
        self._intervals_s: deque[float] = deque([0.8], maxlen=9)
        self._interval_s = 0.8

    def offer(self, rise: Rise) -> list[Rise]:
        chosen = self.until(rise.t)
        if rise.size > STRONG_SHARE * self.usual_size:
            if not self._held or rise.size > self._held.size:
                self._held = rise
        elif rise.size > WEAKEST_SHARE * self.usual_size:
            self._weak.append(rise)
        return chosen

    def until(self, t: float) -> list[Rise]:
        closest_s = min(max(CLOSEST * self._interval_s, CLOSEST_S[0]), CLOSEST_S[1])
        if held := self._held:
            if t - held.t < closest_s:
                return []
            self._held = None
            return self._choose(held)
        if self._weak and t - max(self._last_t, self._weak[0].t - self._interval_s) > LONGEST_WAIT_S:
            self.usual_size /= 2  # the pulse has shrunk, or the probe was moved
            largest = max(self._weak, key=lambda rise: rise.size)
            if largest.size > STRONG_SHARE * self.usual_size / 2 and largest.t - self._last_t > closest_s:
                return self._choose(largest)
            self._weak.clear()
        return []

    def _choose(self, strong: Rise) -> list[Rise]:
        between = self._between(self._last_t, strong.t)
        rival = max((r.size for r in self._weak if r.t < strong.t and r not in between), default=0.0)
        chosen = [*between, strong._replace(rival=rival / strong.size)]
        self._weak = [rise for rise in self._weak if rise.t > strong.t]
        if strong.size > 2 * self.usual_size and len(self._intervals_s) < 4:
            self.usual_size = strong.size
        # One artefact must not hide the pulses that follow it.
        self.usual_size += FOLLOW_RATE * (min(strong.size, 2 * self.usual_size) - self.usual_size)
        if strong.t - self._last_t < LONGEST_WAIT_S:
            self._intervals_s.append(strong.t - self._last_t)
            self._interval_s = sorted(self._intervals_s)[len(self._intervals_s) // 3]
        self._last_t = strong.t
        return chosen

    def _between(self, start_t: float, end_t: float) -> list[Rise]:
        if not ROOM * self._interval_s < end_t - start_t < math.inf:
            return []
        margin_s = CLOSEST * self._interval_s
        inside = [rise for rise in self._weak if start_t + margin_s < rise.t < end_t - margin_s]
        if not inside:
            return []
        best = max(inside, key=lambda rise: rise.size)
        return [*self._between(start_t, best.t), best, *self._between(best.t, end_t)]
