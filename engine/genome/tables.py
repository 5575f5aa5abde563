"""Tables of the reference's words. One look-up finds a word and its transitions in a range of letters."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...core import vector as v
from ...core.arrays import U8, U32, aligned
from ...core.isa import WIDEST
from ...core.kernel import inline, kernel
from ...db.index import AHEAD, BLOCK

LOWEST_CAP, CAP_PER_MEAN = 50, 10  # copies of a word: a higher cap reaches further into repeats, at more hits
LOW_BITS = 0x5555  # of each letter's code; A and G, and C and T, differ only in the other bit


class Table(NamedTuple):
    """Entries offsets[key] to offsets[key + 1] share a word but for transitions in `loose` letters, told by their tags.

    There are at most 7 such letters, and `after` more follow them.
    """

    offsets: U32
    tags: U8
    positions: U32
    loose: int
    after: int


@inline
def key_and_tag(table: Table, code: int) -> tuple[int, int]:
    low, size = 2 * table.after, table.loose
    letters, others = code >> low & (1 << 2 * size) - 1, code >> low + 2 * size << low | code & (1 << low) - 1
    return others << size | _folded(letters & LOW_BITS, size), _folded(letters >> 1 & LOW_BITS, size)


@inline
def _folded(even_bits: int, size: int) -> int:
    """The upper ones move into the odd places."""
    return (even_bits | even_bits >> (max(size - 1, 0) | 1)) & (1 << size) - 1


def build_table(words: Callable[[], Iterable[tuple[U32, U32]]], bits: int, loose: int, after: int) -> tuple[Table, int]:
    """`words` lists codes of so many bits, and their positions. Also returns the cap: commoner words are left out."""
    table = Table(
        np.zeros((1 << bits - loose) + 2, np.uint32), np.empty(0, np.uint8), np.empty(0, np.uint32), loose, after
    )
    for codes, positions in words():
        _enter(codes, positions, table)
    total = int(np.cumsum(table.offsets, out=table.offsets)[-1])
    table = table._replace(tags=aligned(total + WIDEST, np.uint8), positions=np.empty(total, np.uint32))
    for codes, positions in words():
        _enter(codes, positions, table)
    cap = LOWEST_CAP + CAP_PER_MEAN * total // ((1 << bits) + 1)
    _drop_common(table, cap)
    return table, cap


@kernel
def _enter(codes: U32, positions: U32, table: Table) -> None:
    """A counting sort: with no room for tags, words are counted; else they are written."""
    counting = len(table.tags) == 0
    cursors = table.offsets[1 + counting :]
    slots, tags = v.local_array(np.uint32, 2112), v.local_array(np.uint8, 2112)  # BLOCK and AHEAD
    for first in range(0, len(codes), BLOCK):
        size = min(BLOCK, len(codes) - first)
        for k in range(size):
            slots[k], tags[k] = key_and_tag(table, codes[first + k])
        for k in range(size):
            v.prefetch(cursors, slots[k + AHEAD])
            key = slots[k]
            slots[k], cursors[key] = cursors[key], cursors[key] + 1
        for k in range(0 if counting else size):
            v.prefetch(table.tags, slots[k + AHEAD])
            v.prefetch(table.positions, slots[k + AHEAD])
            table.tags[slots[k]], table.positions[slots[k]] = tags[k], positions[first + k]


@kernel
def _drop_common(table: Table, cap: int) -> None:
    offsets, tags, positions, _, _ = table
    counts, start, kept = v.local_array(np.uint32, 128), 0, 0
    for key in range(len(offsets) - 2):
        end = offsets[key + 1]
        if end - start > cap:
            counts[:] = 0
            for at in range(start, end):
                counts[tags[at]] += 1
            for at in range(start, end):
                tags[kept], positions[kept] = tags[at], positions[at]
                kept += counts[tags[at]] <= cap
        elif kept < start:
            for at in range(start, end):
                tags[kept], positions[kept] = tags[at], positions[at]
                kept += 1
        else:
            kept = end
        start, offsets[key + 1] = end, kept
