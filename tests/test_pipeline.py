import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edge
from edge import Beat, Block, Channel, Event, Gap, Intervals, Kind, Pipeline, VigilError, Vitals
from edge.sim.person import Person
from tests.support import RR, alarms, analyse, assert_same_records, ecg_block, intervals, light, only


def cut(block, shares):
    edges = sorted({0, len(block.samples), *(int(share * len(block.samples)) for share in shares)})
    return [Block(block.channel, a / block.channel.rate_hz, block.samples[a:b]) for a, b in pairwise(edges)]


@pytest.fixture(scope="module")
def eventful():
    ecg = ecg_block(70, heart_rate_bpm=((0, 50),))
    ecg.samples[10_000:10_400] = ecg.samples[12_000] = np.nan
    resp = Block(Channel(Kind.RESP, "belt", 15.5), 0, np.sin(np.arange(1085) / 15.5 * 1.5))
    phase = Person().displacement_mm(np.arange(2800) / 40)
    radar = [
        Block(Channel(k, k, 40), 0, f(phase)) for k, f in ((Kind.RADAR_I, np.cos), (Kind.RADAR_Q, np.sin))
    ]
    blocks = (ecg, resp, *light(70, spo2=((20, 97), (40, 80))), *radar)
    return blocks, analyse(*blocks)


@given(st.data())
def test_no_cut_into_blocks_and_no_order_of_channels_changes_a_record(eventful, data):
    blocks, expected = eventful
    queues = [cut(block, data.draw(st.lists(st.floats(0, 1), max_size=30))) for block in blocks]
    turns = data.draw(st.permutations([n for n, queue in enumerate(queues) for _ in queue]))
    pipeline = Pipeline([block.channel for block in blocks])
    got = [record for n in turns for record in pipeline.feed(queues[n].pop(0))] + pipeline.finish()
    assert alarms(expected)
    assert_same_records(got, expected)


def test_later_samples_change_nothing_that_was_known(eventful):
    blocks, whole = eventful
    pipeline = Pipeline([block.channel for block in blocks])
    early = [record for block in blocks for record in pipeline.feed(cut(block, [0.6])[0])]
    assert len(early) > 50
    assert_same_records(early, whole[: len(early)])


def test_a_gap_is_logged_gives_no_rate_and_shifts_nothing():
    whole = ecg_block(70)
    before, _, after = cut(whole, [30 / 70, 50 / 70])
    records = analyse(before, Gap(whole.channel, 30, 50), after)
    (gap,) = [event for event in only(Event, records) if event.kind == "gap"]
    assert (gap.t, json.loads(gap.detail)) == (30, {"channel": "ecg", "end_t": 50})
    blind = [row for row in only(Vitals, records) if 34 <= row.t <= 50]
    assert {(row.heart_rate, row.state, row.z) for row in blind} == {(None, "unknown", None)}
    assert [alarm.kind for alarm in alarms(records)] == ["ecg_noise"]
    late, expected = ([b for b in only(Beat, r) if b.t > 55] for r in (records, analyse(whole)))
    assert [beat.t for beat in late] == pytest.approx([beat.t for beat in expected], abs=0.01)
    assert next(beat for beat in only(Beat, records) if beat.t > 50).rr_ms is None


def test_single_lost_samples_are_counted_and_cost_no_beat():
    ecg = ecg_block(30, rate_hz=1000)
    expected = len(only(Beat, analyse(ecg)))
    ecg.samples[150::300] = np.nan
    records = analyse(ecg)
    assert len(only(Beat, records)) == expected
    assert sum(json.loads(e.detail)["count"] for e in only(Event, records) if e.kind == "lost_samples") == 100


def test_noise_gives_unknown_and_a_technical_alarm():
    records = analyse(ecg_block(90, ecg_noise_mv=((40, 0.01), (41, 3))))
    assert [alarm.kind for alarm in alarms(records)] == ["ecg_noise"]
    assert {(row.heart_rate, row.state) for row in only(Vitals, records) if row.t > 50} == {(None, "unknown")}


def test_intervals_that_stop_leave_no_stale_rate():
    records = analyse(intervals(40), Intervals(RR, 60, np.empty(0), np.empty(0)))
    rates = {row.t: row.heart_rate for row in only(Vitals, records)}
    assert rates[39] == pytest.approx(72, abs=3)
    assert rates[46] is None
    assert list(rates) == list(range(1, 61))


def test_samples_given_twice_count_once():
    ecg = ecg_block(20)
    assert_same_records(analyse(cut(ecg, [0.5])[0], ecg), analyse(ecg))


@pytest.mark.parametrize(
    ("channels", "cause"),
    [([], "no channel"), ([Channel(Kind.ECG, "e", 50)], "100 to 4000"), ([RR, RR], "same name")],
)
def test_channels_that_cannot_be_analysed_are_named(channels, cause):
    with pytest.raises(VigilError, match=cause):
        Pipeline(channels)


def test_every_exported_name_loads():
    assert [getattr(edge, name).__name__ for name in edge.__all__] == edge.__all__
