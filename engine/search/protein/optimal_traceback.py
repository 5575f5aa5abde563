"""-use_sw_tback: the traceback stage by Smith-Waterman, in place of X-drop extension from anchors.

The rules are those of NCBI's Blast_RedoOneMatchSmithWaterman. A window with one preliminary HSP gets its optimal
alignment. One with several gets further ones, each outside the rectangles of those before, while they are significant.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I32, Records
from ....core.jit.buffers import temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import context_length
from ....stats.composition import SCALE
from ....stats.evalues import classic_evalue, search_space
from ...align.gapped_xdrop import XDropCosts
from ...common.hsp import HSP, RowBuffers
from ..composition_window import mask_subject
from .anchored import AlignedParts, extend_from_anchor
from .gapped_extension import GappedRules, extend_pairs
from .near_identity import scores_as_identical
from .preliminary import BothSides
from .redundancy import admit
from .seeds import SortedSeeds
from .shared_windows import composition_windows
from .traceback import Finished, TracebackRules, adjust_for_window, aligns_near_copies, parts_in_window

_LARGEST_DROP = 1 << 24  # still fits 32-bit cells


class _Corner(NamedTuple):
    """Where a DP matrix begins, in the aligned parts, and which way it runs."""

    i: int
    j: int
    step: int


@kernel
def extend_with_smith_waterman(
    seeds: SortedSeeds, shared: BothSides, queries: Records, facts: Records, rules: GappedRules, out: RowBuffers
) -> None:
    extend_pairs(seeds, shared, queries, facts, rules, out, _trace_optimally)


@kernel
def _trace_optimally(
    preliminary: Records, sides: BothSides, rules: TracebackRules, min_score: int, out: Finished
) -> None:
    windows = composition_windows(preliminary, sides.queries, sides.subjects)
    for k in range(len(windows)):
        better = sharers = 0
        for other in range(len(windows)):
            if windows[other].rank == windows[k].rank:
                sharers += 1
                better += other < k
        if not better:
            _trace_window(preliminary[k], windows[k], sharers > 1, sides, rules, min_score, out)


@kernel
def _trace_window(
    leader: Any, window: Any, wants_all: bool, sides: BothSides, rules: TracebackRules, min_score: int, out: Finished
) -> None:
    """The leader is the window's best preliminary HSP."""
    parts = parts_in_window(leader, window, sides, sides.masked_rows)
    scores = temporary(np.int32, len(rules.costs.scores))
    for row in range(CODES + len(parts.query)):  # the matrix's rows, and any of the query's profile
        first = CODES * (row if row < CODES else parts.query[row - CODES])
        for at in range(first, first + CODES):
            scores[at] = rules.costs.scores[at]
    segmented = temporary(np.uint8, len(parts.subject))
    if sides.statistics.composition:
        query_length = context_length(sides.queries, leader.query_context)
        is_close = scores_as_identical(leader, query_length, sides.statistics.parameters.lam)
        if not (is_close and aligns_near_copies(leader, sides)):
            mask_subject(parts.subject, segmented)
            parts = AlignedParts(parts.query, parts.query_start, segmented, parts.subject_start)
        narrow = temporary(rules.costs.scores, len(scores))
        leader.adjustment = adjust_for_window(leader, parts, sides, rules, scores, narrow)
    costs = XDropCosts(scores, rules.costs.gap_open, rules.costs.gap_extend, rules.costs.drop, True)

    found = temporary_buffer(HSP)
    while wants_all or not len(found):
        score, i, j = _best_cell(parts, _Corner(0, 0, 1), costs, found[:], 0)
        if not _is_significant(score / SCALE, leader, sides, rules, min_score):
            return
        _, first_i, first_j = _best_cell(parts, _Corner(i, j, -1), costs, found[:], score)
        found.append(leader)
        hsp = found[len(found) - 1]
        if len(found) > 1:
            hsp.preliminary_score = 0  # it had no such stage
        query, subject = parts.query[first_i : i + 1], parts.subject[first_j : j + 1]
        rectangle = AlignedParts(query, parts.query_start + first_i, subject, parts.subject_start + first_j)
        _align_across(hsp, rectangle, costs, score, out)


@inline
def _is_significant(score: float, leader: Any, sides: BothSides, rules: TracebackRules, min_score: int) -> bool:
    statistics = sides.statistics
    if statistics.linked:
        return score >= min_score
    query_length = context_length(sides.queries, leader.query_context)
    space = search_space(query_length, statistics.letters, statistics.sequences, statistics.parameters)
    return score > 0 and classic_evalue(score, space, statistics.parameters) < rules.evalue


@kernel
def _best_cell(
    parts: AlignedParts, corner: _Corner, costs: XDropCosts, barred: Records, enough: int
) -> tuple[int, int, int]:
    """The best local score and where it is first reached (Gotoh 1982), with no pair from the barred HSPs' rectangles.

    If `enough` is above 0, the search ends there.
    """
    step = corner.step
    rows = len(parts.query) if step > 0 else corner.i + 1
    columns = len(parts.subject) if step > 0 else corner.j + 1
    above = temporary(np.int64, columns)
    vertical = temporary(np.int64, columns)
    is_barred = temporary(np.uint8, len(parts.subject))
    above[:] = 0
    vertical[:] = 0
    first_gap = costs.gap_open + costs.gap_extend
    best = best_i = best_j = 0
    for row in range(rows):
        i = corner.i + step * row
        _mark_barred(barred, parts, i, is_barred)
        scores: I32 = costs.scores[parts.query[i] * CODES :]
        diagonal = cell = horizontal = 0
        for column in range(columns):
            j = corner.j + step * column
            horizontal = max(cell - first_gap, horizontal - costs.gap_extend)
            vertical[column] = max(above[column] - first_gap, vertical[column] - costs.gap_extend)
            paired = 0 if is_barred[j] else diagonal + scores[parts.subject[j]]
            cell = max(0, paired, horizontal, vertical[column])
            diagonal = above[column]
            above[column] = cell
            if cell > best:
                best, best_i, best_j = cell, i, j
                if 0 < enough <= best:
                    return best, best_i, best_j
    return best, best_i, best_j


@inline
def _mark_barred(barred: Records, parts: AlignedParts, i: int, is_barred: Any) -> None:
    is_barred[:] = 0
    for k in range(len(barred)):
        hsp = barred[k]
        if hsp.query_start <= parts.query_start + i < hsp.query_end:
            end = min(hsp.subject_end + 1 - parts.subject_start, len(is_barred))  # BLAST bars one column more
            is_barred[hsp.subject_start - parts.subject_start : end] = 1


@kernel
def _align_across(hsp: Any, rectangle: AlignedParts, costs: XDropCosts, score: int, out: Finished) -> None:
    """From the rectangle's first corner, with an X-drop that doubles until the score is reached.

    The HSP is admitted, and is then left with the whole rectangle as its range.
    """
    hsp.query_anchor, hsp.subject_anchor = rectangle.query_start, rectangle.subject_start
    drop = max(costs.drop, 1)
    hsp.score = 0.0
    while SCALE * hsp.score < score and drop <= _LARGEST_DROP:
        wider = XDropCosts(costs.scores, costs.gap_open, costs.gap_extend, drop, True)
        extend_from_anchor(hsp, rectangle, wider, SCALE, out.cigars, True)
        drop *= 2
    admit(out.hsps, hsp, True)
    hsp.query_start, hsp.subject_start = rectangle.query_start, rectangle.subject_start
    hsp.query_end = rectangle.query_start + len(rectangle.query)
    hsp.subject_end = rectangle.subject_start + len(rectangle.subject)
