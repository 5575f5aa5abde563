"""BLAST's rules for dropping redundant protein HSPs of one pair."""

from typing import Any

from ....core.arrays import Records
from ....core.jit.buffers import Buffer, temporary
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SequenceSet
from ..common_ends import have_same_end, have_same_start, outranks
from ..culling import COMPETING_HSP, keep_subject_best_hits


@kernel
def is_contained(inner: Any, hsps: Records) -> bool:
    """Whether one of the HSPs scores no less and spans `inner` in both sequences (NCBI's s_HSPIsContained)."""
    for k in range(len(hsps)):
        outer = hsps[k]
        in_query = (outer.query_start <= inner.query_start) & (inner.query_end <= outer.query_end)
        in_subject = (outer.subject_start <= inner.subject_start) & (inner.subject_end <= outer.subject_end)
        if in_query & in_subject & (outer.score >= inner.score):
            return True
    return False


@kernel
def is_contained_on_strands(
    inner: Any, hsps: Records, queries: SequenceSet, subjects: SequenceSet, across_subject_frames: bool
) -> bool:
    """As `is_contained`, in any frames of the same strands (NCBI's BlastIntervalTreeContainsHSP)."""
    for k in range(len(hsps)):
        outer = hsps[k]
        competes = outer.score >= inner.score and (
            across_subject_frames or outer.subject_context == inner.subject_context
        )
        if competes and _spans_in_query(outer, inner, queries) and spans_in_subject(outer, inner, subjects):
            return True
    return False


@inline
def _spans_in_query(outer: Any, inner: Any, queries: SequenceSet) -> bool:
    shift = queries.starts[outer.query_context] - queries.starts[inner.query_context]
    is_inside = outer.query_start <= inner.query_start + shift and inner.query_end + shift <= outer.query_end
    return bool(is_inside and outer.query_context // 3 == inner.query_context // 3)


@inline
def spans_in_subject(outer: Any, inner: Any, subjects: SequenceSet) -> bool:
    """By offsets in their frames, which must be of one strand."""
    shift = subjects.starts[outer.subject_context] - subjects.starts[inner.subject_context]
    is_inside = outer.subject_start <= inner.subject_start + shift and inner.subject_end + shift <= outer.subject_end
    return bool(is_inside and outer.subject_context // 3 == inner.subject_context // 3)


@kernel
def drop_all_but_subject_best_hits(hsps: Buffer) -> None:
    """BLAST+'s -subject_besthit, in each pair of frames. The HSPs are best first."""
    candidates = temporary(COMPETING_HSP, len(hsps))
    for k in range(len(hsps)):
        hsp, candidate = hsps[k], candidates[k]
        candidate.subject = 0
        candidate.context, candidate.subject_frame = hsp.query_context, hsp.subject_context
        candidate.start, candidate.end = hsp.query_start, hsp.query_end
        candidate.dropped = False
    keep_subject_best_hits(candidates, False, False)
    kept = 0
    for k in range(len(hsps)):
        if not candidates[k].dropped:
            hsps[kept] = hsps[k]
            kept += 1
    hsps.resize(kept)


@kernel
def admit(hsps: Buffer, new: Any, displaces: bool) -> None:
    """Insert an HSP among those that are best first (NCBI's Blast_HSPListPurgeHSPsWithCommonEndpoints).

    It is dropped if a better one shares its start or end; if it `displaces`, so are the worse ones that do.
    """
    for k in range(len(hsps)):
        if _share_an_end(hsps[k], new) and not _outranks(new, hsps[k]):
            return
    kept = 0
    for k in range(len(hsps)):
        if not (displaces and _share_an_end(hsps[k], new)):
            hsps[kept] = hsps[k]
            kept += 1
    hsps.resize(kept + 1)
    rank = kept
    while rank and best_first(new) < best_first(hsps[rank - 1]):
        hsps[rank] = hsps[rank - 1]
        rank -= 1
    hsps[rank] = new


@kernel
def ends_on_a_better_one(new: Any, hsps: Records) -> bool:
    """Whether an end of `new` lies within an HSP that scores no less, on the diagonal of that one's own end."""
    for k in range(len(hsps)):
        old = hsps[k]
        if old.score < new.score:
            continue
        same_diagonal = new.query_start - new.subject_start == old.query_start - old.subject_start
        if same_diagonal and _covers(old, new.query_start, new.subject_start):
            return True
        same_diagonal = new.query_end - new.subject_end == old.query_end - old.subject_end
        if same_diagonal and _covers(old, new.query_end, new.subject_end):
            return True
    return False


@inline
def drop_contained(hsps: Buffer) -> None:
    """The HSPs are best first."""
    kept = 0
    for k in range(len(hsps)):
        if hsps[k].is_exact_match or not is_contained(hsps[k], hsps[:kept]):
            hsps[kept] = hsps[k]
            kept += 1
    hsps.resize(kept)


@inline
def _covers(hsp: Any, i: int, j: int) -> bool:
    return bool(hsp.query_start <= i <= hsp.query_end and hsp.subject_start <= j <= hsp.subject_end)


@inline
def _share_an_end(a: Any, b: Any) -> bool:
    return have_same_start(a, b) or have_same_end(a, b)


@inline
def _outranks(a: Any, b: Any) -> bool:
    """Nothing displaces an exact match of the whole query."""
    return bool(a.is_exact_match) if a.is_exact_match != b.is_exact_match else outranks(a, b)


@inline
def best_first(hsp: Any) -> tuple[float, ...]:
    """The order of NCBI's ScoreCompareHSPs, but an exact match of the whole query is first."""
    return -hsp.is_exact_match, -hsp.score, hsp.subject_start, -hsp.subject_end, hsp.query_start
