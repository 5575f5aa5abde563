"""How surprising an alignment is: E-values, shuffle tests, and the evolutionary distance that it suggests."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from ...core.alphabet import DNA, Alphabet, reverse_complement
from ...core.arrays import F64, I64, U8, U32, Array, Records
from ...core.errors import UsageError
from ...core.kernel import kernel
from ...stats.evalues import bit_score, classic_evalue, search_space, spouge_evalue
from ...stats.gumbel import fit_gumbel, gumbel_probability
from ...stats.karlin import Parameters
from ..calibration import parameters_for
from .batch import best_scores
from .method import Method
from .problem import LOCAL, NO_BANS, Pair, whole_pairs

FURTHEST_PAM = 500
CREDIBLE = 0.95
_SHUFFLED_LETTERS = 1 << 20  # at a time


def local_parameters(method: Method) -> Parameters | None:
    """None unless the method is plain local alignment under which chance alignments are short."""
    scheme = method.scheme
    if method.mode != "local" or not method.affine or not scheme.gap_open + scheme.gap_extend:
        return None
    try:
        return parameters_for(scheme)
    except UsageError:
        return None


@kernel
def set_evalues(alignments: Records, query_length: int, lengths: I64, nucleotide: bool, parameters: Parameters) -> None:
    """As BLAST does for a database of that one subject."""
    for k in range(len(alignments)):
        row, length = alignments[k], lengths[k]
        row.bits = bit_score(row.score, parameters)
        if nucleotide:
            row.evalue = classic_evalue(row.score, search_space(query_length, length, 1, parameters), parameters)
        else:
            row.evalue = spouge_evalue(row.score, query_length, length, length, parameters)


@kernel
def _shuffle(copies: U8, length: int, window: int, draws: U32) -> None:
    for start in range(0, len(copies), length):
        for at in range(start, start + length):
            place = (at - start) % window
            other = at - (draws[at] * (place + 1) >> 32)
            copies[at], copies[other] = copies[other], copies[at]


def shuffled(letters: U8, count: int, window: int | None, seed: int) -> Iterator[U8]:
    """Tables of copies, each shuffled within consecutive windows."""
    bits, step = np.random.PCG64(seed), max(1, _SHUFFLED_LETTERS // len(letters))
    for done in range(0, count, step):
        copies = np.tile(letters, (min(step, count - done), 1))
        _shuffle(copies, len(letters), window or len(letters), bits.random_raw(copies.size // 2 + 1).view(np.uint32))
        yield copies


def _scores(method: Method, a: U8, others: U8) -> F64:
    if method.plain:
        return best_scores([a], others, method.scheme, method.free, method.band)
    (window,) = whole_pairs(len(a), others.shape[1], method.free, method.band)
    scores = [method.lattice(Pair(a, b, NO_BANS), window["low"], window["high"]).score for b in others]
    return np.array(scores, np.float64) / method.scale


def shuffle_test(method: Method, a: U8, b: U8, scores: F64) -> tuple[F64, F64]:
    """Z-scores against shuffles of B; and P-values, where the scores follow Gumbel's law."""
    options, parts = method.options, []
    for copies in shuffled(b, options.shuffles or 0, options.shuffle_window, options.seed or 0):
        strands = [copies if strand > 0 else reverse_complement(copies.T).T for strand in method.strands]
        parts.append(np.max([_scores(method, a, others) for others in strands], 0))
    chance, unknown = np.concatenate(parts), np.full(len(scores), math.nan)
    if chance.min() == chance.max():
        return unknown, unknown
    zscores = (scores - chance.mean()) / chance.std(ddof=1)
    if method.free != LOCAL or method.repeated:
        return zscores, unknown
    fit = fit_gumbel(chance)
    return zscores, np.array([gumbel_probability(score, *fit) for score in scores.tolist()])


@cache
def _pam_log_odds(alphabet: Alphabet) -> F64:
    """A row for each distance from 1: Dayhoff's model, or Jukes and Cantor's."""
    from ...stats.derivation import log_odds, nucleotide_counts, pam_pairs, published_counts

    if alphabet is DNA:
        counts, mutabilities = nucleotide_counts(1), np.ones(DNA.standard)
    else:
        counts, mutabilities = published_counts("dayhoff"), None
    pairs = (pam_pairs(counts, distance, mutabilities).values for distance in range(1, FURTHEST_PAM + 1))
    return np.array([log_odds(table).clip(-100).ravel() for table in pairs])


def pam_posterior(top: U8, bottom: U8, alphabet: Alphabet) -> F64:
    """The probability of each distance from 1, given two aligned rows of text and a uniform prior."""
    a, b, size = alphabet.codes[top].astype(np.int64), alphabet.codes[bottom], alphabet.standard
    counts = np.bincount((a * size + b)[(a < size) & (b < size)], minlength=size * size)
    log_odds = (_pam_log_odds(alphabet) * counts).sum(1)
    odds = np.exp(log_odds - log_odds.max())
    return np.asarray(odds / odds.sum())


def pam_columns(posteriors: F64) -> dict[str, Array]:
    """The most probable distance, and a credible interval round the median."""
    below = posteriors.cumsum(1)
    low, high = ((below < share).sum(1) + 1 for share in ((1 - CREDIBLE) / 2, (1 + CREDIBLE) / 2))
    return {"pam": posteriors.argmax(1) + 1, "pam_low": low, "pam_high": high, "posterior": posteriors}
