"""The HSPs of one strand with one subject while they wait for extension: their order, and where it starts.

Among repeats both decide which alignments come out, so they follow BLAST's rules.
"""

from typing import Any

from ....core.arrays import U8, Records, record
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_records
from .compare import run_length

# Positions are in the arrays of the strands and of the volume.
HSP = record(
    "query_start",
    "query_end",
    "subject_start",
    "subject_end",
    "score",
    "gapped",  # 1 after the preliminary extension
    "anchor",  # in the query: the seed's start, or if it is gapped the start of the final extension
    "diagonal",  # the anchor's place in the subject less that in the query
)
RANK = record("number", "score", "subject_start", "subject_end")

# Runs of identities, as in BlastGetStartForGappedAlignmentNucl: an anchor stays in the first, or moves to the second.
SAFE_RUN, SOUGHT_RUN = 11, 16


@inline
def note_segment(hsp: Any, segment: Any) -> None:
    hsp.query_start, hsp.query_end = segment.query_end - segment.length, segment.query_end
    hsp.subject_start, hsp.subject_end = segment.subject_end - segment.length, segment.subject_end
    hsp.anchor, hsp.diagonal = segment.seed, segment.subject_end - segment.query_end
    hsp.score = segment.score
    hsp.gapped = 0


@inline
def note_path(hsp: Any, path: Records, score: int) -> None:
    first, last = path[0], path[len(path) - 1]
    hsp.query_start, hsp.query_end = first.query, last.query + last.length
    hsp.subject_start, hsp.subject_end = first.subject, last.subject + last.length
    hsp.score = score
    hsp.gapped = 1


@kernel
def longest_run(probe: U8, i: int, subject: U8, j: int, length: int, enough: int) -> tuple[int, int]:
    """Of the runs of identities that begin within `length` letters: the longest, and the offset of its middle.

    The first that has `enough` ends the search, and counts as no longer.
    """
    at = longest = middle = 0
    while at < length and longest < enough:
        run = min(run_length(probe, i + at, subject, j + at, 1, enough), enough)
        if run > longest:
            longest, middle = run, at + run // 2
        at += run + 1
    return longest, middle


@kernel
def move_anchor_into_run(hsp: Any, probe: U8, subject: U8) -> None:
    i, j = hsp.anchor, hsp.anchor + hsp.diagonal
    before = run_length(probe, i, subject, j, -1, SAFE_RUN)
    if before + run_length(probe, i, subject, j, 1, SAFE_RUN) < SAFE_RUN:
        start = max(hsp.query_start, hsp.subject_start - hsp.diagonal)
        end = min(hsp.query_end, hsp.subject_end - hsp.diagonal)
        run, middle = longest_run(probe, start, subject, start + hsp.diagonal, end - start, SOUGHT_RUN)
        hsp.anchor = start + middle if run else i


@kernel
def anchor_in_longest_run(hsp: Any, path: Records, probe: U8, subject: U8) -> None:
    longest = -1
    for k in range(len(path)):
        block = path[k]
        run, middle = longest_run(probe, block.query, subject, block.subject, block.length, block.length)
        if run > longest:
            longest = run
            hsp.anchor, hsp.diagonal = block.query + middle, block.subject - block.query


@inline
def best_first(hsps: Records) -> Records:
    ranks = temporary(RANK, len(hsps))
    for number in range(len(hsps)):
        rank, hsp = ranks[number], hsps[number]
        rank.number, rank.score = number, hsp.score
        rank.subject_start, rank.subject_end = hsp.subject_start, hsp.subject_end
    sort_records(ranks, _by_score)
    return ranks


@kernel
def drop_shared_ends(hsps: Records) -> int:
    """Of those with one start or one end, the best stays. Returns their number, and leaves them by subject end."""
    sort_records(hsps, _by_start)
    count = 0
    for k in range(len(hsps)):
        last = hsps[max(count - 1, 0)]
        if not count or last.query_start != hsps[k].query_start or last.subject_start != hsps[k].subject_start:
            hsps[count] = hsps[k]
            count += 1
    sort_records(hsps[:count], _by_end)
    kept = 0
    for k in range(count):
        last = hsps[max(kept - 1, 0)]
        if not kept or last.query_end != hsps[k].query_end or last.subject_end != hsps[k].subject_end:
            hsps[kept] = hsps[k]
            kept += 1
    return kept


@kernel
def _by_score(rank: Any) -> tuple[int, int, int, int]:
    return -rank.score, rank.subject_start, -rank.subject_end, rank.number


@kernel
def _by_start(hsp: Any) -> tuple[int, int, int, int, int]:
    return hsp.subject_start, hsp.query_start, -hsp.score, -hsp.query_end, -hsp.subject_end


@kernel
def _by_end(hsp: Any) -> tuple[int, int, int, int, int]:
    return hsp.subject_end, hsp.query_end, -hsp.score, -hsp.query_start, -hsp.subject_start
