"""Karlin-Altschul parameters: computed for ungapped alignments, and from BLAST's tables for gapped ones."""

import math
import os
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.alphabet import CODES, DNA, PROTEIN, Alphabet
from ..core.arrays import F64, I32, Array
from ..core.errors import UsageError
from ..core.jit import vector as v
from ..core.jit.kernel import kernel
from .matrices import LARGEST_SCORE, known_as
from .matrix_file import DATA_FOLDER
from .scoring import FORBIDDEN, Matrix, Scheme

# Robinson and Robinson (1991), per 100,000.
_AMINO_ACID_COUNTS = [7805, 5129, 4487, 5364, 1925, 4264, 6295, 7377, 2199, 5142]
_AMINO_ACID_COUNTS += [9019, 5744, 2243, 3856, 5203, 7120, 5841, 1330, 3216, 6441]
BACKGROUND: dict[Alphabet, F64] = {PROTEIN: np.array(_AMINO_ACID_COUNTS) / 100_000, DNA: np.full(DNA.standard, 0.25)}

# From these gap costs on, gaps are too rare to change the ungapped parameters.
_AS_IF_UNGAPPED = {
    (1, -1): (4, 2),
    (1, -2): (2, 2),
    (1, -3): (2, 2),
    (1, -4): (2, 2),
    (1, -5): (3, 3),
    (2, -3): (6, 4),
    (2, -5): (4, 4),
    (2, -7): (4, 4),
    (3, -2): (5, 5),
    (3, -4): (6, 3),
    (4, -5): (12, 8),
    (5, -4): (25, 10),
}
_EVEN_SCORES_ONLY = {(2, -3), (2, -5), (2, -7), (3, -4)}
_UNGAPPED_BETA = {(1, -1): -2.0, (2, -3): -2.0}

_SCORE_VALUES = 2 * LARGEST_SCORE + 1
# BLAST ends the series for K here, which makes K up to 0.2% too high. Doing the same gives its E-values.
_MOST_TERMS, _LAST_TERM = 100, 1e-4
_MOST_POINTS = 1 << 14


class Parameters(NamedTuple):
    """All are floats. A chance alignment of score S has a length of about alpha * S + beta.

    Spouge's finite-size correction models that length's mean, its variance, and its covariance between the
    two sequences, each as a line in S. BLAST has those terms for proteins only; elsewhere they are zero.
    """

    lam: float
    k: float
    h: float
    alpha: float
    beta: float
    length_offset: float = 0.0
    variance_slope: float = 0.0
    variance_offset: float = 0.0
    covariance_slope: float = 0.0
    covariance_offset: float = 0.0
    even: float = 0.0  # 1 if an odd score has the E-value of the even score below it


@kernel
def solve_ungapped(scores: I32, query_frequencies: Array, subject_frequencies: Array) -> tuple[float, float, float]:
    """λ, K and H, or zeros if they do not exist. Frequencies are by code, and may be counts."""
    low, high = 0, 0
    for at in range(CODES * CODES):
        if scores[at] != FORBIDDEN:
            low, high = min(low, scores[at]), max(high, scores[at])
    chances = v.local_array(np.float64, _SCORE_VALUES)[: high - low + 1]
    chances[:] = 0.0
    for a in range(len(query_frequencies)):
        for b in range(len(subject_frequencies)):
            if scores[a * CODES + b] != FORBIDDEN:
                chances[scores[a * CODES + b] - low] += query_frequencies[a] * subject_frequencies[b]

    total, mean, unit, lowest, highest = 0.0, 0.0, 0, 0, 0
    for score in range(low, high + 1):
        if chances[score - low] > 0:
            total += chances[score - low]
            mean += chances[score - low] * score
            lowest, highest = min(lowest, score), max(highest, score)
            rest = abs(score)
            while rest:
                unit, rest = rest, unit % rest
    if highest == 0 or mean > -1e-9 * total:
        return 0.0, 0.0, 0.0

    # From here on scores count in units of their greatest common divisor.
    count = (highest - lowest) // unit + 1
    for at in range(count):
        chances[at] = chances[lowest - low + at * unit] / total
    lam, slope = _solve_lambda(chances[:count], lowest // unit)
    if highest == unit:
        k = slope * -math.expm1(-lam)
    elif lowest == -unit:
        k = (mean / total / unit) ** 2 / slope * -math.expm1(-lam)
    else:
        k = math.exp(-2 * _karlin_series(chances[:count], lowest // unit, lam)) / (slope * -math.expm1(-lam))
    return lam / unit, min(k, 1.0), lam * slope


@kernel
def _solve_lambda(chances: F64, lowest: int) -> tuple[float, float]:
    """The root of ln E[exp(λs)] and the slope there. The function is convex, so Newton descends to it."""
    lam, slope = -math.log(chances[len(chances) - 1]) / (lowest + len(chances) - 1), 0.0
    for _ in range(200):
        shrink, power = math.exp(-lam), math.exp(lam * (lowest + len(chances) - 1))
        value, slope = 0.0, 0.0
        for at in range(len(chances) - 1, -1, -1):
            value += chances[at] * power
            slope += chances[at] * power * (lowest + at)
            power *= shrink
        step = math.log(value) * value / slope
        if step < 1e-14 * lam:
            break
        lam -= step
    return lam, slope


@kernel
def _karlin_series(chances: F64, lowest: int, lam: float) -> float:
    """The sum over k of E[min(1, exp(λ·(sum of k scores)))] / k.

    By Parseval's theorem each term is an integral of φ(λ/2 + iθ)^k against the Poisson kernel, where φ is the
    moment generating function. The midpoint rule converges geometrically, and needs no convolutions.
    """
    terms = v.local_array(np.float64, _MOST_TERMS)
    terms[:] = 0.0
    total, whole = 0.0, 0.0
    points, radius = min(int(20 / lam) + len(chances), _MOST_POINTS), math.exp(-lam / 2)
    for point in range(points):
        angle = math.pi * (point + 0.5) / points
        cosine, sine = math.cos(angle), math.sin(angle)
        real, imaginary = 0.0, 0.0
        for at in range(len(chances) - 1, -1, -1):
            real, imaginary = _times(real, imaginary, cosine / radius, sine / radius)
            real += chances[at]
        size = math.exp(lam / 2 * lowest)
        phi = _times(real, imaginary, size * math.cos(angle * lowest), size * math.sin(angle * lowest))
        real, imaginary = (1 - radius**2) / (1 - 2 * radius * cosine + radius**2) / points, 0.0
        whole -= real * math.log((1 - phi[0]) ** 2 + phi[1] ** 2) / 2
        for k in range(_MOST_TERMS):
            real, imaginary = _times(real, imaginary, phi[0], phi[1])
            terms[k] += real
            if abs(real) + abs(imaginary) < 1e-11:
                break
    for k in range(_MOST_TERMS):
        total += terms[k] / (k + 1)
        if terms[k] / (k + 1) <= _LAST_TERM:
            return float(total)
    return whole  # the series is too slow to cut short, so take its sum in closed form


@kernel
def _times(real: float, imaginary: float, other_real: float, other_imaginary: float) -> tuple[float, float]:
    return real * other_real - imaginary * other_imaginary, real * other_imaginary + imaginary * other_real


def ungapped_parameters(
    matrix: Matrix, query_frequencies: Array | None = None, subject_frequencies: Array | None = None
) -> Parameters:
    """Frequencies or counts are by code; X and N are left out. The default for either side is the background.

    A composition so skewed that it has no parameters gets those of the background.
    """
    lam, k, h = solve_ungapped(matrix.scores, _side(matrix, query_frequencies), _side(matrix, subject_frequencies))
    if not lam:
        if query_frequencies is None and subject_frequencies is None:
            raise UsageError(
                f"{matrix.name} has no local alignment statistics: "
                "some score must be positive, and the expected score of two random letters negative"
            )
        return ungapped_parameters(matrix)
    key = known_as(matrix)
    if isinstance(key, tuple):
        return Parameters(lam, k, h, lam / h, _UNGAPPED_BETA.get(_reduced(key)[0], 0.0))
    if row := _rows(key).get("none"):
        return with_spouge_terms(Parameters(lam, k, h, *row[3:5]), row[5], row[6], row[3], row[5], 0)
    return Parameters(lam, k, h, lam / h, 0.0)


def _side(matrix: Matrix, frequencies: Array | None) -> F64:
    if frequencies is None:
        return BACKGROUND[matrix.alphabet]
    known = np.array(frequencies, float)
    known[matrix.alphabet.unknown : matrix.alphabet.unknown + 1] = 0
    return known


def with_spouge_terms(
    base: Parameters, variance: float, covariance: float, ungapped_alpha: float, ungapped_variance: float, gap: float
) -> Parameters:
    """The offsets follow from the slopes with and without gaps, and from the cost of a one-letter gap."""
    return base._replace(
        length_offset=2 * gap * (ungapped_alpha - base.alpha),
        variance_slope=variance,
        variance_offset=2 * gap * (ungapped_variance - variance),
        covariance_slope=covariance,
        covariance_offset=2 * gap * (ungapped_variance - covariance),
    )


def gapped_parameters(scheme: Scheme) -> Parameters | None:
    """BLAST's values, if it has any. For nucleotides, gap costs of 0/0 mean megablast's linear costs."""
    key = known_as(scheme.matrix)
    if isinstance(key, tuple):
        return _nucleotide_parameters(scheme, *_reduced(key))
    rows = _rows(key)
    if not (row := rows.get(f"{scheme.gap_open:g}/{scheme.gap_extend:g}")):
        return None
    gap = scheme.gap_open + scheme.gap_extend
    return with_spouge_terms(Parameters(*row[:5]), row[5], row[6], rows["none"][3], rows["none"][5], gap)


def _reduced(pair: tuple[int, int]) -> tuple[tuple[int, int], int]:
    factor = math.gcd(*pair) or 1
    return (pair[0] // factor, pair[1] // factor), factor


def _nucleotide_parameters(scheme: Scheme, pair: tuple[int, int], factor: int) -> Parameters | None:
    if pair not in _AS_IF_UNGAPPED:
        return None
    gap_open, gap_extend = scheme.gap_open / factor, scheme.gap_extend / factor
    even = float(pair in _EVEN_SCORES_ONLY)
    if row := _rows(f"{pair[0]}/{pair[1]}").get(f"{gap_open:g}/{gap_extend:g}"):
        lam, k, h, alpha, beta = row
        return Parameters(lam / factor, k, h, alpha / factor, beta, even=even)
    if gap_open >= _AS_IF_UNGAPPED[pair][0] and gap_extend >= _AS_IF_UNGAPPED[pair][1]:
        return ungapped_parameters(scheme.matrix)._replace(even=even)
    return None


@cache
def _rows(name: str | None) -> dict[str, list[float]]:
    with open(os.path.join(DATA_FOLDER, "karlin.txt"), encoding="ascii") as handle:
        rows = [line.split() for line in handle if line.startswith(f"{name} ")]
    return {gaps: [float(number) for number in numbers] for _, gaps, *numbers in rows}
