"""Seeds, alignments in the making, and BLAST's rules for dropping the redundant ones."""

from typing import Any

from ...core.alphabet import CODES
from ...core.arrays import I32, U8, Records, record
from ...core.jit.kernel import inline, kernel
from ..hits import ALIGNMENT

ANCHOR_WINDOW = 11

# Positions are in the arrays that hold the sequences. Gapped extension starts just before the anchor;
# a seed that has one is a gapped alignment already.
_PLACES = ("query_start", "query_end", "subject_start", "subject_end", "query_anchor", "subject_anchor")
SEED = record(*_PLACES, "score")

# An ALIGNMENT whose positions are still those of a SEED, and whose frames are numbers of sequences in the arrays.
_FLOATS = ("score", "bits", "evalue")
SEGMENT = record(
    *(name for name in ALIGNMENT.names or () if name not in _FLOATS),
    *_PLACES[-2:],
    "whole",  # 1 for an exact match of the whole query, which nothing displaces
    "unmasked",  # 1 if it is aligned with no mask on either side
    "window",  # the same for drafts that share their surroundings; BLAST takes them in this order
    "surroundings_start",  # of the part of a translation whose composition counts; the end is 0 until it is known
    "surroundings_end",
    "first",  # of its linked set
    "last",
    "next",
    floats=(*_FLOATS, "nats"),
)


@kernel
def best_window(query: U8, i: int, subject: U8, j: int, length: int, scores: I32) -> tuple[int, int]:
    """In a stretch with no gaps: the offset just after the middle of the best few pairs, and their score."""
    size = min(length, ANCHOR_WINDOW)
    score = 0
    for k in range(size):
        score += scores[query[i + k] * CODES + subject[j + k]]
    best, anchor = score, size // 2 + 1
    for k in range(size, length):
        score += scores[query[i + k] * CODES + subject[j + k]]
        score -= scores[query[i + k - size] * CODES + subject[j + k - size]]
        anchor = k - size // 2 + 1 if score > best else anchor
        best = max(best, score)
    return anchor, best


@kernel
def is_contained(inner: Any, score: float, segments: Records) -> bool:
    """Whether one of the segments has at least this score and spans `inner` in both sequences."""
    for k in range(len(segments)):
        outer = segments[k]
        in_query = (outer.query_start <= inner.query_start) & (inner.query_end <= outer.query_end)
        in_subject = (outer.subject_start <= inner.subject_start) & (inner.subject_end <= outer.subject_end)
        if in_query & in_subject & (outer.score >= score):
            return True
    return False


@kernel
def admit(segments: Records, count: int, displaces: bool) -> int:
    """Move segments[count] into its place among those before it, best first, and return their new number.

    It is dropped if a better one shares its start or end; if it `displaces`, so are the worse ones that do.
    The array needs room for one more.
    """
    new, kept = count + 1, 0
    segments[new] = segments[count]
    for k in range(count):
        if _share_an_end(segments[k], segments[new]) and not _outranks(segments[new], segments[k]):
            return count
    for k in range(count):
        if not (displaces and _share_an_end(segments[k], segments[new])):
            segments[kept] = segments[k]
            kept += 1
    place = kept
    while place and _outranks(segments[new], segments[place - 1]):
        segments[place] = segments[place - 1]
        place -= 1
    segments[place] = segments[new]
    return kept + 1


@kernel
def ends_on_a_better_one(new: Any, segments: Records) -> bool:
    """Whether an end of `new` lies within one that scores no less, on the diagonal of that one's own end."""
    for k in range(len(segments)):
        old = segments[k]
        if old.score < new.score:
            continue
        same_diagonal = new.query_start - new.subject_start == old.query_start - old.subject_start
        if same_diagonal and _covers(old, new.query_start, new.subject_start):
            return True
        same_diagonal = new.query_end - new.subject_end == old.query_end - old.subject_end
        if same_diagonal and _covers(old, new.query_end, new.subject_end):
            return True
    return False


@inline
def _covers(segment: Any, i: int, j: int) -> bool:
    return bool(segment.query_start <= i <= segment.query_end and segment.subject_start <= j <= segment.subject_end)


@kernel
def drop_contained(segments: Records) -> int:
    """The segments are best first. Returns how many stay."""
    kept = 0
    for k in range(len(segments)):
        if segments[k].whole or not is_contained(segments[k], segments[k].score, segments[:kept]):
            segments[kept] = segments[k]
            kept += 1
    return kept


@inline
def _share_an_end(a: Any, b: Any) -> bool:
    same_start = (a.query_start == b.query_start) & (a.subject_start == b.subject_start)
    return bool(same_start | ((a.query_end == b.query_end) & (a.subject_end == b.subject_end)))


@inline
def _outranks(a: Any, b: Any) -> bool:
    return bool(a.whole > b.whole or (a.whole == b.whole and a.score > b.score))
