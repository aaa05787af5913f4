"""The rows of `waveforms`: what each channel gave, gaps included."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np

from edge.signals import Block, Channel, Gap, Intervals
from edge.store.packing import pack, unpack

Piece: TypeAlias = Block | Intervals | Gap


class Row(NamedTuple):
    start_t: float
    end_t: float
    encoding: str
    data: bytes | None


def joined(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """One channel's pieces, with those that follow each other made one. Analysis sees no difference."""
    for _, group in groupby(pieces, type):
        run: list[Piece] = []
        for piece in group:
            if (
                run
                and isinstance(piece, Block)
                and abs(piece.start_t - run[-1].end_t) * piece.channel.rate_hz > 0.01
            ):
                yield _join(run)
                run = []
            run.append(piece)
        yield _join(run)


def by_channel(pieces: Iterable[Piece]) -> dict[Channel, list[Piece]]:
    sorted_out: dict[str, list[Piece]] = {}
    for piece in pieces:
        sorted_out.setdefault(piece.channel.name, []).append(piece)
    return {own[0].channel: list(joined(own)) for own in sorted_out.values()}


def _join(run: list[Piece]) -> Piece:
    first = run[0]
    if len(run) == 1:
        return first
    if isinstance(first, Block):
        return Block(
            first.channel, first.start_t, np.concatenate([b.samples for b in run if isinstance(b, Block)])
        )
    end_t = max(piece.end_t for piece in run)
    if isinstance(first, Gap):
        return Gap(first.channel, first.start_t, end_t)
    reached_t, kept = -np.inf, []
    for piece in run:
        assert isinstance(piece, Intervals)
        kept.append(np.array((piece.beat_t, piece.rr_ms))[:, piece.beat_t >= reached_t])
        reached_t = max(reached_t, piece.end_t)
    return Intervals(first.channel, end_t, *np.concatenate(kept, axis=1))


def to_row(piece: Piece) -> Row:
    if isinstance(piece, Block):
        return Row(piece.start_t, piece.end_t, *pack(np.asarray(piece.samples, float), piece.channel.step))
    if isinstance(piece, Gap):
        return Row(piece.start_t, piece.end_t, "gap", None)
    pairs = np.column_stack((piece.beat_t, piece.rr_ms)).astype("<f8")
    return Row(float(piece.beat_t.min(initial=piece.end_t)), piece.end_t, "intervals", pairs.tobytes())


def from_row(channel: Channel, row: Row) -> Piece:
    if row.data is None:
        return Gap(channel, row.start_t, row.end_t)
    if row.encoding == "intervals":
        return Intervals(channel, row.end_t, *np.frombuffer(row.data, "<f8").reshape(-1, 2).T)
    return Block(channel, row.start_t, unpack(row.encoding, row.data, channel.step))
