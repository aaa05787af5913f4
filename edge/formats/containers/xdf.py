"""XDF, in which LabRecorder saves the streams of Lab Streaming Layer, through pyxdf.

pyxdf brings the streams' clocks together and evens out their stamps. A device's true rate differs from
the one that it states, so the measured rate is used.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from edge.errors import VigilError
from edge.formats.channels import (
    Requests,
    SignalSpec,
    assign_kinds,
    kind_named,
    make_channels,
    nothing_recognised,
    unit_named,
)
from edge.formats.containers.complaints import logged_errors
from edge.formats.containers.series import MOST_MARKS, Series, numbered_marks, series_chunks
from edge.formats.quantities import in_standard_units, quantity_named
from edge.formats.recording import MAX_JUMP_S, Recording, library_errors
from edge.formats.text.timing.beat_times import BeatClock, check_one_row_a_beat, stamps_are_rough
from edge.formats.text.timing.grid import Grid, fit_grid
from edge.formats.text.timing.intervals import USUAL_MS, interval_unit, unit_by_stamps
from edge.signals import Channel, Kind, Samples, rate_range_hz, rate_refusal

Stream = dict[str, Any]  # as pyxdf gives it

_MARKERS = re.compile(r"(?i)marker|event|trigger|stim")

# Both by judgement.
_BREAK_S, _BREAK_SAMPLES = 2, 10  # a pause over both is a hole; pyxdf's own 500 samples would smear it out
_CLOCK_ERROR = 0.02  # a device that states 100 Hz is not refused for measuring 99.9


@dataclass(frozen=True)
class _Signal:
    """One channel of a stream."""

    stream: Stream
    column: int
    label: str
    name: str
    unit: str
    kind: Kind | None


def open_xdf(path: Path, requests: Requests) -> Recording:
    with library_errors("is a damaged XDF file"), logged_errors("pyxdf") as errors:
        streams, _ = pyxdf.load_xdf(
            path, jitter_break_threshold_seconds=_BREAK_S, jitter_break_threshold_samples=_BREAK_SAMPLES
        )
        streams = [stream for stream in streams if len(stream["time_stamps"])]
        sampled = [stream for stream in streams if _is_sampled(stream)]
        signals = [signal for stream in sampled for signal in _signals(stream)]
        texts = [mark for stream in streams if _is_markers(stream) for mark in _markers(stream)]
    if not signals:
        raise VigilError("is an XDF file with no stream of samples")
    kinds, warnings = (_asked_for(signals, requests), []) if requests else _first_of_each_kind(signals)
    if not kinds:
        raise nothing_recognised([signal.name for signal in signals])
    origin = _origin([signals[index].stream for index in kinds])
    series, left_out = _read(signals, kinds, origin, requested=bool(requests))
    warnings += left_out
    channels = {index: each.channel for index, each in series.items()}
    end_t = max(each.end_t for each in series.values())
    if errors:
        warnings.append("is damaged or cut short; the parts that are whole are read")
    if len(texts) > MOST_MARKS:
        warnings.append(f"has {len(texts):,} markers, of which the first {MOST_MARKS:,} are kept")
    marks = numbered_marks([(t - origin, text) for t, text in texts], end_t)
    recording = Recording(
        tuple(channels.values()),
        None,
        end_t,
        partial(series_chunks, list(series.values()), marks),
        passed_over=tuple(each.name for index, each in enumerate(signals) if index not in channels),
        warnings=tuple(warnings),
    )
    return in_standard_units(recording)


def _children(element: Any, *tags: str) -> list[Any]:
    """The elements at the end of a path, in XML that pyxdf has made into dictionaries of lists."""
    found = [element]
    for tag in tags:
        found = [child for each in found if isinstance(each, dict) for child in each.get(tag, [])]
    return found


def _text(element: Any, *tags: str) -> str:
    return next((each.strip() for each in _children(element, *tags) if isinstance(each, str)), "")


def _stated_hz(stream: Stream) -> float:
    return float(_text(stream["info"], "nominal_srate"))


def _is_sampled(stream: Stream) -> bool:
    numeric = isinstance(stream["time_series"], np.ndarray)
    return numeric and len(stream["time_stamps"]) > 1 and not _is_markers(stream)


def _is_markers(stream: Stream) -> bool:
    occasional_text = isinstance(stream["time_series"], list) and not _stated_hz(stream)
    return occasional_text or bool(_MARKERS.search(_text(stream["info"], "type")))


def _markers(stream: Stream) -> list[tuple[float, str]]:
    """Each marker's time and text. A stream with a rate repeats its value, so only its changes count."""
    texts = [" ".join(map(str, sample)).strip() for sample in stream["time_series"]]
    marks = zip(stream["time_stamps"].tolist(), texts, ["", *texts], strict=False)
    held = _stated_hz(stream) > 0
    return [(t, text) for t, text, before in marks if not held or (text != before and text.strip("0. "))]


def _signals(stream: Stream) -> list[_Signal]:
    """A stream's channels. Each is known by its label, or else by its own or its stream's type."""
    info, count = stream["info"], stream["time_series"].shape[1]
    title = _text(info, "name")
    described = (_children(info, "desc", "channels", "channel") + [None] * count)[:count]
    labels = [_text(each, "label") or _text(each, "name") for each in described]
    by_label = assign_kinds(labels, ())
    signals = []
    for column, (label, element) in enumerate(zip(labels, described, strict=True)):
        unit = _text(element, "unit")
        types = filter(None, [_text(element, "type"), _text(info, "type"), title if count == 1 else ""])
        guesses = [kind_named(f"{each} {label}") for each in types] + [quantity_named(f"{label} {unit}")]
        guess = next((kind for kind in guesses if kind and kind not in by_label.values()), None)
        name = title if count == 1 else f"{title}/{label or column}"
        signals.append(_Signal(stream, column, label, name, unit, by_label.get(column, guess)))
    return signals


def _first_of_each_kind(signals: Sequence[_Signal]) -> tuple[dict[int, Kind], list[str]]:
    """The signals to read, and a warning where there was a choice: two streams may be two people's."""
    kinds: dict[int, Kind] = {}
    firsts: dict[Kind, _Signal] = {}
    warnings: dict[Kind, str] = {}
    for index, signal in enumerate(signals):
        if signal.kind is None:
            continue
        first = firsts.setdefault(signal.kind, signal)
        if first.stream is signal.stream:
            kinds[index] = signal.kind
        else:
            warnings.setdefault(
                signal.kind,
                f"has {signal.kind} in several streams, and {first.name!r} is read; "
                f"for {signal.name!r} give --channel {signal.kind}={index}",
            )
    return kinds, list(warnings.values())


def _asked_for(signals: Sequence[_Signal], requests: Requests) -> dict[int, Kind]:
    """The signals that --channel means, by an index, a whole name, a label or a stream's name."""
    names = [signal.name for signal in signals]
    resolved = []
    for kind, wanted in requests:
        labelled = [n for n, each in enumerate(signals) if each.label == wanted]
        streamed = [
            n for n, each in enumerate(signals) if each.name.startswith(f"{wanted}/") and each.kind is kind
        ]
        found = [] if wanted.isdigit() or wanted in names else streamed or labelled
        if len({id(signals[n].stream) for n in found}) > 1:
            choices = ", ".join(f"{n}: {names[n]!r}" for n in found)
            raise VigilError(f"has several signals called {wanted!r}; give --channel an index: {choices}")
        resolved += [(kind, each) for each in list(map(str, found)) or [wanted]]
    return assign_kinds(names, resolved)


def _origin(streams: Sequence[Stream]) -> float:
    """The first stamp of these streams."""
    distinct = {id(stream): stream["time_stamps"] for stream in streams}
    stamps = np.sort(np.concatenate(list(distinct.values())))
    if not np.isfinite(stamps).all() or np.diff(stamps).max() > MAX_JUMP_S:
        raise VigilError(
            f"has stamps that lie over {MAX_JUMP_S / 3600:g} hours apart; "
            "if its streams have different clocks, choose one with --channel"
        )
    return float(stamps[0])


def _read(
    signals: Sequence[_Signal], kinds: dict[int, Kind], origin: float, *, requested: bool
) -> tuple[dict[int, Series], list[str]]:
    """The signals' values by index, and a warning for each that cannot be used."""
    specs = [SignalSpec(signal.name, 0.0, signal.unit) for signal in signals]
    series, refusals = {}, []
    for index, kind in kinds.items():
        try:
            series[index] = _series(signals[index], kind, origin)
            specs[index] = SignalSpec(
                signals[index].name, series[index].channel.rate_hz, series[index].channel.unit
            )
        except VigilError as error:
            refusals.append(str(error))
    if refusals and (requested or not series):
        raise VigilError(refusals[0])
    channels = make_channels(specs, {index: kinds[index] for index in series}, requested=requested)
    named = {index: series[index]._replace(channel=channel) for index, channel in channels.items()}
    return named, [f"{refusal}; it is left out" for refusal in refusals]


def _series(signal: _Signal, kind: Kind, origin: float) -> Series:
    times = np.maximum.accumulate(signal.stream["time_stamps"]) - origin
    values = signal.stream["time_series"][:, signal.column]
    if kind is Kind.RR:
        beats = np.isfinite(values) & (values > 0)  # between beats, a stream may send 0 or -1
        return _intervals(
            signal.name, unit_named(signal.unit), times[beats], values[beats].astype(np.float64)
        )
    grid = _grid(times, float(signal.stream["info"]["effective_srate"]), kind)
    if refusal := rate_refusal(kind, signal.name, grid.rate_hz):
        raise VigilError(refusal)
    return Series(Channel(kind, signal.name, grid.rate_hz, signal.unit), values, times, grid.jitter_s)


def _grid(times: Samples, measured_hz: float, kind: Kind) -> Grid:
    """The measured rate. Streams that state none, as simulators' often do, have it fitted to their stamps."""
    grid = Grid(measured_hz)
    if not np.median(np.abs(np.diff(times) * measured_hz - 1)) < _CLOCK_ERROR:
        with suppress(VigilError):  # with too few stamps to fit, the rate is left to be refused
            grid = fit_grid(times - times[0])
    allowed_hz = float(np.clip(grid.rate_hz, *rate_range_hz(kind)))
    return grid._replace(rate_hz=allowed_hz) if abs(grid.rate_hz / allowed_hz - 1) < _CLOCK_ERROR else grid


def _intervals(name: str, unit: str, stamps: Samples, values: Samples) -> Series:
    rr_ms = unit_by_stamps(name, values, interval_unit(values, unit), stamps).to_milliseconds(values)
    if not len(rr_ms) or not USUAL_MS[0] <= np.median(rr_ms) <= USUAL_MS[1]:
        raise VigilError(f"{name!r} does not hold an interval for each beat")
    check_one_row_a_beat(name, stamps, rr_ms)
    times = BeatClock(rough=stamps_are_rough(stamps, rr_ms)).beat_times(stamps, rr_ms)
    return Series(Channel(Kind.RR, name, unit="ms"), rr_ms, times)
