"""Two filters that spare most gapped extensions. Each scores a band of diagonals, with one candidate in every lane."""

from typing import Any, NamedTuple

import numpy as np

from ...core import vector as v
from ...core.alphabet import BOUNDARY, CODES
from ...core.arrays import I8, I64, U8, Records
from ...core.kernel import inline, kernel
from ...core.vector import Vector
from ...db.volume import MARGIN
from ..extend.lanes import ZERO, ByteCosts
from .strands import WALL, Strands
from .ungapped import QUERY_SHIFT

TURNED = 16  # letters transposed at a time
PROBED = 80  # query letters on each side of a seed
WIDEST_GAP = 16
NEVER = 255  # matches nothing
ROWS = 4  # filled in one sweep of a band


class Probing(NamedTuple):
    reward: int
    penalty: int
    gap_open: int
    gap_extend: int
    drop: int
    span: int  # of the seed

    @property
    def fits(self) -> bool:
        """Whether a byte holds the scores, and the band holds any gap that the drop allows."""
        longest_gap = (self.drop - self.gap_open) // self.gap_extend
        return max(self[:5]) <= 60 and longest_gap <= WIDEST_GAP and self.span < PROBED // 2


@kernel
def drop_hopeless(segments: Records, strands: Strands, subject: U8, rules: Probing) -> int:
    """Keep a segment if gapped X-drop from its seed reaches its cutoff, or outlasts PROBED letters. Counts them."""
    lanes, kept = v.lanes(subject), 0
    i, j = v.local_array(np.int64, 64), v.local_array(np.int64, 64)
    drops, needed = v.local_array(np.int8, 64), v.local_array(np.int8, 64)
    for first in range(0, len(segments), lanes):
        for lane in range(lanes):
            segment, coming = (
                segments[min(first + lane, len(segments) - 1)],
                segments[min(first + lanes + lane, len(segments) - 1)],
            )
            for offset in (-64, 0, 64):
                v.prefetch(subject, coming.subject_end + offset)
                v.prefetch(strands.probe, coming.query_end + offset)
            i[lane] = segment.seed + rules.span // 2
            j[lane] = i[lane] + segment.subject_end - segment.query_end
            cutoff = strands.queries[segment.pair >> QUERY_SHIFT].cutoff
            drops[lane], needed[lane] = (
                min(rules.drop, segment.score),
                0 if segment.score >= cutoff else min(cutoff, 127),
            )
        total = v.splat(drops, 0)
        for step in (-1, 1):
            total = v.add_saturated(total, _probe(strands.probe, i, subject, j, step, drops, rules))
        hopeful = v.bits(total >= v.load(needed, 0))
        for lane in range(min(lanes, len(segments) - first)):
            if hopeful >> lane & 1:
                segments[kept] = segments[first + lane]
                kept += 1
    return kept


@inline
def _probe(probe: U8, i: I64, subject: U8, j: I64, step: int, drops: I8, rules: Probing) -> Vector:
    """The best score of each lane, or 127 if it is still alive at the end. Cells are kept by diagonal."""
    lanes, reach = v.lanes(drops), max(rules.drop - rules.gap_open, 0) // rules.gap_extend
    ours, theirs = v.local_array(np.uint8, 6144), v.local_array(np.uint8, 6144)  # PROBED and WIDEST_GAP vectors
    cells, vertical = v.local_array(np.int8, 2176), v.local_array(np.int8, 2176)  # both WIDEST_GAPs, and two more
    _turn(probe, i, step, PROBED, WALL, WALL, ours)
    _turn(subject, j, step, PROBED + WIDEST_GAP, BOUNDARY, NEVER, theirs)
    dead, best, drop = v.splat(drops, ZERO), v.splat(drops, 0), v.load(drops, 0)
    for k in range(-reach, reach + 2):
        cost = rules.gap_open + k * rules.gap_extend if k else 0
        v.store(cells, (reach + k) * lanes, v.splat(drops, -cost if 0 <= k <= reach else ZERO))
        v.store(vertical, (reach + k) * lanes, dead)
    top = best
    for row in range(PROBED):
        letters, floor, across, top = v.load(ours, row * lanes), best - drop, dead, dead
        for k in range(max(-reach, -row - 1), reach + 1):
            at = (reach + k) * lanes
            pair = v.select(
                v.load(theirs, max(row + k, 0) * lanes) == letters, v.splat(drops, rules.reward), -rules.penalty
            )
            down = v.load(vertical, at + lanes)
            down = v.maximum(down, v.subtract_saturated(v.load(cells, at + lanes), rules.gap_open))
            down = v.subtract_saturated(down, rules.gap_extend)
            score = v.maximum(v.add_saturated(v.load(cells, at), pair), down)
            top = v.maximum(top, score)
            whole = v.maximum(score, across)
            across = v.subtract_saturated(
                v.maximum(across, v.subtract_saturated(score, rules.gap_open)), rules.gap_extend
            )
            v.store(cells, at, v.select(whole >= floor, whole, dead))
            v.store(vertical, at, down)
        best = v.maximum(best, top)
    return v.select(top >= best - drop, 127, best)


@kernel
def _turn(letters: U8, places: I64, step: int, count: int, end: int, beyond: int, turned: U8) -> None:
    """The letters after or before each lane's place, nearest first. From the code `end` on, all are `beyond`."""
    lanes, block = v.lanes(letters), v.local_array(np.uint8, 1024)
    ended = v.splat(letters, 0) != 0
    for done in range(0, count, TURNED):
        v.transpose(letters, places, done if step > 0 else -done - TURNED, block, 0)
        for k in range(TURNED):
            codes = v.load(block, (k if step > 0 else TURNED - 1 - k) * lanes)
            ended = ended | (codes == end)
            v.store(turned, (done + k) * lanes, v.select(ended, beyond, codes))


def band_room(query_length: int, width: int) -> int:
    """Bytes of working memory for `bound_in_bands`."""
    return 64 * (query_length + 2 * width + 4 * TURNED)


@kernel
def bound_in_bands(query: U8, subject: U8, firsts: I64, widths: I64, costs: ByteCosts, room: U8, bounds: I64) -> None:
    """Upper bounds on local scores with linear gap costs, where query[i] may pair with subject[first + i + 0..width].

    The widths ascend. A lane's scores are kept relative to a base that follows its best, and raised to it
    when they fall out of range.
    """
    lanes, highest = v.lanes(subject), 2 * ROWS * costs.scores[0]
    places, lowered = v.local_array(np.int64, 64), v.local_array(np.int8, 64)
    for first in range(0, len(firsts), lanes):
        count = min(lanes, len(firsts) - first)
        width = widths[first + count - 1]
        cells, codes = v.reinterpret(room[: lanes * (width + ROWS)], np.int8), room[lanes * (width + ROWS) :]
        for column in range(0, len(query) + width + ROWS, TURNED):
            for lane in range(lanes):
                places[lane] = min(max(firsts[first + min(lane, count - 1)] + column, 0), len(subject) - MARGIN)
                v.prefetch(subject, places[lane] + 128)
            v.transpose(subject, places, 0, codes, column * lanes)
        cells[:], best = ZERO, v.splat(cells, ZERO)
        bounds[first : first + count] = 0
        for row in range(0, len(query), ROWS):
            best = v.maximum(best, _sweep(query, row, codes[row * lanes :], width, costs, cells))
            if v.bits(best > 127 - highest):
                excess = v.maximum(best, 64 - highest) - (64 - highest)
                for at in range(0, len(cells), lanes):
                    v.store(cells, at, v.subtract_saturated(v.load(cells, at), excess))
                v.store(lowered, 0, excess)
                best = best - excess
                for lane in range(count):
                    bounds[first + lane] += lowered[lane]
        v.store(lowered, 0, best)
        for lane in range(count):  # the best cell lies fewer than ROWS gap letters above one that was looked at
            bounds[first + lane] += lowered[lane] - ZERO + (ROWS - 1) * costs.gap_extend


@inline
def _sweep(query: U8, row: int, codes: U8, width: int, costs: ByteCosts, cells: I8) -> Vector:
    """Fill ROWS rows, and move the band on by as many columns. Returns the best of the last row."""
    lanes, gap = v.lanes(cells), costs.gap_extend
    a, b = query[row] * CODES, query[min(row + 1, len(query) - 1)] * CODES
    c, d = query[min(row + 2, len(query) - 1)] * CODES, query[min(row + 3, len(query) - 1)] * CODES
    top = corner = first = second = third = fourth = v.splat(cells, ZERO)
    for column in range(width + ROWS):
        letters, above = v.load(codes, column * lanes), v.load(cells, column * lanes)
        one = _cell(corner, above, first, v.lookup(costs.scores, a, letters), gap)
        two = _cell(first, one, second, v.lookup(costs.scores, b, letters), gap)
        three = _cell(second, two, third, v.lookup(costs.scores, c, letters), gap)
        fourth = _cell(third, three, fourth, v.lookup(costs.scores, d, letters), gap)
        corner, first, second, third, top = above, one, two, three, v.maximum(top, fourth)
        v.store(cells, max(column - ROWS, 0) * lanes, fourth)
    return top


@inline
def _cell(corner: Vector, above: Vector, left: Vector, pair: Any, gap: int) -> Vector:
    return v.maximum(v.add_saturated(corner, pair), v.subtract_saturated(v.maximum(above, left), gap))
