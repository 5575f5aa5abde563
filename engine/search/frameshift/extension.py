"""X-drop extension of a protein against bases, with traceback.

There is a row for each base and a column for each residue. A residue pairs with a codon of two, three or four
bases, and gaps take whole codons, so a row follows from the second, third and fourth above it. A cell dies when
it lies more than `drop` below the best cell of the rows above, so the result is the same for any number of lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY, CODES
from ....core.arrays import I32, U8, Records, record
from ....core.jit import vector as v
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import inline, kernel
from ....core.scratch import Scratch
from ...transcript import reverse
from .codons import LONG, SHORT, WHOLE, Strand, word_at

# A step is the size of a paired codon, or one of these.
LONE_RESIDUE, LONE_CODON = 0, 1

# An extension that outgrows these is settled up to its middle and goes on from there.
MOST_CELLS, MOST_ROWS, MOST_COLUMNS, HIGHEST_SCORE = 1 << 22, 1 << 16, 1 << 15, 1 << 29
DEAD = -(1 << 30)

ROW = record("origin", "first", "last")  # cell j is cells[origin + j]; all outside first <= j <= last are dead


class Costs(NamedTuple):
    scores: I32  # from `score_words`
    gap_open: int
    gap_extend: int  # at least 1
    drop: int


class Trellis(NamedTuple):
    """One thread's working memory."""

    cells: I32
    rows: Records  # LONG dead ones come first
    codes: I32  # the residue that follows each column
    vertical: I32  # for each frame, the best score that ends with a lone codon, by column


class Path(NamedTuple):
    score: int
    protein_start: int
    protein_end: int
    base_start: int
    base_end: int
    length: int  # in steps


class Ray(NamedTuple):
    """Where an extension starts, and whether it runs forwards (1) or backwards (-1)."""

    residue: int
    base: int
    direction: int


def trellis_from(scratch: Scratch) -> Trellis:
    return Trellis(
        scratch("frameshift cells", MOST_CELLS + 2 * MOST_COLUMNS, np.int32),
        scratch("frameshift rows", LONG + MOST_ROWS, ROW),
        scratch("frameshift codes", MOST_COLUMNS + WIDEST, np.int32),
        scratch("frameshift vertical", WHOLE * MOST_COLUMNS, np.int32),
    )


@kernel
def extend_both_ways(protein: U8, i: int, strand: Strand, j: int, costs: Costs, trellis: Trellis, steps: U8) -> Path:
    """The best alignment through the point just before protein[i] and bases[j].

    `steps` needs room for the residues and a third of the bases.
    """
    left, residues_left, bases_left, middle = _extend(protein, strand, Ray(i, j, -1), costs, trellis, steps)
    reverse(steps[:middle])
    right, residues, bases, length = _extend(protein, strand, Ray(i, j, 1), costs, trellis, steps[middle:])
    return Path(left + right, i - residues_left, i + residues, j - bases_left, j + bases, middle + length)


@kernel
def _extend(
    protein: U8, strand: Strand, ray: Ray, costs: Costs, trellis: Trellis, steps: U8
) -> tuple[int, int, int, int]:
    """Returns the score, the residues and bases used, and the number of steps, which run away from the start."""
    score = residues = bases = length = 0
    unfinished = True
    while unfinished:
        rest = Ray(ray.residue + ray.direction * residues, ray.base + ray.direction * bases, ray.direction)
        best, row, unfinished = _fill(protein, strand, rest, costs, trellis)
        column = trellis.rows[LONG + row].first
        while _cell(trellis, row, column) != best:
            column += 1
        last_row, settled = row // 2 if unfinished and row > 4 * LONG else row, length
        while row + column:
            above, left = _step_back(strand, rest, costs, trellis, row, column)
            paired = above < row and left < column
            if length == settled and paired and row <= last_row:
                score, residues, bases = score + _cell(trellis, row, column), residues + column, bases + row
            if length > settled or (paired and row <= last_row):
                for _ in range(max(column - left, (row - above) // WHOLE)):
                    steps[length] = row - above if paired else LONE_CODON if above < row else LONE_RESIDUE
                    length += 1
            row, column = above, left
        reverse(steps[settled:length])
        unfinished &= length > settled
    return score, residues, bases, length


@kernel
def _fill(protein: U8, strand: Strand, ray: Ray, costs: Costs, trellis: Trellis) -> tuple[int, int, bool]:
    """Returns the best score, its first row, and whether the trellis was too small."""
    cells, rows, codes, vertical = trellis
    forwards, lanes = ray.direction > 0, v.lanes(cells)
    height, width = (len(strand.bases) - ray.base, len(protein) - ray.residue) if forwards else (ray.base, ray.residue)
    limit = min(width + 1, MOST_COLUMNS)
    for column in range(limit - 1):
        codes[column] = protein[ray.residue + column if forwards else ray.residue - 1 - column]
    codes[limit - 1 : limit + lanes] = BOUNDARY
    for row in range(LONG):
        _note_row(rows[row], 0, MOST_COLUMNS, -1)
    nothing, ramp = v.splat(cells, DEAD), v.lane_numbers(cells) * costs.gap_extend
    opened = ramp + costs.gap_open
    best = best_row = living_row = used = 0
    room = MOST_CELLS

    for row in range(height + 1):
        if room < 0 or row == MOST_ROWS or best > HIGHEST_SCORE:
            return best, best_row, True
        two, three, four = _row(rows, row - SHORT), _row(rows, row - WHOLE), _row(rows, row - LONG)
        lowest, highest = min(two[1], three[1], four[1]) if row else 0, max(two[2], three[2], four[2])
        short_at, whole_at = _scores_at(strand, ray, row, SHORT), _scores_at(strand, ray, row, WHOLE)
        long_at, frame = _scores_at(strand, ray, row, LONG), row % WHOLE * MOST_COLUMNS
        column = lowest & -lanes
        origin, first, last = used - column, MOST_COLUMNS, -1
        carried = top = nothing
        before = v.splat(cells, DEAD if row else 0)
        while column < limit and column <= max(highest, last) + 1:
            residues = v.load(codes, column)
            paired = gap = nothing
            if _reaches(three, column, lanes):
                above = v.load(cells, three[0] + column)
                paired = above + v.lookup(costs.scores, whole_at, residues)
                gap = v.maximum(v.load(vertical, frame + column), above - costs.gap_open) - costs.gap_extend
            if _reaches(two, column, lanes):
                paired = v.maximum(paired, v.load(cells, two[0] + column) + v.lookup(costs.scores, short_at, residues))
            if _reaches(four, column, lanes):
                paired = v.maximum(paired, v.load(cells, four[0] + column) + v.lookup(costs.scores, long_at, residues))
            score = v.maximum(v.shift_in(before, paired), gap)
            # Adding the ramp turns the best gap from the left into a running maximum.
            running = v.running_maximum(score + ramp)
            before, top = paired, v.maximum(top, score)
            score = v.maximum(v.maximum(score, carried - opened), running - opened)
            carried = v.maximum(carried, v.spread_last(running)) - lanes * costs.gap_extend
            alive = (score >= best - costs.drop) & (v.lane_numbers(cells) < limit - column)
            v.store(cells, origin + column, v.select(alive, score, nothing))
            v.store(vertical, frame + column, gap)
            living = v.bits(alive)
            if living:
                first, last = min(first, column + v.trailing_zeros(living)), column + 63 - v.leading_zeros(living)
            column += lanes
        _note_row(rows[LONG + row], origin, first, last)
        if last >= 0:
            used, living_row, room = origin + column, row, room - (max(highest, last) - lowest + WIDEST)
            if v.bits(top > best):
                best, best_row = v.largest(top), row
            if last == MOST_COLUMNS - 1:
                return best, best_row, True
        elif row - living_row >= LONG:
            break
    return best, best_row, False


@inline
def _row(rows: Records, row: int) -> tuple[int, int, int]:
    return rows[LONG + row].origin, rows[LONG + row].first, rows[LONG + row].last


@inline
def _reaches(row: tuple[int, int, int], column: int, lanes: int) -> bool:
    return row[1] < column + lanes and column <= row[2]


@inline
def _note_row(row: Any, origin: int, first: int, last: int) -> None:
    row.origin, row.first, row.last = origin, first, last


@inline
def _scores_at(strand: Strand, ray: Ray, row: int, size: int) -> Any:
    """The scores of the codon of this size that leads into a row."""
    start = ray.base + row - size if ray.direction > 0 else ray.base - row
    return word_at(strand, start, size) * CODES if row >= size else 0


@inline
def _cell(trellis: Trellis, row: int, column: int) -> Any:
    origin, first, last = _row(trellis.rows, row)
    return trellis.cells[origin + column] if first <= column <= last else DEAD


@kernel
def _step_back(strand: Strand, ray: Ray, costs: Costs, trellis: Trellis, row: int, column: int) -> tuple[int, int]:
    """The cell before a whole codon, or else before a damaged one, or else before the longest gap."""
    score = _cell(trellis, row, column)
    for size in (WHOLE, LONG, SHORT):
        if column:
            pair = costs.scores[_scores_at(strand, ray, row, size) + trellis.codes[column - 1]]
            if _cell(trellis, row - size, column - 1) + pair == score:
                return row - size, column - 1
    for codons in range(min(row // WHOLE, costs.drop // costs.gap_extend), 0, -1):
        if _cell(trellis, row - WHOLE * codons, column) - costs.gap_open - codons * costs.gap_extend == score:
            return row - WHOLE * codons, column
    left = trellis.rows[LONG + row].first
    while _cell(trellis, row, left) - costs.gap_open - (column - left) * costs.gap_extend != score:
        left += 1
    return row, left
