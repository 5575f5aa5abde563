"""Estimating gapped λ and K from the best local scores of random pairs (Altschul and Gish 1996).

The fit allows for the letters that an alignment spans, by the finite-size correction of Park et al. (2012).
"""

import math

import numpy as np

from ..core.arrays import F64, I64, Records
from ..core.errors import UsageError
from ..stats.evalues import spouge_evalue
from ..stats.gumbel import fit_gumbel, fit_tail
from ..stats.karlin import BACKGROUND, Parameters, ungapped_parameters
from ..stats.matrices.substitution import known_as, standard_scores
from ..stats.scoring import Scheme
from .align.affine_costs import scale_of
from .align.batch import align_windows
from .align.problem import LOCAL, SequencePair, shift, whole_pairs

PAIRS = 20_000  # gives λ a standard error under 1%
LENGTHS = (400, 800, 1600, 3200)  # tried in turn; the first is that of a usual protein
PILOT_PAIRS = 64  # enough for the mean length of a chance alignment
MAX_SPANNED_SHARE = 0.2  # of a sequence, by the mean chance alignment; with more, the correction would rule the fit
TRACED_SHARE = 0.25  # only the best pairs get a traceback, since the tail is what is fitted
BATCH = 1000  # pairs in a call, which bounds the wait for an interrupt
DRAW_VALUES = 1 << 16  # each letter is drawn with 16 random bits


class NotLocalError(UsageError):
    pass


def not_local(scheme: Scheme) -> NotLocalError:
    return NotLocalError(
        f"{scheme.matrix.name} with gap costs {scheme.gap_open:g}/{scheme.gap_extend:g} has no E-values, because even "
        "random sequences align over much of their length; raise the gap costs or lower the mismatch scores"
    )


def simulate(scheme: Scheme, pairs: int = PAIRS, seed: int = 0) -> Parameters:
    """Where chance alignments are long, the sequences are made longer and the pairs fewer in proportion."""
    ungapped = ungapped_parameters(scheme.matrix)
    known = known_as(scheme.matrix)
    if isinstance(known, tuple) and scheme.gap_open == scheme.gap_extend == 0:
        match, mismatch = known
        scheme = Scheme(scheme.matrix, 0, match / 2 - mismatch)  # what 0/0 means in BLAST's tables
    length = _sequence_length(scheme, seed)
    sample = _RandomPairs(scheme, length, pairs * LENGTHS[0] // length, seed)
    scores = sample.scores()
    best = np.argsort(-scores, kind="stable")[: int(len(scores) * TRACED_SHARE)]
    rough_lambda, _ = fit_gumbel(scores)
    model = _length_model(scores[best], *sample.spans(best))._replace(lam=rough_lambda, k=1.0)

    edges, counts = _histogram(scores, scheme)
    # With K at 1, an E-value is the effective search space times exp(-λS).
    evalues = np.array([spouge_evalue(edge, length, length, length, model) for edge in edges])
    lam, k = fit_tail(edges, counts, evalues * np.exp(model.lam * edges), ungapped.lam)
    model = model._replace(lam=lam, k=k, h=lam / model.alpha)
    # Rounding hides the last bits, in which processors differ.
    return Parameters(*(float(f"{value:.4g}") for value in model))


def _histogram(scores: F64, scheme: Scheme) -> tuple[F64, I64]:
    """Scores bunch at multiples of the rewards' common divisor, so bins are that wide. The lower half shares one."""
    rewards = standard_scores(scheme.matrix).clip(0).astype(int)
    width = math.gcd(*rewards.ravel().tolist())
    bins = (scores // width).astype(np.int64)
    median = int(np.median(bins))
    counts = np.bincount(np.maximum(bins - median + 1, 0))
    return width * (median + np.arange(len(counts), dtype=float)), counts


def _sequence_length(scheme: Scheme, seed: int) -> int:
    for length in LENGTHS:
        spans = _RandomPairs(scheme, length, PILOT_PAIRS, seed).spans(np.arange(PILOT_PAIRS))
        if np.mean(spans) <= MAX_SPANNED_SHARE * length:
            return length
    raise not_local(scheme)


def _length_model(scores: F64, query_spans: F64, subject_spans: F64) -> Parameters:
    """The mean, variance and covariance of the letters that an alignment spans, each as a line in its score."""
    alpha, beta = _line(scores, (query_spans + subject_spans) / 2)
    expected = alpha * scores + beta
    query_errors, subject_errors = query_spans - expected, subject_spans - expected
    variance = _line(scores, (query_errors**2 + subject_errors**2) / 2)
    covariance = _line(scores, query_errors * subject_errors)
    return Parameters(0.0, 0.0, 0.0, alpha, beta, beta, *variance, *covariance)


def _line(x: F64, y: F64) -> tuple[float, float]:
    """The slope and intercept by least squares; through the origin if the sample is too poor to show that y rises."""
    centred = x - x.mean()
    rise = float((centred * y).sum())
    slope = rise / float((centred**2).sum()) if rise > 1e-6 else max(0.0, float(y.mean() / x.mean()))
    return slope, float(y.mean() - slope * x.mean())


class _RandomPairs:
    """Random sequences with the background frequencies. Pair k is sequences k and k + 1."""

    def __init__(self, scheme: Scheme, length: int, count: int, seed: int) -> None:
        self.scheme = scheme
        self.length = length
        self.count = count
        cumulative = BACKGROUND[scheme.matrix.alphabet].cumsum()
        letter_of_draw = np.searchsorted(cumulative, (np.arange(DRAW_VALUES) + 0.5) / DRAW_VALUES).astype(np.uint8)
        words = np.random.PCG64(seed).random_raw((count + 1) * length // 4)  # raw bits never change between versions
        self.letters = letter_of_draw[words.view(np.uint16)]

    def scores(self) -> F64:
        scores: I64 = self._align(np.arange(self.count), traceback=False)["score"]
        return scores / float(scale_of(self.scheme.gap_open, self.scheme.gap_extend))

    def spans(self, chosen: I64) -> tuple[F64, F64]:
        """The letters of either sequence in these pairs' best alignments."""
        paths = self._align(chosen, traceback=True)
        return (paths["a_end"] - paths["a_start"]).astype(float), (paths["b_end"] - paths["b_start"]).astype(float)

    def _align(self, chosen: I64, traceback: bool) -> Records:
        windows = whole_pairs(np.full(len(chosen), self.length), self.length, LOCAL)
        shift(windows, chosen * self.length, (chosen + 1) * self.length)
        pair = SequencePair(self.letters, self.letters)
        batches = (windows[at : at + BATCH] for at in range(0, len(windows), BATCH))
        tables = [align_windows(pair, batch, self.scheme, LOCAL, traceback=traceback).table for batch in batches]
        return np.concatenate(tables)
