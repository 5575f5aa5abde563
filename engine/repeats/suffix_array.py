"""Suffix arrays and their LCP arrays (Manber and Myers 1993).

Only standard letters match: N, X and BOUNDARY match nothing. So every comparison ends at a sequence's end by itself.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I32, I64, U8, record
from ...core.errors import DataError
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary_buffer
from ...core.jit.kernel import inline, kernel

MAX_LETTERS = (1 << 31) - 1  # positions and ranks are held in 32 bits
AHEAD = 16  # suffixes between a prefetch and its use, enough to cover a fetch from memory

# The suffixes with the ranks from `first` up to `end` begin with the first `depth` letters of a pattern.
RANKS = record("pattern", "depth", "first", "end")


class SuffixArray(NamedTuple):
    text: U8  # begins and ends with BOUNDARY
    standard: int  # letters below this code can match
    starts: I32  # of each suffix, by rank
    lcp: I32  # the length of the prefix that each suffix shares with the one ranked before it


def sort_suffixes(text: U8) -> I32:
    from pydivsufsort import divsufsort

    if len(text) > MAX_LETTERS:
        raise DataError(f"a suffix array holds at most {MAX_LETTERS:,} letters, counting each strand that is searched")
    starts: I32 = divsufsort(text)
    return starts


def build_suffix_array(text: U8, standard: int) -> SuffixArray:
    starts = sort_suffixes(text)
    suffixes = SuffixArray(text, standard, starts, lcp=np.empty_like(starts))
    _fill_lcp(suffixes, np.empty_like(starts))
    return suffixes


@inline
def letters_match(text: U8, standard: int, first: int, second: int) -> bool:
    return bool(text[first] == text[second] and text[first] < standard)


@kernel
def _fill_lcp(suffixes: SuffixArray, by_position: I32) -> None:
    """In text order, each suffix shares at most one letter fewer than the last (Kasai et al. 2001).

    `by_position` holds the start of the suffix ranked before each, and then its LCP (Kärkkäinen et al. 2009).
    """
    text, standard, starts, lcp = suffixes
    by_position[starts[0]] = 0
    for rank in range(1, len(starts)):
        by_position[starts[rank]] = starts[rank - 1]
    shared = 0
    for start in range(len(text)):
        v.prefetch(text, by_position[min(start + AHEAD, len(text) - 1)])
        before = by_position[start]
        shared = max(shared - 1, 0) if before else 0
        while letters_match(text, standard, start + shared, before + shared):
            shared += 1
        by_position[start] = shared
    for rank in range(len(starts)):
        lcp[rank] = by_position[starts[rank]]


@kernel
def find_ranks(text: U8, starts: I32, letters: U8, patterns: tuple[I64, I64], matched: I64, found: Buffer) -> None:
    """Add the RANKS of the suffixes that begin with each pattern. `patterns` are starts and ends in `letters`.

    matched[a] has a bit for each letter that a pattern's letter a matches. The search branches where there are several.
    """
    pattern_starts, pattern_ends = patterns
    pending = temporary_buffer(RANKS)
    for number in range(len(pattern_starts)):
        pattern = letters[pattern_starts[number] : pattern_ends[number]]
        _add_ranks(pending, number, 0, 0, len(starts))
        while len(pending):
            last = pending[len(pending) - 1]
            depth, first, end = last.depth, last.first, last.end
            pending.resize(len(pending) - 1)
            branch = depth + 1
            while branch < len(pattern) and v.count_ones(matched[pattern[branch]]) == 1:
                branch += 1
            choices = matched[pattern[depth]]
            while choices:
                letter = v.trailing_zeros(choices)
                choices &= choices - 1
                rest = pattern[depth + 1 : branch]
                low = first + _bisect(text[depth:], starts[first:end], letter, rest, False)
                high = low + _bisect(text[depth:], starts[low:end], letter, rest, True)
                if low < high:
                    _add_ranks(found if branch == len(pattern) else pending, number, branch, low, high)


@inline
def _add_ranks(ranges: Buffer, pattern: int, depth: int, first: int, end: int) -> None:
    ranks = ranges.append_record()
    ranks.pattern = pattern
    ranks.depth = depth
    ranks.first = first
    ranks.end = end


@inline
def _bisect(text: U8, starts: I32, letter: int, rest: U8, past_matches: bool) -> int:
    """For the pattern of this letter and then the rest."""
    low, high = 0, len(starts)
    while low < high:
        middle = (low + high) // 2
        suffix = text[starts[middle] :]
        goes_before = suffix[0] < letter
        if suffix[0] == letter:
            at = 0
            while at < len(rest) and suffix[at + 1] == rest[at]:
                at += 1
            goes_before = suffix[at + 1] < rest[at] if at < len(rest) else past_matches
        if goes_before:
            low = middle + 1
        else:
            high = middle
    return low
