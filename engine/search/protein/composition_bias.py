"""Local composition correction. Where a query's letters are like their surroundings, words and scores mean less.

A letter's bias is its mean score against its neighbours less that against the background (Hauser, Steinegger and
Söding 2016). Only the index prefilter uses it; reported scores do not.
"""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import AMINO_ACIDS, BOUNDARY, CODES, STOP
from ....core.arrays import F64, I8, I32, I64, U8
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import kernel
from ....db.sequence_set import SPACER
from ...align.simd_local import ZERO, ByteCosts
from ...common.query_block import QueryBlock
from ...seed.neighbours import NO_WORDS
from ...seed.ungapped_prefilter import FLANK

NEIGHBOURHOOD = 20  # residues on each side, as in DIAMOND and MMseqs2
TOLERATED = 0.3  # of bias in a letter, which chance often gives; less is quicker, and loses hits
# Open reading frames below each of these lengths raise the word threshold by one more.
SHORT_ORFS = (80, 40, 20)
_HIGHEST_SELF_SCORE = 4 * FLANK  # more than the ungapped prefilter can tell apart


class CompositionBias(NamedTuple):
    by_position: F64
    profile: I8  # for each position, its scores less its bias
    self_scores: I64  # for each query, the best that it can get from the ungapped prefilter


def composition_bias(block: QueryBlock, letters: U8, costs: ByteCosts, expected: F64) -> CompositionBias:
    """`letters` are the block's, with its hard mask. `expected` is each row's score against the background."""
    size = len(block.seedable)
    profile = np.empty(size * CODES + WIDEST, np.int8)
    bias = CompositionBias(np.zeros(size), profile, np.empty(len(block.queries), np.int64))
    _measure(block, letters, costs, expected, bias)
    return bias


@kernel
def _measure(block: QueryBlock, letters: U8, costs: ByteCosts, expected: F64, bias: CompositionBias) -> None:
    rows, starts, each = block.score_rows, block.sequences.starts, block.sequences.contexts_each
    profile = bias.profile
    profile[: starts[0] * CODES] = ZERO
    profile[starts[len(starts) - 1] * CODES :] = ZERO
    for number in range(len(block.queries)):
        start, end = starts[number * each], starts[(number + 1) * each]
        carried = 0.0  # scores are whole points, so the rest of a correction is carried on to the next letter
        self_score = best = 0
        for at in range(start, end):
            row = rows[at] * CODES
            if letters[at] < AMINO_ACIDS:
                total = -costs.scores[row + letters[at]]
                neighbours = -1
                for near in range(max(at - NEIGHBOURHOOD, start), min(at + NEIGHBOURHOOD + 1, end)):
                    is_standard = letters[near] < AMINO_ACIDS
                    total += costs.scores[row + letters[near]] if is_standard else 0
                    neighbours += 1 if is_standard else 0
                excess = total * costs.unit - neighbours * expected[rows[at]]
                bias.by_position[at] = excess / (2 * NEIGHBOURHOOD)
                carried += max(bias.by_position[at] / costs.unit - TOLERATED, 0.0)
            correction = int(carried)
            carried -= correction
            for letter in range(CODES):
                profile[at * CODES + letter] = max(costs.scores[row + letter] - correction, ZERO)
            own_letter = BOUNDARY if block.seedable[at] == BOUNDARY else letters[at]
            self_score += profile[at * CODES + own_letter] - 1
            self_score = min(max(self_score, 0), _HIGHEST_SELF_SCORE)
            best = max(best, self_score)
        bias.self_scores[number] = best


@kernel
def set_word_thresholds(block: QueryBlock, bias: F64, usual: I64, word_offsets: I64, thresholds: I32) -> None:
    """A word must score its query's usual threshold, and more by as much as its letters are biased."""
    starts, each = block.sequences.starts, block.sequences.contexts_each
    span = word_offsets[len(word_offsets) - 1] + 1
    thresholds[:] = NO_WORDS
    for number in range(len(block.queries)):
        end = starts[(number + 1) * each] - SPACER
        for at in range(starts[number * each], end - span + 1):  # so that no spaced word reaches the next query
            excess = 0.0
            for k in range(len(word_offsets)):
                excess += bias[at + word_offsets[k]]
            thresholds[at] = usual[number] + max(int(excess), 0)


@kernel
def raise_in_short_orfs(frames: U8, thresholds: I32) -> None:
    """Five frames in six are noise. A hit between two close stop codons is either very similar or worthless."""
    start = 0
    for end in range(len(frames)):
        if frames[end] != STOP and frames[end] != BOUNDARY:
            continue
        increase = 0
        for length in SHORT_ORFS:
            increase += 1 if end - start < length else 0
        for at in range(start, end + 1):
            if thresholds[at] != NO_WORDS:
                thresholds[at] += increase
        start = end + 1
