"""What is worked out once for a matrix, before it is adjusted to any pair of sequences.

Letters' values lie in rows of ROW floats, which is a whole number of vectors; the spare lanes have no weight.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.alphabet import AMINO_ACIDS, CODES, PROTEIN, STOP, UNKNOWN_RESIDUE
from ...core.arrays import F64, I32, aligned
from ...core.errors import UsageError
from ..karlin import BACKGROUND, ungapped_parameters
from ..matrices.derivation import nearest
from ..matrices.substitution import known_as, published_pairs, standard_scores
from ..scoring import FORBIDDEN, Matrix

SCALE = 32  # adjusted scores are in these parts of a raw score, as in BLAST+
TARGET_ENTROPY = 0.44  # nats; BLAST+ asks this relative entropy of every optimised matrix

LANES = 8  # in a vector of floats, with any instruction set; so sums are always added in the same order
ROW = LANES * math.ceil((UNKNOWN_RESIDUE + 1) / LANES)  # the letters up to X
STANDARD_CELLS = AMINO_ACIDS * ROW
LARGEST_EXPONENT = 100.0  # that `fast_exp` is given

AMBIGUOUS_MEANINGS = PROTEIN.encode("DNEQIL")  # two each for B, Z and J, whose codes follow the standard letters
# BLAST+'s odds of a stop against a letter, and against another stop.
_STOP_ODDS = {
    "BLOSUM45": 0.29,
    "BLOSUM50": 0.29,
    "BLOSUM62": 0.25,
    "BLOSUM80": 0.14,
    "BLOSUM90": 0.12,
    "PAM30": 0.003,
    "PAM70": 0.02,
    "PAM250": 0.17,
}
_TWO_STOPS_ODDS = 1.333


class CompositionModel(NamedTuple):
    log_odds: F64  # in nats: a row for each letter up to J
    rounded: F64  # those of the standard letters, after rounding to whole adjusted scores
    background: F64
    unadjusted: I32  # in adjusted score units
    per_nat: float  # adjusted score units
    power: float  # about the power of the odds that has the target entropy
    highest_power: float


@cache
def composition_model(matrix: Matrix) -> CompositionModel:
    """BLAST's matrices come with the probabilities behind their scores; for others the scores must do."""
    if matrix.alphabet is not PROTEIN:
        raise UsageError("composition-based adjustment is for protein matrices only")
    lam = ungapped_parameters(matrix).lam
    per_nat = SCALE / lam
    scores = matrix.scores.reshape(CODES, CODES)
    unadjusted = np.where(scores == FORBIDDEN, FORBIDDEN, SCALE * scores.astype(np.int64)).astype(np.int32)
    log_odds = aligned(UNKNOWN_RESIDUE * ROW, float).reshape(-1, ROW)
    pairs = published_pairs(matrix)
    if pairs is None:
        background = BACKGROUND[PROTEIN]
        log_odds[:, :UNKNOWN_RESIDUE] = lam * scores[:UNKNOWN_RESIDUE, :UNKNOWN_RESIDUE]
    else:
        background = pairs.sum(1)
        log_odds[:, :UNKNOWN_RESIDUE] = _log_odds_with_ambiguous(pairs, background)
        stop_score = round(per_nat * math.log(_STOP_ODDS[str(known_as(matrix))]))
        unadjusted[STOP, : len(PROTEIN.letters)] = stop_score
        unadjusted[: len(PROTEIN.letters), STOP] = stop_score
        unadjusted[STOP, STOP] = round(per_nat * math.log(_TWO_STOPS_ODDS))
    rounded = aligned(STANDARD_CELLS, float)
    rounded[:] = nearest(log_odds[:AMINO_ACIDS].ravel() * per_nat) / per_nat

    standard = log_odds[:AMINO_ACIDS, :AMINO_ACIDS]
    entropy = float(background @ (np.exp(standard) * standard) @ background)
    highest_power = LARGEST_EXPONENT / lam / float(abs(standard_scores(matrix)).max())
    power = min((TARGET_ENTROPY / entropy) ** 0.5, highest_power)  # entropy grows about as the power's square
    return CompositionModel(log_odds.ravel(), rounded, background, unadjusted.ravel(), per_nat, power, highest_power)


def _log_odds_with_ambiguous(pairs: F64, background: F64) -> F64:
    """Of the standard letters, then of B, Z and J, each of which pools its two meanings."""
    standard = np.eye(AMINO_ACIDS)
    ambiguous = standard[AMBIGUOUS_MEANINGS].reshape(-1, 2, AMINO_ACIDS).sum(1)
    members = np.vstack([standard, ambiguous])
    pooled = members @ background
    return np.asarray(np.log(members @ pairs @ members.T / np.outer(pooled, pooled)))
