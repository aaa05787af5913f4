"""Finds every peak that could be a QRS, and describes it in a way that ignores unit and polarity."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal.windows import gaussian

from edge.dsp.ecg.lead import WORK_HZ, Lead
from edge.dsp.ecg.qrs.context import Sizes
from edge.dsp.streaming import History, Indices
from edge.signals import Samples

# Lengths are in working-rate samples of 4 ms. All were chosen by judgement.
BAND_REACH = 20
ENVELOPE_REACH = 10  # smooths over one QRS, so that Q, R and S give one candidate
SPACING = 20  # a candidate is the envelope's highest point this far to each side
LOOKAHEAD = 64  # the most that keeps a beat's delay under 0.3 s
KEPT = 900

_NARROW, _BROAD = (gaussian(2 * BAND_REACH + 1, width) for width in (1.5, 8))
BAND_TAPS = _NARROW / _NARROW.sum() - _BROAD / _BROAD.sum()  # about 7 to 28 Hz, with no phase shift
ENVELOPE_TAPS = np.hanning(2 * ENVELOPE_REACH + 3)[1:-1] / (ENVELOPE_REACH + 1)

PEAK_SEARCH = np.arange(-9, 10)
LIVE_BEFORE, LIVE_AFTER = 16, 8  # uneven, since the raw signal runs a few samples ahead of the filtered one
FEWEST_LEVELS, LEVELS_REACH = 5, 40  # a live signal takes so many different values, within this of a beat
# A view is the offsets from a candidate at which the wave or the envelope is read.
WAVE_VIEW = np.r_[-96:-24:6, -24:24:2, 24 : LOOKAHEAD + 1 : 4]  # finest across the QRS
QRS_VIEW = np.arange(-16, 17)
NEAR_VIEW = np.r_[-45:0:5, 5 : LOOKAHEAD - BAND_REACH - ENVELOPE_REACH + 1 : 5]
PAST_BINS, PAST_BIN_POINTS = 16, 5
PAST_VIEW = -48 - 8 * np.arange(PAST_BINS * PAST_BIN_POINTS)  # 2.7 s: reaches the last beat at 25 bpm
MEDIAN_RANK = 40
RANKS = np.array((8, 24, MEDIAN_RANK, 60, 72, 79))  # of PAST_VIEW's values, from noise floor to tallest beat
SMALLEST_RATIO = 0.01  # keeps logarithms finite
LEAST_HEIGHT = 1e-100  # in any unit; the ringing after a flat line fades until dividing by it overflows

# A live block holds two or three candidates, so the cost is in the number of array operations. Hence each
# signal is read once, and centring is a matrix product.
_WAVE_VIEWS, _ENVELOPE_VIEWS = np.r_[WAVE_VIEW, QRS_VIEW], np.r_[0, NEAR_VIEW, PAST_VIEW]
_HALF_CENTRED = (np.eye(len(WAVE_VIEW)) - 1 / len(WAVE_VIEW)) / 2
_BIN_STARTS = np.arange(0, len(PAST_VIEW), PAST_BIN_POINTS)

_MS = 1000 // WORK_HZ
# The shape scorer's inputs, each against the candidate's own height.
SHAPE_FEATURES = (
    *(f"wave_{offset * _MS:+}ms" for offset in WAVE_VIEW),
    *(f"envelope_{offset * _MS:+}ms" for offset in NEAR_VIEW),
    *(f"envelope_peak_before_{offset * _MS:+}ms" for offset in PAST_VIEW[::PAST_BIN_POINTS]),
    *(f"past_envelope_percentile_{100 * rank // len(PAST_VIEW)}" for rank in RANKS),
)


class Candidates(NamedTuple):
    """The peaks that one block made known, with an entry or a row for each."""

    centres: Indices  # the envelope's peaks; each is known LOOKAHEAD later
    peaks: Indices  # the band's largest swing near each
    heights: Samples  # of the envelope
    backgrounds: Samples  # the envelope's median over PAST_VIEW
    qrs: Samples  # the wave over QRS_VIEW
    features: Samples  # a column for each of SHAPE_FEATURES

    def sizes(self, rows: Indices) -> list[Sizes]:
        """These candidates' sizes. Most candidates are refused on their shape, and never need them."""
        qrs, heights = self.qrs.take(rows, axis=0), self.heights.take(rows)
        bends = np.abs(qrs[:, :-4] - 2 * qrs[:, 2:-2] + qrs[:, 4:])
        bends.sort()
        qrs.sort()
        sizes = np.array((heights, bends[:, -1], qrs[:, -1] - qrs[:, 0], self.backgrounds.take(rows)))
        return [Sizes(*map(math.log, each)) for each in (sizes + SMALLEST_RATIO * heights).T.tolist()]


class CandidateFinder:
    """Band-passes a lead, rectifies and smooths that into an envelope, and takes the envelope's peaks."""

    def __init__(self, lead: Lead) -> None:
        self._lead = lead
        self.band = History(KEPT, first=-BAND_REACH)
        self._envelope = History(KEPT, first=-BAND_REACH - ENVELOPE_REACH)
        self._seen = 0

    def advance(self) -> Candidates | None:
        """The candidates that the lead's newest samples make known, if there are any."""
        wave, band, envelope = self._lead.wave, self.band, self._envelope
        start, self._seen = self._seen, wave.end
        if start == wave.end:
            return None
        # Both sets of taps are symmetric, so correlating is convolving.
        band.extend(np.correlate(wave.span(start - 2 * BAND_REACH, wave.end), BAND_TAPS, "valid"))
        rectified = np.abs(band.span(envelope.end - ENVELOPE_REACH, band.end))
        envelope.extend(np.correlate(rectified, ENVELOPE_TAPS, "valid"))
        centres = self._envelope_peaks(start - LOOKAHEAD, wave.end - LOOKAHEAD)
        # The first samples have nothing before them, so any blip there would stand out like a beat.
        if start - LOOKAHEAD < BAND_REACH:
            centres = centres[centres >= BAND_REACH]
        return self._describe(centres) if len(centres) else None

    def on_live_signal(self, centre: int) -> bool:
        """False in a gap, on a rail, or where the signal only hops between a few counts of its converter.

        The filters still give peaks there, and the features, which ignore scale, do not show how faint.
        """
        raw = self._lead.raw
        near = raw.span(centre - LIVE_BEFORE, centre + LIVE_AFTER + 1)[::2].tolist()
        levels = len(set(filter(math.isfinite, near)))
        if 1 < levels < FEWEST_LEVELS:
            levels = len(set(raw.span(centre - LEVELS_REACH, centre + LEVELS_REACH + 1).tolist()))
        return levels >= FEWEST_LEVELS

    def _envelope_peaks(self, start: int, end: int) -> Indices:
        envelope = self._envelope.span(start - SPACING, end + SPACING)
        highest = maximum_filter1d(envelope, 2 * SPACING + 1)[SPACING:-SPACING]
        inner = envelope[SPACING:-SPACING]
        rising = inner > np.maximum(envelope[SPACING - 1 : -SPACING - 1], LEAST_HEIGHT)
        tops: Indices = ((inner == highest) & rising).nonzero()[0]
        return tops + start

    def _describe(self, centres: Indices) -> Candidates:
        band = self.band
        peaks = centres + PEAK_SEARCH[np.abs(band.around(centres, PEAK_SEARCH)).argmax(axis=1)]
        envelope = self._envelope.around(centres, _ENVELOPE_VIEWS)
        heights, near = envelope[:, :1], envelope[:, 1 : -len(PAST_VIEW)]
        past = envelope[:, -len(PAST_VIEW) :]
        bins = np.maximum.reduceat(past, _BIN_STARTS, axis=1)
        past.sort()
        context = np.concatenate((near, bins, past.take(RANKS, axis=1)), axis=1)
        context = np.log(np.minimum(context / heights, 1 / SMALLEST_RATIO) + SMALLEST_RATIO) / 2
        views = self._lead.wave.around(centres, _WAVE_VIEWS)
        wave, qrs = views[:, : len(WAVE_VIEW)], views[:, len(WAVE_VIEW) :]
        upright = np.copysign(heights, band.samples[peaks - band.start][:, None])
        features = np.concatenate((np.arcsinh(wave.dot(_HALF_CENTRED) / upright), context), axis=1)
        return Candidates(centres, peaks, heights[:, 0], past[:, MEDIAN_RANK], qrs, features)
