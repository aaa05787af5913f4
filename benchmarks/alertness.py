"""Sleep prompts by leave-one-person-out, beside the fixed rule and chance; and what response checks add.

    python benchmarks/alertness.py DATA

DATA has the folders sleep, resting and driving, each with a truth.json of {name: {input, stages}}.
A stage lasts 30 s: W is awake, ? is unscored, and anything else is sleep.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

import measures
import numpy as np

from edge import Alarm, Event, Intervals, Pipeline, load_settings
from edge.formats import open_recording
from edge.signals import Press, Samples, Signal, Start
from edge.state import personal

THRESHOLDS = (0.6, 0.66, 0.72, 0.78, 0.84, 0.9, 1.0)
AIMS = {"sleep": 1.5, "resting": 0.75, "driving": 0.75}  # false prompts an hour, with room for new people
ANSWER_S = 0.8
SEEDS = 5


@dataclass
class Night:
    folder: str
    stages: str
    chunks: list[list[Signal]]

    def pipeline(self, **settings: object) -> Pipeline:
        return Pipeline(
            list(dict.fromkeys(each.channel for each in self.chunks[0])), load_settings(None, settings)
        )

    def prompts(self, method: str = "personal") -> Samples:
        pipeline = self.pipeline(**{"alertness.method": method})
        records = [record for chunk in self.chunks for signal in chunk for record in pipeline.feed(signal)]
        ends = {
            r.start_t: r.end_t
            for r in records + pipeline.finish()
            if isinstance(r, Alarm) and r.kind == "sleep"
        }
        return measures.prompts([(start, end or pipeline.now) for start, end in ends.items()], np.inf)

    def tally(self, prompts: Samples) -> Samples:
        """Onsets caught, onsets, false prompts, hours awake."""
        caught, awake = measures.onsets_caught(self.stages, prompts), measures.awake_stages(self.stages)
        return np.array((sum(caught), len(caught), np.isin(prompts // 30, awake).sum(), len(awake) / 120))


def figures(nights: list[Night], tallies: list[Samples]) -> tuple[float, dict[str, float]]:
    sums = {
        name: sum(t for night, t in zip(nights, tallies, strict=True) if night.folder == name)
        for name in AIMS
    }
    return sums["sleep"][0] / sums["sleep"][1], {name: total[2] / total[3] for name, total in sums.items()}


def show(title: str, caught: float, false: dict[str, float]) -> None:
    print(
        f"{title:24}{caught:6.0%} of onsets; false an hour: "
        + ", ".join(f"{v:.2f} {k}" for k, v in false.items())
    )


def compare(nights: list[Night]) -> None:
    shipped, tallies = personal.SUSPECT_FROM["normal"], {}
    for threshold in THRESHOLDS:
        personal.SUSPECT_FROM["normal"] = threshold
        tallies[threshold] = [night.tally(night.prompts()) for night in nights]
        show(f"threshold {threshold}", *figures(nights, tallies[threshold]))
    personal.SUSPECT_FROM["normal"] = shipped

    def fitted_without(left_out: int) -> float:
        for threshold in THRESHOLDS:
            others = [
                [each for n, each in enumerate(items) if n != left_out]
                for items in (nights, tallies[threshold])
            ]
            if all(rate <= AIMS[name] for name, rate in figures(*others)[1].items()):
                break
        return threshold

    caught, false = figures(nights, [tallies[fitted_without(n)][n] for n in range(len(nights))])
    show("leave one person out", caught, false)
    show("fixed rule", *figures(nights, [night.tally(night.prompts("fixed")) for night in nights]))
    show("chance", 1 - np.exp(-false["sleep"] * sum(measures.CAUGHT_S) / 3600), {"sleep": false["sleep"]})


def attend(night: Night, seed: int) -> tuple[list[float], int]:
    """Gives a modelled wearer's wait for the full alarm at each onset, and their checks while awake.

    From an onset on they answer nothing until the full alarm has woken them, whatever the later stages say.
    """
    pipeline, onsets, awake = (
        night.pipeline(),
        measures.onsets(night.stages),
        set(measures.awake_stages(night.stages)),
    )
    pieces = [piece for chunk in night.chunks for piece in chunk if isinstance(piece, Intervals)]
    beat_t, rr_ms = (
        np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("beat_t", "rr_ms")
    )
    pipeline.feed(Start(0, True, seed))
    waits, checks = [], 0
    edges = np.searchsorted(beat_t, ends := np.arange(0.25, beat_t[-1], 2))
    for end_t, first, last in zip(ends[1:], edges, edges[1:], strict=False):
        for record in pipeline.feed(
            Intervals(pieces[0].channel, end_t, beat_t[first:last], rr_ms[first:last])
        ):
            if (
                isinstance(record, Event)
                and record.kind == "check"
                and not (onsets and onsets[0] <= record.t)
            ):
                checks += record.t // 30 in awake
                pipeline.feed(Press(end_t, ANSWER_S))
            elif isinstance(record, Alarm) and record.kind == "no_response" and record.start_t > end_t - 2:
                while onsets and onsets[0] <= record.start_t:
                    waits.append(record.start_t - onsets.pop(0))
                pipeline.feed(Press(end_t + 0.1))
    return waits, checks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    nights = [
        Night(name, truth["stages"], list(open_recording(data / name / truth["input"]).chunks()))
        for name in AIMS
        for truth in json.loads((data / name / "truth.json").read_text()).values()
    ]
    compare(nights)
    in_bed = [night for night in nights if night.folder == "sleep"]
    runs = [attend(night, seed + 100 * n) for n, night in enumerate(in_bed) for seed in range(SEEDS)]
    minutes = np.percentile([wait for waits, _ in runs for wait in waits], (10, 25, 50, 75, 90, 100)) / 60
    hours = SEEDS * sum(len(measures.awake_stages(night.stages)) for night in in_bed) / 120
    print("minutes to the full alarm at 10, 25, 50, 75, 90 and 100 %:", minutes.round(1))
    print(f"{sum(checks for _, checks in runs) / hours:.1f} checks an hour while awake")


if __name__ == "__main__":
    main()
