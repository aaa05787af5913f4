"""vigil demo and vigil run"""

from pathlib import Path
from typing import Any

import click

from edge.cli.options import PATH, Command, Reading, SettingsChoice, reading_options, settings_options


def _running_options(command: Command) -> Command:
    for option in (
        click.option("--headless", is_flag=True, help="Print changes as lines; draw no panel."),
        click.option("--speed", type=click.FloatRange(0), metavar="X", help="1 is real time; 0 is flat out."),
        click.option(
            "--seconds", type=click.FloatRange(0, min_open=True), metavar="N", help="Stop after N s."
        ),
        click.option("--db", type=PATH, metavar="FILE", help="The log to write."),
    ):
        command = option(command)
    return settings_options(command)


@click.command()
@click.argument("scenario", default="drowsy")
@_running_options
def demo(scenario: str, choice: SettingsChoice, **options: Any) -> None:
    """Run the whole unit on a modelled person."""
    from edge.cli import playback

    playback.simulate(scenario, choice, playback.Options(**options))


@click.command()
@click.option("--simulate", metavar="SCENARIO", help="Take the signals from a modelled person.")
@click.option("--replay", type=PATH, metavar="FILE", help="Take the signals from a recording.")
@_running_options
@reading_options
def run(
    simulate: str | None, replay: Path | None, choice: SettingsChoice, reading: Reading, **options: Any
) -> None:
    """Run the unit."""
    from edge.cli import playback

    if simulate and not replay:
        playback.simulate(simulate, choice, playback.Options(**options))
    elif replay and not simulate:
        playback.replay(replay, reading, choice.load(), playback.Options(**options))
    else:
        raise click.UsageError("give one of --simulate and --replay")
