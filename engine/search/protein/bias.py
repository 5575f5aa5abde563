"""Local composition. Where a query's letters are like their surroundings, similar words and scores mean less.

A letter's bias is its mean score against its neighbours less that against the background (Hauser, Steinegger and
Söding 2016). Only the index's filters use it; reported scores do not.
"""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import AMINO_ACIDS, BOUNDARY, CODES, STOP
from ....core.arrays import F64, I8, I32, I64, U8
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import kernel
from ....db.sequence_set import MARGIN
from ...align.simd_local import ByteCosts
from ...seed.pairs import FLANK
from ...side import Side

NEIGHBOURHOOD = 20  # residues on each side
ALLOWANCE = 0.3  # of bias in a letter, which chance often gives; less is quicker, and loses hits
SHORT_FRAME = 40  # residues between stop codons
_EDGE = MARGIN - 2 * WIDEST  # of the query's margins, which filters do not reach


class Bias(NamedTuple):
    by_letter: F64
    profile: I8  # for each position, its scores less its bias
    self_score: int  # the best that the query can get from the ungapped filter


def bias_of(query: Side, seeding: U8, costs: ByteCosts, expected: F64) -> Bias:
    by_letter, profile = np.zeros(len(seeding)), np.empty(len(seeding) * CODES + WIDEST, np.int8)
    return Bias(by_letter, profile, _measure(query.residues, seeding, costs, expected, by_letter, profile))


@kernel
def _measure(query: U8, seeding: U8, costs: ByteCosts, expected: F64, by_letter: F64, profile: I8) -> int:
    owed, own, best = 0.0, 0, 0
    for at in range(_EDGE, len(query) - _EDGE):
        row = query[at] * CODES
        if query[at] < AMINO_ACIDS:
            total, count = -costs.scores[row + query[at]], -1
            for near in range(at - NEIGHBOURHOOD, at + NEIGHBOURHOOD + 1):
                counts = query[near] < AMINO_ACIDS
                total, count = total + costs.scores[row + query[near]] * counts, count + counts
            by_letter[at] = (total * costs.unit - count * expected[query[at]]) / (2 * NEIGHBOURHOOD)
            owed += max(by_letter[at] / costs.unit - ALLOWANCE, 0.0)
        paid = int(owed)  # whole points only, so the rest is carried on
        owed -= paid
        for letter in range(CODES):
            profile[at * CODES + letter] = max(costs.scores[row + letter] - paid, -128)
        own = min(max(own + profile[at * CODES + seeding[at]] - 1, 0), 4 * FLANK)
        best = max(best, own)
    return best


@kernel
def word_thresholds(by_letter: F64, first: int, usual: int, places: I64, thresholds: I32) -> None:
    """A word must score more by as much as its letters are biased."""
    for k in range(len(thresholds)):
        excess = 0.0
        for place in range(len(places)):
            excess += by_letter[first + k + places[place]]
        thresholds[k] = usual + max(int(excess), 0)


@kernel
def raise_in_short_frames(query: U8, first: int, thresholds: I32) -> None:
    """Five frames in six are noise. A hit between two close stop codons is either very similar or worthless."""
    start = first
    while query[start - 1] != STOP and query[start - 1] != BOUNDARY and first - start < 2 * SHORT_FRAME:
        start -= 1
    while start < first + len(thresholds):
        end = start
        while query[end] != STOP and query[end] != BOUNDARY:
            end += 1
        for at in range(max(start, first), min(end + 1, first + len(thresholds))):
            thresholds[at - first] += (
                (end - start < 2 * SHORT_FRAME) + (end - start < SHORT_FRAME) + (2 * (end - start) < SHORT_FRAME)
            )
        start = end + 1
