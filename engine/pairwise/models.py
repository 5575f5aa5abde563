"""Automata for the methods that Gotoh's recurrence cannot express: general gaps, two fidelities and introns."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...core.alphabet import DNA
from ...core.arrays import I64, U8
from .automaton import BEGIN

Move = tuple[int, int, int, int, int, int]  # as in automaton.MOVE
PAIRED, A_GAP, B_GAP, HIGH = 1, 2, 3, 4  # A_GAP consumes letters of A alone
CANONICAL, ACCEPTED, B_GAP_AFTER, OTHER_INTRON = 4, 5, 6, 7
INTRON_STATES = (CANONICAL, ACCEPTED, OTHER_INTRON)
SPLICE_SITES = (("GT", "AG"), ("CT", "AC"))  # on the transcript's strand, and on the other


class Gaps(NamedTuple):
    open: int
    extend: int
    table: I64 | None = None  # the cost of each length from 1, in place of the two above


class Model(NamedTuple):
    moves: list[Move]
    weights: I64  # a row of zeros, rows for splice sites, then each matrix's rows for the letters that A has
    pairing: Sequence[int]


def _weights(a: U8, b: U8, matrices: Sequence[I64], sites: Sequence[I64] = ()) -> tuple[I64, list[int]]:
    """The table, and each matrix's first row in it."""
    letters = np.unique(a)
    table = np.zeros((1 + len(sites) + len(matrices) * len(letters), len(b) + 1), np.int64)
    for k, row in enumerate(chain(sites, (matrix[letter, b] for matrix in matrices for letter in letters)), 1):
        table[k, 1:] = row
    return table, [1 + len(sites) + k * len(letters) for k in range(len(matrices))]


def _pairs(sources: Sequence[int], target: int, weights: int, cost: int = 0) -> list[Move]:
    return [(source, target, 1, 1, cost, weights) for source in sources]


def _gap(sources: Sequence[int], target: int, gaps: Gaps, longest: int) -> Iterator[Move]:
    down, across = (1, 0) if target == A_GAP else (0, 1)
    if gaps.table is None:
        yield from ((source, target, down, across, gaps.open + gaps.extend, 0) for source in sources)
        yield target, target, down, across, gaps.extend, 0
    else:
        for size, cost in enumerate(gaps.table[:longest].tolist(), 1):
            yield from ((source, target, size * down, size * across, cost, 0) for source in sources)


def _gaps(a: U8, b: U8, gaps: Gaps, local: bool) -> list[Move]:
    """A local alignment does not begin with a gap."""
    sources = [PAIRED] if local else [BEGIN, PAIRED]
    return [*_gap([*sources, B_GAP], A_GAP, gaps, len(a)), *_gap([*sources, A_GAP], B_GAP, gaps, len(b))]


def three_states(a: U8, b: U8, scores: I64, gaps: Gaps, local: bool) -> Model:
    """Each alignment has exactly one path."""
    weights, (first,) = _weights(a, b, [scores])
    return Model([*_pairs([BEGIN, PAIRED, A_GAP, B_GAP], PAIRED, first), *_gaps(a, b, gaps, local)], weights, [PAIRED])


def two_fidelities(a: U8, b: U8, high: I64, low: I64, switch: int, gaps: Gaps, local: bool) -> Model:
    """A path may begin and end in either state. Gaps leave from the low one and return to it."""
    weights, (high_first, low_first) = _weights(a, b, [high, low])
    moves = [
        *_pairs([BEGIN, PAIRED, A_GAP, B_GAP], PAIRED, low_first),
        *_pairs([HIGH], PAIRED, low_first, switch),
        *_gaps(a, b, gaps, local),
        *_pairs([BEGIN, HIGH], HIGH, high_first),
        *_pairs([PAIRED], HIGH, high_first, switch),
    ]
    return Model(moves, weights, [PAIRED, HIGH])


def spliced(a: U8, b: U8, scores: I64, gaps: Gaps, intron: int, splice: int, sites: tuple[str, str]) -> Model:
    """A is the transcript. An intron costs `splice` if it lies between the two sites, else `intron`."""
    donor, acceptor = ((b[:-1] == first) & (b[1:] == second) for first, second in map(DNA.encode, sites))
    penalty = -1 - intron
    site_weights = [np.where(np.r_[donor, False], 0, penalty), np.where(np.r_[False, acceptor], 0, penalty)]
    weights, (first,) = _weights(a, b, [scores], site_weights)
    exon = [PAIRED, A_GAP, B_GAP]
    moves = [
        *_pairs([BEGIN, *exon, ACCEPTED, B_GAP_AFTER, OTHER_INTRON], PAIRED, first),
        *_gap([PAIRED, B_GAP, ACCEPTED], A_GAP, gaps, len(a)),
        *_gap([PAIRED, A_GAP], B_GAP, gaps, len(b)),
        *((source, CANONICAL, 0, 1, splice, 1) for source in exon),
        (CANONICAL, CANONICAL, 0, 1, 0, 0),
        (CANONICAL, ACCEPTED, 0, 1, 0, 2),
        *_gap([ACCEPTED], B_GAP_AFTER, gaps, len(b)),
        *((source, OTHER_INTRON, 0, 1, intron, 0) for source in (PAIRED, A_GAP)),
        (OTHER_INTRON, OTHER_INTRON, 0, 1, 0, 0),
    ]
    return Model(moves, weights, [PAIRED])
