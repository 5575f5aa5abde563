"""The two-hit rule (Altschul et al. 1997; NCBI's s_BlastnDiagTableExtendInitialHit), for words of any pattern.

A word seeds only if another matches on its diagonal, clear of it and within the window. `is_seed_word` decides that
from the letters. `keep_partnered` spares it most hits, before any letter is read.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY
from ....core.arrays import U8
from ....core.jit import vector as v
from ....core.jit.kernel import kernel
from ...align.greedy import Rectangle
from .posting_lists import HIT_CAPACITY, WordHits
from .strands import BASES
from .word_lookup import TRANSITION

NUMBER_BITS = HIT_CAPACITY.bit_length()  # hold a hit's number
NUMBER = (1 << NUMBER_BITS) - 1
SLOTS = 4096  # for diagonals: with fewer, more hits seem to share one; more would leave the fastest cache


class WordRule(NamedTuple):
    pattern: U8
    contiguous: bool
    transition: bool  # a word may have one
    window: int  # 0 if one word is enough


@kernel
def is_seed_word(query: U8, i: int, subject: U8, j: int, limits: Rectangle, rule: WordRule) -> bool:
    """Whether the word matches here, and with a window also somewhere clear of it on the same diagonal."""
    size = len(rule.pattern)
    earliest = max(-rule.window, limits.query_start - i, limits.subject_start - j)
    latest = min(rule.window, limits.query_end - size - i, limits.subject_end - size - j)
    if rule.window and not (
        _any_word(query, i, subject, j, size, latest, rule) or _any_word(query, i, subject, j, earliest, -size, rule)
    ):
        return False
    return _any_word(query, i, subject, j, 0, min(latest, 0), rule)


@kernel
def shift_to_second_word(query: U8, i: int, subject: U8, j: int, seed: Any, rule: WordRule) -> int:
    """From a seed's first word to the next one clear of it, where BLAST starts the gapped extension; or 0.

    The first may lie beside a gap, on a diagonal that the best alignment has left by then.
    """
    size = len(rule.pattern)
    for shift in range(size, min(rule.window, seed.query_end - size - i) + 1):
        if _any_word(query, i, subject, j, shift, shift, rule):
            return shift
    return 0


@kernel
def _any_word(query: U8, i: int, subject: U8, j: int, first: int, last: int, rule: WordRule) -> bool:
    """Whether a word matches at some shift from `first` to `last`. Each shift is a bit, so many are tried at once."""
    at_once = 65 - len(rule.pattern)
    for shift in range(first, last + 1, at_once):
        usable = same = transitions = 0
        for lane in range(0, 64, v.lanes(subject)):
            ours, theirs = v.load(query, i + shift + lane), v.load(subject, j + shift + lane)
            usable |= v.bits((ours < BASES) & (theirs != BOUNDARY)) << lane
            same |= v.bits(ours == theirs) << lane
            transitions |= v.bits(ours ^ theirs == TRANSITION) << lane
        allowed = v.shift_right(-1, 64 - min(at_once, last + 1 - shift))
        perfect = -1
        one_transition = 0
        for offset in range(len(rule.pattern)):
            allowed &= usable >> offset
            if rule.pattern[offset]:
                one_transition = one_transition & (same >> offset) | perfect & (transitions >> offset)
                perfect &= same >> offset
        if allowed & (perfect | one_transition if rule.transition else perfect):
            return True
    return False


@kernel
def keep_partnered(hits: WordHits, count: int, word_size: int, window: int) -> int:
    """Keep the series of hits that reach over a word, and the hits whose partner may lie beyond the given ones.

    The hits of a series share a diagonal's slot, and each follows the last within the window. No hit between the first
    and the last may be missing from those given.

    It never removes a hit that has a partner. Proof: two partners share a slot and lie within the window, so every hit
    of that slot between them is linked to the one before, and all are in one series that reaches over a word. Other
    diagonals in the slot only lengthen a series.
    """
    listed, indexed = hits
    lanes = v.lanes(listed)
    # For each hit, the position and the number of the one before it in its slot.
    links = v.local_array(np.uint32, HIT_CAPACITY)
    latest = v.local_array(np.uint32, SLOTS)
    latest[:] = 0
    for k in range(count):
        position = listed[k]
        slot = (position - indexed[k]) & SLOTS - 1
        links[k] = latest[slot]
        latest[slot] = position << NUMBER_BITS | k

    # Only the links within the window stay, each as the numbers of its two hits.
    linked = 0
    for k in range(0, count, lanes):
        before = v.load(links, k)
        numbers = v.lane_numbers(listed) + k
        distances = ((v.load(listed, k) << NUMBER_BITS | NUMBER) - before) >> NUMBER_BITS  # wrapping only adds links
        is_near = (distances <= window) & (numbers < count)
        linked += v.store_where(links, linked, is_near, (before & NUMBER) << NUMBER_BITS | numbers)

    # Where each hit's series begins and ends.
    firsts, lasts = v.local_array(np.uint32, HIT_CAPACITY), v.local_array(np.uint32, HIT_CAPACITY)
    firsts[:count] = listed[:count]
    lasts[:count] = listed[:count]
    for k in range(linked):
        firsts[links[k] & NUMBER] = firsts[links[k] >> NUMBER_BITS]
    for k in range(linked - 1, -1, -1):
        lasts[links[k] >> NUMBER_BITS] = lasts[links[k] & NUMBER]

    start, end = v.splat(listed, listed[0]), v.splat(listed, listed[max(count - 1, 0)])
    kept = 0
    for k in range(0, count, lanes):
        positions = v.load(listed, k)
        at_edge = v.minimum(positions - start, end - positions) <= window
        wanted = (v.load(lasts, k) - v.load(firsts, k) >= word_size) | at_edge
        wanted = wanted & (v.lane_numbers(listed) < count - k)
        v.store_where(indexed, kept, wanted, v.load(indexed, k))
        kept += v.store_where(listed, kept, wanted, positions)
    return kept
