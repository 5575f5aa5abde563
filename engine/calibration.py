"""Gapped Karlin-Altschul parameters for any scheme: from BLAST's tables, or else by aligning random sequences."""

import hashlib
import math
from functools import lru_cache

import numpy as np

from ..core.arrays import F64, I64, Records
from ..core.cache import read_cached, write_cached
from ..core.errors import UsageError
from ..stats.evalues import spouge_evalue
from ..stats.gumbel import fit_gumbel, fit_tail
from ..stats.karlin import BACKGROUND, Parameters, gapped_parameters, ungapped_parameters
from ..stats.matrices import known_as, standard_scores
from ..stats.scoring import Scheme

PAIRS = 20_000  # gives λ a standard error under 1%
_METHOD = 3  # raise it when the estimates change, so that cached ones are dropped
_LENGTHS = (400, 800, 1600, 3200)
_PILOT_PAIRS, _BATCH = 64, 1000
_LONGEST_SHARE = 0.2  # of the sequence length, for the mean chance alignment
_TRACED_SHARE = 0.25


class _NotLocal(UsageError):
    pass


def _not_local(scheme: Scheme) -> _NotLocal:
    return _NotLocal(
        f"{scheme.matrix.name} with gap costs {scheme.gap_open:g}/{scheme.gap_extend:g} has no E-values, because even "
        "random sequences align over much of their length; raise the gap costs or lower the mismatch scores"
    )


@lru_cache(maxsize=32)
def parameters_for(scheme: Scheme) -> Parameters:
    """Raises UsageError for a scheme under which chance alignments are not local."""
    if published := gapped_parameters(scheme):
        return published
    costs = repr((_METHOD, float(scheme.gap_open), float(scheme.gap_extend))).encode()
    name = "statistics-" + hashlib.blake2b(costs + standard_scores(scheme.matrix).tobytes(), digest_size=16).hexdigest()
    stored = read_cached(name)
    if stored is None:
        try:
            stored = np.array(simulate(scheme)).tobytes()
        except _NotLocal:
            stored = b""  # finding that out takes time too
        write_cached(name, stored)
    if not stored:
        raise _not_local(scheme)
    return Parameters(*np.frombuffer(stored).tolist())


def simulate(scheme: Scheme, pairs: int = PAIRS, seed: int = 0) -> Parameters:
    """Fit the best local scores of random pairs, allowing for the room that their alignments take.

    Where chance alignments are long, the sequences are made longer and the pairs fewer in proportion.
    """
    ungapped = ungapped_parameters(scheme.matrix)
    key = known_as(scheme.matrix)
    if isinstance(key, tuple) and scheme.gap_open == scheme.gap_extend == 0:
        scheme = Scheme(scheme.matrix, 0, key[0] / 2 - key[1])  # as in BLAST's tables
    length = _sequence_length(scheme, seed)
    sample = _Sample(scheme, length, pairs * _LENGTHS[0] // length, seed)
    scores = sample.scores()
    best = np.argsort(-scores, kind="stable")[: int(len(scores) * _TRACED_SHARE)]
    shape = _length_model(scores[best], *sample.spans(best))._replace(lam=fit_gumbel(scores)[0], k=1.0)

    # Scores bunch at multiples of the rewards' common divisor, so bins are that wide. The lower half shares one.
    unit = math.gcd(*standard_scores(scheme.matrix).clip(0).astype(int).ravel().tolist())
    steps = (scores // unit).astype(np.int64)
    lowest = int(np.median(steps))
    counts = np.bincount(np.maximum(steps - lowest + 1, 0))
    edges = unit * (lowest + np.arange(len(counts), dtype=float))
    areas = np.array([spouge_evalue(edge, length, length, length, shape) for edge in edges]) * np.exp(shape.lam * edges)
    lam, k = fit_tail(edges, counts, areas, ungapped.lam)
    # Rounding hides the last bits, in which processors differ.
    return Parameters(*(float(f"{value:.4g}") for value in shape._replace(lam=lam, k=k, h=lam / shape.alpha)))


def _sequence_length(scheme: Scheme, seed: int) -> int:
    for length in _LENGTHS:
        spans = _Sample(scheme, length, _PILOT_PAIRS, seed).spans(np.arange(_PILOT_PAIRS))
        if np.mean(spans) <= _LONGEST_SHARE * length:
            return length
    raise _not_local(scheme)


def _length_model(scores: F64, query_spans: F64, subject_spans: F64) -> Parameters:
    """The mean, variance and covariance of the letters that an alignment spans, each as a line in its score."""
    alpha, beta = _line(scores, (query_spans + subject_spans) / 2)
    query, subject = (spans - (alpha * scores + beta) for spans in (query_spans, subject_spans))
    variance, covariance = _line(scores, (query**2 + subject**2) / 2), _line(scores, query * subject)
    return Parameters(0.0, 0.0, 0.0, alpha, beta, beta, *variance, *covariance)


def _line(x: F64, y: F64) -> tuple[float, float]:
    """Least squares; through the origin if the sample is too poor to show that y rises."""
    centred = x - x.mean()
    rise = float((centred * y).sum())
    slope = rise / float((centred**2).sum()) if rise > 1e-6 else max(0.0, float(y.mean() / x.mean()))
    return slope, float(y.mean() - slope * x.mean())


class _Sample:
    """Pairs of random sequences with the background frequencies. Neighbouring pairs share a sequence."""

    def __init__(self, scheme: Scheme, length: int, pairs: int, seed: int) -> None:
        self.scheme, self.length, self.pairs = scheme, length, pairs
        shares = BACKGROUND[scheme.matrix.alphabet].cumsum()
        letter_of = np.searchsorted(shares, (np.arange(1 << 16) + 0.5) / (1 << 16)).astype(np.uint8)
        draws = np.random.PCG64(seed).random_raw((pairs + 1) * length // 4)  # raw bits never change between versions
        self.letters = letter_of[draws.view(np.uint16)]

    def scores(self) -> F64:
        from .pairwise.batch import scale_of

        scores: I64 = self._align(np.arange(self.pairs), False)["score"]
        return scores / float(scale_of(self.scheme.gap_open, self.scheme.gap_extend))

    def spans(self, chosen: I64) -> tuple[F64, F64]:
        paths = self._align(chosen, True)
        return (paths["a_end"] - paths["a_start"]).astype(float), (paths["b_end"] - paths["b_start"]).astype(float)

    def _align(self, chosen: I64, traceback: bool) -> Records:
        from .pairwise.batch import align_windows, shift
        from .pairwise.problem import LOCAL, NO_BANS, Pair, whole_pairs

        windows = whole_pairs(np.full(len(chosen), self.length), self.length, LOCAL)
        shift(windows, chosen * self.length, (chosen + 1) * self.length)
        pair = Pair(self.letters, self.letters, NO_BANS)
        batches = (windows[at : at + _BATCH] for at in range(0, len(windows), _BATCH))
        return np.concatenate(
            [align_windows(pair, batch, self.scheme, LOCAL, None, traceback).table for batch in batches]
        )
