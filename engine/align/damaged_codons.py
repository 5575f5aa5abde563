"""Codons of three bases, and damaged ones of two or four, which stand for any residue that a repair could give.

As in FASTY (Pearson, Wood, Zhang and Miller 1997), the lost or added base may lie anywhere in the codon.
"""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import CODES, COMPLEMENT, DNA
from ...core.arrays import I32, I64, U8
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.kernel import inline, kernel
from ..common.translation import codon_table, translate_codon

SHORT, WHOLE, LONG = 2, 3, 4  # bases in a codon

# A table of codon scores has a row for each residue, then for each short codon, then for each long one.
# In a damaged codon, all ambiguous bases count as N.
_N = DNA.standard
_BASE_KINDS = DNA.standard + 1
_FIRST_SHORT = CODES
_FIRST_LONG = _FIRST_SHORT + _BASE_KINDS**SHORT
CODON_ROWS = _FIRST_LONG + _BASE_KINDS**LONG


class GeneticCode(NamedTuple):
    residues: U8  # as from `codon_table`
    shown: U8  # the same with B, Z and J, as reports have it
    readings: I64  # for each row of codon scores, a bit for each residue that it may stand for


class DnaWindow(NamedTuple):
    """Part of one strand, in reading order.

    Positions on the minus strand are negative, so that they too ascend: -1 faces the first base of the plus strand.
    """

    start: int
    bases: U8
    residues: U8  # of the codon that starts at each base; a caller may mask them with X


@cache
def genetic_code(number: int) -> GeneticCode:
    table = codon_table(number)
    residue_of = table.reshape(16, 16, 16).tolist()
    kinds = [*range(DNA.standard), DNA.unknown]
    repairs = [
        [(*short[:at], base, *short[at:]) for at in range(WHOLE) for base in range(DNA.standard)]
        for short in product(kinds, repeat=SHORT)
    ]
    repairs += [[long[:at] + long[at + 1 :] for at in range(LONG)] for long in product(kinds, repeat=LONG)]
    readings = [1 << residue for residue in range(CODES)]
    readings += [sum({1 << residue_of[a][b][c] for a, b, c in codons}) for codons in repairs]
    return GeneticCode(table, codon_table(number, with_either=True), np.array(readings, np.int64))


@inline
def read_window(dna: U8, start: int, end: int, code: GeneticCode) -> DnaWindow:
    """Its arrays are the caller's temporaries."""
    bases = temporary(np.uint8, end - start)
    residues = temporary(np.uint8, end - start)
    if start >= 0:
        bases[:] = dna[start:end]
    else:
        for at in range(end - start):
            bases[at] = COMPLEMENT[dna[-1 - start - at]]
    for at in range(end - start - (WHOLE - 1)):
        residues[at] = translate_codon(bases, at, False, code.residues)
    return DnaWindow(start, bases, residues)


@inline
def codon_row(window: DnaWindow, at: int, size: int) -> Any:
    """The row of scores for the codon of this size that starts at bases[at]."""
    if size == WHOLE:
        return window.residues[at]
    number = 0
    for k in range(size):
        number = number * _BASE_KINDS + min(window.bases[at + k], _N)
    return number + (_FIRST_SHORT if size == SHORT else _FIRST_LONG)


@kernel
def score_codons(matrix: I32, protein_is_query: bool, shift_cost: int, code: GeneticCode, scores: I32) -> None:
    """Fill CODON_ROWS rows of CODES. A damaged codon scores as its best reading, less the cost."""
    for translated in range(CODES):
        for residue in range(CODES):
            in_matrix = residue * CODES + translated if protein_is_query else translated * CODES + residue
            scores[translated * CODES + residue] = matrix[in_matrix]
    for row in range(CODES, CODON_ROWS):
        for at in range(0, CODES, v.lanes(scores)):
            readings = code.readings[row]
            best = v.splat(scores, v.lowest(scores))
            while readings:
                best = v.maximum(best, v.load(scores, v.trailing_zeros(readings) * CODES + at))
                readings &= readings - 1
            v.store(scores, row * CODES + at, best - shift_cost)


@inline
def best_reading(row: int, partner: int, code: GeneticCode, scores: I32) -> int:
    """The residue that a damaged codon is read as, opposite this one."""
    readings = code.readings[row]
    best = v.trailing_zeros(readings)
    while readings:
        residue = v.trailing_zeros(readings)
        if scores[residue * CODES + partner] > scores[best * CODES + partner]:
            best = residue
        readings &= readings - 1
    return best
