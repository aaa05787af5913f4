"""Parts for conversations with the wearer. A dialog yields frames, and is sent what the knob does."""

from collections.abc import Generator, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from edge.ui.knob import Move
from edge.ui.lcd import COLUMNS, Frame
from edge.ui.screens import centred, spread

T = TypeVar("T")
TOLD_S = 2


class Input(NamedTuple):
    move: Move | None  # None when only time has passed
    at: float


Dialog: TypeAlias = Generator[Frame, Input, T]


def choose(title: str, options: Sequence[str], at: int = 0) -> Dialog[int]:
    while True:
        move, _ = yield Frame(spread(title, f"{at + 1}/{len(options)}"), f">{options[at]}"[:COLUMNS])
        if move is Move.DOWN:
            return at
        at = (at + (move is Move.RIGHT) - (move is Move.LEFT)) % len(options)


def confirm(title: str) -> Dialog[bool]:
    return bool((yield from choose(title, ("NO", "YES"))))


def wait(frame: Frame, seconds: float) -> Dialog[Input]:
    """Gives the input that ended it: a press, or the passing of the time."""
    given = first = yield frame
    while given.move is not Move.DOWN and given.at - first.at < seconds:
        given = yield frame
    return given


def tell(top: str, bottom: str = "", seconds: float = TOLD_S) -> Dialog[None]:
    yield from wait(Frame(*centred(top, bottom)), seconds)
