"""Runs units in real time and kills each at a random moment. Prints each one's folder and how far it got."""

import mmap
import os
import random
import signal
import struct
import sys
import time
from pathlib import Path

from edge import Block
from edge.store import recorder
from edge.store.log import Heading
from tests.support import ecg_block
from tests.unit import Unit

AT_ONCE = 20
ECG = ecg_block(10)


def record(folder, reached):
    os.environ["SYNCED"] = str(folder / "synced")
    (folder / "synced").mkdir(parents=True)
    Unit._begin = lambda unit: unit.appliance.begin(
        Heading("test", unit.appliance.settings, channels=(ECG.channel,))
    )
    # So that some kills fall in a checkpoint.
    opened = recorder.Recorder._open_file
    recorder.Recorder._open_file = lambda *given: (
        (log := opened(*given)).db.execute("pragma wal_autocheckpoint = 4") and log
    )
    unit = Unit(folder)
    for step in range(100):
        unit.appliance.step([Block(ECG.channel, step / 10, ECG.samples[25 * step :][:25])])
        reached[:] = struct.pack("d", (step + 1) / 10)
        time.sleep(0.1)


def main(top, count):
    chance, running = random.Random(0), []
    for number in range(count + AT_ONCE):
        if number < count:
            folder, reached = top / str(number), mmap.mmap(-1, 8)
            if not (child := os.fork()):
                try:
                    record(folder, reached)
                finally:
                    os._exit(1)
            running.append((time.monotonic() + chance.uniform(0, 4.5), child, folder, reached))
        if running and (len(running) == AT_ONCE or number >= count):
            running.sort()
            due, child, folder, reached = running.pop(0)
            time.sleep(max(due - time.monotonic(), 0))
            os.kill(child, signal.SIGKILL)
            assert os.waitpid(child, 0)[1] == signal.SIGKILL
            print(folder, *struct.unpack("d", reached), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
