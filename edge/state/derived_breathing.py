"""The breathing rate for a wearer who has no breathing sensor, from the swing that it gives their beats."""

from collections import deque

import numpy as np

from edge.dsp.breathing import from_beats

SOURCE = "derived from beats"  # as the log's `resp_source` has it
EVERY_S = 10
MOST_BEATS = 160
MARGIN_S = 2  # a beat's label comes with the next beat, so the newest is about this old
LEAST_COVER = 0.9  # of the window, by normal intervals


class DerivedBreathing:
    """Keeps the last normal beats, and finds a breathing rate in their timing and height."""

    def __init__(self) -> None:
        self.rate: float | None = None
        self._beats: deque[tuple[float, float, float]] = deque(maxlen=MOST_BEATS)

    def add_normal_beat(self, t: float, rr_ms: float, height: float) -> None:
        self._beats.append((t, rr_ms, height))

    def tick(self, t: float, *, wanted: bool) -> None:
        if t % EVERY_S == 0:
            self.rate = self._rate(t) if wanted else None

    def _rate(self, t: float) -> float | None:
        beats, since_t = self._beats, t - from_beats.WINDOW_S - MARGIN_S
        while beats and beats[0][0] <= since_t:
            beats.popleft()
        if not beats:
            return None
        times, rr_ms, heights = zip(*beats, strict=True)
        if sum(rr_ms) < 1000 * LEAST_COVER * from_beats.WINDOW_S:
            return None
        return from_beats.derived_rate(np.array(times), [rr_ms, heights] if any(heights) else [rr_ms])
