"""BLAST's rules for the alignments of one strand with one subject that say the same thing.

They are those of NCBI's BlastIntervalTreeContainsHSP and Blast_HSPListPurgeHSPsWithCommonEndpoints.
"""

from typing import Any

import numpy as np

from ....core.arrays import I64, Records, record
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_records
from ...align.cigar_editing import NO_END, clip_alignment, is_empty, position_after
from ...common.cigar import DELETION, INSERTION, MATCH, cigar_of, kind_of, length_of
from ...common.hsp import HSP
from ..common_ends import by_end, by_start, have_same_end, have_same_start
from .anchors import diagonal_of
from .rescoring import ColumnCosts, keep_best_part
from .strands import StrandPair
from .tandem_cap import GOLDEN_RATIO

# One that is dropped has the score 0. Of one that needs trimming, only the best part is to stay.
NUCLEOTIDE_HSP = np.dtype([*HSP.descr, ("needs_trimming", np.int64), ("was_clipped", np.int64)], align=True)
COVERED = -1  # in place of the score of a seed that needs no extension
# In a hash table: where HSPs start or end, and the best score among them. A start has its positions negated.
_END = record("query", "subject", "score")


@inline
def _lies_within(inner: Any, outer: Any, separation: int) -> bool:
    """Inside the other's box, and near its diagonal at either end."""
    if inner.query_start < outer.query_start or inner.query_end > outer.query_end:
        return False
    if inner.subject_start < outer.subject_start or inner.subject_end > outer.subject_end:
        return False
    at_start = (inner.subject_start - inner.query_start) - (outer.subject_start - outer.query_start)
    at_end = (inner.subject_end - inner.query_end) - (outer.subject_end - outer.query_end)
    return bool(min(abs(at_start), abs(at_end)) < separation)


@kernel
def mark_covered(seeds: Records, are_gapped: bool, hsp: Any, cigar: I64, separation: int) -> None:
    """Mark the seeds that lie on an HSP's path, or that BLAST counts as part of it. They ascend by subject end."""
    k = 0
    i, j = hsp.query_start, hsp.subject_start  # where operation k begins
    for number in range(_first_ending_after(seeds, hsp.subject_start), len(seeds)):
        seed = seeds[number]
        if seed.subject_end > hsp.subject_end:
            break
        if seed.score > hsp.score or not hsp.query_start < seed.query_end <= hsp.query_end:
            continue
        point = seed.query_anchor if are_gapped else (seed.query_anchor + seed.query_end) // 2
        while k and i > point:
            k -= 1
            i -= length_of(cigar[k]) if kind_of(cigar[k]) != DELETION else 0
            j -= length_of(cigar[k]) if kind_of(cigar[k]) != INSERTION else 0
        while k + 1 < len(cigar) and position_after(cigar[k], i, j)[0] <= point:
            i, j = position_after(cigar[k], i, j)
            k += 1
        on_path = kind_of(cigar[k]) == MATCH and j - i == diagonal_of(seed) and point - i < length_of(cigar[k])
        if on_path or _lies_within(seed, hsp, separation):
            seed.score = COVERED


@inline
def new_table_of_ends(most_hsps: int) -> Records:
    ends = temporary(_END, 1 << 64 - v.leading_zeros(3 * most_hsps))  # at most two thirds full
    for slot in range(len(ends)):
        ends[slot].score = 0
    return ends


@kernel
def note_ends(ends: Records, hsp: Any) -> bool:
    """False if an earlier HSP with its start or its end scores no less. Such an HSP contains no other, in BLAST."""
    start = _entry(ends, -hsp.query_start, -hsp.subject_start)
    if max(start.score, _entry(ends, hsp.query_end, hsp.subject_end).score) >= hsp.score:
        return False
    start = _entry(ends, -hsp.query_start, -hsp.subject_start)  # the end may have claimed its empty slot
    start.score = int(hsp.score)
    _entry(ends, hsp.query_end, hsp.subject_end).score = int(hsp.score)
    return True


@inline
def _entry(ends: Records, i: int, j: int) -> Any:
    slot = (i * GOLDEN_RATIO + j) * GOLDEN_RATIO >> 32 & len(ends) - 1
    while ends[slot].score and (ends[slot].query != i or ends[slot].subject != j):
        slot = slot + 1 & len(ends) - 1
    ends[slot].query, ends[slot].subject = i, j
    return ends[slot]


@inline
def _first_ending_after(seeds: Records, position: int) -> int:
    low, high = 0, len(seeds)
    while low < high:
        middle = (low + high) // 2
        if seeds[middle].subject_end <= position:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def drop_redundant(hsps: Records, cigars: Buffer, pair: StrandPair, costs: ColumnCosts, separation: int) -> int:
    """Returns how many stay. The first round trims HSPs, and the second drops what is still redundant."""
    for trims in (True, False):
        if len(hsps) > 1:
            _settle_common_ends(hsps, cigars, trims)
        if len(hsps) > 1 and not trims:
            _drop_contained(hsps, separation)
        kept = 0
        for k in range(len(hsps)):
            hsp = hsps[k]
            if hsp.score and hsp.needs_trimming:
                keep_best_part(hsp, cigars, pair, costs)
                hsp.needs_trimming = False
            if hsp.score >= pair.min_score:
                hsps[kept] = hsp
                kept += 1
        hsps = hsps[:kept]
    return len(hsps)


@kernel
def _settle_common_ends(hsps: Records, cigars: Buffer, trims: bool) -> None:
    """Starts first, and then ends. The weaker HSP is dropped or, if it `trims`, keeps what reaches further."""
    sort_records(hsps, by_start)
    strong = hsps[0]
    for k in range(1, len(hsps)):
        weak = hsps[k]
        if not have_same_start(weak, strong):
            strong = weak
        elif trims and weak.query_end > strong.query_end:
            start = _passing(weak, cigar_of(weak, cigars[:]), strong.query_end, strong.subject_end)
            _clip(weak, cigars, start, NO_END)
        else:
            weak.score = 0

    sort_records(hsps, by_end)
    leader = -1
    for k in range(len(hsps)):
        weak = hsps[k]
        if not weak.score or (trims and weak.was_clipped):  # its score is out of date
            continue
        strong = hsps[max(leader, 0)]
        if leader < 0 or not have_same_end(weak, strong):
            leader = k
        elif trims and weak.query_start < strong.query_start:
            end = _passing(weak, cigar_of(weak, cigars[:]), strong.query_start, strong.subject_start)
            _clip(weak, cigars, 0, end)
        else:
            weak.score = 0


@inline
def _clip(hsp: Any, cigars: Buffer, start: int, end: int) -> None:
    clip_alignment(hsp, cigars, start, end)
    hsp.needs_trimming = True
    hsp.was_clipped = True
    if is_empty(hsp):
        hsp.score = 0


@kernel
def _drop_contained(hsps: Records, separation: int) -> None:
    _sort_by_subject_start(hsps)
    for a in range(len(hsps)):
        for b in range(a + 1, len(hsps)):
            if hsps[b].subject_start >= hsps[a].subject_end or not hsps[a].score:
                break
            weak, strong = (hsps[a], hsps[b]) if hsps[b].score > hsps[a].score else (hsps[b], hsps[a])
            if _lies_within(weak, strong, separation):
                weak.score = 0


@inline
def _sort_by_subject_start(hsps: Records) -> None:
    """Shell's sort. Its order of ties decides between rivals of equal score, so another sort would change rows."""
    moving = temporary(hsps, 1)
    gap = len(hsps)
    while gap > 1:
        gap = max(gap * 5 // 11, 1)  # Gonnet's sequence
        for k in range(gap, len(hsps)):
            moving[0] = hsps[k]
            at = k
            while at >= gap and hsps[at - gap].subject_start > moving[0].subject_start:
                hsps[at] = hsps[at - gap]
                at -= gap
            hsps[at] = moving[0]


@kernel
def _passing(hsp: Any, cigar: I64, query_position: int, subject_position: int) -> int:
    """The subject position at which an HSP's pairs have reached both of these."""
    i, j = hsp.query_start, hsp.subject_start
    for k in range(len(cigar)):
        offset = max(query_position - i, subject_position - j, 0)
        if kind_of(cigar[k]) == MATCH and offset <= length_of(cigar[k]):
            return int(j + offset)
        i, j = position_after(cigar[k], i, j)
    return NO_END
