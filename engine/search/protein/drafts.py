"""The first gapped extension of a subject's seeds, with the plain matrix, and the steps that the second shares."""

from typing import Any, NamedTuple

from ....core.alphabet import CODES
from ....core.arrays import I32, U8, Records
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import MARGIN, SPACER, sequence_of
from ....stats.composition import CompositionModel
from ....stats.evalues import LN2
from ...align.segments import admit, best_window, is_contained
from ...align.xdrop import Costs, Extension, Trellis, extend_both_ways
from ...side import Side, length_of
from ...transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .identity import NEAR_BITS_PER_RESIDUE, NEAR_IDENTITY, NEAR_LENGTH
from .shown import Shown
from .significance import Limits


class Comparison(NamedTuple):
    query: Side  # with X where it is masked for scoring
    intact: U8  # the query as a nearly identical subject meets it
    shown: Shown
    subjects: Side
    scores: I32
    plain: Costs
    scaled: Costs  # its scores are this thread's to overwrite
    model: CompositionModel
    limits: Limits


class Room(NamedTuple):
    trellis: Trellis
    transcript: U8  # for the longest query and subject together
    masked: U8  # for the longest subject
    drafts: Records  # this and the next hold two more segments than there are seeds
    found: Records
    text: U8


class Bounds(NamedTuple):
    """The parts of both arrays within which an extension stays."""

    query_start: int
    query_end: int
    subject_start: int
    subject_end: int


@kernel
def make_drafts(task: Comparison, seeds: Records, room: Room) -> int:
    """The seeds are one record's: those without gaps, then those with, each best first. Drafts are best first."""
    query, subjects, scores, count = task.query, task.subjects, task.scores, 0
    for k in range(len(seeds)):
        seed, new = seeds[k], room.drafts[count]
        gapped = seed.query_anchor > 0
        i, j = (seed.query_anchor, seed.subject_anchor) if gapped else (seed.query_start, seed.subject_start)
        new.whole, new.surroundings_end = _holds_whole_query(task, j - i), 0
        if is_contained(seed, float(seed.score), room.drafts[:count]) and not new.whole:
            continue
        new.query_frame = sequence_of(query.starts, query.blocks, i)
        new.subject_frame = sequence_of(subjects.starts, subjects.blocks, j)
        offset = 0 if gapped else best_window(query.residues, i, subjects.residues, j, seed.query_end - i, scores)[0]
        new.query_anchor, new.subject_anchor = i + offset, j + offset
        bounds = frames_of(task, new)
        if new.whole:
            place_whole(task, new, scores, 1, room)
        elif gapped:
            new.query_start, new.query_end = seed.query_start, seed.query_end
            new.subject_start, new.subject_end, new.score = seed.subject_start, seed.subject_end, seed.score
        else:
            subject = subjects.residues[bounds.subject_start : bounds.subject_end]
            place(new, extend(query.residues, subject, new, bounds, task.plain, room, False), bounds, 1)
        # A weak draft spares extending the seeds within it. An optimal one may span a dip that no X-drop crosses.
        count = admit(room.drafts, count, not gapped)
    kept = 0
    for k in range(count):
        draft = room.drafts[k]
        draft.unmasked = draft.whole > 0 or (task.limits.unmasks and _is_nearly_identical(task, draft, room))
        if draft.unmasked or draft.score >= task.limits.lowest_score:
            room.drafts[kept] = room.drafts[k]
            kept += 1
    return kept


@kernel
def _is_nearly_identical(task: Comparison, draft: Any, room: Room) -> bool:
    """Without the query's mask. Its score with the mask rules out most drafts."""
    bounds, span, unmasked = frames_of(task, draft), draft.subject_end - draft.subject_start, 0
    for at in range(draft.query_start, draft.query_end):
        unmasked += task.query.residues[at] == task.intact[at]
    bits = draft.score * task.limits.statistics.parameters.lam / LN2
    if bits + draft.query_end - draft.query_start - unmasked < NEAR_BITS_PER_RESIDUE * min(unmasked, span):
        return False
    subject = task.subjects.residues[bounds.subject_start : bounds.subject_end]
    found = extend(task.intact, subject, draft, bounds, task.plain, room, True)
    i, j, identities = bounds.query_start + found.query_start, found.subject_start, 0
    for column in range(found.length):
        step = room.transcript[column]
        identities += step == PAIR and task.intact[i] == subject[j]
        i, j = i + (step != SUBJECT_ONLY), j + (step != QUERY_ONLY)
    span = found.subject_end - found.subject_start
    long_enough = span + 1 >= min(length_of(task.query, draft.query_frame), NEAR_LENGTH)
    return bool(long_enough and identities > NEAR_IDENTITY * min(found.query_end - found.query_start, span))


@inline
def _holds_whole_query(task: Comparison, diagonal: int) -> bool:
    at, end = MARGIN, task.query.starts[1] - SPACER
    if not task.limits.takes_exact_match or diagonal < 0:
        return False
    while at < end and task.intact[at] == task.subjects.residues[at + diagonal]:
        at += 1
    return bool(at == end)


@inline
def frames_of(task: Comparison, segment: Any) -> Bounds:
    query, subject = task.query.starts[segment.query_frame :], task.subjects.starts[segment.subject_frame :]
    return Bounds(query[0], query[1] - SPACER, subject[0], subject[1] - SPACER)


@inline
def extend(query: U8, subject: U8, segment: Any, bounds: Bounds, costs: Costs, room: Room, traced: bool) -> Extension:
    """From the segment's anchor. `subject` is already cut to the bounds."""
    i, j = segment.query_anchor - bounds.query_start, segment.subject_anchor - bounds.subject_start
    letters = query[bounds.query_start : bounds.query_end]
    transcript = room.transcript if traced else room.transcript[:0]
    found = extend_both_ways(letters, i, subject, j, costs, room.trellis, transcript)
    return _without_end_gaps(found, costs, transcript) if traced else found


@kernel
def _without_end_gaps(found: Extension, costs: Costs, transcript: U8) -> Extension:
    """An anchor that the mask has made worthless can leave a gap at either end, which BLAST cuts off."""
    score, query_start, query_end, subject_start, subject_end, end = found
    start = 0
    while start < end and transcript[start] != PAIR:
        opens = start == 0 or transcript[start] != transcript[start - 1]
        score += costs.gap_extend + (costs.gap_open if opens else 0)
        if transcript[start] == QUERY_ONLY:
            query_start += 1
        else:
            subject_start += 1
        start += 1
    while start < end and transcript[end - 1] != PAIR:
        end -= 1
        score += costs.gap_extend + (costs.gap_open if transcript[end] != transcript[end - 1] else 0)
        if transcript[end] == QUERY_ONLY:
            query_end -= 1
        else:
            subject_end -= 1
    if start:
        for column in range(start, end):
            transcript[column - start] = transcript[column]
    return Extension(score, query_start, query_end, subject_start, subject_end, end - start)


@inline
def place(segment: Any, found: Extension, bounds: Bounds, scale: int) -> None:
    i, j = bounds.query_start, bounds.subject_start
    segment.query_start, segment.query_end = i + found.query_start, i + found.query_end
    segment.subject_start, segment.subject_end = j + found.subject_start, j + found.subject_end
    segment.score, segment.length = found.score / scale, found.length


@inline
def place_whole(task: Comparison, segment: Any, scores: I32, scale: int, room: Room) -> None:
    """The whole query against itself, on the anchor's diagonal."""
    length, score = task.query.starts[1] - SPACER - MARGIN, 0
    for k in range(length):
        score += scores[task.intact[MARGIN + k] * (CODES + 1)]
        room.transcript[k] = PAIR
    start = MARGIN + segment.subject_anchor - segment.query_anchor
    place(segment, Extension(score, 0, length, 0, length, length), Bounds(MARGIN, 0, start, 0), scale)
