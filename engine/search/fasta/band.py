"""FASTA's fourth step (Pearson and Lipman 1988): opt, the Smith-Waterman score in a band around init1's diagonal.

Each SIMD lane has one subject, and all share the query's rows.
"""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY, CODES
from ....core.arrays import I64, U8, Array, Records
from ....core.jit import vector as v
from ....core.jit.buffers import temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_integers
from ....stats.scoring import Scheme
from ...seed.candidates import end_of_chunk
from .comparisons import LONGEST_CHUNK

_NUMBER_BITS = 32


class BandCosts(NamedTuple):
    scores: Array  # in the type of the cells
    first_gap_letter: int
    gap_extend: int
    half_width: int  # diagonals on each side of init1's
    lowest_opt: int  # only comparisons that have this much so far are scored


def band_costs(scheme: Scheme, half_width: int) -> tuple[BandCosts, BandCosts]:
    """In 16 bits, and in 32 for the scores that saturate those. No chunk can saturate 32 bits."""

    def in_cells(element: type[np.signedinteger], lowest_opt: int) -> BandCosts:
        limits = np.iinfo(element)
        scores = scheme.matrix.scores.clip(limits.min, limits.max).astype(element)
        first_gap_letter = min(int(scheme.gap_open + scheme.gap_extend), limits.max)
        return BandCosts(scores, first_gap_letter, min(int(scheme.gap_extend), limits.max), half_width, lowest_opt)

    return in_cells(np.int16, 0), in_cells(np.int32, np.iinfo(np.int16).max)


def optimise(comparisons: Records, queries: U8, subjects: U8, costs: tuple[BandCosts, BandCosts]) -> None:
    """Fill in opt wherever `optimised` asks for it."""
    narrow, wide = costs
    if _score_bands(comparisons, queries, subjects, narrow) >= wide.lowest_opt:
        _score_bands(comparisons, queries, subjects, wide)


@kernel
def _score_bands(comparisons: Records, queries: U8, subjects: U8, costs: BandCosts) -> int:
    """Returns the highest score."""
    lanes = v.lanes(costs.scores)
    chosen = temporary_buffer(np.int64)
    highest = first = 0
    while first < len(comparisons):
        end = end_of_chunk(comparisons, first)
        # In order of diagonal, so that the bands of neighbouring lanes cross the same rows.
        chosen.resize(0)
        for number in range(first, end):
            if comparisons[number].optimised and comparisons[number].opt >= costs.lowest_opt:
                chosen.append((_chunk_diagonal(comparisons, number) + LONGEST_CHUNK) << _NUMBER_BITS | number)
        sort_integers(chosen[:])
        for k in range(len(chosen)):
            chosen[k] = chosen[k] & ((1 << _NUMBER_BITS) - 1)
        query = queries[comparisons[first].query_start : comparisons[first].query_end]
        for k in range(0, len(chosen), lanes):
            in_lanes = chosen[k : min(k + lanes, len(chosen))]
            highest = max(highest, _score_lanes(comparisons, in_lanes, query, subjects, costs))
        first = end
    return highest


@inline
def _chunk_diagonal(comparisons: Records, number: int) -> int:
    """As offset in the subject's chunk less offset in the query's."""
    comparison = comparisons[number]
    return int(comparison.diagonal - comparison.subject_start + comparison.query_start)


@kernel
def _score_lanes(comparisons: Records, chosen: I64, query: U8, subjects: U8, costs: BandCosts) -> int:
    """Returns the highest score."""
    lanes = v.lanes(costs.scores)
    width = 2 * costs.half_width + 1
    first_row, end_row = len(query), 0
    for lane in range(len(chosen)):
        comparison = comparisons[chosen[lane]]
        diagonal = _chunk_diagonal(comparisons, chosen[lane])
        length = comparison.subject_end - comparison.subject_start
        first_row = min(first_row, max(0, -diagonal - costs.half_width))
        end_row = max(end_row, min(len(query), length - diagonal + costs.half_width))

    # Each subject is moved by its diagonal, so that row i meets the vectors of letters from i - first_row on.
    columns = end_row - first_row + width
    letters = temporary(costs.scores, columns * lanes)
    letters[:] = BOUNDARY
    for lane in range(len(chosen)):
        subject = subjects[comparisons[chosen[lane]].subject_start : comparisons[chosen[lane]].subject_end]
        origin = first_row + _chunk_diagonal(comparisons, chosen[lane]) - costs.half_width
        for j in range(max(0, origin), min(len(subject), origin + columns)):
            letters[(j - origin) * lanes + lane] = subject[j]

    scores = temporary(costs.scores, lanes)
    _fill_bands(query[first_row:end_row], letters, costs, scores)
    for lane in range(len(chosen)):
        comparisons[chosen[lane]].opt = scores[lane]
    return int(v.largest(v.load(scores, 0)))


@inline
def _fill_bands(query: U8, letters: Array, costs: BandCosts, scores: Array) -> None:
    """Gotoh's recurrence by diagonals: a cell's predecessor has the same index, and the cell above it the next."""
    lanes = v.lanes(letters)
    row_size = (2 * costs.half_width + 1) * lanes
    cells = temporary(letters, row_size)
    vertical = temporary(letters, row_size + lanes)
    cells[:] = 0
    vertical[:] = 0
    best = v.splat(letters, 0)
    for i in range(len(query)):
        row = letters[i * lanes :]
        row_scores = costs.scores[query[i] * CODES :]
        horizontal = v.splat(letters, 0)
        at = 0
        while at < row_size:
            paired = v.add_saturated(v.load(cells, at), v.lookup(row_scores, 0, v.load(row, at)))
            from_above = v.load(vertical, at + lanes)
            cell = v.maximum(v.maximum(paired, v.maximum(from_above, 0)), horizontal)
            opened = cell - costs.first_gap_letter
            v.store(cells, at, cell)
            v.store(vertical, at, v.maximum(opened, v.subtract_saturated(from_above, costs.gap_extend)))
            horizontal = v.maximum(opened, v.subtract_saturated(horizontal, costs.gap_extend))
            best = v.maximum(best, cell)
            at += lanes
    v.store(scores, 0, best)
