"""The bounds of the SIMD lanes against Biopython's Smith-Waterman scores."""

import random
from itertools import product

import numpy as np
import pytest
from support.protein import (
    smith_waterman,
)
from support.sequences import (
    RESIDUES,
    random_sequence,
)

from salign.core.alphabet import BOUNDARY, CODES, PROTEIN
from salign.db.sequence_set import MARGIN
from salign.engine.align.simd_local import SATURATED, bound_scores, byte_costs
from salign.stats.matrices.substitution import load_matrix

SCORES = load_matrix("BLOSUM62").scores.reshape(CODES, CODES)


def bounds_of(query, subjects, *gap_costs):
    ends = np.cumsum([len(subject) for subject in subjects])
    intervals = np.column_stack([[0, *ends[:-1]], ends])
    residues = np.concatenate([PROTEIN.encode("".join(subjects)), np.full(MARGIN, BOUNDARY, np.uint8)])
    bounds = np.empty(len(subjects), np.int64)
    bound_scores(PROTEIN.encode(query), residues, intervals, byte_costs(SCORES, *gap_costs), bounds)
    return bounds


def scores_of(query, subjects, *gap_costs):
    return np.array([smith_waterman(query, subject, *gap_costs) for subject in subjects])


def test_lanes_bound_smith_waterman_and_give_the_ungapped_score(each_width):
    rng = random.Random(5)
    query = random_sequence(rng, 70, RESIDUES)
    subjects = [random_sequence(rng, rng.randrange(1, 300), RESIDUES) for _ in range(66)]
    subjects += [(query[:size] + query[size + 3 :])[: 2 * size] for size in (4, 8, 12, 16, 35)]
    bounds = bounds_of(query, subjects, 11, 1)
    excess = bounds - scores_of(query, subjects, 11, 1)
    assert excess.min() >= 0 and np.median(excess) <= 4
    assert bounds[-1] == SATURATED
    assert (bounds_of(query, subjects) == scores_of(query, subjects, 10_000, 1))[:-1].all()


@pytest.mark.parametrize("gap_costs", [(11, 1), (9, 2), (0, 4), (1, 3)])
def test_the_bound_holds_for_gaps_of_every_length_and_position(gap_costs):
    rng = random.Random(gap_costs[0])
    query = random_sequence(rng, 31, RESIDUES)
    indels = [(0, 1), (0, 2), (1, 0), (2, 0), (3, 0)]
    subjects = [
        random_sequence(rng, lead, RESIDUES)
        + query[:at]
        + random_sequence(rng, inserted, RESIDUES)
        + query[at + deleted : end]
        for lead, at, (inserted, deleted), end in product(range(4), (9, 10), indels, (30, 31))
    ]
    bounds = bounds_of(query, subjects, *gap_costs)
    assert (scores_of(query, subjects, *gap_costs) <= bounds).all()
    assert bounds.max() < SATURATED
