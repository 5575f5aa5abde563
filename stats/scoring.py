"""What an alignment scores: a substitution matrix and gap costs."""

from dataclasses import dataclass

from ..core.alphabet import Alphabet
from ..core.arrays import I32

FORBIDDEN = -(1 << 20)  # the score of BOUNDARY and of unused codes; narrower tables clip it


@dataclass(frozen=True, eq=False)
class Matrix:
    name: str
    alphabet: Alphabet
    scores: I32  # CODES rows of CODES, query letter first
    match_mismatch: tuple[int, int] | None = None  # set if these two numbers made the matrix


@dataclass(frozen=True)
class Scheme:
    """A gap of k letters costs gap_open + k * gap_extend."""

    matrix: Matrix
    gap_open: float
    gap_extend: float
