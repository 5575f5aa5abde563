"""The index search's first filter: two word hits on a diagonal, and then a good ungapped score around them.

Two-hit seeds that share a query position wait in a queue, and are scored side by side, one in each 8-bit SIMD lane.
One that passes leaves a prefilter hit, which names a tile of the DP matrix. The idea is that of MMseqs2's prefilter
(Steinegger and Söding 2017).
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I8, I32, I64, U8, U32, Array
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...db.sequence_set import SequenceSet, context_at
from ..align.simd_local import ZERO

# Hits that are too close to count as two do count at one position in so many, since in a run of identities every hit is
# that close to the last.
EXEMPT_EVERY = 8
HALF_WORD = 3  # from a word's start to its middle
FLANK = 32  # columns scored on each side of a two-hit seed's middle; both flanks fill a cache line
WIDEST_WINDOW = 2 * FLANK  # both hits lie in the scored columns
TILE = 64  # the side of a tile

# A prefilter hit is one integer: its tile's row, counted from the chunk's start; the tile's first position in the
# subjects; and the ungapped score.
SCORE_BITS, POSITION_BITS = 9, 32
ROW_SHIFT = POSITION_BITS + SCORE_BITS

DISTANCE_BITS = 8  # hold the distance between two hits
_RECENT_TILES = 1024  # remembered by a hash, so that few tiles are written twice
_TRANSPOSED = 16  # columns at a time
_COLUMN_BYTES = 2 * FLANK * WIDEST
_SIDE_BYTES = 2 * WIDEST


class QueryWords(NamedTuple):
    """The words at some consecutive positions of a block, one for each threshold."""

    seedable: Array
    profile: I8  # CODES scores for each position
    first: int
    thresholds: I32
    origin: int  # where the tiles' rows are counted from


class PrefilterRules(NamedTuple):
    window: int  # two hits must lie closer than this, which is at most WIDEST_WINDOW
    min_score: int
    nearest: int  # closer hits share too many letters to count as two


class Queues(NamedTuple):
    """For each word's offset, up to WIDEST two-hit seeds whose middles lie there; and all that scoring them needs."""

    sizes: I32
    middles: U32
    distances: U8
    recent: I64
    query: QueryWords
    subjects: SequenceSet
    rules: PrefilterRules
    hits: Buffer


@inline
def new_queues(query: QueryWords, subjects: SequenceSet, rules: PrefilterRules, hits: Buffer) -> Queues:
    count = len(query.thresholds) + HALF_WORD
    sizes = temporary(np.int32, count)
    sizes[:] = 0
    recent = temporary(np.int64, _RECENT_TILES)
    recent[:] = -1
    middles = temporary(np.uint32, count * WIDEST)
    distances = temporary(np.uint8, count * WIDEST)
    return Queues(sizes, middles, distances, recent, query, subjects, rules, hits)


@inline
def row_of(hit: int) -> int:
    return hit >> ROW_SHIFT


@inline
def position_of(hit: int) -> int:
    return hit >> SCORE_BITS & ((1 << POSITION_BITS) - 1)


@inline
def score_of(hit: int) -> int:
    return hit & ((1 << SCORE_BITS) - 1)


@inline
def are_second_hits(offsets: v.Vector, distances: v.Vector, queues: Queues) -> v.Mask:
    """The two-hit rule, for word hits at these offsets that lie so far from the last ones on their diagonals."""
    is_exempt = ((offsets + (queues.query.first - queues.query.origin)) & (EXEMPT_EVERY - 1)) == 0
    return ((distances >= queues.rules.nearest) | is_exempt) & (distances < queues.rules.window)


@inline
def enqueue(offset: int, position: int, distance: int, queues: Queues) -> None:
    """Add a two-hit seed, given by its second hit."""
    to_middle = HALF_WORD - distance // 2
    queue = offset + to_middle
    slot = queue * WIDEST + queues.sizes[queue]
    queues.middles[slot] = position + to_middle
    queues.distances[slot] = distance
    queues.sizes[queue] += 1
    if queues.sizes[queue] == WIDEST:
        _score_queue(queue, queues)


@inline
def score_all_queues(queues: Queues) -> None:
    for queue in range(len(queues.sizes)):
        if queues.sizes[queue]:
            _score_queue(queue, queues)


@kernel
def _score_queue(queue: int, queues: Queues) -> None:
    """Find each seed's best ungapped score through its middle, and empty the queue.

    Each side is summed towards the middle, from a floor of zero. So the two BOUNDARY codes between sequences reset it,
    and no score depends on the neighbours of a query or a subject.
    """
    profile, residues = queues.query.profile, queues.subjects.residues
    lanes = v.lanes(profile)
    i = queues.query.first + queue
    codes = v.local_array(np.uint8, _COLUMN_BYTES)
    sides = v.local_array(np.int8, _SIDE_BYTES)
    end = queue * WIDEST + queues.sizes[queue]
    queues.sizes[queue] = 0
    for first in range(queue * WIDEST, end, lanes):
        used = min(lanes, end - first)
        middles = queues.middles[first : first + lanes]
        middles[used:] = middles[0]
        for lane in range(used):
            v.prefetch_far(residues, middles[lane] - FLANK)
            v.prefetch_far(residues, middles[lane] + FLANK - 1)
        for column in range(0, 2 * FLANK, _TRANSPOSED):
            v.transpose(residues, middles, column - FLANK, codes, column * lanes)
        left = right = v.splat(profile, ZERO)
        for k in range(FLANK):
            left = v.add_saturated(left, _scores_at(profile, codes, i, k))
            right = v.add_saturated(right, _scores_at(profile, codes, i, 2 * FLANK - 1 - k))
        v.store(sides, 0, left)
        v.store(sides, lanes, right)
        passed = v.bits(v.add_saturated(left, v.minimum(right, -1) - ZERO) >= queues.rules.min_score + ZERO)
        while passed and v.trailing_zeros(passed) < used:
            lane = v.trailing_zeros(passed)
            passed &= passed - 1
            score = sides[lane] + sides[lanes + lane] - 2 * ZERO
            _add_hit(i, middles[lane], queues.distances[first + lane], score, queues)


@inline
def _scores_at(profile: I8, codes: U8, i: int, column: int) -> v.Vector:
    return v.lookup(profile, (i - FLANK + column) * CODES, v.load(codes, column * v.lanes(codes)))


@inline
def _add_hit(i: int, middle: int, distance: int, score: int, queues: Queues) -> None:
    second_hit = middle - HALF_WORD + distance // 2
    subject_start = queues.subjects.starts[context_at(queues.subjects, second_hit)]
    if second_hit - distance < subject_start:
        return  # the first hit lies in another subject, which only happens to be a neighbour
    tile = (i - queues.query.origin) // TILE << POSITION_BITS | middle - (middle - subject_start) % TILE
    hit = tile << SCORE_BITS | score
    slot = (tile ^ tile >> 29 ^ tile >> 6) & (_RECENT_TILES - 1)  # mixes the row, and the tile within the row
    if queues.recent[slot] >> SCORE_BITS != tile or queues.recent[slot] < hit:
        queues.recent[slot] = hit
        queues.hits.append(hit)
