"""A matrix adjusted to the compositions of two proteins (Yu, Wootton and Altschul 2003), as BLAST+ does it.

Letters' values lie in rows of ROW floats, which is a whole number of vectors; the spare lanes have no weight.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.alphabet import AMINO_ACIDS, CODES, PROTEIN, UNKNOWN_RESIDUE
from ..core.arrays import F64, I32, aligned
from ..core.errors import UsageError
from ..core.jit import vector as v
from ..core.jit.kernel import inline, kernel
from .derivation import nearest
from .karlin import BACKGROUND, ungapped_parameters
from .matrices import known_as, published_pairs, standard_scores
from .scoring import FORBIDDEN, Matrix

SCALE = 32  # adjusted scores are in these parts of a raw score
RESCALED, OPTIMISED = 1, 2

ROW, LANES = 24, 8
_CELLS = AMINO_ACIDS * ROW
_ADJUST_SCRATCH, _OPTIMISE_SCRATCH = (UNKNOWN_RESIDUE + 4) * ROW, _CELLS + 4 * ROW
_ENTROPY = 0.44  # nats; BLAST+ asks this of every optimised matrix
_PSEUDOCOUNTS = 20
_TOLERANCE, _MOST_ROUNDS, _SWEEPS = 1e-7, 300, 3
_LARGEST_EXPONENT = 100.0

_C, _U, _O = map(PROTEIN.letters.index, "CUO")
_EITHER = PROTEIN.encode("DNEQIL")  # the two meanings of B, Z and J, whose codes follow the standard letters
_STOP_ODDS = {"BLOSUM45": 0.29, "BLOSUM50": 0.29, "BLOSUM62": 0.25, "BLOSUM80": 0.14, "BLOSUM90": 0.12}
_STOP_ODDS |= {"PAM30": 0.003, "PAM70": 0.02, "PAM250": 0.17}
_TWO_STOPS_ODDS = 1.333


class CompositionModel(NamedTuple):
    log_odds: F64  # in nats: a row for each letter up to J
    rounded: F64  # the same, after rounding to whole adjusted scores
    background: F64
    unadjusted: I32
    per_nat: float  # adjusted score units
    power: float  # about the power of the odds that has the wanted entropy
    highest_power: float


@cache
def composition_model(matrix: Matrix) -> CompositionModel:
    """BLAST's matrices come with the probabilities behind their scores; for others the scores must do."""
    if matrix.alphabet is not PROTEIN:
        raise UsageError("composition-based adjustment is for protein matrices only")
    parameters = ungapped_parameters(matrix)
    per_nat = SCALE / parameters.lam
    scores = matrix.scores.reshape(CODES, CODES)
    unadjusted = np.where(scores == FORBIDDEN, FORBIDDEN, SCALE * scores.astype(np.int64)).astype(np.int32)
    log_odds = aligned(UNKNOWN_RESIDUE * ROW, float).reshape(-1, ROW)
    pairs = published_pairs(matrix)
    if pairs is not None:
        background = pairs.sum(1)
        members = np.vstack([np.eye(AMINO_ACIDS), np.eye(AMINO_ACIDS)[_EITHER].reshape(-1, 2, AMINO_ACIDS).sum(1)])
        pooled = members @ background
        log_odds[:, :UNKNOWN_RESIDUE] = np.log(members @ pairs @ members.T / np.outer(pooled, pooled))
        stop_odds = _STOP_ODDS[str(known_as(matrix))]
        stop, letters = PROTEIN.letters.index("*"), len(PROTEIN.letters)
        unadjusted[stop, :letters] = unadjusted[:letters, stop] = round(per_nat * math.log(stop_odds))
        unadjusted[stop, stop] = round(per_nat * math.log(_TWO_STOPS_ODDS))
    else:
        background = BACKGROUND[PROTEIN]
        log_odds[:, :UNKNOWN_RESIDUE] = parameters.lam * scores[:UNKNOWN_RESIDUE, :UNKNOWN_RESIDUE]
    rounded = aligned(_CELLS, float)
    rounded[:] = nearest(log_odds[:AMINO_ACIDS].ravel() * per_nat) / per_nat
    standard = log_odds[:AMINO_ACIDS, :AMINO_ACIDS]
    entropy = float(background @ (np.exp(standard) * standard) @ background)
    highest_power = _LARGEST_EXPONENT / parameters.lam / float(abs(standard_scores(matrix)).max())
    power = min((_ENTROPY / entropy) ** 0.5, highest_power)
    return CompositionModel(log_odds.ravel(), rounded, background, unadjusted.ravel(), per_nat, power, highest_power)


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
    scratch = v.local_array(np.float64, _ADJUST_SCRATCH)
    query, subject = scratch[:ROW], scratch[ROW : 2 * ROW]
    rows, columns, nats = scratch[2 * ROW : 3 * ROW], scratch[3 * ROW : 4 * ROW], scratch[4 * ROW :]
    query_total = _frequencies(query_counts, model.background, 0, query)
    subject_total = _frequencies(subject_counts, model.background, 0, subject)
    counted = query_total > 0 and subject_total > 0
    nats[:] = model.log_odds

    if counted and mode == OPTIMISED and not _too_unlike(query, query_length, subject, subject_length, model):
        _frequencies(query_counts, model.background, _PSEUDOCOUNTS, rows)
        _frequencies(subject_counts, model.background, _PSEUDOCOUNTS, columns)
        if _optimise(rows, columns, model, nats):
            _pool_ambiguous(query_counts, rows, nats, ROW, 1, AMINO_ACIDS)
            _pool_ambiguous(subject_counts, columns, nats, 1, ROW, UNKNOWN_RESIDUE)
            _write_scores(nats, model.per_nat, rows, columns, model.unadjusted, adjusted)
            return OPTIMISED
        nats[:] = model.log_odds
    ratio = _lambda_ratio(query, subject, model.rounded) if counted else 1.0
    _write_scores(nats, ratio * model.per_nat, query, subject, model.unadjusted, adjusted)
    return RESCALED


@kernel
def _frequencies(counts: I32, background: F64, pseudocounts: int, frequencies: F64) -> int:
    total = counts[_U]
    for letter in range(AMINO_ACIDS):
        total += counts[letter]
    share = 1 / max(1, total + pseudocounts)
    frequencies[AMINO_ACIDS:] = 0.0
    for letter in range(AMINO_ACIDS):
        frequencies[letter] = (counts[letter] + pseudocounts * background[letter]) * share
    frequencies[_C] += counts[_U] * share
    return int(total)


@kernel
def _too_unlike(query: F64, query_length: int, subject: F64, subject_length: int, model: CompositionModel) -> bool:
    """Altschul and others (2005): very different lengths, and compositions biased in different directions."""
    if max(query_length, subject_length) <= 3 * min(query_length, subject_length):
        return False
    between = _squared_distance(query, subject)
    if between <= 0.16**2 or _two_letters_rule(query, query_length) or _two_letters_rule(subject, subject_length):
        return False
    a, b = _squared_distance(query, model.background), _squared_distance(subject, model.background)
    return (a + b - between) < 2 * math.sqrt(a * b) * math.cos(math.radians(70.0))


@kernel
def _squared_distance(a: F64, b: F64) -> float:
    """The Jensen-Shannon divergence."""
    total = 0.0
    for letter in range(AMINO_ACIDS):
        mean = (a[letter] + b[letter]) / 2
        for frequency in (a[letter], b[letter]):
            if frequency > 0:
                total += frequency * math.log(frequency / mean)
    return max(0.0, total / 2)


@kernel
def _two_letters_rule(frequencies: F64, length: int) -> bool:
    first, second = 0.0, 0.0
    for letter in range(AMINO_ACIDS):
        first, second = max(first, frequencies[letter]), max(second, min(first, frequencies[letter]))
    return length > 50 and first + second > 0.4


@inline
def _exp(x: v.Vector) -> v.Vector:
    """Within 1e-9 of exp up to ±5, and positive and monotonic down to -_LARGEST_EXPONENT."""
    y = (((x * (1 / 24 / 1024**4) + 1 / 6 / 1024**3) * x + 1 / 2 / 1024**2) * x + 1 / 1024) * x + 1.0
    for _ in range(10):
        y = y * y
    return y


@inline
def _near_log(x: v.Vector) -> v.Vector:
    """Right to second order at 1, and bounded, which damps a wild step."""
    return (x - 1.0) * 2.0 / (x + 1.0)


@kernel
def _lambda_ratio(query: F64, subject: F64, scores: F64) -> float:
    """The root ρ of E[exp(ρ·score)] = 1, held between 0.5 and 1. Newton descends to it from 1."""
    ratio, step = 1.0, 1.0
    while step > 1e-5 and ratio > 0.5:
        values, slopes = v.splat(scores, 0.0), v.splat(scores, 0.0)
        for row in range(AMINO_ACIDS):
            for at in range(0, ROW, LANES):
                score = v.load(scores, row * ROW + at)
                term = _exp(score * ratio) * v.load(subject, at) * query[row]
                values, slopes = values + term, slopes + term * score
        value = v.total(values)
        if value <= 1:
            break
        step = math.log(value) * value / v.total(slopes)
        ratio -= step
    return max(ratio, 0.5)


@kernel
def _optimise(rows: F64, columns: F64, model: CompositionModel, nats: F64) -> bool:
    """Find the scores power·log_odds + row term + column term whose pairs have these margins and _ENTROPY.

    A round takes the pairs that the scores imply, scales rows and columns in turn towards the margins (Sinkhorn),
    moves the logarithms of those factors into the terms, and makes a secant step on the power.
    """
    scratch = v.local_array(np.float64, _OPTIMISE_SCRATCH)
    odds, row_terms, column_terms = scratch[:_CELLS], scratch[_CELLS : _CELLS + ROW], scratch[_CELLS + ROW :]
    row_factors, column_factors = scratch[_CELLS + 2 * ROW :], scratch[_CELLS + 3 * ROW :]
    scratch[_CELLS:] = 0.0
    row_factors[:ROW] = 1.0
    power, exponent, last_step, last_error, settled = model.power, 2.2, 0.0, 0.0, False
    for _ in range(_MOST_ROUNDS):
        for row in range(AMINO_ACIDS):
            for at in range(0, ROW, LANES):
                score = v.load(model.log_odds, row * ROW + at) * power + v.load(column_terms, at) + row_terms[row]
                v.store(nats, row * ROW + at, score)
        if settled:
            return True
        for at in range(0, _CELLS, LANES):
            v.store(odds, at, _exp(v.load(nats, at)))
        entropies = _balance(odds, nats, rows, columns, row_factors, column_factors)

        change = v.splat(odds, 0.0)
        for at in range(0, ROW, LANES):
            across, down = _near_log(v.load(row_factors, at)), _near_log(v.load(column_factors, at))
            v.store(row_terms, at, v.load(row_terms, at) + across)
            v.store(column_terms, at, v.load(column_terms, at) + down)
            entropies = entropies + across * v.load(rows, at) + down * v.load(columns, at)
            change = v.maximum(change, v.maximum(across * across, down * down))

        # Entropy grows about as a power of the power, so the secant runs between logarithms.
        error = math.log(max(v.total(entropies), _ENTROPY / 4) / _ENTROPY)
        if abs(last_step) > 1e-5:
            exponent = min(max((error - last_error) / last_step, exponent / 2, 0.2), 4.0)
        last_step, last_error = min(max(-error / exponent, -0.3), 0.3), error
        power *= math.exp(last_step)
        if not power <= model.highest_power:
            break
        settled = max(v.largest(change), last_step**2) < _TOLERANCE**2
    return False


@inline
def _balance(odds: F64, nats: F64, rows: F64, columns: F64, row_factors: F64, column_factors: F64) -> v.Vector:
    """Find factors that bring the pairs nearer to their margins. The result's lanes add up to the mean of `nats`."""
    left, middle, right = v.load(columns, 0), v.load(columns, LANES), v.load(columns, 2 * LANES)
    for _ in range(_SWEEPS):
        for row in range(AMINO_ACIDS):
            at = row * ROW
            weighted = v.load(odds, at) * left + v.load(odds, at + LANES) * middle
            row_factors[row] = 1 / v.total(weighted + v.load(odds, at + 2 * LANES) * right)
        for at in range(0, ROW, LANES):
            sums = v.splat(odds, 0.0)
            for row in range(AMINO_ACIDS):
                sums = sums + v.load(odds, row * ROW + at) * (rows[row] * row_factors[row])
            v.store(column_factors, at, v.splat(odds, 1.0) / sums)
        left = v.load(columns, 0) * v.load(column_factors, 0)
        middle = v.load(columns, LANES) * v.load(column_factors, LANES)
        right = v.load(columns, 2 * LANES) * v.load(column_factors, 2 * LANES)
    means = v.splat(odds, 0.0)
    for at in range(0, ROW, LANES):
        sums = v.splat(odds, 0.0)
        for row in range(AMINO_ACIDS):
            sums = sums + v.load(odds, row * ROW + at) * v.load(nats, row * ROW + at) * (rows[row] * row_factors[row])
        means = means + sums * v.load(columns, at) * v.load(column_factors, at)
    return means


@kernel
def _pool_ambiguous(counts: I32, own: F64, nats: F64, own_step: int, other_step: int, others: int) -> None:
    """Give B, Z and J on one side the odds of their two letters together."""
    for code in range(AMINO_ACIDS, UNKNOWN_RESIDUE):
        if counts[code]:
            a, b = _EITHER[2 * (code - AMINO_ACIDS)], _EITHER[2 * (code - AMINO_ACIDS) + 1]
            for at in range(0, others * other_step, other_step):
                odds = own[a] * math.exp(nats[at + a * own_step]) + own[b] * math.exp(nats[at + b * own_step])
                nats[at + code * own_step] = math.log(odds / (own[a] + own[b]))


@kernel
def _write_scores(nats: F64, per_nat: float, rows: F64, columns: F64, unadjusted: I32, adjusted: I32) -> None:
    """Round the scores. X takes the mean over its side's letters, but at most -1; U follows C, and O follows X."""
    adjusted[: CODES * CODES] = unadjusted
    unknown = v.local_array(np.float64, ROW)
    unknown[:] = 0.0
    both_unknown = 0.0
    for row in range(UNKNOWN_RESIDUE):
        means = v.splat(nats, 0.0)
        for at in range(0, ROW, LANES):
            score = v.load(nats, row * ROW + at) * per_nat
            v.store(adjusted, row * CODES + at, score + v.select(score < 0.0, v.splat(nats, -0.5), 0.5))
            v.store(unknown, at, v.load(unknown, at) + score * rows[row])
            means = means + score * v.load(columns, at)
        mean = v.total(means)
        both_unknown += mean * rows[row]
        adjusted[row * CODES + UNKNOWN_RESIDUE] = int(min(mean, -1.0) - 0.5)
    unknown[UNKNOWN_RESIDUE] = both_unknown
    for at in range(0, ROW, LANES):
        v.store(adjusted, UNKNOWN_RESIDUE * CODES + at, v.minimum(v.load(unknown, at), -1.0) - 0.5)
    for at in range(0, ROW * CODES, CODES):
        adjusted[at + _U], adjusted[at + _O] = adjusted[at + _C], adjusted[at + UNKNOWN_RESIDUE]
    for at in range(CODES):
        adjusted[_U * CODES + at] = adjusted[_C * CODES + at]
        adjusted[_O * CODES + at] = adjusted[UNKNOWN_RESIDUE * CODES + at]
