"""A table of the reference's k-mers, in which one look-up finds a k-mer and its transitions in a range of letters.

A k-mer's code has two bits a letter. A transition (A to G, C to T) changes only a letter's high bit. So the high bits
of the letters that may vary form the k-mer's tag, and all the other bits form the key of its bucket. Within a bucket,
the k-mers one transition away are those whose tag differs in one bit.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...core.arrays import U8, U32, aligned
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...db.index import AHEAD, BLOCK

# A k-mer with more copies is left out. A higher cap reaches further into repeats, at the cost of more hits.
MIN_COPY_CAP = 50
CAP_PER_MEAN_COPIES = 10

MAX_VARIABLE = 7  # letters, which is half of the heaviest seed
TAGS = 1 << MAX_VARIABLE
LOW_BITS = 0x5555  # of each letter's code
PADDED_BLOCK = BLOCK + AHEAD

KmerList = tuple[U32, U32]  # codes and positions


class KmerTable(NamedTuple):
    """The bucket of a key is the entries from offsets[key] to offsets[key + 1]."""

    offsets: U32
    tags: U8
    positions: U32
    variable: int  # letters that may be transitions
    following: int  # letters after those


class CommonKmers(NamedTuple):
    """Those that were left out, for having more copies than the cap."""

    copy_cap: int
    codes: U32
    positions: U32  # of every copy


@inline
def key_and_tag(table: KmerTable, code: int) -> tuple[int, int]:
    start = 2 * table.following
    size = 2 * table.variable
    variable_letters = (code >> start) & ((1 << size) - 1)
    fixed_letters = (code >> (start + size) << start) | (code & ((1 << start) - 1))
    key = (fixed_letters << table.variable) | _fold(variable_letters & LOW_BITS, table.variable)
    tag = _fold((variable_letters >> 1) & LOW_BITS, table.variable)
    return key, tag


@inline
def _fold_shift(count: int) -> int:
    return max(count - 1, 0) | 1


@inline
def _fold(even_bits: int, count: int) -> int:
    """Pack so many even bits together, by moving the upper half of them into the odd bits of the lower."""
    return (even_bits | (even_bits >> _fold_shift(count))) & ((1 << count) - 1)


@inline
def _unfold(packed: int, count: int) -> int:
    return (packed & LOW_BITS) | ((packed & ~LOW_BITS) << _fold_shift(count))


@kernel
def _code_of(table: KmerTable, key: int, tag: int) -> int:
    """The inverse of `key_and_tag`."""
    start = 2 * table.following
    size = 2 * table.variable
    low_bits = _unfold(key & ((1 << table.variable) - 1), table.variable)
    variable_letters = low_bits | (_unfold(tag, table.variable) << 1)
    fixed_letters = key >> table.variable
    before = fixed_letters >> start << (start + size)
    return before | (variable_letters << start) | (fixed_letters & ((1 << start) - 1))


def build_table(
    kmers: Callable[[], Iterable[KmerList]], code_bits: int, variable: int, following: int
) -> tuple[KmerTable, CommonKmers]:
    """A counting sort, for which `kmers` is called twice."""
    offsets = np.zeros((1 << (code_bits - variable)) + 2, np.uint32)
    table = KmerTable(offsets, np.empty(0, np.uint8), np.empty(0, np.uint32), variable, following)
    for codes, positions in kmers():
        _enter(codes, positions, table, True)
    np.cumsum(offsets, out=offsets)
    total = int(offsets[-1])
    table = table._replace(tags=aligned(total + WIDEST, np.uint8), positions=np.empty(total, np.uint32))
    for codes, positions in kmers():
        _enter(codes, positions, table, False)

    copy_cap = MIN_COPY_CAP + CAP_PER_MEAN_COPIES * total // ((1 << code_bits) + 1)
    common_codes, common_positions = Buffer(np.uint32), Buffer(np.uint32)
    _drop_common(table, copy_cap, common_codes, common_positions)
    return table, CommonKmers(copy_cap, common_codes.take(), common_positions.take())


@kernel
def _enter(codes: U32, positions: U32, table: KmerTable, only_count: bool) -> None:
    """Counts go two entries up and cursors one, so that each cursor ends as the start of the next bucket."""
    cursors = table.offsets[2:] if only_count else table.offsets[1:]
    keys = v.local_array(np.uint32, PADDED_BLOCK)
    slots = v.local_array(np.uint32, PADDED_BLOCK)
    tags = v.local_array(np.uint8, PADDED_BLOCK)
    for first in range(0, len(codes), BLOCK):
        size = min(BLOCK, len(codes) - first)
        for k in range(size):
            keys[k], tags[k] = key_and_tag(table, codes[first + k])
        for k in range(size):
            v.prefetch(cursors, keys[k + AHEAD])
            key = keys[k]
            slot = cursors[key]
            cursors[key] = slot + 1
            slots[k] = slot
        if only_count:
            continue
        for k in range(size):
            v.prefetch(table.tags, slots[k + AHEAD])
            v.prefetch(table.positions, slots[k + AHEAD])
            table.tags[slots[k]] = tags[k]
            table.positions[slots[k]] = positions[first + k]


@kernel
def _drop_common(table: KmerTable, copy_cap: int, common_codes: Buffer, common_positions: Buffer) -> None:
    """Close up the table over the k-mers with more copies than the cap, and list them."""
    offsets, tags, positions, _, _ = table
    copies = v.local_array(np.uint32, TAGS)
    start = kept = 0
    for key in range(len(offsets) - 2):
        end = offsets[key + 1]
        if end - start > copy_cap:
            copies[:] = 0
            for at in range(start, end):
                copies[tags[at]] += 1
                if copies[tags[at]] == copy_cap + 1:
                    common_codes.append(_code_of(table, key, tags[at]))
            for at in range(start, end):
                if copies[tags[at]] <= copy_cap:
                    tags[kept] = tags[at]
                    positions[kept] = positions[at]
                    kept += 1
                else:
                    common_positions.append(positions[at])
        elif kept < start:
            for at in range(start, end):
                tags[kept] = tags[at]
                positions[kept] = positions[at]
                kept += 1
        else:
            kept = end
        offsets[key + 1] = kept
        start = end
