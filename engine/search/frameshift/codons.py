"""Codons of three bases, and damaged ones of two or four, which stand for any residue that a repair could give."""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES, COMPLEMENT, DNA
from ....core.arrays import I32, I64, U8
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ...common.translation import codon_table

SHORT, WHOLE, LONG = 2, 3, 4  # bases in a codon

# A word is a residue or a damaged codon; in the latter, all ambiguous bases count as N.
_AMBIGUOUS, _KINDS = 4, 5
_FIRST_SHORT = CODES
_FIRST_LONG = _FIRST_SHORT + _KINDS**SHORT
WORDS = _FIRST_LONG + _KINDS**LONG
_LOWEST = -(1 << 29)


class GeneticCode(NamedTuple):
    residues: U8  # of each three base codes
    readings: I64  # of each word: a bit for each residue that it may stand for


class Strand(NamedTuple):
    """A stretch of DNA in reading order."""

    bases: U8
    residues: U8  # of the codon that starts at each base; X where it is masked


@cache
def genetic_code(number: int) -> GeneticCode:
    table = codon_table(number)
    residues, kinds = table.reshape(16, 16, 16).tolist(), [*range(_AMBIGUOUS), DNA.unknown]
    repairs = [
        [(*word[:at], base, *word[at:]) for at in range(WHOLE) for base in range(_AMBIGUOUS)]
        for word in product(kinds, repeat=SHORT)
    ]
    repairs += [[word[:at] + word[at + 1 :] for at in range(LONG)] for word in product(kinds, repeat=LONG)]
    readings = [sum({1 << residues[a][b][c] for a, b, c in codons}) for codons in repairs]
    return GeneticCode(table, np.array([1 << residue for residue in range(CODES)] + readings, np.int64))


@kernel
def read_strand(dna: U8, start: int, end: int, code: GeneticCode, room: Strand) -> Strand:
    """Places on the minus strand are negative, so that they ascend in reading order: -1 faces the first base."""
    bases, residues = room.bases[: end - start], room.residues[: end - start]
    if start >= 0:
        bases[:] = dna[start:end]
    else:
        for at in range(end - start):
            bases[at] = COMPLEMENT[dna[-1 - start - at]]
    for at in range(end - start - 2):
        residues[at] = translate(bases, at, code)
    return Strand(bases, residues)


@inline
def translate(bases: U8, at: int, code: GeneticCode) -> Any:
    return code.residues[bases[at] << 8 | bases[at + 1] << 4 | bases[at + 2]]


@inline
def word_at(strand: Strand, at: int, size: int) -> Any:
    if size == WHOLE:
        return strand.residues[at]
    word = 0
    for k in range(size):
        word = word * _KINDS + min(strand.bases[at + k], _AMBIGUOUS)
    return word + (_FIRST_SHORT if size == SHORT else _FIRST_LONG)


@kernel
def score_words(matrix: I32, protein_is_query: bool, shift_cost: int, code: GeneticCode, scores: I32) -> None:
    """Fill WORDS rows of CODES. A damaged codon scores as its best reading, less the cost."""
    for own in range(CODES):
        for other in range(CODES):
            scores[own * CODES + other] = matrix[other * CODES + own if protein_is_query else own * CODES + other]
    for word in range(CODES, WORDS):
        for at in range(0, CODES, v.lanes(scores)):
            readings, best = code.readings[word], v.splat(scores, _LOWEST)
            while readings:
                best = v.maximum(best, v.load(scores, v.trailing_zeros(readings) * CODES + at))
                readings &= readings - 1
            v.store(scores, word * CODES + at, best - shift_cost)


@inline
def best_reading(word: int, partner: int, code: GeneticCode, scores: I32) -> int:
    readings = code.readings[word]
    best = v.trailing_zeros(readings)
    while readings:
        residue = v.trailing_zeros(readings)
        if scores[residue * CODES + partner] > scores[best * CODES + partner]:
            best = residue
        readings &= readings - 1
    return best
