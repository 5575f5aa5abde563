"""Significance from a search's own scores, which grow with the logarithm of the subject's length (Pearson 1998)."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import F64, I64, Array
from ....stats.karlin import Parameters

GUMBEL_SCALE, EULER = math.pi / math.sqrt(6), 0.5772156649015329
FEWEST_SCORES = 50
_RELATED_NATS = 10
_NARROWEST_LENGTHS = 0.05  # the variance of the log lengths below which no slope can be measured
_TRIMMINGS = 3


class Fit(NamedTuple):
    """Chance scores have the mean slope * ln(length) + intercept, and an extreme-value distribution."""

    slope: float
    intercept: float
    deviation: float
    share: float  # of all comparisons, that the fitted scores stand for
    size: int  # of the sample that was fitted

    def z(self, scores: I64, lengths: I64) -> F64:
        """In standard deviations, as among all comparisons."""
        return np.asarray((scores - self.slope * np.log(lengths) - self.intercept) / self.deviation + self.offset)

    @property
    def offset(self) -> float:
        return -math.log(self.share) / GUMBEL_SCALE


def log_expected(z: F64) -> F64:
    """The logarithm of the number of chance alignments this good in one comparison."""
    return -GUMBEL_SCALE * z - EULER


def chance(z: F64) -> F64:
    """That one comparison of unrelated sequences reaches z."""
    return np.asarray(-np.expm1(-np.exp(np.minimum(log_expected(z), 700))))


def z_of(probability: float) -> float:
    """The inverse of `chance`."""
    return -(math.log(-math.log1p(-max(probability, 1e-320))) + EULER) / GUMBEL_SCALE if probability < 1 else -math.inf


def could_be_chance(scores: I64, lengths: I64, query_length: int, ungapped: Parameters) -> Array:
    """Gaps do not double a chance score, so what is well beyond that comes from relatives or repeats."""
    return np.asarray(ungapped.lam * scores <= 2 * np.log(query_length * lengths) + _RELATED_NATS)


def regress(scores: I64, lengths: I64, share: float) -> Fit | None:
    """A least-squares line, fitted again without the scores that it makes unlikely. Their order plays no part."""
    if len(scores) < FEWEST_SCORES:
        return None
    ordered = np.sort(lengths << 32 | scores)
    x, y, highest = np.log(ordered >> 32), (ordered & 0xFFFFFFFF).astype(float), z_of(0.5 / len(scores))
    for _ in range(_TRIMMINGS):
        mean_x, mean_y = float(x.mean()), float(y.mean())
        across, up = x - mean_x, y - mean_y
        variance = float((across * across).mean())
        measured = variance > _NARROWEST_LENGTHS
        # In theory, the mean rises by the distribution's own scale each time that the length grows e-fold.
        slope = max(0.0, float((across * up).mean()) / variance) if measured else float(up.std()) / GUMBEL_SCALE
        residuals = up - slope * across
        deviation = math.sqrt((residuals * residuals).mean())
        if deviation < 0.25:  # whole scores cannot show a spread this small
            return None
        kept = (residuals > -3 * deviation) & (residuals < highest * deviation)
        if kept.all():
            break
        x, y = x[kept], y[kept]
    return Fit(slope, mean_y - slope * mean_x, deviation, share, len(residuals))


def from_theory(query_length: int, ungapped: Parameters) -> Fit:
    """Karlin and Altschul's line, for sequences so short or uniform that not even their shuffles can be fitted."""
    lam = ungapped.lam
    return Fit(1 / lam, (math.log(ungapped.k * query_length) + EULER) / lam, GUMBEL_SCALE / lam, 1.0, 0)


def shown(z: F64) -> F64:
    """FASTA's z-score, which has a mean of 50 and a deviation of 10."""
    return 50 + 10 * z
