"""The two numerical problems of composition adjustment: a matrix's scale, and its target frequencies."""

import math
from typing import NamedTuple

import numpy as np

from ...core.alphabet import AMINO_ACIDS
from ...core.arrays import F64
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel
from .model import LANES, ROW, STANDARD_CELLS, TARGET_ENTROPY, CompositionModel

LOWEST_RATIO = 0.5  # BLAST+'s bound on rescaling
RATIO_TOLERANCE = 1e-5  # of Newton's last step; the error that it leaves is about its square

# These decide how soon the optimum is reached, not where it lies.
TOLERANCE = 1e-7  # nats; an adjusted score's unit is about 0.01
MOST_ROUNDS = 300
SWEEPS = 3  # of scaling in a round, since they cost less than the round's exponentials
FIRST_SLOPE = 2.2  # of log entropy against log power, which is 2 for weak scores
LOWEST_SLOPE = 0.2  # the slope and the step are bounded, since early rounds measure them badly
HIGHEST_SLOPE = 4.0
LONGEST_STEP = 0.3
SHORTEST_SECANT = 1e-5  # over a shorter step, a slope is mostly rounding error

SQUARINGS = 10
SHRINK = 1 << SQUARINGS

assert ROW == 3 * LANES, "`_balance` keeps a row in three registers"


class Margins(NamedTuple):
    """A value for each letter of the query, and for each of the subject."""

    rows: F64
    columns: F64


@inline
def fast_exp(x: v.Vector) -> v.Vector:
    """Within 1e-9 of exp up to ±5, and positive and monotonic down to -LARGEST_EXPONENT.

    It is Taylor's series for x / SHRINK, raised to the power SHRINK.
    """
    y = (((x * (1 / 24 / SHRINK**4) + 1 / 6 / SHRINK**3) * x + 1 / 2 / SHRINK**2) * x + 1 / SHRINK) * x + 1.0
    for _ in range(SQUARINGS):
        y = y * y
    return y


@inline
def _near_log(x: v.Vector) -> v.Vector:
    """Right to second order at 1, and bounded, which damps a wild step."""
    return (x - 1.0) * 2.0 / (x + 1.0)


@kernel
def lambda_ratio(frequencies: Margins, scores: F64) -> float:
    """λ for these compositions over the matrix's own (Schäffer and others 2001; NCBI's Blast_CompositionBasedStats).

    With scores in nats it is the root ρ of E[exp(ρ·score)] = 1, held between LOWEST_RATIO and 1. Newton's method
    descends to it from 1.
    """
    ratio = 1.0
    step = 1.0
    while step > RATIO_TOLERANCE and ratio > LOWEST_RATIO:
        values = v.splat(scores, 0.0)
        slopes = v.splat(scores, 0.0)
        for row in range(len(scores) // ROW):
            for at in range(0, ROW, LANES):
                score = v.load(scores, row * ROW + at)
                term = fast_exp(score * ratio) * v.load(frequencies.columns, at) * frequencies.rows[row]
                values = values + term
                slopes = slopes + term * score
        value = v.total(values)
        if value <= 1:
            break
        step = math.log(value) * value / v.total(slopes)
        ratio -= step
    return max(ratio, LOWEST_RATIO)


@kernel
def optimise_scores(frequencies: Margins, model: CompositionModel, nats: F64) -> bool:
    """Find the scores whose pairs are nearest the matrix's, yet have these margins and TARGET_ENTROPY; False if none.

    This is the problem of Yu, Wootton and Altschul (2003), which NCBI's Blast_OptimizeTargetFrequencies solves by
    Newton's method. Its solution has the form power·log_odds + row term + column term. So a round takes the pairs that
    the scores imply, scales rows and columns in turn towards the margins (Sinkhorn's method), moves the logarithms of
    those factors into the terms, and makes a secant step on the power.
    """
    odds = v.local_array(np.float64, STANDARD_CELLS)
    terms = Margins(v.local_array(np.float64, ROW), v.local_array(np.float64, ROW))
    factors = Margins(v.local_array(np.float64, ROW), v.local_array(np.float64, ROW))
    terms.rows[:] = 0.0
    terms.columns[:] = 0.0
    factors.rows[:] = 1.0
    power = model.power
    slope = FIRST_SLOPE
    step = 0.0
    last_error = 0.0
    has_converged = False
    for _ in range(MOST_ROUNDS):
        _set_scores(model.log_odds, power, terms, nats)
        if has_converged:
            return True
        for at in range(0, STANDARD_CELLS, LANES):
            v.store(odds, at, fast_exp(v.load(nats, at)))
        _balance(odds, frequencies, factors)
        entropies = _mean_scores(odds, nats, frequencies, factors)

        squared_changes = v.splat(odds, 0.0)
        for at in range(0, ROW, LANES):
            row_change = _near_log(v.load(factors.rows, at))
            column_change = _near_log(v.load(factors.columns, at))
            v.store(terms.rows, at, v.load(terms.rows, at) + row_change)
            v.store(terms.columns, at, v.load(terms.columns, at) + column_change)
            entropies = entropies + row_change * v.load(frequencies.rows, at)
            entropies = entropies + column_change * v.load(frequencies.columns, at)
            larger = v.maximum(row_change * row_change, column_change * column_change)
            squared_changes = v.maximum(squared_changes, larger)

        # Entropy grows about as a power of the power, so the secant runs between logarithms.
        entropy = max(v.total(entropies), TARGET_ENTROPY / 4)  # an early estimate may be negative
        error = math.log(entropy / TARGET_ENTROPY)
        if abs(step) > SHORTEST_SECANT:
            slope = min(max((error - last_error) / step, slope / 2, LOWEST_SLOPE), HIGHEST_SLOPE)
        step = min(max(-error / slope, -LONGEST_STEP), LONGEST_STEP)
        last_error = error
        power *= math.exp(step)
        if not power <= model.highest_power:
            break
        has_converged = max(v.largest(squared_changes), step**2) < TOLERANCE**2
    return False


@inline
def _set_scores(log_odds: F64, power: float, terms: Margins, nats: F64) -> None:
    for row in range(AMINO_ACIDS):
        for at in range(0, ROW, LANES):
            cell = row * ROW + at
            v.store(nats, cell, v.load(log_odds, cell) * power + v.load(terms.columns, at) + terms.rows[row])


@inline
def _balance(odds: F64, frequencies: Margins, factors: Margins) -> None:
    """Find factors for the rows and the columns that bring the pairs nearer to their margins."""
    columns = frequencies.columns
    left = v.load(columns, 0)
    middle = v.load(columns, LANES)
    right = v.load(columns, 2 * LANES)
    for _ in range(SWEEPS):
        for row in range(AMINO_ACIDS):
            at = row * ROW
            weighted = v.load(odds, at) * left + v.load(odds, at + LANES) * middle
            factors.rows[row] = 1 / v.total(weighted + v.load(odds, at + 2 * LANES) * right)
        for at in range(0, ROW, LANES):
            sums = v.splat(odds, 0.0)
            for row in range(AMINO_ACIDS):
                sums = sums + v.load(odds, row * ROW + at) * (frequencies.rows[row] * factors.rows[row])
            v.store(factors.columns, at, v.splat(odds, 1.0) / sums)
        left = v.load(columns, 0) * v.load(factors.columns, 0)
        middle = v.load(columns, LANES) * v.load(factors.columns, LANES)
        right = v.load(columns, 2 * LANES) * v.load(factors.columns, 2 * LANES)


@inline
def _mean_scores(odds: F64, nats: F64, frequencies: Margins, factors: Margins) -> v.Vector:
    """The lanes add up to the mean of `nats` over the balanced pairs."""
    means = v.splat(odds, 0.0)
    for at in range(0, ROW, LANES):
        sums = v.splat(odds, 0.0)
        for row in range(AMINO_ACIDS):
            cell = row * ROW + at
            sums = sums + v.load(odds, cell) * v.load(nats, cell) * (frequencies.rows[row] * factors.rows[row])
        means = means + sums * v.load(frequencies.columns, at) * v.load(factors.columns, at)
    return means
