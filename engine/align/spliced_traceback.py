"""The best alignment across introns within a band, and its CIGAR.

The traceback has only the cells' scores. It tries the moves in turn, and looks back along the row for the start of a
deletion or an intron. A matrix larger than one slab keeps a checkpoint for each, from which that is filled again.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, COMPLEMENT, UNKNOWN_RESIDUE
from ...core.arrays import I32, I64, U8
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ..common.cigar import (
    DELETION,
    INSERTION,
    INTRON,
    LONG_CODON,
    MATCH,
    SHORT_CODON,
    add_frameshift,
    add_operation,
    reverse_cigar,
)
from ..common.translation import translate_codon
from .damaged_codons import LONG, SHORT, WHOLE
from .splice_model import ACCEPTOR_LEAD, DONOR_LEAD, SHORTEST_INTRON, SpliceModel, score_sites
from .spliced import (
    BAND_UNIT,
    BASES,
    DEAD,
    Band,
    SplicedMatrix,
    acceptor_cost,
    clear,
    codon_scores,
    donor_cost,
    fill_columns,
    working_size,
)

SLAB_CELLS = 1 << 22  # 16 MB for each thread; an ordinary gene is then filled once


class SplicedTask(NamedTuple):
    query: U8
    dna: U8
    start: int  # of the window. Positions on the minus strand are negative, as in a DnaWindow.
    band: Band  # it has a column for each base of the window, and one more
    end_bonus: int  # for pairing the query's first letter, or its last
    slab_cells: int


class SplicedPath(NamedTuple):
    score: int  # without tolls and bonuses
    intron_costs: int  # which that includes
    query_start: int
    query_end: int
    start: int  # on the strand
    end: int


class _Slabs(NamedTuple):
    firsts: I64  # each slab's first column, and the end of the last
    checkpoints: I32  # the working columns before each slab but the first
    loaded: I64  # one element: the slab whose cells are at hand


@inline
def whole_units(letters: int) -> int:
    return (letters + BAND_UNIT - 1) // BAND_UNIT * BAND_UNIT


@kernel
def align_spliced(task: SplicedTask, model: SpliceModel, cigar: Buffer) -> SplicedPath:
    """The CIGAR replaces what the buffer held. It is empty if no alignment scores above 0."""
    cigar.resize(0)
    matrix = _new_matrix(task, model)
    slabs = _new_slabs(matrix)
    best = best_column = 0
    size = len(matrix.working)
    clear(matrix)
    for slab in range(len(slabs.firsts) - 1):
        if slab:
            slabs.checkpoints[(slab - 1) * size : slab * size] = matrix.working
        score, column = fill_columns(matrix, slabs.firsts[slab], slabs.firsts[slab + 1])
        slabs.loaded[0] = slab
        if score > best:
            best, best_column = score, column
    if not best:
        return SplicedPath(0, 0, 0, 0, task.start, task.start)
    return _trace_back(task, matrix, slabs, best, best_column, cigar)


@inline
def _new_matrix(task: SplicedTask, model: SpliceModel) -> SplicedMatrix:
    """Its arrays are the caller's temporaries."""
    length = len(task.band.lows) - 1
    bases, letters = temporary(np.uint8, length), temporary(np.uint8, length)
    _read_strand(task.dna, task.start, model.codons, bases, letters)
    donors, acceptors = temporary(np.int16, length + WIDEST), temporary(np.int16, length + WIDEST)
    score_sites(bases, model.donor_costs, DONOR_LEAD, model.no_site, donors)
    score_sites(bases, model.acceptor_costs, ACCEPTOR_LEAD, model.no_site, acceptors)

    height = whole_units(len(task.query))
    profile = temporary(np.int32, model.letters * height)
    _fill_profile(task.query, model.scores, task.end_bonus, height, profile)

    starts = temporary(np.int64, length + 2)
    starts[: model.step + 1] = 0  # no pair ends in the first columns
    cells = 0
    for x in range(model.step, length + 1):
        cells += task.band.highs[x] - task.band.lows[x]
        starts[x + 1] = cells
    # A slab as large as all the checkpoints together takes the least memory.
    slab_size = max(task.slab_cells, height, int(math.sqrt(float(cells) * working_size(height))))
    slab = temporary(np.int32, min(cells, slab_size) + height)
    working = temporary(np.int32, working_size(height))
    return SplicedMatrix(
        model, task.band, bases, letters, donors, acceptors, profile, height, working, starts, slab, slab_size
    )


@kernel
def _read_strand(dna: U8, start: int, codons: U8, bases: U8, letters: U8) -> None:
    if start >= 0:
        bases[:] = dna[start : start + len(bases)]
    else:
        for at in range(len(bases)):
            bases[at] = COMPLEMENT[dna[-1 - start - at]]
    letters[:] = bases
    if len(codons):
        for at in range(len(bases) - (WHOLE - 1)):
            letters[at] = translate_codon(bases, at, False, codons)


@kernel
def _fill_profile(query: U8, scores: I32, end_bonus: int, height: int, profile: I32) -> None:
    for letter in range(len(profile) // height):
        row = profile[letter * height : (letter + 1) * height]
        for j in range(len(query)):
            row[j] = scores[query[j] * CODES + letter]
        row[len(query) :] = DEAD // 2
        row[0] += end_bonus
        row[len(query) - 1] += end_bonus


@inline
def _new_slabs(matrix: SplicedMatrix) -> _Slabs:
    last_column = len(matrix.bases)
    count = matrix.starts[last_column] // matrix.slab_size + 1 if last_column >= matrix.model.step else 0
    firsts = temporary(np.int64, count + 1)
    x = matrix.model.step
    for slab in range(count):
        while matrix.starts[x] < slab * matrix.slab_size:
            x += 1
        firsts[slab] = x
    firsts[count] = last_column + 1
    return _Slabs(firsts, temporary(np.int32, max(count - 1, 0) * len(matrix.working)), temporary(np.int64, 1))


@inline
def _cell(matrix: SplicedMatrix, slabs: _Slabs, x: int, j: int) -> int:
    """The best score of an alignment that ends after x bases and with letter j."""
    if x < matrix.model.step or not matrix.band.lows[x] <= j < matrix.band.highs[x]:
        return 0
    if not slabs.firsts[slabs.loaded[0]] <= x < slabs.firsts[slabs.loaded[0] + 1]:
        _load(matrix, slabs, matrix.starts[x] // matrix.slab_size)
    return int(matrix.slab[matrix.starts[x] - slabs.loaded[0] * matrix.slab_size + j - matrix.band.lows[x]])


@kernel
def _load(matrix: SplicedMatrix, slabs: _Slabs, slab: int) -> None:
    size = len(matrix.working)
    if slab:
        matrix.working[:] = slabs.checkpoints[(slab - 1) * size : slab * size]
    else:
        clear(matrix)
    fill_columns(matrix, slabs.firsts[slab], slabs.firsts[slab + 1])
    slabs.loaded[0] = slab


@kernel
def _trace_back(
    task: SplicedTask, matrix: SplicedMatrix, slabs: _Slabs, best: int, end: int, cigar: Buffer
) -> SplicedPath:
    model = matrix.model
    last = 0
    while _cell(matrix, slabs, end, last) != best:
        last += 1
    x, j = end, last
    score = best
    tolls = intron_costs = bonuses = 0
    while score:
        kind, source_x, source_j = _move_into(matrix, slabs, x, j, score)
        splits_codon = kind > INTRON
        if kind == MATCH or splits_codon:
            add_operation(cigar, 0, MATCH, 1)
            bonuses += task.end_bonus * ((j == 0) + (j == len(task.query) - 1))
        if kind >= INTRON:
            donor = source_x + kind - INTRON
            acceptor = x - (WHOLE - (kind - INTRON)) if splits_codon else x
            add_operation(cigar, 0, kind, acceptor - donor)
            intron_costs += model.splice + matrix.donors[donor] + matrix.acceptors[acceptor]
            tolls += matrix.band.tolls[acceptor] - matrix.band.tolls[donor]
        elif kind in (SHORT_CODON, LONG_CODON):
            add_frameshift(cigar, kind, UNKNOWN_RESIDUE)
        elif kind != MATCH:
            add_operation(cigar, 0, kind, j - source_j + (x - source_x) // model.step)
        x, j = source_x, source_j
        score = _cell(matrix, slabs, x, j)
    reverse_cigar(cigar[:])
    return SplicedPath(best + tolls - bonuses, intron_costs, j + 1, last + 1, task.start + x, task.start + end)


@inline
def _move_into(matrix: SplicedMatrix, slabs: _Slabs, x: int, j: int, score: int) -> tuple[int, int, int]:
    """The kind of a move that gives a cell its score, and the cell that it comes from."""
    step = matrix.model.step
    if _cell(matrix, slabs, x - step, j - 1) + matrix.profile[matrix.letters[x - step] * matrix.height + j] == score:
        return MATCH, x - step, j - 1
    return _other_move_into(matrix, slabs, x, j, score)


@kernel
def _other_move_into(matrix: SplicedMatrix, slabs: _Slabs, x: int, j: int, score: int) -> tuple[int, int, int]:
    model = matrix.model
    for above in range(j - 1, matrix.band.lows[x] - 1, -1):
        if _cell(matrix, slabs, x, above) - model.gap_open - (j - above) * model.gap_extend == score:
            return INSERTION, x, above
    for source in range(x - 1, -1, -1):
        distance = x - source
        beside, diagonal = _cell(matrix, slabs, source, j), _cell(matrix, slabs, source, j - 1)
        if distance in (SHORT, LONG) and diagonal - model.frameshift == score:
            return SHORT_CODON if distance == SHORT else LONG_CODON, source, j - 1
        if (beside - model.gap_open - score) * model.step == distance * model.gap_extend and not distance % model.step:
            return DELETION, source, j
        if distance >= SHORTEST_INTRON and beside - donor_cost(matrix, source) - acceptor_cost(matrix, x) == score:
            return INTRON, source, j
        if model.step == WHOLE and distance >= SHORTEST_INTRON + WHOLE:
            for phase in range(1, WHOLE):
                if diagonal + _split_codon_gain(matrix, source, x, j, phase) == score:
                    return INTRON + phase, source, j - 1
    return MATCH, 0, -1  # never reached, since one of the moves gave the cell its score


@inline
def _split_codon_gain(matrix: SplicedMatrix, start: int, end: int, j: int, phase: int) -> int:
    """For letter j, the codon whose bases lie at the two ends of this range, and the intron within it."""
    bases = matrix.bases
    donor, acceptor = start + phase, end - (WHOLE - phase)
    lone_base = bases[start] if phase == 1 else bases[end - 1]
    if max(matrix.donors[donor], matrix.acceptors[acceptor]) >= matrix.model.no_site or lone_base >= BASES:
        return DEAD
    scores = codon_scores(matrix, bases[start], bases[end - 2] if phase == 1 else bases[start + 1], bases[end - 1])
    return int(matrix.profile[scores + j]) - donor_cost(matrix, donor) - acceptor_cost(matrix, acceptor)
