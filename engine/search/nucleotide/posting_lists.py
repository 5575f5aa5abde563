"""From the codes of words to their hits in an index. Main memory is slow, so each step spares visits to it."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import CACHE_LINE, I64, U32
from ....core.jit import vector as v
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ....db.index import AHEAD

LINE = CACHE_LINE // 4  # positions
HITS = 8192  # gathered at a time: with fewer, more lie at an edge of the two-hit filter; more would leave the cache
HIT_CAPACITY = HITS + AHEAD + 2 * LINE  # with what vectors and prefetches touch beyond them
HEAVIEST_KEY = 11  # letters that a scan looks up: more give fewer hits, and a table beyond the cache
GROUP_BITS = 16  # a group's part of an index should fit the cache, and so should a line for each group
GROUP_CURSORS = (4**HEAVIEST_KEY >> GROUP_BITS) + 1
COPIED_PER_WORD = 2  # positions; a chunk that needs more uses the index itself
_HALF: I64 = np.zeros(1, np.int64)  # with as many lanes, positions fill half a vector, which is enough for most lists


class PostingLists(NamedTuple):
    """Word w occurs at positions[offsets[w << shift] : offsets[w + 1 << shift]]."""

    offsets: U32
    positions: U32
    shift: int  # a code stands for all words of the index that begin with it


class ChunkWords(NamedTuple):
    """The words of a chunk of sequence."""

    codes: U32
    positions: U32
    slots: U32  # the words' codes in `copy`
    copy: PostingLists


class ListRanges(NamedTuple):
    """For each word of a block, what is left to read of its posting list."""

    firsts: U32
    ends: U32


class WordHits(NamedTuple):
    """Each hit's position on the side whose words are listed, where they ascend, and on the side that is indexed."""

    listed: U32
    indexed: U32


@inline
def new_chunk_words(words: int, copies: bool) -> ChunkWords:
    padding = AHEAD + 2 * LINE
    copied = words if copies else 0
    offsets = temporary(np.uint32, copied + padding)
    copy = PostingLists(offsets, temporary(np.uint32, COPIED_PER_WORD * copied + padding), 0)
    codes = temporary(np.uint32, words + padding)
    return ChunkWords(codes, temporary(np.uint32, words + padding), temporary(np.uint32, copied + padding), copy)


@kernel
def copy_posting_lists(index: PostingLists, words: ChunkWords, count: int) -> bool:
    """Give each word a slot and a copy of its list, unless they do not fit. The index has at least one group.

    The words are grouped by the top of their codes, so the index is read one part at a time. Within a group they keep
    their order, so going through the words then reads the copy as a few ascending streams.
    """
    codes, _, slots, copy = words
    cursors = v.local_array(np.uint32, GROUP_CURSORS)
    cursors[:] = 0
    for k in range(count):
        cursors[(codes[k] >> GROUP_BITS) + 1] += 1
    for group in range(1, GROUP_CURSORS):
        cursors[group] += cursors[group - 1]
    for k in range(count):
        code = codes[k]
        slot = cursors[code >> GROUP_BITS]
        v.prefetch(copy.offsets, slot + LINE)
        cursors[code >> GROUP_BITS] = slot + 1
        slots[k] = slot
        copy.offsets[slot] = code  # until its offset is known
    used = 0
    for group in range(len(index.offsets) >> GROUP_BITS):
        offsets = index.offsets[group << GROUP_BITS : (group + 1 << GROUP_BITS) + 1]
        for at in range(0, len(offsets), LINE):
            v.prefetch(offsets, at)
        for at in range(offsets[0], offsets[len(offsets) - 1], LINE):
            v.prefetch(index.positions, at)
        for slot in range(cursors[group - 1] if group else 0, cursors[group]):
            code = copy.offsets[slot]
            copy.offsets[slot] = used
            first = index.offsets[code]
            size = index.offsets[code + 1] - first
            if used + size + LINE > len(copy.positions):
                return False
            v.store(copy.positions, used, v.load_as(_HALF, index.positions, first))
            for done in range(v.lanes(_HALF), size, v.lanes(codes)):
                v.store(copy.positions, used + done, v.load(index.positions, first + done))
            used += size
    copy.offsets[count] = used
    return True


@inline
def look_up(lists: PostingLists, codes: U32, count: int, lead: int, ranges: ListRanges) -> None:
    """Apart from the use of the lists, so that no look-up waits for the one before. Prefetching runs `lead` ahead."""
    for k in range(count):
        v.prefetch(lists.offsets, (codes[k + AHEAD] << lists.shift) + lead)
        code = codes[k]
        ranges.firsts[k] = lists.offsets[code << lists.shift]
        ranges.ends[k] = lists.offsets[code + 1 << lists.shift]


@kernel
def gather_hits(
    postings: U32, word_positions: U32, ranges: ListRanges, done: int, hits: WordHits, held: int
) -> tuple[int, int]:
    """Add hits until all words are done or HITS are held. Returns the words that are done, and the hits held."""
    firsts, ends = ranges
    for k in range(done, len(word_positions)):
        v.prefetch(postings, firsts[k + AHEAD])
        v.prefetch(postings, firsts[k + AHEAD] + LINE)
        v.prefetch(postings, ends[k + AHEAD] + LINE - 1)
        position = word_positions[k]
        at, end = firsts[k], ends[k]
        v.store(hits.listed, held, v.splat(_HALF, position))
        v.store(hits.indexed, held, v.load_as(_HALF, postings, at))
        size = min(v.lanes(_HALF), end - at)
        at += size
        held += size
        while at < end and held < HITS:
            v.store(hits.listed, held, v.splat(postings, position))
            v.store(hits.indexed, held, v.load(postings, at))
            size = min(v.lanes(postings), end - at)
            at += size
            held += size
        if held >= HITS:
            firsts[k] = at
            return k, held
    return len(word_positions), held
