"""Runs the pipeline over a file, or over each recording in a log."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from edge.config import Settings
from edge.config.layers import SettingsFlags
from edge.dsp.stages import assign_roles
from edge.errors import VigilError
from edge.formats import ReadOptions
from edge.offline.summary import Summary
from edge.pipeline import Pipeline
from edge.records import Alarm, Record, Vitals
from edge.signals import Control, Signal
from edge.store.encryption import Keys
from edge.store.log import Heading, Log
from edge.store.merging import add_recordings, scratch_folder
from edge.store.opening import is_log, open_log

Reached = Callable[[float], None]  # is given the share of the file that has been analysed


class Source(NamedTuple):
    """A file, and the name that the summary and the log give it."""

    path: Path
    name: str


@dataclass(frozen=True)
class Job:
    """What the user asked for, alike for every file."""

    reading: ReadOptions
    flags: SettingsFlags
    settings: Settings  # the defaults, with `flags` laid over them
    db: Path | None
    keys: Keys = ()  # for encrypted logs


class Outcome(NamedTuple):
    """A summary of each recording in a file, and the problem that stopped it, if one did."""

    summaries: list[dict[str, Any]]
    problem: str | None


def analyze_file(source: Source, job: Job, log_path: Path | None, reached: Reached) -> Outcome:
    """Analyses one file into the log at `log_path`. A recording that fails leaves nothing there."""
    if job.db is None or log_path != job.db:
        return _analyze_file(source, job, log_path, reached)
    # Written in place, a long recording would lock every other command out of the user's log.
    with scratch_folder(job.db) as folder:
        outcome = _analyze_file(source, job, folder / "new.db", reached)
        if outcome.summaries:
            add_recordings(folder / "new.db", job.db)
    return outcome


def _analyze_file(source: Source, job: Job, log_path: Path | None, reached: Reached) -> Outcome:
    summaries: list[dict[str, Any]] = []
    try:
        with ExitStack() as stack:
            log = stack.enter_context(closing(Log(log_path))) if log_path else None
            if is_log(source.path):
                for summary in _analyze_log(source, job, log, reached):
                    summaries.append(summary)
            else:
                summaries.append(_analyze_recording(source, job, log, reached))
    except VigilError as error:
        return Outcome(summaries, str(error))
    return Outcome(summaries, None)


def _analyze_recording(source: Source, job: Job, log: Log | None, reached: Reached) -> dict[str, Any]:
    settings, recording = job.settings, job.reading.open(source.path, job.settings.vehicle)
    heading = Heading(
        source.name, settings, recording.started_at, channels=recording.channels, unit=settings.unit or None
    )
    duration_s = recording.duration_s  # only an estimate, for a text file
    summary = _analyze(
        heading, recording.chunks(), log, lambda t: reached(t / duration_s if duration_s else 0)
    )
    summary["passed_over"] += recording.passed_over
    return summary | {"warnings": list(recording.warnings)}


def _analyze_log(source: Source, job: Job, log: Log | None, reached: Reached) -> Iterator[dict[str, Any]]:
    """Analyses each recording again with its own settings, under any that the user gives."""
    if job.db and job.db.exists() and source.path.samefile(job.db):
        raise VigilError("is also the --db; give that another name")
    if job.reading.channels or job.reading.rate_hz:
        raise VigilError("is a log, which knows its channels; leave out --channel and --rate")
    with open_log(source.path, job.keys) as (recordings, damage):
        if not (playable := [stored for stored in recordings if stored.has_waveforms()]):
            raise VigilError(damage or "holds no waveforms")
        total_s, done_s = max(sum(stored.end_t for stored in playable), 1), 0.0

        def reached_t(t: float) -> None:
            reached((done_s + t) / total_s)

        for stored in playable:
            heading = Heading(
                f"{source.name}#{stored.id}" if len(recordings) > 1 else source.name,
                job.flags.load(stored.settings),
                stored.believable_start,
                clock_trusted=bool(stored.clock_trusted),
                channels=tuple(stored.channels()),
                unit=stored.unit,
            )
            summary = _analyze(heading, stored.chunks(), log, reached_t, stored.from_t)
            yield summary | {"warnings": [damage] if damage else []}
            done_s += stored.end_t


def _analyze(
    heading: Heading,
    chunks: Iterable[Sequence[Signal]],
    log: Log | None,
    reached_t: Callable[[float], None],
    from_t: int = 0,
) -> dict[str, Any]:
    pipeline = Pipeline(heading.channels, heading.settings)
    summary = Summary(heading.source, heading.channels)
    with ExitStack() as stack:
        if log:
            stack.enter_context(log.transaction())
            recording_id = log.add_recording(heading)

        def keep(records: list[Record], signals: Sequence[Signal]) -> None:
            if from_t:
                records = [record for record in records if not _is_before(record, from_t)]
            summary.add(records)
            if log:
                log.write(recording_id, records)
                if heading.settings.log.waveforms:
                    pieces = (signal for signal in signals if not isinstance(signal, Control))
                    log.write_waveforms(recording_id, heading.channels, pieces)

        for chunk in chunks:
            keep([record for signal in chunk for record in pipeline.feed(signal)], chunk)
            reached_t(pipeline.now)
        keep(pipeline.finish(), ())
    used = {channel for role in assign_roles(heading.channels) for channel in role}
    return summary.as_dict(pipeline.now - from_t) | {
        "signals": {channel.name: channel.kind.value for channel in heading.channels if channel in used},
        "passed_over": [channel.name for channel in heading.channels if channel not in used],
        "warnings": [],
    }


def _is_before(record: Record, from_t: int) -> bool:
    """Whether this tells of the time before a continued log, which the analysis takes for silence."""
    if isinstance(record, Alarm):
        return record.start_t <= from_t
    return isinstance(record, Vitals) and record.t <= from_t
