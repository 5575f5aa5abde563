"""Suffix arrays and their tables of common prefixes. Only standard letters match: N, X and BOUNDARY match nothing."""

from typing import NamedTuple

import numpy as np

from ...core import vector as v
from ...core.arrays import I32, I64, U8
from ...core.errors import DataError
from ...core.kernel import inline, kernel

MOST_LETTERS = (1 << 31) - 1
AHEAD = 16


class Suffixes(NamedTuple):
    text: U8  # begins and ends with BOUNDARY
    standard: int
    order: I32  # the start of each suffix, by rank
    common: I32  # letters that each suffix shares with the one ranked before it


def sort_suffixes(text: U8) -> I32:
    from pydivsufsort import divsufsort

    if len(text) > MOST_LETTERS:
        raise DataError(f"a suffix array holds at most {MOST_LETTERS:,} letters, counting each strand that is searched")
    order: I32 = divsufsort(text)
    return order


def enhanced(text: U8, standard: int) -> Suffixes:
    order = sort_suffixes(text)
    suffixes = Suffixes(text, standard, order, np.empty_like(order))
    _fill_common(suffixes, np.empty_like(order))
    return suffixes


@inline
def same(text: U8, standard: int, first: int, second: int) -> bool:
    return bool(text[first] == text[second] and text[first] < standard)


@kernel
def _fill_common(suffixes: Suffixes, by_position: I32) -> None:
    """In text order, each suffix shares at most one letter fewer than the last (Kasai et al.; Kärkkäinen et al.)."""
    text, standard, order, common = suffixes
    by_position[order[0]] = 0
    for rank in range(1, len(order)):
        by_position[order[rank]] = order[rank - 1]
    shared = 0
    for start in range(len(text)):
        v.prefetch(text, by_position[min(start + AHEAD, len(text) - 1)])
        before = by_position[start]
        shared = max(shared - 1, 0) if before else 0
        while same(text, standard, start + shared, before + shared):
            shared += 1
        by_position[start] = shared
    for rank in range(len(order)):
        common[rank] = by_position[order[rank]]


@kernel
def find_ranks(text: U8, order: I32, patterns: U8, starts: I64, ends: I64, ranks: I64) -> None:
    """For each pattern, a row of `ranks`: the range of the suffixes that begin with it."""
    for side in range(len(ranks)):
        pattern = patterns[starts[side >> 1] : ends[side >> 1]]
        low, high = 0, len(order)
        while low < high:
            middle, at = (low + high) // 2, 0
            while at < len(pattern) and text[order[middle] + at] == pattern[at]:
                at += 1
            if text[order[middle] + at] < pattern[at] if at < len(pattern) else side & 1 == 1:
                low = middle + 1
            else:
                high = middle
        ranks[side] = low
