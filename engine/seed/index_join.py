"""Join a piece of a protein query to a seed index, and mark the places that look related.

    neighbouring words → their chains → hits, scattered by diagonal → two hits on a diagonal → ungapped score

Hits are scattered into bins of diagonals, so that a bin's state stays in the cache while they are paired.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I64, U16, U32
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel
from ...core.scratch import Scratch
from ..side import Side
from .neighbours import MOST_NEIGHBOURS, Vocabulary, list_neighbours
from .pairs import PairRules, Piece, Queues, are_pairs, enqueue, new_queues, score_queue

PLACE_BITS = 10
PLACES = 1 << PLACE_BITS  # a piece of the query is shorter than this
BIN_BITS = 17  # more make the scatter cheaper and the pairing dearer
BLOCK = 256  # hits; a bin is a linked list of blocks
_CHAINS = 1 << 10  # gathered before any is read, so that their memory arrives in time
_AHEAD = 20
_BATCH = 1 << 10  # hits dealt into bins at a time


class _Bins(NamedTuple):
    """A hit is its diagonal's low bits, then its place in the piece."""

    low: int  # diagonal d holds position d - PLACES + place
    high: int
    partial: bool
    hits: U32
    next_block: U32
    cursors: U32


def mark_squares(
    piece: Piece,
    words: Vocabulary,
    index: tuple[U32, U32],
    subjects: Side,
    rules: PairRules,
    diagonals: tuple[int, int],
    most_hits: int,
    scratch: Scratch,
) -> tuple[I64, int, int]:
    """Marks, with repeats, for a range of the diagonals from 0 to PLACES + len(residues); then hits and pairs.

    Where there are more than `most_hits`, the range is taken in halves.
    """
    low, high = diagonals
    partial = high - low < PLACES + len(subjects.residues)
    count = ((high - low - 1) >> BIN_BITS) + 1
    room = max(most_hits, 16 * _BATCH) + 2 * count * BLOCK
    pool = scratch("hits", room, np.uint32)[:room]
    bins = _Bins(low, high, partial, pool, scratch("links", room // BLOCK, np.uint32), np.empty(count, np.uint32))
    lists = [scratch(name, MOST_NEIGHBOURS + CODES + _CHAINS + _AHEAD) for name in ("neighbours", "prefixes", "chains")]
    hits = _scatter(piece, words, *index, bins, *lists)
    if hits >= 0:
        queues = new_queues(piece, scratch)
        count, pairs = _pair(piece, subjects, rules, bins, scratch("last hits", 1 << BIN_BITS, np.uint16), queues)
        if count < len(queues.marks):
            return queues.marks[:count].copy(), hits, pairs
    halves = (low, (low + high) // 2), ((low + high) // 2, high)
    first, second = (mark_squares(piece, words, index, subjects, rules, half, most_hits, scratch) for half in halves)
    return np.union1d(first[0], second[0]), first[1] + second[1], first[2] + second[2]


@kernel
def _scatter(
    piece: Piece, words: Vocabulary, offsets: U32, positions: U32, bins: _Bins, found: I64, spare: I64, chains: I64
) -> int:
    """Counts the hits, or returns -1 if they do not fit. Each bin gets its hits in the order of the query."""
    hits, numbers = v.local_array(np.uint32, 1088), v.local_array(np.uint32, 1088)  # _BATCH and some vectors
    for number in range(len(bins.cursors)):
        bins.cursors[number] = _first_slot(number)
    lanes, free = v.lanes(positions), len(bins.cursors) * BLOCK
    total = waiting = size = 0
    for place in range(len(piece.thresholds)):
        count = list_neighbours(piece.seeding, piece.first + place, piece.thresholds[place], words, found, spare)
        for k in range(count):
            v.prefetch_far(offsets, found[k])
            chains[waiting + k] = found[k] << PLACE_BITS | place
        waiting += count
        if waiting < _CHAINS and place < len(piece.thresholds) - 1:
            continue
        for k in range(waiting):
            word = chains[k] >> PLACE_BITS
            found[k], spare[k] = offsets[word], offsets[word + 1]
        for k in range(waiting):
            here, end = chains[k] & (PLACES - 1), spare[k]
            for line in range(4):
                v.prefetch_far(positions, min(found[k + _AHEAD] + 16 * line, spare[k + _AHEAD]))
            for at in range(found[k], end, lanes):
                v.prefetch_far(positions, min(at + 128, end))
                diagonals = v.load(positions, at) + (PLACES - here - bins.low)
                if bins.partial:
                    inside = (diagonals < bins.high - bins.low) & (v.lane_numbers(positions) < end - at)
                    count = v.store_where(numbers, size, inside, diagonals)
                    diagonals = v.load(numbers, size)
                else:
                    count = min(lanes, end - at)
                v.store(hits, size, diagonals << 32 - BIN_BITS | here)
                v.store(numbers, size, diagonals >> BIN_BITS)
                size += count
                if size >= _BATCH:
                    total += size
                    if total + _BATCH + 2 * len(bins.cursors) * BLOCK > len(bins.hits):
                        return -1
                    free, size = _deal(hits[:size], numbers, bins, free), 0
        waiting = 0
    _deal(hits[:size], numbers, bins, free)
    return total + size


@inline
def _first_slot(number: int) -> int:
    """Bins start at different places in their blocks, or a few hits in each would crowd the same sets of the cache."""
    return number * BLOCK + number * 16 % BLOCK


@inline
def _stop(bins: _Bins, number: int, at: int) -> int:
    """The end of a bin's hits in this block."""
    end = bins.cursors[number]
    return int(end if end // BLOCK == at // BLOCK else at - at % BLOCK + BLOCK)


@kernel
def _deal(hits: U32, numbers: U32, bins: _Bins, free: int) -> int:
    """Add hits to their bins, and return the next free block. In two loops, no load waits for a store's address."""
    for k in range(len(hits)):
        number = numbers[k]
        slot = numbers[k] = bins.cursors[number]
        bins.cursors[number] = slot + 1
        if slot % BLOCK == BLOCK - 1:
            bins.cursors[number] = bins.next_block[slot // BLOCK] = free
            free += BLOCK
    for k in range(len(hits)):
        v.prefetch(bins.hits, numbers[k + 32])
        bins.hits[numbers[k]] = hits[k]
    return free


@kernel
def _pair(piece: Piece, subjects: Side, rules: PairRules, bins: _Bins, last: U16, queues: Queues) -> tuple[int, int]:
    """Counts the marks and the pairs. `last` holds the time of each diagonal's last hit; time runs on between bins."""
    before, paired = v.local_array(np.uint32, 256), v.local_array(np.uint32, 272)  # a BLOCK, and a vector more
    period = len(piece.thresholds) + rules.window
    count, pairs, clock = 0, 0, 1 << 16
    for number in range(len(bins.cursors)):
        clock += period
        if clock + period >= 1 << 16:
            last[: 1 << BIN_BITS], clock = 0, period
        at, more = _first_slot(number), True
        while more:
            stop = _stop(bins, number, at)
            hits, size, more = bins.hits[at:], stop - at, stop != bins.cursors[number]
            following = min(number + 1 - more, len(bins.cursors) - 1)
            at = bins.next_block[at // BLOCK] if more else _first_slot(following)
            for line in range(at, _stop(bins, following, at), 16):
                v.prefetch(bins.hits, line)
            for k in range(size):
                hit = hits[k]
                before[k], last[hit >> 32 - BIN_BITS] = last[hit >> 32 - BIN_BITS], clock + (hit & (PLACES - 1))
            found = 0
            for k in range(0, size, v.lanes(hits)):
                places = v.load(hits, k) & (PLACES - 1)
                distances = places + clock - v.load(before, k)
                wanted = are_pairs(places, distances, piece, rules) & (v.lane_numbers(hits) < size - k)
                if v.bits(wanted):
                    found += v.store_where(paired, found, wanted, (v.lane_numbers(hits) + k) << 8 | distances)
            pairs += found
            for k in range(found):
                hit = hits[paired[k] >> 8]
                place = hit & (PLACES - 1)
                position = bins.low + (number << BIN_BITS) + (hit >> 32 - BIN_BITS) - PLACES + place
                count = enqueue(place, position, paired[k] & 0xFF, piece, subjects, rules, queues, count)
    for place in range(len(queues.sizes)):
        count = score_queue(place, piece, subjects, rules, queues, count)
    return count, pairs
