"""Colinear chaining of anchors by dynamic programming, with the heuristics of minimap2 (Li 2018)."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import I64, Records
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ...stats.scoring import Scheme
from ..common.chains import CHAIN, IMPOSSIBLE, NO_ANCHOR, trace_chains
from .anchors import MAX_ANCHOR
from .genomes import GenomePair

MAX_GAP = 10_000  # bases between neighbouring anchors; minimap2's for assemblies
BAND = 500  # diagonals between them; longer indels are left to gap filling
# The best predecessor is nearly always close, and in a repeat trying all would take quadratic time.
MAX_PREDECESSORS = 200
MAX_TRIES_SINCE_BEST = 25
# A shift costs less than its gap would, since the letters between anchors are not credited. Distance only breaks ties.
DIAGONALS_PER_EXTENSION = 4
BASES_PER_EXTENSION = 128


class AnchorChains(NamedTuple):
    table: Records  # best first
    anchors: Records


def chain_anchors(anchors: Records, genomes: GenomePair, scheme: Scheme, min_score: int) -> AnchorChains:
    """Each anchor is in one chain at most."""
    # A chain keeps to one group: a strand of a query sequence, with a reference sequence.
    strands = 2 * genomes.query.number_at(anchors["query"]) + genomes.query.is_minus(anchors["query"])
    groups = strands * genomes.reference.sequence_count + genomes.reference.number_at(anchors["reference"])
    order = np.lexsort((anchors["query"], groups))
    anchors, groups = anchors[order], groups[order]

    scores, predecessors = np.empty((2, len(anchors)), np.int64)
    by_diagonal = np.lexsort((anchors["reference"] - anchors["query"], groups))
    predecessors[by_diagonal] = np.roll(by_diagonal, 1)
    _link(anchors, groups, (int(scheme.gap_open), int(scheme.gap_extend)), scores, predecessors)

    members = Buffer(np.int64)
    chains = Buffer(CHAIN)
    trace_chains(np.argsort(-scores, kind="stable"), scores, predecessors, min_score, members, chains)
    table = chains.take()
    return AnchorChains(table[np.argsort(-table["score"], kind="stable")], anchors[members.take()])


@kernel
def _link(anchors: Records, groups: I64, gap_costs: tuple[int, int], scores: I64, predecessors: I64) -> None:
    """For each anchor, the score of the best chain that ends with it, and the anchor before it there.

    `predecessors` comes with the anchor before on the same diagonal, which in a repeat may lie beyond the others tried.
    """
    for k in range(len(anchors)):
        best = anchors[k].score
        predecessor = NO_ANCHOR
        last_try = MAX_PREDECESSORS

        other = predecessors[k]
        if other < k and _in_reach(anchors, groups, other, k):
            score = scores[other] + _gain(anchors[other], anchors[k], gap_costs)
            if score > best:
                best = score
                predecessor = other
                last_try = MAX_TRIES_SINCE_BEST

        for back in range(1, min(k, MAX_PREDECESSORS) + 1):
            other = k - back
            if back > last_try or not _in_reach(anchors, groups, other, k):
                break
            score = scores[other] + _gain(anchors[other], anchors[k], gap_costs)
            if score > best:
                best = score
                predecessor = other
                last_try = back + MAX_TRIES_SINCE_BEST
        scores[k] = best
        predecessors[k] = predecessor


@inline
def _in_reach(anchors: Records, groups: I64, earlier: int, later: int) -> bool:
    distance = anchors[later].query - anchors[earlier].query
    return bool(groups[earlier] == groups[later] and distance <= MAX_GAP + MAX_ANCHOR)


@inline
def _gain(earlier: Any, later: Any, gap_costs: tuple[int, int]) -> int:
    """What the later anchor adds to a chain that ends with the earlier."""
    gap_open, gap_extend = gap_costs
    query_step = later.query - earlier.query
    reference_step = later.reference - earlier.reference
    step = min(query_step, reference_step)
    shift = abs(query_step - reference_step)
    distance = step - earlier.length  # negative where they overlap
    if shift > BAND or step <= 0 or distance <= -later.length:
        return IMPOSSIBLE
    overlap_credit = min(distance, 0) * later.score // later.length
    extensions = shift // DIAGONALS_PER_EXTENSION + max(distance, 0) // BASES_PER_EXTENSION
    cost = (gap_open if shift else 0) + gap_extend * extensions
    return int(later.score + overlap_credit - cost)
