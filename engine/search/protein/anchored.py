"""Aligning an HSP from its anchor: the step that the preliminary and the traceback stage share."""

from typing import Any, NamedTuple

from ....core.alphabet import CODES
from ....core.arrays import I32, U8, Array
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SequenceSet, context_end
from ...align.gapped_xdrop import XDropCosts, extend_both_ways
from ...common.cigar import INSERTION, MATCH, add_operation, kind_of, length_of


class AlignedParts(NamedTuple):
    """The parts of both sequences within which an extension stays, and the positions at which they start."""

    query: Array
    query_start: int
    subject: U8
    subject_start: int


@inline
def whole_contexts(hsp: Any, queries: SequenceSet, query_rows: Array, subjects: SequenceSet) -> AlignedParts:
    i, j = queries.starts[hsp.query_context], subjects.starts[hsp.subject_context]
    query = query_rows[i : context_end(queries, hsp.query_context)]
    return AlignedParts(query, i, subjects.residues[j : context_end(subjects, hsp.subject_context)], j)


@kernel
def extend_from_anchor(
    hsp: Any, parts: AlignedParts, costs: XDropCosts, scale: int, cigars: Buffer, traced: bool
) -> None:
    """Set the HSP's ends, its score and, if `traced`, its CIGAR. The costs are `scale` times the matrix's."""
    i, j = hsp.query_anchor - parts.query_start, hsp.subject_anchor - parts.subject_start
    hsp.cigar_start = len(cigars)
    found = extend_both_ways(parts.query, i, parts.subject, j, costs, cigars, traced)
    hsp.cigar_end = len(cigars)
    hsp.query_start, hsp.query_end = parts.query_start + found.query_start, parts.query_start + found.query_end
    hsp.subject_start = parts.subject_start + found.subject_start
    hsp.subject_end = parts.subject_start + found.subject_end

    # An anchor that the mask has made worthless can leave a gap at either end, which BLAST cuts off.
    score = found.score
    while hsp.cigar_start < hsp.cigar_end and kind_of(cigars[hsp.cigar_start]) != MATCH:
        gap = cigars[hsp.cigar_start]
        hsp.cigar_start += 1
        score += costs.gap_open + costs.gap_extend * length_of(gap)
        if kind_of(gap) == INSERTION:
            hsp.query_start += length_of(gap)
        else:
            hsp.subject_start += length_of(gap)
    while hsp.cigar_start < hsp.cigar_end and kind_of(cigars[hsp.cigar_end - 1]) != MATCH:
        hsp.cigar_end -= 1
        gap = cigars[hsp.cigar_end]
        score += costs.gap_open + costs.gap_extend * length_of(gap)
        if kind_of(gap) == INSERTION:
            hsp.query_end -= length_of(gap)
        else:
            hsp.subject_end -= length_of(gap)
    hsp.score = score / scale


@kernel
def align_exact_match(hsp: Any, parts: AlignedParts, scores: I32, scale: int, cigars: Buffer) -> None:
    """The whole query against itself, on the anchor's diagonal."""
    query = parts.query
    score = 0
    for k in range(len(query)):
        score += scores[query[k] * CODES + query[k]]
    hsp.score = score / scale
    hsp.query_start, hsp.query_end = parts.query_start, parts.query_start + len(query)
    diagonal = hsp.subject_anchor - hsp.query_anchor
    hsp.subject_start, hsp.subject_end = hsp.query_start + diagonal, hsp.query_end + diagonal
    hsp.cigar_start = len(cigars)
    add_operation(cigars, hsp.cigar_start, MATCH, len(query))
    hsp.cigar_end = len(cigars)
