"""Edit distance by the Four Russians method (Masek and Paterson 1980).

A block of the DP matrix is solved once for its upper and left edges and its pattern of matches, and looked up after
that. An edge has two bits for each step along it: the difference between the two cells, plus 1.
"""

from functools import cache

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import U8, U16
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel

SIDE = 3  # of a block; its table has 4 MB, and one of side 4 would have 2**32 entries
EDGE_BITS = 2 * SIDE
EDGE_MASK = (1 << EDGE_BITS) - 1
RISING_EDGE = int("10" * SIDE, 2)  # of the matrix's first row and column
KNOWN = 1 << (2 * EDGE_BITS)  # marks an entry of the table


@cache
def block_table(substitution: int) -> U16:
    """One for each cost. Threads may share it, since any that fills an entry writes the same number."""
    return np.zeros(1 << (SIDE * SIDE + 2 * EDGE_BITS), np.uint16)


@inline
def _difference(edge: int, step: int) -> int:
    return ((edge >> (2 * step)) & 3) - 1


@inline
def _with_difference(edge: int, step: int, difference: int) -> int:
    return (edge & ~(3 << (2 * step))) | ((difference + 1) << (2 * step))


@kernel
def _solve_block(upper: int, left: int, matches: int, rows: int, columns: int, substitution: int) -> int:
    """The lower edge, and above it in the bits the right one."""
    for i in range(rows):
        down = _difference(left, i)
        for j in range(columns):
            across = _difference(upper, j)
            is_match = (matches >> (SIDE * i + j)) & 1
            diagonal = min(0 if is_match else substitution, down + 1, across + 1)
            upper = _with_difference(upper, j, diagonal - down)
            down = diagonal - across
        left = _with_difference(left, i, down)
    return upper | (left << EDGE_BITS)


@kernel
def block_distance(a: U8, b: U8, substitution: int, table: U16, edges: U8) -> int:
    """`edges` gets the lower edge of each block in the latest strip of rows."""
    masks = v.local_array(np.int64, CODES)  # for each letter, its matches in a block's first column
    blocks = -(-len(b) // SIDE)
    edges[0:blocks] = RISING_EDGE
    distance = len(b)
    for start in range(0, len(a), SIDE):
        rows = min(SIDE, len(a) - start)
        masks[:] = 0
        for i in range(rows):
            masks[a[start + i]] |= 1 << (SIDE * i)
        left = RISING_EDGE
        for block in range(blocks):
            columns = min(SIDE, len(b) - block * SIDE)
            upper = edges[block]
            matches = 0
            for j in range(columns):
                matches |= masks[b[block * SIDE + j]] << j
            key = (((matches << EDGE_BITS) | left) << EDGE_BITS) | upper
            is_whole = rows == SIDE and columns == SIDE
            solved = table[key] if is_whole else 0
            if not solved:
                solved = _solve_block(upper, left, matches, rows, columns, substitution) | KNOWN
                if is_whole:
                    table[key] = solved
            edges[block] = solved & EDGE_MASK
            left = (solved >> EDGE_BITS) & EDGE_MASK
        for i in range(rows):
            distance += _difference(left, i)
    return distance
