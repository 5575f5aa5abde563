"""A prefilter that spares most affine extensions: gapped X-drop in a band of diagonals, a seed in each SIMD lane."""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY, CODES
from ....core.arrays import CACHE_LINE, I8, I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import inline, kernel
from ....core.jit.vector import Vector
from ...align.simd_banded import FULL, TRANSPOSED, TRANSPOSED_BYTES, ZERO
from .settings import NucleotideSettings
from .strands import BASES, SENTINEL, UNMATCHABLE, Strands, query_of

BAND_ROWS = 80  # query letters on each side of a word; nearly all chance alignments die within them
LONGEST_GAP = 16  # blastn's usual X-drop allows 14
HIGHEST_COST = 60  # so that two of them fit a byte
NEVER = 255  # matches nothing
LETTER_BYTES = (BAND_ROWS + LONGEST_GAP) * WIDEST
CELL_BYTES = (2 * LONGEST_GAP + 2) * WIDEST


class BandedCosts(NamedTuple):
    reward: int
    penalty: int
    gap_open: int
    gap_extend: int
    drop: int
    ambiguous: int  # the highest score of an ambiguous letter in the query
    word_size: int


def banded_costs(settings: NucleotideSettings) -> BandedCosts | None:
    """If a byte holds the scores, and the band any gap that the drop allows. Greedy extension is quick enough alone."""
    if not settings.gapped or settings.greedy:
        return None
    gap_open, gap_extend = int(settings.scheme.gap_open), int(settings.scheme.gap_extend)
    costs = (settings.reward, settings.penalty, gap_open, gap_extend, settings.gapped_drop)
    longest_gap = (settings.gapped_drop - gap_open) // gap_extend
    if max(costs) > HIGHEST_COST or longest_gap > LONGEST_GAP or len(settings.pattern) >= BAND_ROWS // 2:
        return None
    ambiguous = int(settings.matrix.scores.reshape(CODES, CODES)[BASES:BOUNDARY].max())
    return BandedCosts(*costs, ambiguous, len(settings.pattern))


@kernel
def keep_hopeful(seeds: Records, strands: Strands, subject: U8, costs: BandedCosts) -> int:
    """Keep a seed if X-drop from its word reaches the lowest reported score, or outlasts the band. Counts them."""
    lanes = v.lanes(subject)
    i, j = v.local_array(np.int64, WIDEST), v.local_array(np.int64, WIDEST)
    drops = v.local_array(np.int8, WIDEST)
    needed = v.local_array(np.int8, WIDEST)
    kept = 0
    for first in range(0, len(seeds), lanes):
        for lane in range(lanes):
            coming = seeds[min(first + lanes + lane, len(seeds) - 1)]
            for offset in (-CACHE_LINE, 0, CACHE_LINE):
                v.prefetch(subject, coming.subject_end + offset)
                v.prefetch(strands.comparable, coming.query_end + offset)
            seed = seeds[min(first + lane, len(seeds) - 1)]
            i[lane] = seed.query_anchor + costs.word_size // 2
            j[lane] = seed.subject_anchor + costs.word_size // 2
            min_score = strands.queries[query_of(seed)].min_score
            drops[lane] = min(costs.drop, seed.score)
            needed[lane] = 0 if seed.score >= min_score else min(min_score, FULL)
        total = v.splat(drops, 0)
        for step in (-1, 1):
            total = v.add_saturated(total, _extend_in_band(strands.comparable, i, subject, j, step, drops, costs))
        hopeful = v.bits(total >= v.load(needed, 0))
        for lane in range(min(lanes, len(seeds) - first)):
            if hopeful >> lane & 1:
                seeds[kept] = seeds[first + lane]
                kept += 1
    return kept


@inline
def _extend_in_band(query: U8, i: I64, subject: U8, j: I64, step: int, drops: I8, costs: BandedCosts) -> Vector:
    """The best score of each lane, or FULL if it is still alive at the end. Cells are kept by diagonal."""
    lanes = v.lanes(drops)
    reach = max(costs.drop - costs.gap_open, 0) // costs.gap_extend
    ours, theirs = v.local_array(np.uint8, LETTER_BYTES), v.local_array(np.uint8, LETTER_BYTES)
    _transpose(query, i, step, BAND_ROWS, SENTINEL, SENTINEL, ours)
    _transpose(subject, j, step, BAND_ROWS + LONGEST_GAP, BOUNDARY, NEVER, theirs)
    cells, vertical = v.local_array(np.int8, CELL_BYTES), v.local_array(np.int8, CELL_BYTES)
    dead = v.splat(drops, ZERO)
    for k in range(-reach, reach + 2):
        cost = costs.gap_open + k * costs.gap_extend if k else 0
        v.store(cells, (reach + k) * lanes, v.splat(drops, -cost if 0 <= k <= reach else ZERO))
        v.store(vertical, (reach + k) * lanes, dead)
    drop = v.load(drops, 0)
    best = top = v.splat(drops, 0)
    for row in range(BAND_ROWS):
        letters = v.load(ours, row * lanes)
        unequal = v.select(letters == UNMATCHABLE, v.splat(drops, costs.ambiguous), -costs.penalty)
        floor = best - drop
        across = top = dead
        for k in range(max(-reach, -row - 1), reach + 1):
            at = (reach + k) * lanes
            pair = v.select(v.load(theirs, max(row + k, 0) * lanes) == letters, v.splat(drops, costs.reward), unequal)
            down = v.maximum(
                v.load(vertical, at + lanes), v.subtract_saturated(v.load(cells, at + lanes), costs.gap_open)
            )
            down = v.subtract_saturated(down, costs.gap_extend)
            score = v.maximum(v.add_saturated(v.load(cells, at), pair), down)
            top = v.maximum(top, score)
            whole = v.maximum(score, across)
            across = v.maximum(across, v.subtract_saturated(score, costs.gap_open))
            across = v.subtract_saturated(across, costs.gap_extend)
            v.store(cells, at, v.select(whole >= floor, whole, dead))
            v.store(vertical, at, down)
        best = v.maximum(best, top)
    return v.select(top >= best - drop, FULL, best)


@kernel
def _transpose(letters: U8, positions: I64, step: int, count: int, end: int, beyond: int, out: U8) -> None:
    """The letters after or before each lane's position, nearest first. From the code `end` on, all are `beyond`."""
    lanes = v.lanes(letters)
    block = v.local_array(np.uint8, TRANSPOSED_BYTES)
    ended = v.splat(letters, 0) != 0
    for done in range(0, count, TRANSPOSED):
        v.transpose(letters, positions, done if step > 0 else -done - TRANSPOSED, block, 0)
        for k in range(TRANSPOSED):
            codes = v.load(block, (k if step > 0 else TRANSPOSED - 1 - k) * lanes)
            ended = ended | (codes == end)
            v.store(out, (done + k) * lanes, v.select(ended, beyond, codes))
