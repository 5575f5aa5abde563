"""Heavy seeds: long spaced words that match exactly in a reduced alphabet, as in DIAMOND (Buchfink et al. 2015).

They are so rare by chance that one hit is enough, and a word has no neighbours to list. So a table of a whole block's
words is small, and one pass over the database serves all its queries.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES, PROTEIN
from ...core.arrays import I64, U8, U32
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...core.sorting import counting_sort
from ...db.index import BLOCK, BLOCK_CAPACITY, Words, list_words

# Letters that often replace one another count as one (Murphy, Wallqvist and Levy 2000).
LETTER_GROUPS = ("A", "KR", "EDNQ", "C", "G", "H", "ILVM", "FYW", "P", "ST")
GROUPS = len(LETTER_GROUPS)
GROUP_OF = np.full(CODES, GROUPS, np.uint8)  # the other letters are in no group, and so in no word
GROUP_OF[BOUNDARY] = BOUNDARY
for _number, _letters in enumerate(LETTER_GROUPS):
    GROUP_OF[PROTEIN.encode(_letters)] = _number

HASH_BITS = 32
HASH_MASK = (1 << HASH_BITS) - 1
MULTIPLIER = 0x9E3779B1  # odd, so that no two words get the same hash
FLAGS_PER_BUCKET_BITS = 4  # 16 flags for each word let few absent words through, and still mostly fit the cache
_FEWEST_BUCKET_BITS = 12


class SeedShape(NamedTuple):
    pattern: str
    min_identities: int  # in the letters around a hit
    most_equal_pairs: int  # among a word's letters; a word with more is of low complexity, and is left out


class SeedTable(NamedTuple):
    """A hash table of one shape's words in a block. The top bits of a hash give its flag and its bucket."""

    pattern: U8
    min_identities: int
    bucket_shift: int
    flags: U8  # a bit for each, which is set if a word may have that hash
    starts: U32  # bucket b has the entries[starts[b] : starts[b + 1]]
    entries: I64  # a word's hash, and below that its position in the block


class ListedWords(NamedTuple):
    shape: SeedShape
    entries: I64  # in the order of their positions


def words_of_block(grouped: U8, shape: SeedShape) -> ListedWords:
    """`grouped` has a block's letters as groups, and BOUNDARY wherever no word may lie."""
    entries = Buffer(np.int64)
    _list_entries(grouped, _marks(shape), shape.most_equal_pairs, entries)
    return ListedWords(shape, entries.take())


def positions_of(words: ListedWords) -> I64:
    return words.entries & HASH_MASK


def seed_table(words: ListedWords) -> SeedTable:
    bucket_bits = max(len(words.entries).bit_length() - 1, _FEWEST_BUCKET_BITS)
    bucket_bits = min(bucket_bits, HASH_BITS - FLAGS_PER_BUCKET_BITS)
    table = SeedTable(
        pattern=_marks(words.shape),
        min_identities=words.shape.min_identities,
        bucket_shift=HASH_BITS - bucket_bits,
        flags=np.zeros((1 << bucket_bits + FLAGS_PER_BUCKET_BITS) // 8, np.uint8),
        starts=np.empty((1 << bucket_bits) + 2, np.uint32),
        entries=np.empty(len(words.entries), np.int64),
    )
    _fill_table(words.entries, table)
    return table


def _marks(shape: SeedShape) -> U8:
    return np.array([*map(int, shape.pattern)], np.uint8)


@kernel
def to_groups(letters: U8, grouped: U8) -> None:
    """Both are read or written up to a whole vector."""
    for at in range(0, len(letters), v.lanes(letters)):
        v.store(grouped, at, v.lookup(GROUP_OF, 0, v.load(letters, at)))


@inline
def hash_words(grouped: U8, pattern: U8, start: int, end: int, hashes: U32, positions: U32) -> int:
    """List the words that begin from `start` to `end`, and count them."""
    words = Words(grouped, v.local_array(np.int64, 1), pattern, GROUPS, 1, hashes, False)
    count = list_words(words, start, end, 0, 0, HASH_MASK, hashes, positions)
    for k in range(0, count, v.lanes(hashes)):
        v.store(hashes, k, v.load(hashes, k) * MULTIPLIER)
    return count


@inline
def hash_of(entry: int) -> int:
    return v.shift_right(entry, HASH_BITS)


@inline
def flag_of(word_hash: int, table: SeedTable) -> int:
    return word_hash >> table.bucket_shift - FLAGS_PER_BUCKET_BITS


@kernel
def _list_entries(grouped: U8, pattern: U8, most_equal_pairs: int, entries: Buffer) -> None:
    hashes = v.local_array(np.uint32, BLOCK_CAPACITY)
    positions = v.local_array(np.uint32, BLOCK_CAPACITY)
    equal_pairs = v.local_array(np.uint8, BLOCK_CAPACITY)
    last = len(grouped) - 2 * WIDEST  # within the block's margin
    for start in range(0, last, BLOCK):
        end = min(start + BLOCK, last)
        for at in range(start, end, v.lanes(grouped)):
            v.store(equal_pairs, at - start, _equal_pairs(grouped[at:], pattern))
        for k in range(hash_words(grouped, pattern, start, end, hashes, positions)):
            if equal_pairs[positions[k] - start] <= most_equal_pairs:
                entries.append(hashes[k] << HASH_BITS | positions[k])


@inline
def _equal_pairs(grouped: U8, pattern: U8) -> v.Vector:
    """Among the letters of the word that starts at each lane."""
    pairs = v.splat(grouped, 0)
    for second in range(len(pattern)):
        for first in range(second):
            if pattern[first] & pattern[second]:
                pairs = v.select(v.load(grouped, first) == v.load(grouped, second), pairs + 1, pairs)
    return pairs


@kernel
def _fill_table(entries: I64, table: SeedTable) -> None:
    buckets = temporary(np.uint32, len(entries))
    for k in range(len(entries)):
        buckets[k] = hash_of(entries[k]) >> table.bucket_shift
    counting_sort(buckets, entries, table.starts, table.entries)
    for k in range(len(entries)):
        flag = flag_of(hash_of(table.entries[k]), table)
        table.flags[flag >> 3] |= 1 << (flag & 7)
