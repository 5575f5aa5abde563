"""A filter that spares most gapped extensions. It scores a band of diagonals, with one candidate in every lane."""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY
from ....core.arrays import I8, I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....core.jit.vector import Vector
from ...align.simd_local import ZERO
from .strands import BARRED, WALL, Strands
from .ungapped import QUERY_SHIFT

TURNED = 16  # letters transposed at a time
PROBED = 80  # query letters on each side of a seed
WIDEST_GAP = 16
NEVER = 255  # matches nothing


class Probing(NamedTuple):
    reward: int
    penalty: int
    gap_open: int
    gap_extend: int
    drop: int
    span: int  # of the seed
    ambiguous: int  # the highest score of an ambiguous letter in the query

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
        unequal = v.select(letters == BARRED, v.splat(drops, rules.ambiguous), -rules.penalty)
        for k in range(max(-reach, -row - 1), reach + 1):
            at = (reach + k) * lanes
            pair = v.select(v.load(theirs, max(row + k, 0) * lanes) == letters, v.splat(drops, rules.reward), unequal)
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
