"""Rebuilds a recording's tables and channels from only what `known_safe` names."""

import hmac
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from edge.formats.bundle import Table
from edge.offline import known_safe
from edge.signals import Channel
from edge.store.schema import COLUMN_TYPES, RECORDINGS

PSEUDONYM_DIGITS = 10
VERSION = re.compile(r"vigil-edge [\w.+]+")
NUMBERS = re.compile(r"[\d.,]+")  # a command gives its minutes, hours or rating as text
Row = dict[str, Any]


@dataclass(frozen=True)
class Anonymiser:
    """With a study's `secret`, each operator gets a pseudonym that is the same in every export."""

    secret: bytes | None = None

    def pseudonym(self, operator: str | None) -> str | None:
        if not (operator and self.secret):
            return None
        return "p" + hmac.digest(self.secret, operator.encode(), "sha256").hex()[:PSEUDONYM_DIGITS]

    def channels(self, channels: Mapping[int, Channel]) -> dict[int, Channel]:
        """The channels that may leave, by their numbers. A file's own label may hold anything."""
        return {
            number: replace(
                each,
                name=each.name if each.name in known_safe.CHANNEL_NAMES else f"{each.kind}_{number}",
                unit=each.unit if each.unit in known_safe.UNITS else "",
                sensor=each.sensor if each.sensor in known_safe.SENSORS else "",
            )
            for number, each in channels.items()
            if each.kind in known_safe.CHANNEL_KINDS
        }

    def tables(self, tables: Mapping[str, Table], channels: Mapping[int, Channel]) -> dict[str, Table]:
        """The same tables, with NULL in each place that is not known to be safe."""
        cleaner = _Cleaner(self, channels)
        cleaned = {}
        for name in known_safe.COLUMNS:
            columns = {c: kind for c, kind in tables[name].columns.items() if c in _known_columns(name)}
            cleaned[name] = Table(columns, partial(cleaner.rows, name, tables[name], list(columns)))
        return cleaned


def _known_columns(table: str) -> set[str]:
    """Even the name of a later release's column stays behind."""
    return {*RECORDINGS, "key"} if table == "recordings" else {"recording_id", *COLUMN_TYPES[table]}


class _Cleaner:
    """Cleans the rows of one recording."""

    def __init__(self, anonymiser: Anonymiser, channels: Mapping[int, Channel]) -> None:
        self._anonymiser, self._channels = anonymiser, anonymiser.channels(channels)
        self._new_names = {channels[number].name: each.name for number, each in self._channels.items()}

    def rows(self, name: str, table: Table, columns: list[str]) -> Iterator[tuple[Any, ...]]:
        allowed = known_safe.COLUMNS[name] | {"recording_id"}
        rebuild = {"recordings": self._heading, "channels": self._channel, "events": self._event}.get(name)
        for row in table.named():
            if (rebuilt := rebuild(row) if rebuild else {}) is not None:
                kept = self._safe_fields(row, allowed) | rebuilt
                yield tuple(map(kept.get, columns))

    def _safe_fields(self, fields: Mapping[str, Any], allowed: frozenset[str]) -> Row:
        return {name: self._safe(value) for name, value in fields.items() if name in allowed}

    def _safe(self, value: object) -> object:
        if isinstance(value, list):
            return [self._safe(each) for each in value]
        if isinstance(value, str):
            return self._new_names.get(value, value if value in known_safe.WORDS else None)
        return value if isinstance(value, int | float) else None

    def _heading(self, row: Row) -> Row:
        config = json.loads(row["config"])
        sections = known_safe.SETTINGS.items()
        return {
            "key": row["key"],
            "operator": self._anonymiser.pseudonym(row["operator"]),
            "unit": row["unit"],
            "software": row["software"] if VERSION.fullmatch(row["software"]) else None,
            "config": json.dumps(
                {name: self._safe_fields(config.get(name, {}), own) for name, own in sections}
            ),
        }

    def _channel(self, row: Row) -> Row | None:
        channel = self._channels.get(row["number"])
        return {"name": channel.name, "unit": channel.unit, "sensor": channel.sensor} if channel else None

    def _event(self, row: Row) -> Row | None:
        if (allowed := known_safe.EVENTS.get(kind := row["kind"])) is None:
            return None
        detail = json.loads(row["detail"])
        safe = self._safe_fields(detail, allowed)
        if kind == "command" and detail["name"] not in known_safe.COMMANDS:
            return None
        if "channel" in safe and detail["channel"] not in self._new_names:
            return None
        if kind == "command" and NUMBERS.fullmatch(detail["value"]):
            safe["value"] = detail["value"]
        return {"kind": kind, "detail": json.dumps(safe)}
