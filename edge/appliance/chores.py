"""Work that may wait for a disk or a radio, done in turn away from the alarms."""

from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

T = TypeVar("T")


class Chores:
    """One thread, and its queue of jobs."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = SimpleQueue()
        Thread(target=self._keep_working, name="chores", daemon=True).start()

    def do(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._queue.put((future, job))
        return future

    def _keep_working(self) -> None:
        while True:
            future, job = self._queue.get()
            try:
                future.set_result(job())
            except Exception as error:  # whoever waits for it decides what it means
                future.set_exception(error)
