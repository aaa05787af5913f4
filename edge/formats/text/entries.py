"""The sorts of entry in the table of devices: what a header says, and two ways to describe a device."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from edge.errors import VigilError


@dataclass(frozen=True)
class DeviceHeader:
    """What a device's header says of the table below it."""

    header_lines: int
    names: tuple[str, ...]
    units: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()  # other names by which --channel finds the same columns
    rate_hz: float | None = None
    started_at: datetime | None = None
    after_time: bool = False  # columns of time, which it does not name, may come first
    block_settings: tuple[tuple[str, ...], ...] = ()  # header rows that a later block must repeat
    sectioned: bool = False  # the table ends at the next line like '[Name]'


@dataclass(frozen=True)
class Headings:
    """A plain table whose headings are a device's own. The patterns ignore letter case.

    Whatever a group called `prefix` in `known_by` matches is dropped from the start of every heading.
    """

    known_by: tuple[str, ...]  # each matches one whole heading
    meanings: Mapping[str, str] = field(default_factory=dict)  # a part of a heading, and its usual words
    dropout: str | None = None  # the heading of a column that is true where a row stands for lost time

    def translated(self, names: Sequence[str]) -> tuple[str, ...] | None:
        """The headings in the usual words, or None if they are not this device's."""
        prefix = ""
        for pattern in self.known_by:
            if not (match := next(filter(None, (re.fullmatch(pattern, n, re.I) for n in names)), None)):
                return None
            prefix = match.groupdict().get("prefix", prefix)
        names = [name.removeprefix(prefix) for name in names]
        for pattern, words in self.meanings.items():
            names = [re.sub(pattern, words, name, flags=re.I) for name in names]
        return tuple(names)


@dataclass(frozen=True)
class Section:
    """A file of sections, like an INI file, of which one is a list of values."""

    opening: str  # the section that marks the format
    title: str  # the one with the values
    name: str  # the usual name for them
    needs: str = ""  # a line that must stand above them
    otherwise: str = ""  # the refusal if it does not

    def header(self, lines: Sequence[str]) -> DeviceHeader | None:
        bare = [line.strip(' \t,;|"').casefold() for line in lines]
        if self.opening.casefold() not in bare or self.title.casefold() not in bare:
            return None
        end = bare.index(self.title.casefold()) + 1
        if self.needs and self.needs.casefold() not in bare[:end]:
            raise VigilError(self.otherwise)
        return DeviceHeader(end, (self.name,), sectioned=True)
