"""Exact repeats within one input and exact matches between two.

A match's `first` is a position in the first input's letters. Its `second` lies in the other input's `both_strands`,
or for a repeat in the same input's.
"""

import numpy as np

from ...core.alphabet import DNA
from ...core.arrays import U8, Records
from ...core.errors import UsageError
from ..joined import Joined
from . import pairs
from .array import enhanced, find_ranks, sort_suffixes
from .pairs import MATCH, maximal_pairs, unique_before
from .tandem import runs


def maximal_repeats(sequences: Joined, shortest: int) -> Records:
    return maximal_pairs(enhanced(sequences.letters, sequences.alphabet.standard), shortest)


def longest_repeats(sequences: Joined, shortest: int) -> Records:
    suffixes = enhanced(sequences.letters, sequences.alphabet.standard)
    return maximal_pairs(suffixes, max(shortest, int(suffixes.common.max())))


def inverted_repeats(sequences: Joined, shortest: int) -> Records:
    """Each pair once. A palindrome pairs with itself."""
    if sequences.alphabet is not DNA:
        raise UsageError("only DNA has inverted repeats")
    matches = maximal_pairs(enhanced(sequences.both_strands, DNA.standard), shortest, len(sequences.letters))
    return matches[matches["first"] <= sequences.forward(matches["second"], matches["second"] + matches["length"])[0]]


def tandem_repeats(sequences: Joined, shortest: int) -> Records:
    return runs(sequences.letters, sequences.alphabet.standard, shortest)


def maximal_exact_matches(reference: Joined, query: Joined, shortest: int) -> Records:
    split = len(reference.letters)
    suffixes = enhanced(np.concatenate([reference.letters, _strands(query)]), reference.alphabet.standard)
    matches = maximal_pairs(suffixes, shortest, split)
    matches["second"] -= split
    return matches


def maximal_unique_matches(reference: Joined, query: Joined, shortest: int) -> Records:
    """Those that occur once in the reference, and once in their strand of their query sequence."""
    split = len(reference.letters)
    suffixes = enhanced(np.concatenate([reference.letters, _strands(query)]), reference.alphabet.standard)
    matches = unique_before(suffixes, shortest, split)
    matches["second"] -= split
    # A second copy in the strand would be part of a match that covers this one in the reference.
    strands = 2 * query.number_at(matches["second"]) + (matches["second"] >= len(query.letters))
    starts = strands * split + matches["first"]
    order = np.lexsort((-matches["length"], starts))
    matches, starts = matches[order], starts[order]
    ends = starts + matches["length"]
    unique = np.ones(len(matches), bool)
    unique[1:] = ends[1:] > np.maximum.accumulate(ends)[:-1]
    unique[:-1] &= (starts[:-1] != starts[1:]) | (ends[:-1] != ends[1:])
    return matches[unique]


def occurrences(reference: Joined, patterns: Joined, shortest: int = 1) -> Records:
    """Of each whole pattern, letter for letter."""
    starts, sizes = (column[patterns.sizes >= shortest] for column in (patterns.starts, patterns.sizes))
    if patterns.alphabet is DNA:
        starts, sizes = np.append(starts, 2 * len(patterns.letters) - starts - sizes), np.tile(sizes, 2)
    order, ranks = sort_suffixes(reference.letters), np.empty((len(starts), 2), np.int64)
    find_ranks(reference.letters, order, _strands(patterns), starts, starts + sizes, ranks)
    counts = ranks[:, 1] - ranks[:, 0]
    if counts.sum() > pairs.MOST_MATCHES:
        raise pairs.too_many()
    matches = np.empty(counts.sum(), MATCH)
    matches["first"] = order[np.arange(len(matches)) + np.repeat(ranks[:, 1] - counts.cumsum(), counts)]
    matches["second"], matches["length"] = np.repeat(starts, counts), np.repeat(sizes, counts)
    return matches


def _strands(sequences: Joined) -> U8:
    return sequences.both_strands if sequences.alphabet is DNA else sequences.letters
