"""The vigil command. Each command loads what it needs only when it runs, so that help is instant."""

import os
import sys
from typing import Any

import click

from edge.cli.analyze import analyze
from edge.cli.bring_up import doctor, pair
from edge.cli.calibrate import calibrate
from edge.cli.config import config
from edge.cli.offload import offload
from edge.cli.outputs import export, report
from edge.cli.run import demo, run, stopped
from edge.errors import VigilError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        # The arrays here are small: a pool of maths threads would only spin.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        try:
            return super().invoke(ctx)
        except VigilError as error:
            click.echo(f"vigil: {error}", err=True)
            sys.exit(1)


@click.group(
    cls=_Commands,
    commands=[analyze, calibrate, config, demo, doctor, export, offload, pair, report, run, stopped],
)
@click.version_option(package_name="vigil-edge")
def main() -> None:
    """Watch a driver or pilot, and warn them in time. A research instrument, not a medical device."""
