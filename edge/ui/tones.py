"""What each alarm sounds like. The rhythms alone tell them apart, since an active buzzer has one pitch."""

from typing import NamedTuple

from edge.records import Tone


class Note(NamedTuple):
    pitch_hz: float
    on_s: float
    off_s: float


class Tune(NamedTuple):
    notes: tuple[Note, ...]
    repeats: bool = True


def _burst(pitches_hz: tuple[int, ...], on_s: float, gaps_s: tuple[float, ...]) -> tuple[Note, ...]:
    return tuple(Note(pitch, on_s, gap) for pitch, gap in zip(pitches_hz, gaps_s, strict=True))


# Pulse counts and spacings follow the pattern of IEC 60601-1-8. Pitches are higher, to suit a piezo disc.
_FIVE = (2093, 2093, 2093, 2794, 2794)
POWER_ON = Tune(_burst((1319, 1760, 2093, 2637), 0.08, (0.02,) * 4), repeats=False)
ALARM_TUNES = {
    Tone.HIGH: Tune(
        _burst(_FIVE, 0.15, (0.08, 0.08, 0.31, 0.08, 0.6))
        + _burst(_FIVE, 0.15, (0.08, 0.08, 0.31, 0.08, 2.5))
    ),
    Tone.MEDIUM: Tune(_burst((2093, 2349, 2637), 0.2, (0.18, 0.18, 3))),
    Tone.LOW: Tune(_burst((1319, 1047), 0.2, (0.2, 60))),
    Tone.FAULT: Tune(_burst((880,), 0.6, (30,))),
    Tone.CHIRP: Tune(_burst((1760,), 0.04, (1.5,))),
    Tone.ONCE: Tune(_burst((1319, 1047), 0.08, (0.2, 0)), repeats=False),
}
GO = Tune(_burst((1760,), 0.04, (0,)), repeats=False)
STOPPED = Tune(_burst((1760, 1319, 880), 0.5, (0.1,) * 3), repeats=False)
