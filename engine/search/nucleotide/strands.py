"""A QueryBlock of DNA as the nucleotide kernels compare it. Query q has the contexts 2q and 2q + 1: its strands."""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY, DNA
from ....core.arrays import U8, Records
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SequenceSet, context_end
from ....db.volume import pack_bases
from ...align.greedy import Rectangle
from ...common.query_block import QueryBlock

BASES = DNA.standard
# Codes that no subject has, so that one comparison tells an identity from all else.
SENTINEL = 29  # between strands
UNMATCHABLE = 30  # an ambiguous or masked letter


class Strands(NamedTuple):
    """The arrays of letters share their positions."""

    sequences: SequenceSet  # as given
    scored: U8  # with N under a hard mask
    comparable: U8  # the same, with SENTINEL and UNMATCHABLE
    seedable: U8  # and with soft masks UNMATCHABLE too
    queries: Records


class StrandPair(NamedTuple):
    """One strand of a query with one subject."""

    letters: U8
    comparable: U8
    scored: U8
    subject: U8
    limits: Rectangle
    min_score: int


def strands_of(block: QueryBlock) -> Strands:
    comparable, seedable = np.empty_like(block.seedable), np.empty_like(block.seedable)
    strands = Strands(block.sequences, block.score_rows, comparable, seedable, block.queries)
    _recode(strands, block.seedable, block.searched)
    return strands


@kernel
def _recode(strands: Strands, unmasked: U8, searched: tuple[int, int]) -> None:
    for at in range(0, len(unmasked), v.lanes(unmasked)):
        letters = v.load(strands.scored, at)
        other = v.select(letters == BOUNDARY, v.splat(letters, SENTINEL), UNMATCHABLE)
        v.store(strands.comparable, at, v.select(letters < BASES, letters, other))
        v.store(strands.seedable, at, v.select(v.load(unmasked, at) < BASES, letters, other))
    sequences = strands.sequences
    for context in range(len(sequences.starts) - 1):
        if not searched[0] <= context % 2 < searched[1]:
            strands.comparable[sequences.starts[context] : context_end(sequences, context)] = UNMATCHABLE


def pack_strands(strands: Strands) -> tuple[U8, U8]:
    """Two bits a letter: the bases; and 0 for an ambiguous one, else 3. The second is empty if none is ambiguous."""
    packed = pack_bases(strands.sequences.residues)
    definite = np.empty_like(packed)
    return packed, definite if _pack_definite(strands.scored, definite) else definite[:0]


@kernel
def _pack_definite(bases: U8, definite: U8) -> bool:
    """Returns whether any base is ambiguous."""
    definite[:] = 0xFF
    found = False
    for start in range(0, len(bases), v.lanes(bases)):
        letters = v.load(bases, start)
        ambiguous = v.bits((letters >= BASES) & (letters != BOUNDARY))
        while ambiguous:
            at = start + v.trailing_zeros(ambiguous)
            definite[at >> 2] &= ~(3 << 2 * (at & 3))
            ambiguous &= ambiguous - 1
            found = True
    return found


@inline
def query_of(seed: Any) -> int:
    """The number of a seed's or an HSP's query."""
    return int(seed.query_context >> 1)


@inline
def limits_of(seed: Any, queries: SequenceSet, subjects: SequenceSet) -> Rectangle:
    return Rectangle(
        queries.starts[seed.query_context],
        context_end(queries, seed.query_context),
        subjects.starts[seed.subject_context],
        context_end(subjects, seed.subject_context),
    )


@inline
def pair_of(seed: Any, strands: Strands, subjects: SequenceSet) -> StrandPair:
    limits = limits_of(seed, strands.sequences, subjects)
    min_score = strands.queries[query_of(seed)].min_score
    return StrandPair(
        strands.sequences.residues, strands.comparable, strands.scored, subjects.residues, limits, min_score
    )
