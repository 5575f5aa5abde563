"""Dot plots: where two sequences are alike, counted on a grid whose size does not depend on their lengths."""

import math
from typing import NamedTuple

import numpy as np

from ..core import vector as v
from ..core.alphabet import CODES, DNA, Alphabet, reverse_complement
from ..core.arrays import F32, F64, I64, U8, Array
from ..core.errors import UsageError
from ..core.isa import WIDEST
from ..core.kernel import inline, kernel
from ..core.threads import Workers
from ..stats.matrices import choose_matrix

LONGEST_WINDOW = 1000
WINDOWS_BY_DEFAULT, MOST_WINDOWS = 10**9, 10**12  # pairs of letters; above the first, words are the default
MOST_INDEXED = 1 << 24  # words of B; a longer B is sampled
MOST_COPIES = 64  # that one word is drawn against; more are sampled

_CHANCE_MATCHES = 0.1  # for each cell along one side of the grid, under the default settings
_WINDOWS_AT_ONCE, _WORDS_AT_ONCE = 1 << 26, 1 << 22
_TILE = 4096
_CHECKED_LETTERS = 16  # enough to tell apart two words whose hashes agree by chance
_PLACE_BITS = 24
_PLACE = (1 << _PLACE_BITS) - 1
_MIXER = 0x2545F4914F6CDD1D


class DotOptions(NamedTuple):
    """None leaves the choice to `dot_plot`."""

    window: int | None = None
    stringency: int | None = None
    matrix: str | None = None
    min_score: int | None = None
    word_size: int | None = None
    strand: str | None = None


class DotPlot(NamedTuple):
    """Each grid has B down its rows and A across. A cell that a perfect diagonal crosses holds about 1."""

    forward: F32
    inverted: F32  # matches to the reverse complement of B
    method: str


class _Canvas(NamedTuple):
    counts: F32
    columns: int
    a_scale: float  # cells for each letter
    b_scale: float
    size: int  # letters in a match
    step: int  # letters between the points drawn of it


class _Windows(NamedTuple):
    size: int
    scores: Array
    least: int


def dot_plot(
    a: U8, b: U8, alphabet: Alphabet, options: DotOptions, columns: int, rows: int, workers: Workers
) -> DotPlot:
    """The grid has at most so many columns and rows, and at most one for each letter."""
    _check(options, alphabet)
    shape = min(rows, len(b)), min(columns, len(a))
    strands = [options.strand != "minus", alphabet is DNA and options.strand != "plus"]
    chances = np.outer(_composition(a), _composition(b))
    rarity = min(0.5, _CHANCE_MATCHES * max(shape) / (len(a) * len(b) * sum(strands)))
    windows_asked = any(option is not None for option in options[:4])
    if options.word_size or (len(a) * len(b) > WINDOWS_BY_DEFAULT and not windows_asked):
        equal = min(0.5, max(0.05, chances.diagonal()[: alphabet.standard].sum()))
        size = options.word_size or min(math.ceil(math.log(rarity) / math.log(equal)), len(a), len(b))
        windows, method = None, f"words of {size}"
    else:
        windows, method = _choose_windows(len(a), len(b), alphabet, options, chances, rarity)
        size = windows.size
    if size > min(len(a), len(b)):
        raise UsageError(f"a window or word of {size} is longer than a sequence of {min(len(a), len(b))} letters")

    a_scale, b_scale = shape[1] / len(a), shape[0] / len(b)
    blank = _Canvas(np.zeros(shape, np.float32), shape[1], a_scale, b_scale, size, int(1 / max(a_scale, b_scale)))

    def draw(inverted: int) -> F32:
        canvas = blank._replace(counts=blank.counts.copy())
        if strands[inverted]:
            down = reverse_complement(b) if inverted else np.ascontiguousarray(b)
            if windows:
                _draw_windows(np.ascontiguousarray(a), down, windows, canvas)
            else:
                _draw_words(np.ascontiguousarray(a), down, alphabet.standard, canvas)
        return canvas.counts[:: -1 if inverted else 1] * np.float32(max(a_scale, b_scale))

    forward, inverted = workers.split(draw, range(2))
    return DotPlot(forward, inverted, method)


def _check(options: DotOptions, alphabet: Alphabet) -> None:
    given = [name for name, value in options._asdict().items() if value is not None]
    conflicts = [("word_size", name) for name in DotOptions._fields[:4]]
    for pair in [*conflicts, ("stringency", "matrix"), ("stringency", "min_score")]:
        if set(pair) <= set(given):
            raise UsageError("--{} cannot be used with --{}".format(*pair).replace("_", "-"))
    if options.strand and alphabet is not DNA:
        raise UsageError("--strand does not apply to proteins")
    if options.stringency and not options.window:
        raise UsageError("--stringency needs --window")
    if options.window and not (options.stringency or 1) <= options.window <= LONGEST_WINDOW:
        raise UsageError(f"the window must be at least the stringency and at most {LONGEST_WINDOW}")


def _composition(letters: U8) -> F64:
    sample = letters[:: len(letters) // 1_000_000 + 1]
    return np.bincount(sample, minlength=CODES) / len(sample)


def _choose_windows(
    a_length: int, b_length: int, alphabet: Alphabet, options: DotOptions, chances: F64, rarity: float
) -> tuple[_Windows, str]:
    if a_length * b_length > MOST_WINDOWS:
        raise UsageError(f"windows are limited to {MOST_WINDOWS:.0e} pairs of letters; use --word-size")
    shorter = min(a_length, b_length)
    size = options.window or min(
        max(15, round(math.sqrt(shorter) * (0.6 if alphabet is DNA else 1))), 51, shorter // 3 + 1
    )
    by_identity = options.stringency or (alphabet is DNA and options.matrix is None and options.min_score is None)
    name = options.matrix or ("NUC.4.4" if alphabet is DNA else None)
    matrix = None if by_identity else choose_matrix(name, None, None, alphabet)
    scores = np.zeros((CODES, CODES), np.int64)
    if matrix:
        letters = slice(len(alphabet.letters))
        scores[letters, letters] = matrix.scores[letters, letters]
    else:
        scores[range(alphabet.standard), range(alphabet.standard)] = 1
    least = options.stringency or options.min_score or _rare_score(scores, chances, size, rarity, alphabet.standard)
    cell_type = np.int16 if max((size + 2) * abs(scores).max(), least) < 1 << 15 else np.int32
    method = f"{matrix.name} score of {least} in windows of {size}" if matrix else f"{least} identities in {size}"
    return _Windows(size, scores.astype(cell_type), least), method


def _rare_score(scores: I64, chances: F64, size: int, rarity: float, standard: int) -> int:
    """The lowest positive score that a random window reaches with at most this chance.

    It stays below the score of any identical window, so that a sequence of low complexity still matches itself.
    """
    low = int(scores.min())
    one = np.bincount((scores - low).ravel(), chances.ravel())
    points = 1 << (size * len(one)).bit_length()
    at_least = np.fft.irfft(np.fft.rfft(one, points) ** size)[::-1].cumsum()[::-1]
    rare = size * low + int(np.count_nonzero(at_least > rarity))
    return max(1, min(rare, round(0.85 * size * int(scores.diagonal()[:standard].min()))))


@inline
def _draw(canvas: _Canvas, i: int, j: int, weight: int) -> None:
    for along in range((canvas.size - 1) % canvas.step // 2, canvas.size, canvas.step):
        row, column = int((j + along + 0.5) * canvas.b_scale), int((i + along + 0.5) * canvas.a_scale)
        canvas.counts[row * canvas.columns + column] += weight


def _draw_windows(a: U8, b: U8, windows: _Windows, canvas: _Canvas) -> None:
    """In parts, so that an interrupt is seen soon."""
    margin = _TILE + WIDEST
    padded = np.concatenate([np.zeros(margin, np.uint8), b, np.zeros(margin, np.uint8)])
    sums = np.empty(len(b) + 2 * margin, windows.scores.dtype)
    starts, tile = len(a) - windows.size + 1, min(_TILE - windows.size, max(windows.size, _WINDOWS_AT_ONCE // len(b)))
    for first in range(0, starts, tile):
        _scan_windows(a, first, min(starts, first + tile), padded[margin - tile :], len(b), tile, windows, sums, canvas)


@kernel
def _scan_windows(
    a: U8, first: int, stop: int, padded: U8, length: int, lead: int, windows: _Windows, sums: Array, canvas: _Canvas
) -> None:
    """Windows that start from `first` to `stop` in A. B has `length` letters, after `lead` of padding.

    There is a sum for each diagonal. Every step along A adds a pair to it, and drops the one a window before.
    """
    size, diagonals = windows.size, length - windows.size + 1 + lead
    sums[:] = 0
    for i in range(first, stop + size - 1):
        entering, start = i - first, i - size + 1
        for at in range(0, diagonals, v.lanes(sums)):
            total = v.load(sums, at) + v.lookup(windows.scores, a[i] * CODES, v.load_as(sums, padded, at + entering))
            if start >= first:
                found = v.bits(total >= windows.least)
                while found:
                    j = at + v.trailing_zeros(found) + start - first - lead
                    if 0 <= j <= length - size:
                        _draw(canvas, start, j, 1)
                    found &= found - 1
                total -= v.lookup(windows.scores, a[start] * CODES, v.load_as(sums, padded, at + start - first))
            v.store(sums, at, total)


def _draw_words(a: U8, b: U8, standard: int, canvas: _Canvas) -> None:
    """Join the sorted words of B with those of each part of A."""
    stride = -(-len(b) // MOST_INDEXED)
    index = _sorted_words(b, canvas.size, stride, standard)
    for first in range(0, len(a), _WORDS_AT_ONCE):
        words = _sorted_words(a[first : first + _WORDS_AT_ONCE + canvas.size - 1], canvas.size, 1, standard)
        _join_words(a, first, words, b, stride, index, canvas)


def _sorted_words(letters: U8, size: int, stride: int, standard: int) -> I64:
    keys = np.empty(len(letters) // stride + 1, np.int64)
    keys = keys[: _hash_words(letters, size, stride, standard, keys)]
    keys.sort()
    return keys


@kernel
def _hash_words(letters: U8, size: int, stride: int, standard: int, keys: I64) -> int:
    """A key for each word of standard letters that starts at a multiple of `stride`: a hash, then that multiple."""
    oldest, rolling, run, count, due = 1, 0, 0, 0, 0
    for _ in range(size):
        oldest *= _MIXER
    for at in range(len(letters)):
        rolling = (rolling + letters[at] - (letters[at - size] * oldest if at >= size else 0)) * _MIXER
        run = run + 1 if letters[at] < standard else 0
        if at - size + 1 == due * stride:
            keys[count] = rolling & ~_PLACE | due
            count, due = count + (run >= size), due + 1
    return count


@kernel
def _join_words(a: U8, first: int, words: I64, b: U8, stride: int, index: I64, canvas: _Canvas) -> None:
    low, high = 0, 0
    for at in range(len(words)):
        word, i = words[at] >> _PLACE_BITS, first + (words[at] & _PLACE)
        while low < len(index) and index[low] >> _PLACE_BITS < word:
            low += 1
        while high < len(index) and index[high] >> _PLACE_BITS <= word:
            high += 1
        # The copies of a frequent word take turns, and each stands for those passed over.
        turns = max(1, -((low - high) // MOST_COPIES))
        checked = min(canvas.size, _CHECKED_LETTERS) if turns == 1 else 0
        for copy in range(low + (v.shift_right(i * _MIXER, 32) % turns if turns > 1 else 0), high, turns):
            j, equal = (index[copy] & _PLACE) * stride, 0
            while equal < checked and a[i + equal] == b[j + equal]:
                equal += 1
            if equal == checked:
                _draw(canvas, i, j, stride * turns)
