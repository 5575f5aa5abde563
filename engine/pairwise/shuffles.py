"""The shuffle test: a score beside those of A against shuffles of B (Pearson and Lipman 1988)."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.alphabet import reverse_complement
from ...core.arrays import F64, U8, U32
from ...core.jit.kernel import kernel
from ...stats.gumbel import fit_gumbel, gumbel_probability
from ..align.batch import best_scores
from ..align.problem import LOCAL, SequencePair, shift, whole_pairs
from .method import PairMethod

BATCH_LETTERS = 1 << 20  # shuffled at a time, which bounds the memory


def shuffle_test(method: PairMethod, a: U8, b: U8, scores: F64) -> tuple[F64, F64]:
    """Z-scores; and P-values, where the scores follow Gumbel's law."""
    options = method.options
    parts = []
    for copies in shuffled(b, options.shuffles or 0, options.shuffle_window, options.seed or 0):
        strands = [copies if strand > 0 else reverse_complement(copies.T).T for strand in method.strands]
        parts.append(np.max([_scores(method, a, others) for others in strands], 0))
    chance_scores = np.concatenate(parts)

    unknown = np.full(len(scores), math.nan)
    if chance_scores.min() == chance_scores.max():
        return unknown, unknown
    zscores = (scores - chance_scores.mean()) / chance_scores.std(ddof=1)
    if method.free_ends != LOCAL or method.is_repeated:
        return zscores, unknown
    fit = fit_gumbel(chance_scores)
    return zscores, np.array([gumbel_probability(score, *fit) for score in scores.tolist()])


def _scores(method: PairMethod, a: U8, others: U8) -> F64:
    if method.is_gotoh:
        count, length = others.shape
        windows = whole_pairs(len(a), np.full(count, length), method.free_ends, method.band)
        shift(windows, 0, length * np.arange(count))
        return best_scores(SequencePair(a, others.ravel()), windows, method.scheme, method.free_ends)
    return np.array([method.dp_matrix(SequencePair(a, b)).score for b in others], np.float64) / method.scale


def shuffled(letters: U8, count: int, window: int | None, seed: int) -> Iterator[U8]:
    """Tables of copies, each shuffled within consecutive windows."""
    generator = np.random.PCG64(seed)
    batch = max(1, BATCH_LETTERS // len(letters))
    for done in range(0, count, batch):
        copies = np.tile(letters, (min(batch, count - done), 1))
        draws = generator.random_raw(copies.size // 2 + 1).view(np.uint32)  # raw bits never change between versions
        _shuffle(copies, len(letters), window or len(letters), draws)
        yield copies


@kernel
def _shuffle(copies: U8, length: int, window: int, draws: U32) -> None:
    """Fisher and Yates's: each letter is swapped with itself or one before it in its window."""
    for start in range(0, len(copies), length):
        for at in range(start, start + length):
            choices = (at - start) % window + 1
            other = at - ((draws[at] * choices) >> 32)
            copies[at], copies[other] = copies[other], copies[at]
