"""From the codes of words to their chains in an index. Main memory is slow, so each step spares visits to it."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import I64, U32
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....core.scratch import Scratch
from ....db.index import AHEAD
from .partners import HITS

GROUP_BITS = 16  # a group's part of an index should fit the cache, and so should a line for each group
MOST_GROUPS = 64  # for words of 11 letters
COPIED_PER_WORD = 2  # room for positions; a stretch that needs more uses the index itself
LINE = 16  # positions in a cache line
_HALF: I64 = np.zeros(1, np.int64)  # with as many lanes, positions fill half a vector, which is enough for most chains


class Chains(NamedTuple):
    """Word w occurs at positions[offsets[w << shift] : offsets[w + 1 << shift]]."""

    offsets: U32
    positions: U32
    shift: int  # a code stands for all words of the index that begin with it


class Listing(NamedTuple):
    """One thread's room for the words of a stretch."""

    codes: U32
    places: U32
    slots: U32  # the words' codes in `copy`
    copy: Chains


class Hits(NamedTuple):
    listed: U32  # on the side whose words are listed, so they ascend
    looked_up: U32


def new_listing(words: int, copies: bool, scratch: Scratch) -> Listing:
    def array(name: str, size: int) -> U32:
        return scratch(name, size + AHEAD + 2 * LINE, np.uint32)

    copy = Chains(array("offsets", words * copies), array("positions", COPIED_PER_WORD * words * copies), 0)
    return Listing(array("codes", words), array("places", words), array("slots", words * copies), copy)


@inline
def keep_present(present: U32, codes: U32, places: U32, count: int) -> int:
    """Keep those of up to BLOCK words whose bit is set."""
    bits, kept = v.local_array(np.uint32, 2112), 0
    for k in range(count):
        bits[k] = present[codes[k] >> 5]
    for k in range(0, count, v.lanes(codes)):
        code = v.load(codes, k)
        wanted = (v.load(bits, k) >> (code & 31) & 1 != 0) & (v.lane_numbers(codes) < count - k)
        v.store_where(places, kept, wanted, v.load(places, k))
        kept += v.store_where(codes, kept, wanted, code)
    return kept


@kernel
def copy_chains(index: Chains, listing: Listing, count: int) -> bool:
    """Give each word a slot and a copy of its chain, unless there is no room. The index has at least one group.

    The words are grouped by the top of their codes, so the index is read one part at a time. Within a group they keep
    their order, so going through the words then reads the copy as a few ascending streams.
    """
    codes, _, slots, copy = listing
    cursors = v.local_array(np.uint32, 65)  # MOST_GROUPS and one
    cursors[:] = 0
    for k in range(count):
        cursors[(codes[k] >> GROUP_BITS) + 1] += 1
    for group in range(MOST_GROUPS):
        cursors[group + 1] += cursors[group]
    for k in range(count):
        code = codes[k]
        slot = cursors[code >> GROUP_BITS]
        v.prefetch(copy.offsets, slot + LINE)
        cursors[code >> GROUP_BITS], slots[k], copy.offsets[slot] = slot + 1, slot, code
    used = 0
    for group in range(len(index.offsets) >> GROUP_BITS):
        offsets = index.offsets[group << GROUP_BITS : (group + 1 << GROUP_BITS) + 1]
        for at in range(0, len(offsets), LINE):
            v.prefetch(offsets, at)
        for at in range(offsets[0], offsets[len(offsets) - 1], LINE):
            v.prefetch(index.positions, at)
        for slot in range(cursors[group - 1] if group else 0, cursors[group]):
            code, copy.offsets[slot] = copy.offsets[slot], used
            first, size = index.offsets[code], index.offsets[code + 1] - index.offsets[code]
            if used + size + LINE > len(copy.positions):
                return False
            v.store(copy.positions, used, v.load_as(_HALF, index.positions, first))
            for done in range(v.lanes(_HALF), size, v.lanes(codes)):
                v.store(copy.positions, used + done, v.load(index.positions, first + done))
            used += size
    copy.offsets[count] = used
    return True


@inline
def look_up(chains: Chains, codes: U32, count: int, lead: int, firsts: U32, ends: U32) -> None:
    """Apart from the use of the chains, so that no look-up waits for the one before. Prefetching runs `lead` ahead."""
    for k in range(count):
        v.prefetch(chains.offsets, (codes[k + AHEAD] << chains.shift) + lead)
        code = codes[k]
        firsts[k], ends[k] = chains.offsets[code << chains.shift], chains.offsets[code + 1 << chains.shift]


@kernel
def gather(
    positions: U32, places: U32, firsts: U32, ends: U32, done: int, count: int, hits: Hits, held: int
) -> tuple[int, int]:
    """Add hits until all chains are done or HITS are held. Returns the chains that are done, and the hits held."""
    for k in range(done, count):
        v.prefetch(positions, firsts[k + AHEAD])
        v.prefetch(positions, firsts[k + AHEAD] + LINE)
        v.prefetch(positions, ends[k + AHEAD] + LINE - 1)
        place, at, end = places[k], firsts[k], ends[k]
        v.store(hits.listed, held, v.splat(_HALF, place))
        v.store(hits.looked_up, held, v.load_as(_HALF, positions, at))
        size = min(v.lanes(_HALF), end - at)
        at, held = at + size, held + size
        while at < end and held < HITS:
            v.store(hits.listed, held, v.splat(places, place))
            v.store(hits.looked_up, held, v.load(positions, at))
            size = min(v.lanes(places), end - at)
            at, held = at + size, held + size
        if held >= HITS:
            firsts[k] = at
            return k, held
    return count, held
