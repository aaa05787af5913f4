"""Drowsiness, fatigue and stress, each from 0 to 1, against the wearer's own baseline."""

import math
from collections.abc import Mapping

from edge.config import Settings
from edge.records import Event
from edge.state.trend import EPOCH_S, Baseline, Trend

# Changes that each count for one unit of the sleep score, and their weights.
SLEEP_UNITS = {"slow": (0.09, 2.0), "step": (0.33, 1.0), "breath": (0.4, 0.3)}
SUSPECT_FROM = {"low": 1.0, "normal": 0.78, "high": 0.6}  # by sensitivity; benchmarks/alertness.py fits it
HYSTERESIS = 0.25
ADAPTS_UNTIL = 0.3  # above the threshold; beyond it the baseline stands still
SCORE_WIDTH = 0.3
DUTY_PUSH, NIGHT_PUSH, SLOW_PUSH = 0.05, 0.1, 0.15  # the most that each adds to the score
SLEEPIEST_HOUR = 4
QUICK_S, SLOW_S = 1.5, 4.0
ANSWER_SHARE = 0.25  # a quick answer proves the wearer awake, so the baseline moves this far
RAISED, SUSTAINED_S = math.log(1.3), 120
STRESS_MIDDLE, STRESS_WIDTH, BREATH_WEIGHT = 0.15, 0.06, 0.15
SAVE_EVERY_S = 600


def _logistic(x: float) -> float:
    return (1 + math.tanh(x / 2)) / 2


class PersonalState:
    def __init__(self, settings: Settings) -> None:
        self.sensitivity: str = settings.alertness.sensitivity
        self._duty_limit_s = 3600 * settings.alertness.duty_hours
        self.trend, self.baseline = Trend(), Baseline()
        self.start_hour: float | None = None
        self.duty_since_t = 0.0
        self.slowness = 0.0  # of recent answers, 0 to 1
        self.score: float | None = None
        self.drowsiness: float | None = None
        self.stress: float | None = None
        self.fatigue = 0.0
        self.suspicion: str | None = None
        self.tiredness: str | None = None
        self._saved_t = -math.inf

    def start_from(self, stored: Mapping[str, object] | None) -> None:
        self.baseline, self._saved_t = Baseline(stored), -math.inf

    def answered(self, reaction_s: float, under_suspicion: bool) -> None:
        self.slowness += 0.5 * (min(max((reaction_s - QUICK_S) / (SLOW_S - QUICK_S), 0), 1) - self.slowness)
        if under_suspicion and reaction_s < QUICK_S:
            self.baseline.move_towards(self.trend, ANSWER_SHARE)

    def tick(self, t: float, resting: bool) -> list[Event]:
        if t % EPOCH_S:
            return []
        self.trend.close_epoch()
        changes, threshold = self.baseline.changes(self.trend), SUSPECT_FROM[self.sensitivity]
        duty = (t - self.duty_since_t) / self._duty_limit_s
        self._judge_sleep(t, changes, threshold, duty)
        self._judge_fatigue(changes, duty)
        slowing = changes.get("slow_now", changes.get("rr"))
        strain = None if slowing is None else -slowing - BREATH_WEIGHT * changes.get("breath", 0)
        self.stress = None if strain is None else _logistic((strain - STRESS_MIDDLE) / STRESS_WIDTH)
        self.baseline.learn(self.trend, resting or (self.score or 0) > threshold + ADAPTS_UNTIL)
        if (
            self.baseline.progress < 1
            or t - self._saved_t < SAVE_EVERY_S
            or self.suspicion
            or "rr" not in changes
        ):
            return []
        self._saved_t = t
        return [Event.of(t, "baseline", **self.baseline.learned())]

    def _judge_sleep(self, t: float, changes: Mapping[str, float], threshold: float, duty: float) -> None:
        if "rr" not in changes:
            self.score = self.drowsiness = self.suspicion = None
            return
        changes = {"slow": changes["rr"], **changes}
        parts = [
            (changes[name] / unit, weight) for name, (unit, weight) in SLEEP_UNITS.items() if name in changes
        ]
        score = sum(value * weight for value, weight in parts) / sum(weight for _, weight in parts)
        score += DUTY_PUSH * min(duty, 1) + SLOW_PUSH * self.slowness
        if self.start_hour is not None:
            score += (
                NIGHT_PUSH
                * max(math.cos((self.start_hour + t / 3600 - SLEEPIEST_HOUR) * math.pi / 12), 0) ** 2
            )
        self.score, self.drowsiness = score, _logistic((score - threshold) / SCORE_WIDTH)
        if self.baseline.progress < 1 or score <= threshold - HYSTERESIS * bool(self.suspicion):
            self.suspicion = None
        else:
            variability = f", variability {math.expm1(changes['step']):+.0%}" if "step" in changes else ""
            self.suspicion = (
                f"heart rate {math.expm1(-changes['slow']):+.0%}{variability} against the baseline"
            )

    def _judge_fatigue(self, changes: Mapping[str, float], duty: float) -> None:
        sustained = self.baseline.progress == 1 and self.trend.span_s("rr_long") >= SUSTAINED_S
        raised = -changes.get("rr_long", 0) / RAISED * sustained
        self.fatigue = min(max(0.8 * max(duty, raised) + 0.2 * self.slowness, 0), 1)
        if duty >= 1:
            self.tiredness = f"{duty * self._duty_limit_s / 3600:.1f} h without a break"
        elif raised >= (0.8 if self.tiredness else 1):
            self.tiredness = (
                f"heart rate {math.expm1(raised * RAISED):+.0%} against the baseline, for minutes"
            )
        else:
            self.tiredness = None
