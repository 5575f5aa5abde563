"""Ungapped X-drop extension of a word hit (Altschul et al. 1990; NCBI's s_NuclUngappedExtendExact)."""

from typing import NamedTuple

from ....core.alphabet import BOUNDARY, CODES
from ....core.arrays import I32, U8
from ....core.jit import vector as v
from ....core.jit.kernel import inline
from .strands import BASES, SENTINEL, UNMATCHABLE, Strands


class UngappedCosts(NamedTuple):
    scores: I32
    reward: int
    penalty: int
    drop: int


@inline
def extend_ungapped(strands: Strands, i: int, subject: U8, j: int, step: int, costs: UngappedCosts) -> tuple[int, int]:
    """From the point before query letter i and subject letter j, a mismatch at a time: the best score and its length.

    The query's ambiguity codes have their own scores. The subject's count as mismatches, as they mostly do in BLAST,
    which holds a random base in their place at this stage.
    """
    query = strands.comparable
    lanes = v.lanes(query)
    best = best_length = 0
    done = 0
    lost = 0  # against a run of identities
    while True:
        if step > 0:
            ours, theirs = v.load(query, i + done), v.load(subject, j + done)
        else:
            ours, theirs = v.reverse(v.load(query, i - done - lanes)), v.reverse(v.load(subject, j - done - lanes))
        end = v.trailing_zeros(v.bits((ours == SENTINEL) | (theirs == BOUNDARY)))
        ambiguous = v.bits((ours == UNMATCHABLE) & (theirs < BASES))
        differences = v.bits(ours != theirs)
        while differences:
            lane = v.trailing_zeros(differences)
            score = (done + lane) * costs.reward - lost
            best_length = done + lane if score > best else best_length
            best = max(best, score)
            penalty = costs.penalty
            if ambiguous >> lane & 1:
                offset = done + lane if step > 0 else -1 - done - lane
                penalty = -costs.scores[strands.scored[i + offset] * CODES + subject[j + offset]]
            if (lane == end) | (best - score + penalty > costs.drop):  # the X-drop
                return best, best_length
            differences &= differences - 1
            lost += costs.reward + penalty
        done += lanes
