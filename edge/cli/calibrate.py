"""vigil calibrate"""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge.cli.options import PATH, data_option, reading_options, settings_options
from edge.errors import VigilError, named

if TYPE_CHECKING:
    from edge.config.layers import SettingsFlags
    from edge.formats import ReadOptions


@click.command()
@click.argument("recording", type=PATH)
@click.argument("reference", type=PATH, required=False)
@click.option(
    "--reference-rate", type=click.FloatRange(0, min_open=True), metavar="HZ", help="Readings a second."
)
@click.option("--offset", default=0.0, metavar="S", help="When REFERENCE starts, in seconds of RECORDING.")
@click.option("--save", is_flag=True, help="Make it this unit's curve.")
@data_option
@settings_options
@reading_options
def calibrate(
    recording: Path,
    reference: Path | None,
    reference_rate: float | None,
    offset: float,
    save: bool,
    data: Path | None,
    flags: SettingsFlags,
    reading: ReadOptions,
) -> None:
    """Fit the probe's SpO2 curve.

    RECORDING has red and infrared. REFERENCE has a trusted oximeter's SpO2 from the same time; it can be
    left out if RECORDING has an spo2 channel.
    """
    from edge.config import changed
    from edge.config.layers import UnitSettings
    from edge.formats import ReadOptions
    from edge.offline.calibration import fit_curve, per_second
    from edge.store.home import Home

    if not math.isfinite(offset):
        raise click.BadParameter("give a number of seconds", param_hint="--offset")
    settings = flags.load()
    with named(recording):
        ratios = per_second(reading.open(recording), settings, "spo2_ratio")
    with named(reference or recording):
        source = ReadOptions(rate_hz=reference_rate).open(reference) if reference else reading.open(recording)
        readings = per_second(source, settings, "spo2")
    fit = fit_curve(ratios, {t + round(offset): value for t, value in readings.items()})
    try:
        changed(settings, {"oximeter.curve": fit.curve})
    except VigilError:
        raise VigilError(
            "the readings give no plausible curve; check --offset, and which LED is red"
        ) from None
    click.echo(f"# {fit.seconds} s from {fit.lowest:.0f} to {fit.highest:.0f} %; the curve holds only there")
    click.echo(
        f"# error {fit.error:.2f} points RMS on stretches left out; 110 - 25 R has {fit.textbook_error:.2f}"
    )
    click.echo(f"[oximeter]\ncurve = {list(fit.curve)}")
    if save:
        UnitSettings(flags, Home(data)).save({"oximeter.curve": fit.curve})
