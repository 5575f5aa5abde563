"""salign's own way from an alignment to target frequencies. docs/methods/profiles.md gives what each step gains."""

import math

import numpy as np

from ...core.alphabet import AMINO_ACIDS, CODES
from ...core.arrays import F64, I64, U8
from ...core.jit import vector as v
from ...core.jit.kernel import kernel
from ...db.sequence_batch import SequenceBatch
from .anchored import AnchoredAlignments
from .context_prior import predicted_frequencies
from .psiblast_model import PsiblastRules, psiblast_profiles
from .scaling import ProfileModel

BIAS_REACH = 30  # columns on either side whose composition counts


def own_profiles(queries: SequenceBatch, alignments: AnchoredAlignments, model: ProfileModel) -> SequenceBatch:
    estimates = predicted_frequencies(alignments, queries.offsets)  # first, since psiblast's model purges the rows
    profiles = psiblast_profiles(queries, alignments, model, PsiblastRules())
    _combine(queries.letters, profiles.profile, model, estimates)
    _halve_bias(estimates, queries.offsets, model.background, profiles.profile)
    return profiles


@kernel
def _combine(letters: U8, psiblasts: F64, model: ProfileModel, estimates: F64) -> None:
    """Replace the network's estimates with the geometric means of the two, which find more than either does."""
    for column in range(len(letters)):
        own = estimates[AMINO_ACIDS * column : AMINO_ACIDS * (column + 1)]
        for code in range(AMINO_ACIDS):
            other = psiblasts[AMINO_ACIDS * column + code]
            if not other:  # a column with only the query
                other = model.background[code] * model.odds[CODES * letters[column] + code]
            own[code] = math.sqrt(own[code] * other)
        _normalise(own)


@kernel
def _halve_bias(estimates: F64, offsets: I64, background: F64, profile: F64) -> None:
    """A letter that is favoured all around a column says little about that column, so its odds there are lowered."""
    nearby = v.local_array(np.float64, AMINO_ACIDS)
    for query in range(len(offsets) - 1):
        for column in range(offsets[query], offsets[query + 1]):
            nearby[:] = 0.0
            for other in range(
                max(column - BIAS_REACH, offsets[query]), min(column + BIAS_REACH + 1, offsets[query + 1])
            ):
                for code in range(AMINO_ACIDS):
                    nearby[code] += estimates[AMINO_ACIDS * other + code]
            own = profile[AMINO_ACIDS * column : AMINO_ACIDS * (column + 1)]
            for code in range(AMINO_ACIDS):
                own[code] = estimates[AMINO_ACIDS * column + code] * math.sqrt(background[code] / nearby[code])
            _normalise(own)


@kernel
def _normalise(frequencies: F64) -> None:
    total = 0.0
    for code in range(AMINO_ACIDS):
        total += frequencies[code]
    for code in range(AMINO_ACIDS):
        frequencies[code] /= total
