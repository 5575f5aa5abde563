"""The extreme-value distribution that the best local score of two random sequences follows."""

import math

import numpy as np

from ..core.arrays import Array
from ..core.errors import DataError


def fit_gumbel(scores: Array) -> tuple[float, float]:
    """The maximum-likelihood λ and μ of P(S >= x) = 1 - exp(-exp(-λ(x - μ)))."""
    lowest = float(np.min(scores, initial=None if len(scores) else 0))
    excess = np.asarray(scores, float) - lowest
    if not excess.any():
        raise DataError("no distribution can be fitted, because all scores are the same")
    # The likelihood's slope falls as λ grows, and is positive below 1 / mean.
    mean = float(excess.mean())
    low, high = 1 / mean, (len(excess) + 1) / mean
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
