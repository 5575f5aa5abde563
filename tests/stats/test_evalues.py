"""Karlin-Altschul parameters and E-values against what BLAST+ 2.12 prints."""

import math

import numpy as np
import pytest
from pytest import approx

from salign.core.alphabet import PROTEIN
from salign.core.errors import DataError, UsageError
from salign.stats import evalues
from salign.stats.gumbel import fit_gumbel, gumbel_probability
from salign.stats.karlin import BACKGROUND, Parameters, gapped_parameters, ungapped_parameters
from salign.stats.matrices.substitution import load_matrix, match_mismatch, standard_scores
from salign.stats.scoring import Scheme


def table(matrix, gap_open, gap_extend):
    made = load_matrix(matrix) if isinstance(matrix, str) else match_mismatch(*matrix)
    return gapped_parameters(Scheme(made, gap_open, gap_extend))


def test_ungapped_parameters_are_blasts():
    assert ungapped_parameters(load_matrix("BLOSUM62"))[:5] == approx(
        (0.317606, 0.133956, 0.401215, 0.7916, -3.2), 4e-6
    )
    assert ungapped_parameters(match_mismatch(1, -3))[:3] == approx((1.3740631, 0.7106028, 1.3072466), 1e-7)
    assert ungapped_parameters(match_mismatch(2, -6))[:3] == approx((1.3740631 / 2, 0.7106028, 1.3072466), 1e-7)
    assert ungapped_parameters(match_mismatch(1, -1))[:2] == approx((math.log(3), 1 / 3))


def k_by_convolution(scores, chances, lam, h):
    low, total = int(scores.min()), 0.0
    one = np.bincount((scores - low).astype(int).ravel(), chances.ravel())
    many = np.ones(1)
    for k in range(1, 1200):
        many = np.convolve(many, one)
        total += (many * np.exp(lam * np.minimum(0, np.arange(len(many)) + k * low))).sum() / k
    return lam * math.exp(-2 * total) / (h * -math.expm1(-lam))


@pytest.mark.parametrize("name", ["BLOSUM45", "BLOSUM90", "PAM30", "PAM500", "NUC.4.4", (2, -1), (1, -2), (2, -7)])
def test_any_composition_agrees_with_the_plain_series(name):
    matrix = load_matrix(name) if isinstance(name, str) else match_mismatch(*name)
    background, scores = BACKGROUND[matrix.alphabet], standard_scores(matrix)
    counts = np.random.default_rng(1).multinomial(200, background)
    lam, k, h = ungapped_parameters(matrix, counts)[:3]
    chances = np.outer(counts / 200, background)
    assert (chances * np.exp(lam * scores)).sum() == approx(1, 1e-12)
    assert (chances * np.exp(lam * scores) * lam * scores).sum() == approx(h)
    assert k == approx(k_by_convolution(scores, chances, lam, h), 3e-3)


def test_a_composition_without_parameters_gets_the_backgrounds():
    matrix = load_matrix("BLOSUM62")
    all_unknown = np.bincount(PROTEIN.encode("XXXX"), minlength=32)
    assert ungapped_parameters(matrix, all_unknown) == ungapped_parameters(matrix)


@pytest.mark.parametrize("pair", [(3, -1), (0, -1), (1, 1), (0, 0)])
def test_scores_without_statistics_are_refused(pair):
    with pytest.raises(UsageError, match="expected score"):
        ungapped_parameters(match_mismatch(*pair))


def test_tables():
    assert table("BLOSUM62", 11.0, 1.0)[:5] == (0.267, 0.041, 0.14, 1.9, -30)
    assert table((4, -6), 10, 4) == Parameters(0.3125, 0.41, 0.78, 0.4, -2, even=1)
    assert table((1, -3), 5, 2) == ungapped_parameters(match_mismatch(1, -3))
    assert table("NUC.4.4", 10, 6).lam == 0.163
    assert table("BLOSUM62", 9.5, 0.5) is table((2, -3), 1, 1) is table((7, -8), 50, 50) is None
    assert table("HOXD70", 400, 30) is None


@pytest.mark.parametrize(
    ("scheme", "score", "lengths", "expected"),
    [
        (("BLOSUM62", 11, 1), 545, (381, 397, 9055569), 3.93219e-66),
        (("BLOSUM62", 11, 1), 60, (381, 133, 9055569), 4.81661),
        (("BLOSUM62", 11, 1), 3395 / 32, (51, 50, 50), 3.16376e-14),
        (("PAM30", 9, 1), 59, (381, 474, 9055569), 9.9664),
    ],
)
def test_spouge_evalues(scheme, score, lengths, expected):
    assert evalues.spouge_evalue(float(score), *lengths, table(*scheme)) == approx(expected, rel=1e-5, abs=0)


def test_bit_score():
    assert evalues.bit_score(106.0, table("BLOSUM62", 11, 1)) == approx(45.4394, 1e-5)


def test_lowest_scores_are_the_first_within_the_limit():
    random = np.random.default_rng(2)
    protein, dna = table("BLOSUM62", 11, 1), table((2, -3), 5, 2)
    for _ in range(300):
        limit = 10 ** random.uniform(-200, 6)
        sizes = [int(10 ** random.uniform(0, top)) for top in (4, 4, 11)]
        score = evalues.lowest_score(limit, *sizes, protein)
        assert evalues.spouge_evalue(float(score), *sizes, protein) <= limit
        assert score == 1 or evalues.spouge_evalue(score - 1.0, *sizes, protein) > limit
        score = evalues.classic_lowest_score(limit, float(sizes[2]), dna)
        assert evalues.classic_evalue(float(score), float(sizes[2]), dna) <= limit
        assert score == 1 or evalues.classic_evalue(score - 1.0, float(sizes[2]), dna) > limit
    assert evalues.lowest_score(math.inf, 100, 100, 100, protein) == 1
    assert evalues.lowest_score(0.0, 100, 100, 100, protein) > 1000


@pytest.mark.parametrize(
    ("scheme", "sizes", "adjustment", "space", "score", "expected"),
    [
        (((1, -2), 0, 0), (682, 4639675, 1), 22, 3062170980, 200, 9.31966e-103),
        (((2, -3), 5, 2), (682, 4639675, 1), 24, 3052890358, 31, 9.00479),
        (((1, -3), 5, 2), (682, 146707, 100), 13, 97277283, 14, 0.305609),
    ],
)
def test_nucleotide_evalues(scheme, sizes, adjustment, space, score, expected):
    parameters = table(*scheme)
    assert evalues.length_adjustment(*sizes, parameters) == adjustment
    assert evalues.search_space(*sizes, parameters) == space
    assert evalues.classic_evalue(float(score), float(space), parameters) == approx(expected, rel=1e-5, abs=0)


def test_linked_pair_of_blastx():
    parameters = table("BLOSUM62", 11, 1)
    total = evalues.nats(124.0, parameters) + evalues.nats(61.0, parameters)
    found = evalues.linked_evalue(2, total, 28.0 * 320, 224435932.0, evalues.GAPPED_DECAY)
    assert found == approx(1.41271e-10, rel=1e-5, abs=0)


def test_lone_alignment_of_tblastx():
    parameters = ungapped_parameters(load_matrix("BLOSUM62"))
    space = evalues.search_space(500, 200022, 12, parameters)
    assert space == 92404614
    for formula in (evalues.linked_evalue, evalues.ordered_evalue):
        assert formula(1, evalues.nats(68.0, parameters), 1e5, space, evalues.UNGAPPED_DECAY) == approx(0.0103309, 1e-5)


@pytest.mark.parametrize(("count", "excess"), [(2, -3.0), (2, 2.0), (3, 0.0), (4, 3.0), (5, -4.0), (8, -12.0)])
def test_sum_probability_agrees_with_sampled_best_scores(count, excess):
    best = -np.log(np.random.default_rng(3).exponential(size=(400_000, count)).cumsum(1))
    assert evalues.sum_probability(count, excess) == approx((best.sum(1) >= excess).mean(), 0.04)


def test_huge_sets_do_not_overflow():
    assert evalues.linked_evalue(500, 1e6, 1e6, 1e9, 0.1) == 0
    assert evalues.ordered_evalue(500, 0.0, 1e6, 1e9, 0.1) > 1e9


def test_gumbel_fit_recovers_its_parameters():
    lam, mu = fit_gumbel(np.random.default_rng(4).gumbel(3000, 1 / 0.267, 50_000))
    assert lam == approx(0.267, 0.01) and mu == approx(3000, abs=0.05)
    assert gumbel_probability(mu, lam, mu) == approx(1 - 1 / math.e)
    with pytest.raises(DataError, match="the same"):
        fit_gumbel(np.full(5, 7))
