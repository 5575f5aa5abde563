"""Windows that slide along every diagonal and must reach a score (Maizel and Lenk 1981; Staden 1982)."""

import math
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, DNA, Alphabet
from ...core.arrays import F64, I64, U8, Array
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import kernel
from ...stats.matrices.substitution import choose_matrix
from .canvas import Canvas, draw_match
from .options import DotOptions

# A default window grows with the root of the length: longer sequences need more evidence, but indels break it.
MIN_DEFAULT_WINDOW, MAX_DEFAULT_WINDOW = 15, 51
DNA_WINDOW_SHARE = 0.6  # of a protein's, since DNA is plotted for closer likenesses
MAX_SHARE_OF_IDENTICAL = 0.85  # of an identical window's score, so that low complexity still matches itself

MAX_TILE = 4096  # letters of A in one call
CELLS_PER_CALL = 1 << 26  # some hundredths of a second, so that an interrupt is seen soon


class WindowRule(NamedTuple):
    length: int
    scores: Array  # of the narrowest type that holds a window's sum
    min_score: int


def choose_windows(
    shorter_length: int, alphabet: Alphabet, options: DotOptions, pair_frequencies: F64, chance: float
) -> tuple[WindowRule, str]:
    """The rule, and its description. By default, a random window passes with at most this chance."""
    length = options.window or _default_length(shorter_length, alphabet)
    by_identity = options.stringency or (alphabet is DNA and options.matrix is None and options.min_score is None)
    scores = np.zeros((CODES, CODES), np.int64)
    if by_identity:
        scores[range(alphabet.standard), range(alphabet.standard)] = 1
    else:
        matrix = choose_matrix(options.matrix or ("NUC.4.4" if alphabet is DNA else None), None, None, alphabet)
        letters = slice(len(alphabet.letters))
        scores[letters, letters] = matrix.scores[letters, letters]

    min_score = options.stringency or options.min_score
    if not min_score:
        lowest_identical = length * int(scores.diagonal()[: alphabet.standard].min())
        highest_allowed = round(MAX_SHARE_OF_IDENTICAL * lowest_identical)
        min_score = max(1, min(_rare_score(scores, pair_frequencies, length, chance), highest_allowed))
    extreme = max((length + 2) * abs(scores).max(), min_score)
    rule = WindowRule(length, scores.astype(np.int16 if extreme < 1 << 15 else np.int32), min_score)
    if by_identity:
        return rule, f"{min_score} identities in {length}"
    return rule, f"{matrix.name} score of {min_score} in windows of {length}"


def _default_length(shorter_length: int, alphabet: Alphabet) -> int:
    length = round(math.sqrt(shorter_length) * (DNA_WINDOW_SHARE if alphabet is DNA else 1))
    return min(max(MIN_DEFAULT_WINDOW, length), MAX_DEFAULT_WINDOW, shorter_length // 3 + 1)


def _rare_score(scores: I64, pair_frequencies: F64, length: int, chance: float) -> int:
    """The lowest that a random window reaches with at most this chance: one pair's distribution, convolved."""
    lowest = int(scores.min())
    one_pair = np.bincount((scores - lowest).ravel(), pair_frequencies.ravel())
    points = 1 << (length * len(one_pair)).bit_length()
    one_window = np.fft.irfft(np.fft.rfft(one_pair, points) ** length)
    at_least = one_window[::-1].cumsum()[::-1]
    return length * lowest + int(np.count_nonzero(at_least > chance))


def draw_windows(a: U8, b: U8, rule: WindowRule, canvas: Canvas) -> None:
    tile = min(MAX_TILE - rule.length, max(rule.length, CELLS_PER_CALL // len(b)))
    padded_b = np.pad(b, (tile, MAX_TILE + WIDEST))
    starts = len(a) - rule.length + 1
    for first in range(0, starts, tile):
        _scan_tile(a, (first, min(starts, first + tile)), padded_b, (tile, tile + len(b)), rule, canvas)


@kernel
def _scan_tile(
    a: U8, starts: tuple[int, int], padded_b: U8, b_range: tuple[int, int], rule: WindowRule, canvas: Canvas
) -> None:
    """The windows that start in a range of A. The padding before B is at least as long as that range.

    There is a sum for each diagonal. Every step along A adds a pair to it, and drops the one a window before.
    """
    first, stop = starts
    b_start, b_end = b_range
    diagonals = b_end - rule.length + 1
    sums = temporary(rule.scores, diagonals + WIDEST)
    sums[:] = 0
    for i in range(first, stop + rule.length - 1):
        start = i - rule.length + 1  # of the windows that end with a[i]
        for at in range(0, diagonals, v.lanes(sums)):
            entering = v.load_as(sums, padded_b, at + i - first)
            total = v.load(sums, at) + v.lookup(rule.scores, a[i] * CODES, entering)
            if start >= first:
                passing = v.bits(total >= rule.min_score)
                while passing:
                    j = at + v.trailing_zeros(passing) + start - first
                    if b_start <= j <= b_end - rule.length:
                        draw_match(canvas, start, j - b_start, 1)
                    passing &= passing - 1
                leaving = v.load_as(sums, padded_b, at + start - first)
                total -= v.lookup(rule.scores, a[start] * CODES, leaving)
            v.store(sums, at, total)
