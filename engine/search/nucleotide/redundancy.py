"""BLAST's rules for the alignments of one strand with one subject that say the same thing."""

from typing import Any

from ....core.arrays import U8, Records, record
from ....core.jit.kernel import inline, kernel
from .paths import Scoring, clip, keep_best_part
from .strands import Strands

# Positions are in the arrays of the strands and of the volume. One that is dropped has the score 0.
FOUND = record(
    "pair",
    "query_start",
    "query_end",
    "subject_start",
    "subject_end",
    "score",
    "first",  # block of its path
    "blocks",
    "untidy",  # 1 if only its best part is to stay
    "key",
)


@kernel
def note_ends(found: Any, path: Records) -> None:
    if found.blocks:
        first, last = path[found.first], path[found.first + found.blocks - 1]
        found.query_start, found.query_end = first.query, last.query + last.length
        found.subject_start, found.subject_end = first.subject, last.subject + last.length
    else:
        found.score = 0


@inline
def lies_within(i: int, i_end: int, j: int, j_end: int, outer: Any, separation: int) -> bool:
    """Inside the other's box, and near its diagonal at either end."""
    if i < outer.query_start or i_end > outer.query_end or j < outer.subject_start or j_end > outer.subject_end:
        return False
    at_start, at_end = outer.subject_start - outer.query_start, outer.subject_end - outer.query_end
    return bool(min(abs(j - i - at_start), abs(j_end - i_end - at_end)) < separation)


@kernel
def drop_redundant(
    found: Records,
    count: int,
    path: Records,
    strands: Strands,
    subject: U8,
    scoring: Scoring,
    separation: int,
    cutoff: int,
) -> int:
    """Returns how many stay. `found` has room for one more."""
    for trims in (True, False):
        _sort(found, count)
        for a in range(count):
            for b in range(a + 1, count):
                if found[b].key >= found[a].subject_end or not found[a].score:
                    break
                if found[b].score > found[a].score:
                    _yield(found[a], found[b], path, trims, separation)
                elif found[b].score:
                    _yield(found[b], found[a], path, trims, separation)
        kept = 0
        for a in range(count):
            each = found[a]
            if each.score and each.untidy:
                blocks = path[each.first : each.first + each.blocks]
                each.score, each.blocks = keep_best_part(blocks, strands, subject, scoring)
                each.untidy = 0
                note_ends(each, path)
            if each.score >= cutoff:
                found[kept] = each
                kept += 1
        count = kept
    return count


@kernel
def _yield(weak: Any, strong: Any, path: Records, trims: bool, separation: int) -> None:
    """Of two that share a start or an end, the weaker keeps at first what reaches further, and later nothing."""
    same_start = weak.query_start == strong.query_start and weak.subject_start == strong.subject_start
    same_end = weak.query_end == strong.query_end and weak.subject_end == strong.subject_end
    inside = lies_within(weak.query_start, weak.query_end, weak.subject_start, weak.subject_end, strong, separation)
    blocks = path[weak.first : weak.first + weak.blocks]
    if trims and same_start and weak.query_end > strong.query_end:
        weak.blocks = clip(blocks, _passing(blocks, strong.query_end, strong.subject_end), weak.subject_end)
    elif trims and same_end and weak.query_start < strong.query_start:
        weak.blocks = clip(blocks, 0, _passing(blocks, strong.query_start, strong.subject_start))
    elif same_start or same_end or (inside and not trims):
        weak.blocks = 0
    else:
        return
    weak.untidy = 1
    note_ends(weak, path)


@kernel
def _passing(blocks: Records, i: int, j: int) -> int:
    """The subject position at which a path has reached both i and j."""
    for k in range(len(blocks)):
        block = blocks[k]
        offset = max(i - block.query, j - block.subject, 0)
        if offset <= block.length:
            return int(block.subject + offset)
    return 1 << 62


@kernel
def _sort(found: Records, count: int) -> None:
    """Shell's sort, by subject start."""
    for k in range(count):
        found[k].key = found[k].subject_start
    gap = count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for k in range(gap, count):
            found[count] = found[k]
            at = k
            while at >= gap and found[at - gap].key > found[count].key:
                found[at] = found[at - gap]
                at -= gap
            found[at] = found[count]
