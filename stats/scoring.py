"""What an alignment scores, a substitution matrix and gap costs; and the letters of a random sequence."""

from dataclasses import dataclass

import numpy as np

from ..core.alphabet import DNA, PROTEIN, Alphabet
from ..core.arrays import F64, I32

FORBIDDEN = -(1 << 20)  # the score of BOUNDARY and of unused codes; narrower tables clip it
LARGEST_SCORE = 10_000  # in a matrix, either way; well above HOXD70's 100, and small enough to list every score

# Robinson and Robinson (1991), per 100,000.
_AMINO_ACID_COUNTS = [7805, 5129, 4487, 5364, 1925, 4264, 6295, 7377, 2199, 5142]
_AMINO_ACID_COUNTS += [9019, 5744, 2243, 3856, 5203, 7120, 5841, 1330, 3216, 6441]
BACKGROUND: dict[Alphabet, F64] = {PROTEIN: np.array(_AMINO_ACID_COUNTS) / 100_000, DNA: np.full(DNA.standard, 0.25)}


@dataclass(frozen=True, eq=False)
class Matrix:
    name: str
    alphabet: Alphabet
    scores: I32  # CODES rows of CODES, query letter first
    match_mismatch: tuple[int, int] | None = None  # set if these two numbers made the matrix
    degenerate: bool = False  # an ambiguity code in the query is identical to each base that it stands for


@dataclass(frozen=True)
class Scheme:
    """A gap of k letters costs gap_open + k * gap_extend."""

    matrix: Matrix
    gap_open: float
    gap_extend: float
