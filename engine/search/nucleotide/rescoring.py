"""The score of a CIGAR with the true scores of ambiguous letters, and its best part.

This is what NCBI's Blast_HSPReevaluateWithAmbiguitiesGapped does after a greedy extension.
"""

from typing import Any, NamedTuple

from ....core.alphabet import CODES
from ....core.arrays import I32
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import kernel
from ...align.cigar_editing import clip_alignment, is_empty, position_after
from ...align.identity_runs import WHOLE_RUN, run_length
from ...common.cigar import KIND_BITS, MATCH, kind_of, length_of
from .strands import StrandPair


class ColumnCosts(NamedTuple):
    """Gap costs are in half points, since a linear cost may have a half. A total is rounded down."""

    scores: I32
    reward: int
    penalty: int
    gap_open: int
    gap_extend: int


class BestPart(NamedTuple):
    """Of an alignment, by subject positions."""

    score: int
    start: int
    end: int


@kernel
def rescore(hsp: Any, cigars: Buffer, pair: StrandPair, costs: ColumnCosts) -> BestPart:
    """Set the HSP's score, and return its best part: that from the lowest running total to the highest after it."""
    match = 2 * costs.reward
    i, j = hsp.query_start, hsp.subject_start
    total = lowest = 0
    lowest_at = j
    best = BestPart(0, j, j)
    for k in range(hsp.cigar_start, hsp.cigar_end):
        length = length_of(cigars[k])
        if kind_of(cigars[k]) != MATCH:
            total -= costs.gap_open + length * costs.gap_extend
            i, j = position_after(cigars[k], i, j)
            continue
        if total < lowest:
            lowest = total
            lowest_at = j
        counted = 0
        for done in range(0, length, v.lanes(pair.subject)):
            differences = v.bits(v.load(pair.comparable, i + done) != v.load(pair.subject, j + done))
            differences &= v.shift_right(-1, max(64 - (length - done), 0))
            while differences:
                at = done + v.trailing_zeros(differences)
                differences &= differences - 1
                total += match * (at - counted)
                if total - lowest > best.score:
                    best = BestPart(total - lowest, lowest_at, j + at)
                total += 2 * min(costs.scores[pair.scored[i + at] * CODES + pair.subject[j + at]], costs.reward)
                counted = at + 1
                if total < lowest:
                    lowest = total
                    lowest_at = j + counted
        total += match * (length - counted)
        i, j = i + length, j + length
        if total - lowest > best.score:
            best = BestPart(total - lowest, lowest_at, j)
    hsp.score = total >> 1
    return BestPart(best.score >> 1, best.start, best.end)


@kernel
def identity_percent(hsp: Any, cigars: Buffer, pair: StrandPair) -> float:
    i, j = hsp.query_start, hsp.subject_start
    identities = columns = 0
    for k in range(hsp.cigar_start, hsp.cigar_end):
        length = length_of(cigars[k])
        for offset in range(length if kind_of(cigars[k]) == MATCH else 0):
            identities += pair.letters[i + offset] == pair.subject[j + offset]
        columns += length
        i, j = position_after(cigars[k], i, j)
    return 100 * identities / max(columns, 1)


@kernel
def keep_best_part(hsp: Any, cigars: Buffer, pair: StrandPair, costs: ColumnCosts) -> None:
    """Clip an HSP to its best part, and add any identities beyond its ends."""
    part = rescore(hsp, cigars, pair, costs)
    clip_alignment(hsp, cigars, part.start, part.end)
    if is_empty(hsp):
        hsp.score = 0
        return
    before = run_length(pair.comparable, hsp.query_start, pair.subject, hsp.subject_start, -1, WHOLE_RUN)
    after = run_length(pair.comparable, hsp.query_end, pair.subject, hsp.subject_end, 1, WHOLE_RUN)
    hsp.query_start -= before
    hsp.subject_start -= before
    hsp.query_end += after
    hsp.subject_end += after
    cigars[hsp.cigar_start] = cigars[hsp.cigar_start] + (before << KIND_BITS)
    cigars[hsp.cigar_end - 1] = cigars[hsp.cigar_end - 1] + (after << KIND_BITS)
    hsp.score = part.score + costs.reward * (before + after)
