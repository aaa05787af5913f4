"""What the sensors, the log and the board report about themselves."""

from edge.dsp.stages import Roles
from edge.records import AlarmKind, Event
from edge.signals import Channel, Fault, SensorStatus
from edge.state.alarms import Finding, Findings

BLINDING = (Fault.SENSOR_FAULT, Fault.LINK_LOST, Fault.LEAD_OFF)


class Faults:
    def __init__(self, roles: Roles) -> None:
        self._active: dict[tuple[str, Fault], str] = {}
        self._complainers = {
            AlarmKind.PROBE_OFF: roles.pulse or roles.spo2,
            AlarmKind.BREATH_OFF: roles.breathing or roles.radar,
            AlarmKind.RADAR_NOISE: roles.radar,
        }

    def take(self, t: float, status: SensorStatus) -> Event:
        sensor, fault = status.sensor, status.fault
        if status.active:
            self._active[sensor, fault] = (
                status.detail if fault is Fault.SETTINGS else f"{sensor}: {status.detail or fault}"
            )
        else:
            self._active.pop((sensor, fault), None)
        return Event.of(t, "status", sensor=sensor, fault=fault, active=status.active, detail=status.detail)

    def tick(self, heart: Channel | None, findings: Findings) -> None:
        """A sensor's own report replaces complaints about its signal, since it names the cause."""
        if not self._active:
            return
        blind = {sensor for sensor, fault in self._active if fault in BLINDING}
        for kind, channels in (self._complainers | {AlarmKind.ECG_NOISE: [heart] if heart else []}).items():
            if channels and channels[0].sensor in blind:
                findings.pop(kind, None)
        for fault in dict.fromkeys(fault for _, fault in self._active):
            whys = {sensor: why for (sensor, own), why in reversed(self._active.items()) if own is fault}
            findings[AlarmKind(fault)] = Finding("; ".join(whys.values()), sensors=frozenset(whys))
