"""The two-hit rule, applied to word hits before any letter is read. It never removes a hit that has a partner.

Proof: two partners share a slot and lie within the window, so every hit of that slot between them is linked to the one
before, and all are in one train that reaches over a span. Other diagonals in the slot only lengthen trains.
"""

import numpy as np

from ....core.arrays import U32
from ....core.jit import vector as v
from ....core.jit.kernel import kernel

HITS = 8192  # gathered at a time: with fewer, more of them lie at an edge; more would leave the cache
NUMBER_BITS = 14  # hold a hit's number
NUMBER = (1 << NUMBER_BITS) - 1
SLOTS = 4096  # for diagonals: with fewer, more hits seem to share one; more would leave the fastest cache


@kernel
def keep_partnered(ordered: U32, others: U32, count: int, span: int, window: int) -> int:
    """Keep the trains that reach over `span` letters, and the hits whose partner may lie beyond the given ones.

    A train's hits share a diagonal's slot, and each follows the last within the window. `ordered` is the side on
    which the hits ascend, and none between the first and the last may be missing.
    """
    latest, links = v.local_array(np.uint32, 4096), v.local_array(np.uint32, 8256)  # SLOTS; HITS and two vectors
    firsts, lasts = v.local_array(np.uint32, 8256), v.local_array(np.uint32, 8256)  # of each hit's train
    latest[:], firsts[:count], lasts[:count] = 0, ordered[:count], ordered[:count]
    for k in range(count):
        place = ordered[k]
        slot = (place - others[k]) & SLOTS - 1
        links[k], latest[slot] = latest[slot], place << NUMBER_BITS | k
    linked = kept = 0
    for k in range(0, count, v.lanes(ordered)):
        before, numbers = v.load(links, k), v.lane_numbers(ordered) + k
        distances = ((v.load(ordered, k) << NUMBER_BITS | NUMBER) - before) >> NUMBER_BITS  # wrapping only adds links
        linked += v.store_where(
            links, linked, (distances <= window) & (numbers < count), (before & NUMBER) << 16 | numbers
        )
    for k in range(linked):
        firsts[links[k] & 0xFFFF] = firsts[links[k] >> 16]
    for k in range(linked - 1, -1, -1):
        lasts[links[k] >> 16] = lasts[links[k] & 0xFFFF]
    start, end = v.splat(ordered, ordered[0]), v.splat(ordered, ordered[max(count - 1, 0)])
    for k in range(0, count, v.lanes(ordered)):
        places = v.load(ordered, k)
        wanted = (v.load(lasts, k) - v.load(firsts, k) >= span) | (v.minimum(places - start, end - places) <= window)
        wanted = wanted & (v.lane_numbers(ordered) < count - k)
        v.store_where(others, kept, wanted, v.load(others, k))
        kept += v.store_where(ordered, kept, wanted, places)
    return kept
