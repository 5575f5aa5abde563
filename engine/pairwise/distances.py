"""Hamming distance, edit distance and the longest common subsequence, without alignments.

The bit-parallel methods are Myers's (1999) and Hyyrö's (2004). They work through strips of 64 rows.
"""

from functools import cache

import numpy as np

from ...core import vector as v
from ...core.alphabet import CODES
from ...core.arrays import I64, U8, U16, Records
from ...core.kernel import inline, kernel

KINDS = ("hamming", "edit", "lcs")
HAMMING, EDIT, LCS = range(3)
SIDE = 3  # of a Four Russians block
_EDGE_BITS = 2 * SIDE
_KNOWN = 1 << 15


@kernel
def _hamming(a: U8, b: U8) -> int:
    different = 0
    for i in range(len(a)):
        different += a[i] != b[i]
    return different


@inline
def _mark(strip: U8, places: I64) -> None:
    """For each letter, a bit for each row of the strip that has it."""
    places[0:CODES] = 0
    for i in range(len(strip)):
        places[strip[i]] |= 1 << i


@kernel
def _edit(a: U8, b: U8, carries: U8) -> int:
    """Differences between neighbouring cells are bits. A carry is 1 for a rise along the row and 2 for a fall."""
    places = v.local_array(np.int64, CODES)
    carries[0 : len(b)] = 1
    distance = len(b)
    for start in range(0, len(a), 64):
        rows = min(64, len(a) - start)
        _mark(a[start : start + rows], places)
        rises, falls = -1, 0
        for j in range(len(b)):
            rose, fell = carries[j] & 1, carries[j] >> 1
            equal = places[b[j]] | fell
            level = (((equal & rises) + rises) ^ rises) | equal | falls
            up, down = falls | ~(level | rises), rises & level
            carries[j] = v.shift_right(up, 63) | v.shift_right(down, 63) << 1
            up, down = up << 1 | rose, down << 1 | fell
            rises, falls = down | ~(level | up), up & level
        distance += v.count_ones(rises << 64 - rows) - v.count_ones(falls << 64 - rows)
    return distance


@kernel
def _common(a: U8, b: U8, carries: U8) -> int:
    """A clear bit marks a row at which the length grows."""
    places = v.local_array(np.int64, CODES)
    carries[0 : len(b)] = 0
    length = 0
    for start in range(0, len(a), 64):
        _mark(a[start : min(start + 64, len(a))], places)
        flat = -1
        for j in range(len(b)):
            matched = flat & places[b[j]]
            total = flat + matched + carries[j]
            carries[j] = v.shift_right(matched | (flat & ~total), 63)
            flat = total | (flat & ~matched)
        length += v.count_ones(~flat)
    return length


@kernel
def _solve_block(above: int, beside: int, equal: int, rows: int, columns: int, substitution: int) -> int:
    """A block's lower and right edges. An edge has two bits for each step along it: its difference plus 1."""
    for i in range(rows):
        down = (beside >> 2 * i & 3) - 1
        for j in range(columns):
            across = (above >> 2 * j & 3) - 1
            corner = min(0 if equal >> SIDE * i + j & 1 else substitution, down + 1, across + 1)
            above += (corner - down - across) << 2 * j
            down = corner - across
        beside = beside & ~(3 << 2 * i) | (down + 1) << 2 * i
    return above | beside << _EDGE_BITS


@kernel
def _four_russians(a: U8, b: U8, substitution: int, blocks: U16, edges: U8) -> int:
    """A block is solved once for its edges and its pattern of equal letters, and looked up after that."""
    places, rising = v.local_array(np.int64, CODES), 0b101010
    edges[0 : len(b) // SIDE + 1] = rising
    distance = len(b)
    for start in range(0, len(a), SIDE):
        rows, beside = min(SIDE, len(a) - start), rising
        places[0:CODES] = 0
        for i in range(rows):
            places[a[start + i]] |= 1 << SIDE * i
        for block in range(-(-len(b) // SIDE)):
            columns, above, equal = min(SIDE, len(b) - block * SIDE), edges[block], 0
            for j in range(columns):
                equal |= places[b[block * SIDE + j]] << j
            key, whole = (equal << _EDGE_BITS | beside) << _EDGE_BITS | above, rows + columns == 2 * SIDE
            result = blocks[key] if whole else 0
            if not result:
                result = _solve_block(above, beside, equal, rows, columns, substitution) | _KNOWN
                if whole:
                    blocks[key] = result
            edges[block], beside = result & (1 << _EDGE_BITS) - 1, (result ^ _KNOWN) >> _EDGE_BITS
        for i in range(rows):
            distance += (beside >> 2 * i & 3) - 1
    return distance


@kernel
def _measure_each(a: U8, letters: U8, windows: Records, kind: int, blocks: U16, carries: U8, values: I64) -> None:
    for k in range(len(windows)):
        b = letters[windows[k].b_start : windows[k].b_end]
        if kind == HAMMING:
            values[k] = _hamming(a, b)
        elif not len(blocks):
            values[k] = _edit(a, b, carries) if kind == EDIT else _common(a, b, carries)
        else:
            distance = _four_russians(a, b, 1 if kind == EDIT else 2, blocks, carries)
            values[k] = distance if kind == EDIT else (len(a) + len(b) - distance) // 2


@cache
def _blocks(kind: str) -> U16:
    """Threads may share it, since any that fills an entry writes the same number."""
    return np.zeros(1 << SIDE * SIDE + 2 * _EDGE_BITS, np.uint16)


def measure(kind: str, a: U8, letters: U8, windows: Records, four_russians: bool = False) -> I64:
    """A against each window's part of the letters. For Hamming distances all must be as long as A."""
    values = np.empty(len(windows), np.int64)
    carries = np.empty((windows["b_end"] - windows["b_start"]).max(initial=0) + 1, np.uint8)
    blocks = _blocks(kind) if four_russians else np.empty(0, np.uint16)
    _measure_each(a, letters, windows, KINDS.index(kind), blocks, carries, values)
    return values
