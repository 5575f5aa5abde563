"""A row's letters and score, worked out without salign."""

import re
from functools import cache
from typing import NamedTuple

from Bio.Align import substitution_matrices
from Bio.Seq import translate
from support.sequences import BASES, RESIDUES, reverse_complement

SHIFTS = {"/": -1, "\\": 1}  # bases more than three in the codon that follows the mark


class Scoring(NamedTuple):
    matrix: str | tuple  # a name, or the scores of a match and a mismatch
    gap_open: float
    gap_extend: float


def scoring_in_report(report):
    """From the foot of the pairwise format."""
    matrix = re.search(r"^Matrix: (.*)", report, re.M)[1]
    gaps = re.search(r"^Gap Penalties: Existence: ([\d.]+), Extension: ([\d.]+)", report, re.M)
    if matrix.startswith("blastn matrix"):
        matrix = tuple(map(int, matrix.split()[-2:]))
    return Scoring(matrix, *(map(float, gaps.groups()) if gaps else (0, 0)))


def has_plain_letters(row, program):
    """Biopython's matrices differ from BLAST's for ambiguity codes."""
    return set(row.qseq + row.sseq) <= set((BASES if program == "blastn" else RESIDUES + "*") + "-/\\")


def rescore(row, scoring, frameshift=0):
    score = 0
    for pair in zip(row.qseq, row.sseq, strict=True):
        if set(pair) & set(SHIFTS):
            score -= frameshift
        elif "-" in pair:
            score -= scoring.gap_extend
        elif isinstance(scoring.matrix, tuple):
            score += scoring.matrix[pair[0] != pair[1]]
        else:
            score += _matrix(scoring.matrix)[pair]
    columns = [pair for pair in zip(row.qseq, row.sseq, strict=True) if not set(pair) & set(SHIFTS)]
    gaps = sum(len(re.findall("-+", "".join(letters))) for letters in zip(*columns, strict=True))
    return int(score - gaps * scoring.gap_open)  # megablast's halves are rounded down


@cache
def _matrix(name):
    matrix = substitution_matrices.load(name)
    return {(a, b): matrix[a, b] for a in matrix.alphabet for b in matrix.alphabet}


def comes_from(aligned, sequence, start, end, translated):
    """Whether one side of an alignment shows the letters between these two positions."""
    letters = sequence[min(start, end) - 1 : max(start, end)].upper()
    letters = reverse_complement(letters) if start > end else letters
    shown = aligned.replace("-", "")
    if not translated:
        return shown == letters
    position = 0
    for mark, residue in re.findall(r"([/\\]?)(.)", shown):
        codon = letters[position : position + 3]
        if not mark and set(codon) <= set(BASES) and translate(codon) != residue:
            return False
        position += 3 + SHIFTS.get(mark, 0)
    return position == len(letters)
