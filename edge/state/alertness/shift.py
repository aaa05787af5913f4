"""What one recording hands to the next, so that a power cut does not start the working day afresh."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self


@dataclass
class Shift:
    """An operator's working day so far. These are the names in `shifts.json` and the `start` event."""

    duty_s: float = 0.0
    day_s: float = 0.0
    had_first_part: bool = False  # of a split break
    rested_s: float = 0.0  # since the last duty
    chosen_rest_s: float = 0.0  # the part of it that was a break, and no mere standing
    on_break: bool = False  # so the time switched off is rest too
    off_s: float = 0.0  # switched off since, as far as that is known
    wait_s: float = math.inf  # left before the next check, at a pace of 1
    deadline_s: float = math.inf  # left before it at the latest
    follow_up_s: float = math.inf  # left before one that an answer called for
    asking: bool = False  # a check or a lethal alarm was waiting for a press
    full_alarm: bool = False
    has_heartbeat: bool = False
    missed_ago_s: list[float] = field(default_factory=list)
    misses: int = 0  # in the whole shift
    woken_ago_s: float = math.inf
    sleepy_rating_ago_s: float = math.inf
    earlier_answers_s: list[float] = field(default_factory=list)  # their median is the usual time
    recent_answers_s: list[float] = field(default_factory=list)  # an earlier release kept the last five apart
    evidence: float = 0.0
    slow_answers: int = 0
    slow: bool = False  # the answers have called for advice
    firm: bool = False
    advised_for_s: float = 0.0
    slept_h: float = 7.5  # the last answers about sleep, which are offered again
    woke_hour: float = 6.5
    awake_s: float = math.inf  # if they were given in this shift

    def stored(self) -> dict[str, Any]:
        """The values for JSON, which has no infinity, nor the types that numpy's times give."""
        values = {name: value for name, value in vars(self).items() if value != math.inf}
        return values | {name: plain(values[name]) for name, plain in _PLAIN_TYPES.items()}

    @classmethod
    def restored(cls, stored: Mapping[str, Any] | None) -> Self:
        """The shift that was stored. A value that is absent or damaged keeps its default."""
        shift = cls()
        for name in (each.name for each in fields(cls)):
            value = (stored or {}).get(name)
            if isinstance(getattr(shift, name), list):
                values = value if isinstance(value, list) else []
                setattr(shift, name, [each for each in values if _is_number(each) and each > 0])
            elif isinstance(value, int | float) and _is_number(value):
                setattr(shift, name, max(value, 0))
        return shift


_PLAIN_TYPES: dict[str, Any] = {each.name: each.type for each in fields(Shift) if each.type in (bool, int)}


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
