"""Profiles as queries (Altschul et al. 1997): a row of scores for each position, and statistics for each query."""

import math
from typing import NamedTuple

import numpy as np

from ....core.alphabet import AMINO_ACIDS, BOUNDARY, CODES, PROTEIN, UNKNOWN_RESIDUE
from ....core.arrays import F64, I32, I64, U8, Array
from ....core.jit.buffers import temporary
from ....core.jit.kernel import kernel
from ....db.sequence_batch import SequenceBatch
from ....stats.composition import SCALE
from ....stats.composition.model import ROW
from ....stats.composition.profile import ProfileOdds
from ....stats.karlin import BACKGROUND, solve_ungapped
from ....stats.matrices.derivation import nearest
from ...common.query_block import QueryBlock
from ...profiles.scaling import PRECISION, ScaledProfiles, profile_model, scale_profiles
from .score_table import ScoreTable
from .settings import ProteinSettings

# Relatives are alike in composition too, so psiblast's full rescaling takes away some true signal.
OWN_RESCALING = 0.5


class ProfileQueries(NamedTuple):
    block: QueryBlock  # position p has the row CODES + p
    table: ScoreTable
    odds: ProfileOdds


def profile_queries(batch: SequenceBatch, plain: QueryBlock, settings: ProteinSettings) -> ProfileQueries:
    """`plain` is the block of the batch's letters. A profile's mask only bars seeds, unless it is asked to be hard."""
    scaled = scale_profiles(batch, settings.matrix)
    letters = plain.sequences.residues
    is_letter = letters != BOUNDARY
    scores = settings.matrix.scores.reshape(CODES, CODES)[letters]
    scores[is_letter] = scaled.scores.reshape(-1, CODES)
    table = settings.table.with_profile(scores, letters)

    rows = np.where(is_letter, CODES + np.arange(len(letters)), BOUNDARY).astype(np.int32)
    seedable = np.where(plain.seedable == BOUNDARY, np.int32(BOUNDARY), rows)
    if settings.mask == "hard":
        rows[plain.score_rows != letters] = UNKNOWN_RESIDUE
    block = plain._replace(score_rows=rows, seedable=seedable, scores=table.scores)

    block.contexts["lam"], block.contexts["k"], block.contexts["h"] = scaled.lam, scaled.k, scaled.h
    lam, k = scaled.lam, scaled.k
    if settings.composition:  # psiblast then starts from the scores before scaling
        lam, k = lam.copy(), k.copy()
        _solve_each(batch.letters, batch.offsets, scaled.rounded, BACKGROUND[PROTEIN], (lam, k))
    # Gapped statistics are those of the matrix, with K in the ratio of the two ungapped ones.
    block.queries["gapped_k"] = settings.parameters.k * k / settings.ungapped.k
    return ProfileQueries(block, table, _odds(batch, scaled, lam, is_letter, settings))


@kernel
def _solve_each(letters: U8, offsets: I64, scores: I32, background: F64, out: tuple[F64, F64]) -> None:
    """λ and K of each query that has any. The columns of an X do not count."""
    weights = temporary(np.float64, len(letters))
    for at in range(len(letters)):
        weights[at] = letters[at] != UNKNOWN_RESIDUE
    for query in range(len(offsets) - 1):
        start, end = offsets[query], offsets[query + 1]
        lam, k, _ = solve_ungapped(scores[start * CODES : end * CODES], weights[start:end], background)
        if lam > 0:
            out[0][query], out[1][query] = lam, k


def _odds(
    batch: SequenceBatch, scaled: ScaledProfiles, lam: F64, is_letter: Array, settings: ProteinSettings
) -> ProfileOdds:
    """As NCBI's Blast_CompositionBasedStats takes them. A query-only column is rounded in the matrix's own unit."""
    model = profile_model(settings.matrix)
    log_odds = scaled.log_odds.reshape(-1, CODES)
    per_nat = PRECISION * np.where(batch.profile.any(1), 1 / model.lam, model.per_bit / math.log(2))
    unit = (lam / SCALE).repeat(batch.lengths)[:, None]  # nats in an adjusted score
    scores = np.zeros((len(is_letter), CODES))
    scores[is_letter] = log_odds / unit
    rounded = np.zeros((len(is_letter), ROW))
    precise = nearest(log_odds[:, :AMINO_ACIDS] * per_nat[:, None])
    rounded[is_letter, :AMINO_ACIDS] = nearest(precise * SCALE / PRECISION) * unit
    is_own = settings.options.conveniences and not settings.translates_subjects
    return ProfileOdds(scores, rounded, OWN_RESCALING if is_own else 1.0)
