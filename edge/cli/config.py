"""vigil config"""

from typing import TYPE_CHECKING, Literal, get_args, get_origin

import click

from edge.cli.options import SettingsChoice, settings_options

if TYPE_CHECKING:
    from edge.config import Settings


@click.command()
@settings_options
def config(choice: SettingsChoice) -> None:
    """Check settings, and print them all as commented TOML."""
    click.echo(as_toml(choice.load()), nl=False)


def as_toml(settings: "Settings") -> str:
    import tomlkit

    from edge.config import flatten, setting_fields

    values = flatten(settings.model_dump(mode="json"))
    document = tomlkit.document()
    for key, field in setting_fields():
        section, _, name = key.rpartition(".")
        table = document.setdefault(section, tomlkit.table()) if section else document
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        listed = f" ({', '.join(map(str, choices))})" if choices else ""
        table.add(tomlkit.comment(f"{field.description}{listed}"))
        table.add(name, values[key])
    return tomlkit.dumps(document)
