"""From a profile's target frequencies to whole scores with the matrix's λ (Altschul et al. 1997).

NCBI's _PSIConvertFreqRatiosToPSSM and _PSIScaleMatrix give the same scores to the 20 amino acids, X and the stop. They
forbid B, Z, J, U and O. Here B, Z and J pool their two meanings, U is C, and O is X.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.alphabet import AMINO_ACIDS, CODES, PROTEIN, STOP, UNKNOWN_RESIDUE
from ...core.arrays import F64, I32, I64, U8
from ...core.errors import UsageError
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.kernel import inline, kernel
from ...db.sequence_batch import SequenceBatch
from ...stats.composition.adjustment import CYSTEINE, PYRROLYSINE, SELENOCYSTEINE
from ...stats.composition.model import AMBIGUOUS_MEANINGS, composition_model
from ...stats.karlin import BACKGROUND, solve_ungapped, ungapped_parameters
from ...stats.matrices.substitution import known_as, published_pairs
from ...stats.scoring import Matrix

PRECISION = 200  # psiblast rounds scores to these parts of a raw score before it scales them
FIRST_STEP = 0.05  # from 1, in bracketing the scale factor; each further step doubles
MOST_STEPS = 5  # so the factor lies between 0.2 and 1.8
BISECTIONS = 10
UNKNOWN_ODDS = 0.75  # BLAST+'s, of X against any letter
SCORE_LIMIT = 60  # of a profile's scores, either way. Only a frequency of about zero reaches it.

LETTERS = len(PROTEIN.letters)
SCORE_VALUES = 2 * SCORE_LIMIT + 1
# A matrix whose first row holds every score. With a histogram for its frequencies, it has that histogram's statistics.
_EVERY_SCORE = (np.arange(CODES * CODES) - SCORE_LIMIT).clip(max=SCORE_LIMIT).astype(np.int32)


class ProfileModel(NamedTuple):
    """What profiles need of a matrix."""

    scores: I32
    log_odds: F64  # in nats, laid out as the scores
    odds: F64  # for psiblast's pseudocounts, in which U counts as X
    background: F64  # Robinson and Robinson's, against which profiles are scored
    matrix_background: F64  # of the pairs that the matrix was made from
    lam: float  # these three are without gaps
    k: float
    h: float
    per_bit: float  # the unit that psiblast takes the matrix to be in


class ScaledProfiles(NamedTuple):
    """The first three have CODES values for each letter of a batch, and the rest one for each query."""

    scores: I32
    log_odds: F64  # in nats; 0 for codes that are no letter
    rounded: I32  # the log-odds in raw score units, before scaling
    lam: F64  # of `scores` against the background, without gaps
    k: F64
    h: F64


@cache
def profile_model(matrix: Matrix) -> ProfileModel:
    if matrix.alphabet is not PROTEIN or published_pairs(matrix) is None:
        raise UsageError(f"profiles need BLOSUM45, 50, 62, 80 or 90, or PAM30, 70 or 250, not {matrix.name}")
    model = composition_model(matrix)
    lam, k, h = ungapped_parameters(matrix)[:3]
    known = slice(UNKNOWN_RESIDUE)
    log_odds = np.zeros((CODES, CODES))
    log_odds[:LETTERS, :LETTERS] = math.log(UNKNOWN_ODDS)
    log_odds[known, known] = model.log_odds.reshape(UNKNOWN_RESIDUE, -1)[:, known]
    stop_scores = model.unadjusted.reshape(CODES, CODES)[STOP, :LETTERS]
    log_odds[STOP, :LETTERS] = log_odds[:LETTERS, STOP] = stop_scores / model.per_nat
    odds = np.exp(log_odds)
    log_odds[SELENOCYSTEINE] = log_odds[CYSTEINE]
    log_odds[:, SELENOCYSTEINE] = log_odds[:, CYSTEINE]
    per_bit = 3.0 if known_as(matrix) == "BLOSUM45" else 2.0
    tables = matrix.scores.ravel(), log_odds.ravel(), odds.ravel()
    return ProfileModel(*tables, BACKGROUND[PROTEIN], model.background, lam, k, h, per_bit)


def scale_profiles(batch: SequenceBatch, matrix: Matrix) -> ScaledProfiles:
    """A profile that has no statistics, such as that of a run of X, gets the matrix's."""
    cells = CODES * len(batch.letters)
    scaled = ScaledProfiles(
        np.empty(cells, np.int32), np.empty(cells), np.empty(cells, np.int32), *np.empty((3, len(batch)))
    )
    _scale_each(batch.letters, batch.offsets, batch.profile, profile_model(matrix), scaled)
    return scaled


@kernel
def _scale_each(letters: U8, offsets: I64, profile: F64, model: ProfileModel, out: ScaledProfiles) -> None:
    precise = temporary(np.int32, CODES * len(letters))
    for at in range(len(letters)):
        frequencies = profile[AMINO_ACIDS * at : AMINO_ACIDS * (at + 1)]
        cell = CODES * at
        _score_column(letters[at], frequencies, model, out.log_odds[cell : cell + CODES], precise[cell : cell + CODES])

    histogram = v.local_array(np.float64, SCORE_VALUES)
    first_row = v.local_array(np.float64, 1)
    first_row[0] = 1.0
    for query in range(len(offsets) - 1):
        own_letters = letters[offsets[query] : offsets[query + 1]]
        start = CODES * offsets[query]
        end = CODES * offsets[query + 1]
        factor = _scale_factor(own_letters, precise[start:end], model, histogram)
        _round_scores(own_letters, precise[start:end], factor, model, out.scores[start:end])
        _round_scores(own_letters, precise[start:end], 1.0, model, out.rounded[start:end])
        _count_scores(own_letters, precise[start:end], factor, model, histogram)
        lam, k, h = solve_ungapped(_EVERY_SCORE, first_row, histogram)
        out.lam[query] = lam if lam else model.lam
        out.k[query] = k if lam else model.k
        out.h[query] = h if lam else model.h


@kernel
def _score_column(letter: int, frequencies: F64, model: ProfileModel, log_odds: F64, precise: I32) -> None:
    """`precise` is in units of 1/PRECISION of a raw score."""
    row = CODES * letter
    total = 0.0
    for code in range(AMINO_ACIDS):
        total += frequencies[code]
    if total == 0.0:
        for code in range(CODES):
            log_odds[code] = model.log_odds[row + code]
            precise[code] = _nearest(PRECISION * model.per_bit * log_odds[code] / math.log(2.0))
        return

    least_odds = math.exp(-SCORE_LIMIT * model.lam)
    for code in range(AMINO_ACIDS):
        log_odds[code] = math.log(max(frequencies[code] / model.background[code], least_odds))
    for code in range(AMINO_ACIDS, UNKNOWN_RESIDUE):
        one = AMBIGUOUS_MEANINGS[2 * (code - AMINO_ACIDS)]
        other = AMBIGUOUS_MEANINGS[2 * (code - AMINO_ACIDS) + 1]
        odds = (frequencies[one] + frequencies[other]) / (model.background[one] + model.background[other])
        log_odds[code] = math.log(max(odds, least_odds))
    log_odds[UNKNOWN_RESIDUE] = model.lam * model.scores[row + UNKNOWN_RESIDUE]
    log_odds[STOP] = model.lam * model.scores[row + STOP]
    log_odds[SELENOCYSTEINE] = log_odds[CYSTEINE]
    log_odds[PYRROLYSINE] = log_odds[UNKNOWN_RESIDUE]
    log_odds[LETTERS:] = 0.0
    for code in range(CODES):
        precise[code] = _nearest(PRECISION * log_odds[code] / model.lam)


@kernel
def _scale_factor(letters: U8, precise: I32, model: ProfileModel, histogram: F64) -> float:
    """What brings the rounded scores' λ to the matrix's."""
    if _are_whole(letters, precise):  # they come from a file's scores, which stay as they are
        return 1.0
    must_grow = _lambda_is_too_high(letters, precise, 1.0, model, histogram)
    step = FIRST_STEP if must_grow else -FIRST_STEP
    for _ in range(MOST_STEPS - 1):
        if _lambda_is_too_high(letters, precise, 1.0 + step, model, histogram) != must_grow:
            break
        step *= 2
    low = min(1.0, 1.0 + step)
    high = max(1.0, 1.0 + step)
    factor = 1.0
    for _ in range(BISECTIONS):
        factor = (low + high) / 2
        if _lambda_is_too_high(letters, precise, factor, model, histogram):
            low = factor
        else:
            high = factor
    return factor


@inline
def _are_whole(letters: U8, precise: I32) -> bool:
    for at in range(len(letters)):
        for code in range(AMINO_ACIDS):
            if letters[at] != UNKNOWN_RESIDUE and precise[CODES * at + code] % PRECISION:
                return False
    return True


@kernel
def _lambda_is_too_high(letters: U8, precise: I32, factor: float, model: ProfileModel, histogram: F64) -> bool:
    """E[exp(xs)] is below 1 for just those x between 0 and λ, so λ itself is not needed."""
    _count_scores(letters, precise, factor, model, histogram)
    excess = 0.0
    for at in range(SCORE_VALUES):
        if histogram[at]:
            excess += histogram[at] * math.expm1(model.lam * (at - SCORE_LIMIT))
    return excess < 0.0


@kernel
def _count_scores(letters: U8, precise: I32, factor: float, model: ProfileModel, histogram: F64) -> None:
    """Against the background. The columns of an X do not count."""
    histogram[:] = 0.0
    for at in range(len(letters)):
        if letters[at] != UNKNOWN_RESIDUE:
            for code in range(AMINO_ACIDS):
                histogram[_whole_score(precise[CODES * at + code], factor) + SCORE_LIMIT] += model.background[code]


@kernel
def _round_scores(letters: U8, precise: I32, factor: float, model: ProfileModel, scores: I32) -> None:
    for at in range(len(letters)):
        for code in range(LETTERS):
            scores[CODES * at + code] = _whole_score(precise[CODES * at + code], factor)
        for code in range(LETTERS, CODES):
            scores[CODES * at + code] = model.scores[CODES * letters[at] + code]


@inline
def _whole_score(precise: int, factor: float) -> int:
    return max(-SCORE_LIMIT, min(_nearest(factor * precise / PRECISION), SCORE_LIMIT))


@inline
def _nearest(value: float) -> int:
    """Halves go away from zero."""
    return int(value + math.copysign(0.5, value))
