"""Identical k-mers, found by joining the two sequences' sorted rolling hashes (Karp and Rabin 1987).

A key holds a k-mer's hash in its upper bits, and its number in the lower.
"""

import math

import numpy as np

from ...core.arrays import F64, I64, U8
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel
from .canvas import Canvas, draw_match

NUMBER_BITS = 24  # that leaves 40 for the hash, and keeps B's keys within 128 MB
NUMBER_MASK = (1 << NUMBER_BITS) - 1
MAX_INDEXED = 1 << NUMBER_BITS  # k-mers of B; a longer B is sampled
CHUNK = MAX_INDEXED // 4  # k-mers of A that are sorted at a time
MAX_COPIES = 64  # that one k-mer is drawn against; more are sampled, so that a satellite takes bounded time
CHECKED_LETTERS = 16  # enough to tell apart two k-mers whose hashes agree by chance
MULTIPLIER = 0x2545F4914F6CDD1D  # an arbitrary odd number
# Bounds on the chance that two letters are equal, so that an extreme composition still gives a usable k.
MIN_IDENTITY, MAX_IDENTITY = 0.05, 0.5


def default_k(pair_frequencies: F64, standard: int, chance: float) -> int:
    """The shortest with which two random k-mers are equal with at most this chance."""
    identity = min(MAX_IDENTITY, max(MIN_IDENTITY, pair_frequencies.diagonal()[:standard].sum()))
    return math.ceil(math.log(chance) / math.log(identity))


def sampling_stride(b_length: int) -> int:
    return -(-b_length // MAX_INDEXED)


def draw_kmers(a: U8, b: U8, standard: int, canvas: Canvas) -> None:
    k = canvas.match_length
    stride = sampling_stride(len(b))
    b_keys = _sorted_keys(b, k, stride, standard)
    for first in range(0, len(a), CHUNK):
        a_keys = _sorted_keys(a[first : first + CHUNK + k - 1], k, 1, standard)
        _join(a, first, a_keys, b, stride, b_keys, canvas)


def _sorted_keys(letters: U8, k: int, stride: int, standard: int) -> I64:
    keys = np.empty(len(letters) // stride + 1, np.int64)
    keys = keys[: _list_keys(letters, k, stride, standard, keys)]
    keys.sort()
    return keys


@kernel
def _list_keys(letters: U8, k: int, stride: int, standard: int, keys: I64) -> int:
    """Of the k-mers of standard letters. That with number n starts at n * stride. Returns how many there are."""
    oldest_factor = 1
    for _ in range(k):
        oldest_factor *= MULTIPLIER
    rolling_hash = standard_run = count = number = 0
    for at in range(len(letters)):
        leaving = letters[at - k] * oldest_factor if at >= k else 0
        rolling_hash = (rolling_hash + letters[at] - leaving) * MULTIPLIER
        standard_run = standard_run + 1 if letters[at] < standard else 0
        if at - k + 1 == number * stride:
            if standard_run >= k:
                keys[count] = (rolling_hash & ~NUMBER_MASK) | number
                count += 1
            number += 1
    return count


@kernel
def _join(a: U8, a_start: int, a_keys: I64, b: U8, stride: int, b_keys: I64, canvas: Canvas) -> None:
    first = end = 0  # of the keys of B with the current hash
    for at in range(len(a_keys)):
        kmer_hash = a_keys[at] >> NUMBER_BITS
        i = a_start + (a_keys[at] & NUMBER_MASK)
        while first < len(b_keys) and b_keys[first] >> NUMBER_BITS < kmer_hash:
            first += 1
        while end < len(b_keys) and b_keys[end] >> NUMBER_BITS <= kmer_hash:
            end += 1
        if end - first <= MAX_COPIES:
            for copy in range(first, end):
                j = (b_keys[copy] & NUMBER_MASK) * stride
                if _begin_alike(a[i:], b[j:], min(canvas.match_length, CHECKED_LETTERS)):
                    draw_match(canvas, i, j, stride)
        else:
            # The copies take turns, and each stands for those passed over.
            turns = -(-(end - first) // MAX_COPIES)
            turn = v.shift_right(i * MULTIPLIER, 32) % turns
            for copy in range(first + turn, end, turns):
                draw_match(canvas, i, (b_keys[copy] & NUMBER_MASK) * stride, stride * turns)


@inline
def _begin_alike(a: U8, b: U8, length: int) -> bool:
    at = 0
    while at < length and a[at] == b[at]:
        at += 1
    return at == length
