"""Identical subjects that have the same seeds with a query are extended once. Their rows can differ in nothing else."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import I64, U8, Records
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ....core.texts import gather
from ....db.sequence_set import SPACER
from ...common.hsp import Alignments
from ...common.identical_sequences import find_identical
from .seeds import PAIR_SHIFT, SortedSeeds
from .subjects import ProteinSubjects


class DistinctPairs(NamedTuple):
    seeds: SortedSeeds  # of the pairs that are extended
    pairs: I64  # all that were given, numbered as in SortedSeeds
    originals: I64  # for each, the index of the pair that stands for it

    def rows_of_all(self, found: Alignments, subjects: ProteinSubjects) -> Alignments:
        """From those of the extended pairs, which are in their order."""
        row_pairs = found.rows["query"] << PAIR_SHIFT | found.rows["subject"] - subjects.first
        row_starts = np.append(row_pairs.searchsorted(self.pairs), len(row_pairs))
        numbers, starts = gather(np.arange(len(row_pairs)), row_starts, self.originals)
        copied = found.take(numbers)
        copied.rows["subject"] = subjects.first + (self.pairs & (1 << PAIR_SHIFT) - 1).repeat(np.diff(starts))
        return copied


def distinct_pairs(given: SortedSeeds, subjects: ProteinSubjects) -> DistinctPairs:
    """The subjects are proteins."""
    firsts = np.flatnonzero(np.diff(given.pairs, prepend=-1, append=-1))  # of each pair's seeds, and then the end
    contexts = given.seeds["subject_context"][firsts[:-1]]
    starts = subjects.sequences.starts
    intervals = np.column_stack([starts[contexts], starts[contexts + 1] - SPACER])
    originals = find_identical(subjects.sequences.residues, intervals)
    is_extended = np.empty(len(given.seeds), np.uint8)
    _compare_seeds(given, firsts, intervals, originals, is_extended)
    kept = np.flatnonzero(is_extended)
    return DistinctPairs(SortedSeeds(given.seeds.take(kept), given.pairs[kept]), given.pairs[firsts[:-1]], originals)


@kernel
def _compare_seeds(given: SortedSeeds, firsts: I64, intervals: I64, originals: I64, is_extended: U8) -> None:
    """`originals` comes with an earlier pair that has the same subject's letters, and gets one with the same seeds."""
    latest = temporary(np.int64, len(originals))  # for each subject's letters, the last pair that was extended
    for pair in range(len(originals)):
        letters = originals[pair]
        other = pair if letters == pair else latest[letters]
        own_seeds = given.seeds[firsts[pair] : firsts[pair + 1]]
        other_seeds = given.seeds[firsts[other] : firsts[other + 1]]
        if not _are_alike(own_seeds, other_seeds, intervals[2 * pair] - intervals[2 * other]):
            other = pair
        originals[pair] = latest[letters] = other
        is_extended[firsts[pair] : firsts[pair + 1]] = 1 if other == pair else 0


@inline
def _are_alike(seeds: Records, others: Records, distance: int) -> bool:
    """The two subjects start so far apart."""
    if len(seeds) != len(others):
        return False
    for k in range(len(seeds)):
        a, b = seeds[k], others[k]
        in_query = a.query_start == b.query_start and a.query_end == b.query_end and a.query_anchor == b.query_anchor
        in_subject = a.subject_start - b.subject_start == distance and a.subject_end - b.subject_end == distance
        at_anchor = a.query_anchor == 0 or a.subject_anchor - b.subject_anchor == distance
        if not (in_query and in_subject and at_anchor and a.score == b.score):
            return False
    return True
