"""Greedy extension against the recurrence of Zhang et al. written plainly, and the bands' bounds against it."""

import numpy as np
import pytest

from salign.core.alphabet import BOUNDARY, DNA
from salign.core.jit.buffers import Buffer
from salign.core.jit.kernel import kernel
from salign.db.sequence_set import MARGIN
from salign.engine.align.greedy import GreedyCosts, Rectangle, extend_greedily
from salign.engine.align.simd_banded import BAND, NO_BOUND, band_rules, bound_in_bands
from salign.engine.common.hsp import HSP
from salign.engine.search.nucleotide.strands import SENTINEL, UNMATCHABLE
from salign.stats.matrices.substitution import match_mismatch

MEGABLAST = GreedyCosts(reward=1, penalty=2, drop=54)


@kernel
def _extend_first(query, subject, limits, costs, hsps, cigars):
    return extend_greedily(query, subject, limits, costs, hsps[0], cigars)


def extend(query, i, subject, j, costs):
    """The score, and the range of the query."""
    hsps = np.zeros(1, HSP)
    hsps["query_anchor"], hsps["subject_anchor"] = MARGIN + i, MARGIN + j
    limits = Rectangle(MARGIN, MARGIN + len(query), MARGIN, MARGIN + len(subject))
    query = np.pad(query, MARGIN, constant_values=SENTINEL)
    subject = np.pad(subject, MARGIN, constant_values=BOUNDARY)
    score = _extend_first(query, subject, limits, costs, hsps, Buffer(np.int64))
    return score, hsps["query_start"][0] - MARGIN, hsps["query_end"][0] - MARGIN


def plain_extension(query, subject, costs):
    """From the start of both: the best score in half points, and the query letters of each cell that has it."""
    query, subject = query.tolist(), subject.tolist()
    cost = 2 * (costs.reward + costs.penalty)
    lag = (2 * costs.drop + costs.reward) // cost + 1
    scored, best_so_far = [], []
    starts = {0: 0}  # subject letters used, by diagonal
    while starts:
        differences = len(best_so_far)
        least = best_so_far[max(differences - lag, 0)] - 2 * costs.drop if differences else 0
        front = {}
        for k, j in starts.items():
            if j <= len(subject) and j + k <= len(query) and (2 * j + k) * costs.reward - differences * cost >= least:
                while j < len(subject) and j + k < len(query) and query[j + k] == subject[j]:
                    j += 1
                front[k] = j
        own = [((2 * j + k) * costs.reward - differences * cost, j + k) for k, j in front.items()]
        scored += own
        best_so_far.append(max([score for score, _ in own] + best_so_far[-1:]))
        starts = {}
        for k, j in front.items():
            for diagonal, used in ((k, j + 1), (k - 1, j + 1), (k + 1, j)):
                starts[diagonal] = max(starts.get(diagonal, 0), used)
    return best_so_far[-1], {i for score, i in scored if score == best_so_far[-1]}


def diverged(rng, bases, share, longest_gap):
    """With substitutions, and a tenth as many gaps in each sequence."""
    copy = np.where(rng.random(len(bases)) < share, rng.integers(0, 4, len(bases)), bases).tolist()
    for at in np.flatnonzero(rng.random(len(bases)) < share / 5)[::-1]:
        length = rng.geometric(0.7) if rng.random() < 0.95 else rng.integers(1, longest_gap)
        copy[at : at + length] = [] if rng.random() < 0.5 else [*rng.integers(0, 4, length), *copy[at : at + length]]
    return np.array(copy, np.uint8)


def related_pair(rng, lengths, share, longest_gap):
    """Each with an anchor, which lies in a run of identities."""
    left, seed, right = (rng.integers(0, 4, length, np.uint8) for length in (lengths[0], 28, lengths[1]))
    their_left, their_right = (diverged(rng, side, share, longest_gap) for side in (left, right))
    query, subject = np.concatenate([left, seed, right]), np.concatenate([their_left, seed, their_right])
    return query, len(left) + 14, subject, len(their_left) + 14


@pytest.mark.parametrize("costs", [MEGABLAST, GreedyCosts(1, 2, 13), GreedyCosts(2, 3, 110)], ids=str)
def test_score_and_ends_are_those_of_the_plain_recurrence(each_width, costs):
    rng = np.random.default_rng(costs.drop)
    for share in (0.003, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5):
        for longest in (3, 100, 1500):
            query, i, subject, j = related_pair(rng, rng.integers(0, longest, 2), share, 30)
            query[rng.random(len(query)) < share / 10] = UNMATCHABLE
            subject[rng.random(len(subject)) < share / 10] = rng.integers(DNA.standard, DNA.unknown + 1)
            subject[j - 1 : j + 1] = query[i - 1 : i + 1] = 0
            score, start, end = extend(query, i, subject, j, costs)
            left, starts = plain_extension(query[:i][::-1], subject[:j][::-1], costs)
            right, ends = plain_extension(query[i:], subject[j:], costs)
            assert score == (left + right) // 2
            assert i - start in starts and end - i in ends


def test_no_extension_scores_more_than_the_bound_of_its_band(each_width):
    """The bands are as narrow as may be, so that many alignments drift out of them."""
    rng = np.random.default_rng(5)
    rules = band_rules(match_mismatch(1, -2).scores, 2.5, MEGABLAST.drop)
    bounded = 0
    for _ in range(400):
        query, i, subject, j = related_pair(rng, rng.integers(0, 1500, 2), rng.uniform(0.02, 0.25), 25)
        band = np.zeros(1, BAND)
        band["first"], band["width"] = MARGIN + j - i - rules.margin, 2 * rules.margin + rng.integers(0, 3)
        bound_in_bands(query, np.pad(subject, MARGIN, constant_values=BOUNDARY), band, rules)
        assert band["bound"][0] // 2 >= extend(query, i, subject, j, MEGABLAST)[0]
        bounded += band["bound"][0] != NO_BOUND
    assert 50 < bounded < 350
