"""The running unit: signals through the pipeline, to the front panel first and then to the log."""

from collections.abc import Iterable

from edge.pipeline import Pipeline
from edge.records import Record
from edge.signals import Fault, SensorStatus, Signal
from edge.store.recorder import Recorder
from edge.ui.panel import Panel


class Appliance:
    def __init__(self, pipeline: Pipeline, panel: Panel, recorder: Recorder | None) -> None:
        self.pipeline = pipeline
        self.panel = panel
        self._recorder = recorder
        self._storage_problem: str | None = None

    def step(self, signals: Iterable[Signal]) -> list[Record]:
        now = self.pipeline.now
        inputs = [*self.panel.controls(now), *self._storage_status(now), *signals]
        records = [record for signal in inputs for record in self.pipeline.feed(signal)]
        self.panel.show(records, recording=self._recorder is not None and not self._storage_problem)
        if self._recorder:
            self._recorder.write(records)
        return records

    def close(self) -> None:
        self.panel.close()
        if self._recorder:
            self._recorder.write(self.pipeline.finish())
            self._recorder.close()

    def _storage_status(self, t: float) -> list[SensorStatus]:
        problem = self._recorder.problem if self._recorder else None
        if problem == self._storage_problem:
            return []
        self._storage_problem = problem
        return [SensorStatus(t, "log", Fault.STORAGE, problem is not None, problem or "")]
