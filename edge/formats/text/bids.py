"""BIDS physio tables, which have no header. A JSON file beside or above them names their columns."""

import json
from collections.abc import Iterator
from pathlib import Path

from edge.errors import VigilError
from edge.formats.text.entries import DeviceHeader

_MOST_LEVELS = 4  # a data set, a subject, a session and a type of data
_MOST_BYTES = 1_000_000


def described_beside(table: Path) -> DeviceHeader | None:
    """What the JSON files of a `*_physio.tsv` or `.tsv.gz` say of it. None for any other file."""
    stem = table.name.removesuffix(".gz").removesuffix(".tsv")
    if ".tsv" not in table.suffixes:
        return None
    fields, is_physio = {}, stem.endswith("_physio")
    try:
        for sidecar in _sidecars(table, stem) if is_physio else [table.with_name(f"{stem}.json")]:
            if sidecar.is_file() and sidecar.stat().st_size < _MOST_BYTES:
                fields.update(json.loads(sidecar.read_bytes()))
        if not fields and table.suffix != ".gz":
            return None
        names = tuple(map(str, fields["Columns"]))
        units = tuple(str(fields.get(name, {}).get("Units", "")) for name in names)
        return DeviceHeader(0, names, units, rate_hz=float(fields["SamplingFrequency"]))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        if not is_physio:
            return None
        raise VigilError(
            f"is a BIDS table, and needs {stem}.json beside it: valid JSON with Columns and SamplingFrequency"
        ) from error


def _sidecars(table: Path, stem: str) -> Iterator[Path]:
    """The JSON files whose names' parts are all in the table's, the most general first."""
    folders = []
    for folder in table.absolute().parents[:_MOST_LEVELS]:
        folders.append(folder)
        if (folder / "dataset_description.json").is_file():
            break
    else:
        folders = folders[:1]
    for folder in reversed(folders):
        found = (
            each for each in folder.glob("*physio.json") if set(each.stem.split("_")) <= set(stem.split("_"))
        )
        yield from sorted(found, key=lambda each: len(each.name))
