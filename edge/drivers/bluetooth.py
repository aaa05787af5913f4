"""The link to the one paired Bluetooth sensor, kept up for ever by a thread of its own."""

import asyncio
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError
from dbus_fast import BusType
from dbus_fast import Message as DbusMessage
from dbus_fast.aio import MessageBus

from edge.config import BluetoothSettings
from edge.drivers import ble_packets as packets
from edge.drivers.ble_feeds import Message
from edge.errors import VigilError

SCAN_S = 10.0
CONNECT_S = 20.0
ANSWER_S = 5.0
SILENT_S = 6.0  # a link that carries nothing is made afresh
BATTERY_EVERY_S = 60
FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 5.0
MOST_WAITING = 4096
DATA = {"epic": packets.EPIC_DATA, "polar": packets.POLAR_DATA, "heart_rate": packets.HEART_RATE_DATA}


class Found(NamedTuple):
    address: str
    name: str
    protocol: str
    rssi: int


def scan(seconds: float) -> list[Found]:
    """The sensors in range that Vigil can read, the nearest first."""
    try:
        heard = asyncio.run(BleakScanner.discover(seconds, return_adv=True))
    except Exception as error:  # bleak passes on whatever D-Bus raises
        raise VigilError(_explain(error)) from None
    found = []
    for device, advertised in heard.values():
        name, services = advertised.local_name or device.name or "", advertised.service_uuids
        if packets.EPIC_SERVICE in services:
            protocol = "epic"
        elif packets.POLAR_SERVICE in services or name.startswith("Polar H10"):
            protocol = "polar"
        elif packets.HEART_RATE_SERVICE in services:
            protocol = "heart_rate"
        else:
            continue
        found.append(Found(device.address, "".join(filter(str.isprintable, name)), protocol, advertised.rssi))
    return sorted(found, key=lambda sensor: -sensor.rssi)


def _explain(error: Exception) -> str:
    if isinstance(error, FileNotFoundError | ConnectionError) or "ServiceUnknown" in str(error):
        return "Bluetooth is not running; try systemctl start bluetooth"
    return (
        f"Bluetooth: {error.args[0] if len(error.args) == 1 else error}"
        if str(error)
        else "Bluetooth timed out"
    )


class BluetoothLink:
    def __init__(self, settings: BluetoothSettings) -> None:
        self._settings = settings
        self._messages: deque[Message] = deque(maxlen=MOST_WAITING)
        self._heard_ns = 0
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(self._keep_linked())
        self._thread = threading.Thread(target=self._run, name="bluetooth", daemon=True)
        self._thread.start()

    def messages(self) -> list[Message]:
        return [self._messages.popleft() for _ in range(len(self._messages))]

    def close(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join(ANSWER_S)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:  # it ends bleak's own tasks too
            runner.run(asyncio.wait([self._task]))

    def _post(self, kind: Any, payload: bytes | bytearray) -> None:
        self._messages.append(Message(time.monotonic_ns(), kind, bytes(payload)))

    def _on_data(self, _characteristic: object, payload: bytearray) -> None:
        self._heard_ns = time.monotonic_ns()
        self._messages.append(Message(self._heard_ns, "data", bytes(payload)))

    async def _keep_linked(self) -> None:
        retry_s = FIRST_RETRY_S
        while True:
            heard_ns, why = self._heard_ns, "the link dropped"
            try:
                await self._link_once()
            except Exception as error:  # whatever it was, the answer is to try again
                why = _explain(error)
                if "InProgress" in str(error):  # a killed process left a connect pending
                    with suppress(Exception):
                        await self._release(remove=True)
            self._post("down", why.encode())
            retry_s = FIRST_RETRY_S if self._heard_ns != heard_ns else min(2 * retry_s, LONGEST_RETRY_S)
            await asyncio.sleep(retry_s)

    async def _link_once(self) -> None:
        """Scans and makes a new client each time, since BlueZ may have forgotten the device."""
        await self._release(remove=False)
        device = await BleakScanner.find_device_by_address(self._settings.address, SCAN_S)
        if not isinstance(device, BLEDevice):
            raise BleakError(f"{self._settings.address} is not in range")
        async with BleakClient(device, timeout=CONNECT_S) as client:
            try:
                await asyncio.wait_for(self._subscribe(client), 2 * ANSWER_S)
                await self._listen(client)
            finally:
                if self._settings.protocol == "polar" and client.is_connected:  # or it streams until flat
                    stop = client.write_gatt_char(packets.POLAR_CONTROL, packets.POLAR_STOP, response=True)
                    with suppress(Exception):
                        await asyncio.wait_for(stop, 1)

    async def _subscribe(self, client: BleakClient) -> None:
        if self._settings.protocol == "epic":
            self._post("info", await client.read_gatt_char(packets.EPIC_INFO))
        await client.start_notify(DATA[self._settings.protocol], self._on_data)
        if self._settings.protocol == "polar":
            replies: asyncio.Queue[bytearray] = asyncio.Queue()
            await client.start_notify(packets.POLAR_CONTROL, lambda _, reply: replies.put_nowait(reply))
            await client.write_gatt_char(packets.POLAR_CONTROL, packets.POLAR_START, response=True)
            while len(reply := await replies.get()) < 4 or reply[:2] != b"\xf0\x02":
                pass
            if (status := reply[3]) not in packets.POLAR_ACCEPTED:
                raise BleakError(
                    f"the strap refuses ECG: {packets.POLAR_REFUSALS.get(status, f'status {status}')}"
                )

    async def _listen(self, client: BleakClient) -> None:
        """Watches `is_connected`: the disconnect callback also fires for attempts that bleak retries."""
        began_ns, battery_due = time.monotonic_ns(), 0.0
        while client.is_connected:
            if time.monotonic_ns() - max(began_ns, self._heard_ns) > 1e9 * SILENT_S:
                raise BleakError("the sensor is connected but sends nothing")
            if time.monotonic() >= battery_due and client.services.get_characteristic(packets.BATTERY_LEVEL):
                battery_due = time.monotonic() + BATTERY_EVERY_S
                with suppress(BleakError, TimeoutError):
                    level = await asyncio.wait_for(client.read_gatt_char(packets.BATTERY_LEVEL), ANSWER_S)
                    self._post("battery", level)
            await asyncio.sleep(0.25)

    async def _release(self, remove: bool) -> None:
        """Ends a connection that BlueZ still holds from an earlier process, which hides the sensor."""
        bus = await MessageBus(bus_type=BusType.SYSTEM).connect()

        async def call(path: str, interface: str, member: str, **body: Any) -> Any:
            message = DbusMessage("org.bluez", path, interface, member, **body)
            return await asyncio.wait_for(bus.call(message), ANSWER_S)

        try:
            known = (await call("/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")).body[0]
            for path, interfaces in known.items() if isinstance(known, dict) else ():
                device = interfaces.get("org.bluez.Device1")
                if device and device["Address"].value.upper() == self._settings.address.upper():
                    if remove:
                        adapter = device["Adapter"].value
                        await call(adapter, "org.bluez.Adapter1", "RemoveDevice", signature="o", body=[path])
                    elif device["Connected"].value:
                        await call(path, "org.bluez.Device1", "Disconnect")
        finally:
            bus.disconnect()
