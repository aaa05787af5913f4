"""What an hour of intervals alone costs the pipeline, in this checkout and in others, in one run.

    python -m benchmarks.intervals FILE [CHECKOUT...]

FILE is a CSV of at least an hour, with a heading and the intervals in milliseconds in its last column. Every
checkout uses this Python's libraries. They take turns, and each keeps its best time.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from edge import Channel, Event, Intervals, Kind, Pipeline, Press, Start
from edge.signals import Samples

ROUNDS, HOUR_S = 5, 3600
USES = ("from a file, a minute at a time", "worn, a second at a time")


def cpu_s(rr_ms: Samples, *, worn: bool) -> float:
    channel, beat_t = Channel(Kind.RR, "rr"), rr_ms.cumsum() / 1000
    ends_t = range(0, HOUR_S + 1, 1 if worn else 60)
    cuts = np.searchsorted(beat_t, ends_t, "right")
    pieces = [
        Intervals(channel, float(end_t), beat_t[first:last], rr_ms[first:last])
        for end_t, first, last in zip(ends_t[1:], cuts, cuts[1:], strict=False)
    ]
    began, pipeline = time.process_time(), Pipeline([channel])
    if worn:
        pipeline.feed(Start(t=0, knob=True, seed=1))
    for piece in pieces:
        for record in pipeline.feed(piece):
            if isinstance(record, Event) and record.kind == "check":
                pipeline.feed(Press(record.t + 1.5))
    return time.process_time() - began


def times_in(checkout: Path, file: Path) -> list[float]:
    """The time of each use, with that checkout's `edge` in place of ours."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve()), "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, __file__, file, "--once"], env=environment, text=True)
    return [float(word) for word in printed.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("others", type=Path, nargs="*", metavar="CHECKOUT")
    parser.add_argument("--once", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not arguments.file.is_file():
        parser.error(f"there is no file {arguments.file}")
    rr_ms = np.loadtxt(arguments.file, delimiter=",", skiprows=1, ndmin=2)[:, -1]
    if rr_ms.sum() < 1000 * HOUR_S:
        parser.error(f"{arguments.file} is shorter than an hour")
    if arguments.once:
        print(*(min(cpu_s(rr_ms, worn=worn) for _ in range(2)) for worn in (False, True)))
        return
    checkouts = [Path(__file__).parents[1], *arguments.others]
    if strangers := [each for each in checkouts if not (each / "edge/pipeline.py").is_file()]:
        parser.error(f"{strangers[0]} is no checkout of Vigil")
    best = np.min([[times_in(each, arguments.file) for each in checkouts] for _ in range(ROUNDS)], axis=0)
    for use, times_s in zip(USES, best.T, strict=True):
        print(f"{use}:")
        for checkout, time_s in zip(checkouts, times_s, strict=True):
            print(f"  {time_s:.2f} CPU s an hour in {checkout}")


if __name__ == "__main__":
    main()
