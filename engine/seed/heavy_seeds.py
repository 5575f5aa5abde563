"""Heavy seeds: long spaced words that match exactly in a reduced alphabet, as in DIAMOND (Buchfink et al. 2015).

They are so rare by chance that one hit is enough, and a word has no neighbours to list. So a table of a whole block's
words is small, and one pass over the database serves all its queries.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, PROTEIN
from ...core.arrays import I64, U8, U32
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...core.sorting import counting_sort

# Letters that often replace one another count as one (Murphy, Wallqvist and Levy 2000).
LETTER_GROUPS = ("A", "KR", "EDNQ", "C", "G", "H", "ILVM", "FYW", "P", "ST")
NO_GROUP = len(LETTER_GROUPS)  # of all other codes; a query's word has none of them
GROUP_OF = np.full(CODES, NO_GROUP, np.uint8)
for _number, _letters in enumerate(LETTER_GROUPS):
    GROUP_OF[PROTEIN.encode(_letters)] = _number

# A word is a number with a digit for each letter, and its hash is that times an odd number. Up to nine digits fit
# 32 bits, so no two words have the same hash. With ten a few do, which adds a chance hit in thirty.
HASH_BITS = 32
HASH_MASK = (1 << HASH_BITS) - 1
_MULTIPLIER = 0x9E3779B1
_WORDS_PER_BUCKET_BITS = 1  # on average a bucket has 1 to 2 words
_BUCKETS_PER_FILTER_BITS = 1  # and so 32 bits of the Bloom filter serve 2 to 4 words, which lets 3% of others through
_FEWEST_BUCKET_BITS = 13
_HASHED = 1 << 11  # words of a block at a time; they stay in the fastest cache


class SeedShape(NamedTuple):
    pattern: str
    min_identities: int  # in the letters around a hit
    most_equal_pairs: int  # among a word's letters; a word with more is of low complexity, and is left out

    @property
    def offsets(self) -> I64:
        return np.flatnonzero([mark == "1" for mark in self.pattern])


class SeedTable(NamedTuple):
    """A hash table of one shape's words in a block, behind a Bloom filter. The top bits of a hash index both."""

    offsets: I64  # of a word's letters, from its start
    min_identities: int
    filter_shift: int
    bloom_filter: U32
    bucket_shift: int
    starts: U32  # bucket b has the entries[starts[b] : starts[b + 1]]
    entries: I64  # a word's hash, and below that its position in the block


def list_entries(grouped: U8, shape: SeedShape) -> I64:
    """In the order of their positions. `grouped` is a block's letters as groups, and NO_GROUP where no word may lie."""
    entries = Buffer(np.int64)
    _list_entries(grouped, shape.offsets, shape.most_equal_pairs, entries)
    return entries.take()


def seed_table(entries: I64, shape: SeedShape) -> SeedTable:
    bucket_bits = max(len(entries).bit_length() - _WORDS_PER_BUCKET_BITS, _FEWEST_BUCKET_BITS)
    filter_bits = bucket_bits - _BUCKETS_PER_FILTER_BITS
    table = SeedTable(
        offsets=shape.offsets,
        min_identities=shape.min_identities,
        filter_shift=HASH_BITS - filter_bits,
        bloom_filter=np.zeros(1 << filter_bits, np.uint32),
        bucket_shift=HASH_BITS - bucket_bits,
        starts=np.empty((1 << bucket_bits) + 2, np.uint32),
        entries=np.empty(len(entries), np.int64),
    )
    _fill_table(entries, table)
    return table


@kernel
def to_groups(letters: U8, count: int, grouped: U8) -> None:
    """So many letters, rounded up to whole vectors."""
    for at in range(0, count, v.lanes(letters)):
        v.store(grouped, at, v.lookup(GROUP_OF, 0, v.load(letters, at)))


@kernel
def hash_words(grouped: U8, offsets: I64, count: int, hashes: U32) -> None:
    """The hashes of the first so many words, rounded up to whole vectors."""
    lanes = v.lanes(hashes)
    for at in range(0, count, 4 * lanes):  # four at once, since each is a chain of slow multiplications
        first = second = third = fourth = v.splat(hashes, 0)
        factor = _MULTIPLIER
        for k in range(len(offsets)):
            letters = grouped[at + offsets[k] :]
            first = first + v.load_as(hashes, letters, 0) * factor
            second = second + v.load_as(hashes, letters, lanes) * factor
            third = third + v.load_as(hashes, letters, 2 * lanes) * factor
            fourth = fourth + v.load_as(hashes, letters, 3 * lanes) * factor
            factor *= NO_GROUP + 1
        v.store(hashes, at, first)
        v.store(hashes, at + lanes, second)
        v.store(hashes, at + 2 * lanes, third)
        v.store(hashes, at + 3 * lanes, fourth)


@inline
def bloom_bits(hashes: v.Vector) -> v.Vector:
    """The two bits that each hash sets in its element of the filter."""
    ones = v.splat(hashes, 1)
    return ones << (hashes & 31) | ones << (hashes >> 5 & 31)


@inline
def hash_of(entry: int) -> int:
    return v.shift_right(entry, HASH_BITS)


@kernel
def _list_entries(grouped: U8, offsets: I64, most_equal_pairs: int, entries: Buffer) -> None:
    hashes = v.local_array(np.uint32, _HASHED)
    last = len(grouped) - 2 * WIDEST  # within the block's margin
    for start in range(0, last, _HASHED):
        count = min(_HASHED, last - start)
        hash_words(grouped[start:], offsets, count, hashes)
        for at in range(0, count, v.lanes(grouped)):
            wanted = v.bits(_are_usable(grouped[start + at :], offsets, most_equal_pairs))
            added = entries.grow(v.count_ones(wanted))
            for k in range(len(added)):
                offset = at + v.trailing_zeros(wanted)
                added[k] = hashes[offset] << HASH_BITS | start + offset
                wanted &= wanted - 1


@inline
def _are_usable(grouped: U8, offsets: I64, most_equal_pairs: int) -> v.Mask:
    """For the word that starts at each lane: whether it spans only letters in groups, and is complex enough."""
    pairs = highest = v.splat(grouped, 0)
    for offset in range(offsets[len(offsets) - 1] + 1):
        highest = v.maximum(highest, v.load(grouped, offset))
    for second in range(len(offsets)):
        letters = v.load(grouped, offsets[second])
        for first in range(second):
            pairs = v.select(v.load(grouped, offsets[first]) == letters, pairs + 1, pairs)
    return (highest < NO_GROUP) & (pairs <= most_equal_pairs)


@kernel
def _fill_table(entries: I64, table: SeedTable) -> None:
    buckets = temporary(np.uint32, len(entries))
    for k in range(len(entries)):
        buckets[k] = hash_of(entries[k]) >> table.bucket_shift
    counting_sort(buckets, entries, table.starts, table.entries)
    for k in range(len(entries)):
        word_hash = hash_of(table.entries[k])
        table.bloom_filter[word_hash >> table.filter_shift] |= v.lane(bloom_bits(v.splat(buckets, word_hash)), 0)
