"""From seeds to gapped alignments, by BLAST+'s rules.

Drafts find the pairs that are worth the cost of a second extension, which masks the subject, adjusts the matrix
to both compositions, and reaches further.
"""

from typing import Any

import numpy as np

from ....core.alphabet import CODES, STOP
from ....core.arrays import I32, U8, Records
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import sequence_of
from ....stats.composition import SCALE, adjust_matrix
from ....stats.evalues import LN2
from ....stats.seg import mask_low_complexity
from ...align.segments import admit, drop_contained, ends_on_a_better_one, is_contained
from ...align.xdrop import Costs, narrow_scores
from ...side import length_of
from .drafts import Bounds, Comparison, Room, extend, frames_of, make_drafts, place, place_whole
from .identity import is_near_copy, scores_as_identical
from .shown import describe_shown
from .significance import assign_evalues, lone_evalue

SEG_WINDOW, SEG_TRIGGER, SEG_EXTENSION = 10, 1.8, 2.1  # for subjects
BORDER = 200  # residues of a translation kept on each side of its alignments
STOP_MARGIN = 20  # a translation's composition is taken up to so far from a stop codon
CONTAINMENT_BITS = 2  # by which an adjusted alignment must beat a draft to stand in for it
DEEPEST_DIP = 4000  # fits 16-bit cells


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
        drafts = drafts[: _keep_significant(task, drafts, False)]
        size, text_end = _finish(task, drafts, room, found, written)
        if text_end > len(room.text):
            return 0, text_end
        size = _keep_significant(task, found[: drop_contained(found[:size])], True)
        count, written, first = count + size, text_end if size else written, last
    return count, written


@kernel
def _keep_significant(task: Comparison, segments: Records, finished: bool) -> int:
    """A draft that will lose its mask is judged when it is finished."""
    limits = task.limits
    assign_evalues(segments, task.query, task.subjects, limits.statistics)
    kept = 0
    for k in range(len(segments)):
        segment = segments[k]
        if finished:
            wanted = segment.evalue <= limits.evalue or (segment.whole > 0 and limits.favours_exact_match)
        else:
            wanted = segment.evalue <= limits.first_evalue or segment.unmasked > 0
        if wanted:
            segments[kept] = segments[k]
            kept += 1
    return kept


@kernel
def _finish(task: Comparison, drafts: Records, room: Room, found: Records, written: int) -> tuple[int, int]:
    """The second extension of one record's drafts. Returns the number of segments and the end of the text."""
    for k in range(len(drafts)):
        draft, frame_start = drafts[k], task.query.starts[drafts[k].query_frame]
        draft.preliminary_start, draft.preliminary_end = draft.query_start - frame_start, draft.query_end - frame_start
        draft.preliminary_score = draft.score
    count = 0
    if not task.limits.statistics.composition:
        for k in range(len(drafts)):
            count, written = _finish_plain(task, drafts[k:], room, found, count, written)
        return count, written
    for k in range(len(drafts)):
        drafts[k].window = _window_key(task, drafts, k)
    done = -1
    while True:
        leader = -1  # the best draft of the next window
        for k in range(len(drafts)):
            if drafts[k].window > done and (leader < 0 or drafts[k].window < drafts[leader].window):
                leader = k
        if leader < 0:
            return count, written
        count, written = _finish_window(task, drafts[leader:], room, found, count, written)
        done = drafts[leader].window


@inline
def _finish_plain(
    task: Comparison, drafts: Records, room: Room, found: Records, count: int, written: int
) -> tuple[int, int]:
    """Add the first draft's alignment, with the matrix as it is, to the `count` that are found."""
    found[count] = drafts[0]
    new = found[count]
    if is_contained(new, new.score, found[:count]) and not new.whole:
        return count, written
    bounds, query = frames_of(task, new), task.intact if new.unmasked else task.query.residues
    subject = task.subjects.residues[bounds.subject_start : bounds.subject_end]
    new.adjustment = 0
    if new.whole:
        place_whole(task, new, task.scores, 1, room)
    else:
        place(new, extend(query, subject, new, bounds, task.scaled, room, True), bounds, SCALE)
        if new.score < drafts[0].score:  # an optimal draft, with a dip too deep for the X-drop
            deep = Costs(task.plain.scores, task.plain.gap_open, task.plain.gap_extend, DEEPEST_DIP, False)
            place(new, extend(query, subject, new, bounds, deep, room, True), bounds, 1)
    return _record(task, room, found, count, written)


@kernel
def _finish_window(
    task: Comparison, drafts: Records, room: Room, found: Records, count: int, written: int
) -> tuple[int, int]:
    """Add the alignments of the drafts in the first one's window, with adjusted matrices.

    As in NCBI's Blast_RedoOneMatch, the best draft decides whether the pair is nearly identical, and the matrix is
    made anew only where that verdict stops or starts to apply, or for each draft in a translated subject.
    """
    scores, limits = v.local_array(np.int32, 1024), task.limits
    bounds = _surroundings(task, drafts, 0)
    letters = task.subjects.residues[bounds.subject_start : bounds.subject_end]
    subject = letters
    may_be_biased, is_segmented = True, False
    close = unmasked = False
    adjustment = adjustments = 0
    for k in range(len(drafts)):
        if drafts[k].window != drafts[0].window:
            continue
        found[count] = drafts[k]
        new = found[count]
        before = close, unmasked
        unmasked = new.unmasked > 0
        if may_be_biased:
            close = scores_as_identical(new, length_of(task.query, new.query_frame), limits.statistics.parameters.lam)
        changed = k == 0 or (close, unmasked) != before
        if changed:
            subject = letters
            spared = unmasked or (close and is_near_copy(task.query.residues, task.subjects.residues, drafts[0]))
            if may_be_biased and not spared:
                subject = room.masked[: len(letters)]
                if not is_segmented:
                    mask_low_complexity(letters, SEG_WINDOW, SEG_TRIGGER, SEG_EXTENSION, subject)
                    may_be_biased, is_segmented = _differ(letters, subject), True
        if _is_outdone(task, new, found[:count]) and not new.whole:
            continue
        query = task.intact if unmasked else task.query.residues
        if changed or task.subjects.frames > 1:
            adjustment = _adjust(task, query, subject, new, bounds, scores)
            adjustments += 1
            narrow_scores(scores, task.scaled.scores)
        new.adjustment = adjustment
        if new.whole:
            place_whole(task, new, scores, SCALE, room)
            if lone_evalue(new, task.query, task.subjects, limits.statistics) > limits.working_evalue:
                new.score, new.adjustment = drafts[k].score, 0  # however biased, a sequence must find itself
        else:
            place(new, extend(query, subject, new, bounds, task.scaled, room, True), bounds, SCALE)
            if limits.statistics.linked and new.score < limits.lowest_score:
                continue
            if adjustments > 1 and ends_on_a_better_one(new, found[:count]):
                continue
        count, written = _record(task, room, found, count, written)
    return count, written


@inline
def _record(task: Comparison, room: Room, found: Records, count: int, written: int) -> tuple[int, int]:
    """Describe found[count], whose transcript is in the room, and put it in its place. Text may not fit."""
    new = found[count]
    if written + 3 * new.length > len(room.text):
        return count, written + 3 * new.length
    if new.score <= 0:
        return count, written
    written = describe_shown(room.transcript[: new.length], task.shown, new, room.text, written)
    return admit(found, count, True), written


@inline
def _differ(a: U8, b: U8) -> bool:
    differences = 0
    for at in range(len(a)):
        differences |= a[at] ^ b[at]
    return differences != 0


@kernel
def _is_outdone(task: Comparison, draft: Any, found: Records) -> bool:
    """Whether a much better alignment spans the draft. BLAST looks in all frames of the subject's strand."""
    needed = draft.score + CONTAINMENT_BITS * LN2 / task.limits.statistics.parameters.lam
    starts = task.subjects.starts
    for k in range(len(found)):
        outer = found[k]
        if outer.score >= needed and outer.subject_frame // 3 == draft.subject_frame // 3:
            shift = starts[outer.subject_frame] - starts[draft.subject_frame]
            in_query = outer.query_start <= draft.query_start and draft.query_end <= outer.query_end
            start, end = draft.subject_start + shift, draft.subject_end + shift
            if in_query and outer.subject_start <= start and end <= outer.subject_end:
                return True
    return False


@inline
def _window_key(task: Comparison, drafts: Records, k: int) -> int:
    """Orders the surroundings in a translation by their start, their end, and their frame from -3 to 3."""
    bounds, frames = _surroundings(task, drafts, k), frames_of(task, drafts[k])
    start = bounds.query_start - frames.query_start + bounds.subject_start - frames.subject_start
    end = bounds.query_end - frames.query_start
    frame = drafts[k].query_frame
    if task.subjects.frames > 1:
        end = bounds.subject_end - frames.subject_start
        frame = drafts[k].subject_frame % 6
    return int(start << 33 | end << 3 | (frame + 3 if frame < 3 else 5 - frame))


@kernel
def _surroundings(task: Comparison, drafts: Records, k: int) -> Bounds:
    """A translation is cut down to the neighbourhood of this draft and of those whose neighbourhoods touch it."""
    frames, on_query = frames_of(task, drafts[k]), task.query.frames > 1
    if not on_query and task.subjects.frames == 1:
        return frames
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
