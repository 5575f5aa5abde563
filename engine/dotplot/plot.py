"""A dot plot of both strands, by windows or by k-mers."""

import warnings
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, DNA, Alphabet, reverse_complement
from ...core.arrays import F32, F64, U8
from ...core.errors import SalignWarning, UsageError
from ...core.threads import Workers
from .canvas import new_canvas
from .kmers import default_k, draw_kmers, sampling_stride
from .options import WINDOW_OPTIONS, DotOptions
from .windows import choose_windows, draw_windows

# Windows take time for each pair of letters: under a second for the first figure, and minutes for the second.
MAX_PAIRS_BY_DEFAULT = 10**9
MAX_PAIRS = 10**12
CHANCE_MATCHES_PER_PIXEL = 0.1  # along one side, by default: a sprinkling that hides no line
COMPOSITION_SAMPLE = 1_000_000  # letters, which give each frequency to about 0.1%


class DotPlot(NamedTuple):
    """Each image has B down its rows and A across. A pixel that a perfect diagonal crosses holds about 1."""

    forward: F32
    inverted: F32  # matches to the reverse complement of B
    method: str


def dot_plot(
    a: U8, b: U8, alphabet: Alphabet, options: DotOptions, columns: int, rows: int, workers: Workers
) -> DotPlot:
    """The images have at most so many columns and rows, and at most one for each letter."""
    options.check(alphabet)
    a, b = np.ascontiguousarray(a), np.ascontiguousarray(b)
    shape = min(rows, len(b)), min(columns, len(a))
    strands = _strands(options, alphabet)
    pairs = len(a) * len(b)
    shorter = min(len(a), len(b))
    pair_frequencies = np.outer(_composition(a), _composition(b))
    chance = min(0.5, CHANCE_MATCHES_PER_PIXEL * max(shape) / (pairs * len(strands)))

    windows = None
    if options.word_size or (pairs > MAX_PAIRS_BY_DEFAULT and not any(map(options.given, WINDOW_OPTIONS))):
        match_length = options.word_size or min(default_k(pair_frequencies, alphabet.standard, chance), shorter)
        method = f"words of {match_length}"
        _warn_of_sampling(len(b), match_length)
    elif pairs > MAX_PAIRS:
        raise UsageError(f"windows are limited to {MAX_PAIRS:.0e} pairs of letters; use --word-size")
    else:
        windows, method = choose_windows(shorter, alphabet, options, pair_frequencies, chance)
        match_length = windows.length
    if match_length > shorter:
        raise UsageError(f"a window or word of {match_length} is longer than a sequence of {shorter} letters")

    def draw(strand: str) -> F32:
        canvas = new_canvas(shape, len(a), len(b), match_length)
        if strand in strands:
            down = reverse_complement(b) if strand == "minus" else b
            if windows:
                draw_windows(a, down, windows, canvas)
            else:
                draw_kmers(a, down, alphabet.standard, canvas)
        counts = canvas.counts[::-1] if strand == "minus" else canvas.counts
        return counts * np.float32(max(canvas.a_scale, canvas.b_scale))

    forward, inverted = workers.split(draw, ["plus", "minus"])
    return DotPlot(forward, inverted, method)


def _strands(options: DotOptions, alphabet: Alphabet) -> list[str]:
    if alphabet is not DNA:
        return ["plus"]
    return [strand for strand in ("plus", "minus") if options.strand in (None, "both", strand)]


def _composition(letters: U8) -> F64:
    sample = letters[:: len(letters) // COMPOSITION_SAMPLE + 1]
    return np.bincount(sample, minlength=CODES) / len(sample)


def _warn_of_sampling(b_length: int, k: int) -> None:
    stride = sampling_stride(b_length)
    if stride > 1:
        loss = f"matches of under {k + stride - 1} letters may be missed"
        warnings.warn(f"B is so long that only one word in {stride} is indexed; {loss}", SalignWarning, stacklevel=1)
