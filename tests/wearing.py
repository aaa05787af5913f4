"""The pipeline worn by a modelled person, who answers its checks."""

import json

import numpy as np

from edge import Event, Intervals, Pipeline, Press, Start, load_settings
from tests.support import RR, intervals, only

AWAKE = {"surges": ((0, 0.1),), "rr_scatter": ((0, 0.02),)}


def events(records, kind):
    return [{"t": e.t, **json.loads(e.detail)} for e in only(Event, records) if e.kind == kind]


def worn(seconds, answer_s=1.6, until_t=np.inf, settings=None, start=None, **physiology):
    """The wearer presses `answer_s` after each prompt before `until_t`. It may be a function of the time."""
    pipeline = Pipeline([RR], load_settings(None, settings))
    whole = intervals(seconds, **AWAKE | physiology)
    records = pipeline.feed(Start(**{"t": 0, "knob": True, "seed": 7} | (start or {})))
    for end_t in np.arange(0.25, seconds, 1):
        new = slice(*np.searchsorted(whole.beat_t, (end_t - 1, end_t)))
        records += (step := pipeline.feed(Intervals(RR, end_t, whole.beat_t[new], whole.rr_ms[new])))
        for check in events(step, "check"):
            if check["t"] < until_t:
                delay_s = answer_s(check["t"]) if callable(answer_s) else answer_s
                records += pipeline.feed(Press(check["t"] + delay_s))
    return records
