"""Ungapped X-drop extension of a protein word hit (Altschul et al. 1997; NCBI's s_BlastAaExtendTwoHit)."""

from typing import NamedTuple

from ...core.alphabet import CODES
from ...core.arrays import I32, U8, Array
from ...core.jit.kernel import inline, kernel

ANCHOR_WINDOW = 11  # BLAST's


class Diagonal(NamedTuple):
    """Offset k on it pairs query[i + k] with subject[j + k]. BOUNDARY codes end both sequences."""

    query: Array  # each position's row of `scores`
    i: int
    subject: U8
    j: int
    scores: I32


class UngappedAlignment(NamedTuple):
    """As offsets on the diagonal."""

    start: int
    end: int
    score: int
    examined: int  # the last pair on the right, or 0 if that side was not tried


@inline
def _score_at(diagonal: Diagonal, offset: int) -> int:
    return int(diagonal.scores[diagonal.query[diagonal.i + offset] * CODES + diagonal.subject[diagonal.j + offset]])


@inline
def extend_ungapped(diagonal: Diagonal, word_size: int, xdrop: int, reach: int) -> UngappedAlignment:
    """Extend leftwards and, if that covers `reach` letters before the word at offset 0, rightwards.

    Each direction stops when the score falls `xdrop` below its best.
    """
    # Both directions start from the end of the word's best prefix.
    score = best = middle = 0
    for offset in range(word_size):
        score += _score_at(diagonal, offset)
        middle = offset + 1 if score > best else middle
        best = max(best, score)

    score = best = 0
    offset = start = middle
    while best - score < xdrop:
        offset -= 1
        score += _score_at(diagonal, offset)
        start = offset if score > best else start
        best = max(best, score)
    if -start < reach:
        return UngappedAlignment(start, middle, best, 0)

    score = best
    offset = end = middle
    while True:
        score += _score_at(diagonal, offset)
        end = offset + 1 if score > best else end
        best = max(best, score)
        if score <= max(0, best - xdrop):
            return UngappedAlignment(start, end, best, offset)
        offset += 1


@kernel
def best_part(diagonal: Diagonal, length: int) -> tuple[int, int, int]:
    """The start, end and score of the best stretch of an ungapped alignment, which need not hold its word.

    Of equals it is the first, as in NCBI's Blast_HSPReevaluateWithAmbiguitiesUngapped.
    """
    best = best_start = best_end = 0
    score = start = 0
    for offset in range(length):
        score += _score_at(diagonal, offset)
        if score < 0:
            score = 0
            start = offset + 1
        elif score > best:
            best = score
            best_start, best_end = start, offset + 1
    return best_start, best_end, best


@kernel
def best_window(diagonal: Diagonal, length: int) -> tuple[int, int]:
    """In an ungapped alignment: the offset just after the middle of its best few pairs, and their score.

    Gapped extension starts there, as in NCBI's BlastGetStartForGappedAlignment.
    """
    query, i, subject, j, scores = diagonal
    size = min(length, ANCHOR_WINDOW)
    score = 0
    for k in range(size):
        score += scores[query[i + k] * CODES + subject[j + k]]
    best = score
    anchor = size // 2 + 1
    for k in range(size, length):
        score += scores[query[i + k] * CODES + subject[j + k]]
        score -= scores[query[i + k - size] * CODES + subject[j + k - size]]
        anchor = k - size // 2 + 1 if score > best else anchor
        best = max(best, score)
    return anchor, best
