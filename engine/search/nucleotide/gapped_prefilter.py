"""A seed that is too weak to report stays only if a short preliminary extension makes it strong enough."""

import numpy as np

from ....core.arrays import CACHE_LINE, Records
from ....core.jit import vector as v
from ....core.jit.buffers import temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SequenceSet
from ...align.greedy import Rectangle
from .anchors import affine_anchor, greedy_anchor
from .extension import AFFINE, GREEDY, Extender, ExtensionRules, preliminary_affine_score, preliminary_greedy
from .gapped import SEEDS_AHEAD
from .redundancy import NUCLEOTIDE_HSP
from .strands import StrandPair, Strands, pair_of

# The extension stops so far from its anchor, and further for each match that the lowest reported score needs.
# Otherwise each weak seed of a long alignment would follow all of it.
REACH = 512
REACH_PER_MATCH = 8


@kernel
def _keep_by_greedy(seeds: Records, strands: Strands, subjects: SequenceSet, rules: ExtensionRules) -> int:
    return _keep_strong(seeds, strands, subjects, rules, preliminary_greedy)


@kernel
def _keep_by_affine(seeds: Records, strands: Strands, subjects: SequenceSet, rules: ExtensionRules) -> int:
    return _keep_strong(seeds, strands, subjects, rules, preliminary_affine_score)


# By method. Each returns how many seeds stay.
KEEP_STRONG_SEEDS = {GREEDY: _keep_by_greedy, AFFINE: _keep_by_affine}


@kernel
def _keep_strong(
    seeds: Records, strands: Strands, subjects: SequenceSet, rules: ExtensionRules, extend: Extender
) -> int:
    hsp = temporary(NUCLEOTIDE_HSP, 1)[0]
    cigars = temporary_buffer(np.int64)
    kept = 0
    for k in range(len(seeds)):
        seed, coming = seeds[k], seeds[min(k + SEEDS_AHEAD, len(seeds) - 1)]
        for offset in (-CACHE_LINE, 0):
            v.prefetch(subjects.residues, coming.subject_end + offset)
            v.prefetch(strands.scored, coming.query_end + offset)
        pair = pair_of(seed, strands, subjects)
        if seed.score < pair.min_score:
            anchor = greedy_anchor(seed, pair) if rules.method == GREEDY else affine_anchor(seed, rules.starts_in_word)
            reach = REACH + REACH_PER_MATCH * pair.min_score // rules.columns.reward
            cigars.resize(0)
            if extend(seed, _near(pair, anchor, reach), rules, hsp, cigars) < pair.min_score:
                continue
        seeds[kept] = seed
        kept += 1
    return kept


@inline
def _near(pair: StrandPair, anchor: int, reach: int) -> StrandPair:
    whole = pair.limits
    start, end = max(whole.query_start, anchor - reach), min(whole.query_end, anchor + reach)
    limits = Rectangle(start, end, whole.subject_start, whole.subject_end)
    return StrandPair(pair.letters, pair.comparable, pair.scored, pair.subject, limits, pair.min_score)
