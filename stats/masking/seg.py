"""SEG (Wootton and Federhen 1993): segments of low complexity in proteins, as NCBI's s_SegSeq masks them.

A window of low entropy triggers a segment. It is extended over the neighbouring windows within a looser limit, and
then trimmed to its least likely part.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.alphabet import AMINO_ACIDS, CODES, UNKNOWN_RESIDUE
from ...core.arrays import I64, U8
from ...core.errors import UsageError
from ...core.jit import vector as v
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from .seg_trimming import least_likely_part

WINDOW = 12  # the three are SEG's defaults
TRIGGER = 2.2
EXTENSION = 2.5
LONGEST_WINDOW = 255  # a letter's count fits a byte
_SUBJECT_WINDOW = 10  # the one with which searches mask subjects
_MOST_AMBIGUOUS = 2  # NCBI's SEG ignores a window with more non-standard letters
_BLOCK = WIDEST + LONGEST_WINDOW  # the letters of a vector of windows
_BYTE = 255
_COUNT_BITS = np.array([k * math.log2(k or 1) for k in range(LONGEST_WINDOW + 1)])


class _Thresholds(NamedTuple):
    window: int
    trigger: float
    extension: float
    # For the prefilter: a trigger window has at least so many pairs of equal letters, if each non-standard letter
    # counts for `ambiguous_pairs`.
    least_pairs: int
    ambiguous_pairs: int


class _Segment(NamedTuple):
    start: int
    end: int  # 0 if none was found
    resume: int  # where the search goes on
    cut_off: int  # the letters from here up to `start` are searched again


def seg_parameters(
    window: float = WINDOW, trigger: float = TRIGGER, extension: float = EXTENSION
) -> tuple[int, float, float]:
    """Checked. The two limits are entropies of a window, in bits."""
    window = int(window)
    if not 2 <= window <= LONGEST_WINDOW:
        raise UsageError(f"SEG's window must be from 2 to {LONGEST_WINDOW}, not {window}")
    if not 0 <= trigger <= extension < math.inf:
        raise UsageError(f"SEG's trigger ({trigger:g}) must lie between 0 and its extension limit ({extension:g})")
    return window, float(trigger), float(extension)


def seg_ranges(letters: U8, window: int = WINDOW, trigger: float = TRIGGER, extension: float = EXTENSION) -> I64:
    """Sorted rows of start and end."""
    marks = np.zeros(len(letters) + 2, np.uint8)
    if not mark_low_complexity(np.ascontiguousarray(letters), *seg_parameters(window, trigger, extension), marks[1:]):
        return np.empty((0, 2), np.int64)
    return np.flatnonzero(marks[1:] != marks[:-1]).reshape(-1, 2)


@kernel
def mask_low_complexity(letters: U8, window: int, trigger: float, extension: float, masked: U8) -> int:
    """Copy the letters to another array, with X for the masked ones, and count the letters that changed."""
    masked[: len(letters)] = letters
    return mark_low_complexity(letters, window, trigger, extension, masked)


@kernel
def mark_low_complexity(letters: U8, window: int, trigger: float, extension: float, marks: U8) -> int:
    """Write X in `marks` where the letters are masked, and count the marks that changed."""
    thresholds = _thresholds(window, trigger, extension)
    changed = 0
    resume = 0
    while resume <= len(letters) - window:
        segment = _next_segment(letters, resume, thresholds)
        changed += _mark(marks[segment.start : segment.end])
        resume = segment.resume
        # Trimming may cut off the trigger window itself. NCBI keeps the last segment of that part.
        start, end = _last_segment(letters[: segment.start], segment.cut_off, thresholds)
        changed += _mark(marks[start:end])
    return changed


@inline
def _thresholds(window: int, trigger: float, extension: float) -> _Thresholds:
    """The prefilter loses nothing: Shannon's entropy is at least Rényi's, -log2 of the chance that two draws from the
    window are equal.
    """
    least_chance = 2.0**-trigger
    least_pairs = math.ceil((least_chance * window - 1) * window / 2 - 1e-6)  # less any rounding error
    ambiguous_pairs = math.ceil((least_chance * (2 * window - 1) - 1) / 2)
    return _Thresholds(window, trigger, extension, min(max(least_pairs, 0), _BYTE), min(max(ambiguous_pairs, 0), _BYTE))


@inline
def _mark(marks: U8) -> int:
    changed = 0
    for at in range(len(marks)):
        if marks[at] != UNKNOWN_RESIDUE:
            changed += 1
        marks[at] = UNKNOWN_RESIDUE
    return changed


@inline
def _last_segment(letters: U8, resume: int, thresholds: _Thresholds) -> tuple[int, int]:
    start = end = 0
    while resume <= len(letters) - thresholds.window:
        segment = _next_segment(letters, resume, thresholds)
        resume = segment.resume
        if segment.end:
            start = segment.start
            end = segment.end
    return start, end


@kernel
def _next_segment(letters: U8, resume: int, thresholds: _Thresholds) -> _Segment:
    window = thresholds.window
    trigger = _next_trigger(letters, resume, thresholds)
    if trigger < 0:
        return _Segment(0, 0, len(letters), len(letters))
    first = last = trigger  # the starts of the extension's first and last window
    while first > resume and _entropy(letters[first - 1 : first - 1 + window]) <= thresholds.extension:
        first -= 1
    while last + window < len(letters) and _entropy(letters[last + 1 : last + 1 + window]) <= thresholds.extension:
        last += 1
    offset, length = least_likely_part(letters[first : last + window])
    start = first + offset
    end = start + length
    cut_off = first if trigger + window <= start else start
    return _Segment(start, end, min(last + 1, end), cut_off)


@kernel
def _next_trigger(letters: U8, resume: int, thresholds: _Thresholds) -> int:
    """The first window of low entropy, or -1. A vector of windows is prefiltered at once by its equal pairs."""
    window = thresholds.window
    lanes = v.lanes(letters)
    padded = v.local_array(np.uint8, _BLOCK)
    for at in range(resume, len(letters) - window + 1, lanes):
        block = letters[at:]
        windows = len(block) - window + 1
        if windows < lanes:
            padded[: len(block)] = block
            padded[len(block) : window + lanes] = 0
            block = padded
        if window == _SUBJECT_WINDOW:  # this copy of the loops has constant bounds, so the compiler unrolls it
            pairs = _equal_pairs(block, _SUBJECT_WINDOW, thresholds.ambiguous_pairs)
        else:
            pairs = _equal_pairs(block, window, thresholds.ambiguous_pairs)
        candidates = v.bits(pairs >= thresholds.least_pairs)
        while candidates:
            lane = v.trailing_zeros(candidates)
            if lane < windows and _entropy(block[lane : lane + window]) <= thresholds.trigger:
                return at + lane
            candidates &= candidates - 1
    return -1


@inline
def _equal_pairs(block: U8, window: int, ambiguous_pairs: int) -> v.Vector:
    """Of the window that starts at each lane."""
    pairs = v.splat(block, 0)
    for second in range(window):
        letter = v.load(block, second)
        equal = v.splat(block, 0)
        for first in range(second):
            equal = v.select(v.load(block, first) == letter, equal + 1, equal)
        pairs = v.add_saturated(pairs, v.select(letter >= AMINO_ACIDS, ambiguous_pairs, equal))
    return pairs


@kernel
def _entropy(window: U8) -> float:
    """In bits, and a hair low, so that an entropy equal to a limit is within it."""
    counts = v.local_array(np.uint8, CODES)
    counts[:] = 0
    total = 0
    bits = 0.0  # the sum of count·log2(count)
    for at in range(len(window)):
        if window[at] < AMINO_ACIDS:
            count = counts[window[at]]
            counts[window[at]] = count + 1
            total += 1
            bits += _COUNT_BITS[count + 1] - _COUNT_BITS[count]
    if total < max(1, len(window) - _MOST_AMBIGUOUS):
        return math.inf
    return float((_COUNT_BITS[total] - bits) / total - 1e-9)
