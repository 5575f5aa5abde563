"""Gapped X-drop extension of a protein against DNA, across frameshifts (after Zhang, Pearson and Miller 1997).

The DP matrix has a row for each base and a column for each residue. A residue pairs with a codon of two, three or four
bases, and gaps take whole codons, so a row follows from the second, third and fourth above it. A cell dies when it
lies more than `drop` below the best cell of the rows above, so the result is the same for any number of lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES
from ...core.arrays import I32, I64, U8, Records, record
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary, temporary_buffer
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...stats.scoring import Scheme
from ..common.cigar import (
    DELETION,
    INSERTION,
    KIND_BITS,
    LONG_CODON,
    MATCH,
    SHORT_CODON,
    add_frameshift,
    add_operation,
    kind_of,
    length_of,
)
from .damaged_codons import (
    CODON_ROWS,
    LONG,
    SHORT,
    WHOLE,
    DnaWindow,
    GeneticCode,
    best_reading,
    codon_row,
    score_codons,
)

# These bound a thread's memory, and keep scores within 32 bits. An extension that outgrows them is settled up to its
# middle and goes on from there.
MOST_CELLS = 1 << 22
MOST_ROWS = 1 << 16
MOST_COLUMNS = 1 << 15
HIGHEST_SCORE = 1 << 29
DEAD = -(1 << 30)  # half of the range, so that what is subtracted from it cannot wrap
FEWEST_HALVED_ROWS = 4 * LONG  # the first half of a shorter extension might hold no pair

_MATRIX_ROW = record("origin", "first", "last")  # cell j, for first <= j <= last, is cells[origin + j]


class FrameshiftCosts(NamedTuple):
    scores: I32  # from `score_codons`
    gap_open: int
    gap_extend: int  # at least 1
    shift: int
    drop: int
    protein_is_query: bool  # says which gaps a CIGAR calls insertions


class CodonExtension(NamedTuple):
    """Bases count from the start of the window."""

    score: int
    protein_start: int
    protein_end: int
    base_start: int
    base_end: int


class _Corner(NamedTuple):
    """Where a DP matrix begins: just before this residue and this base."""

    residue: int
    base: int
    step: int  # 1 forwards, -1 backwards


class _CodonMatrix(NamedTuple):
    """The living part of each row of the DP matrix."""

    cells: I32
    rows: Records  # LONG dead ones come first
    codes: I32  # the residue that follows each column
    vertical: I32  # for each frame, the best score that ends with an unpaired codon, by column


def frameshift_costs(
    scheme: Scheme, code: GeneticCode, shift_cost: int, drop: int, protein_is_query: bool
) -> FrameshiftCosts:
    """Gap costs must be whole."""
    scores = np.empty(CODON_ROWS * CODES, np.int32)
    score_codons(scheme.matrix.scores, protein_is_query, shift_cost, code, scores)
    return FrameshiftCosts(scores, int(scheme.gap_open), int(scheme.gap_extend), shift_cost, drop, protein_is_query)


@inline
def is_frameshift(operation: int) -> bool:
    return kind_of(operation) >= SHORT_CODON


@kernel
def count_frameshifts(cigar: I64) -> int:
    count = 0
    for k in range(len(cigar)):
        if is_frameshift(cigar[k]):
            count += 1
    return count


@kernel
def letters_used(operation: int, protein_is_query: bool) -> tuple[int, int]:
    """The residues and the bases that one operation of a CIGAR takes."""
    kind, length = kind_of(operation), length_of(operation)
    if is_frameshift(operation):
        return 1, SHORT if kind == SHORT_CODON else LONG
    if kind == MATCH:
        return length, WHOLE * length
    if kind == (INSERTION if protein_is_query else DELETION):
        return length, 0
    return 0, WHOLE * length


@kernel
def extend_across_frames(
    protein: U8, residue: int, window: DnaWindow, base: int, costs: FrameshiftCosts, cigar: Buffer
) -> CodonExtension:
    """The best alignment through the point just before protein[residue] and window.bases[base].

    Its CIGAR replaces what the buffer held. `read_damaged_codons` completes it.
    """
    cigar.resize(0)
    operations = temporary_buffer(np.int64)
    left, residues_left, bases_left = _extend(protein, window, _Corner(residue, base, -1), costs, operations)
    for k in range(len(operations) - 1, -1, -1):
        _append(cigar, operations[k])
    operations.resize(0)
    right, residues, bases = _extend(protein, window, _Corner(residue, base, 1), costs, operations)
    for k in range(len(operations)):
        _append(cigar, operations[k])
    return CodonExtension(left + right, residue - residues_left, residue + residues, base - bases_left, base + bases)


@kernel
def read_damaged_codons(
    cigar: I64, extension: CodonExtension, protein: U8, window: DnaWindow, code: GeneticCode, costs: FrameshiftCosts
) -> None:
    """Note in each frameshift the residue that its codon is read as. `protein` should have no mask."""
    residue, base = extension.protein_start, extension.base_start
    for k in range(len(cigar)):
        residues, bases = letters_used(cigar[k], costs.protein_is_query)
        if is_frameshift(cigar[k]):
            reading = best_reading(codon_row(window, base, bases), protein[residue], code, costs.scores)
            cigar[k] = reading << KIND_BITS | kind_of(cigar[k])
        residue += residues
        base += bases


@kernel
def _append(cigar: Buffer, operation: int) -> None:
    if is_frameshift(operation):
        add_frameshift(cigar, kind_of(operation), 0)
    else:
        add_operation(cigar, 0, kind_of(operation), length_of(operation))


@kernel
def _extend(
    protein: U8, window: DnaWindow, start: _Corner, costs: FrameshiftCosts, operations: Buffer
) -> tuple[int, int, int]:
    """Returns the score, and the residues and bases used. The operations run away from the start."""
    matrix = _new_matrix(protein, window, start)
    backwards = temporary_buffer(np.int64)
    score = residues = bases = 0
    unfinished = True
    while unfinished:
        corner = _Corner(start.residue + start.step * residues, start.base + start.step * bases, start.step)
        best, row, unfinished = _fill(protein, window, corner, costs, matrix)
        column = matrix.rows[LONG + row].first
        while _cell(matrix, row, column) != best:
            column += 1
        last_row = row // 2 if unfinished and row > FEWEST_HALVED_ROWS else row
        backwards.resize(0)
        while row + column:
            above, left = _step_back(window, corner, costs, matrix, row, column)
            if not len(backwards) and row <= last_row and above < row and left < column:  # the last settled pair
                score += _cell(matrix, row, column)
                residues += column
                bases += row
                backwards.append(_operation(1, row - above, costs.protein_is_query))
            elif len(backwards):
                backwards.append(_operation(column - left, row - above, costs.protein_is_query))
            row, column = above, left
        for k in range(len(backwards) - 1, -1, -1):
            operations.append(backwards[k])
        unfinished &= len(backwards) > 0
    return score, residues, bases


@kernel
def _operation(residues: int, bases: int, protein_is_query: bool) -> int:
    """Of one pair or one gap."""
    if not bases:
        return residues << KIND_BITS | (INSERTION if protein_is_query else DELETION)
    if not residues:
        return bases // WHOLE << KIND_BITS | (DELETION if protein_is_query else INSERTION)
    if bases == WHOLE:
        return 1 << KIND_BITS | MATCH
    return SHORT_CODON if bases == SHORT else LONG_CODON


@inline
def _size(protein: U8, window: DnaWindow, corner: _Corner) -> tuple[int, int]:
    """The bases and the residues that lie ahead."""
    if corner.step > 0:
        return len(window.bases) - corner.base, len(protein) - corner.residue
    return corner.base, corner.residue


@inline
def _new_matrix(protein: U8, window: DnaWindow, corner: _Corner) -> _CodonMatrix:
    height, width = _size(protein, window, corner)
    rows = min(height + 1, MOST_ROWS)
    columns = min(width + 1, MOST_COLUMNS) + WIDEST
    cells = temporary(np.int32, min(rows * columns, MOST_CELLS) + 2 * columns)
    codes = temporary(np.int32, columns)
    return _CodonMatrix(cells, temporary(_MATRIX_ROW, LONG + rows), codes, temporary(np.int32, WHOLE * columns))


@kernel
def _fill(
    protein: U8, window: DnaWindow, corner: _Corner, costs: FrameshiftCosts, matrix: _CodonMatrix
) -> tuple[int, int, bool]:
    """Returns the best score, its first row, and whether the matrix was too small."""
    cells, rows, codes, vertical = matrix
    lanes = v.lanes(cells)
    height, width = _size(protein, window, corner)
    limit = min(width + 1, MOST_COLUMNS)
    for column in range(limit - 1):
        codes[column] = protein[corner.residue + column if corner.step > 0 else corner.residue - 1 - column]
    codes[limit - 1 : limit + lanes] = BOUNDARY
    for row in range(LONG):
        _note_row(rows[row], 0, MOST_COLUMNS, -1)
    nothing = v.splat(cells, DEAD)
    ramp = v.lane_numbers(cells) * costs.gap_extend
    opened = ramp + costs.gap_open
    best = best_row = last_living_row = used = 0
    cells_left = MOST_CELLS

    for row in range(height + 1):
        if cells_left < 0 or row == MOST_ROWS or best > HIGHEST_SCORE:
            return best, best_row, True
        # The rows before a short, a whole and a long codon, and where that codon's scores are.
        short, whole, long = _row(rows, row - SHORT), _row(rows, row - WHOLE), _row(rows, row - LONG)
        short_scores = _scores_at(window, corner, row, SHORT)
        whole_scores = _scores_at(window, corner, row, WHOLE)
        long_scores = _scores_at(window, corner, row, LONG)
        lowest = min(short.first, whole.first, long.first) if row else 0
        highest = max(short.last, whole.last, long.last)
        in_frame = row % WHOLE * len(codes)
        column = lowest & -lanes
        origin = used - column
        first, last = MOST_COLUMNS, -1
        carried = top = nothing
        before = v.splat(cells, DEAD if row else 0)
        while column < limit and column <= max(highest, last) + 1:
            residues = v.load(codes, column)
            paired = gap = nothing
            if _reaches(whole, column, lanes):
                above = v.load(cells, whole.origin + column)
                paired = above + v.lookup(costs.scores, whole_scores, residues)
                gap = v.maximum(v.load(vertical, in_frame + column), above - costs.gap_open) - costs.gap_extend
            if _reaches(short, column, lanes):
                shifted = v.load(cells, short.origin + column) + v.lookup(costs.scores, short_scores, residues)
                paired = v.maximum(paired, shifted)
            if _reaches(long, column, lanes):
                shifted = v.load(cells, long.origin + column) + v.lookup(costs.scores, long_scores, residues)
                paired = v.maximum(paired, shifted)
            score = v.maximum(v.shift_in(before, paired), gap)
            before = paired
            top = v.maximum(top, score)
            # Adding the ramp turns the best gap from the left into a running maximum.
            running = v.running_maximum(score + ramp)
            score = v.maximum(v.maximum(score, carried - opened), running - opened)
            carried = v.maximum(carried, v.spread_last(running)) - lanes * costs.gap_extend
            alive = (score >= best - costs.drop) & (v.lane_numbers(cells) < limit - column)  # the X-drop
            v.store(cells, origin + column, v.select(alive, score, nothing))
            v.store(vertical, in_frame + column, gap)
            living = v.bits(alive)
            if living:
                first = min(first, column + v.trailing_zeros(living))
                last = column + 63 - v.leading_zeros(living)
            column += lanes
        _note_row(rows[LONG + row], origin, first, last)
        if last >= 0:
            used = origin + column
            last_living_row = row
            cells_left -= max(highest, last) - lowest + WIDEST  # the same for any number of lanes
            if v.bits(top > best):
                best = v.largest(top)
                best_row = row
            if last == MOST_COLUMNS - 1:
                return best, best_row, True
        elif row - last_living_row >= LONG:
            break
    return best, best_row, False


class _LivingCells(NamedTuple):
    origin: int
    first: int
    last: int


@inline
def _row(rows: Records, row: int) -> _LivingCells:
    """A copy, which can stay in registers."""
    stored = rows[LONG + row]
    return _LivingCells(stored.origin, stored.first, stored.last)


@inline
def _reaches(row: _LivingCells, column: int, lanes: int) -> bool:
    return row.first < column + lanes and column <= row.last


@inline
def _note_row(row: Any, origin: int, first: int, last: int) -> None:
    row.origin = origin
    row.first, row.last = first, last


@inline
def _scores_at(window: DnaWindow, corner: _Corner, row: int, size: int) -> Any:
    """Of the codon of this size that leads into a row."""
    start = corner.base + row - size if corner.step > 0 else corner.base - row
    return codon_row(window, start, size) * CODES if row >= size else 0


@inline
def _cell(matrix: _CodonMatrix, row: int, column: int) -> Any:
    origin, first, last = _row(matrix.rows, row)
    return matrix.cells[origin + column] if first <= column <= last else DEAD


@kernel
def _step_back(
    window: DnaWindow, corner: _Corner, costs: FrameshiftCosts, matrix: _CodonMatrix, row: int, column: int
) -> tuple[int, int]:
    """The cell before a whole codon, or else before a damaged one, or else before the longest gap."""
    score = _cell(matrix, row, column)
    if column:
        for size in (WHOLE, LONG, SHORT):
            pair = costs.scores[_scores_at(window, corner, row, size) + matrix.codes[column - 1]]
            if _cell(matrix, row - size, column - 1) + pair == score:
                return row - size, column - 1
    for codons in range(min(row // WHOLE, costs.drop // costs.gap_extend), 0, -1):
        if _cell(matrix, row - WHOLE * codons, column) - costs.gap_open - codons * costs.gap_extend == score:
            return row - WHOLE * codons, column
    left = matrix.rows[LONG + row].first
    while _cell(matrix, row, left) - costs.gap_open - (column - left) * costs.gap_extend != score:
        left += 1
    return row, left
