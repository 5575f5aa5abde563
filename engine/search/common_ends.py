"""Of one pair's HSPs with a common start or end, the best stays (NCBI's Blast_HSPListPurgeHSPsWithCommonEndpoints)."""

from typing import Any

from ...core.arrays import Records
from ...core.jit.kernel import inline, kernel
from ...core.sorting import sort_records


@inline
def have_same_start(a: Any, b: Any) -> bool:
    return bool(a.query_start == b.query_start and a.subject_start == b.subject_start)


@inline
def have_same_end(a: Any, b: Any) -> bool:
    return bool(a.query_end == b.query_end and a.subject_end == b.subject_end)


@inline
def outranks(a: Any, b: Any) -> bool:
    """Of equals with one start BLAST keeps the longer, and of those with one end the shorter."""
    if a.score != b.score:
        return bool(a.score > b.score)
    if have_same_start(a, b):
        return bool((a.query_end, a.subject_end) > (b.query_end, b.subject_end))
    return have_same_end(a, b) and (a.query_start, a.subject_start) > (b.query_start, b.subject_start)


@kernel
def drop_shared_ends(preliminary: Records) -> Records:
    """Of those with one start or one end, the best stays. Returns them by subject end."""
    sort_records(preliminary, by_start)
    count = 0
    for k in range(len(preliminary)):
        if not count or not have_same_start(preliminary[count - 1], preliminary[k]):
            preliminary[count] = preliminary[k]
            count += 1
    sort_records(preliminary[:count], by_end)
    kept = 0
    for k in range(count):
        if not kept or not have_same_end(preliminary[kept - 1], preliminary[k]):
            preliminary[kept] = preliminary[k]
            kept += 1
    return preliminary[:kept]


@kernel
def by_start(hsp: Any) -> tuple[int, ...]:
    return hsp.subject_start, hsp.query_start, -hsp.score, -hsp.query_end, -hsp.subject_end


@kernel
def by_end(hsp: Any) -> tuple[int, ...]:
    return hsp.subject_end, hsp.query_end, -hsp.score, -hsp.query_start, -hsp.subject_start
