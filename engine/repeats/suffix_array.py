"""Suffix arrays and their LCP arrays (Manber and Myers 1993).

Only standard letters match: N, X and BOUNDARY match nothing. So every comparison ends at a sequence's end by itself.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I32, I64, U8
from ...core.errors import DataError
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel

MAX_LETTERS = (1 << 31) - 1  # positions and ranks are held in 32 bits
AHEAD = 16  # suffixes between a prefetch and its use, enough to cover a fetch from memory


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
def find_ranks(text: U8, starts: I32, letters: U8, patterns: tuple[I64, I64], first: I64, end: I64) -> None:
    """The range of ranks of the suffixes that begin with each pattern. `patterns` are starts and ends in `letters`."""
    pattern_starts, pattern_ends = patterns
    for k in range(len(pattern_starts)):
        pattern = letters[pattern_starts[k] : pattern_ends[k]]
        first[k] = _bisect(text, starts, pattern, False)
        end[k] = _bisect(text, starts, pattern, True)


@inline
def _bisect(text: U8, starts: I32, pattern: U8, past_matches: bool) -> int:
    low, high = 0, len(starts)
    while low < high:
        middle = (low + high) // 2
        suffix = text[starts[middle] :]
        at = 0
        while at < len(pattern) and suffix[at] == pattern[at]:
            at += 1
        goes_before = suffix[at] < pattern[at] if at < len(pattern) else past_matches
        if goes_before:
            low = middle + 1
        else:
            high = middle
    return low
