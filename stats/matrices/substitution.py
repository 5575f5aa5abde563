"""Substitution matrices: built in, read from a file, or made from a match and a mismatch score."""

import os
import re
from dataclasses import replace
from functools import cache

import numpy as np

from ...core.alphabet import CODES, DNA, PROTEIN, Alphabet
from ...core.arrays import F64, Array
from ...core.errors import DataError, UsageError
from ..karlin_solver import solve_ungapped
from ..scoring import BACKGROUND, FORBIDDEN, LARGEST_SCORE, Matrix
from .derivation import nearest, pam_pairs, published_counts, scores_from
from .matrix_file import DATA_FOLDER, LetterTable, alphabet_of, data_table, read_table, standard_letters

FARTHEST_PAM = 500

_FINER_PAM_FROM = (170, 270, 350, 410, 470)  # NCBI's are in half-bits, then third-bits and so on
_ALIASES = {"EDNAFULL": "NUC.4.4", "DNAFULL": "NUC.4.4", "NUC44": "NUC.4.4"}
_MEANINGS = {
    PROTEIN: {"B": "DN", "Z": "EQ", "J": "IL", "X": PROTEIN.letters[: PROTEIN.standard]},
    DNA: dict(zip("RYSWKMBDHVN", "AG CT CG AT GT AC CGT AGT ACT ACG ACGT".split(), strict=True)),  # noqa: SIM905
}
_GAP_NATS = {PROTEIN: (3.4, 0.45), DNA: (3.2, 1.25)}  # to open and to extend, typical of the costs below
_IDENTITY_NATS = 1.5  # about what two equal letters are worth; it sets the scale of a matrix that has no λ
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
    if re.fullmatch("PAM[1-9][0-9]{0,2}", name) and int(name[3:]) <= FARTHEST_PAM:
        return _derived_pam(int(name[3:]))
    if not os.path.exists(name_or_path) and name_or_path.isalnum():
        raise UsageError(f"no matrix or file is named {name_or_path}; salign matrix --list names those built in")
    return matrix_from_table(name_or_path, read_table(name_or_path))


@cache
def _built_in(name: str) -> Matrix:
    return matrix_from_table(name, data_table(name + ".mat"))


@cache
def _derived_pam(distance: int) -> Matrix:
    per_bit = 2 + sum(distance >= first for first in _FINER_PAM_FROM)
    return matrix_from_table(f"PAM{distance}", scores_from(pam_pairs(published_counts("dayhoff"), distance), per_bit))


def published_pairs(matrix: Matrix) -> F64 | None:
    """The probabilities of aligned pairs that one of BLAST's protein matrices was rounded from."""
    file_name = f"{known_as(matrix)}.pairs"
    return data_table(file_name).values if file_name in os.listdir(DATA_FOLDER) else None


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


def covered_letters(alphabet: Alphabet) -> Array:
    """Row a has True for itself and for each standard letter that it stands for."""
    covered = np.eye(CODES, dtype=bool)
    covered[: len(alphabet.letters), : alphabet.standard] |= _members(alphabet).astype(bool)
    return covered


def degenerate_matrix(matrix: Matrix) -> Matrix:
    """Match and mismatch scores, with a full match for a query's ambiguity code and any of its bases."""
    scores = matrix.scores.copy()
    scores[:, : DNA.standard][covered_letters(DNA)[:, : DNA.standard]] = scores[0, 0]
    return replace(matrix, scores=scores, degenerate=True)


def choose_matrix(name: str | None, match: int | None, mismatch: int | None, alphabet: Alphabet) -> Matrix:
    """What the scoring options ask for. The default is BLOSUM62, or +2/-3 for DNA."""
    if name is None and alphabet is DNA:
        return match_mismatch(2 if match is None else match, -3 if mismatch is None else mismatch)
    if match is not None and mismatch is not None:
        return match_mismatch(match, mismatch, alphabet)
    if match is not None or mismatch is not None:
        raise UsageError("for proteins, give --match and --mismatch together")
    matrix = load_matrix(name or "BLOSUM62")
    if matrix.alphabet is not alphabet:
        raise UsageError(f"{matrix.name} is a {matrix.alphabet.name} matrix, but the sequences are {alphabet.name}")
    return matrix


def _members(alphabet: Alphabet) -> F64:
    """For each letter, a row that has ones for the standard letters that it stands for."""
    meanings = [_MEANINGS[alphabet].get(letter, letter) for letter in alphabet.letters]
    return np.array([[letter in meaning for letter in standard_letters(alphabet)] for meaning in meanings], float)


def matrix_from_table(name: str, table: LetterTable) -> Matrix:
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
    names = [matrix.name] if matrix.name in built_in_names() else [key for key in _DEFAULT_GAPS if isinstance(key, str)]
    return next((name for name in names if np.array_equal(scores, standard_scores(_built_in(name)))), None)


def default_gaps(matrix: Matrix) -> tuple[int, int]:
    """BLAST's costs, or else costs that are like them in nats."""
    if gaps := _DEFAULT_GAPS.get(known_as(matrix) or ""):
        return gaps
    background = BACKGROUND[matrix.alphabet]
    lam, _, _ = solve_ungapped(matrix.scores, background, background)
    if not lam:
        lam = _IDENTITY_NATS / max(1, standard_scores(matrix).diagonal().mean())
    gap_open, gap_extend = (min(nats / lam, 3 * LARGEST_SCORE) for nats in _GAP_NATS[matrix.alphabet])
    return round(gap_open), max(1, round(gap_extend))
