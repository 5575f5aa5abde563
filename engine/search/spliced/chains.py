"""Chains: the anchors that may be one gene. A link pays for the number of positions that its next anchor could have.

A chain is aligned only if it is significant, and is not far below the best chain for its part of the query.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import F64, I64, Array, Records, record
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....core.sorting import order_by_keys, sort_records
from ...common.chains import CHAIN, IMPOSSIBLE, NO_ANCHOR, trace_chains

MOST_PREDECESSORS = 200  # the best is nearly always close, and in a repeat trying all would take quadratic time
MOST_UNANCHORED = 1000  # letters of the query between two anchors, which bounds the cells of their alignment
LINK_BITS = 2
LEAST_SHARE_OF_BEST = 0.5

LOCUS = record("query", "subject", "first", "end", "score", "query_start", "query_end")  # a chain, with its anchors


class ChainRules(NamedTuple):
    step: int
    max_intron: int
    bit: float
    least_scores: I64  # for each query
    query_starts: I64  # in `best`
    best: I64  # for each letter of each query, the highest score of a chain that spans it


@kernel
def chain_queries(found: Records, order: I64, starts: I64, rules: ChainRules, loci: Buffer, anchors: Buffer) -> None:
    """Each query has the anchors found[order[starts[k] : starts[k + 1]]]. Appends its chains, best first."""
    for k in range(len(starts) - 1):
        if starts[k] < starts[k + 1]:
            _chain_query(found, order[starts[k] : starts[k + 1]], rules, loci, anchors)


@kernel
def _chain_query(found: Records, numbers: I64, rules: ChainRules, loci: Buffer, anchors: Buffer) -> None:
    count = len(numbers)
    own = temporary(found, count)
    for k in range(count):
        own[k] = found[numbers[k]]
    sort_records(own, _along_genome)
    scores, predecessors = temporary(np.int64, count), temporary(np.int64, count)
    _link(own, rules, scores, predecessors)

    keys: F64 = temporary(np.float64, count)
    for k in range(count):
        keys[k] = -scores[k]
    best_first = temporary(np.int64, count)
    order_by_keys(keys, 1, best_first)
    query = own[0].query
    members, chains = temporary_buffer(np.int64), temporary_buffer(CHAIN)
    trace_chains(best_first, scores, predecessors, rules.least_scores[query], members, chains)

    best = rules.best[rules.query_starts[query] :]
    for number in range(len(chains)):
        chain = chains[number]
        first, last = own[members[chain.first]], own[members[chain.end - 1]]
        locus = loci.append_record()
        locus.query = query
        locus.subject = first.subject
        locus.score = chain.score
        locus.query_start, locus.query_end = first.query_start, last.query_start + last.length
        for at in range(locus.query_start, locus.query_end):
            best[at] = max(best[at], chain.score)
        if not _is_near_best(locus, rules):  # the best only rises, so it never will be
            loci.resize(len(loci) - 1)
            continue
        locus.first = len(anchors)
        for k in range(chain.first, chain.end):
            anchors.append(own[members[k]])
        locus.end = len(anchors)


@kernel
def _along_genome(anchor: Any) -> tuple[int, ...]:
    return anchor.subject, anchor.start, anchor.query_start, anchor.length


@inline
def _link(anchors: Records, rules: ChainRules, scores: I64, predecessors: I64) -> None:
    """For each anchor, the score of the best chain that ends with it, and the anchor before it there."""
    for k in range(len(anchors)):
        later = anchors[k]
        scores[k] = later.score
        predecessors[k] = NO_ANCHOR
        reach = rules.max_intron + rules.step * later.query_start
        for other in range(k - 1, max(k - MOST_PREDECESSORS, 0) - 1, -1):
            earlier = anchors[other]
            is_same_strand = earlier.subject == later.subject and (earlier.start < 0) == (later.start < 0)
            if not is_same_strand or later.start - earlier.start > reach:
                break
            score = scores[other] + _gain(earlier, later, rules)
            if score > scores[k]:
                scores[k] = score
                predecessors[k] = other


@inline
def _gain(earlier: Any, later: Any, rules: ChainRules) -> int:
    """What the later anchor adds to a chain that ends with the earlier."""
    query_step = later.query_start - earlier.query_start
    genome_step = later.start - earlier.start
    shift = genome_step - rules.step * query_step
    step = min(query_step, genome_step // rules.step)
    distance = step - earlier.length  # negative where they overlap
    if step <= 0 or distance <= -later.length:
        return IMPOSSIBLE
    if shift > rules.max_intron or query_step - earlier.length > MOST_UNANCHORED:
        return IMPOSSIBLE
    overlap_credit = min(distance, 0) * later.score // later.length
    bits = LINK_BITS + math.log2((1.0 + abs(shift)) * (1 + max(distance, 0)))
    return int(later.score + overlap_credit - int(bits * rules.bit))


@kernel
def mark_near_best(loci: Records, rules: ChainRules, marks: Array) -> None:
    for number in range(len(loci)):
        marks[number] = _is_near_best(loci[number], rules)


@kernel
def _is_near_best(locus: Any, rules: ChainRules) -> bool:
    """Along at least half of its part of the query."""
    best = rules.best[rules.query_starts[locus.query] :]
    near = 0
    for at in range(locus.query_start, locus.query_end):
        near += locus.score >= LEAST_SHARE_OF_BEST * best[at]
    return bool(2 * near >= locus.query_end - locus.query_start)
