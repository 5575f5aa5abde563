"""FASTA's second and third steps (Pearson and Lipman 1988): rescore the best runs (init1), and join them (initn)."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I32, I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ...common.hsp import SEED
from ...seed.candidates import end_of_chunk
from .diagonal_runs import KmerRules, build_lookup, find_best_runs, new_run_workspace, unpack_run

BEST_REGIONS = 10  # as in the paper
JOIN_ALLOWANCE = 5  # a region may be joined at this many times the E-value that earns an opt score
NO_THRESHOLD = 1e30  # an E-value that every score reaches


class RegionRules(NamedTuple):
    kmers: KmerRules
    scores: I32
    drop: int  # ends the extension of a region
    extends_below: int  # regions are extended if either sequence is shorter than this
    join_cost: int
    optimised_evalue: float  # of initn in one comparison, by the ungapped constants that follow
    lam: float
    k: float
    h: float


@kernel
def score_initial_regions(comparisons: Records, queries: U8, seedable: U8, subjects: U8, rules: RegionRules) -> None:
    """Fill in init1, its diagonal and initn, and say which comparisons are to be optimised."""
    first = 0
    while first < len(comparisons):
        end = end_of_chunk(comparisons, first)
        _score_query_chunk(comparisons[first:end], queries, seedable, subjects, rules)
        first = end


@kernel
def _score_query_chunk(comparisons: Records, queries: U8, seedable: U8, subjects: U8, rules: RegionRules) -> None:
    query_start = comparisons[0].query_start
    query = queries[query_start : comparisons[0].query_end]
    lookup = build_lookup(seedable[query_start:], len(query), rules.kmers)
    workspace = new_run_workspace()
    best_runs = v.local_array(np.int64, BEST_REGIONS)
    regions = temporary(SEED, BEST_REGIONS)
    for number in range(len(comparisons)):
        comparison = comparisons[number]
        subject = subjects[comparison.subject_start :]
        length = comparison.subject_end - comparison.subject_start
        runs = find_best_runs(lookup, subject, length, rules.kmers, workspace, best_runs)
        _rescore_and_join(query, subject[:length], runs, rules, regions, comparison)


@inline
def _rescore_and_join(query: U8, subject: U8, runs: I64, rules: RegionRules, regions: Records, comparison: Any) -> None:
    evalue = NO_THRESHOLD if comparison.thorough else rules.optimised_evalue
    lowest_optimised = math.log(rules.k * _effective_area(len(query), len(subject), rules) / evalue) / rules.lam
    lowest_joined = max(1, int(lowest_optimised - math.log(JOIN_ALLOWANCE) / rules.lam))
    init1 = best_diagonal = joinable = 0
    for k in range(len(runs)):
        diagonal, start, end = unpack_run(runs[k], len(query), rules.kmers.ktup)
        score, start, end = _rescore(query, subject, diagonal, start, end, rules)
        best_diagonal = diagonal if score > init1 else best_diagonal
        init1 = max(init1, score)
        if score >= lowest_joined:
            joinable += 1
            _insert_region(regions[:joinable], diagonal, start, end, score)
    comparison.init1 = init1
    comparison.diagonal = best_diagonal + comparison.subject_start - comparison.query_start
    comparison.initn = comparison.opt = max(init1, _best_chain(regions[:joinable], rules.join_cost))
    comparison.optimised = comparison.initn > max(0, int(lowest_optimised))


@inline
def _effective_area(m: int, n: int, rules: RegionRules) -> float:
    lost = math.log(rules.k * max(1, m * n)) / rules.h
    return max(1.0, m - lost) * max(1.0, n - lost)


@inline
def _rescore(query: U8, subject: U8, diagonal: int, first: int, last: int, rules: RegionRules) -> tuple[int, int, int]:
    """The score of a run's best part by the matrix, and its start and end in the subject.

    A part that reaches the run's end is extended rightwards; failing that, one that reaches its start leftwards.
    """
    best = score = 0
    start = end = opened = first
    for j in range(first, last):
        score += rules.scores[query[j - diagonal] * CODES + subject[j]]
        start = opened if score > best else start
        end = j + 1 if score > best else end
        best = max(best, score)
        opened = j + 1 if score < 0 else opened
        score = max(score, 0)
    if best <= rules.drop or min(len(query), len(subject)) >= rules.extends_below:
        return best, start, end

    limit = min(len(subject), len(query) + diagonal) if end == last else end
    score = best
    j = end
    while j < limit and score > best - rules.drop:
        score += rules.scores[query[j - diagonal] * CODES + subject[j]]
        j += 1
        end = j if score > best else end
        best = max(best, score)

    limit = max(0, diagonal) if start == first and end <= last else start
    score = best
    j = start
    while j > limit and score > best - rules.drop:
        j -= 1
        score += rules.scores[query[j - diagonal] * CODES + subject[j]]
        start = j if score > best else start
        best = max(best, score)
    return best, start, end


@inline
def _insert_region(regions: Records, diagonal: int, start: int, end: int, score: int) -> None:
    """The last element is free, and the others are in order of their start in the subject."""
    at = len(regions) - 1
    while at and regions[at - 1].subject_start > start:
        regions[at] = regions[at - 1]
        at -= 1
    region = regions[at]
    region.subject_start, region.subject_end = start, end
    region.query_start, region.query_end = start - diagonal, end - diagonal
    region.score = score


@inline
def _best_chain(regions: Records, join_cost: int) -> int:
    """Of regions that follow one another in both sequences. Each one's score becomes that of the best chain to it."""
    best = 0
    for number in range(len(regions)):
        region = regions[number]
        gain = 0
        for k in range(number):
            before = regions[k]
            if before.subject_end <= region.subject_start and before.query_end <= region.query_start:
                gain = max(gain, before.score - join_cost)
        region.score += gain
        best = max(best, region.score)
    return best
