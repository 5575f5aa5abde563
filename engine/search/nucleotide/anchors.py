"""Where the gapped extension of a seed starts. Among repeats that decides the alignment, so the rules are BLAST's."""

from typing import Any

from ....core.arrays import I64
from ....core.jit.kernel import inline, kernel
from ...align.cigar_editing import position_after
from ...align.identity_runs import run_length
from ...common.cigar import MATCH, kind_of, length_of
from .strands import StrandPair

INTO_WORD = 4  # letters: BLAST starts from 4 to 7 into the word, at a byte of its packed subject
# Runs of identities, as in BlastGetStartForGappedAlignmentNucl: an anchor stays in the first, or moves to the second.
SAFE_RUN = 11
SOUGHT_RUN = 16


@inline
def diagonal_of(seed: Any) -> int:
    return int(seed.subject_anchor - seed.query_anchor)


@inline
def set_anchor(hsp: Any, i: int, diagonal: int) -> None:
    hsp.query_anchor, hsp.subject_anchor = i, i + diagonal


@inline
def greedy_anchor(seed: Any, pair: StrandPair) -> int:
    """The query position in the middle of an ungapped seed's longest run of identities."""
    length = seed.query_end - seed.query_start
    _, middle = _longest_run(pair, seed.query_start, seed.subject_start, length, length)
    return int(seed.query_start + middle)


@inline
def affine_anchor(seed: Any, starts_in_word: bool) -> int:
    """The query position from which an ungapped seed's preliminary extension starts."""
    if starts_in_word:
        return int(min(seed.query_anchor + INTO_WORD, seed.query_end - 1))
    return int(seed.query_start + seed.query_end) // 2


@kernel
def move_anchor_into_run(hsp: Any, pair: StrandPair) -> None:
    i, j = hsp.query_anchor, hsp.subject_anchor
    before = run_length(pair.comparable, i, pair.subject, j, -1, SAFE_RUN)
    if before + run_length(pair.comparable, i, pair.subject, j, 1, SAFE_RUN) >= SAFE_RUN:
        return
    diagonal = j - i
    start = max(hsp.query_start, hsp.subject_start - diagonal)
    end = min(hsp.query_end, hsp.subject_end - diagonal)
    run, middle = _longest_run(pair, start, start + diagonal, end - start, SOUGHT_RUN)
    if run:
        set_anchor(hsp, start + middle, diagonal)


@kernel
def anchor_in_longest_run(hsp: Any, cigar: I64, pair: StrandPair) -> None:
    i, j = hsp.query_start, hsp.subject_start
    longest = -1
    for k in range(len(cigar)):
        if kind_of(cigar[k]) == MATCH:
            run, middle = _longest_run(pair, i, j, length_of(cigar[k]), length_of(cigar[k]))
            if run > longest:
                longest = run
                set_anchor(hsp, i + middle, j - i)
        i, j = position_after(cigar[k], i, j)


@kernel
def _longest_run(pair: StrandPair, i: int, j: int, length: int, enough: int) -> tuple[int, int]:
    """Of the runs of identities that begin within `length` letters: the longest, and the offset of its middle.

    The first that has `enough` ends the search, and counts as no longer.
    """
    at = longest = middle = 0
    while at < length and longest < enough:
        run = min(run_length(pair.comparable, i + at, pair.subject, j + at, 1, enough), enough)
        if run > longest:
            longest = run
            middle = at + run // 2
        at += run + 1
    return longest, middle
