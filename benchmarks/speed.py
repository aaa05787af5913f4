"""How fast and how light Vigil is, in one run. Leave the machine idle meanwhile.

    python -m benchmarks.speed DATA [analyze] [start] [memory] [cpu] [sound] [growth]

`analyze` and `start` read DATA/beats, and `analyze` needs NeuroKit2 (the extra `bench`). The rest use
emulated chips.
"""

import argparse
import compileall
import os
import resource
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
import wfdb

import edge
from benchmarks import live

VIGIL = [sys.executable, "-m", "edge"]
RECORDS = 8  # of half an hour
REPEATS = 5

NEUROKIT = """
import sys, neurokit2, wfdb
for header in sys.argv[1:]:
    record = wfdb.rdrecord(header.removesuffix(".hea"), channels=[0])
    neurokit2.ecg_process(record.p_signal[:, 0], sampling_rate=record.fs)
"""
# Runs the real command until the pipeline is handed its first samples, and prints the time spent in imports.
UNTIL_FIRST_SAMPLE = """
import builtins, os, sys, threading, time
real_import, depth, importing_s = builtins.__import__, 0, 0.0
def timed_import(*arguments, **named):
    global depth, importing_s
    if depth or threading.current_thread() is not threading.main_thread():
        return real_import(*arguments, **named)
    depth, began = 1, time.perf_counter()
    try:
        return real_import(*arguments, **named)
    finally:
        depth, importing_s = 0, importing_s + time.perf_counter() - began
builtins.__import__ = timed_import
import edge.pipeline
from edge.cli import main
from edge.signals import Control
if "run" in sys.argv:  # what a Pi with a paired sensor loads, besides the emulators
    import edge.appliance.rigs.pi, edge.drivers.bluetooth.link
feed = edge.pipeline.Pipeline.feed
def feed_or_leave(pipeline, signal):
    if not isinstance(signal, Control):
        print(importing_s, flush=True)
        os._exit(0)
    return feed(pipeline, signal)
edge.pipeline.Pipeline.feed = feed_or_leave
main()
os._exit(1)
"""
# Runs the real command with a real acquisition process, and with the Bluetooth library loaded.
WITH_ACQUISITION_PROCESS = """
import functools, time, edge.drivers.bluetooth.link
from edge.appliance.rigs.simulation import Simulation
from edge.cli import main
from edge.drivers.hub import SensorHub
from edge.drivers.wired.process import AcquisitionProcess
from edge.sim.wired.board import RealTimeBoard
from edge.store.log import Heading
def open(rig, settings):
    process = AcquisitionProcess(functools.partial(RealTimeBoard, settings), settings)
    return SensorHub(settings, time.monotonic_ns, process, None), Heading.now("benchmark", settings)
Simulation.open = open
main()
"""


class Timing(NamedTuple):
    """Of a command and its workers."""

    cpu_s: float
    wall_s: float
    printed: str


def timed(command: list[object], repeats: int = REPEATS) -> Timing:
    """Runs a command several times, and gives the run of median CPU time. SCRATCH is a new folder."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as scratch:
            words = [str(word).replace("SCRATCH", scratch) for word in command]
            before_s, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
            printed = subprocess.check_output(words, text=True)
            cpu_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s
            runs.append(Timing(cpu_s, time.perf_counter() - began, printed))
    return sorted(runs)[repeats // 2]


def analyze(headers: list[Path]) -> None:
    """Each is one whole process, which starts Python and reads the files. Vigil also writes its log."""
    records = [wfdb.rdrecord(str(header.with_suffix("")), channels=[0]) for header in headers]
    ecg_mv, rate_hz = np.concatenate([record.p_signal for record in records]), records[0].fs
    print(f"{len(ecg_mv) / rate_hz / 3600:.1f} h of ECG, against NeuroKit2 {version('neurokit2')}")
    with tempfile.TemporaryDirectory() as folder:
        scale = {"fmt": ["16"], "adc_gain": records[0].adc_gain, "baseline": [0]}
        wfdb.wrsamp("joined", rate_hz, ["mV"], ["ECG"], ecg_mv, write_dir=folder, **scale)
        for name, files in (("one file", [Path(folder, "joined.hea")]), (f"{len(headers)} files", headers)):
            ours = [*VIGIL, "analyze", *files, "--channel", "ecg=0", "--jobs", 1, "--db", "SCRATCH/log.db"]
            ours_s, theirs_s = side_by_side(ours, [sys.executable, "-c", NEUROKIT, *files])
            less = theirs_s / ours_s
            print(f"  in {name}: {ours_s:.1f} CPU s against {theirs_s:.0f}, which is {less:.1f} times less")


def side_by_side(quick: list[object], slow: list[object]) -> tuple[float, float]:
    """The CPU time of each. The quick one repeats while the slow one runs, since a machine's speed drifts."""
    with subprocess.Popen([str(word) for word in slow]) as process:
        quick_s, ended = [], 0
        while not ended:
            quick_s.append(timed(quick, repeats=1).cpu_s)
            ended, status, usage = os.wait4(process.pid, os.WNOHANG)
    if status:
        sys.exit("NeuroKit2 failed; `make bench-setup` installs it")
    return float(np.mean(quick_s)), usage.ru_utime + usage.ru_stime


def start(header: Path) -> None:
    """The time in imports, and in all, from starting Python until samples reach the pipeline."""
    record = wfdb.rdrecord(str(header.with_suffix("")), channels=[0])
    ecg = record.p_signal[: int(600 * record.fs), 0]
    with tempfile.TemporaryDirectory() as folder:
        edfio.Edf([edfio.EdfSignal(ecg, record.fs, label="ECG")]).write(f"{folder}/ecg.edf")
        np.savetxt(f"{folder}/ecg.csv", ecg, "%.3f", header="ecg", comments="")
        commands = {
            "analyze WFDB": ["analyze", header],
            "analyze EDF": ["analyze", f"{folder}/ecg.edf"],
            "analyze CSV": ["analyze", f"{folder}/ecg.csv", "--rate", record.fs],
            "run, with the emulators": ["run", "--simulate", "athlete", "--speed", 0],
        }
        for name, words in commands.items():
            run = timed([sys.executable, "-c", UNTIL_FIRST_SAMPLE, *words, "--db", "SCRATCH/log.db"])
            print(
                f"{name}: imports {float(run.printed.split()[-1]):.2f} s, first sample at {run.wall_s:.2f} s"
            )
    print(f"vigil --help: {timed([*VIGIL, '--help']).wall_s:.2f} s")


def memory() -> None:
    """Resident memory of both processes, with their shared pages counted twice and the emulators included."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["demo", "g-load", "--speed", "0", "--seconds", "45", "--data", folder]
        with subprocess.Popen(
            [sys.executable, "-c", WITH_ACQUISITION_PROCESS, *words], stdout=subprocess.DEVNULL
        ) as unit:
            time.sleep(40)
            children = Path(f"/proc/{unit.pid}/task/{unit.pid}/children").read_text().split()
            sizes = [live.resident_mb(int(pid)) for pid in (unit.pid, *children)]
    print(f"memory: {' + '.join(f'{size:.0f}' for size in sizes)} = {sum(sizes):.0f} MB resident")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--seconds", type=int, default=120, metavar="N", help="how long `cpu` runs, twice")
    parser.add_argument(
        "--hours", type=int, default=24, choices=range(3, 241), metavar="N", help="for `growth`"
    )
    arguments = parser.parse_args()
    headers = sorted((arguments.data / "beats").glob("*.hea"))[:RECORDS]

    def cpu() -> None:
        live.cpu("the usual sensors", live.USUAL_SENSORS, arguments.seconds)
        live.cpu("every wired sensor", live.EVERY_SENSOR, arguments.seconds)

    parts = {
        "analyze": lambda: analyze(headers),
        "start": lambda: start(headers[0]),
        "memory": memory,
        "cpu": cpu,
        "sound": live.decision_to_sound,
        "growth": lambda: live.growth(arguments.hours),
    }
    wanted = arguments.parts or list(parts)
    if unknown := set(wanted) - parts.keys():
        parser.error(f"there is no part {unknown.pop()!r}")
    if not headers and {"analyze", "start"} & set(wanted):
        parser.error(f"{arguments.data / 'beats'} holds no WFDB record")
    # As the command sets them, since these scripts load numpy and pydantic before it runs.
    os.environ.update(OPENBLAS_NUM_THREADS="1", PYDANTIC_DISABLE_PLUGINS="1")
    # As pip does for every library, the peer included. A checkout may have no bytecode.
    compileall.compile_dir(Path(edge.__file__).parent, quiet=1)
    for name in wanted:
        parts[name]()
        sys.stdout.flush()


if __name__ == "__main__":
    main()
