"""A scoring scheme in whole numbers, for cells of a given width."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...core.alphabet import CODES
from ...core.arrays import I32, I64, Array
from ...core.errors import UsageError
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel
from ...stats.scoring import FORBIDDEN, Matrix, Scheme
from .dp_matrix import MAX_TILE
from .problem import Window

FINEST = 1000  # costs are exact to one part in this many: three decimals


class AffineCosts(NamedTuple):
    scores: Array  # of the cells' element type
    open: int
    extend: int
    largest: int  # the size of the largest reward or penalty
    reward: int  # the highest score, at least 0
    margin: int  # kept free at both ends of the element type, so that no sum wraps


@lru_cache(maxsize=32)
def scale_of(*costs: float) -> int:
    """The factor that makes all these costs whole numbers."""
    fractions = [Fraction(cost).limit_denominator(FINEST) for cost in costs]
    for cost, fraction in zip(costs, fractions, strict=True):
        if not math.isclose(cost, fraction, rel_tol=1e-12, abs_tol=1e-9):
            raise UsageError(f"the cost {cost} is too fine; give at most three decimals")
    return math.lcm(*(fraction.denominator for fraction in fractions))


def scaled_scores(matrix: Matrix, scale: int) -> I64:
    """CODES by CODES, with 0 for the codes that no letter has."""
    size = len(matrix.alphabet.letters)
    scores = np.zeros((CODES, CODES), np.int64)
    scores[:size, :size] = matrix.scores.reshape(CODES, CODES)[:size, :size]
    return scores * scale


@lru_cache(maxsize=32)
def costs_for(scheme: Scheme, cell_type: DTypeLike, folded: bool = False) -> AffineCosts:
    """The scheme, multiplied by `scale_of` its gap costs.

    Folded costs give the same global alignments sooner. Each letter earns one extension, paired or not,
    which makes extensions free and raises the score by that much for each letter of both sequences.
    """
    scale = scale_of(scheme.gap_open, scheme.gap_extend)
    scores = scaled_scores(scheme.matrix, scale)
    gap_open = round(scheme.gap_open * scale)
    gap_extend = round(scheme.gap_extend * scale)
    if folded:
        letters = len(scheme.matrix.alphabet.letters)
        scores[:letters, :letters] += 2 * gap_extend
        gap_extend = 0
    largest = int(np.abs(scores).max())
    # One step may add a score, open a gap, and extend it: by saturating steps in bytes, and else across a tile at once.
    extensions = 2 if cell_type is np.int8 else MAX_TILE + 2
    margin = largest + gap_open + extensions * gap_extend
    return AffineCosts(scores.astype(cell_type), gap_open, gap_extend, largest, reward=int(scores.max()), margin=margin)


def with_profile_rows(costs: AffineCosts, rows: I32) -> AffineCosts:
    """Unscaled costs with these rows after the matrix's."""
    rows = np.where(rows == FORBIDDEN, 0, rows)
    largest = max(costs.largest, int(np.abs(rows).max()))
    return costs._replace(
        scores=np.append(costs.scores, rows.astype(costs.scores.dtype)),
        largest=largest,
        reward=max(costs.reward, int(rows.max())),
        margin=costs.margin + largest - costs.largest,
    )


@inline
def dead_score(costs: AffineCosts) -> int:
    """It stands for minus infinity, and no cell falls below it."""
    return v.lowest(costs.scores) + costs.margin


@kernel
def scores_fit(window: Window, costs: AffineCosts) -> bool:
    """Whether the cells can hold the highest and the lowest score of a global alignment."""
    m, n = window.a_end - window.a_start, window.b_end - window.b_start
    extreme = min(m, n) * costs.largest + 2 * costs.open + (m + n) * costs.extend
    return extreme < v.highest(costs.scores) - costs.margin
