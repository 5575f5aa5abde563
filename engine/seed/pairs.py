"""Two word hits on a diagonal make a pair, and a pair with a good ungapped score leaves a mark.

Pairs that share a query position wait in a queue, and are scored side by side, one in each 8-bit lane.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I8, I32, I64, U8, U32
from ...core.jit import vector as v
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...core.scratch import Scratch
from ...db.sequence_set import sequence_of
from ..align.simd_local import ZERO
from ..side import Side

NEAREST, RUN = 3, 8  # closer hits share too many letters to count as two, except at one place in so many
HALF_WORD = 3
FLANK = 32  # columns scored on each side of a pair's middle
WIDEST_WINDOW = 2 * FLANK  # both hits of a pair lie in the scored columns
SQUARE = 64  # a mark names a square of the matrix with this side
SCORE_BITS = 9
ROW_SHIFT = 32 + SCORE_BITS
MOST_MARKS = 1 << 20  # held at once; a join that fills them is done again, in halves or with more room


class Piece(NamedTuple):
    """Part of a query. Words start from `first` on, one for each threshold."""

    seeding: U8
    profile: I8  # CODES scores for each position
    first: int
    thresholds: I32
    origin: int  # a mark gives its place in the query in squares from here


class PairRules(NamedTuple):
    window: int  # two hits must lie closer than this, which is at most WIDEST_WINDOW
    score: int  # an ungapped score that earns a mark


class Queues(NamedTuple):
    """For each place in the piece, up to WIDEST pairs whose middles lie there; and the marks that they leave."""

    sizes: I32
    middles: U32
    distances: U8
    recent: I64  # marks, by a hash, so that few repeat
    marks: I64


def new_queues(piece: Piece, scratch: Scratch) -> Queues:
    places = len(piece.thresholds) + HALF_WORD
    middles, distances = scratch("middles", places * WIDEST, np.uint32), scratch("distances", places * WIDEST, np.uint8)
    return Queues(np.zeros(places, np.int32), middles, distances, np.full(1024, -1), scratch("marks", MOST_MARKS))


@inline
def read_mark(mark: int) -> tuple[int, int, int]:
    """Its square's number along the query and first position in the subject, and its score."""
    return mark >> ROW_SHIFT & 0xFFFF, mark >> SCORE_BITS & 0xFFFFFFFF, mark & ((1 << SCORE_BITS) - 1)


@inline
def are_pairs(places: v.Vector, distances: v.Vector, piece: Piece, rules: PairRules) -> v.Mask:
    """Of hits at these places, so far from the last ones on their diagonals."""
    apart = (distances >= NEAREST) | (((places + (piece.first - piece.origin)) & (RUN - 1)) == 0)
    return apart & (distances < rules.window)


@inline
def enqueue(
    place: int, position: int, distance: int, piece: Piece, subjects: Side, rules: PairRules, queues: Queues, count: int
) -> int:
    """Add a pair, given by its second hit, and return the new number of marks."""
    back = distance // 2 - HALF_WORD
    place -= back
    slot = place * WIDEST + queues.sizes[place]
    queues.middles[slot], queues.distances[slot] = position - back, distance
    queues.sizes[place] += 1
    return score_queue(place, piece, subjects, rules, queues, count) if queues.sizes[place] == WIDEST else count


@kernel
def score_queue(place: int, piece: Piece, subjects: Side, rules: PairRules, queues: Queues, count: int) -> int:
    """Mark the pairs with a good ungapped score through their middles, and return the new number of marks.

    Each side is summed towards the middle, from a floor of zero, so the two BOUNDARY codes between subjects reset it.
    """
    lanes, size, i = v.lanes(piece.profile), queues.sizes[place], piece.first + place
    codes, sides = v.local_array(np.uint8, 4096), v.local_array(np.int8, 128)
    recent, marks = queues.recent, queues.marks
    queues.sizes[place] = 0
    for first in range(place * WIDEST, place * WIDEST + size, lanes):
        used = min(lanes, place * WIDEST + size - first)
        middles = queues.middles[first : first + lanes]
        middles[used:] = middles[0]
        for lane in range(used):
            v.prefetch_far(subjects.residues, middles[lane] - FLANK)
            v.prefetch_far(subjects.residues, middles[lane] + FLANK - 1)
        for column in range(0, 2 * FLANK, 16):
            v.transpose(subjects.residues, middles, column - FLANK, codes, column * lanes)
        left = right = v.splat(piece.profile, ZERO)
        for k in range(FLANK):
            left = v.add_saturated(left, _scores_at(piece, codes, i, k))
            right = v.add_saturated(right, _scores_at(piece, codes, i, 2 * FLANK - 1 - k))
        v.store(sides, 0, left)
        v.store(sides, lanes, right)
        passed = v.bits(v.add_saturated(left, v.minimum(right, -1) - ZERO) >= rules.score + ZERO)
        while passed and v.trailing_zeros(passed) < used and count < len(marks):
            lane, passed = v.trailing_zeros(passed), passed & (passed - 1)
            middle, distance = middles[lane], queues.distances[first + lane]
            second = middle - HALF_WORD + distance // 2
            start = subjects.starts[sequence_of(subjects.starts, subjects.blocks, second)]
            # Two hits in different subjects are no pair, whichever subjects happen to be neighbours.
            if second - distance >= start:
                score = sides[lane] + sides[lanes + lane] - 2 * ZERO
                square = (i - piece.origin) // SQUARE << 32 | middle - (middle - start) % SQUARE
                slot = (square ^ square >> 29 ^ square >> 6) & (len(recent) - 1)
                if recent[slot] >> SCORE_BITS != square or recent[slot] < square << SCORE_BITS | score:
                    marks[count] = recent[slot] = square << SCORE_BITS | score
                    count += 1
    return count


@inline
def _scores_at(piece: Piece, codes: U8, i: int, column: int) -> v.Vector:
    return v.lookup(piece.profile, (i - FLANK + column) * CODES, v.load(codes, column * v.lanes(codes)))
