"""SEG (Wootton and Federhen 1993): stretches of low complexity in proteins, as NCBI's programs mask them."""

import math
from typing import NamedTuple

import numpy as np

from ..core.alphabet import AMINO_ACIDS, CODES, UNKNOWN_RESIDUE
from ..core.arrays import I32, I64, U8
from ..core.errors import UsageError
from ..core.jit import vector as v
from ..core.jit.isa import WIDEST
from ..core.jit.kernel import inline, kernel

LONGEST_WINDOW = 255
_SUBJECT_WINDOW = 10
_MOST_OTHERS = 2  # a window with more non-standard letters is ignored
_MOST_TRIMMED = 49
_BLOCK = WIDEST + LONGEST_WINDOW
_REACH = _MOST_TRIMMED + 2  # no count falls this far during trimming
_SLOTS = AMINO_ACIDS * _REACH + 1

# Logarithms are whole millionths, so that equal compositions tie exactly however they were reached.
_MILLION = 1e6
_LOGS = np.diff([round(_MILLION * math.lgamma(k + 1)) for k in range(LONGEST_WINDOW + 1)], prepend=0)
_LOG_LETTERS = round(_MILLION * math.log(AMINO_ACIDS))
_LOG_ORDERS = round(_MILLION * math.lgamma(AMINO_ACIDS + 1))
_BITS = np.array([k * math.log2(k or 1) for k in range(LONGEST_WINDOW + 1)])


class _Limits(NamedTuple):
    window: int
    trigger: float
    extension: float
    pairs: int  # a trigger window has at least this many pairs of equal letters,
    allowance: int  # less this many for each non-standard letter


def seg_parameters(window: float = 12, trigger: float = 2.2, extension: float = 2.5) -> tuple[int, float, float]:
    """Checked. The two limits are entropies of a window, in bits."""
    window = int(window)
    if not 2 <= window <= LONGEST_WINDOW:
        raise UsageError(f"SEG's window must be from 2 to {LONGEST_WINDOW}, not {window}")
    if not 0 <= trigger <= extension < math.inf:
        raise UsageError(f"SEG's trigger ({trigger:g}) must lie between 0 and its extension limit ({extension:g})")
    return window, float(trigger), float(extension)


def seg_ranges(letters: U8, window: int = 12, trigger: float = 2.2, extension: float = 2.5) -> I64:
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
    # Shannon's entropy is at least Rényi's, -log2 of the chance that two draws from the window are equal.
    chance = 2.0**-trigger
    pairs = math.ceil((chance * window - 1) * window / 2 - 1e-6)
    allowance = math.ceil((chance * (2 * window - 1) - 1) / 2)
    limits = _Limits(window, trigger, extension, min(max(pairs, 0), 255), min(max(allowance, 0), 255))
    changed, resume = 0, 0
    while resume <= len(letters) - window:
        start, end, resume, cut_off = _next_segment(letters, resume, limits)
        changed += _fill(marks[start:end])
        # Trimming may cut off the trigger window itself. NCBI keeps the last segment of that part.
        part, at, first, last = letters[:start], cut_off, 0, 0
        while at <= start - window:
            found = _next_segment(part, at, limits)
            at = found[2]
            if found[1]:
                first, last = found[0], found[1]
        changed += _fill(marks[first:last])
    return changed


@inline
def _fill(marks: U8) -> int:
    changed = 0
    for at in range(len(marks)):
        changed += marks[at] != UNKNOWN_RESIDUE
        marks[at] = UNKNOWN_RESIDUE
    return changed


@kernel
def _next_segment(letters: U8, resume: int, limits: _Limits) -> tuple[int, int, int, int]:
    """Its start and end (0 if there is none), where to resume, and the start of the part to search again."""
    window = limits.window
    trigger = _next_trigger(letters, resume, limits)
    if trigger < 0:
        return 0, 0, len(letters), len(letters)
    first, last = trigger, trigger
    while first > resume and _entropy(letters[first - 1 : first - 1 + window]) <= limits.extension:
        first -= 1
    while last + window < len(letters) and _entropy(letters[last + 1 : last + 1 + window]) <= limits.extension:
        last += 1
    start, end = _trim(letters[first : last + window])
    start, end = first + start, first + end
    return start, end, min(last + 1, end), first if trigger + window <= start else start


@kernel
def _next_trigger(letters: U8, resume: int, limits: _Limits) -> int:
    """The first window of low entropy, or -1. A vector of windows is screened at once by its equal pairs."""
    window, lanes = limits.window, v.lanes(letters)
    padded = v.local_array(np.uint8, _BLOCK)
    for at in range(resume, len(letters) - window + 1, lanes):
        block = letters[at:]
        windows = len(block) - window + 1
        if windows < lanes:
            padded[: len(block)] = block
            padded[len(block) : window + lanes] = 0
            block = padded
        # The window that searches use on subjects gets a copy of the loops that the compiler can unroll.
        pairs = _pairs(block, _SUBJECT_WINDOW, limits) if window == _SUBJECT_WINDOW else _pairs(block, window, limits)
        candidates = v.bits(pairs >= limits.pairs)
        while candidates:
            lane = v.trailing_zeros(candidates)
            if lane < windows and _entropy(block[lane : lane + window]) <= limits.trigger:
                return at + lane
            candidates &= candidates - 1
    return -1


@inline
def _pairs(block: U8, window: int, limits: _Limits) -> v.Vector:
    pairs = v.splat(block, 0)
    for second in range(window):
        letter, equal = v.load(block, second), v.splat(block, 0)
        for first in range(second):
            equal = v.select(v.load(block, first) == letter, equal + 1, equal)
        pairs = v.add_saturated(pairs, v.select(letter >= AMINO_ACIDS, limits.allowance, equal))
    return pairs


@kernel
def _entropy(window: U8) -> float:
    """In bits, and a hair low, so that an entropy equal to a limit is within it."""
    counts = v.local_array(np.uint8, CODES)
    counts[:] = 0
    total, bits = 0, 0.0
    for at in range(len(window)):
        if window[at] < AMINO_ACIDS:
            count = counts[window[at]]
            counts[window[at]] = count + 1
            total, bits = total + 1, bits + (_BITS[count + 1] - _BITS[count])
    if total < max(1, len(window) - _MOST_OTHERS):
        return math.inf
    return float((_BITS[total] - bits) / total - 1e-9)


@kernel
def _trim(raw: U8) -> tuple[int, int]:
    """The part whose pattern of counts is least likely; of equals the longest, then the leftmost.

    The end sweeps to and fro while the start advances, so each part differs from the last by one letter.
    """
    counts, slots = v.local_array(np.int64, CODES), v.local_array(np.int64, CODES)
    sharing = v.local_array(np.int32, _SLOTS)
    chance = _tally(raw, counts, slots, sharing)
    shortest = max(2, len(raw) - _MOST_TRIMMED)
    start, end, step = 0, len(raw), -1
    best = chance, -len(raw), 0
    while start + shortest <= len(raw):
        if end < len(raw) if step > 0 else end > start + shortest:
            letter, change = raw[min(end, end + step)], step
            end += step
        else:
            letter, change = raw[start], -1
            start, step = start + 1, -step
        fewer = change < 0
        gain = _log(end - start + fewer) - _LOG_LETTERS
        if letter < AMINO_ACIDS:
            count, slot = counts[letter], slots[letter]
            counts[letter], slots[letter] = count + change, slot + change
            leaving, joining = sharing[slot], sharing[slot + change] + 1
            sharing[slot], sharing[slot + change] = leaving - 1, joining
            gain -= _log(count + 1 - fewer)
            chance += _LOGS[leaving] - _LOGS[joining]
        chance += change * gain
        if chance <= best[0] and end - start >= shortest and (chance, start - end, start) < best:
            best = chance, start - end, start
            shortest = max(shortest, -chance // _LOG_LETTERS)  # even a run of one letter must be this long to win
    return best[2], best[2] - best[1]


@inline
def _tally(raw: U8, counts: I64, slots: I64, sharing: I32) -> int:
    """Count the letters, and return the logarithm of the chance of their pattern of counts.

    sharing[slots[letter]] letters have this letter's count. Slots are counts with the unreachable ones left out.
    """
    counts[:] = 0
    chance = _LOG_ORDERS
    for at in range(len(raw)):
        counts[raw[at]] += 1
        chance += _log(at + 1) - _LOG_LETTERS - (_log(counts[raw[at]]) if raw[at] < AMINO_ACIDS else 0)
    slot, count = 0, 0
    sharing[0] = 0
    while True:
        higher = len(raw) + 1
        for letter in range(AMINO_ACIDS):
            if counts[letter] == count:
                slots[letter] = slot
                sharing[slot] += 1
                chance -= _LOGS[sharing[slot]]
            higher = min(higher, counts[letter] if counts[letter] > count else higher)
        if higher > len(raw):
            return int(chance)
        gap = min(higher - count, _REACH)
        sharing[slot + 1 : slot + 1 + gap] = 0
        slot, count = slot + gap, higher


@inline
def _log(number: int) -> int:
    return int(_LOGS[number] if number <= LONGEST_WINDOW else _MILLION * math.log(number))
