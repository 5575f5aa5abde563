"""The posterior of an alignment's evolutionary distance, in Dayhoff's (1978) model or Jukes and Cantor's (1969)."""

from functools import cache

import numpy as np

from ...core.alphabet import DNA, Alphabet
from ...core.arrays import F64, U8, Array

MAX_PAM = 500  # beyond it, aligned pairs are all but random
CREDIBLE = 0.95
MIN_LOG_ODDS = -100  # for pairs that never occur, whose minus infinity would spoil a count of 0


@cache
def _log_odds_by_distance(alphabet: Alphabet) -> F64:
    """A row for each distance from 1."""
    from ...stats.matrices.derivation import log_odds, nucleotide_counts, pam_pairs, published_counts

    counts = nucleotide_counts(1) if alphabet is DNA else published_counts("dayhoff")
    mutabilities = np.ones(DNA.standard) if alphabet is DNA else None
    tables = (pam_pairs(counts, distance, mutabilities).values for distance in range(1, MAX_PAM + 1))
    return np.array([log_odds(table).clip(MIN_LOG_ODDS).ravel() for table in tables])


def pam_posterior(a: U8, b: U8, alphabet: Alphabet) -> F64:
    """The probability of each distance from 1, given the paired letters of two sequences and a uniform prior."""
    size = alphabet.standard
    pair_counts = np.bincount((a.astype(np.int64) * size + b)[(a < size) & (b < size)], minlength=size * size)
    log_odds = (_log_odds_by_distance(alphabet) * pair_counts).sum(1)
    odds = np.exp(log_odds - log_odds.max())
    return np.asarray(odds / odds.sum())


def pam_columns(posteriors: F64) -> dict[str, Array]:
    """The most probable distance, and a credible interval round the median."""
    cumulative = posteriors.cumsum(1)
    return {
        "pam": posteriors.argmax(1) + 1,
        "pam_low": (cumulative < (1 - CREDIBLE) / 2).sum(1) + 1,
        "pam_high": (cumulative < (1 + CREDIBLE) / 2).sum(1) + 1,
        "posterior": posteriors,
    }
