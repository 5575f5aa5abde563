"""Which bases of the two genomes are aligned, and which chains would add to them."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import U8, Records
from ...core.kernel import inline, kernel
from ..joined import Joined
from .chains import CHAIN, LONGEST_GAP, Chains

FEWEST_NEW = 20  # bases that make an anchor or a piece worth having


class Covered(NamedTuple):
    """A flag for each letter."""

    query: U8
    reference: U8


def nothing_covered(reference: Joined, query: Joined) -> Covered:
    return Covered(np.zeros(len(query.letters), np.uint8), np.zeros(len(reference.letters), np.uint8))


@inline
def query_flags(covered: Covered, start: int, end: int) -> U8:
    """Of a stretch of either strand, in forward order."""
    size = len(covered.query)
    return covered.query[start:end] if start < size else covered.query[2 * size - end : 2 * size - start]


@kernel
def cover(covered: Covered, query_start: int, query_end: int, reference_start: int, reference_end: int) -> None:
    query_flags(covered, query_start, query_end)[:] = 1
    covered.reference[reference_start:reference_end] = 1


@kernel
def cover_pieces(covered: Covered, pieces: Records) -> None:
    for row in range(len(pieces)):
        piece = pieces[row]
        cover(covered, piece.query_start, piece.query_end, piece.reference_start, piece.reference_end)


def worth_aligning(chains: Chains, settled: U8, covered: Covered, one_to_one: bool) -> Chains:
    """The parts of chains that reach bases which are neither covered nor within a better part.

    `settled` flags the anchors that need no second look. The others wait, since the better part may fail there.
    With `one_to_one`, so does a chain that is mostly taken in either genome: that pairs off the copies of a repeat.
    """
    parts = np.empty(len(chains.anchors), CHAIN)
    claimed = Covered(covered.query.copy(), covered.reference.copy())
    count = _choose(chains, settled, covered, claimed, one_to_one, parts)
    return Chains(parts[:count].copy(), chains.anchors)


@kernel
def _is_new(anchor: Any, covered: Covered) -> bool:
    across = query_flags(covered, anchor.query, anchor.query + anchor.length)
    down, old = covered.reference[anchor.reference :], 0
    for at in range(len(across)):
        old += across[at] + down[at]
    return bool(2 * len(across) - old >= min(FEWEST_NEW, len(across)))


@kernel
def _is_mostly_taken(anchors: Records, covered: Covered) -> bool:
    taken = 0
    for k in range(len(anchors)):
        i, j = anchors[k].query + anchors[k].length // 2, anchors[k].reference + anchors[k].length // 2
        taken += query_flags(covered, i, i + 1)[0] | covered.reference[j]
    return 2 * taken > len(anchors)


@kernel
def _choose(chains: Chains, settled: U8, covered: Covered, claimed: Covered, one_to_one: bool, parts: Records) -> int:
    table, anchors = chains
    count = 0
    for row in range(len(table)):
        if one_to_one and _is_mostly_taken(anchors[table[row].first : table[row].end], claimed):
            continue
        own = count
        for k in range(table[row].first, table[row].end):
            if settled[k] or not _is_new(anchors[k], claimed):
                settled[k] = settled[k] or not _is_new(anchors[k], covered)
                continue
            if count == own or anchors[k].query - anchors[parts[count - 1].end - 1].query > 2 * LONGEST_GAP:
                parts[count].first = k
                count += 1
            parts[count - 1].end = k + 1
        for part in range(own, count):
            first, last = anchors[parts[part].first], anchors[parts[part].end - 1]
            cover(claimed, first.query, last.query + last.length, first.reference, last.reference + last.length)
            settled[parts[part].first : parts[part].end] = 1
    return count
