"""From two sequences' counts of letters to their adjusted matrix, as in NCBI's Blast_AdjustScores."""

import math

import numpy as np

from ...core.alphabet import AMINO_ACIDS, CODES, PROTEIN, UNKNOWN_RESIDUE
from ...core.arrays import F64, I32
from ...core.jit import vector as v
from ...core.jit.kernel import kernel
from .choice import are_too_unlike
from .model import AMBIGUOUS_MEANINGS, LANES, ROW, CompositionModel
from .solvers import Margins, lambda_ratio, optimise_scores

RESCALED = 1  # the two are BLAST+'s values of -comp_based_stats
OPTIMISED = 2
PSEUDOCOUNTS = 20  # BLAST+'s, for optimising
HIGHEST_UNKNOWN_SCORE = -1.0  # of X, in adjusted units

CELLS = UNKNOWN_RESIDUE * ROW
CYSTEINE, SELENOCYSTEINE, PYRROLYSINE = map(PROTEIN.letters.index, "CUO")


@kernel
def adjust_matrix(
    mode: int,
    query_counts: I32,
    query_length: int,
    subject_counts: I32,
    subject_length: int,
    model: CompositionModel,
    adjusted: I32,
) -> int:
    """Fill `adjusted` with scores in units of 1/SCALE, and return RESCALED or OPTIMISED.

    Mode 1 always rescales; mode 2 mostly optimises. Counts are by code. B, Z and J are adjusted only where
    they are counted. A side with no standard letter gets the matrix at its own scale.
    """
    observed = Margins(v.local_array(np.float64, ROW), v.local_array(np.float64, ROW))
    query_total = set_frequencies(query_counts, model.background, 0, observed.rows)
    subject_total = set_frequencies(subject_counts, model.background, 0, observed.columns)
    has_letters = query_total > 0 and subject_total > 0
    optimises = mode == OPTIMISED and has_letters
    nats = v.local_array(np.float64, CELLS)

    if optimises and not are_too_unlike(
        observed.rows, query_length, observed.columns, subject_length, model.background
    ):
        smoothed = Margins(v.local_array(np.float64, ROW), v.local_array(np.float64, ROW))
        set_frequencies(query_counts, model.background, PSEUDOCOUNTS, smoothed.rows)
        set_frequencies(subject_counts, model.background, PSEUDOCOUNTS, smoothed.columns)
        nats[:] = model.log_odds
        if optimise_scores(smoothed, model, nats):
            _pool_ambiguous(query_counts, smoothed.rows, nats, (ROW, 1), AMINO_ACIDS)
            _pool_ambiguous(subject_counts, smoothed.columns, nats, (1, ROW), UNKNOWN_RESIDUE)
            _write_scores(nats, model.per_nat, smoothed, model.unadjusted, adjusted)
            return OPTIMISED

    nats[:] = model.log_odds
    ratio = lambda_ratio(observed, model.rounded) if has_letters else 1.0
    _write_scores(nats, ratio * model.per_nat, observed, model.unadjusted, adjusted)
    return RESCALED


@kernel
def set_frequencies(counts: I32, background: F64, pseudocounts: int, frequencies: F64) -> int:
    """Returns the number of standard letters, among which U counts as C."""
    total = counts[SELENOCYSTEINE]
    for letter in range(AMINO_ACIDS):
        total += counts[letter]
    share = 1 / max(1, total + pseudocounts)
    frequencies[AMINO_ACIDS:] = 0.0
    for letter in range(AMINO_ACIDS):
        frequencies[letter] = (counts[letter] + pseudocounts * background[letter]) * share
    frequencies[CYSTEINE] += counts[SELENOCYSTEINE] * share
    return int(total)


@kernel
def _pool_ambiguous(counts: I32, frequencies: F64, nats: F64, strides: tuple[int, int], other_letters: int) -> None:
    """Give B, Z and J on one side the odds of their two letters together.

    The strides are the distances in `nats` between this side's letters, and between the other side's.
    """
    stride, other_stride = strides
    for code in range(AMINO_ACIDS, UNKNOWN_RESIDUE):
        if not counts[code]:
            continue
        a = AMBIGUOUS_MEANINGS[2 * (code - AMINO_ACIDS)]
        b = AMBIGUOUS_MEANINGS[2 * (code - AMINO_ACIDS) + 1]
        for at in range(0, other_letters * other_stride, other_stride):
            odds_a = math.exp(nats[at + a * stride])
            odds_b = math.exp(nats[at + b * stride])
            pooled = (frequencies[a] * odds_a + frequencies[b] * odds_b) / (frequencies[a] + frequencies[b])
            nats[at + code * stride] = math.log(pooled)


@kernel
def _write_scores(nats: F64, per_nat: float, frequencies: Margins, unadjusted: I32, adjusted: I32) -> None:
    """Round the scores: a store cuts towards 0, so a half is first added to each one's size.

    As in NCBI's s_SetXUOScores, X takes the mean over its side's letters, U follows C, and O follows X.
    """
    adjusted[: CODES * CODES] = unadjusted
    unknown_row = v.local_array(np.float64, ROW)
    unknown_row[:] = 0.0
    both_unknown = 0.0
    for row in range(UNKNOWN_RESIDUE):
        means = v.splat(nats, 0.0)
        for at in range(0, ROW, LANES):
            score = v.load(nats, row * ROW + at) * per_nat
            v.store(adjusted, row * CODES + at, score + v.select(score < 0.0, v.splat(nats, -0.5), 0.5))
            v.store(unknown_row, at, v.load(unknown_row, at) + score * frequencies.rows[row])
            means = means + score * v.load(frequencies.columns, at)
        mean = v.total(means)
        both_unknown += mean * frequencies.rows[row]
        adjusted[row * CODES + UNKNOWN_RESIDUE] = int(min(mean, HIGHEST_UNKNOWN_SCORE) - 0.5)
    unknown_row[UNKNOWN_RESIDUE] = both_unknown
    for at in range(0, ROW, LANES):
        v.store(adjusted, UNKNOWN_RESIDUE * CODES + at, v.minimum(v.load(unknown_row, at), HIGHEST_UNKNOWN_SCORE) - 0.5)

    for at in range(0, ROW * CODES, CODES):
        adjusted[at + SELENOCYSTEINE] = adjusted[at + CYSTEINE]
        adjusted[at + PYRROLYSINE] = adjusted[at + UNKNOWN_RESIDUE]
    for at in range(CODES):
        adjusted[SELENOCYSTEINE * CODES + at] = adjusted[CYSTEINE * CODES + at]
        adjusted[PYRROLYSINE * CODES + at] = adjusted[UNKNOWN_RESIDUE * CODES + at]
