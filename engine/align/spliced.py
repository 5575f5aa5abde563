"""The recurrence of local alignment across introns, for a protein or a transcript against one strand of DNA.

The DP matrix has a column x for each number of bases used, and the letters of the query down its SIMD lanes. A cell is
the best of 0, a pair, an affine gap, a frameshift (a residue with two or four bases) and the end of an intron. An
intron's length is free, so each kind of intron needs one running best for each letter (Gotoh 2000, Bioinformatics
16:190). One that splits a codon has four, by the codon's lone base, so that the codon is scored exactly. Those are
touched only at splice sites; an intron between codons may begin and end anywhere.

Only the last RING columns are worked on. Cells are also copied out for the traceback, a slab of columns at a time.
"""

from typing import NamedTuple

from ...core.alphabet import DNA
from ...core.arrays import I16, I32, I64, U8
from ...core.jit import vector as v
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from .damaged_codons import LONG, SHORT, WHOLE
from .splice_model import SHORTEST_INTRON, SpliceModel

BAND_UNIT = WIDEST // 4  # a band's edges are multiples of this, so that its cells are the same for any number of lanes
DEAD = -(1 << 30)
BASES = DNA.standard

# The working columns, each after BAND_UNIT cells of padding.
RING = 32  # more than SHORTEST_INTRON + WHOLE, the furthest that a column looks back
ZEROS = RING
SPLIT_CODONS = ZEROS + 1  # the best that ends with a split codon in the present column, or 0
DELETIONS = SPLIT_CODONS + 1  # one for each frame
PHASE_0 = DELETIONS + WHOLE
PHASE_1 = PHASE_0 + 1  # by the codon's first base
PHASE_2 = PHASE_1 + BASES  # by its last, with the codon's score already added
WORKING_COLUMNS = PHASE_2 + BASES


class Band(NamedTuple):
    """Column x has the letters from lows[x] up to highs[x]. None of the three ever falls."""

    lows: I32
    highs: I32
    tolls: I32  # an intron also pays what this rises by along it


class SplicedMatrix(NamedTuple):
    model: SpliceModel
    band: Band
    bases: U8
    letters: U8  # for each base, what the query's letter faces there: that base, or the codon that it begins
    donors: I16  # the cost of each junction
    acceptors: I16
    profile: I32  # for each such letter, a row of `height` scores
    height: int
    working: I32
    starts: I64  # of each column's cells, as if all were kept
    slab: I32  # those from a multiple of `slab_size` on
    slab_size: int


@inline
def working_size(height: int) -> int:
    return WORKING_COLUMNS * (BAND_UNIT + height)


@inline
def clear(matrix: SplicedMatrix) -> None:
    first_state = DELETIONS * (BAND_UNIT + matrix.height)
    matrix.working[:first_state] = 0
    matrix.working[first_state:] = DEAD


@inline
def _origin(matrix: SplicedMatrix, column: int) -> int:
    """Where a working column has the cell of the first letter."""
    return column * (BAND_UNIT + matrix.height) + BAND_UNIT


@inline
def _ring(matrix: SplicedMatrix, x: int) -> int:
    return _origin(matrix, x & (RING - 1))


@inline
def donor_cost(matrix: SplicedMatrix, x: int) -> int:
    return int(matrix.model.splice + matrix.donors[x] - matrix.band.tolls[x])


@inline
def acceptor_cost(matrix: SplicedMatrix, x: int) -> int:
    return int(matrix.acceptors[x] + matrix.band.tolls[x])


@inline
def codon_scores(matrix: SplicedMatrix, first: int, second: int, third: int) -> int:
    """Where the profile has its row for the codon of these bases."""
    return int(matrix.model.codons[first << 8 | second << 4 | third] * matrix.height)


@kernel
def fill_columns(matrix: SplicedMatrix, first: int, end: int) -> tuple[int, int]:
    """Columns of one slab. Returns their best score, and the first column that has it."""
    model, working = matrix.model, matrix.working
    lanes = v.lanes(working)
    extend = model.gap_extend
    lane_ramp = v.lane_numbers(working) * extend
    introns = _origin(matrix, PHASE_0)
    slab_start = matrix.starts[first] // matrix.slab_size * matrix.slab_size
    frame = first % model.step
    best = best_column = 0
    for x in range(first, end):
        low, high = matrix.band.lows[x], matrix.band.highs[x]
        floor = _origin(matrix, ZEROS)
        if model.step == WHOLE and x >= SHORTEST_INTRON + WHOLE:
            _open_split_codons(matrix, x - SHORTEST_INTRON - WHOLE, low, high)
            if min(matrix.acceptors[x - 2], matrix.acceptors[x - 1]) < model.no_site:
                _close_split_codons(matrix, x, low, high)
                floor = _origin(matrix, SPLIT_CODONS)

        own, paired = _ring(matrix, x), _ring(matrix, x - model.step)
        short, long = _ring(matrix, x - SHORT), _ring(matrix, x - LONG)
        before_intron = _ring(matrix, x - SHORTEST_INTRON)
        deletions = _origin(matrix, DELETIONS + frame)
        frame = frame + 1 if frame + 1 < model.step else 0
        scores = matrix.letters[x - model.step] * matrix.height
        donor = donor_cost(matrix, max(x - SHORTEST_INTRON, 0))
        acceptor = acceptor_cost(matrix, x)
        kept = matrix.starts[x] - slab_start - low

        working[own + low - 1] = 0  # it may hold a cell of an older column
        above = highest = v.splat(working, 0)
        for j in range(low, high, lanes):
            deletion = v.maximum(v.load(working, deletions + j), v.load(working, paired + j) - model.gap_open) - extend
            v.store(working, deletions + j, deletion)
            intron = v.maximum(v.load(working, introns + j), v.load(working, before_intron + j) - donor)
            v.store(working, introns + j, intron)
            shifted = v.maximum(v.load(working, short + j - 1), v.load(working, long + j - 1)) - model.frameshift
            cell = v.maximum(v.load(working, paired + j - 1) + v.load(matrix.profile, scores + j), shifted)
            cell = v.maximum(v.maximum(cell, v.load(working, floor + j)), v.maximum(deletion, intron - acceptor))
            highest = v.maximum(highest, cell)

            # With a ramp added, the best start of an insertion is a running maximum.
            ramp = lane_ramp + j * extend
            within = v.running_maximum(cell + ramp)
            cell = v.maximum(cell, v.maximum(within, above) - ramp - model.gap_open)
            above = v.maximum(above, v.spread_last(within))
            v.store(working, own + j, cell)
            v.store(matrix.slab, kept + j, cell)
        if v.bits(highest > best):
            best = v.largest(highest)
            best_column = x
    return best, best_column


@inline
def _open_split_codons(matrix: SplicedMatrix, x: int, low: int, high: int) -> None:
    """Enter the introns that begin one and two bases after column x."""
    working, bases = matrix.working, matrix.bases
    source = _ring(matrix, x) - 1
    if matrix.donors[x + 1] < matrix.model.no_site and bases[x] < BASES:
        cost = donor_cost(matrix, x + 1)
        state = _origin(matrix, PHASE_1 + bases[x])
        for j in range(low, high, v.lanes(working)):
            v.store(working, state + j, v.maximum(v.load(working, state + j), v.load(working, source + j) - cost))
    if matrix.donors[x + 2] < matrix.model.no_site:
        cost = donor_cost(matrix, x + 2)
        for base in range(BASES):
            state = _origin(matrix, PHASE_2 + base)
            scores = codon_scores(matrix, bases[x], bases[x + 1], base)
            for j in range(low, high, v.lanes(working)):
                entered = v.load(working, source + j) + v.load(matrix.profile, scores + j) - cost
                v.store(working, state + j, v.maximum(v.load(working, state + j), entered))


@inline
def _close_split_codons(matrix: SplicedMatrix, x: int, low: int, high: int) -> None:
    """Leave the introns that end two and one bases before column x."""
    working, bases = matrix.working, matrix.bases
    target = _origin(matrix, SPLIT_CODONS)
    working[target + low : target + high] = 0
    if matrix.acceptors[x - 2] < matrix.model.no_site:
        cost = acceptor_cost(matrix, x - 2)
        for base in range(BASES):
            state = _origin(matrix, PHASE_1 + base)
            scores = codon_scores(matrix, base, bases[x - 2], bases[x - 1])
            for j in range(low, high, v.lanes(working)):
                left = v.load(working, state + j) + v.load(matrix.profile, scores + j) - cost
                v.store(working, target + j, v.maximum(v.load(working, target + j), left))
    if matrix.acceptors[x - 1] < matrix.model.no_site and bases[x - 1] < BASES:
        cost = acceptor_cost(matrix, x - 1)
        state = _origin(matrix, PHASE_2 + bases[x - 1])
        for j in range(low, high, v.lanes(working)):
            v.store(working, target + j, v.maximum(v.load(working, target + j), v.load(working, state + j) - cost))
