"""Finds other analyses of one recording. `vigil analyze` gives a unit's log a new key, but the same time."""

import json
from typing import NamedTuple

from sqlite_utils import Database

from edge.store.reading import StoredRecording, is_unit_source

HEAD_START_S = 10  # by judgement: a log's samples, and so its analysis, may end a little after its results
_FIRST_OF_KIND = "select detail from events where recording_id = ? and kind = ? order by rowid limit 1"


class Analysis(NamedTuple):
    key: str
    source: str
    duration_s: float

    @property
    def rank(self) -> float:
        """The highest is kept: the unit's own, unless that is only a part, and otherwise the longest."""
        return self.duration_s + (HEAD_START_S if is_unit_source(self.source) else 0)


def analyses_of(db: Database, stored: StoredRecording) -> list[Analysis]:
    """Those in the study that the same unit began with the same event, which an analysis repeats."""
    if not stored.opening:
        return []
    kind, detail = stored.opening
    found = []
    for recording_id, key, source, duration_s in db.execute(
        "select id, key, source, duration_s from recordings where unit is ?", [stored.unit]
    ).fetchall():
        if is_unit_source(source) and is_unit_source(stored.source):
            continue  # their keys tell them apart
        own = db.execute(_FIRST_OF_KIND, [recording_id, kind]).fetchone()
        if own and _unique_part(own[0]) == _unique_part(detail):
            found.append(Analysis(key, source, duration_s))
    return found


def _unique_part(text: str) -> object:
    """Of a start, only the random seed: a later release's analysis adds fields to the rest."""
    detail = json.loads(text)
    return detail.get("seed", detail)
