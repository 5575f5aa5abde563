"""Composition-based adjustment against blastp's scores and a plain solution of the same problem."""

import numpy as np
import pytest
from pytest import approx

from salign.core.alphabet import CODES, PROTEIN
from salign.core.jit import isa
from salign.stats.composition import OPTIMISED, RESCALED, SCALE, adjust_matrix, composition_model
from salign.stats.karlin import BACKGROUND, ungapped_parameters
from salign.stats.matrices.substitution import load_matrix, match_mismatch, published_pairs
from salign.stats.scoring import FORBIDDEN

QUERY = "MLTLENVSKTYKGGKKAVNNVNLKIAKGEFICFIGPSGCGKTTTMKMINRL"
SUBJECT = "MIEVKNLTKRF-GDFTAVDNVSLEIKEGEIFGLLGPNGAGKTTTIRMLTGL"
BLOSUM62 = load_matrix("BLOSUM62")


def adjust(mode, query, subject, matrix=BLOSUM62):
    sides = [PROTEIN.encode(side.replace("-", "")) if isinstance(side, str) else side for side in (query, subject)]
    counts = [np.bincount(side, minlength=CODES).astype(np.int32) for side in sides]
    adjusted = np.zeros((CODES, CODES), np.int32)
    rule = adjust_matrix(mode, counts[0], len(sides[0]), counts[1], len(sides[1]), composition_model(matrix), adjusted)
    return rule, adjusted


def score(adjusted, pair):
    return adjusted[tuple(PROTEIN.encode(pair))]


def alignment_score(adjusted):
    return sum(-12 * SCALE if b == "-" else score(adjusted, a + b) for a, b in zip(QUERY, SUBJECT, strict=True))


def plain_optimum(pairs, rows, columns):
    """Bisect on the power, scaling rows and columns to convergence each time."""
    low, high = 0.05, 5
    for _ in range(40):
        power = (low + high) / 2
        x = pairs**power
        for _ in range(60):
            x *= (rows / x.sum(1))[:, None]
            x *= columns / x.sum(0)
        low, high = (low, power) if (x * np.log(x / np.outer(rows, columns))).sum() > 0.44 else (power, high)
    return x


def test_blastps_scores():
    rule, adjusted = adjust(1, QUERY, SUBJECT)
    assert (rule, score(adjusted, "AA"), alignment_score(adjusted)) == (RESCALED, 116, 2978)
    rule, adjusted = adjust(2, QUERY, SUBJECT)
    assert (rule, alignment_score(adjusted)) == (OPTIMISED, 3395)
    assert [score(adjusted, pair) for pair in ("AA", "LI", "IL", "A*")] == [150, 46, 53, -140]
    assert (adjusted[27:] == FORBIDDEN).all() and (adjusted[:, 27:] == FORBIDDEN).all()


@pytest.mark.parametrize("name", ["BLOSUM62", "BLOSUM45", "PAM30"])
def test_optimum_agrees_with_a_plain_solver(name):
    matrix, random = load_matrix(name), np.random.default_rng(5)
    pairs, per_nat = published_pairs(matrix), SCALE / ungapped_parameters(matrix).lam
    pooling = np.vstack([np.eye(20), *(np.eye(20)[PROTEIN.encode(two)].sum(0) for two in ("DN", "EQ", "IL"))])
    for evenness in (200, 50, 10):
        sides = [random.choice(20, 300, p=random.dirichlet(evenness * BACKGROUND[PROTEIN])) for _ in range(2)]
        rows, columns = ((np.bincount(side, minlength=20) + 20 * pairs.sum(1)) / 320 for side in sides)
        x = pooling @ plain_optimum(pairs, rows, columns) @ pooling.T
        expected = per_nat * np.log(x / np.outer(pooling @ rows, pooling @ columns))
        rule, adjusted = adjust(2, *(np.r_[side, PROTEIN.encode("BZJX")] for side in sides), matrix)
        assert rule == OPTIMISED
        assert adjusted[:23, :23] == approx(expected, abs=0.501)
        assert adjusted[:23, 23] == approx(np.minimum(-1, expected[:, :20] @ columns), abs=0.501)
        assert adjusted[23, :23] == approx(np.minimum(-1, rows @ expected[:20]), abs=0.501)
        assert (adjusted[25] == adjusted[4]).all() and (adjusted[:, 26] == adjusted[:, 23]).all()


def test_unlike_sequences_are_only_rescaled():
    short, long = "KRKRHSTPGQ" * 3, "LIVFAMWYGC" * 30
    assert adjust(2, short, long)[0] == RESCALED
    assert adjust(2, short * 5, long)[0] == OPTIMISED


def test_extreme_compositions_still_give_a_matrix():
    rule, adjusted = adjust(2, "Q" * 5000, "Q" * 5000)
    assert (rule, score(adjusted, "QQ")) == (RESCALED, 92)  # half of the unadjusted score
    rule, adjusted = adjust(2, "XXXX", QUERY)
    assert (rule, score(adjusted, "AA")) == (RESCALED, 137)


@pytest.mark.parametrize("matrix", [load_matrix("PAM120"), match_mismatch(5, -2, PROTEIN)], ids=lambda m: m.name)
def test_any_matrix_keeps_its_lambda(matrix):
    rule, adjusted = adjust(2, QUERY * 2000, SUBJECT * 2000, matrix)
    rows, columns = (np.bincount(PROTEIN.encode(side.replace("-", "")), minlength=20) for side in (QUERY, SUBJECT))
    odds = np.exp(adjusted[:20, :20] * ungapped_parameters(matrix).lam / SCALE)
    assert rule == OPTIMISED and rows @ odds @ columns / (51 * 50) == approx(1, 0.01)


@pytest.mark.parametrize("each_isa", isa.supported()[-2:-1], indirect=True)
def test_the_narrowest_vectors_give_the_same_scores(each_isa):
    assert alignment_score(adjust(2, QUERY, SUBJECT)[1]) == 3395
