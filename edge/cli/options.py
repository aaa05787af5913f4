"""Options that several commands share."""

import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edge.errors import VigilError

if TYPE_CHECKING:
    from edge.config import Settings, VehicleSettings
    from edge.formats import Recording

Command = Callable[..., Any]
PATH = click.Path(path_type=Path, readable=False)
data_option = click.option(
    "--data", type=PATH, metavar="DIR", help="The unit's folder. On a Pi the default is /var/lib/vigil."
)


@contextmanager
def named(path: Path) -> Iterator[None]:
    """Puts the file's name before a problem with it."""
    try:
        yield
    except VigilError as error:
        raise VigilError(f"{path}: {error}") from None


def _pairs(_ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> list[tuple[str, str]]:
    for pair in given:
        if "=" not in pair:
            raise click.BadParameter(f"{pair!r} is not of the form {option.metavar}")
    return [(key.strip(), value.strip()) for key, value in (pair.split("=", 1) for pair in given)]


@dataclass(frozen=True)
class SettingsChoice:
    file: Path | None
    profile: str | None
    pairs: list[tuple[str, str]]

    def load(self, base: "Settings | None" = None) -> "Settings":
        from edge.config import Settings, changed, read_settings_file

        base = base or Settings()
        return changed(read_settings_file(self.file, base) if self.file else base, self.overrides())

    def overrides(self) -> dict[str, object]:
        from edge.config import setting_fields

        texts = {key for key, field in setting_fields() if field.annotation is str}
        values = {key: value if key in texts else _toml_value(value) for key, value in self.pairs}
        return values | ({"profile": self.profile} if self.profile else {})


def _toml_value(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def settings_options(command: Command) -> Command:
    """Gives the command `choice: SettingsChoice`."""

    @click.option("--profile", type=click.Choice(["driver", "pilot", "rest"]), help="Default: driver.")
    @click.option("--config", "file", type=PATH, metavar="FILE", help="Settings in TOML.")
    @click.option("--set", "pairs", multiple=True, metavar="KEY=VALUE", callback=_pairs, help="One setting.")
    @wraps(command)
    def with_choice(file: Path | None, profile: str | None, pairs: list[tuple[str, str]], **rest: Any) -> Any:
        return command(choice=SettingsChoice(file, profile, pairs), **rest)

    return with_choice


@dataclass(frozen=True)
class Reading:
    """How the user asked for files to be read."""

    channels: list[tuple[str, str]]
    rate_hz: float | None

    def open(self, path: Path, vehicle: "VehicleSettings | None" = None) -> "Recording":
        from edge.formats import open_recording
        from edge.signals import Kind

        for kind, _ in self.channels:
            if kind.lower() not in list(Kind):
                raise click.BadParameter(f"{kind!r} is not one of {', '.join(Kind)}", param_hint="--channel")
        channels = [(Kind(kind.lower()), name) for kind, name in self.channels]
        return open_recording(path, channels=channels, rate_hz=self.rate_hz, vehicle=vehicle)


def reading_options(command: Command) -> Command:
    """Gives the command `reading: Reading`."""

    @click.option(
        "--channel",
        "channels",
        multiple=True,
        metavar="KIND=NAME_OR_INDEX",
        callback=_pairs,
        help="Read this channel as this kind; once one is given, only those are read.",
    )
    @click.option("--rate", type=click.FloatRange(0, min_open=True), metavar="HZ", help="Samples a second.")
    @wraps(command)
    def with_reading(channels: list[tuple[str, str]], rate: float | None, **rest: Any) -> Any:
        return command(reading=Reading(channels, rate), **rest)

    return with_reading
