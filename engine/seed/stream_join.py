"""Join many pieces of protein queries to subjects that have no index, by streaming the subjects past their words.

The pieces lie end to end on one sheet. The marks are those that an index would give.
"""

from itertools import pairwise

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I64, U32, Array
from ...core.jit import vector as v
from ...core.jit.kernel import kernel
from ...core.scratch import Scratch
from ...db.index import BLOCK, MAX_SPAN, Words, list_words
from ..side import Side
from .pairs import FLANK, ROW_SHIFT, SQUARE, PairRules, Piece, Queues, are_pairs, enqueue, new_queues, score_queue
from .word_scan import NO_WORDS, WordTable

SHEET_PLACES = (1 << 16) - 4 * FLANK  # a place fits 16 bits, and the diagonals' state stays in the cache
_AHEAD = 48  # words between a prefetch and its use
_BATCH = 1 << 10  # hits paired at a time


def room_on_sheet(length: int) -> int:
    """A piece brings the letters that its words and scores reach, which also keep it from pairing with the next."""
    return -(-(FLANK + length + MAX_SPAN) // SQUARE) * SQUARE


def sheet_of(pieces: list[Piece]) -> Piece:
    """Each must start at its origin."""
    seeding, profile, thresholds = list[Array](), list[Array](), list[Array]()
    for piece in pieces:
        start, room = piece.first - FLANK, room_on_sheet(len(piece.thresholds))
        seeding.append(piece.seeding[start : start + room])
        profile.append(piece.profile[start * CODES : (start + room) * CODES])
        thresholds += piece.thresholds, np.full(room - len(piece.thresholds), NO_WORDS, np.int32)
    return Piece(np.concatenate(seeding), np.concatenate(profile), FLANK, np.concatenate(thresholds[:-1]), FLANK)


def share_marks(marks: I64, pieces: list[Piece]) -> list[I64]:
    """A sheet's marks, as each of its pieces would have left them."""
    marks.sort()
    bases = np.cumsum([0, *(room_on_sheet(len(piece.thresholds)) for piece in pieces)]) // SQUARE << ROW_SHIFT
    edges = pairwise(marks.searchsorted(bases))
    return [marks[first:end] - base for (first, end), base in zip(edges, bases, strict=False)]


def stream_marks(
    sheet: Piece,
    table: WordTable,
    words: Words,
    subjects: Side,
    rules: PairRules,
    span: tuple[int, int],
    scratch: Scratch,
) -> tuple[I64, int, int]:
    """Marks, with repeats, for the pairs that end in a span of the subjects; then the number of hits and of pairs."""
    (start, stop), queues = span, new_queues(sheet, scratch)
    last = np.full(1 << (table.size + 2 * FLANK).bit_length(), -rules.window).astype(np.uint32)
    count, hits, pairs = _stream(sheet, table, words, subjects, rules, max(start - rules.window, 0), stop, last, queues)
    if count < len(queues.marks):
        return queues.marks[:count].copy(), hits, pairs
    scratch("marks", 4 * count)
    return stream_marks(sheet, table, words, subjects, rules, span, scratch)


@kernel
def _stream(
    sheet: Piece,
    table: WordTable,
    words: Words,
    subjects: Side,
    rules: PairRules,
    start: int,
    stop: int,
    last: U32,
    queues: Queues,
) -> tuple[int, int, int]:
    """Counts marks, hits and pairs. `last` holds the position of each diagonal's last hit."""
    firsts, ends = v.local_array(np.uint32, 2112), v.local_array(np.uint32, 2112)  # BLOCK, _AHEAD and a vector
    starts = v.local_array(np.uint32, 2112)
    places, positions = v.local_array(np.uint32, 1088), v.local_array(np.uint32, 1088)  # _BATCH and some vectors
    lanes, count, hits, pairs, size = v.lanes(places), 0, 0, 0, 0
    for block in range(start, stop, BLOCK):
        found = list_words(words, block, min(block + BLOCK, stop), 0, 0, len(table.offsets), firsts, starts)
        for k in range(found):
            v.prefetch_far(table.offsets, firsts[k + _AHEAD])
            firsts[k], ends[k] = table.offsets[firsts[k]], table.offsets[firsts[k] + 1]
        for k in range(found):
            v.prefetch_far(table.places, firsts[k + _AHEAD])
            v.prefetch_far(table.places, firsts[k + _AHEAD] + lanes - 1)
            at = firsts[k]
            while True:
                v.store(places, size, v.load_as(places, table.places, at))
                v.store(positions, size, v.splat(positions, starts[k]))
                size, at = size + min(lanes, ends[k] - at), at + lanes
                if size >= _BATCH:
                    count, more = _pair(places, positions, size, sheet, subjects, rules, last, queues, count)
                    hits, pairs, size = hits + size, pairs + more, 0
                if at >= ends[k]:
                    break
    count, more = _pair(places, positions, size, sheet, subjects, rules, last, queues, count)
    for place in range(len(queues.sizes)):
        count = score_queue(place, sheet, subjects, rules, queues, count)
    return count, hits + size, pairs + more


@kernel
def _pair(
    places: U32,
    positions: U32,
    size: int,
    sheet: Piece,
    subjects: Side,
    rules: PairRules,
    last: U32,
    queues: Queues,
    count: int,
) -> tuple[int, int]:
    """Returns the new number of marks, and that of these hits' pairs."""
    before, paired = v.local_array(np.uint32, 1088), v.local_array(np.uint32, 1088)
    for k in range(size):
        diagonal = (positions[k] - places[k]) & (len(last) - 1)
        before[k], last[diagonal] = last[diagonal], positions[k]
    found = 0
    for k in range(0, size, v.lanes(places)):
        distances = v.load(positions, k) - v.load(before, k)
        wanted = are_pairs(v.load(places, k), distances, sheet, rules) & (v.lane_numbers(places) < size - k)
        if v.bits(wanted):
            found += v.store_where(paired, found, wanted, (v.lane_numbers(places) + k) << 8 | distances)
    for k in range(found):
        hit = paired[k] >> 8
        count = enqueue(places[hit], positions[hit], paired[k] & 0xFF, sheet, subjects, rules, queues, count)
    return count, found
