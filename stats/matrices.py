"""Substitution matrices: built in, read from a file, or made from a match and a mismatch score."""

import os
from functools import cache

import numpy as np

from ..core.alphabet import CODES, DNA, PROTEIN, Alphabet
from ..core.arrays import F64
from ..core.errors import DataError, UsageError
from .matrix_file import Table, parse_table, read_text
from .scoring import FORBIDDEN, Matrix

DATA_FOLDER = os.path.join(os.path.dirname(__file__), "data")
LARGEST_SCORE = 10_000

_ALIASES = {"EDNAFULL": "NUC.4.4", "DNAFULL": "NUC.4.4", "NUC44": "NUC.4.4"}
_MEANINGS = {
    PROTEIN: {"B": "DN", "Z": "EQ", "J": "IL", "X": PROTEIN.letters[: PROTEIN.standard]},
    DNA: dict(zip("RYSWKMBDHVN", "AG CT CG AT GT AC CGT AGT ACT ACG ACGT".split(), strict=True)),  # noqa: SIM905
}
_DEFAULT_GAPS: dict[str | tuple[int, int], tuple[int, int]] = {
    "BLOSUM45": (14, 2),
    "BLOSUM50": (13, 2),
    "BLOSUM62": (11, 1),
    "BLOSUM80": (10, 1),
    "BLOSUM90": (10, 1),
    "PAM30": (9, 1),
    "PAM70": (10, 1),
    "PAM250": (14, 2),
    "HOXD70": (400, 30),
    "CFTR": (400, 30),
    "HUM16PTER": (400, 30),
    (1, -1): (5, 2),
    (1, -2): (5, 2),
    (1, -3): (5, 2),
    (1, -4): (5, 2),
    (1, -5): (3, 3),
    (2, -3): (5, 2),
    (2, -5): (4, 2),
    (2, -7): (4, 2),
    (3, -2): (5, 5),
    (3, -4): (6, 3),
    (4, -5): (6, 5),
    (5, -4): (10, 6),
}


@cache
def built_in_names() -> list[str]:
    names = [name.removesuffix(".mat") for name in os.listdir(DATA_FOLDER) if name.endswith(".mat")]
    return sorted(names, key=lambda name: (name.rstrip("0123456789"), len(name), name))


def load_matrix(name_or_path: str) -> Matrix:
    """A built-in matrix, named in either case, or else a matrix file."""
    name = _ALIASES.get(name_or_path.upper(), name_or_path.upper())
    if name in built_in_names():
        return _built_in(name)
    if not os.path.exists(name_or_path) and name_or_path.isalnum():
        raise UsageError(f"no matrix or file is named {name_or_path}; built in are {', '.join(built_in_names())}")
    return matrix_from_table(name_or_path, parse_table(read_text(name_or_path), name_or_path))


@cache
def _built_in(name: str) -> Matrix:
    return matrix_from_table(name, parse_table(read_text(os.path.join(DATA_FOLDER, name + ".mat")), name))


@cache
def match_mismatch(match: int, mismatch: int, alphabet: Alphabet = DNA) -> Matrix:
    """Two codes that may be the same letter score BLAST's average over the more ambiguous one."""
    if max(abs(match), abs(mismatch)) > LARGEST_SCORE:
        raise UsageError(f"match and mismatch scores must lie within ±{LARGEST_SCORE}")
    if alphabet is PROTEIN:
        scores = np.where(np.eye(len(PROTEIN.letters)), match, mismatch)
    else:
        members = _members(alphabet)
        choices = np.maximum.outer(members.sum(1), members.sum(1))
        scores = np.where(members @ members.T, nearest((match + (choices - 1) * mismatch) / choices), mismatch)
    return _padded(f"{match:+}/{mismatch:+}", alphabet, scores, (match, mismatch))


def nearest(values: F64) -> F64:
    """Round halves away from zero, as BLAST does."""
    return np.trunc(values + np.copysign(0.5, values)) + 0.0  # adding zero clears the sign of -0


def _members(alphabet: Alphabet) -> F64:
    """For each letter, a row that has ones for the standard letters that it stands for."""
    meanings = [_MEANINGS[alphabet].get(letter, letter) for letter in alphabet.letters]
    return np.array([[letter in meaning for letter in standard_letters(alphabet)] for meaning in meanings], float)


def standard_letters(alphabet: Alphabet) -> str:
    return alphabet.letters[: alphabet.standard]


def alphabet_of(table: Table, source: str) -> Alphabet:
    alphabet = DNA if set(table.letters) <= {*DNA.letters, *DNA.synonyms, "*"} else PROTEIN
    present = {alphabet.synonyms.get(letter, letter) for letter in table.letters}
    if missing := [letter for letter in standard_letters(alphabet) if letter not in present]:
        raise DataError(f"{source}: a {alphabet.name} matrix also needs the letters {', '.join(missing)}")
    return alphabet


def matrix_from_table(name: str, table: Table) -> Matrix:
    """An ambiguity code that the table lacks scores the mean of its letters. U scores as C, and O as X."""
    alphabet = alphabet_of(table, name)
    for wrong, cause in (
        (table.values != np.trunc(table.values), "is not a whole number; multiply all scores by 10 or 100"),
        (abs(table.values) > LARGEST_SCORE, f"is beyond ±{LARGEST_SCORE}"),
    ):
        for row, column in np.argwhere(wrong):
            pair = f"{table.letters[row]}:{table.letters[column]}"
            raise DataError(f"{name}: the score {table.values[row, column]:g} of {pair} {cause}")

    # A letter's own column outranks a synonym's.
    columns = {alphabet.synonyms.get(letter): column for column, letter in enumerate(table.letters)}
    columns.update({letter: column for column, letter in enumerate(table.letters)})
    letters = alphabet.letters
    if alphabet is PROTEIN:
        letters = "".join(own if own in columns else {"U": "C", "O": "X"}.get(own, own) for own in letters)
    weights = np.zeros((len(letters), len(table.letters)))
    for code, letter in enumerate(letters):
        meaning = letter if letter in columns else _MEANINGS[alphabet].get(letter, "")
        weights[code, [columns[member] for member in meaning]] = 1
    sizes = weights.sum(1)
    scores = nearest(weights @ table.values @ weights.T / np.outer(sizes, sizes).clip(1))
    for stop in np.flatnonzero(sizes == 0):
        scores[stop, :] = scores[:, stop] = table.values.min()
        scores[stop, stop] = 1
    return _padded(name, alphabet, scores)


def _padded(name: str, alphabet: Alphabet, scores: F64, pair: tuple[int, int] | None = None) -> Matrix:
    padded = np.full((CODES, CODES), FORBIDDEN, np.int32)
    padded[: len(scores), : len(scores)] = scores
    padded.flags.writeable = False
    return Matrix(name, alphabet, padded, pair)


def standard_scores(matrix: Matrix) -> F64:
    size = matrix.alphabet.standard
    return matrix.scores.reshape(CODES, CODES)[:size, :size].astype(float)


@cache
def known_as(matrix: Matrix) -> str | tuple[int, int] | None:
    """The key to published facts: a built-in name or a match and mismatch pair, judged by the standard letters."""
    scores = standard_scores(matrix)
    match, mismatch = int(scores[0, 0]), int(scores[0, 1])
    if matrix.alphabet is DNA and np.array_equal(scores, np.where(np.eye(DNA.standard), match, mismatch)):
        return match, mismatch
    names = sorted(built_in_names(), key=lambda name: name != matrix.name)
    return next((name for name in names if np.array_equal(scores, standard_scores(_built_in(name)))), None)


def default_gaps(matrix: Matrix) -> tuple[int, int]:
    """BLAST's costs, or else those of BLOSUM62 or +2/-3 in proportion to the scores of identities."""
    if gaps := _DEFAULT_GAPS.get(known_as(matrix) or ""):
        return gaps
    identity = standard_scores(matrix).diagonal().mean()
    gap_open, gap_extend = (2.5 * identity, identity) if matrix.alphabet is DNA else (1.9 * identity, identity / 4)
    return max(0, round(gap_open)), max(1, round(gap_extend))
