"""One ECG lead, or one channel of intervals: its beats, and how far it can be believed.

The rules are Vigil's own. Their limits were chosen by judgement, with recorded ventricular rhythms,
intensive-care alarms and modelled loose electrodes in view.
"""

import math
from collections import deque

from edge.dsp.dropouts import Dropout
from edge.dsp.ecg import fibrillation
from edge.dsp.ecg.beat_labels import BeatLabeller, ObservedBeat
from edge.dsp.ecg.contact import TONE_HZ
from edge.dsp.ecg.fibrillation import is_familiar
from edge.dsp.ecg.measurements import LIVE, EcgCondition, EcgQuality, Interference, Qrs
from edge.dsp.ecg.scaling import peak_to_peak
from edge.dsp.lanes import Interval, Measurement
from edge.signals import Channel, Kind
from edge.state.gaps import SHORTEST_GAP_S
from edge.state.heart.strap import StrapWatch
from edge.state.heart.wave_evidence import WaveEvidence
from edge.state.heart.wearing import Wearing

STALE_S = 4  # with no beat: beyond the 2.4 s of a heart at 25 bpm, plus the detector's delay
SETTLE_S = 2.4  # a label waits no longer for the next beat
RECENT_BEATS = 16
# A clear beat is a sure one of the usual shape, either narrow or unhurried.
NARROW_WIDTH = 0.85  # `Morphology.width` of about a 110 ms QRS
CALM_RR_S = 0.5  # under 120 bpm, a wide beat of the usual shape is a conduction fault; from one patient
FEWEST_CLEAR, CLEAR_SHARE = 2, 0.6  # of a window's beats, for a lead to have clear beats
CLEAR_WITHIN_S = 1.8  # the last of them is no older
# A beat is of the usual shape within these: a correlation, and logarithms of the ratios to the normal beat.
USUAL_CORRELATION, USUAL_WIDTH, USUAL_HEIGHT = 0.9, 0.2, 0.4
SAME_CORRELATION, STEADY_BEATS = 0.92, 4  # so many beats in a row, so like the normal one, confirm its shape
LEAST_QRS_MV, LEVEL_AFTER_S = 0.1, 10  # a lead with smaller waves is level, once it has been live so long
SPIKE_RATIO = math.log(0.6)  # a pacing spike has less of the normal beat's height, and of its width
FAINT_RATIO = math.log(0.3)  # a lone P wave has less of the normal beat's height
SUSPECTED_EVIDENCE = 5.0  # with so much evidence of a ventricular wave, the electrode is not blamed


class BeatSource:
    """Labels one channel's beats, follows its condition, and sums the evidence of a ventricular wave."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.quality: float | None = None
        self.condition = EcgCondition.MISSING
        self.readable = False  # its condition is GOOD
        self.changed_t = 0.0  # when it last became readable, or ceased to be
        self.live_since_t = math.inf  # free of gaps, rails and flat lines
        self.last_t = -math.inf
        self.last_full_qrs_t = -math.inf  # of the last beat that cannot be a lone P wave or a pacing spike
        self.level_line = False  # no wave of a QRS's least size, which only a lead in mV can tell
        self.wearing = Wearing()
        self.clean_since_t = math.inf  # by its signal alone, though it may have come off
        self.recent: deque[ObservedBeat] = deque(maxlen=RECENT_BEATS)
        self.unusual_t = (-math.inf, -math.inf)  # of the last two beats that were not of the usual shape
        self.labeller = BeatLabeller()
        self.strap = StrapWatch(is_live=channel.sensor == "heart_rate")
        self.evidence = 0.0
        self.ventricular = False  # the evidence is enough for an alarm
        self.wave_measures: fibrillation.WaveMeasures | None = None
        self._wave_evidence = WaveEvidence()
        self._gives_intervals = channel.kind is Kind.RR
        self._unsettled: ObservedBeat | None = None
        # The time of each recent beat, and whether it is clear.
        self._clarity: deque[tuple[float, bool]] = deque(maxlen=RECENT_BEATS)
        self._last_clear_t = -math.inf
        self._steady_beats = 0
        self._unbroken = False  # nothing since the last beat could have hidden one

    @property
    def on_body(self) -> bool:
        return self.wearing.on_body

    def take(self, measurement: Measurement) -> ObservedBeat | None:
        """Gives the beat, if the measurement is one. A new beat settles the label of the one before."""
        match measurement:
            case EcgQuality():
                self._take_quality(measurement)
            case Qrs():
                return self._observe(measurement, measurement.t - self.last_t if self._unbroken else None)
            case Interval(t, rr_ms) if self.strap.believes(t, rr_ms):
                self._set_condition(t, EcgCondition.GOOD)
                return self._observe(Qrs(t, t), rr_ms / 1000)
            case Dropout() if measurement.duration_s >= SHORTEST_GAP_S:
                self._unbroken = False
        return None

    def tick(self, t: float) -> None:
        if self._unsettled and t - self.last_t >= SETTLE_S:
            self.settle(None)
        if self._gives_intervals:
            self.strap.tick(t)
            if t - self.last_t > STALE_S:
                self._set_condition(t, EcgCondition.MISSING)

    def settle(self, next_rr_s: float | None) -> None:
        """Labels the newest beat, if it is still waiting."""
        if self._unsettled:
            self.labeller.settle(self._unsettled, next_rr_s)
            self._unsettled = None

    def beats_since(self, t: float) -> list[ObservedBeat]:
        beats = []
        for beat in reversed(self.recent):
            if beat.qrs.t <= t:
                break
            beats.append(beat)
        return beats[::-1]

    def has_clear_beats(self, t: float) -> bool:
        """Whether it shows sure beats of the usual shape, with no room between them for anything else."""
        if t - self._last_clear_t >= CLEAR_WITHIN_S:
            return False
        since_t, beats, clear = t - fibrillation.WINDOW_S, 0, 0
        for beat_t, is_clear in reversed(self._clarity):
            if beat_t <= since_t:
                break
            beats += 1
            if is_clear:
                clear += 1
        return clear >= FEWEST_CLEAR and clear >= CLEAR_SHARE * beats

    def _take_quality(self, quality: EcgQuality) -> None:
        t, condition = quality.reported_t, quality.condition
        self.clean_since_t = min(self.clean_since_t, t) if condition is EcgCondition.GOOD else math.inf
        self._weigh_wave(quality)
        silent_s = t - max(self.last_full_qrs_t, self.live_since_t)
        self.wearing.take_quality(quality, silent_s, ventricular=self.ventricular)
        condition = self._believed(t, condition)
        self._set_condition(t, condition)
        self.quality = None if condition is EcgCondition.MISSING else quality.quality
        if condition not in LIVE:
            self._unbroken, self.live_since_t = False, math.inf
        elif t < self.live_since_t:
            self.live_since_t = t
        measurable = (
            self.wave_measures and self.channel.unit == "mV" and t - self.live_since_t > LEVEL_AFTER_S
        )
        self.level_line = bool(measurable and peak_to_peak(quality.wave) < LEAST_QRS_MV)

    def _believed(self, t: float, condition: EcgCondition) -> EcgCondition:
        """The signal's condition, in the light of what the lead has shown before."""
        if condition is EcgCondition.OFF_BODY and (self.ventricular or self.evidence >= SUSPECTED_EVIDENCE):
            return EcgCondition.NOISY
        lies_still = condition is EcgCondition.GOOD or (condition in LIVE and t - self.last_t > STALE_S)
        return EcgCondition.OFF_BODY if self.wearing.came_off and lies_still else condition

    def _observe(self, qrs: Qrs, rr_s: float | None) -> ObservedBeat:
        if self._unsettled:
            self.labeller.observe_t_wave(self._unsettled, qrs.last_t_wave)
        self.settle(rr_s)
        self._unsettled = beat = self.labeller.observe(qrs, rr_s)
        self.recent.append(beat)
        if not is_usual(beat):
            self.unusual_t = (self.unusual_t[1], qrs.t)
        is_clear = _is_clear(beat)
        self._clarity.append((qrs.t, is_clear))
        if is_clear:
            self._last_clear_t = qrs.t
        self.wearing.take_beat(beat)
        # After noise, the shape that passes for normal may be the noise's own.
        if is_full_qrs(beat) or self._steady_beats < STEADY_BEATS:
            self.last_full_qrs_t = qrs.t
            is_same = beat.morphology and beat.morphology.correlation > SAME_CORRELATION
            self._steady_beats = self._steady_beats + 1 if is_same else 0
        self.last_t, self._unbroken = qrs.t, True
        return beat

    def _set_condition(self, t: float, condition: EcgCondition) -> None:
        is_good = condition is EcgCondition.GOOD
        if is_good != self.readable:
            self.changed_t = t
        self.condition, self.readable = condition, is_good

    def _weigh_wave(self, quality: EcgQuality) -> None:
        """Steps the evidence of a ventricular wave, even in noise: to the detector, fibrillation is noise."""
        t, self.wave_measures = quality.reported_t, None
        if t < fibrillation.WINDOW_S:
            return
        if self.has_clear_beats(t) or quality.condition in (EcgCondition.FLAT, EcgCondition.MISSING):
            self._wave_evidence.refute()
        else:
            beats = self.beats_since(t - fibrillation.WINDOW_S)
            self.wave_measures = fibrillation.measure_wave(quality, beats)
            log_odds = self._log_odds(self.wave_measures, quality)
            self._wave_evidence.add(log_odds, quality.interference, on_body=self.on_body)
        self.evidence, self.ventricular = self._wave_evidence.total, self._wave_evidence.is_enough

    def _log_odds(self, wave: fibrillation.WaveMeasures, quality: EcgQuality) -> float:
        """The wave's score, but for interference that the scorer cannot judge."""
        log_odds: float = fibrillation.SCORER.log_odds(wave.features).item()
        if quality.interference is Interference.NONE:
            return log_odds
        if wave.per_min > 60 * TONE_HZ:
            return -math.inf
        # With no beat to compare its size with, the swing of an unworn strap can pass for fibrillation.
        return log_odds if quality.usual_height or self.on_body else min(log_odds, 0)


def is_full_qrs(beat: ObservedBeat) -> bool:
    """Whether a beat is more than a lone P wave or a pacing spike.

    One that has only shrunk, as on a capacitive electrode, keeps its shape and so still counts.
    """
    if not (shape := beat.morphology) or shape.correlation > SAME_CORRELATION:
        return True
    spike = shape.relative_height < SPIKE_RATIO and shape.relative_width < SPIKE_RATIO
    return shape.relative_height > FAINT_RATIO and not spike


def is_usual(beat: ObservedBeat) -> bool:
    """Whether a beat has about the normal shape and size."""
    shape = beat.morphology
    return shape is None or (
        shape.correlation > USUAL_CORRELATION
        and abs(shape.relative_width) < USUAL_WIDTH
        and abs(shape.relative_height) < USUAL_HEIGHT
    )


def _is_clear(beat: ObservedBeat) -> bool:
    if not (shape := beat.morphology):
        return True
    return is_familiar(beat) and (shape.width < NARROW_WIDTH or (beat.rr_s or 0) > CALM_RR_S)
