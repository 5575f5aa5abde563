"""Maximal pairs: two copies of a string that cannot both be lengthened on either side (Gusfield 1997).

Two suffixes share the least LCP between their ranks, and that prefix cannot be lengthened to the right. It cannot be
lengthened to the left if different letters come before the two.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I32, Records, record
from ...core.errors import UsageError
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from .suffix_array import SuffixArray, letters_match

MATCH = record("first", "second", "length")
MAX_MATCHES = 50_000_000  # they take 1.2 GB, and more while they are sorted


class _Skips(NamedTuple):
    """For each rank. They let the search pass over a run of suffixes that all follow the same letter."""

    ranks: I32  # the next whose suffix follows another letter
    lcp: I32  # the least on the way there


def check_match_count(count: int) -> None:
    if count > MAX_MATCHES:
        raise UsageError(f"there are more than {MAX_MATCHES:,} matches to go through; ask for longer ones")


def maximal_pairs(suffixes: SuffixArray, min_length: int, split: int = 0) -> Records:
    """With a split, only the pairs that have a copy before it and a copy from it on."""
    skips = _Skips(np.empty_like(suffixes.starts), np.empty_like(suffixes.starts))
    _fill_skips(suffixes, min_length, skips)
    matches = Buffer(MATCH)
    check_match_count(_list_pairs(suffixes, min_length, split, skips, MAX_MATCHES, matches))
    return matches.take()


@inline
def follow_same_letter(suffixes: SuffixArray, first: int, second: int) -> bool:
    return letters_match(suffixes.text, suffixes.standard, first - 1, second - 1)


@inline
def add_match(matches: Buffer, first: int, second: int, length: int) -> None:
    match = matches.append_record()
    match.first, match.second = first, second
    match.length = length


@kernel
def _fill_skips(suffixes: SuffixArray, min_length: int, skips: _Skips) -> None:
    starts, lcp = suffixes.starts, suffixes.lcp
    last = len(starts) - 1
    skips.ranks[last] = 0
    skips.lcp[last] = 0
    for rank in range(last - 1, -1, -1):
        if lcp[rank + 1] >= min_length and follow_same_letter(suffixes, starts[rank], starts[rank + 1]):
            skips.ranks[rank] = skips.ranks[rank + 1]
            skips.lcp[rank] = min(lcp[rank + 1], skips.lcp[rank + 1])
        else:
            skips.ranks[rank] = rank + 1
            skips.lcp[rank] = lcp[rank + 1]


@kernel
def _list_pairs(suffixes: SuffixArray, min_length: int, split: int, skips: _Skips, limit: int, matches: Buffer) -> int:
    """Returns how many pairs it met, and stops once they pass the limit.

    A skip always lands on a pair, so the time is linear in the text and the pairs.
    """
    starts, lcp = suffixes.starts, suffixes.lcp
    met = 0
    for rank in range(len(starts) - 1):
        other = rank + 1
        length = lcp[other]
        while length >= min_length:
            first, second = min(starts[rank], starts[other]), max(starts[rank], starts[other])
            if follow_same_letter(suffixes, first, second):
                length = min(length, skips.lcp[other])
                other = skips.ranks[other]
                continue
            met += 1
            if met > limit:
                return met
            if split == 0 or first < split <= second:
                add_match(matches, first, second, length)
            other += 1  # still a rank: the last suffix begins with BOUNDARY, and shares nothing
            length = min(length, lcp[other])
    return met
