"""Maximal pairs: two copies of a string that cannot both be lengthened on either side."""

import numpy as np

from ...core.arrays import I32, Records, record
from ...core.errors import UsageError
from ...core.kernel import kernel
from .array import Suffixes, same

MATCH = record("first", "second", "length")
MOST_MATCHES = 50_000_000


def too_many() -> UsageError:
    return UsageError(f"there are more than {MOST_MATCHES:,} matches to go through; ask for longer ones")


def maximal_pairs(suffixes: Suffixes, shortest: int, split: int = 0) -> Records:
    """With a split, only the pairs that have a copy before it and a copy from it on."""
    skips, minima = np.empty_like(suffixes.order), np.empty_like(suffixes.order)
    _link_alike(suffixes, shortest, skips, minima)
    count = _list_pairs(suffixes, shortest, split, skips, minima, MOST_MATCHES, np.empty(0, MATCH))
    if count < 0:
        raise too_many()
    matches = np.empty(count, MATCH)
    _list_pairs(suffixes, shortest, split, skips, minima, MOST_MATCHES, matches)
    return matches


@kernel
def _link_alike(suffixes: Suffixes, shortest: int, skips: I32, minima: I32) -> None:
    """From each rank, the next whose suffix follows another letter, and the least common prefix on the way there."""
    text, standard, order, common = suffixes
    skips[len(order) - 1] = minima[len(order) - 1] = 0
    for rank in range(len(order) - 2, -1, -1):
        skips[rank], minima[rank] = rank + 1, common[rank + 1]
        if common[rank + 1] >= shortest and same(text, standard, order[rank] - 1, order[rank + 1] - 1):
            skips[rank], minima[rank] = skips[rank + 1], min(common[rank + 1], minima[rank + 1])


@kernel
def _list_pairs(
    suffixes: Suffixes, shortest: int, split: int, skips: I32, minima: I32, allowed: int, matches: Records
) -> int:
    """Count the pairs and write those that fit; -1 if there are too many. A skip always lands on a pair."""
    text, standard, order, common = suffixes
    count = 0
    for rank in range(len(order) - 1):
        other, length = rank + 1, common[rank + 1]
        while length >= shortest:
            first, second = min(order[rank], order[other]), max(order[rank], order[other])
            if same(text, standard, first - 1, second - 1):
                other, length = skips[other], min(length, minima[other])
                continue
            allowed -= 1
            if allowed < 0:
                return -1
            if split == 0 or first < split <= second:
                if count < len(matches):
                    matches[count].first, matches[count].second, matches[count].length = first, second, length
                count += 1
            other, length = other + 1, min(length, common[other + 1])  # the last suffix shares nothing
    return count


def unique_before(suffixes: Suffixes, shortest: int, split: int) -> Records:
    """The maximal pairs across the split whose string occurs only once before it."""
    rivals = np.empty_like(suffixes.order)
    matches = np.empty(_list_unique(suffixes, shortest, split, rivals, np.empty(0, MATCH)), MATCH)
    _list_unique(suffixes, shortest, split, rivals, matches)
    return matches


@kernel
def _list_unique(suffixes: Suffixes, shortest: int, split: int, rivals: I32, matches: Records) -> int:
    """A later suffix's best partner is the nearest earlier one above or below it in rank. So sweep down, up and
    down again, with what it shares with the two nearest on this side, and in `rivals` with the nearest on the other.
    """
    text, standard, order, common = suffixes
    count = 0
    for sweep in range(3):
        partner = nearest = next_nearest = 0
        for step in range(len(order)):
            rank = len(order) - 1 - step if sweep == 1 else step
            shared = common[rank + (sweep == 1)] if step else 0
            nearest, next_nearest, start = min(nearest, shared), min(next_nearest, shared), order[rank]
            if start < split:
                partner, nearest, next_nearest = start, len(text), nearest
                continue
            alone = sweep > 0 and nearest >= shortest and nearest > max(next_nearest, rivals[rank])
            if alone and not same(text, standard, partner - 1, start - 1):
                if count < len(matches):
                    matches[count].first, matches[count].second, matches[count].length = partner, start, nearest
                count += 1
            rivals[rank] = nearest
    return count
