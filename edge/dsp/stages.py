"""Which stage each channel goes through."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from edge.config import Settings
from edge.dsp.breathing.breaths import BreathStage
from edge.dsp.ecg.stage import EcgStage
from edge.dsp.lanes import Stage
from edge.dsp.pairs import Pair, Side
from edge.dsp.pulse.finder import PulseFinder, PulseStage, pulse_smoother
from edge.dsp.radar.iq import Demodulator
from edge.dsp.radar.stage import RadarStage
from edge.dsp.readings import ReadingStage
from edge.signals import Channel, Kind

LEADS_PER_SENSOR = 2
MOST_BREATHING = 4


class Roles(NamedTuple):
    """The channels that are analysed, the preferred first. Of a pair, the first speaks for both."""

    beats: list[Channel]
    pulse: list[Channel]
    spo2: list[Channel]
    breathing: list[Channel]
    radar: list[Channel]


def is_airflow(channel: Channel) -> bool:
    return any(word in channel.name.lower() for word in ("nasal", "flow"))


def assign_roles(channels: Sequence[Channel]) -> Roles:
    def first(*kinds: Kind) -> list[Channel]:
        found = [next((channel for channel in channels if channel.kind is kind), None) for kind in kinds]
        return [channel for channel in found if channel] if all(found) else []

    taken: Counter[tuple[str, Kind]] = Counter()
    beats = []
    for channel in (c for kind in (Kind.ECG, Kind.RR) for c in channels if c.kind is kind):
        taken[channel.sensor, channel.kind] += 1
        if taken[channel.sensor, channel.kind] <= LEADS_PER_SENSOR:
            beats.append(channel)
    breathing = [channel for channel in channels if channel.kind is Kind.RESP]
    breathing.sort(key=lambda channel: (not is_airflow(channel), "impedance" in channel.name))
    return Roles(
        beats,
        first(Kind.IR, Kind.RED) or first(Kind.PPG) or first(Kind.IR) or first(Kind.RED),
        first(Kind.SPO2),
        breathing[:MOST_BREATHING],
        first(Kind.RADAR) or first(Kind.RADAR_I, Kind.RADAR_Q),
    )


def build_stages(roles: Roles, settings: Settings) -> dict[Channel, tuple[Stage, Channel]]:
    """Each channel's stage, and the channel that its findings are given as."""
    single: dict[Channel, Stage] = {}
    single |= {c: EcgStage(c.rate_hz, settings.ecg) for c in roles.beats if c.kind is Kind.ECG}
    single |= {c: ReadingStage(c.rate_hz) for c in roles.spo2}
    single |= {c: BreathStage(c.rate_hz) for c in roles.breathing}
    pairs: list[tuple[list[Channel], Pair]] = []
    if len(roles.pulse) == 2:
        smoothers = [pulse_smoother(channel.rate_hz) for channel in roles.pulse]
        pairs.append((roles.pulse, Pair(smoothers, PulseFinder(smoothers, is_light=True).feed)))
    else:
        single |= {c: PulseStage(c.rate_hz, is_light=c.kind is not Kind.PPG) for c in roles.pulse}
    if len(roles.radar) == 2:
        pairs.append((roles.radar, Demodulator([c.rate_hz for c in roles.radar], settings.radar).pair))
    else:
        single |= {c: RadarStage(c.rate_hz, settings.radar) for c in roles.radar}
    stages = {channel: (stage, channel) for channel, stage in single.items()}
    for both, pair in pairs:
        stages |= {channel: (Side(pair, side), both[0]) for side, channel in enumerate(both)}
    return stages
