"""The traceback stage: one pair's preliminary HSPs are extended again, further and with a CIGAR.

With composition-based statistics (Yu and Altschul 2005), the subject is masked and the matrix adjusted to both
compositions first. The rules are those of NCBI's Blast_RedoOneMatch.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I32, U8, Array, Records
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import context_length
from ....stats.composition import SCALE, CompositionModel, adjust_matrix
from ....stats.composition.profile import ProfileOdds, rescale_profile
from ....stats.evalues import LN2
from ...align.gapped_xdrop import XDropCosts, narrow_scores
from ...common.hsp import HSP
from ...common.query_block import is_profile
from ..composition_window import count_letters, mask_subject
from ..hsp_evalues import lone_evalue
from .anchored import AlignedParts, align_exact_match, extend_from_anchor, whole_contexts
from .near_identity import is_near_copy, scores_as_identical
from .preliminary import BothSides
from .redundancy import admit, ends_on_a_better_one, is_contained, is_contained_on_strands, spans_in_subject
from .shared_windows import composition_windows

CONTAINMENT_BITS = 2  # BLAST's: by so much an adjusted alignment must beat a preliminary HSP to stand in for it
_MATRIX_SIZE = CODES * CODES
_NONE = -1


class TracebackRules(NamedTuple):
    costs: XDropCosts  # SCALE times the matrix's, so that adjusted scores keep their precision
    deep_costs: XDropCosts  # the plain ones, with an X-drop that crosses any dip of a Smith-Waterman alignment
    model: CompositionModel
    odds: ProfileOdds
    evalue: float
    # For the BLAST+ commands with the plain matrix: an HSP is not traced within one of another frame, and its score
    # stands even if it is below the preliminary one.
    as_blast: bool


class Finished(NamedTuple):
    """A pair's HSPs, best first."""

    hsps: Buffer
    cigars: Buffer


@kernel
def trace_with_plain_matrix(preliminary: Records, sides: BothSides, rules: TracebackRules, out: Finished) -> None:
    for k in range(len(preliminary)):
        hsp = preliminary[k]
        if is_contained(hsp, out.hsps[:]) and not hsp.is_exact_match:
            continue
        if rules.as_blast and is_contained_on_strands(hsp, out.hsps[:], sides.queries, sides.subjects, True):
            continue
        rows = sides.unmasked_rows if hsp.unmasked else sides.masked_rows
        parts = whole_contexts(hsp, sides.queries, rows, sides.subjects)
        if hsp.is_exact_match:
            align_exact_match(hsp, parts, sides.scores, 1, out.cigars)
        else:
            preliminary_score = hsp.score
            extend_from_anchor(hsp, parts, rules.costs, SCALE, out.cigars, True)
            # A Smith-Waterman alignment may have a dip that is too deep for the X-drop.
            if hsp.score < preliminary_score and not rules.as_blast:
                extend_from_anchor(hsp, parts, rules.deep_costs, 1, out.cigars, True)
        if hsp.score > 0:
            admit(out.hsps, hsp, True)


@kernel
def trace_with_adjusted_matrices(
    preliminary: Records, sides: BothSides, rules: TracebackRules, min_score: int, out: Finished
) -> None:
    windows = composition_windows(preliminary, sides.queries, sides.subjects)
    done = _NONE
    while True:
        leader = _NONE  # the best HSP of the next window
        for k in range(len(windows)):
            if windows[k].rank > done and (leader == _NONE or windows[k].rank < windows[leader].rank):
                leader = k
        if leader == _NONE:
            return
        _trace_window(preliminary[leader:], windows[leader:], sides, rules, min_score, out)
        done = windows[leader].rank


@kernel
def _trace_window(
    preliminary: Records, windows: Records, sides: BothSides, rules: TracebackRules, min_score: int, out: Finished
) -> None:
    """The HSPs that share the first one's window.

    That one decides whether the pair is nearly identical. The matrix is made anew only where this verdict stops or
    starts to apply, or for each HSP in a translated subject.
    """
    leader, statistics = preliminary[0], sides.statistics
    subject = parts_in_window(leader, windows[0], sides, sides.masked_rows).subject
    segmented = temporary(np.uint8, len(subject))
    scores = temporary(np.int32, len(rules.costs.scores))  # of a profile's rows, only this query's are written
    _, gap_open, gap_extend, drop, strict = rules.costs
    costs = XDropCosts(temporary(rules.costs.scores, len(scores)), gap_open, gap_extend, drop, strict)
    copies = temporary(HSP, 1)
    hsp = copies[0]
    may_be_biased = True  # until SEG has found nothing in the subject
    is_segmented = masks_subject = is_close = is_unmasked = False
    adjustment = adjustments = 0

    for k in range(len(preliminary)):
        if windows[k].rank != windows[0].rank:
            continue
        copies[0] = preliminary[k]
        verdict_before = is_close, is_unmasked
        is_unmasked = hsp.unmasked > 0
        if may_be_biased:
            query_length = context_length(sides.queries, hsp.query_context)
            is_close = scores_as_identical(hsp, query_length, statistics.parameters.lam)
        verdict_changed = k == 0 or (is_close, is_unmasked) != verdict_before
        if verdict_changed:
            is_spared = is_unmasked or (is_close and aligns_near_copies(leader, sides))
            masks_subject = may_be_biased and not is_spared
            if masks_subject and not is_segmented:
                may_be_biased = mask_subject(subject, segmented) > 0
                is_segmented = True
        if _is_outdone(hsp, out.hsps[:], sides) and not hsp.is_exact_match:
            continue

        parts = parts_in_window(hsp, windows[0], sides, sides.unmasked_rows if is_unmasked else sides.masked_rows)
        if masks_subject:
            parts = AlignedParts(parts.query, parts.query_start, segmented, parts.subject_start)
        if verdict_changed or sides.subjects.contexts_each > 1:
            adjustment = adjust_for_window(hsp, parts, sides, rules, scores, costs.scores)
            adjustments += 1
        hsp.adjustment = adjustment
        if hsp.is_exact_match:
            align_exact_match(hsp, parts, scores, SCALE, out.cigars)
            if lone_evalue(hsp, sides.queries, sides.subjects, statistics) > rules.evalue:
                hsp.score = preliminary[k].score  # however biased, a sequence must find itself
                hsp.adjustment = 0
        else:
            extend_from_anchor(hsp, parts, costs, SCALE, out.cigars, True)
            if statistics.linked and hsp.score < min_score:
                continue
            if adjustments > 1 and ends_on_a_better_one(hsp, out.hsps[:]):
                continue
        if hsp.score > 0:
            admit(out.hsps, hsp, True)


@inline
def parts_in_window(hsp: Any, window: Any, sides: BothSides, query_rows: Array) -> AlignedParts:
    whole = whole_contexts(hsp, sides.queries, query_rows, sides.subjects)
    if sides.queries.contexts_each > 1:
        return AlignedParts(query_rows[window.start : window.end], window.start, whole.subject, whole.subject_start)
    subject: U8 = sides.subjects.residues[window.start : window.end]
    return AlignedParts(whole.query, whole.query_start, subject, window.start)


@inline
def _is_outdone(hsp: Any, finished: Records, sides: BothSides) -> bool:
    """Whether a much better alignment spans a preliminary HSP. BLAST looks in all frames of the subject's strand."""
    needed = hsp.score + CONTAINMENT_BITS * LN2 / sides.statistics.parameters.lam
    for k in range(len(finished)):
        outer = finished[k]
        in_query = outer.query_start <= hsp.query_start and hsp.query_end <= outer.query_end
        if outer.score >= needed and in_query and spans_in_subject(outer, hsp, sides.subjects):
            return True
    return False


@inline
def aligns_near_copies(hsp: Any, sides: BothSides) -> bool:
    letters = sides.queries.residues if is_profile(sides.masked_rows) else v.reinterpret(sides.masked_rows, np.uint8)
    return is_near_copy(letters, sides.subjects.residues, hsp)


@inline
def adjust_for_window(
    hsp: Any, parts: AlignedParts, sides: BothSides, rules: TracebackRules, scores: I32, narrow: Array
) -> int:
    """Write the adjusted rows, also in the type of the cells, and return how they were made."""
    query_counts = v.local_array(np.int32, CODES)
    subject_counts = v.local_array(np.int32, CODES)
    query, i, subject, j = parts
    count_letters(subject, sides.subjects.contexts_each > 1, hsp.subject_start - j, hsp.subject_end - j, subject_counts)
    if is_profile(query):  # it can only be rescaled
        first, end = (CODES + i) * CODES, (CODES + i + len(query)) * CODES
        adjustment = rescale_profile(rules.odds, (i, i + len(query)), subject_counts, rules.model, scores[first:end])
        narrow_scores(scores[first:end], narrow[first:end])
        narrow[:_MATRIX_SIZE] = rules.costs.scores[:_MATRIX_SIZE]
        return adjustment
    count_letters(query, sides.queries.contexts_each > 1, hsp.query_start - i, hsp.query_end - i, query_counts)
    mode = sides.statistics.composition
    adjustment = adjust_matrix(mode, query_counts, len(query), subject_counts, len(subject), rules.model, scores)
    narrow_scores(scores, narrow)
    return adjustment
