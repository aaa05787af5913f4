"""Finds out which wired sensors are there at all."""

from contextlib import closing

from edge.config import Settings
from edge.drivers.acquisition import Acquisition, fitted_sensors
from edge.drivers.board import Board

STEP_NS, MOST_STEPS = 50_000_000, 100


def answering(board: Board, settings: Settings) -> set[str]:
    """The enabled sensors that give samples. It ends as soon as each has done so or failed."""
    sensors, found, failed = fitted_sensors(board, settings), set[str](), set[str]()
    with closing(Acquisition(board, sensors)) as acquisition:
        for _ in range(MOST_STEPS):
            for batch in acquisition.collect(board.now_ns() + STEP_NS):
                if batch.frames:
                    found.add(batch.sensor)
                elif "sensor_fault" in batch.faults:
                    failed.add(batch.sensor)
            if len(found | failed) == len(sensors):
                break
    return found
