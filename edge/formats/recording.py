"""What every reader returns, and the limits that all of them keep."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

from edge.errors import VigilError
from edge.signals import Block, Channel, Gap, Intervals, Note

Chunk: TypeAlias = list[Block | Intervals | Gap | Note]  # the same stretch from every channel, and its marks

# All by judgement. They bound the memory and the time that an odd file can take.
CHUNK_S = 60.0
MAX_SIGNALS = 1024  # signals or columns in a file
MAX_CHANNELS = 64  # those of them that are read
MAX_JUMP_S = 12 * 3600.0  # one hole, or one step of the time stamps

TIME_TOLERANCE_S = 1e-6  # times that are closer than this differ only by rounding


@dataclass(frozen=True)
class Recording:
    """An opened recording. It holds no file open, and can be read more than once."""

    channels: tuple[Channel, ...]
    started_at: datetime | None
    duration_s: float | None
    reader: Callable[[], Iterator[Chunk]] = field(repr=False)
    passed_over: tuple[str, ...] = ()  # the names of the file's other signals
    warnings: tuple[str, ...] = ()  # what was odd about it and how it was read, a plain line each

    def chunks(self) -> Iterator[Chunk]:
        """Reads the recording from its start, about a minute of every channel at a time."""
        with file_errors():
            yield from self.reader()


@contextmanager
def file_errors() -> Iterator[None]:
    """Turns the system's failure to read a file into a `VigilError`."""
    try:
        yield
    except OSError as error:
        raise VigilError(f"cannot be read: {(error.strerror or str(error)).lower()}") from error


@contextmanager
def library_errors(problem: str) -> Iterator[None]:
    """Turns a library's exception into a `VigilError` that begins with `problem`.

    The libraries answer a damaged file with any exception, a bare one included.
    """
    try:
        yield
    except (VigilError, OSError):
        raise
    except Exception as error:
        raise VigilError(f"{problem} ({' '.join(str(error).split())[:100]})") from error


def check_signal_count(count: int) -> None:
    if count > MAX_SIGNALS:
        raise VigilError(
            f"has {count} signals or columns and the limit is {MAX_SIGNALS}; "
            "save only those needed, a column for each"
        )
