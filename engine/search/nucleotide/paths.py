"""A path spells an alignment as its gapless blocks, in order. The gaps are what lies between them."""

from typing import NamedTuple

from ....core.alphabet import CODES
from ....core.arrays import I32, U8, Records, record
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ...transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .compare import run_length
from .strands import Strands

BLOCK = record("query", "subject", "length")


class Scoring(NamedTuple):
    """Gap costs are in half points, since a linear cost may have a half. A total is rounded down."""

    scores: I32
    reward: int
    penalty: int
    gap_open: int
    gap_extend: int


class Part(NamedTuple):
    """A stretch of a path, by subject positions."""

    score: int
    start: int
    end: int


@inline
def add_block(path: Records, count: int, i: int, j: int, length: int) -> int:
    """Blocks are counted even if there is no room for them."""
    block = path[min(count, len(path) - 1)]
    block.query, block.subject, block.length = i, j, length
    return count + 1


@kernel
def reverse_blocks(path: Records) -> None:
    for front in range(len(path) // 2):
        a, b = path[front], path[len(path) - 1 - front]
        a.query, b.query = b.query, a.query
        a.subject, b.subject = b.subject, a.subject
        a.length, b.length = b.length, a.length


@kernel
def clip(path: Records, start: int, end: int) -> int:
    """Keep what lies between two subject positions, join blocks that continue one another, and count them."""
    count = 0
    for k in range(len(path)):
        diagonal = path[k].subject - path[k].query
        low, high = max(path[k].subject, start), min(path[k].subject + path[k].length, end)
        last = path[max(count - 1, 0)]
        if low < high and count and last.subject + last.length == low and last.subject - last.query == diagonal:
            last.length += high - low
        elif low < high:
            count = add_block(path, count, low - diagonal, low, high - low)
    return count


@kernel
def from_transcript(transcript: U8, i: int, j: int, path: Records) -> int:
    count = length = 0
    for column in range(len(transcript) + 1):
        step = transcript[column] if column < len(transcript) else QUERY_ONLY
        if step != PAIR and length:
            count = add_block(path, count, i - length, j - length, length)
        length = length + 1 if step == PAIR else 0
        i, j = i + (step != SUBJECT_ONLY), j + (step != QUERY_ONLY)
    return count


@kernel
def to_transcript(path: Records, transcript: U8, backwards: bool) -> None:
    """The transcript has the alignment's length."""
    at, i, j = 0, path[0].query, path[0].subject
    for k in range(len(path)):
        block = path[k]
        for step, size in ((QUERY_ONLY, block.query - i), (SUBJECT_ONLY, block.subject - j), (PAIR, block.length)):
            start = len(transcript) - at - size if backwards else at
            transcript[start : start + size] = step
            at += size
        i, j = block.query + block.length, block.subject + block.length


@kernel
def rescore(path: Records, strands: Strands, subject: U8, scoring: Scoring) -> tuple[int, Part]:
    """The score of a path, and its best part."""
    lanes, match = v.lanes(subject), 2 * scoring.reward
    i, j = path[0].query, path[0].subject
    total = lowest = best = 0
    start = best_start = best_end = j
    for k in range(len(path)):
        block = path[k]
        for gap in (block.query - i, block.subject - j):
            total -= scoring.gap_open + gap * scoring.gap_extend if gap else 0
        i, j, counted = block.query, block.subject, 0
        start, lowest = j if total < lowest else start, min(lowest, total)
        for done in range(0, block.length, lanes):
            differences = v.bits(v.load(strands.probe, i + done) != v.load(subject, j + done))
            differences &= v.shift_right(-1, max(64 - (block.length - done), 0))
            while differences:
                at = done + v.trailing_zeros(differences)
                total += match * (at - counted)
                if total - lowest > best:
                    best, best_start, best_end = total - lowest, start, j + at
                total += 2 * min(scoring.scores[strands.bases[i + at] * CODES + subject[j + at]], scoring.reward)
                start, lowest = j + at + 1 if total < lowest else start, min(lowest, total)
                differences, counted = differences & (differences - 1), at + 1
        total += match * (block.length - counted)
        i, j = i + block.length, j + block.length
        if total - lowest > best:
            best, best_start, best_end = total - lowest, start, j
    return total >> 1, Part(best >> 1, best_start, best_end)


@kernel
def keep_best_part(path: Records, strands: Strands, subject: U8, scoring: Scoring) -> tuple[int, int]:
    """Cut a path to its best part, and add any identities beyond its ends. Returns the score and the blocks."""
    _, part = rescore(path, strands, subject, scoring)
    count = clip(path, part.start, part.end)
    if not count:
        return 0, 0
    first, last = path[0], path[count - 1]
    before = run_length(strands.probe, first.query, subject, first.subject, -1, len(subject))
    after = run_length(strands.probe, last.query + last.length, subject, last.subject + last.length, 1, len(subject))
    first.query, first.subject, first.length = first.query - before, first.subject - before, first.length + before
    last.length += after
    return part.score + scoring.reward * (before + after), count
