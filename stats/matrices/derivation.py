"""Matrices from first principles: PAM from mutation counts, and BLOSUM from blocks of aligned sequences.

Each method gives the probabilities of aligned pairs, and `scores_from` rounds their log-odds.
"""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.alphabet import DNA, INVALID, PROTEIN, Alphabet
from ...core.arrays import F64, I64, U8
from ...core.errors import DataError, UsageError
from ...core.text import read_lines
from .matrix_file import LetterTable, alphabet_of, data_table, standard_letters

MOST_ROWS = 20_000  # of one block, since every row is compared with every other

_BLOCKS_DATABASE_ROW = re.compile(r"\(\s*\d+\)\s+(\S+)")


def nearest(values: F64) -> F64:
    """Round halves away from zero, as BLAST does."""
    return np.trunc(values + np.copysign(0.5, values)) + 0.0  # adding zero clears the sign of -0


def log_odds(pairs: F64) -> F64:
    """In nats; -inf for a pair that never occurs."""
    chance = np.outer(pairs.sum(1), pairs.sum(0))
    with np.errstate(divide="ignore"):
        return np.log(pairs / np.where(pairs > 0, chance, 1))


def information(pairs: F64) -> tuple[float, float]:
    """The mean log-odds, in bits, of aligned pairs (the relative entropy) and of random ones."""
    chances = np.outer(pairs.sum(1), pairs.sum(0))
    bits = np.where(chances > 0, log_odds(pairs) / math.log(2), 0)
    return float((pairs * np.where(pairs > 0, bits, 0)).sum()), float((chances * bits).sum())


def scores_from(pairs: LetterTable, per_bit: float) -> LetterTable:
    """A pair that never occurs gets the lowest score of the rest, at most -1; or 0 if its letters are equal."""
    scores = nearest(log_odds(pairs.values) * per_bit / math.log(2))
    unseen = np.where(np.eye(len(scores)), 0, scores[pairs.values > 0].min(initial=-1))
    return LetterTable(pairs.letters, np.where(pairs.values > 0, scores, unseen))


def published_counts(model: str) -> LetterTable:
    """The mutation counts of "dayhoff" or "pet91"."""
    return data_table(f"{model}.counts")


def nucleotide_counts(transition_ratio: float) -> LetterTable:
    """Kimura's model: a transition is so many times as likely as each transversion. Jukes and Cantor's has 1."""
    apart = np.bitwise_xor.outer(np.arange(DNA.standard), np.arange(DNA.standard))  # 2 for A:G and C:T
    return LetterTable(standard_letters(DNA), np.where(apart == 2, float(transition_ratio), 1.0))


def checked_counts(table: LetterTable, source: str) -> LetterTable:
    """The counts of the standard letters, in their usual order."""
    alphabet = alphabet_of(table, source)
    codes = alphabet.encode(table.letters).tolist()
    order = [codes.index(code) for code in range(alphabet.standard)]
    counts = table.values[np.ix_(order, order)]
    if counts.min() < 0 or not np.allclose(counts, counts.T):
        raise DataError(f"{source}: mutation counts must be symmetric and not negative")
    return LetterTable(standard_letters(alphabet), counts)


def pam_pairs(counts: LetterTable, distance: int, mutabilities: F64 | None = None) -> LetterTable:
    """The pairs after `distance` steps that each change 1% of the letters (Dayhoff, Schwartz and Orcutt 1978).

    Without mutabilities, the diagonal of the counts gives them: it counts the letters that did not change.
    """
    changes = counts.values * (1 - np.eye(len(counts.letters)))
    changed = changes.sum(1)
    if mutabilities is None:
        if not counts.values.diagonal().all():
            raise UsageError("the counts have no unchanged letters on their diagonal, so --mutabilities is needed")
        mutabilities = changed / counts.values.sum(1)
    for still in np.flatnonzero((changed <= 0) | (mutabilities <= 0)):
        raise DataError(f"the letter {counts.letters[still]} needs some mutations and a mutability above 0")
    frequencies = changed / mutabilities / (changed / mutabilities).sum()
    step = 0.01 * changes / changes.sum() / frequencies[:, None]
    np.fill_diagonal(step, 1 - step.sum(1))
    for restless in np.flatnonzero(step.diagonal() < 0):
        raise DataError(f"the letter {counts.letters[restless]} is too mutable: it changes more than once in a step")
    pairs = frequencies[:, None] * np.linalg.matrix_power(step, distance)
    return LetterTable(counts.letters, (pairs + pairs.T) / 2)


def blosum_pairs(blocks: Sequence[U8], identity: float, alphabet: Alphabet = PROTEIN) -> LetterTable:
    """Pairs between clusters, each of which weighs as one row (Henikoff and Henikoff 1992)."""
    size = alphabet.standard
    counts = np.zeros((size, size))
    for block in blocks:
        clusters = _clusters(block, identity, size)
        if not clusters.any():
            continue
        weights = 1 / np.bincount(clusters)[clusters]
        for column in block.T:
            shares = np.zeros((clusters.max() + 1, size + 1))
            np.add.at(shares, (clusters, np.minimum(column, size)), weights)
            shares = shares[:, :size]
            counts += shares.T @ (shares.sum(0) - shares)
    if not counts.any():
        raise DataError(f"at {identity:g}% identity no block has two clusters, so there are no pairs to count")
    return LetterTable(standard_letters(alphabet), (counts + counts.T) / (2 * counts.sum()))


def _clusters(block: U8, identity: float, standard: int) -> I64:
    """Single linkage: the number of each row's cluster."""
    clusters = np.arange(len(block))
    for row in range(1, len(block)):
        identical = ((block[:row] == block[row]) & (block[row] < standard)).sum(1)
        linked = clusters[:row][100 * identical >= identity * block.shape[1]]
        clusters[np.isin(clusters, linked)] = row
    return np.unique(clusters, return_inverse=True)[1]


def read_blocks(path: str, alphabet: Alphabet = PROTEIN) -> list[U8]:
    """A table of codes for each block. Gaps are INVALID."""
    blocks = []
    for rows in _block_rows(read_lines(path)):
        for number, row in rows:
            if stray := set(row.upper()) - {*alphabet.letters, *alphabet.synonyms, "-", "."}:
                raise DataError(f"{path}, line {number}: {min(stray)!r} is not a {alphabet.name} letter")
            if len(row) != len(rows[0][1]):
                raise DataError(f"{path}, line {number}: {len(row)} letters, in a block of width {len(rows[0][1])}")
        if len(rows) > MOST_ROWS:
            raise DataError(f"{path}, line {rows[0][0]}: a block may have at most {MOST_ROWS:,} rows")
        blocks += [np.array([alphabet.encode(row) for _, row in rows])] if rows else []
    if not any((block != INVALID).any() for block in blocks):
        raise DataError(f"{path} holds no aligned rows")
    return blocks


def _block_rows(lines: list[str]) -> Iterator[list[tuple[int, str]]]:
    """Rows with their line numbers, from aligned FASTA, the Blocks database, or bare rows.

    A line of // ends a block. Between bare rows, so does a blank line.
    """
    is_fasta = any(line.startswith(">") for line in lines)
    is_database = not is_fasta and any(line.startswith("BL   ") for line in lines)
    rows: list[tuple[int, str]] = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line == "//" or not (line or is_fasta or is_database):
            yield rows
            rows = []
        elif is_database:
            rows += [(number, row) for row in _BLOCKS_DATABASE_ROW.findall(line) if line[2:5] != "   "]
        elif line.startswith(("#", ";")):
            continue
        elif not is_fasta:
            rows.append((number, "".join(line.split())))
        elif line.startswith(">"):
            rows.append((number, ""))
        elif rows:
            rows[-1] = rows[-1][0], rows[-1][1] + "".join(line.split())
    yield rows
