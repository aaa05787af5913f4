"""vigil demo and vigil run"""

import os
from pathlib import Path
from typing import Any

import click

from edge.cli.options import (
    PATH,
    Command,
    Reading,
    SettingsChoice,
    data_option,
    reading_options,
    settings_options,
)


def _running_options(command: Command) -> Command:
    for option in (
        click.option("--headless", is_flag=True, help="Print changes as lines; draw no panel."),
        click.option("--speed", type=click.FloatRange(0), metavar="X", help="1 is real time; 0 is flat out."),
        click.option(
            "--seconds", type=click.FloatRange(0, min_open=True), metavar="N", help="Stop after N s."
        ),
        data_option,
        click.option("--db", type=PATH, metavar="FILE", help="The log to write."),
    ):
        command = option(command)
    return settings_options(command)


@click.command()
@click.argument("scenario", default="drowsy")
@_running_options
def demo(scenario: str, choice: SettingsChoice, **options: Any) -> None:
    """Run the whole unit on emulated chips and a modelled person.

    SCENARIO is drowsy, cab, motorway, fatigue, athlete, lead-off, hypoxia, apnoea, radar, g-load,
    fibrillation or stress.
    """
    from edge.cli import rigs, running

    running.run_unit(rigs.Simulation(scenario), choice, running.Options(**options))


@click.command()
@click.option("--simulate", metavar="SCENARIO", help="Take the signals from emulated chips.")
@click.option("--replay", type=PATH, metavar="FILE", help="Take the signals from a recording.")
@_running_options
@reading_options
def run(
    simulate: str | None, replay: Path | None, choice: SettingsChoice, reading: Reading, **options: Any
) -> None:
    """Run the unit on its sensors."""
    from edge.cli import rigs, running

    if simulate and replay:
        raise click.UsageError("give only one of --simulate and --replay")
    rig: rigs.Rig
    if replay:
        rig = rigs.Replay(replay, reading, choice.load().vehicle)
    else:
        rig = rigs.Simulation(simulate) if simulate else rigs.Pi()
    running.run_unit(rig, choice, running.Options(**options))


@click.command(hidden=True)
def stopped() -> None:
    """systemd runs this whenever the unit has stopped, so that a crash is heard and seen."""
    if os.environ.get("SERVICE_RESULT", "success") == "success":
        return
    from edge.cli.rigs import pi_wiring
    from edge.cli.unit_settings import UnitSettings
    from edge.store.home import Home
    from edge.ui.panel import announce_crash

    announce_crash(pi_wiring(), UnitSettings(SettingsChoice(None, None, []), Home()).current.panel)
