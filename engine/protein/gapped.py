"""From seeds to reported alignments, by BLAST+'s rules.

A first extension with the plain matrix finds the pairs worth the cost of the second, which masks the subject,
adjusts the matrix to both compositions, and reaches further.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core import vector as v
from ...core.alphabet import CODES, STOP
from ...core.arrays import I32, U8, Records
from ...core.kernel import inline, kernel
from ...db.volume import MARGIN, SPACER, sequence_of
from ...stats.composition import SCALE, CompositionModel, adjust_matrix
from ...stats.seg import mask_low_complexity
from ..extend.segments import admit, best_window, drop_contained, is_contained
from ..extend.xdrop import Costs, Extension, Trellis, extend_both_ways, narrow_scores
from ..side import Side, length_of
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY, Lettering, describe
from .significance import Limits, assign_evalues, lone_evalue

SUBJECT_SEG = (10, 1.8, 2.1)
BORDER = 200  # residues of a translation kept on each side of its alignments
STOP_MARGIN = 20  # a translation's composition is taken up to so far from a stop codon
NEARLY_IDENTICAL, NEARLY_IDENTICAL_BITS, NEARLY_IDENTICAL_LENGTH = 0.96, 1.74, 50
CONTAINMENT_BITS = 2  # by which an adjusted alignment must beat a first one to stand in for it
LN2 = math.log(2)


class Rules(NamedTuple):
    style: Lettering
    plain: Costs
    scaled: Costs  # its scores are this thread's to overwrite
    model: CompositionModel
    limits: Limits


class Room(NamedTuple):
    trellis: Trellis
    transcript: U8  # for the longest query and subject together
    masked: U8  # for the longest subject
    drafts: Records  # each holds two more segments than there are seeds
    found: Records
    text: U8


class _Pair(NamedTuple):
    """The parts of both arrays within which the second extension stays."""

    query_start: int
    query_end: int
    subject_start: int
    subject_end: int
    masks_subject: bool


@kernel
def align_seeds(query: Side, letters: U8, subjects: Side, seeds: Records, rules: Rules, room: Room) -> tuple[int, int]:
    """Count the segments and the bytes of their text. If the text does not fit, nothing else is of use.

    A record's seeds stand together, best first. `letters` is the query without its hard mask.
    """
    count = written = first = 0
    while first < len(seeds):
        record = sequence_of(subjects.starts, subjects.blocks, seeds[first].subject_start) // subjects.frames
        start, end, last = (
            subjects.starts[record * subjects.frames],
            subjects.starts[(record + 1) * subjects.frames],
            first,
        )
        while last < len(seeds) and start <= seeds[last].subject_start < end:
            last += 1
        drafts = room.drafts[: _draft(query, subjects, seeds[first:last], rules, room)]
        drafts = drafts[: _keep_significant(drafts, query, subjects, rules, rules.limits.first_evalue)]
        found = room.found[count:]
        size, text_end = _finish(query, letters, subjects, drafts, rules, room, found, written)
        size = _keep_significant(found[: drop_contained(found[:size])], query, subjects, rules, rules.limits.evalue)
        if text_end > len(room.text):
            return 0, text_end
        count, written, first = count + size, text_end if size else written, last
    return count, written


@kernel
def _draft(query: Side, subjects: Side, seeds: Records, rules: Rules, room: Room) -> int:
    scores, count = rules.style.scores, 0
    for k in range(len(seeds)):
        seed, new = seeds[k], room.drafts[count]
        i, j = seed.query_anchor, seed.subject_anchor
        new.whole = _is_whole(query, subjects, j - i if i else seed.subject_start - seed.query_start)
        if is_contained(seed, float(seed.score), room.drafts[:count]) and not new.whole:
            continue
        new.query_frame = sequence_of(query.starts, query.blocks, seed.query_start)
        new.subject_frame = sequence_of(subjects.starts, subjects.blocks, seed.subject_start)
        if not i:
            length = seed.query_end - seed.query_start
            offset, _ = best_window(
                query.residues, seed.query_start, subjects.residues, seed.subject_start, length, scores
            )
            i, j = seed.query_start + offset, seed.subject_start + offset
        new.query_anchor, new.subject_anchor = i, j
        pair = _whole_frames(query, subjects, new)
        if new.whole:
            _place(new, _diagonal(query.residues[pair.query_start : pair.query_end], scores, room), pair, 1)
        elif seed.query_anchor:
            new.query_start, new.query_end = seed.query_start, seed.query_end
            new.subject_start, new.subject_end, new.score = seed.subject_start, seed.subject_end, seed.score
        else:
            subject = subjects.residues[pair.subject_start : pair.subject_end]
            _place(new, _extend(query, subject, new, pair, rules.plain, room), pair, 1)
        if new.score >= rules.limits.lowest_score or new.whole:
            count = admit(room.drafts, count)
    return count


@kernel
def _is_whole(query: Side, subjects: Side, diagonal: int) -> bool:
    if query.frames > 1 or diagonal < 0:
        return False
    at = MARGIN
    while at < query.starts[1] - SPACER and query.residues[at] == subjects.residues[at + diagonal]:
        at += 1
    return bool(at == query.starts[1] - SPACER)


@inline
def _whole_frames(query: Side, subjects: Side, segment: Any) -> _Pair:
    i, j = segment.query_frame, segment.subject_frame
    return _Pair(
        query.starts[i], query.starts[i + 1] - SPACER, subjects.starts[j], subjects.starts[j + 1] - SPACER, False
    )


@kernel
def _diagonal(letters: U8, scores: I32, room: Room) -> Extension:
    """The query against itself; `_place` moves it to its anchor."""
    score = 0
    for k in range(len(letters)):
        score += scores[letters[k] * (CODES + 1)]
        room.transcript[k] = PAIR
    return Extension(score, 0, len(letters), 0, len(letters), len(letters))


@inline
def _extend(query: Side, subject: U8, segment: Any, pair: _Pair, costs: Costs, room: Room) -> Extension:
    i, j = segment.query_anchor - pair.query_start, segment.subject_anchor - pair.subject_start
    letters = query.residues[pair.query_start : pair.query_end]
    return extend_both_ways(letters, i, subject, j, costs, room.trellis, room.transcript)


@kernel
def _place(segment: Any, found: Extension, pair: _Pair, scale: int) -> None:
    origin = pair.query_start + segment.subject_anchor - segment.query_anchor if segment.whole else pair.subject_start
    segment.query_start, segment.query_end = pair.query_start + found.query_start, pair.query_start + found.query_end
    segment.subject_start, segment.subject_end = origin + found.subject_start, origin + found.subject_end
    segment.score, segment.length = found.score / scale, found.length


@kernel
def _keep_significant(segments: Records, query: Side, subjects: Side, rules: Rules, limit: float) -> int:
    assign_evalues(segments, query, subjects, rules.limits.statistics)
    kept = 0
    for k in range(len(segments)):
        if segments[k].evalue <= limit or (segments[k].whole and rules.limits.favours_exact_match):
            segments[kept] = segments[k]
            kept += 1
    return kept


@kernel
def _finish(
    query: Side, letters: U8, subjects: Side, drafts: Records, rules: Rules, room: Room, found: Records, written: int
) -> tuple[int, int]:
    """The second extension of one record's drafts. Returns the number of segments and the end of the text."""
    scores, mode = v.local_array(np.int32, 1024), rules.limits.statistics.composition
    margin = CONTAINMENT_BITS * LN2 / rules.limits.statistics.parameters.lam if mode else 0.0
    count, adjustment, ready = 0, 0, _Pair(0, 0, 0, 0, False)
    for k in range(len(drafts)):
        found[count] = drafts[k]
        new = found[count]
        if is_contained(new, new.score + margin, found[:count]) and not new.whole:
            continue
        pair = _surroundings(query, subjects, drafts, k, rules, room) if mode else _whole_frames(query, subjects, new)
        original = subjects.residues[pair.subject_start : pair.subject_end]
        subject = room.masked[: len(original)] if pair.masks_subject else original
        if mode and (pair != ready or query.frames > 1 or subjects.frames > 1):
            if pair.masks_subject and pair != ready:
                mask_low_complexity(original, SUBJECT_SEG[0], SUBJECT_SEG[1], SUBJECT_SEG[2], subject)
            adjustment, ready = _adjust(query, subject, subjects.frames, new, pair, rules, scores), pair
            narrow_scores(scores, rules.scaled.scores)
        new.adjustment = adjustment
        if new.whole:
            own = query.residues[pair.query_start : pair.query_end]
            _place(new, _diagonal(own, scores if mode else rules.style.scores, room), pair, SCALE if mode else 1)
            if (
                lone_evalue(new, query, subjects, rules.limits.statistics) > rules.limits.evalue
            ):  # it must still find itself
                new.score, new.adjustment = drafts[k].score, 0
        else:
            _place(new, _extend(query, subject, new, pair, rules.scaled, room), pair, SCALE)
        if written + 3 * new.length > len(room.text):
            return 0, written + 3 * new.length
        if new.score > 0:
            rows = letters[new.query_start :], subjects.residues[new.subject_start :]
            written = describe(room.transcript[: new.length], rows[0], rows[1], rules.style, new, room.text, written)
            count = admit(found, count)
    return count, written


@kernel
def _surroundings(query: Side, subjects: Side, drafts: Records, k: int, rules: Rules, room: Room) -> _Pair:
    """A translation is cut down to the neighbourhood of this draft and of those whose neighbourhoods touch it."""
    draft = drafts[k]
    query_start, query_end, subject_start, subject_end, _ = _whole_frames(query, subjects, draft)
    if query.frames > 1 or subjects.frames > 1:
        on_query = query.frames > 1
        low, high = (query_start, query_end) if on_query else (subject_start, subject_end)
        start, end = _range(draft, on_query, low, high)
        other = 0
        while other < len(drafts):
            first, last = _range(drafts[other], on_query, low, high)
            frame = (
                drafts[other].query_frame == draft.query_frame and drafts[other].subject_frame == draft.subject_frame
            )
            grows = frame and first <= end and last >= start and (first < start or last > end)
            start, end, other = (min(start, first), max(end, last), 0) if grows else (start, end, other + 1)
        query_start, query_end = (start, end) if on_query else (query_start, query_end)
        subject_start, subject_end = (subject_start, subject_end) if on_query else (start, end)
    masks = not (draft.whole or _is_nearly_identical(query, subjects, draft, rules, room))
    return _Pair(query_start, query_end, subject_start, subject_end, masks)


@inline
def _range(draft: Any, on_query: bool, low: int, high: int) -> tuple[int, int]:
    start, end = (draft.query_start, draft.query_end) if on_query else (draft.subject_start, draft.subject_end)
    return max(low, start - BORDER), min(high, end + BORDER)


@kernel
def _is_nearly_identical(query: Side, subjects: Side, draft: Any, rules: Rules, room: Room) -> bool:
    span = draft.subject_end - draft.subject_start
    size = min(draft.query_end - draft.query_start, span)
    if span + 1 < min(length_of(query, draft.query_frame), NEARLY_IDENTICAL_LENGTH):
        return False
    if draft.score * rules.limits.statistics.parameters.lam < NEARLY_IDENTICAL_BITS * LN2 * size:
        return False
    pair = _whole_frames(query, subjects, draft)
    found = _extend(query, subjects.residues[pair.subject_start : pair.subject_end], draft, pair, rules.plain, room)
    i, j = pair.query_start + found.query_start, pair.subject_start + found.subject_start
    identities = 0
    for column in range(found.length):
        step = room.transcript[column]
        identities += step == PAIR and query.residues[i] == subjects.residues[j]
        i, j = i + (step != SUBJECT_ONLY), j + (step != QUERY_ONLY)
    return bool(identities > NEARLY_IDENTICAL * size)


@kernel
def _adjust(query: Side, subject: U8, frames: int, segment: Any, pair: _Pair, rules: Rules, scores: I32) -> int:
    counts, letters = v.local_array(np.int32, 64), query.residues[pair.query_start : pair.query_end]
    i, j = segment.query_start - pair.query_start, segment.subject_start - pair.subject_start
    _count(letters, query.frames > 1, i, i + segment.query_end - segment.query_start, counts[:CODES])
    _count(subject, frames > 1, j, j + segment.subject_end - segment.subject_start, counts[CODES:])
    mode = rules.limits.statistics.composition
    return adjust_matrix(mode, counts[:CODES], len(letters), counts[CODES:], len(subject), rules.model, scores)


@kernel
def _count(letters: U8, translated: bool, start: int, end: int, counts: I32) -> None:
    """All letters; of a translation, those of the open reading frame around the alignment."""
    low, high = (start, end) if translated else (0, len(letters))
    while low and letters[low - 1] != STOP:
        low -= 1
    while high < len(letters) and letters[high] != STOP:
        high += 1
    counts[:] = 0
    for k in range(
        min(low + STOP_MARGIN, start) if low else 0, max(high - STOP_MARGIN, end) if high < len(letters) else high
    ):
        counts[letters[k]] += 1
