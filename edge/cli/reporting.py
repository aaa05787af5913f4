"""Gathers what the report shows of a stored recording."""

import json
from bisect import bisect_right

import numpy as np

from edge.report.page import CONTROLS, MEASURES, AlarmRow, Manoeuvre, Response, Section, section
from edge.signals import Block, Kind, Samples
from edge.store.reading import Stored

STRIP_S = (7, 3)  # before and after an alarm's start
MOST_STRIPS, FEWEST_STRIPS = 500, 5
PRIORITIES = ("urgent", "warning", "advisory", "technical")
RESPONSES = {"response": "check", "reaction_test": "reaction test"}


def gather(stored: Stored, several: bool, logs: int) -> Section:
    """`logs` share one file, so each gets less room."""
    wanted = ("t", *MEASURES, stored.column_or_null("vitals", "load_g"), "spo2_calibrated")
    rows = stored.select("vitals", ", ".join(wanted)).fetchall()
    t, *columns, load_g, calibrated = np.array(rows, float).reshape(-1, len(wanted)).T
    alarms = [
        AlarmRow(*row)
        for row in stored.select("alarms", "start_t, end_t, kind, priority, reason, acknowledged_t")
    ]
    alarms.sort(key=lambda alarm: alarm.start_t)
    ranked = sorted(alarms, key=lambda alarm: PRIORITIES.index(alarm.priority))
    starts = sorted({alarm.start_t for alarm in ranked[: max(MOST_STRIPS // logs, FEWEST_STRIPS)]})
    events = [
        (at, kind, json.loads(detail)) for at, kind, detail in stored.select("events", "t, kind, detail")
    ]
    return section(
        name=stored.path.name + f" #{stored.id}" * several,
        facts=stored,
        t=t,
        measures=dict(zip(MEASURES, columns, strict=True))
        | {"load_g": load_g, "load_adequacy": _load_adequacy(stored, t)},
        states=[state for (state,) in stored.select("vitals", "state")],
        had_knob=any(kind == "start" and detail["knob"] for _, kind, detail in events),
        uncalibrated=bool((calibrated == 0).any()),
        rr_ms=np.array(stored.select("beats", "rr_ms", "rr_ms is not null").fetchall(), float).ravel(),
        alarms=alarms,
        strips=_strips(stored, starts),
        responses=[
            Response(at, RESPONSES[kind], detail["reaction_s"])
            for at, kind, detail in events
            if kind in RESPONSES and detail["reaction_s"] is not None
        ],
        notes=[
            (at, kind, detail)
            for at, kind, detail in events
            if kind in ("mark", "command", "setting", "perception_test")
        ],
        controls=_controls(stored, int(t.max(initial=0))),
        manoeuvres=[
            Manoeuvre(at, *(detail.get(name) for name in Manoeuvre._fields[1:]))
            for at, kind, detail in events
            if kind == "manoeuvre"
        ],
        edges=[
            (detail.get("edge_t", at), detail["high"]) for at, kind, detail in events if kind == "mark_edge"
        ],
        logs=logs,
    )


def _load_adequacy(stored: Stored, t: Samples) -> Samples:
    """At each time, that of the next interval analysis whose window holds it, so as not to lag the load."""
    rows = stored.select("hrv", f"t, window_s, {stored.column_or_null('hrv', 'load_adequacy')}").fetchall()
    end_t, window_s, values = np.array([*rows, (np.inf, 0, None)], float).T
    following = np.searchsorted(end_t, t)
    return np.where(end_t[following] - t < window_s[following], values[following], np.nan)


def _controls(stored: Stored, seconds: int) -> dict[Kind, Samples]:
    """The lowest and highest value in each second, of the first channel of each of the vehicle's kinds."""
    extremes: dict[Kind, Samples] = {}
    for number, channel in enumerate(stored.channels()):
        if channel.kind not in CONTROLS or channel.kind in extremes:
            continue
        extremes[channel.kind] = np.full((seconds, 2), np.nan)
        lowest, highest = extremes[channel.kind].T
        for piece in stored.pieces("channel = ?", [number]):
            if isinstance(piece, Block):
                second = (piece.start_t + np.arange(len(piece.samples)) / channel.rate_hz + 1e-6).astype(int)
                shown = second < seconds
                np.fmin.at(lowest, second[shown], piece.samples[shown])
                np.fmax.at(highest, second[shown], piece.samples[shown])
    return extremes


def _strips(stored: Stored, starts: list[float]) -> dict[float, Samples]:
    """From the ECG lead that was giving the beats, in one pass over the waveforms."""
    channels = stored.channels()
    leads = {channel.name: number for number, channel in enumerate(channels) if channel.kind is Kind.ECG}
    if not (leads and starts):
        return {}
    changes = [
        (at, json.loads(d)["channel"])
        for at, d in stored.select("events", "t, detail", "kind = 'heart_source'")
    ]
    first = next(iter(leads.values()))
    chosen = {
        t: leads.get(next((name for at, name in reversed(changes) if at <= t), ""), first) for t in starts
    }
    strips = {
        t: np.full(round(sum(STRIP_S) * channels[n].rate_hz), np.nan, np.float32) for t, n in chosen.items()
    }

    def touched(number: int, start_t: float, end_t: float) -> list[float]:
        near = starts[bisect_right(starts, start_t - STRIP_S[1]) : bisect_right(starts, end_t + STRIP_S[0])]
        return [t for t in near if chosen[t] == number]

    stored.connection.create_function("is_shown", 3, lambda *row: bool(touched(*row)))
    for piece in stored.pieces("is_shown(channel, start_t, end_t)"):
        if isinstance(piece, Block):
            for t in touched(leads[piece.channel.name], piece.start_t, piece.end_t):
                offset = round((piece.start_t - t + STRIP_S[0]) * piece.channel.rate_hz)
                part = piece.samples[max(-offset, 0) : max(len(strips[t]) - offset, 0)]
                strips[t][max(offset, 0) :][: len(part)] = part
    return {t: strip.astype(float) for t, strip in strips.items() if np.isfinite(strip).any()}
