"""vigil analyze"""

from __future__ import annotations

import gc
import json
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge.cli.messages import tell
from edge.cli.options import PATH, key_option, reading_options, settings_options
from edge.cli.progress import ProgressBar
from edge.errors import about

if TYPE_CHECKING:
    from edge.config.layers import SettingsFlags
    from edge.formats import ReadOptions


@click.command()
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@click.option("--db", type=PATH, metavar="OUT", help="The log to add the recordings to.")
@settings_options
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the summaries as a JSON list.")
@click.option(
    "--jobs", type=click.IntRange(1), metavar="N", help="Files at once. Default: one for each core."
)
@key_option
def analyze(
    files: tuple[Path, ...],
    db: Path | None,
    flags: SettingsFlags,
    reading: ReadOptions,
    as_json: bool,
    jobs: int | None,
    keys: list[str],
) -> None:
    """Analyse recordings: WFDB, EDF, XDF, FIT, ACQ, tables, RR lists, CAN or NMEA logs, or a unit's logs.

    FILE may be a folder. The summaries are then printed as CSV, one row for each recording.
    """
    gc.disable()  # the libraries stay to the end, so no collection need search them, now or later
    from edge.offline.analysis import Job
    from edge.offline.batch import analyze_files, find_sources
    from edge.offline.summary import SummaryCsv, as_text

    gc.freeze()
    gc.enable()
    job = Job(reading, flags, flags.load(), db, keys)
    sources, passed_over, problems = find_sources(files, db)
    for path in passed_over:
        tell(about(path, "passed over"))
    for problem in problems:
        tell(problem)
    table = SummaryCsv(sys.stdout) if any(path.is_dir() for path in files) else None
    summaries, bar = [], ProgressBar(len(sources))
    with closing(bar), closing(analyze_files(sources, job, jobs, bar.show)) as outcomes:
        for source, outcome in zip(sources, outcomes, strict=True):
            bar.close()
            for summary in outcome.summaries:
                for warning in summary["warnings"]:
                    tell(about(source.path, f"warning: {warning}"))
                if as_json:
                    summaries.append(summary)
                elif table:
                    table.add(summary)
                else:
                    click.echo(as_text(summary))
            if outcome.problem:
                problems.append(about(source.path, outcome.problem))
                tell(problems[-1])
    if as_json:
        click.echo(json.dumps(summaries, indent=2))
    if problems:
        sys.exit(1)
