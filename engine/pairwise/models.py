"""Automata for the methods that Gotoh's recurrence cannot express: general gaps, two fidelities and introns."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...core.alphabet import DNA
from ...core.arrays import I64, U8
from .automaton import BEGIN, Move

PAIRED, A_GAP, B_GAP = 1, 2, 3  # A_GAP consumes letters of A alone
HIGH_FIDELITY = 4
# Inside an intron that began at a donor site; just past its acceptor site; a gap after that; inside any other intron.
SPLICED_INTRON, ACCEPTED, B_GAP_AFTER, OTHER_INTRON = 4, 5, 6, 7
INTRON_STATES = (SPLICED_INTRON, ACCEPTED, OTHER_INTRON)
SPLICE_SITES = (("GT", "AG"), ("CT", "AC"))  # on the transcript's strand, and on the other
DONOR_WEIGHTS, ACCEPTOR_WEIGHTS = 1, 2  # rows


class GapCosts(NamedTuple):
    open: int
    extend: int
    table: I64 | None = None  # the cost of each length from 1, in place of the two above


class IntronCosts(NamedTuple):
    spliced: int  # between a donor and an acceptor site
    other: int


class PairModel(NamedTuple):
    moves: list[Move]
    weights: I64  # a row of zeros, rows for splice sites, then each matrix's rows for the letters that A has
    pairing_states: Sequence[int]


def three_states(a: U8, b: U8, scores: I64, gaps: GapCosts, local: bool) -> PairModel:
    """Each alignment has exactly one path. With a table of gap costs, this is Waterman, Smith and Beyer's (1976)."""
    weights, (first_row,) = _weights(a, b, [scores])
    moves = [*_pair_moves([BEGIN, PAIRED, A_GAP, B_GAP], PAIRED, first_row), *_both_gaps(a, b, gaps, local)]
    return PairModel(moves, weights, [PAIRED])


def two_fidelities(a: U8, b: U8, high: I64, low: I64, switch_cost: int, gaps: GapCosts, local: bool) -> PairModel:
    """A path may begin and end in either state. Gaps leave from the low one and return to it (Durbin et al. 1998)."""
    weights, (high_row, low_row) = _weights(a, b, [high, low])
    moves = [
        *_pair_moves([BEGIN, PAIRED, A_GAP, B_GAP], PAIRED, low_row),
        *_pair_moves([HIGH_FIDELITY], PAIRED, low_row, switch_cost),
        *_both_gaps(a, b, gaps, local),
        *_pair_moves([BEGIN, HIGH_FIDELITY], HIGH_FIDELITY, high_row),
        *_pair_moves([PAIRED], HIGH_FIDELITY, high_row, switch_cost),
    ]
    return PairModel(moves, weights, [PAIRED, HIGH_FIDELITY])


def spliced(a: U8, b: U8, scores: I64, gaps: GapCosts, introns: IntronCosts, sites: tuple[str, str]) -> PairModel:
    """The model of est2genome (Mott 1997). A is the transcript."""
    is_donor, is_acceptor = ((b[:-1] == first) & (b[1:] == second) for first, second in map(DNA.encode, sites))
    no_site = -1 - introns.other  # so that any other intron is the better choice there
    donor_weights = np.where(np.r_[is_donor, False], 0, no_site)
    acceptor_weights = np.where(np.r_[False, is_acceptor], 0, no_site)
    weights, (first_row,) = _weights(a, b, [scores], [donor_weights, acceptor_weights])
    exon = [PAIRED, A_GAP, B_GAP]
    moves = [
        *_pair_moves([BEGIN, *exon, ACCEPTED, B_GAP_AFTER, OTHER_INTRON], PAIRED, first_row),
        *_gap_moves([PAIRED, B_GAP, ACCEPTED], A_GAP, gaps, len(a)),
        *_gap_moves([PAIRED, A_GAP], B_GAP, gaps, len(b)),
        *(Move(source, SPLICED_INTRON, across=1, cost=introns.spliced, weights=DONOR_WEIGHTS) for source in exon),
        Move(SPLICED_INTRON, SPLICED_INTRON, across=1),
        Move(SPLICED_INTRON, ACCEPTED, across=1, weights=ACCEPTOR_WEIGHTS),
        *_gap_moves([ACCEPTED], B_GAP_AFTER, gaps, len(b)),
        *(Move(source, OTHER_INTRON, across=1, cost=introns.other) for source in (PAIRED, A_GAP)),
        Move(OTHER_INTRON, OTHER_INTRON, across=1),
    ]
    return PairModel(moves, weights, [PAIRED])


def _weights(a: U8, b: U8, matrices: Sequence[I64], sites: Sequence[I64] = ()) -> tuple[I64, list[int]]:
    """The table, and each matrix's first row in it."""
    letters = np.unique(a)
    first_rows = [1 + len(sites) + k * len(letters) for k in range(len(matrices))]
    table = np.zeros((first_rows[-1] + len(letters), len(b) + 1), np.int64)
    profiles = (matrix[letter, b] for matrix in matrices for letter in letters)
    for k, row in enumerate(chain(sites, profiles), 1):
        table[k, 1:] = row
    return table, first_rows


def _pair_moves(sources: Sequence[int], target: int, weights: int, cost: int = 0) -> list[Move]:
    return [Move(source, target, down=1, across=1, cost=cost, weights=weights) for source in sources]


def _gap_moves(sources: Sequence[int], target: int, gaps: GapCosts, longest: int) -> Iterator[Move]:
    down, across = (1, 0) if target == A_GAP else (0, 1)
    if gaps.table is None:
        yield from (Move(source, target, down, across, gaps.open + gaps.extend) for source in sources)
        yield Move(target, target, down, across, gaps.extend)
    else:
        for length, cost in enumerate(gaps.table[:longest].tolist(), 1):
            yield from (Move(source, target, length * down, length * across, cost) for source in sources)


def _both_gaps(a: U8, b: U8, gaps: GapCosts, local: bool) -> Iterator[Move]:
    """A local alignment does not begin with a gap."""
    sources = [PAIRED] if local else [BEGIN, PAIRED]
    yield from _gap_moves([*sources, B_GAP], A_GAP, gaps, len(a))
    yield from _gap_moves([*sources, A_GAP], B_GAP, gaps, len(b))
