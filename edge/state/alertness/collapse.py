"""A lost heartbeat, where a collapse cannot be told from a loose sensor. The unit asks until it knows."""

import math
from dataclasses import dataclass

from edge.records import Mode
from edge.state.mode import ON_DUTY

# From the lapse of the heart rate, which comes about 4 s after the last beat. By judgement.
CONSCIOUS_S = 15  # nobody whose heart has stopped can press after so long
ASK_AFTER_S = 29
CONNECTING_S = 15  # added after a restart, since a Bluetooth sensor must be found again


@dataclass(slots=True)
class HeartView:
    """What the checks need to know of the heart at each tick."""

    has_rate: bool
    beats_just_lost: bool = False  # suddenly, from a sensor that still answers
    lethal: bool = False  # the emergency alarm is already asking for a press
    is_worn: bool = True  # a radar alone loses the heart whenever its wearer moves


class CollapseWatch:
    """Asks at once when the beats vanish, again when it is too late for an arrest, and on moving off."""

    def __init__(self) -> None:
        self.has_heartbeat = False  # or lost it without a later sign of life
        self._lost_t = math.inf
        self._sudden = self._moving = self._asks_on_moving = False

    def resume(self, t: float) -> None:
        """Expects the heartbeat that there was before a restart."""
        self.has_heartbeat, self._lost_t = True, t + CONNECTING_S

    def sign_of_life(self, t: float) -> None:
        if t - self._lost_t >= CONSCIOUS_S:
            self.has_heartbeat = False

    def must_ask(self, t: float, heart: HeartView, mode: Mode, *, moving: bool) -> bool:
        moves_off, self._moving = moving and not self._moving, moving
        if heart.has_rate and not heart.beats_just_lost:
            self.has_heartbeat, self._lost_t, self._sudden = True, math.inf, False
            return False
        if self._lost_t == math.inf:
            if not (self.has_heartbeat or heart.beats_just_lost):
                return False
            self.has_heartbeat, self._lost_t, self._asks_on_moving = True, t, not moving
        self._sudden |= heart.beats_just_lost
        if heart.lethal or not heart.is_worn or mode is Mode.AWAY:
            return False
        overdue = self.has_heartbeat and t - self._lost_t >= ASK_AFTER_S
        if mode not in ON_DUTY:  # a sensor that goes out of range has left with its wearer
            return overdue and self._sudden
        if moves_off and self._asks_on_moving:
            self._asks_on_moving = False
            return True
        return overdue or (heart.beats_just_lost and self.has_heartbeat)
