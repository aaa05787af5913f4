"""The run of answers to checks, as evidence that the wearer is drowsy.

A drowsy driver mostly answers as fast as ever, and is slow in spells. So this is a hidden Markov model with
three states: alert, drowsy between spells, and in a spell. training/fit_answers.py fits it. Each answer
counts by how slow it is against this person's own.
"""

import json
import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple, Self

MODEL_FILE = Path(__file__).with_name("answer_model.json")
# By judgement.
TYPICAL_S = 1.6  # to reach for the knob; it stands in as one more of this person's answers
FEWEST_USUAL, MOST_USUAL = 2, 25  # answers in the median that is their usual time
SLOW_TIMES_USUAL = 1.45
MOST_HASTE = 2  # so at most three times as many checks
SLOW_ANSWERS = 2  # it takes so many to do more than ask once more, so that a fumble costs one question


class AnswerModel(NamedTuple):
    """What `answer_model.json` holds."""

    times_usual: Sequence[float]  # the edges between classes of slowness
    alert: Sequence[float]  # the chance of each class in each state
    between_spells: Sequence[float]
    in_a_spell: Sequence[float]
    spell_share: float  # of a drowsy driver's time
    spell_memory_s: float  # the time constant with which being in a spell, or out of one, is forgotten
    drowsy_share: float  # of drivers, with no answers to go by
    memory_s: float  # the time constant with which the evidence returns to that share
    ask_from: float  # a slow answer that leaves so much evidence brings another check
    advise_from: float  # and at so much, a break is advised

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))


SHIPPED = AnswerModel.from_json(MODEL_FILE.read_text(encoding="utf-8"))


class Answers:
    """Keeps the chance that the wearer is drowsy, and says what each answer calls for."""

    def __init__(self, usual_s: Iterable[float] = (), model: AnswerModel | None = None) -> None:
        self.model = model or SHIPPED
        self.usual_answers_s = deque(usual_s, maxlen=MOST_USUAL)
        self.expected = self.model.drowsy_share  # with no answers; the time of day may raise it
        self.rested()

    @property
    def knows_the_usual(self) -> bool:
        return len(self.usual_answers_s) >= FEWEST_USUAL

    @property
    def usual_s(self) -> float | None:
        return median([*self.usual_answers_s, TYPICAL_S]) if self.knows_the_usual else None

    def rested(self) -> None:
        self._t, self._drowsy, self._in_spell = -math.inf, 0.0, 0.0  # the last is the chance if drowsy
        self.slow_answers = 0  # since the evidence was last back at what is expected

    def resume(self, t: float, evidence: float, slow_answers: int) -> None:
        self._t, self._drowsy, self._in_spell = t, min(evidence, 1), self.model.spell_share
        self.slow_answers = slow_answers

    def evidence(self, t: float) -> float:
        """The chance that the wearer is drowsy, from 0 to 1."""
        return _faded(self._drowsy, self.expected, t - self._t, self.model.memory_s)

    def drowsy(self, t: float) -> bool:
        return self.slow_answers >= SLOW_ANSWERS and self.evidence(t) >= self.model.advise_from

    def doubt(self, t: float) -> float:
        """How far the evidence has come towards advice, from 0 to 1. One slow answer counts for nothing."""
        if self.slow_answers < SLOW_ANSWERS:
            return 0
        return min(max((self.evidence(t) - self.expected) / self.model.advise_from, 0), 1)

    def haste(self, t: float) -> float:
        """The factor by which the evidence speeds up the wait for the next check."""
        return 1 + MOST_HASTE * self.doubt(t)

    def add(self, t: float, reaction_s: float, *, unhurried: bool) -> bool:
        """Weighs an answer, and says whether to ask again soon. A follow-up's is not `unhurried`."""
        model, usual_s = self.model, self.usual_s
        if unhurried and not self.drowsy(t):
            self.usual_answers_s.append(reaction_s)
        if usual_s is None:
            return False
        slowness = bisect_right(model.times_usual, reaction_s / usual_s)
        drowsy = self.evidence(t)
        in_spell = _faded(self._in_spell, model.spell_share, t - self._t, model.spell_memory_s)
        if_spell = in_spell * model.in_a_spell[slowness]
        if_drowsy = if_spell + (1 - in_spell) * model.between_spells[slowness]
        self._t, self._in_spell = t, if_spell / if_drowsy
        self._drowsy = drowsy * if_drowsy / (drowsy * if_drowsy + (1 - drowsy) * model.alert[slowness])
        slow = reaction_s >= SLOW_TIMES_USUAL * usual_s
        self.slow_answers = self.slow_answers + slow if self._drowsy > self.expected or slow else 0
        return slow and self._drowsy >= model.ask_from


def _faded(value: float, towards: float, passed_s: float, memory_s: float) -> float:
    return towards + (value - towards) * math.exp(-passed_s / memory_s)
