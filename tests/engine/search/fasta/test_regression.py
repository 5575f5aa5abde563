import numpy as np
import pytest

from salign.engine.search.fasta.regression import (
    FIT,
    GUMBEL_SCALE,
    OWN_SCORES,
    SCORE_BITS,
    Sample,
    chance,
    fit_queries,
    z_scores,
)


def fitted(scores, lengths):
    """So low a λ lets every score pass as chance."""
    fits, sample = np.zeros(1, FIT), Sample(np.zeros(len(scores), np.int64), lengths << SCORE_BITS | scores)
    fit_queries(sample, OWN_SCORES, np.array([100]), (0.01, 0.1), fits)
    assert fits[0]["source"] == OWN_SCORES
    return fits[0]


def test_regression_recovers_the_distribution_despite_outliers():
    rng = np.random.default_rng(2)
    lengths = np.exp(rng.uniform(4, 7, 20_000)).astype(np.int64)
    scores = np.round(rng.gumbel(6 * np.log(lengths) + 10, 6)).astype(np.int64)
    scores[:40] += 300
    fit = fitted(scores, lengths)
    assert (fit["slope"], fit["deviation"]) == pytest.approx((6, 6 * GUMBEL_SCALE), rel=0.04)
    assert np.mean(chance(z_scores(scores, lengths, fit))[40:] < 0.01) == pytest.approx(0.01, rel=0.25)


def test_with_no_outlier_the_line_is_that_of_least_squares_in_any_order():
    rng = np.random.default_rng(3)
    lengths = rng.integers(30, 3000, 1000)
    scores = (5 * np.log(lengths) + rng.uniform(0, 20, 1000)).astype(np.int64)
    fit = fitted(scores, lengths)
    line = np.polyfit(np.log(lengths), scores, 1)
    assert (fit["slope"], fit["intercept"]) == pytest.approx(line)
    assert fit["deviation"] == pytest.approx(np.std(scores - np.polyval(line, np.log(lengths))))
    assert fitted(scores[::-1], lengths[::-1]) == fit
