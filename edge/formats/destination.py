"""Puts finished files in place, and loses none that was there."""

import filecmp
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from edge.errors import VigilError

_WFDB_SUFFIXES = (".hea", ".dat", ".atr")
# What every release has put in an EDF or a WFDB header: the unit, where others leave X or nothing.
_EXPORT_HEADER = re.compile(
    rb"\A.{8}X X X .{74}Startdate \S+ X X (?!X )[\w-]+ |\n# unit: [\w-]+\n", re.DOTALL
)
_MOST_HEADER_BYTES = 1 << 14


def is_part_of(recording: str, path: Path) -> bool:
    """Whether the file goes by this recording's name, as all of a WFDB record's do."""
    name = Path(recording).name
    if path.suffix in _WFDB_SUFFIXES:
        return name in (path.stem + suffix for suffix in ("", *_WFDB_SUFFIXES))
    return name == path.name


def is_export(path: Path) -> bool:
    """Whether Vigil wrote this EDF or BDF file, or the WFDB record that it belongs to."""
    header = path.with_suffix(".hea") if path.suffix in _WFDB_SUFFIXES else path
    if not header.is_file():
        return False
    with header.open("rb") as file:
        return bool(_EXPORT_HEADER.search(file.read(_MOST_HEADER_BYTES)))


class Destination:
    """Writes the files of one export or report, and keeps any file in their way under another name.

    `check` is called with each file that is in the way, and raises if that must stay as it is.
    """

    def __init__(self, check: Callable[[Path], None]) -> None:
        self.kept: list[Path] = []  # the new names of earlier files
        self.unchanged: list[Path] = []  # those that already held the same bytes
        self._check = check
        self._stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}"

    @contextmanager
    def drafted(self, path: Path) -> Iterator[Path]:
        """Gives a file to write, which then becomes `path`. A failure leaves no half file."""
        if path.is_file():
            self._check(path)
        elif path.exists():  # such as /dev/null or a pipe, which the rename would replace
            raise VigilError(f"{path}: is no plain file, and is left as it is; give another --out")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.part")
        try:
            yield draft
            filecmp.clear_cache()
            if path.is_file() and filecmp.cmp(draft, path, shallow=False):
                self.unchanged.append(path)
            else:
                self.set_aside(path)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def set_aside(self, path: Path) -> None:
        """Renames the file, if there is one. Readers of a Parquet folder skip names that begin with _."""
        if not path.is_file():
            return
        self._check(path)
        name = f"_{path.name}.until-{self._stamp}"
        names = (path.with_name(name if n == 1 else f"{name}-{n}") for n in count(1))
        self.kept.append(path.rename(next(new for new in names if not new.exists())))
