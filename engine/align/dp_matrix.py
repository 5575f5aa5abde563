"""How the DP matrix of a window lies in memory.

A row is cut into tiles, each striped (Farrar 2007): a SIMD lane holds neighbouring columns, one in each of the
tile's vectors. So data crosses lanes only once a tile, and a band computes only the tiles it touches.

Row i begins at i * stride. A stride of 0 scores in linear space, and one shorter than a row stores a band.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES
from ...core.arrays import I16, Array
from ...core.jit import vector as v
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ..common.query_block import is_profile
from .problem import UNLIMITED, SequencePair, Window

MAX_TILE = 1024  # columns: more cross lanes less often, and leave scores less of their 16 bits
TILE_PER_ROOT_OF_BAND = 8  # a tile's fixed cost and the waste beside a band balance at a multiple of this root
MAX_STORED_CELLS = 1 << 22  # 8 MB of 16-bit cells; a larger window is aligned in linear space

# The first row of each part of a workspace. Offsets have 16 bits, so they take two rows of bytes.
PROFILE_ROW = 2
GAPS_ROW = PROFILE_ROW + CODES
SAVED_ROW = GAPS_ROW + 1
CELLS_ROW = SAVED_ROW + 2
MIN_CELL_ROWS = 3  # a window of one letter is always stored: two rows, and one more that a stride may reach into


class DpMatrix(NamedTuple):
    tile: int
    width: int  # of a row, in whole tiles
    stride: int
    offsets: I16  # column j lies at j + offsets[j]
    profile: Array  # for each letter, its scores against the columns
    gaps: Array  # for each column, the best score that ends in a vertical gap
    saved: Array  # two spare rows
    cells: Array


@inline
def has_bytes(cells: Array) -> bool:
    """Cells of 8 bits serve local alignment only, with no band and no X-drop."""
    return v.highest(cells) < 1 << 8


@inline
def index_of(matrix: DpMatrix, column: int) -> int:
    return column + int(matrix.offsets[column])


@inline
def _divide_up(size: int, part: int) -> int:
    return -(-size // part)


@inline
def _padded(size: int, cells: Array) -> int:
    """In whole vectors of any instruction set, so that all store the same windows and break ties alike."""
    lanes = WIDEST if has_bytes(cells) else WIDEST // 2
    return (size + lanes - 1) & -lanes


@inline
def workspace_size(longest_a: int, longest_b: int) -> int:
    """In cells. Most of them are never touched."""
    width = longest_b + longest_b // MAX_TILE * WIDEST + 2 * MAX_TILE  # with each tile padded, and the last filled up
    return (CELLS_ROW + MIN_CELL_ROWS) * width + min(MAX_STORED_CELLS, longest_a * width)


@kernel
def matrix_in(workspace: Array, window: Window, xdrop: int, store_rows: bool) -> DpMatrix:
    """The stride is 0 unless rows are to be stored and the window is small enough."""
    rows = window.a_end - window.a_start
    columns = window.b_end - window.b_start + 1
    band = window.high - window.low + 1

    # Long tiles cross lanes less often; short ones waste less beside a band.
    tile = _padded(_divide_up(columns, _divide_up(columns, MAX_TILE)), workspace)
    if xdrop < UNLIMITED:
        tile = v.lanes(workspace)
    elif band < columns:
        tile = min(tile, _padded(int(TILE_PER_ROOT_OF_BAND * math.sqrt(band)), workspace))
    width = _divide_up(columns, tile) * tile

    # A stored band has a cell more on either side, and the rest of the tiles that those lie in.
    stride = min(width, _padded(band + 2, workspace) + 2 * tile)
    if not store_rows or (rows > 1 and rows * stride > MAX_STORED_CELLS):
        stride = 0
    return DpMatrix(
        tile=tile,
        width=width,
        stride=stride,
        offsets=v.reinterpret(workspace[0 : GAPS_ROW * width], np.int16),
        profile=workspace[PROFILE_ROW * width : GAPS_ROW * width],
        gaps=workspace[GAPS_ROW * width : SAVED_ROW * width],
        saved=workspace[SAVED_ROW * width : CELLS_ROW * width],
        cells=workspace[CELLS_ROW * width :],
    )


@kernel
def build_profile(pair: SequencePair, window: Window, backward: bool, scores: Array, matrix: DpMatrix) -> None:
    """Fill the offsets, and the striped profile of each letter that the rows have."""
    width, profile = matrix.width, matrix.profile
    lanes = v.lanes(scores)
    _fill_offsets(matrix, lanes)

    b_letters = profile[BOUNDARY * width : CODES * width]  # no letter of A needs this row
    b_letters[0:width] = BOUNDARY  # it scores 0, so that column 0 takes the edge's value and padding gains nothing
    for j in range(window.b_end - window.b_start):
        b_letters[index_of(matrix, j + 1)] = pair.b[window.b_end - 1 - j if backward else window.b_start + j]

    present = 0  # a bit for each letter
    for i in range(window.a_start, window.a_start if is_profile(pair.a) else window.a_end):
        present |= 1 << pair.a[i]
    while present:
        letter = v.trailing_zeros(present)
        present &= present - 1
        _score_columns(scores, letter, matrix, profile[letter * width :])


@inline
def _score_columns(scores: Array, row: int, matrix: DpMatrix, out: Array) -> None:
    b_letters = matrix.profile[BOUNDARY * matrix.width :]
    for at in range(0, matrix.width, v.lanes(scores)):
        v.store(out, at, v.lookup(scores, row * CODES, v.load(b_letters, at)))


@inline
def scores_of_row(pair: SequencePair, a_position: int, scores: Array, matrix: DpMatrix) -> Array:
    """Against the columns. If A is a profile, they are looked up as each row is reached."""
    if not is_profile(pair.a):
        return matrix.profile[pair.a[a_position] * matrix.width :]
    _score_columns(scores, pair.a[a_position], matrix, matrix.profile)
    return matrix.profile


@inline
def _fill_offsets(matrix: DpMatrix, lanes: int) -> None:
    """Within a tile, column lane * depth + k lies at k * lanes + lane."""
    offsets = matrix.offsets
    depth = matrix.tile // lanes
    for tile_start in range(0, matrix.width, matrix.tile):
        for lane in range(lanes):
            for first in range(0, depth, v.lanes(offsets)):  # the next lane, or the profile, overwrites the excess
                k = v.lane_numbers(offsets) + first
                v.store(offsets, tile_start + lane * depth + first, k * (lanes - 1) + lane * (1 - depth))
