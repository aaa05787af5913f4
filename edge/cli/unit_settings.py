"""A unit's settings: the defaults, then its file, then choices made on the unit, then flags."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from edge.cli.options import SettingsChoice
from edge.config import Settings, changed, flatten, read_settings_file
from edge.errors import VigilError
from edge.store.home import Home

BOOT_FILE = Path("/boot/firmware/vigil.toml")


class UnitSettings:
    """With no `home`, nothing is read from the unit or kept on it."""

    def __init__(
        self, choice: SettingsChoice, home: Home | None, defaults: Mapping[str, object] | None = None
    ) -> None:
        self.problem: str | None = None
        self._home = home
        self._from_file = changed(Settings(), defaults or {})
        if choice.file:
            self._from_file = read_settings_file(choice.file, self._from_file)
        elif home and BOOT_FILE.exists():
            self._from_file = self._boot_settings(home)
        self.current = changed(
            home.with_choices(self._from_file) if home else self._from_file, choice.overrides()
        )
        chosen_now = {**(defaults or {}), **choice.overrides()}.get("profile") == "rest"
        self.rest_is_left_over = home is not None and self.current.profile == "rest" and not chosen_now

    def change(self, changes: Mapping[str, object]) -> None:
        self.current = changed(self.current, changes)

    def save(self, changes: Mapping[str, object]) -> None:
        if self._home:
            self._home.choose(changes, self._from_file)

    def _boot_settings(self, home: Home) -> Settings:
        """Nobody is at a keyboard, so a broken file gives way to the last good one."""
        try:
            settings = read_settings_file(BOOT_FILE, self._from_file)
        except VigilError as error:
            self.problem = str(error).removeprefix(f"{BOOT_FILE.parent}/")
            with suppress(VigilError):
                return changed(self._from_file, home.read("last-good-settings"))
            return self._from_file
        with suppress(VigilError):
            home.update("last-good-settings", flatten(settings.model_dump(mode="json")))
        return settings
