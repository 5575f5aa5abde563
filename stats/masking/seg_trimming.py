"""SEG's last step, NCBI's s_Trim: the part of a segment whose pattern of counts is least likely.

For L letters, of which n[i] are of kind i and of whose 20 kinds r[k] have the count k, that chance is

    L! / Π n[i]!  ·  20! / Π r[k]!  /  20^L

One letter more or fewer changes only a few of these factors, so the parts are visited in an order in which each
differs from the last by one letter.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.alphabet import AMINO_ACIDS, CODES
from ...core.arrays import I32, I64, U8
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel

MOST_TRIMMED = 49  # letters; NCBI's limit
_FARTHEST_FALL = MOST_TRIMMED + 2  # no count falls this far
_SLOTS = AMINO_ACIDS * _FARTHEST_FALL + 1

# Logarithms are whole millionths, so that equal compositions tie exactly however they were reached.
_MILLION = 1e6
_TABULATED = 256
_LOGS = np.diff([round(_MILLION * math.lgamma(k + 1)) for k in range(_TABULATED)], prepend=0)
_LOG_KINDS = round(_MILLION * math.log(AMINO_ACIDS))
_LOG_KINDS_FACTORIAL = round(_MILLION * math.lgamma(AMINO_ACIDS + 1))


class _CountPattern(NamedTuple):
    """A slot stands for a count. The counts that trimming cannot reach have none, which bounds their number."""

    counts: I64  # n, by letter
    slots: I64  # by letter
    sharing: I32  # r, by slot


@kernel
def least_likely_part(letters: U8) -> tuple[int, int]:
    """Its start and length. Of equals it is the longest, and then the leftmost."""
    pattern = _CountPattern(
        v.local_array(np.int64, CODES), v.local_array(np.int64, CODES), v.local_array(np.int32, _SLOTS)
    )
    log_chance = _count_all(letters, pattern)
    best_chance = log_chance
    best_start = 0
    best_length = len(letters)
    shortest = max(2, len(letters) - MOST_TRIMMED)

    # The end sweeps to and fro, and at each turn the start advances.
    start = 0
    end = len(letters)
    is_growing = False
    while start + shortest <= len(letters):
        if is_growing and end < len(letters):
            log_chance += _add_letter(letters[end], end - start, pattern)
            end += 1
        elif not is_growing and end > start + shortest:
            log_chance += _remove_letter(letters[end - 1], end - start, pattern)
            end -= 1
        else:
            log_chance += _remove_letter(letters[start], end - start, pattern)
            start += 1
            is_growing = not is_growing
        length = end - start
        if log_chance > best_chance or length < shortest:
            continue
        if log_chance < best_chance or length > best_length:  # of equally long parts, the leftmost comes first
            best_chance = log_chance
            best_start = start
            best_length = length
            shortest = max(shortest, -log_chance // _LOG_KINDS)  # even a run of one letter must be this long to win
    return best_start, best_length


@inline
def _add_letter(letter: int, length: int, pattern: _CountPattern) -> int:
    """To a part of this length. Returns the change in the logarithm of its chance."""
    change = _log(length + 1) - _LOG_KINDS
    if letter < AMINO_ACIDS:
        change -= _log(pattern.counts[letter] + 1)
        change += _change_count(letter, 1, pattern)
    return change


@inline
def _remove_letter(letter: int, length: int, pattern: _CountPattern) -> int:
    change = _LOG_KINDS - _log(length)
    if letter < AMINO_ACIDS:
        change += _log(pattern.counts[letter])
        change += _change_count(letter, -1, pattern)
    return change


@inline
def _change_count(letter: int, step: int, pattern: _CountPattern) -> int:
    """Returns the change in the logarithm of 1 / Π r[k]!."""
    slot = pattern.slots[letter]
    left = pattern.sharing[slot]
    joined = pattern.sharing[slot + step] + 1
    pattern.sharing[slot] = left - 1
    pattern.sharing[slot + step] = joined
    pattern.slots[letter] = slot + step
    pattern.counts[letter] += step
    return int(_LOGS[left] - _LOGS[joined])


@inline
def _count_all(letters: U8, pattern: _CountPattern) -> int:
    """Fill in the pattern, and return the logarithm of its chance."""
    counts, slots, sharing = pattern
    counts[:] = 0
    log_chance = _LOG_KINDS_FACTORIAL
    for at in range(len(letters)):
        letter = letters[at]
        counts[letter] += 1
        log_chance += _log(at + 1) - _LOG_KINDS
        if letter < AMINO_ACIDS:
            log_chance -= _log(counts[letter])

    # Go through the counts that occur, from 0 up.
    count = 0
    slot = 0
    sharing[0] = 0
    while True:
        next_count = len(letters) + 1
        for letter in range(AMINO_ACIDS):
            if counts[letter] == count:
                slots[letter] = slot
                sharing[slot] += 1
                log_chance -= _LOGS[sharing[slot]]
            elif counts[letter] > count:
                next_count = min(next_count, counts[letter])
        if next_count > len(letters):
            return int(log_chance)
        gap = min(next_count - count, _FARTHEST_FALL)
        sharing[slot + 1 : slot + 1 + gap] = 0
        slot += gap
        count = next_count


@inline
def _log(number: int) -> int:
    return int(_LOGS[number] if number < _TABULATED else _MILLION * math.log(number))
