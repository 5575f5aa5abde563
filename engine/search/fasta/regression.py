"""Significance from a search's own scores, which grow with the logarithm of the subject's length (Pearson 1998).

Chance scores have the mean slope * ln(length) + intercept, and an extreme-value distribution.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import F64, I64, Records, record
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ....core.sorting import counting_sort, sort_integers

GUMBEL_SCALE = math.pi / math.sqrt(6)  # the deviation of the standard extreme-value distribution
EULER = 0.5772156649015329  # and its mean
LARGEST_EXPONENT = 700  # exp overflows a little beyond
SMALLEST_PROBABILITY = 1e-320

FEWEST_SCORES = 50  # fewer leave the deviation uncertain by over a tenth
FEWEST_OWN_SCORES = 500  # with fewer, the shuffles are the larger sample
MOST_RELATED = 0.25  # of the scores; if more cannot be chance, the rest probably hold relatives too
RELATED_NATS = 10  # see `_could_be_chance`
NARROWEST_LENGTHS = 0.05  # the variance of the log lengths below which no slope can be measured
SMALLEST_DEVIATION = 0.25  # whole scores cannot show a smaller spread
LOWEST_Z = -3  # hardly any chance score lies below
TRIMMINGS = 3  # fits, each without the outliers of the one before

UNFITTED, OWN_SCORES, SHUFFLES, THEORY = range(4)
FIT = record(
    "source",  # one of the four above
    "size",  # of the sample that was fitted
    floats=("slope", "intercept", "deviation", "offset"),  # the offset makes up for comparisons with no opt score
)

SCORE_BITS = 32
NOT_OPTIMISED = 0


class Sample(NamedTuple):
    """Comparisons, each as its query and one point: the subject's length above the opt score, or NOT_OPTIMISED."""

    queries: I64
    points: I64


def sample_of(parts: list[Records]) -> Sample:
    queries, points = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for part in parts:
        queries.append(part["query"])
        points.append(np.where(part["optimised"], part["subject_length"] << SCORE_BITS | part["opt"], NOT_OPTIMISED))
    return Sample(np.concatenate(queries), np.concatenate(points))


@inline
def z_score(score: int, length: int, fit: Any) -> float:
    """In standard deviations, as among all comparisons."""
    return float((score - fit.slope * math.log(length) - fit.intercept) / fit.deviation + fit.offset)


def z_scores(scores: I64, lengths: I64, fits: Records) -> F64:
    """`z_score` for arrays."""
    residuals = scores - fits["slope"] * np.log(lengths) - fits["intercept"]
    return np.asarray(residuals / fits["deviation"] + fits["offset"])


def shown(z: F64) -> F64:
    """FASTA's z-score, which has a mean of 50 and a deviation of 10."""
    return 50 + 10 * z


def log_expected(z: F64) -> F64:
    """The logarithm of the number of chance alignments this good in one comparison."""
    return -GUMBEL_SCALE * z - EULER


def chance(z: F64) -> F64:
    """That one comparison of unrelated sequences reaches z."""
    return np.asarray(-np.expm1(-np.exp(np.minimum(log_expected(z), LARGEST_EXPONENT))))


@kernel
def z_of(probability: float) -> float:
    """The inverse of `chance`."""
    if probability >= 1:
        return -math.inf
    return -(math.log(-math.log1p(-max(probability, SMALLEST_PROBABILITY))) + EULER) / GUMBEL_SCALE


@kernel
def fit_queries(sample: Sample, source: int, query_lengths: I64, ungapped: tuple[float, float], fits: Records) -> None:
    """Fit those that are UNFITTED. Their own scores may leave them so; if shuffles fail too, theory serves.

    `ungapped` is λ and K.
    """
    lam, k = ungapped
    starts = temporary(np.int64, len(fits) + 2)
    grouped = temporary(np.int64, len(sample.points))
    counting_sort(sample.queries, sample.points, starts, grouped)
    for query in range(len(fits)):
        fit = fits[query]
        if fit.source != UNFITTED:
            continue
        points = grouped[starts[query] : starts[query + 1]]
        optimised = unrelated = 0
        for number in range(len(points)):
            if points[number] != NOT_OPTIMISED:
                optimised += 1
                if _could_be_chance(points[number], query_lengths[query], lam):
                    points[unrelated] = points[number]
                    unrelated += 1
        is_usable = source == SHUFFLES or unrelated >= max(FEWEST_OWN_SCORES, (1 - MOST_RELATED) * optimised)
        if is_usable and regress(points[:unrelated], fit):
            fit.source = source
            fit.offset = -math.log(optimised / len(points)) / GUMBEL_SCALE
        elif source == SHUFFLES:
            _fit_by_theory(query_lengths[query], lam, k, fit)


@inline
def _length_and_score(point: int) -> tuple[int, int]:
    return point >> SCORE_BITS, point & ((1 << SCORE_BITS) - 1)


@inline
def _could_be_chance(point: int, query_length: int, lam: float) -> bool:
    """Gaps do not double a chance score, so what is well beyond that comes from relatives or repeats."""
    length, score = _length_and_score(point)
    return lam * score <= 2 * math.log(query_length * length) + RELATED_NATS


@kernel
def regress(points: I64, fit: Any) -> bool:
    """A least-squares line, fitted again without the scores that it makes unlikely. Says whether there is one."""
    count = len(points)
    if count < FEWEST_SCORES:
        return False
    sort_integers(points)  # so that sums round alike, in whatever order the subjects were compared
    x, y = temporary(np.float64, count), temporary(np.float64, count)
    for k in range(count):
        length, score = _length_and_score(points[k])
        x[k], y[k] = math.log(length), score
    highest_z = z_of(0.5 / count)  # half a chance score is expected beyond
    for _ in range(TRIMMINGS):
        _least_squares(x[:count], y[:count], fit)
        if fit.deviation < SMALLEST_DEVIATION:
            return False
        kept = 0
        for k in range(count):
            residual = y[k] - fit.slope * x[k] - fit.intercept
            if LOWEST_Z * fit.deviation < residual < highest_z * fit.deviation:
                x[kept], y[kept] = x[k], y[k]
                kept += 1
        if kept == count:
            break
        count = kept
    return True


@inline
def _least_squares(x: F64, y: F64, fit: Any) -> None:
    mean_x, mean_y = _mean(x), _mean(y)
    xx = xy = yy = 0.0
    for k in range(len(x)):
        xx += (x[k] - mean_x) ** 2
        xy += (x[k] - mean_x) * (y[k] - mean_y)
        yy += (y[k] - mean_y) ** 2
    if xx / len(x) > NARROWEST_LENGTHS:
        slope = max(0.0, xy / xx)
    else:  # in theory, the mean rises by the distribution's own scale each time that the length grows e-fold
        slope = math.sqrt(yy / len(x)) / GUMBEL_SCALE
    fit.slope = slope
    fit.intercept = mean_y - slope * mean_x
    fit.deviation = math.sqrt(max(0.0, yy - 2 * slope * xy + slope**2 * xx) / len(x))
    fit.size = len(x)


@inline
def _mean(values: F64) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total / len(values)


@inline
def _fit_by_theory(query_length: int, lam: float, k: float, fit: Any) -> None:
    """Karlin and Altschul's line, for sequences so short or uniform that not even their shuffles can be fitted."""
    fit.source = THEORY
    fit.size = 0
    fit.slope = 1 / lam
    fit.intercept = (math.log(k * query_length) + EULER) / lam
    fit.deviation = GUMBEL_SCALE / lam
    fit.offset = 0.0
