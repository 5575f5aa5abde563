"""Each kind of exact repeat within one input, and of exact match between two.

A match's `first` is a position in the first input's `residues`. Its `second` lies in the other input's `both_strands`,
or for a repeat in the same input's.
"""

import numpy as np

from ...core.alphabet import CODES, DNA
from ...core.arrays import U8, Records
from ...core.errors import UsageError
from ...core.jit.buffers import Buffer
from ...stats.matrices.substitution import covered_letters
from ..common.whole_input import WholeInput
from .maximal_pairs import MATCH, check_match_count, maximal_pairs
from .suffix_array import RANKS, SuffixArray, build_suffix_array, find_ranks, sort_suffixes
from .tandem import find_runs
from .unique_matches import unique_in_reference


def maximal_repeats(sequences: WholeInput, min_length: int) -> Records:
    return maximal_pairs(build_suffix_array(sequences.residues, sequences.alphabet.standard), min_length)


def longest_repeats(sequences: WholeInput, min_length: int) -> Records:
    suffixes = build_suffix_array(sequences.residues, sequences.alphabet.standard)
    return maximal_pairs(suffixes, max(min_length, int(suffixes.lcp.max())))


def inverted_repeats(sequences: WholeInput, min_length: int) -> Records:
    """Each pair once. A palindrome pairs with itself."""
    if sequences.alphabet is not DNA:
        raise UsageError("only DNA has inverted repeats")
    suffixes = build_suffix_array(sequences.both_strands, DNA.standard)
    matches = maximal_pairs(suffixes, min_length, split=len(sequences.residues))
    second_starts, _ = sequences.forward(matches["second"], matches["second"] + matches["length"])
    return matches[matches["first"] <= second_starts]


def tandem_repeats(sequences: WholeInput, min_length: int) -> Records:
    return find_runs(sequences.residues, sequences.alphabet.standard, min_length)


def maximal_exact_matches(reference: WholeInput, query: WholeInput, min_length: int) -> Records:
    split = len(reference.residues)
    matches = maximal_pairs(_joint_suffix_array(reference, query), min_length, split)
    matches["second"] -= split
    return matches


def maximal_unique_matches(reference: WholeInput, query: WholeInput, min_length: int) -> Records:
    """MUMs (Delcher et al. 1999): they occur once in the reference, and once in their strand of their query."""
    split = len(reference.residues)
    matches = unique_in_reference(_joint_suffix_array(reference, query), min_length, split)
    matches["second"] -= split

    # A second copy in the strand would be part of a match that covers this one in the reference.
    is_minus = query.is_minus(matches["second"])
    strands = 2 * query.number_at(matches["second"]) + is_minus
    starts = strands * split + matches["first"]  # as if each strand had a reference of its own
    order = np.lexsort((-matches["length"], starts))
    matches, starts = matches[order], starts[order]
    ends = starts + matches["length"]
    is_covered = np.zeros(len(matches), bool)
    is_covered[1:] = ends[1:] <= np.maximum.accumulate(ends)[:-1]
    is_covered[:-1] |= (starts[:-1] == starts[1:]) & (ends[:-1] == ends[1:])  # equal matches cover each other
    return matches[~is_covered]


def occurrences(reference: WholeInput, patterns: WholeInput, min_length: int = 1, degenerate: bool = False) -> Records:
    """Of each whole pattern, letter for letter. A degenerate one's ambiguity codes also match what they stand for."""
    long_enough = patterns.sizes >= min_length
    starts, lengths = patterns.starts[long_enough], patterns.sizes[long_enough]
    if patterns.alphabet is DNA:
        minus_starts, _ = patterns.mirrored(starts, starts + lengths)
        starts = np.append(starts, minus_starts)
        lengths = np.tile(lengths, 2)
    suffix_starts = sort_suffixes(reference.residues)
    covered = covered_letters(patterns.alphabet) if degenerate else np.eye(CODES, dtype=bool)
    matched = covered @ (1 << np.arange(CODES))
    found = Buffer(RANKS)
    find_ranks(reference.residues, suffix_starts, _strands(patterns), (starts, starts + lengths), matched, found)
    ranges = found.take()

    end = ranges["end"]
    counts = end - ranges["first"]
    check_match_count(counts.sum())
    ranks = np.arange(counts.sum()) + np.repeat(end - counts.cumsum(), counts)  # each range from first to end in turn
    matches = np.empty(len(ranks), MATCH)
    matches["first"] = suffix_starts[ranks]
    matches["second"] = np.repeat(starts[ranges["pattern"]], counts)
    matches["length"] = np.repeat(ranges["depth"], counts)
    return matches


def _joint_suffix_array(reference: WholeInput, query: WholeInput) -> SuffixArray:
    return build_suffix_array(np.concatenate([reference.residues, _strands(query)]), reference.alphabet.standard)


def _strands(sequences: WholeInput) -> U8:
    return sequences.both_strands if sequences.alphabet is DNA else sequences.residues
