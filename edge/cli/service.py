"""What the unit says to systemd. Away from systemd, all of it does nothing."""

import os
import socket
import time
from contextlib import suppress
from pathlib import Path

STICK = Path("/media/vigil/stick")
FEED_EVERY_S = 1
EJECT_WAIT_S = 20


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.sendto(
                message.encode(), socket.MSG_DONTWAIT, "\0" + address[1:] if address[0] == "@" else address
            )


class Watchdog:
    """Fed only while the analysis moves on in time. A silent sensor gives gaps, so it moves on then too."""

    def __init__(self) -> None:
        self._fed_t: float | None = None

    def reached(self, t: float) -> None:
        if self._fed_t is None or abs(t - self._fed_t) >= FEED_EVERY_S:
            notify("READY=1" if self._fed_t is None else "WATCHDOG=1")
            self._fed_t = t


def request(action: str) -> bool:
    """The unit has no rights of its own to unmount or power off. A path unit sees this file and does it."""
    if folder := os.environ.get("RUNTIME_DIRECTORY"):
        with suppress(OSError):
            (Path(folder) / action).touch()
            return True
    return False


def eject_stick() -> bool:
    deadline = time.monotonic() + EJECT_WAIT_S * request("eject")
    while STICK.is_mount() and time.monotonic() < deadline:
        time.sleep(0.2)
    return not STICK.is_mount()
