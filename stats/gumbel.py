"""The extreme-value distribution that the best local score of two random sequences follows."""

import math

import numpy as np

from ..core.arrays import F64, I64, Array
from ..core.errors import DataError


def fit_gumbel(scores: Array) -> tuple[float, float]:
    """The maximum-likelihood λ and μ of P(S >= x) = 1 - exp(-exp(-λ(x - μ)))."""
    lowest = float(np.min(scores)) if len(scores) else 0.0
    excess = np.asarray(scores, float) - lowest
    if not excess.any():
        raise DataError("no distribution can be fitted, because all scores are the same")
    # The likelihood's slope falls as λ grows, and is positive below 1 / mean.
    mean = float(excess.mean())
    low = 1 / mean
    high = (len(excess) + 1) / mean
    while high > low * (1 + 1e-12):
        lam = math.sqrt(low * high)
        weights = np.exp(-lam * excess)
        if 1 / lam - mean + (weights * excess).sum() / weights.sum() > 0:
            low = lam
        else:
            high = lam
    return low, lowest - math.log(np.exp(-low * excess).mean()) / low


def gumbel_probability(score: float, lam: float, mu: float) -> float:
    """The chance of at least this score."""
    return -math.expm1(-math.exp(min(-lam * (score - mu), 700)))


def fit_tail(edges: F64, counts: I64, areas: F64, highest_lambda: float) -> tuple[float, float]:
    """The maximum-likelihood λ and K of P(S < x) = exp(-K·area(x)·exp(-λx)), for scores counted in bins.

    counts[i] scores lie below edges[i] and not below the edge before it.
    """
    relative = edges - edges[0]
    grid = np.linspace(-1, 1, 9)
    # The search is over λ and the log of the expected count at the first edge, which are nearly independent.
    # Each round takes the best point of a grid, and shrinks the grid slowly enough to follow a ridge.
    lam = highest_lambda * 0.6
    log_expected = 0.0
    reach = 1.0
    while reach > 1e-7:
        lams = np.minimum(lam * np.exp(grid * reach), highest_lambda)
        logs = log_expected + 3 * grid * reach
        expected = areas / areas[0] * np.exp(logs[:, None] - lams[:, None, None] * relative)
        chances = np.diff(np.exp(-expected), prepend=0.0).clip(1e-300)
        row, column = divmod(int((np.log(chances) * counts).sum(2).argmax()), len(grid))
        lam = float(lams[row])
        log_expected = float(logs[column])
        reach *= 0.7
    return lam, math.exp(log_expected + lam * edges[0]) / float(areas[0])
