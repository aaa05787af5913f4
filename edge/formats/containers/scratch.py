"""Where an archive's files are unpacked, within a limit, for as long as its recording is in use."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from edge.errors import VigilError
from edge.formats.recording import Chunk, Recording

# All by judgement. Recordings pack to no less than a twentieth, and a file of zeros to a thousandth.
MAX_UNPACKED_BYTES = 4_000_000_000
ALWAYS_ALLOWED_BYTES = 100_000_000
MOST_PACKING = 100  # times the archive's size


class Scratch:
    """A temporary folder for one archive and any inside it. It is removed with the last reference to it."""

    def __init__(self, archive: Path) -> None:
        allowed = max(ALWAYS_ALLOWED_BYTES, MOST_PACKING * archive.stat().st_size)
        self._limit = self._room = min(allowed, MAX_UNPACKED_BYTES)
        self._top = tempfile.mkdtemp(prefix="vigil-")
        self.remove = weakref.finalize(self, shutil.rmtree, self._top, ignore_errors=True)

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._top))

    def reserve(self, size: int) -> None:
        """Counts bytes that are about to be unpacked, or refuses them."""
        self._room -= size
        if self._room < 0:
            raise VigilError(
                f"unpacks to more than the limit of {self._limit / 1e6:,.0f} MB; unpack it yourself"
            )

    def kept_with(self, recording: Recording) -> Recording:
        """The recording, holding a reference to this folder, which so lasts as long as it does."""
        return replace(recording, reader=partial(self._read, recording.reader))

    def _read(self, reader: Callable[[], Iterator[Chunk]]) -> Iterator[Chunk]:
        yield from reader()
