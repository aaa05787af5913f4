"""vigil report and vigil export"""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge.cli.options import PATH
from edge.errors import VigilError

if TYPE_CHECKING:
    from edge.formats.destination import Destination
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


def _check_replaceable(sources: list[str], path: Path) -> None:
    """Refuses a log, and a file that one was made from. `sources` are their names, as the logs give them."""
    from edge.formats.destination import is_export, is_part_of
    from edge.store.reading import is_database

    if is_database(path) or is_database(Path(re.sub(r"-(wal|shm|journal)$", "", str(path)))):
        raise VigilError(f"{path}: is a log, and would be overwritten; give another --out")
    if any(is_part_of(source, path) for source in sources) and not is_export(path):
        raise VigilError(f"{path}: has the name of the recording behind the log; give another --out")


@contextmanager
def _destination(sources: list[str]) -> Iterator["Destination"]:
    """Spares logs and `sources`. Ends with a line on the files that were in the way, even after a failure."""
    from edge.formats.destination import Destination

    destination = Destination(partial(_check_replaceable, sources))
    try:
        yield destination
    finally:
        if destination.kept:
            _say(f"kept what was there before as {_first_of(destination.kept)}")
        elif destination.unchanged:
            _say(f"already there, with the same content: {_first_of(destination.unchanged)}")


def _first_of(paths: list[Path]) -> str:
    return str(paths[0]) if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"


def _say(line: str) -> None:
    from edge.cli.summary import printable

    click.echo(printable(f"vigil: {line}"), err=True)


@click.command()
@click.argument("log", type=PATH)
@click.option(
    "--out", "-o", type=PATH, metavar="FILE", help="Default: LOG's name with .html, in this folder."
)
def report(log: Path, out: Path | None) -> None:
    """Write one HTML file on a log, or on a folder of logs with an index."""
    from edge.cli.reporting import gather
    from edge.report.page import render
    from edge.report.section import Section
    from edge.store.schema import explained

    out = out or Path(f"{log.resolve().stem or 'report'}.html")
    _check_replaceable([], out)
    logs = _find_logs(log)
    sections: list[Section] = []
    sources: list[str] = []

    def use(stored: "Stored", several: bool) -> None:
        sources.append(stored.source)
        sections.append(gather(stored, several, len(logs)))

    problems = _for_each(logs, use)
    if sections:
        with explained(out), _destination(sources) as destination, destination.drafted(out) as draft:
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
    from edge.cli.exporting import bundle_of, named_apart, write

    taken: set[str] = set()

    def use(stored: "Stored", several: bool) -> None:
        usual = bundle_of(stored, several=several, anonymous=anonymise)
        bundle = named_apart(usual, form, taken)
        if bundle.name != usual.name:
            _say(f"{stored.path}: another log is exported as {usual.name}, so this one is {bundle.name}")
        try:
            with _destination([stored.source]) as destination:
                click.echo(write(bundle, form, out, destination))
        except OSError as error:
            raise VigilError(f"cannot write in {out}: {error.strerror or error}") from None

    sys.exit(bool(_for_each(_find_logs(log), use)))
