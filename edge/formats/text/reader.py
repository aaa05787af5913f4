"""Opens text tables and RR lists. Everything is decided from a file's head, before the rest is read."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.errors import VigilError
from edge.formats.channels import Requests, SignalSpec, make_channels
from edge.formats.quantities import in_standard_units, stated_unit, unit_by_gravity
from edge.formats.recording import TIME_TOLERANCE_S, Recording
from edge.formats.text.beat_list import open_beat_list
from edge.formats.text.choice import choose_columns
from edge.formats.text.entries import DeviceHeader
from edge.formats.text.head import Head
from edge.formats.text.plausibility import shows_qrs
from edge.formats.text.table import Column, Table, wanted_columns
from edge.formats.text.timing.beat_times import check_one_row_a_beat, stamps_are_rough
from edge.formats.text.timing.grid import Grid, fit_grid
from edge.formats.text.timing.intervals import interval_unit, only_rises, unit_by_stamps
from edge.formats.text.timing.stamps import Spelling, unix_scale
from edge.formats.text.timing.timeline import (
    LATEST_FIRST_BEAT_S,
    TimeColumn,
    Timeline,
    scale_for_beats,
    scale_for_samples,
    usual_step,
)
from edge.kinds import MAX_RATE_HZ, MIN_RATE_HZ
from edge.signals import ACCEL_KINDS, Channel, Kind, Samples, rate_refusal

_STATE_THE_UNIT = "if it is in another unit, such as 1/256 s, head the column 'RR [s/256]'"

# All by judgement.
_SHORTEST_LIKELY_RR_MS = 400  # a lower median is 150 bpm or more, or else 38 bpm or more in 1/256 s
_MEDIAN_RR_MS = (150, 6000)  # a column whose median lies outside this holds no intervals
_SPARSE_STEP_ROWS = 2  # a column filled only in every second row or fewer has a rate of its own
_SPARSE_JUDGED_VALUES = 64


def open_table(
    path: Path, requests: Requests, rate_hz: float | None, described: DeviceHeader | None
) -> Recording:
    """Opens a text file, which another file may have `described`. `rate_hz` overrules its rows' rate."""
    head = Head(path, described)
    kinds, time, warnings = choose_columns(head, requests, rate_hz)
    if time and time.index in kinds:
        return open_beat_list(path, head, time, rate_hz)
    survey = _Survey(head, kinds, time, rate_hz)
    columns = survey.columns(requested=bool(requests))
    recording = Recording(
        tuple(column.channel for column in columns.values()),
        head.started_at(survey.time),
        survey.length_s() / head.share_of_file,
        Table(path, head.layout, columns, survey.time, survey.row_rate_hz).chunks,
        passed_over=head.other_names({*columns, time.index if time else None}),
        warnings=(*warnings, *survey.warnings, *head.warnings()),
    )
    return in_standard_units(recording)


class _Survey:
    """Finds from the head's rows how the chosen columns are timed, and their rates and units."""

    def __init__(
        self, head: Head, kinds: dict[int, Kind], time: TimeColumn | None, given_hz: float | None
    ) -> None:
        self.warnings: list[str] = []
        self._layout, self._kinds = head.layout, kinds
        self._sampled = [kind for kind in kinds.values() if kind is not Kind.RR]
        self.row_rate_hz = self._row_rate_hz(time, given_hz) if self._sampled else None
        self.time = None if self.row_rate_hz else time
        self._rows = head.rows(wanted_columns(kinds, self.time))
        self._values = self._rows.columns
        self._rr_units = {
            index: interval_unit(self._values[index], head.layout.units[index])
            for index, kind in kinds.items()
            if kind is Kind.RR
        }
        if self.time:
            self._correct_rr_units(self.time)
            self.time = self._calibrated(self.time)
        if self.time:
            self._stamped = Timeline(self.time).stamped(self._rows)
            self._times = Timeline(self.time).times(self._rows) if self._sampled else self._stamped
            self._warn_of_odd_stamps()
        else:
            self._times = self._stamped = np.arange(len(self._rows.line_numbers)) / (self.row_rate_hz or 1.0)

    def length_s(self) -> float:
        """The time that the head spans."""
        if self.time or self.row_rate_hz:
            return float(np.nanmax(self._times))
        return float(np.nansum(self._rr_ms(next(iter(self._rr_units))))) / 1000

    def columns(self, *, requested: bool) -> dict[int, Column]:
        """The columns to read, by index."""
        names, units, kinds = self._layout.names, list(self._layout.units), self._kinds
        bare_axes = [
            n for n in kinds if kinds[n] in ACCEL_KINDS and not stated_unit(kinds[n], names[n], units[n])
        ]
        for index in bare_axes:
            units[index] = unit_by_gravity([self._values[axis] for axis in bare_axes])
        specs = [SignalSpec(name, 0.0, unit) for name, unit in zip(names, units, strict=True)]
        grids = {index: self._grid(index) for index in kinds if index not in self._rr_units}
        for index, grid in grids.items():
            specs[index] = SignalSpec(names[index], grid.rate_hz, units[index])
            if refusal := rate_refusal(kinds[index], names[index], grid.rate_hz):
                self.warnings.append(f"{refusal}; it is left out")
        step_back_s = float(-np.diff(self._stamped[np.isfinite(self._stamped)]).min(initial=0.0))
        columns = {
            index: Column(channel, grids[index].jitter_s + step_back_s, self._is_sparse(index))
            if index in grids
            else self._interval_column(index, replace(channel, unit="ms"))
            for index, channel in make_channels(specs, kinds, requested=requested).items()
        }
        for index, column in list(columns.items()):
            channel = column.channel
            if channel.kind is Kind.ECG and shows_qrs(self._values[index], channel.rate_hz) is False:
                self.warnings.append(
                    f"{channel.name!r} starts with no clear heartbeats; check the column and the rate"
                )
                if not requested:  # the analysis takes the first leads, so this one goes last
                    columns[index] = columns.pop(index)
        return columns

    def _row_rate_hz(self, time: TimeColumn | None, given_hz: float | None) -> float | None:
        """The rate of a table of samples, from --rate or the header. None if the stamps are to tell it."""
        # A device's own rate is exact, where its time column is rounded.
        rate_hz = given_hz or (self._layout.stated_rate_hz if self._layout.device or not time else None)
        if rate_hz and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise VigilError(f"states a rate of {rate_hz:g} Hz; give --rate HZ")
        if not rate_hz and time is None:
            raise VigilError("has no time column and states no sampling rate; give --rate HZ")
        return rate_hz

    def _calibrated(self, time: TimeColumn) -> TimeColumn | None:
        """The time column with its unit and origin settled, or None if its stamps turn out to be no times."""
        stamps, unit = self._values[time.index], self._layout.units[time.index]
        known = np.flatnonzero(np.isfinite(stamps))
        if not len(known):
            raise VigilError(f"has no times in column {time.index}; give --rate HZ")
        step = usual_step(stamps)
        first = float(stamps[known[0]] - known[0] * step)
        numeric = time.spelling is Spelling.NUMBER
        if self._sampled:
            unit_s = scale_for_samples(stamps, unit, self._sampled) if numeric else 1.0
            return replace(time, first_stamp=first, scale=unit_s, step_s=step * unit_s)
        index, rr_unit = next(iter(self._rr_units.items()))
        rr_ms = self._rr_ms(index)
        if not (scale := scale_for_beats(stamps, unit, rr_ms, rr_unit.name) if numeric else 1.0):
            return None
        from_start = numeric and 0 <= first * scale <= LATEST_FIRST_BEAT_S
        first_t = first * scale if from_start else float(np.nan_to_num(rr_ms[0])) / 1000
        return replace(time, first_stamp=first, scale=scale, first_t=first_t)

    def _correct_rr_units(self, time: TimeColumn) -> None:
        if not self._rr_units or not (calibrated := self._calibrated(time)):
            return
        stamped = Timeline(calibrated).stamped(self._rows)
        for index, stated in self._rr_units.items():
            name = self._layout.names[index] or f"column {index}"
            if (unit := unit_by_stamps(name, self._values[index], stated, stamped)) != stated:
                self._rr_units[index] = unit
                self.warnings.append(
                    f"{name!r} is read in {unit.name}, in which it keeps pace with its stamps"
                )

    def _warn_of_odd_stamps(self) -> None:
        """Names the first row of each sort whose stamp cannot be taken as it is."""
        known = np.isfinite(self._stamped)
        steps, lines = np.diff(self._stamped[known]), self._rows.line_numbers[known][1:]
        oddities = {
            "has no time": self._rows.line_numbers[~known],
            "steps back in time": lines[steps < -TIME_TOLERANCE_S],
            "has the time of the row before": lines[:0] if self._sampled else lines[steps == 0],
        }
        pace = "the sampling rate" if self._sampled else "their intervals"
        self.warnings += [
            f"line {found[0]} {oddity}; such rows are kept in order and timed by {pace}"
            for oddity, found in oddities.items()
            if len(found)
        ]

    def _is_sparse(self, index: int) -> bool:
        steps = np.diff(np.flatnonzero(np.isfinite(self._values[index]))[:_SPARSE_JUDGED_VALUES])
        return len(steps) > 1 and bool(np.median(steps) >= _SPARSE_STEP_ROWS)

    def _grid(self, index: int) -> Grid:
        if self._is_sparse(index):
            return fit_grid(self._times[np.isfinite(self._values[index])])
        return Grid(self.row_rate_hz) if self.row_rate_hz else fit_grid(self._times)

    def _rr_ms(self, index: int) -> Samples:
        return self._rr_units[index].to_milliseconds(self._values[index])

    def _has_sure_stamps(self) -> bool:
        """Whether stamps can vouch for the intervals' unit. Bare counts may be in the same wrong one."""
        time = self.time
        return bool(
            time and (time.scale == 1 or self._layout.units[time.index] or unix_scale(time.first_stamp))
        )

    def _interval_column(self, index: int, channel: Channel) -> Column:
        values, unit = self._values[index], self._rr_units[index]
        if only_rises(values[values > 0]):
            raise VigilError(
                f"column {index} only rises, so it holds times; read it alone, with --channel rr={index}"
            )
        rr_ms = self._rr_ms(index)
        usual_ms = float(np.nanmedian(rr_ms)) if np.isfinite(rr_ms).any() else np.nan
        if usual_ms < _MEDIAN_RR_MS[0] or usual_ms > _MEDIAN_RR_MS[1]:
            raise VigilError(
                f"column {index} would give RR intervals of {usual_ms:g} ms; "
                f"choose another with --channel, or {_STATE_THE_UNIT}"
            )
        if usual_ms < _SHORTEST_LIKELY_RR_MS and not (unit.name or unit.seconds or self._has_sure_stamps()):
            self.warnings.append(
                f"{channel.name!r} gives {60_000 / usual_ms:.0f} bpm if it is in ms; {_STATE_THE_UNIT}"
            )
        if not self.time:
            return Column(channel, unit=unit)
        check_one_row_a_beat(channel.name, self._stamped, rr_ms)
        rough = not self._sampled and stamps_are_rough(self._stamped, rr_ms)
        return Column(channel, unit=unit, rough_stamps=rough)
