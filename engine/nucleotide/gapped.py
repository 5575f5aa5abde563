"""From ungapped segments to alignments: a quick extension screens the weak ones, and a far-reaching one follows."""

from typing import Any, NamedTuple

from ...core import vector as v
from ...core.arrays import I64, U8, Records
from ...core.kernel import inline, kernel
from ..extend.xdrop import Costs, Trellis, extend_both_ways
from .compare import run_length
from .greedy import Fronts, extend_greedily
from .paths import Scoring, add_block, from_transcript, rescore
from .redundancy import drop_redundant, lies_within, note_ends
from .strands import Strands
from .ungapped import QUERY_SHIFT, Bounds, Subjects, bounds_of

NO_GAPS, GREEDY, AFFINE = range(3)
SETTLED = -1  # in place of the score of a segment that needs no extension

# Screening stops this far from a seed, or each weak segment of a long alignment would follow all of it.
SCREENED_LETTERS, SCREENED_PER_POINT = 512, 8

# Two long tandem arrays align at every shift. So a pair's alignments, best seeds first, end at this many letters.
LETTERS_PER_PAIR, LETTERS_PER_LETTER = 1 << 22, 4


class Extender(NamedTuple):
    """The rules of gapped extension, and one thread's working memory."""

    method: int
    scoring: Scoring
    costs: Costs  # with the final drop
    first_drop: int
    separation: int
    finds_itself: bool  # a subject that equals the query is aligned whole, which BLAST does not do
    trellis: Trellis
    fronts: Fronts
    transcript: U8
    path: Records


@kernel
def _extend(
    segment: Any, strands: Strands, subjects: Subjects, extender: Extender, drop: int, reach: int, path: Records
) -> tuple[int, int]:
    """A segment's score with gaps, within `reach` letters of the query, and its path's blocks even if too many."""
    i, j = segment.query_end - segment.length, segment.subject_end - segment.length
    if extender.method == NO_GAPS:
        return segment.score, add_block(path, 0, i, j, segment.length)
    offset = _middle_of_longest_run(strands.probe, i, subjects.residues, j, segment.length)
    i, j, whole = i + offset, j + offset, bounds_of(strands, subjects, segment.pair)
    bounds = Bounds(
        max(whole.query_start, i - reach), min(whole.query_end, i + reach), whole.subject_start, whole.subject_end
    )
    if extender.method == GREEDY:
        return extend_greedily(
            strands.probe, i, subjects.residues, j, bounds, extender.scoring, drop, extender.fronts, path
        )
    query = strands.bases[bounds.query_start : bounds.query_end]
    subject = subjects.residues[bounds.subject_start : bounds.subject_end]
    costs = Costs(extender.costs.scores, extender.costs.gap_open, extender.costs.gap_extend, drop, False)
    i, j = i - bounds.query_start, j - bounds.subject_start
    found = extend_both_ways(query, i, subject, j, costs, extender.trellis, extender.transcript)
    i, j = bounds.query_start + found.query_start, bounds.subject_start + found.subject_start
    return found.score, from_transcript(extender.transcript[: found.length], i, j, path)


@inline
def _middle_of_longest_run(probe: U8, i: int, subject: U8, j: int, length: int) -> int:
    at = longest = middle = 0
    while at < length:
        run = run_length(probe, i + at, subject, j + at, 1, length)
        middle = at + run // 2 if run > longest else middle
        at, longest = at + run + 1, max(longest, run)
    return middle


@kernel
def screen(segments: Records, strands: Strands, subjects: Subjects, extender: Extender) -> int:
    """Keep the segments that reach their cutoff, as they are or with the first drop. Returns their number."""
    kept = 0
    for k in range(len(segments)):
        segment, coming = segments[k], segments[min(k + 4, len(segments) - 1)]
        for offset in (-64, 0):
            v.prefetch(subjects.residues, coming.subject_end + offset)
            v.prefetch(strands.bases, coming.query_end + offset)
        score, cutoff = segment.score, strands.queries[segment.pair >> QUERY_SHIFT].cutoff
        if score < cutoff:
            drop = extender.first_drop if extender.method == GREEDY else min(extender.first_drop, score)
            reach = SCREENED_LETTERS + SCREENED_PER_POINT * cutoff // extender.scoring.reward
            score, blocks = _extend(segment, strands, subjects, extender, drop, reach, extender.path)
            score = cutoff if blocks >= len(extender.path) else score
        if score >= cutoff:
            segments[kept] = segment
            kept += 1
    return kept


@kernel
def merge_twins(segments: Records, order: I64, merged: Records) -> int:
    """Copy segments in an order that brings equal ends together. Of those, the one with the first seed stays."""
    count = 0
    for k in range(len(order)):
        segment, last = segments[order[k]], merged[max(count - 1, 0)]
        if not count or last.query_end != segment.query_end or last.subject_end != segment.subject_end:
            merged[count] = segment
            count += 1
        elif segment.seed < last.seed:
            merged[count - 1] = segment
    return count


@kernel
def align_pairs(
    segments: Records, ranks: I64, strands: Strands, subjects: Subjects, extender: Extender, found: Records
) -> tuple[int, int]:
    """Segments are sorted by pair and subject end, and `ranks` lists them by pair and falling score.

    Returns the alignments, and the blocks of the extender's path (all of them if it was too small). A query that has
    too many alignments is marked as crowded. `found` has room for one more than there are segments.
    """
    path = extender.path
    count = used = end = 0
    while end < len(segments):
        start, pair, settled = end, segments[end].pair, count
        while end < len(segments) and segments[end].pair == pair:
            end += 1
        bounds, cutoff = bounds_of(strands, subjects, pair), strands.queries[pair >> QUERY_SHIFT].cutoff
        letters = bounds.query_end - bounds.query_start + bounds.subject_end - bounds.subject_start
        allowance = LETTERS_PER_PAIR + LETTERS_PER_LETTER * letters
        separation = extender.separation if extender.method != NO_GAPS else 0
        itself = extender.finds_itself and _is_whole_match(
            strands, subjects.residues, bounds, extender.scoring, path[used:]
        )
        for k in range(start, end):
            segment, new = segments[ranks[k]], found[count]
            if segment.score == SETTLED:
                continue
            if allowance < 0:
                strands.queries[pair >> QUERY_SHIFT].crowded = 1
                break
            whole = itself and segment.subject_end - segment.query_end == bounds.subject_end - bounds.query_end
            if whole:
                blocks = add_block(path[used:], 0, bounds.query_start, bounds.subject_start, letters // 2)
            else:
                _, blocks = _extend(segment, strands, subjects, extender, extender.costs.drop, 1 << 32, path[used:])
            if used + blocks + 1 >= len(path):
                return 0, len(path)
            if blocks:
                new.score, best = rescore(path[used : used + blocks], strands, subjects.residues, extender.scoring)
                new.pair, new.first, new.blocks = pair, used, blocks
                new.untidy = best.score > new.score and extender.method != AFFINE
                note_ends(new, path)
                allowance -= new.query_end - new.query_start
                if best.score == new.score and (whole or extender.method != NO_GAPS):
                    _settle(segments[start:end], new, path[used : used + blocks], separation)
                if best.score >= cutoff:
                    count, used = count + 1, used + blocks
        ours = found[settled:]
        count = settled + drop_redundant(
            ours, count - settled, path, strands, subjects.residues, extender.scoring, separation, cutoff
        )
    return count, used


@kernel
def _is_whole_match(strands: Strands, subject: U8, bounds: Bounds, scoring: Scoring, spare: Records) -> bool:
    """Whether a strand equals its subject, and no part scores more than the whole. X-drop would stop at a run of N."""
    i, j, length = bounds.query_start, bounds.subject_start, bounds.query_end - bounds.query_start
    if bounds.subject_end - j != length or run_length(strands.bases, i, subject, j, 1, length) < length:
        return False
    score, best = rescore(spare[: add_block(spare, 0, i, j, length)], strands, subject, scoring)
    return score == best.score


@kernel
def _settle(segments: Records, alignment: Any, path: Records, separation: int) -> None:
    """Mark the segments whose middle is on an alignment's path, or that BLAST counts as part of it."""
    low, high = 0, len(segments)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if segments[middle].subject_end <= alignment.subject_start else (low, middle)
    at = 0
    for k in range(low, len(segments)):
        segment = segments[k]
        i_end, j_end = segment.query_end, segment.subject_end
        if j_end > alignment.subject_end:
            break
        if segment.score > alignment.score or i_end > alignment.query_end or i_end <= alignment.query_start:
            continue
        middle = (segment.seed + i_end) // 2
        while at and path[at].query > middle:
            at -= 1
        while at + 1 < len(path) and path[at + 1].query <= middle:
            at += 1
        on_path = path[at].subject - path[at].query == j_end - i_end and middle - path[at].query < path[at].length
        if on_path or lies_within(i_end - segment.length, i_end, j_end - segment.length, j_end, alignment, separation):
            segment.score = SETTLED
