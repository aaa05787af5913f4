"""The signs that the last four beats were a ventricular run: on each lead, and in the pulse.

The limits were chosen on the two thirds of the monitor alarms that training/fit_runs.py fits to.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from edge.dsp.ecg.beat_labels import ObservedBeat
from edge.dsp.ecg.measurements import SURE_CONFIDENCE
from edge.dsp.ecg.repetition import CYCLES, PERIODS, RATE_HZ, RecentWave
from edge.dsp.ecg.scaling import clamp
from edge.records import Label
from edge.state.heart.leads import BeatSource, is_usual
from edge.state.pulse import PulseWatch

LEAST_REPEAT, FEWEST_BEATS = 0.35, 2  # a wave that repeats less, or holds fewer beats, is not scored
STEADY_PULSES, STEADY_PULSE_RATIO = (
    4,
    1.3,
)  # so many, with their longest interval over the shortest under this
SAME_BEAT_S = 0.09  # between one beat's peaks on two leads
# A run found by its beats alone: their correlation with each other, their longest interval, and their mean
# interval over the normal one.
RUN_CORRELATION, LONGEST_RR_S, SPED_UP = 0.9, 0.65, 0.8
EVEN_RR = 1.6  # the longest interval over the shortest; aberrant beats in atrial fibrillation vary more
REFUTING_SHARE = 0.7  # of another lead's beats, of the usual shape
SAME_RATE = 0.25  # the logarithm of a ratio of intervals


class RunFeatures(NamedTuple):
    """The run model's inputs, over the wave's last four cycles.

    "Relative" is against the lead's usual wave or beat. Those of another lead, and of the pulse, are 0 where
    there is none.
    """

    wave_repeats: float
    slope_repeats: float
    evenness: float
    period_s: float
    width: float
    relative_width: float
    relative_smoothness: float
    relative_size: float
    repeats_times_relative_width: float
    usual_beats: float  # a share of the beats found, as is the next
    ventricular_beats: float
    beats_relative_width: float
    mutual_correlation: float
    confidence: float
    beats_per_cycle: float
    shape_change: float
    height_change: float
    height_spread: float
    seen_on_other_lead: float = 0.0
    other_ventricular_beats: float = 0.0
    other_repeats: float = 0.0
    other_relative_width: float = 0.0
    other_usual_beats: float = 0.0
    pulse_at_other_rate: float = 0.0


class LeadView(NamedTuple):
    """A lead's beats and its newest wave."""

    lead: BeatSource
    wave: RecentWave


def run_features(
    t: float, view: LeadView, others: Sequence[LeadView], pulse: PulseWatch | None
) -> RunFeatures | None:
    """The features of one lead; None where it shows nothing that could be a run."""
    wave = view.wave
    if wave.slope_repeats.max() < LEAST_REPEAT:
        return None
    best = wave.best_index
    period = int(PERIODS[best])
    period_s = period / RATE_HZ
    since_t = t - CYCLES * period_s
    beats = view.lead.beats_since(since_t)
    shapes = [beat.morphology for beat in beats if beat.morphology]
    if len(shapes) < FEWEST_BEATS or wave.slope_repeats[best] < LEAST_REPEAT:
        return None
    now, usual = wave.statistics(period), wave.usual
    relative_width = clamp(now.width - usual.width, -0.3, 0.7)
    heights = [shape.height for shape in shapes]
    features = RunFeatures(
        wave_repeats=wave.wave_repeats[best],
        slope_repeats=wave.slope_repeats[best],
        evenness=wave.evenness(period),
        period_s=period_s,
        width=clamp(now.width, 0.5, 1.7),
        relative_width=relative_width,
        relative_smoothness=clamp(now.smoothness - usual.smoothness, -0.3, 0.6),
        relative_size=clamp(now.size - usual.size, -0.5, 1),
        repeats_times_relative_width=wave.slope_repeats[best] * relative_width,
        usual_beats=_usual_share(view.lead, since_t),
        ventricular_beats=_ventricular_share(view.lead, since_t),
        beats_relative_width=clamp(_lower_tercile([shape.relative_width for shape in shapes]), -0.2, 0.6),
        mutual_correlation=sum(max(each.previous_correlation, 0.5) for each in shapes[1:])
        / (len(shapes) - 1),
        confidence=sum(beat.qrs.confidence for beat in beats) / len(beats),
        beats_per_cycle=min(len(beats) / CYCLES, 1),
        shape_change=sum(min(1 - shape.correlation, 0.3) for shape in shapes) / len(shapes),
        height_change=min(_lower_tercile([abs(shape.relative_height) for shape in shapes]), 0.8),
        height_spread=min(max(heights) - min(heights), 1.2),
        pulse_at_other_rate=1.0 if pulse and _pulse_at_other_rate(pulse, t, period_s) else 0.0,
    )
    if not others:
        return features
    other = max(others, key=lambda each: _usual_share(each.lead, since_t))
    return features._replace(
        seen_on_other_lead=_share_on_both(beats, other.lead.beats_since(since_t - SAME_BEAT_S)) - 0.7,
        other_ventricular_beats=_ventricular_share(other.lead, since_t) - 0.2,
        other_repeats=other.wave.slope_repeats[best] - 0.5,
        other_relative_width=clamp(other.wave.statistics(period).width - other.wave.usual.width, -0.3, 0.7),
        other_usual_beats=_usual_share(other.lead, since_t),
    )


def changed_run_rr_s(
    t: float, lead: BeatSource, leads: Sequence[BeatSource], pulse: PulseWatch | None
) -> float | None:
    """The interval of the last four beats, if they are suddenly fast and of one new shape, however narrow."""
    if len(lead.recent) < 2 * CYCLES or is_usual(lead.recent[-1]) or t - lead.last_t > 2 * LONGEST_RR_S:
        return None
    beats = list(lead.recent)[-CYCLES:]
    if any(is_usual(beat) or beat.qrs.confidence <= SURE_CONFIDENCE for beat in beats):
        return None
    if not all(
        beat.morphology and beat.morphology.previous_correlation > RUN_CORRELATION for beat in beats[1:]
    ):
        return None
    each_s = [beat.rr_s or math.inf for beat in beats[1:]]
    rr_s = sum(each_s) / len(each_s)
    if max(each_s) >= min(LONGEST_RR_S, EVEN_RR * min(each_s)) or rr_s > SPED_UP * beats[0].normal_rr_s:
        return None
    others = (other for other in leads if other is not lead)
    if any(_usual_share(other, beats[0].qrs.t - SAME_BEAT_S) >= REFUTING_SHARE for other in others):
        return None
    return None if pulse and _pulse_at_other_rate(pulse, t, rr_s) else rr_s


def _usual_share(lead: BeatSource, since_t: float) -> float:
    beats = lead.beats_since(since_t)
    return sum(map(is_usual, beats)) / max(len(beats), 2)


def _ventricular_share(lead: BeatSource, since_t: float) -> float:
    labels = [beat.label for beat in lead.beats_since(since_t) if beat.settled]
    return labels.count(Label.VENTRICULAR) / max(len(labels), CYCLES - 1)


def _share_on_both(beats: Sequence[ObservedBeat], others: Sequence[ObservedBeat]) -> float:
    """The share of the beats that the other lead shows too."""
    shown = [any(abs(beat.qrs.t - other.qrs.t) < SAME_BEAT_S for other in others) for beat in beats]
    return sum(shown) / len(beats)


def _pulse_at_other_rate(pulse: PulseWatch, t: float, period_s: float) -> bool:
    """Whether clean pulses have gone steadily on, at a rate that is not the wave's."""
    peaks = list(pulse.recent)[-STEADY_PULSES:]
    if len(peaks) < STEADY_PULSES or not all(peak.clean for peak in peaks):
        return False
    gaps_s = [later.t - earlier.t for earlier, later in pairwise(peaks)]
    steady = max(gaps_s) < STEADY_PULSE_RATIO * min(gaps_s)
    ongoing = t - peaks[-1].reported_t < STEADY_PULSE_RATIO * gaps_s[-1]
    return steady and ongoing and abs(math.log(gaps_s[-1] / period_s)) > SAME_RATE


def _lower_tercile(values: list[float]) -> float:
    return sorted(values)[len(values) // 3]
