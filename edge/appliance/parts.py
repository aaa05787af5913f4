"""Which wired parts this unit has. One that it never had is absent; one that it has had is a fault."""

from collections.abc import Callable, Mapping
from typing import Any

from edge.config import WIRED_PARTS, Settings, changed

FindParts = Callable[[Settings], Mapping[str, str]]  # gives those that do not answer, and why


class Parts:
    """The parts that have ever answered, as `parts.json` keeps them."""

    def __init__(self, stored: Mapping[str, Any], save: Callable[[dict[str, Any]], None]) -> None:
        self._save = save
        self.had = [name for name in WIRED_PARTS if stored.get(name) is True]
        self.absent: dict[str, str] = {}

    def fitted(self, settings: Settings, find: FindParts) -> Settings:
        """The settings with absent parts turned off. A part that is not known yet is looked for."""
        known = (*self.had, *self.absent)
        if unknown := [n for n in WIRED_PARTS if getattr(settings, n).enabled and n not in known]:
            silent = find(changed(settings, {f"{name}.enabled": name in unknown for name in WIRED_PARTS}))
            self.had += [name for name in unknown if name not in silent]
            self.absent |= {name: silent[name] for name in unknown if name in silent}
            self._save(dict.fromkeys(self.had, True))
        return changed(settings, {f"{name}.enabled": False for name in self.absent})

    def forget(self, name: str) -> None:
        self.had.remove(name)
        self._save({name: False})
