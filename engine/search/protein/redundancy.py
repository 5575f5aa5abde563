"""BLAST's rules for dropping redundant protein HSPs of one pair."""

from typing import Any

from ....core.arrays import Records
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import inline, kernel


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
    while rank and _outranks(new, hsps[rank - 1]):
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
    same_start = (a.query_start == b.query_start) & (a.subject_start == b.subject_start)
    same_end = (a.query_end == b.query_end) & (a.subject_end == b.subject_end)
    return bool(same_start | same_end)


@inline
def _outranks(a: Any, b: Any) -> bool:
    """Nothing displaces an exact match of the whole query."""
    if a.is_exact_match != b.is_exact_match:
        return bool(a.is_exact_match)
    return bool(a.score > b.score)
