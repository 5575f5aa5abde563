"""Rescaling a profile to a subject's composition (Schäffer and others 2001; NCBI's s_ScalePSSM)."""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES, STOP, UNKNOWN_RESIDUE
from ...core.arrays import F64, I32
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.kernel import kernel
from .adjustment import HIGHEST_UNKNOWN_SCORE, PYRROLYSINE, RESCALED, set_frequencies
from .model import LANES, ROW, CompositionModel
from .solvers import Margins, lambda_ratio


class ProfileOdds(NamedTuple):
    """For each position. Both arrays are empty for queries that are plain sequences."""

    scores: F64  # CODES of them in adjusted units, not rounded
    rounded: F64  # ROW of them in nats, after rounding to whole adjusted scores
    rescaling: float = 1.0  # the power to which the ratio of the two λs is applied


NO_PROFILE = ProfileOdds(np.empty(0), np.empty(0))


@kernel
def rescale_profile(
    odds: ProfileOdds, query: tuple[int, int], subject_counts: I32, model: CompositionModel, adjusted: I32
) -> int:
    """Fill `adjusted` with the rows of one query's range of positions, in units of 1/SCALE. Returns RESCALED."""
    start, end = query
    observed = Margins(temporary(np.float64, end - start), v.local_array(np.float64, ROW))
    observed.rows[:] = 1 / (end - start)
    ratio = 1.0
    if set_frequencies(subject_counts, model.background, 0, observed.columns):
        ratio = lambda_ratio(observed, odds.rounded[start * ROW : end * ROW]) ** odds.rescaling

    for position in range(start, end):
        scores = odds.scores[position * CODES :]
        row = adjusted[(position - start) * CODES :]
        means = v.splat(scores, 0.0)
        for at in range(0, CODES, LANES):
            score = v.load(scores, at) * ratio
            v.store(row, at, score + v.select(score < 0.0, v.splat(scores, -0.5), 0.5))
            if at < ROW:
                means = means + score * v.load(observed.columns, at)
        row[UNKNOWN_RESIDUE] = int(min(v.total(means), HIGHEST_UNKNOWN_SCORE) - 0.5)
        row[PYRROLYSINE] = row[UNKNOWN_RESIDUE]
        row[STOP] = model.unadjusted[STOP]
        row[BOUNDARY] = model.unadjusted[BOUNDARY]
    return RESCALED
