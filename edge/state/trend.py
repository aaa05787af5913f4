"""Slow measures of the heart and breathing, and the wearer's own baseline for each. All are logarithms."""

import math
from collections import deque
from collections.abc import Mapping
from statistics import fmean, median

EPOCH_S = 10
FEWEST_INTERVALS = 3
SLOW_EPOCHS = 12
SMOOTHING_EPOCHS = {"rr": 6, "slow_now": 6, "step": 18, "breath": 6, "rr_long": 30}
FORGET_EPOCHS = 6  # without signal, after which a measure is unknown
FIRST_EPOCHS, LEARNING_EPOCHS = 2, 30
ADAPT_EPOCHS = 540
LARGEST_PULL = 0.3
MEASURES = ("slow", *SMOOTHING_EPOCHS)


class Trend:
    """`slow` follows the longest interval of each epoch: the heart's pace between its surges."""

    def __init__(self) -> None:
        self.levels: dict[str, float] = {}
        self.fresh: set[str] = set()  # those that the last epoch had signal for
        self._intervals: list[float] = []
        self._steps: list[float] = []
        self._rates: list[float] = []
        self._breath_rates: list[float] = []
        self._last: float | None = None
        self._longest: deque[float] = deque(maxlen=SLOW_EPOCHS)
        self._counts = dict.fromkeys(MEASURES, 0)
        self._ages = dict.fromkeys(MEASURES, 0)

    def add_interval(self, rr_ms: float | None) -> None:
        """None is a beat whose interval is not a normal one."""
        value = math.log(rr_ms) if rr_ms else None
        if value is not None:
            self._intervals.append(value)
            if self._last is not None:
                self._steps.append(abs(value - self._last))
        self._last = value

    def add_second(self, spare_bpm: float | None, breaths_per_min: float | None) -> None:
        if spare_bpm:
            self._rates.append(spare_bpm)
        if breaths_per_min:
            self._breath_rates.append(breaths_per_min)

    def span_s(self, name: str) -> float:
        """How much signal a level rests on."""
        return EPOCH_S * self._counts[name]

    def close_epoch(self) -> None:
        new: dict[str, float] = {}
        if len(self._intervals) >= FEWEST_INTERVALS:
            self._longest.append(max(self._intervals))
            new = {"rr": fmean(self._intervals), "slow_now": self._longest[-1], "slow": median(self._longest)}
            if self._steps:
                new["step"] = math.log(fmean(self._steps) + 0.003)
        elif len(self._rates) >= EPOCH_S / 2:
            new["rr"] = math.log(60_000 / fmean(self._rates))
        if "rr" in new:
            new["rr_long"] = new["rr"]
        if len(self._breath_rates) >= EPOCH_S / 2:
            new["breath"] = math.log(60 / fmean(self._breath_rates))
        self._intervals, self._steps, self._rates, self._breath_rates = [], [], [], []
        self.fresh = set(new)
        for name in MEASURES:
            self._ages[name] = 0 if name in new else self._ages[name] + 1
            if name in new:
                self._counts[name] = min(self._counts[name] + 1, SMOOTHING_EPOCHS.get(name, 1))
                old = self.levels.get(name, 0.0)
                self.levels[name] = old + (new[name] - old) / self._counts[name]
            elif self._ages[name] == FORGET_EPOCHS:
                self.levels.pop(name, None)
                self._counts[name] = 0
        if "slow" not in self.levels:
            self._longest.clear()


class Baseline:
    """A stored one counts as five minutes already learned, and today's first five are averaged into it."""

    def __init__(self, stored: Mapping[str, object] | None = None) -> None:
        usable = {n: v for n, v in (stored or {}).items() if isinstance(v, int | float) and abs(v) < 10}
        self.values = {name: float(usable[name]) for name in MEASURES if name in usable}
        self._counts = dict.fromkeys(self.values, LEARNING_EPOCHS)
        self._mean_until = 2 * LEARNING_EPOCHS if self.values else LEARNING_EPOCHS

    @property
    def progress(self) -> float:
        return min(self._counts.get("rr", 0) / LEARNING_EPOCHS, 1)

    def changes(self, trend: Trend) -> dict[str, float]:
        known = (name for name in trend.levels if self._counts.get(name, 0) >= FIRST_EPOCHS)
        return {name: trend.levels[name] - self.values[name] for name in known}

    def learn(self, trend: Trend, suspicious: bool) -> None:
        for name in sorted(trend.fresh):
            count, old = self._counts.get(name, 0) + 1, self.values.get(name, 0.0)
            if suspicious and count > LEARNING_EPOCHS:
                continue
            pull = trend.levels[name] - old
            if count > self._mean_until:
                # Effort must not become the norm either, or calming down would look like sleep.
                pull = (
                    max(pull, -LARGEST_PULL / (1 if name in ("step", "breath") else 6)) / ADAPT_EPOCHS * count
                )
            self._counts[name], self.values[name] = count, old + pull / count

    def move_towards(self, trend: Trend, share: float) -> None:
        for name, change in self.changes(trend).items():
            self.values[name] += share * change

    def learned(self) -> dict[str, float]:
        return {name: round(v, 5) for name, v in self.values.items() if self._counts[name] >= LEARNING_EPOCHS}
