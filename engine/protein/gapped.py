"""From seeds to gapped alignments, by BLAST+'s rules.

Drafts find the pairs that are worth the cost of a second extension, which masks the subject, adjusts the matrix
to both compositions, and reaches further.
"""

from typing import Any

import numpy as np

from ...core import vector as v
from ...core.alphabet import CODES, STOP
from ...core.arrays import I32, U8, Records
from ...core.kernel import inline, kernel
from ...db.volume import sequence_of
from ...stats.composition import SCALE, adjust_matrix
from ...stats.evalues import LN2
from ...stats.seg import mask_low_complexity
from ..extend.segments import admit, drop_contained, is_contained
from ..extend.xdrop import Costs, narrow_scores
from ..side import length_of
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY, describe
from .drafts import Bounds, Comparison, Room, extend, frames_of, make_drafts, place, place_whole
from .significance import assign_evalues, lone_evalue

SEG_WINDOW, SEG_TRIGGER, SEG_EXTENSION = 10, 1.8, 2.1  # for subjects
BORDER = 200  # residues of a translation kept on each side of its alignments
STOP_MARGIN = 20  # a translation's composition is taken up to so far from a stop codon
CONTAINMENT_BITS = 2  # by which an adjusted alignment must beat a draft to stand in for it
DEEPEST_DIP = 4000  # fits 16-bit cells
# A nearly identical pair is not masked.
NEAR_IDENTITY, NEAR_BITS_PER_RESIDUE, NEAR_LENGTH = 0.96, 1.74, 50


@kernel
def align_seeds(task: Comparison, seeds: Records, room: Room) -> tuple[int, int]:
    """Count the segments and the bytes of their text. If the text does not fit, nothing else is of use.

    A record's seeds stand together, best first.
    """
    starts, frames = task.subjects.starts, task.subjects.frames
    count = written = first = last = 0
    while first < len(seeds):
        frame = sequence_of(starts, task.subjects.blocks, seeds[first].subject_start) // frames * frames
        while last < len(seeds) and seeds[last].subject_start < starts[frame + frames]:
            last += 1
        drafts, found = room.drafts[: make_drafts(task, seeds[first:last], room)], room.found[count:]
        drafts = drafts[: _keep_significant(task, drafts, task.limits.first_evalue)]
        size, text_end = _finish(task, drafts, room, found, written)
        if text_end > len(room.text):
            return 0, text_end
        size = _keep_significant(task, found[: drop_contained(found[:size])], task.limits.evalue)
        count, written, first = count + size, text_end if size else written, last
    return count, written


@kernel
def _keep_significant(task: Comparison, segments: Records, limit: float) -> int:
    assign_evalues(segments, task.query, task.subjects, task.limits.statistics)
    kept = 0
    for k in range(len(segments)):
        if segments[k].evalue <= limit or (segments[k].whole and task.limits.favours_exact_match):
            segments[kept] = segments[k]
            kept += 1
    return kept


@kernel
def _finish(task: Comparison, drafts: Records, room: Room, found: Records, written: int) -> tuple[int, int]:
    """The second extension of one record's drafts. Returns the number of segments and the end of the text."""
    scores, statistics = v.local_array(np.int32, 1024), task.limits.statistics
    adjusts, translated = statistics.composition > 0, task.query.frames > 1 or task.subjects.frames > 1
    margin = CONTAINMENT_BITS * LN2 / statistics.parameters.lam if adjusts else 0.0
    count, adjustment, prepared = 0, 0, (Bounds(0, 0, 0, 0), False)
    for k in range(len(drafts)):
        found[count] = drafts[k]
        new = found[count]
        if is_contained(new, new.score + margin, found[:count]) and not new.whole:
            continue
        frame_start = task.query.starts[new.query_frame]
        new.preliminary_start, new.preliminary_end = new.query_start - frame_start, new.query_end - frame_start
        new.preliminary_score = new.score
        bounds = _surroundings(task, drafts, k) if adjusts and translated else frames_of(task, new)
        near = new.whole > 0 or _is_nearly_identical(task, new, room)
        query = task.intact if near else task.query.residues
        subject = task.subjects.residues[bounds.subject_start : bounds.subject_end]
        if adjusts:
            if not near:
                if prepared != (bounds, near):
                    mask_low_complexity(subject, SEG_WINDOW, SEG_TRIGGER, SEG_EXTENSION, room.masked[: len(subject)])
                subject = room.masked[: len(subject)]
            if translated or prepared != (bounds, near):
                adjustment, prepared = _adjust(task, query, subject, new, bounds, scores), (bounds, near)
                narrow_scores(scores, task.scaled.scores)
        new.adjustment = adjustment
        if not new.whole:
            place(new, extend(query, subject, new, bounds, task.scaled, room, True), bounds, SCALE)
            if not adjusts and new.score < drafts[k].score:  # an optimal draft, with a dip too deep for the X-drop
                deep = Costs(task.plain.scores, task.plain.gap_open, task.plain.gap_extend, DEEPEST_DIP)
                place(new, extend(query, subject, new, bounds, deep, room, True), bounds, 1)
        else:
            place_whole(task, new, scores if adjusts else task.style.scores, SCALE if adjusts else 1, room)
            if lone_evalue(new, task.query, task.subjects, statistics) > task.limits.evalue:
                new.score, new.adjustment = drafts[k].score, 0  # however biased, a sequence must find itself
        if written + 3 * new.length > len(room.text):
            return 0, written + 3 * new.length
        if new.score > 0:
            top, bottom = task.shown[new.query_start :], task.subjects.residues[new.subject_start :]
            written = describe(room.transcript[: new.length], top, bottom, task.style, new, room.text, written)
            count = admit(found, count, True)
    return count, written


@inline
def _surroundings(task: Comparison, drafts: Records, k: int) -> Bounds:
    """A translation is cut down to the neighbourhood of this draft and of those whose neighbourhoods touch it."""
    frames, on_query = frames_of(task, drafts[k]), task.query.frames > 1
    start, end = _neighbourhood(drafts[k], on_query, frames)
    span, backwards = 0, False
    while not drafts[k].surroundings_end and span < end - start:
        span, backwards = end - start, not backwards
        for step in range(len(drafts)):
            other = drafts[len(drafts) - 1 - step if backwards else step]
            first, last = _neighbourhood(other, on_query, frames)
            if first <= end and last >= start and frames_of(task, other) == frames:
                start, end = min(start, first), max(end, last)
    for step in range(0 if drafts[k].surroundings_end else len(drafts)):  # they all have the same
        other = drafts[step]
        first, last = _neighbourhood(other, on_query, frames)
        if first <= end and last >= start and frames_of(task, other) == frames:
            other.surroundings_start, other.surroundings_end = start, end
    start, end = drafts[k].surroundings_start, drafts[k].surroundings_end
    if on_query:
        return Bounds(start, end, frames.subject_start, frames.subject_end)
    return Bounds(frames.query_start, frames.query_end, start, end)


@inline
def _neighbourhood(draft: Any, on_query: bool, frames: Bounds) -> tuple[int, int]:
    if on_query:
        return max(frames.query_start, draft.query_start - BORDER), min(frames.query_end, draft.query_end + BORDER)
    return max(frames.subject_start, draft.subject_start - BORDER), min(frames.subject_end, draft.subject_end + BORDER)


@inline
def _is_nearly_identical(task: Comparison, draft: Any, room: Room) -> bool:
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
def _adjust(task: Comparison, query: U8, subject: U8, segment: Any, bounds: Bounds, scores: I32) -> int:
    counts, letters = v.local_array(np.int32, 64), query[bounds.query_start : bounds.query_end]
    i, j = bounds.query_start, bounds.subject_start
    count_letters(letters, task.query.frames > 1, segment.query_start - i, segment.query_end - i, counts[:CODES])
    count_letters(subject, task.subjects.frames > 1, segment.subject_start - j, segment.subject_end - j, counts[CODES:])
    mode = task.limits.statistics.composition
    return adjust_matrix(mode, counts[:CODES], len(letters), counts[CODES:], len(subject), task.model, scores)


@kernel
def count_letters(letters: U8, translated: bool, start: int, end: int, counts: I32) -> None:
    """All letters; of a translation, those of the open reading frame around the alignment."""
    low, high = (start, end) if translated else (0, len(letters))
    while low and letters[low - 1] != STOP:
        low -= 1
    while high < len(letters) and letters[high] != STOP:
        high += 1
    low = min(low + STOP_MARGIN, start) if low else low
    high = max(high - STOP_MARGIN, end) if high < len(letters) else high
    counts[:] = 0
    for k in range(low, high):
        counts[letters[k]] += 1
