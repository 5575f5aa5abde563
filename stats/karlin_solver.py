"""λ, K and H of ungapped local alignment, from the distribution of one pair's score (Karlin and Altschul 1990).

NCBI's Blast_KarlinBlkUngappedCalc computes the same.
"""

import math

import numpy as np

from ..core.alphabet import CODES
from ..core.arrays import F64, I32, Array
from ..core.jit import vector as v
from ..core.jit.kernel import inline, kernel
from .scoring import FORBIDDEN, LARGEST_SCORE

SCORE_VALUES = 2 * LARGEST_SCORE + 1
HIGHEST_MEAN = -1e-9  # the expected score must be negative by more than rounding error
NEWTON_STEPS = 200  # a bound that is not reached
NEWTON_TOLERANCE = 1e-14
# NCBI's BlastKarlinLHtoK ends the series for K here, which makes K up to 0.2% too high. Doing the same gives its
# E-values.
MOST_TERMS = 100
LAST_TERM = 1e-4
# The midpoint rule's error falls as exp(-λ·points), so this many points over λ leave about 1e-9.
POINTS_TIMES_LAMBDA = 20
MOST_POINTS = 1 << 14
NEGLIGIBLE = 1e-11  # a point's share of a term


@kernel
def solve_ungapped(scores: I32, query_frequencies: Array, subject_frequencies: Array) -> tuple[float, float, float]:
    """λ, K and H, or zeros if they do not exist. Frequencies are by row and by code, and may be counts."""
    matrix_low, matrix_high = _score_range(scores)
    weights = v.local_array(np.float64, SCORE_VALUES)[: matrix_high - matrix_low + 1]
    weights[:] = 0.0
    for a in range(len(query_frequencies)):
        for b in range(len(subject_frequencies)):
            if scores[a * CODES + b] != FORBIDDEN:
                weights[scores[a * CODES + b] - matrix_low] += query_frequencies[a] * subject_frequencies[b]

    total_weight = 0.0
    total_score = 0.0
    lowest = highest = 0  # of the scores that occur
    divisor = 0
    for score in range(matrix_low, matrix_high + 1):
        weight = weights[score - matrix_low]
        if weight > 0:
            total_weight += weight
            total_score += weight * score
            lowest = min(lowest, score)
            highest = max(highest, score)
            divisor = _common_divisor(divisor, abs(score))
    if highest == 0 or total_score > HIGHEST_MEAN * total_weight:
        return 0.0, 0.0, 0.0

    # From here on, scores count in units of their greatest common divisor.
    chances = weights[: (highest - lowest) // divisor + 1]
    for at in range(len(chances)):
        chances[at] = weights[lowest - matrix_low + at * divisor] / total_weight
    lam, slope = _solve_lambda(chances, lowest // divisor)
    # K has a closed form if a score can rise, or fall, by only one unit at a time.
    if highest == divisor:
        k = slope * -math.expm1(-lam)
    elif lowest == -divisor:
        k = (total_score / total_weight / divisor) ** 2 / slope * -math.expm1(-lam)
    else:
        k = math.exp(-2 * _karlin_series(chances, lowest // divisor, lam)) / (slope * -math.expm1(-lam))
    return lam / divisor, min(k, 1.0), lam * slope


@inline
def _score_range(scores: I32) -> tuple[int, int]:
    """It includes 0."""
    low = high = 0
    for at in range(len(scores)):
        if scores[at] != FORBIDDEN:
            low = min(low, scores[at])
            high = max(high, scores[at])
    return low, high


@inline
def _common_divisor(a: int, b: int) -> int:
    while b:
        a, b = b, a % b
    return a


@kernel
def _solve_lambda(chances: F64, lowest: int) -> tuple[float, float]:
    """The root of ln E[exp(λs)] and the slope there. The function is convex, so Newton's method descends to it."""
    highest = lowest + len(chances) - 1
    lam = -math.log(chances[len(chances) - 1]) / highest  # too high: the highest score's term alone is 1
    slope = 0.0
    for _ in range(NEWTON_STEPS):
        shrink = math.exp(-lam)
        power = math.exp(lam * highest)
        value = 0.0
        slope = 0.0
        for at in range(len(chances) - 1, -1, -1):
            value += chances[at] * power
            slope += chances[at] * power * (lowest + at)
            power *= shrink
        step = math.log(value) * value / slope
        if step < NEWTON_TOLERANCE * lam:
            break
        lam -= step
    return lam, slope


@kernel
def _karlin_series(chances: F64, lowest: int, lam: float) -> float:
    """The sum over k of E[min(1, exp(λ·(sum of k scores)))] / k.

    By Parseval's theorem each term is an integral of φ(λ/2 + iθ)^k against the Poisson kernel, where φ is the
    moment generating function. The midpoint rule converges geometrically, and needs no convolutions.
    """
    expectations = v.local_array(np.float64, MOST_TERMS)
    expectations[:] = 0.0
    whole_series = 0.0
    points = min(int(POINTS_TIMES_LAMBDA / lam) + len(chances), MOST_POINTS)
    radius = math.exp(-lam / 2)
    for point in range(points):
        angle = math.pi * (point + 0.5) / points
        phi_real, phi_imaginary = _generating_function(chances, lowest, lam, angle)
        weight = (1 - radius**2) / (1 - 2 * radius * math.cos(angle) + radius**2) / points
        whole_series -= weight * math.log((1 - phi_real) ** 2 + phi_imaginary**2) / 2  # Σ φ^k / k = -ln(1 - φ)
        real = weight
        imaginary = 0.0
        for k in range(MOST_TERMS):
            real, imaginary = _times(real, imaginary, phi_real, phi_imaginary)
            expectations[k] += real
            if abs(real) + abs(imaginary) < NEGLIGIBLE:
                break

    total = 0.0
    for k in range(MOST_TERMS):
        term = expectations[k] / (k + 1)
        total += term
        if term <= LAST_TERM:
            return float(total)
    return whole_series  # it converges too slowly to be cut short


@inline
def _generating_function(chances: F64, lowest: int, lam: float, angle: float) -> tuple[float, float]:
    """φ(λ/2 + i·angle), by Horner's rule."""
    radius = math.exp(-lam / 2)
    base_real = math.cos(angle) / radius
    base_imaginary = math.sin(angle) / radius
    real = imaginary = 0.0
    for at in range(len(chances) - 1, -1, -1):
        real, imaginary = _times(real, imaginary, base_real, base_imaginary)
        real += chances[at]
    size = math.exp(lam / 2 * lowest)
    return _times(real, imaginary, size * math.cos(angle * lowest), size * math.sin(angle * lowest))


@kernel
def _times(real: float, imaginary: float, other_real: float, other_imaginary: float) -> tuple[float, float]:
    return real * other_real - imaginary * other_imaginary, real * other_imaginary + imaginary * other_real
