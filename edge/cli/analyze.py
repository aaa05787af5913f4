"""vigil analyze"""

import json
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import click

from edge.cli.options import PATH, Reading, SettingsChoice, reading_options, settings_options
from edge.errors import VigilError


@click.command()
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@click.option("--db", type=PATH, metavar="OUT", help="The log to add the recordings to.")
@settings_options
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the summaries as a JSON list.")
def analyze(
    files: tuple[Path, ...], db: Path | None, choice: SettingsChoice, reading: Reading, as_json: bool
) -> None:
    """Analyse recordings: WFDB, EDF, BDF, CSV, RR lists, or a unit's own logs."""
    from edge.cli.analysis import analyze_file
    from edge.cli.summary import as_text, printable
    from edge.store.log import Log

    settings = choice.load()
    summaries, failed = [], False
    with ExitStack() as stack:
        log = stack.enter_context(closing(Log(db))) if db else None
        for path in files:
            try:
                for summary in analyze_file(path, reading, choice, settings, log):
                    summaries.append(summary)
                    if not as_json:
                        click.echo(as_text(summary))
            except VigilError as error:
                failed = True
                click.echo(
                    f"vigil: {printable(f'{path}: ' + str(error).removeprefix(f'{path}: '))}", err=True
                )
    if as_json:
        click.echo(json.dumps(summaries, indent=2))
    sys.exit(failed)
