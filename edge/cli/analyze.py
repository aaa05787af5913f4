"""vigil analyze"""

import json
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edge.cli.options import PATH, Reading, SettingsChoice, reading_options, settings_options
from edge.errors import VigilError

if TYPE_CHECKING:
    from edge.config import Settings
    from edge.formats import Recording
    from edge.store.log import Log


@click.command()
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@click.option("--db", type=PATH, metavar="OUT", help="The log to add the recordings to.")
@settings_options
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the summaries as a JSON list.")
def analyze(
    files: tuple[Path, ...], db: Path | None, choice: SettingsChoice, reading: Reading, as_json: bool
) -> None:
    """Analyse recordings: WFDB, EDF, BDF, CSV or RR lists."""
    from edge.cli.summary import as_text, printable
    from edge.store.log import Log

    settings = choice.load()
    summaries = []
    with ExitStack() as stack:
        log = stack.enter_context(closing(Log(db))) if db else None
        for path in files:
            try:
                summaries.append(_analyze_with_progress(path.name, reading.open(path), settings, log))
            except VigilError as error:
                click.echo(f"vigil: {printable(f'{path}: {error}')}", err=True)
            else:
                if not as_json:
                    click.echo(as_text(summaries[-1]))
    if as_json:
        click.echo(json.dumps(summaries, indent=2))
    sys.exit(len(summaries) < len(files))


def _analyze_with_progress(
    name: str, recording: "Recording", settings: "Settings", log: "Log | None"
) -> dict[str, Any]:
    if not sys.stderr.isatty():
        return _analyze(name, recording, settings, log, lambda _: None)
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(name), total=recording.duration_s)
        return _analyze(name, recording, settings, log, lambda t: bar.update(task, completed=t))


def _analyze(
    name: str,
    recording: "Recording",
    settings: "Settings",
    log: "Log | None",
    reached: Callable[[float], None],
) -> dict[str, Any]:
    from edge.cli.summary import Summary
    from edge.pipeline import Pipeline
    from edge.records import Record
    from edge.store.log import Heading

    pipeline, summary = Pipeline(recording.channels, settings), Summary(name)
    with ExitStack() as stack:
        if log:
            stack.enter_context(log.transaction())
            recording_id = log.add_recording(Heading(name, settings, recording.started_at))

        def keep(records: list[Record]) -> None:
            summary.add(records)
            if log:
                log.write(recording_id, records)

        for chunk in recording.chunks():
            keep([record for signal in chunk for record in pipeline.feed(signal)])
            reached(pipeline.now)
        keep(pipeline.finish())
    return summary.as_dict(pipeline.now)
