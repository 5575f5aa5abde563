"""From ungapped segments to alignments: a quick extension screens the weak ones, and a far-reaching one follows."""

from typing import Any, NamedTuple

from ....core.arrays import I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ...align.xdrop import Costs, Trellis, extend_both_ways
from .compare import run_length
from .greedy import Fronts, extend_greedily
from .hsps import (
    HSP,
    anchor_in_longest_run,
    best_first,
    drop_shared_ends,
    longest_run,
    move_anchor_into_run,
    note_path,
    note_segment,
)
from .paths import Scoring, add_block, from_transcript, rescore
from .redundancy import drop_redundant, lies_within, note_ends
from .strands import Strands
from .ungapped import QUERY_SHIFT, Bounds, Subjects, bounds_of

NO_GAPS, GREEDY, AFFINE = range(3)
SETTLED = -1  # in place of the score of a segment that needs no extension
ANY_REACH = 1 << 32
INTO_SEED = 4  # letters: BLAST starts from 4 to 7 into the seed, at a byte of its packed subject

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
    starts_in_seed: bool  # as all tasks but megablast do, which starts in the middle of an ungapped HSP
    finds_itself: bool  # a subject that equals the query is aligned whole, which BLAST does not do
    trellis: Trellis
    fronts: Fronts
    transcript: U8
    path: Records


@kernel
def _extend(
    i: int,
    j: int,
    whole: Bounds,
    strands: Strands,
    subject: U8,
    extender: Extender,
    drop: int,
    reach: int,
    path: Records,
) -> tuple[int, int]:
    """The score through a point, within `reach` letters of the query, and the path's blocks even if too many."""
    bounds = Bounds(
        max(whole.query_start, i - reach), min(whole.query_end, i + reach), whole.subject_start, whole.subject_end
    )
    if extender.method == GREEDY:
        return extend_greedily(strands.probe, i, subject, j, bounds, extender.scoring, drop, extender.fronts, path)
    query = strands.bases[bounds.query_start : bounds.query_end]
    letters = subject[bounds.subject_start : bounds.subject_end]
    costs = Costs(extender.costs.scores, extender.costs.gap_open, extender.costs.gap_extend, drop, False)
    i, j = i - bounds.query_start, j - bounds.subject_start
    found = extend_both_ways(query, i, letters, j, costs, extender.trellis, extender.transcript)
    i, j = bounds.query_start + found.query_start, bounds.subject_start + found.subject_start
    return found.score, from_transcript(extender.transcript[: found.length], i, j, path)


@inline
def _first_start(hsp: Any, probe: U8, subject: U8, extender: Extender) -> int:
    """The query position from which an ungapped HSP is extended."""
    length = hsp.query_end - hsp.query_start
    if extender.method == GREEDY:
        return int(hsp.query_start + longest_run(probe, hsp.query_start, subject, hsp.subject_start, length, length)[1])
    if extender.starts_in_seed:
        return int(min(hsp.anchor + INTO_SEED, hsp.query_end - 1))
    return int(hsp.query_start + length // 2)


@inline
def _first_drop(score: int, extender: Extender) -> int:
    return (
        min(extender.first_drop, score)
        if extender.starts_in_seed and extender.method == AFFINE
        else extender.first_drop
    )


@kernel
def screen(segments: Records, strands: Strands, subjects: Subjects, extender: Extender) -> int:
    """Keep the segments that reach their cutoff, as they are or with the first drop. Returns their number."""
    hsp, subject = temporary(HSP, 1)[0], subjects.residues
    kept = 0
    for k in range(len(segments)):
        segment, coming = segments[k], segments[min(k + 4, len(segments) - 1)]
        for offset in (-64, 0):
            v.prefetch(subjects.residues, coming.subject_end + offset)
            v.prefetch(strands.bases, coming.query_end + offset)
        score, cutoff = segment.score, strands.queries[segment.pair >> QUERY_SHIFT].cutoff
        if score < cutoff:
            note_segment(hsp, segment)
            bounds = bounds_of(strands, subjects, segment.pair)
            i, drop = _first_start(hsp, strands.probe, subject, extender), _first_drop(score, extender)
            reach = SCREENED_LETTERS + SCREENED_PER_POINT * cutoff // extender.scoring.reward
            score, blocks = _extend(i, i + hsp.diagonal, bounds, strands, subject, extender, drop, reach, extender.path)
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
    segments: Records, strands: Strands, subjects: Subjects, extender: Extender, found: Records
) -> tuple[int, int]:
    """Segments are sorted by pair and subject end. `found` has room for one more than there are segments.

    Returns the alignments, and the blocks of the extender's path (all of them if it was too small). A query that has
    too many alignments is marked as crowded.
    """
    hsps = temporary(HSP, len(segments))
    for k in range(len(segments)):
        note_segment(hsps[k], segments[k])
    count = used = end = 0
    while end < len(segments):
        start, pair = end, segments[end].pair
        while end < len(segments) and segments[end].pair == pair:
            end += 1
        size = end - start
        if extender.method == AFFINE:
            size = _preliminary_stage(hsps[start:end], pair, strands, subjects, extender, extender.path[used:])
            if size < 0:
                return 0, len(extender.path)
        added, used = _final_stage(hsps[start : start + size], pair, strands, subjects, extender, found[count:], used)
        if used == len(extender.path):
            return 0, used
        count += added
    return count, used


@inline
def _allowance(bounds: Bounds) -> int:
    letters = bounds.query_end - bounds.query_start + bounds.subject_end - bounds.subject_start
    return LETTERS_PER_PAIR + LETTERS_PER_LETTER * letters


@kernel
def _preliminary_stage(
    hsps: Records, pair: int, strands: Strands, subjects: Subjects, extender: Extender, path: Records
) -> int:
    """Replace ungapped HSPs by gapped ones with the first drop, as BLAST_GetGappedScore does.

    These decide the order of the final extensions and their starts, which matters in and near repeats. Returns their
    number, or -1 if the path is too small.
    """
    bounds, query, subject = bounds_of(strands, subjects, pair), strands.queries[pair >> QUERY_SHIFT], subjects.residues
    allowance = _allowance(bounds)
    ranks, gapped = best_first(hsps), temporary(HSP, len(hsps))
    count = 0
    for k in range(len(hsps)):
        hsp, new = hsps[ranks[k].number], gapped[count]
        if hsp.score == SETTLED:
            continue
        if allowance < 0:
            query.crowded = 1
            break
        i, drop = _first_start(hsp, strands.probe, subject, extender), _first_drop(hsp.score, extender)
        score, blocks = _extend(i, i + hsp.diagonal, bounds, strands, subject, extender, drop, ANY_REACH, path)
        if blocks + 1 >= len(path):
            return -1
        if blocks and max(score, hsp.score) >= query.cutoff:
            note_path(new, path[:blocks], max(score, 1))
            if extender.starts_in_seed:
                new.anchor, new.diagonal = i, hsp.diagonal
                move_anchor_into_run(new, strands.probe, subject)
            else:
                anchor_in_longest_run(new, path[:blocks], strands.probe, subject)
            allowance -= new.query_end - new.query_start
            _settle(hsps, new, path[:blocks], extender.separation)
            count += 1
    count = drop_shared_ends(gapped[:count])
    for k in range(count):
        hsps[k] = gapped[k]
    return count


@kernel
def _final_stage(
    hsps: Records, pair: int, strands: Strands, subjects: Subjects, extender: Extender, found: Records, used: int
) -> tuple[int, int]:
    """Returns the pair's alignments, and the blocks of the extender's path that are then in use."""
    bounds, query, subject = bounds_of(strands, subjects, pair), strands.queries[pair >> QUERY_SHIFT], subjects.residues
    path, scoring = extender.path, extender.scoring
    allowance = _allowance(bounds)
    separation = extender.separation if extender.method != NO_GAPS else 0
    itself = extender.finds_itself and _is_whole_match(strands, subject, bounds, scoring, path[used:])
    ranks = best_first(hsps)
    count = 0
    for k in range(len(hsps)):
        hsp, new = hsps[ranks[k].number], found[count]
        if hsp.score == SETTLED:
            continue
        if allowance < 0:
            query.crowded = 1
            break
        whole = itself and hsp.diagonal == bounds.subject_end - bounds.query_end
        if whole:
            length = bounds.query_end - bounds.query_start
            blocks = add_block(path[used:], 0, bounds.query_start, bounds.subject_start, length)
        elif extender.method == NO_GAPS:
            blocks = add_block(path[used:], 0, hsp.query_start, hsp.subject_start, hsp.query_end - hsp.query_start)
        else:
            i = hsp.anchor if extender.method == AFFINE else _first_start(hsp, strands.probe, subject, extender)
            drop = extender.costs.drop
            _, blocks = _extend(i, i + hsp.diagonal, bounds, strands, subject, extender, drop, ANY_REACH, path[used:])
        if used + blocks + 1 >= len(path):
            return 0, len(path)
        if blocks:
            new.score, best = rescore(path[used : used + blocks], strands, subject, scoring)
            new.pair, new.first, new.blocks = pair, used, blocks
            new.untidy = best.score > new.score and extender.method != AFFINE
            note_ends(new, path)
            allowance -= new.query_end - new.query_start
            if best.score == new.score and (whole or extender.method != NO_GAPS):
                _settle(hsps, new, path[used : used + blocks], separation)
            if best.score >= query.cutoff:
                count += 1
                used += blocks
    return drop_redundant(found, count, path, strands, subject, scoring, separation, query.cutoff), used


@kernel
def _is_whole_match(strands: Strands, subject: U8, bounds: Bounds, scoring: Scoring, spare: Records) -> bool:
    """Whether a strand equals its subject, and no part scores more than the whole. X-drop would stop at a run of N."""
    i, j, length = bounds.query_start, bounds.subject_start, bounds.query_end - bounds.query_start
    if bounds.subject_end - j != length or run_length(strands.bases, i, subject, j, 1, length) < length:
        return False
    score, best = rescore(spare[: add_block(spare, 0, i, j, length)], strands, subject, scoring)
    return score == best.score


@kernel
def _settle(hsps: Records, alignment: Any, path: Records, separation: int) -> None:
    """Mark the HSPs that lie on an alignment's path, or that BLAST counts as part of it. They ascend by subject end."""
    low, high = 0, len(hsps)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if hsps[middle].subject_end <= alignment.subject_start else (low, middle)
    at = 0
    for k in range(low, len(hsps)):
        hsp = hsps[k]
        if hsp.subject_end > alignment.subject_end:
            break
        if hsp.score > alignment.score or not alignment.query_start < hsp.query_end <= alignment.query_end:
            continue
        point = hsp.anchor if hsp.gapped else (hsp.anchor + hsp.query_end) // 2
        while at and path[at].query > point:
            at -= 1
        while at + 1 < len(path) and path[at + 1].query <= point:
            at += 1
        on_path = path[at].subject - path[at].query == hsp.diagonal and point - path[at].query < path[at].length
        inside = lies_within(hsp.query_start, hsp.query_end, hsp.subject_start, hsp.subject_end, alignment, separation)
        if on_path or inside:
            hsp.score = SETTLED
