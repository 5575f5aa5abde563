"""Filters that drop an HSP because better ones cover the same part of the query.

Each takes one query's COMPETING_HSP records and sets `dropped`. The first three are BLAST+'s. Their result depends on
the order of the HSPs, since one that has been dropped no longer counts against later ones.
"""

from typing import Any

import numpy as np

from ...core.arrays import Records, record
from ...core.jit.buffers import temporary
from ...core.jit.kernel import inline, kernel

# What selection needs to know of an alignment.
COMPETING_HSP = record(
    "row",
    "subject",
    "context",  # the query's frame, or for blastn the strand
    "start",  # in the query; for a translated one, in residues of the frame
    "end",
    "subject_frame",
    "subject_start",  # this and the next two only break ties, and run along the strand that BLAST+ aligns
    "subject_end",
    "query_offset",
    "dropped",
    floats=("score", "evalue", "subject_score", "subject_evalue"),  # the last two are of the subject's first row
)
SUBJECT_BEST_HIT_MARGIN = 3  # letters; BLAST+'s max_range_diff


@kernel
def cull(hsps: Records, limit: int, across_contexts: bool) -> None:
    """Drop each HSP that `limit` others dominate (BLAST+'s s_BlastHSPCullingRun).

    Berman et al. (2000), Winnowing sequences from a database search, J Comput Biol 7:293.
    """
    dominators = temporary(np.int64, len(hsps))
    kept = temporary(np.int64, len(hsps))
    count = 0
    for number in range(len(hsps)):
        new = hsps[number]
        dominators[number] = 0
        for k in range(count):
            if _dominates(hsps[kept[k]], new, across_contexts):
                dominators[number] += 1
                if dominators[number] == limit:
                    new.dropped = True
                    break
        if new.dropped:
            continue
        still_kept = 0
        for k in range(count):
            old = kept[k]
            if _dominates(new, hsps[old], across_contexts):
                dominators[old] += 1
            if dominators[old] == limit:
                hsps[old].dropped = True
            else:
                kept[still_kept] = old
                still_kept += 1
        kept[still_kept] = number
        count = still_kept + 1


@inline
def _dominates(first: Any, second: Any, across_contexts: bool) -> bool:
    """A lead in score counts twice as much as one in length (s_DominateTest)."""
    if not (_covers_half(first, second) and (across_contexts or first.context == second.context)):
        return False
    first_span = first.end - first.start
    second_span = second.end - second.start
    lead = first.score * (2 * first_span + second_span) - second.score * (2 * second_span + first_span)
    if lead != 0:
        return bool(lead > 0)
    if first.score != second.score:
        return bool(first.score > second.score)
    if first.subject != second.subject:
        return bool(first.subject < second.subject)
    return bool(first.subject_start <= second.subject_start)


@inline
def _covers_half(first: Any, second: Any) -> bool:
    return bool(2 * (min(first.end, second.end) - max(first.start, second.start)) >= second.end - second.start)


@kernel
def keep_best_hits(hsps: Records, overhang: float, score_edge: float, across_contexts: bool) -> None:
    """Drop each HSP that a covering one outscores for each letter (BLAST+'s s_BlastHSPBestHitRun)."""
    kept = temporary(np.int64, len(hsps))
    count = 0
    for number in range(len(hsps)):
        new = hsps[number]
        for k in range(count):
            if _is_better_hit(hsps[kept[k]], new, overhang, score_edge, across_contexts):
                new.dropped = True
                break
        if new.dropped:
            continue
        still_kept = 0
        for k in range(count):
            if _is_better_hit(new, hsps[kept[k]], overhang, score_edge, across_contexts):
                hsps[kept[k]].dropped = True
            else:
                kept[still_kept] = kept[k]
                still_kept += 1
        kept[still_kept] = number
        count = still_kept + 1


@inline
def _is_better_hit(first: Any, second: Any, overhang: float, score_edge: float, across_contexts: bool) -> bool:
    """The three frames of a strand compete, but not the two strands of a translation."""
    if not across_contexts and (first.context < 0) != (second.context < 0):
        return False
    span = first.end - first.start
    if first.evalue > second.evalue or not _lies_within(second, first, int(span * overhang)):
        return False
    return bool(second.score / (second.end - second.start) < first.score / span * (1 - score_edge))


@inline
def _lies_within(inner: Any, outer: Any, margin: int) -> bool:
    return bool(inner.start >= outer.start - margin and inner.end <= outer.end + margin)


@kernel
def keep_subject_best_hits(hsps: Records, across_contexts: bool, across_subject_frames: bool) -> None:
    """Drop each HSP that an earlier one of its subject covers (Blast_HSPListSubjectBestHit).

    A subject's HSPs stand together. Those of one context meet before any meet across contexts.
    """
    for crosses in range(2 if across_contexts else 1):
        for number in range(len(hsps)):
            better = hsps[number]
            if better.dropped:
                continue
            for k in range(number + 1, len(hsps)):
                other = hsps[k]
                if other.subject != better.subject:
                    break
                same_context = other.context == better.context
                same_frame = other.subject_frame == better.subject_frame
                competes = (crosses or same_context) and (across_subject_frames or same_frame)
                if competes and _lies_within(other, better, SUBJECT_BEST_HIT_MARGIN):
                    other.dropped = True


@kernel
def keep_best_per_region(hsps: Records, limit: int) -> None:
    """From the best HSP down, drop each that `limit` kept ones half cover."""
    kept = temporary(np.int64, len(hsps))
    count = 0
    for number in range(len(hsps)):
        rivals = 0
        for k in range(count):
            if _covers_half(hsps[kept[k]], hsps[number]):
                rivals += 1
                if rivals == limit:
                    hsps[number].dropped = True
                    break
        if not hsps[number].dropped:
            kept[count] = number
            count += 1
