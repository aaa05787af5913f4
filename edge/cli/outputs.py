"""vigil report and vigil export"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge.cli.options import PATH
from edge.errors import VigilError

if TYPE_CHECKING:
    from edge.store.reading import Stored


def _find_logs(given: Path) -> list[Path]:
    if not given.is_dir():
        return [given]
    found = sorted(
        path for path in given.rglob("*.db") if not path.is_symlink() and not path.name.startswith(".")
    )
    if not found:
        raise VigilError(f"{given}: holds no log (*.db)")
    return found


def _for_each(logs: list[Path], use: Callable[["Stored", bool], None]) -> list[str]:
    """A bad log is named, and stops no other. `use` is told whether its log holds several recordings."""
    from edge.cli.summary import printable
    from edge.store.reading import read_log

    problems = []
    for path in logs:
        try:
            with read_log(path) as recordings:
                if not recordings:
                    raise VigilError("holds no recording")
                for stored in recordings:
                    use(stored, len(recordings) > 1)
        except VigilError as error:
            problems.append(printable(f"{path}: {str(error).removeprefix(f'{path}: ')}"))
            click.echo(f"vigil: {problems[-1]}", err=True)
    return problems


@click.command()
@click.argument("log", type=PATH)
@click.option(
    "--out", "-o", type=PATH, metavar="FILE", help="Default: LOG's name with .html, in this folder."
)
def report(log: Path, out: Path | None) -> None:
    """Write one HTML file on a log, or on a folder of logs with an index."""
    from edge.cli.reporting import gather
    from edge.formats.bundle import drafted
    from edge.report.page import render
    from edge.report.section import Section
    from edge.store.reading import is_database
    from edge.store.schema import explained

    out = out or Path(f"{log.resolve().stem or 'report'}.html")
    if is_database(out):
        raise VigilError(f"{out}: is a log, and would be overwritten")
    logs = _find_logs(log)
    sections: list[Section] = []
    problems = _for_each(logs, lambda stored, several: sections.append(gather(stored, several, len(logs))))
    if sections:
        with explained(out), drafted(out) as draft:
            draft.write_text(
                render(log.resolve().name, sections, problems), encoding="utf-8", errors="replace"
            )
        click.echo(out)
    sys.exit(bool(problems))


@click.command()
@click.argument("log", type=PATH)
@click.option(
    "--format",
    "form",
    type=click.Choice(["bdf", "edf", "wfdb", "csv", "parquet"], case_sensitive=False),
    default="bdf",
    show_default=True,
)
@click.option(
    "--out",
    "-o",
    type=PATH,
    metavar="DIR",
    default="export",
    show_default=True,
    help="The folder to write in.",
)
@click.option("--anonymise", "--anonymize", is_flag=True, help="Leave out operators' names and dates.")
def export(log: Path, form: str, out: Path, anonymise: bool) -> None:
    """Write a log, or a folder of logs, as BDF+, EDF+, WFDB, CSV or Parquet."""
    from edge.cli.exporting import write

    def use(stored: "Stored", several: bool) -> None:
        try:
            click.echo(write(stored, several, form, out, anonymise))
        except OSError as error:
            raise VigilError(f"cannot write in {out}: {error.strerror or error}") from None

    sys.exit(bool(_for_each(_find_logs(log), use)))
