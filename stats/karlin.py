"""Karlin-Altschul parameters: computed for ungapped alignments, and from BLAST's tables for gapped ones."""

import math
import os
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import F64, Array
from ..core.errors import UsageError
from .karlin_solver import solve_ungapped
from .matrices.substitution import known_as
from .scoring import BACKGROUND, Matrix, Scheme

__all__ = ["BACKGROUND", "Parameters", "gapped_parameters", "solve_ungapped", "ungapped_parameters"]

# The three are facts of NCBI's Blast_KarlinBlkNuclGappedCalc and Blast_GetNuclAlphaBeta, by match and mismatch score.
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
    fixed_space: float = 0.0  # if above 0, the user's search space for every query, with no correction for lengths


class _TableRow(NamedTuple):
    """Of data/karlin.txt. Nucleotides lack the last two."""

    lam: float
    k: float
    h: float
    alpha: float
    beta: float
    variance: float = 0.0
    covariance: float = 0.0


def ungapped_parameters(
    matrix: Matrix, query_frequencies: Array | None = None, subject_frequencies: Array | None = None
) -> Parameters:
    """Frequencies or counts are by code; X and N are left out. The default for either side is the background.

    A composition so skewed that it has no parameters gets those of the background.
    """
    query = _known_letters(matrix, query_frequencies)
    subject = _known_letters(matrix, subject_frequencies)
    lam, k, h = solve_ungapped(matrix.scores, query, subject)
    if not lam:
        if query_frequencies is None and subject_frequencies is None:
            raise UsageError(
                f"{matrix.name} has no local alignment statistics: "
                "some score must be positive, and the expected score of two random letters negative"
            )
        return ungapped_parameters(matrix)
    key = known_as(matrix)
    if isinstance(key, tuple):
        pair, _ = _in_lowest_terms(key)
        return Parameters(lam, k, h, lam / h, _UNGAPPED_BETA.get(pair, 0.0))
    if row := _table(key).get("none"):
        return _with_spouge_terms(row._replace(lam=lam, k=k, h=h), row, 0)
    return Parameters(lam, k, h, lam / h, 0.0)


def _known_letters(matrix: Matrix, frequencies: Array | None) -> F64:
    if frequencies is None:
        return BACKGROUND[matrix.alphabet]
    known = np.array(frequencies, float)
    known[matrix.alphabet.unknown : matrix.alphabet.unknown + 1] = 0
    return known


def gapped_parameters(scheme: Scheme) -> Parameters | None:
    """BLAST's values, if it has any. For nucleotides, gap costs of 0/0 mean megablast's linear costs."""
    key = known_as(scheme.matrix)
    if isinstance(key, tuple):
        return _nucleotide_parameters(scheme, key)
    table = _table(key)
    row = table.get(f"{scheme.gap_open:g}/{scheme.gap_extend:g}")
    return _with_spouge_terms(row, table["none"], scheme.gap_open + scheme.gap_extend) if row else None


def _with_spouge_terms(row: _TableRow, ungapped: _TableRow, gap_cost: float) -> Parameters:
    """As in NCBI's Blast_GumbelBlkLoadFromTables, the offsets follow from the slopes with and without gaps, and from
    the cost of a gap of one letter.
    """
    return Parameters(
        lam=row.lam,
        k=row.k,
        h=row.h,
        alpha=row.alpha,
        beta=row.beta,
        length_offset=2 * gap_cost * (ungapped.alpha - row.alpha),
        variance_slope=row.variance,
        variance_offset=2 * gap_cost * (ungapped.variance - row.variance),
        covariance_slope=row.covariance,
        covariance_offset=2 * gap_cost * (ungapped.variance - row.covariance),
    )


def _nucleotide_parameters(scheme: Scheme, match_mismatch: tuple[int, int]) -> Parameters | None:
    pair, factor = _in_lowest_terms(match_mismatch)
    if pair not in _AS_IF_UNGAPPED:
        return None
    gap_open = scheme.gap_open / factor
    gap_extend = scheme.gap_extend / factor
    even = float(pair in _EVEN_SCORES_ONLY)
    if row := _table(f"{pair[0]}/{pair[1]}").get(f"{gap_open:g}/{gap_extend:g}"):
        return Parameters(row.lam / factor, row.k, row.h, row.alpha / factor, row.beta, even=even)
    least_open, least_extend = _AS_IF_UNGAPPED[pair]
    if gap_open >= least_open and gap_extend >= least_extend:
        return ungapped_parameters(scheme.matrix)._replace(even=even)
    return None


def _in_lowest_terms(pair: tuple[int, int]) -> tuple[tuple[int, int], int]:
    """The two scores over their greatest common divisor, and that divisor."""
    factor = math.gcd(*pair) or 1
    return (pair[0] // factor, pair[1] // factor), factor


@cache
def _table(matrix_name: str | None) -> dict[str, _TableRow]:
    """By gap costs."""
    with open(os.path.join(os.path.dirname(__file__), "data", "karlin.txt"), encoding="ascii") as handle:
        rows = [line.split() for line in handle if line.startswith(f"{matrix_name} ")]
    return {gaps: _TableRow(*map(float, numbers)) for _, gaps, *numbers in rows}
