"""Finished alignments of a protein with DNA, read back from their rows and text."""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES, PROTEIN
from ....core.arrays import I32, U8, Array, Records
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ...transcript import GAP
from .codons import WHOLE
from .marks import LONG_MARK, SHORT_MARK

ANCHOR_WINDOW = 11  # pairs
_CODE_OF = PROTEIN.codes


class Piece(NamedTuple):
    """Bases have the places that `read_strand` takes."""

    protein_start: int
    protein_end: int
    base_start: int
    base_end: int
    residues: U8  # the protein's row of text
    codons: U8  # the translated one


@inline
def piece_of(row: Any, text: U8, protein_is_query: bool) -> Piece:
    top, bottom = text[row.text : row.text + row.length], text[row.text + 2 * row.length : row.text + 3 * row.length]
    query, subject = (row.query_start, row.query_end), (row.subject_start, row.subject_end)
    protein, dna = (query, subject) if protein_is_query else (subject, query)
    start, end = dna if row.query_frame + row.subject_frame > 0 else (-dna[1], -dna[0])
    residues, codons = (top, bottom) if protein_is_query else (bottom, top)
    return Piece(protein[0], protein[1], start, end, residues, codons)


@inline
def _bases(letter: int) -> int:
    return 0 if letter == GAP else -1 if letter == SHORT_MARK else 1 if letter == LONG_MARK else WHOLE


@kernel
def anchor_of(piece: Piece, scores: I32) -> tuple[int, int]:
    """The residue and base in the middle of the best short run of pairs. The piece has no shift."""
    recent = v.local_array(np.int64, ANCHOR_WINDOW)
    i, j = piece.protein_start, piece.base_start
    best, anchor, run, total = 0, (i, j), 0, 0
    for column in range(len(piece.codons)):
        residue, codon = piece.residues[column], piece.codons[column]
        if GAP in (residue, codon):
            run = total = 0
        else:
            score, slot = scores[_CODE_OF[codon] * CODES + _CODE_OF[residue]], run % ANCHOR_WINDOW
            total += score - (recent[slot] if run >= ANCHOR_WINDOW else 0)
            recent[slot], run = score, run + 1
            if total > best:
                back = min(run, ANCHOR_WINDOW) // 2
                best, anchor = total, (i - back, j - WHOLE * back)
        i, j = i + (residue != GAP), j + _bases(codon)
    return anchor


@kernel
def repeats(lesser: Piece, better: Piece) -> bool:
    """Whether it lies within the better one on both sequences, or pairs some residue with the same codon."""
    if lesser.base_end <= better.base_start or better.base_end <= lesser.base_start:
        return False
    inside = better.base_start <= lesser.base_start and lesser.base_end <= better.base_end
    if inside and better.protein_start <= lesser.protein_start and lesser.protein_end <= better.protein_end:
        return True
    other, other_i, other_j = 0, better.protein_start, better.base_start
    i, j = lesser.protein_start, lesser.base_start
    for column in range(len(lesser.codons)):
        i, j = i + (lesser.residues[column] != GAP), j + _bases(lesser.codons[column])
        while other_i < i and other < len(better.codons):
            other_i, other_j = other_i + (better.residues[other] != GAP), other_j + _bases(better.codons[other])
            other += 1
        paired = other > 0 and GAP not in (lesser.residues[column], lesser.codons[column], better.codons[other - 1])
        if paired and i == other_i and j == other_j:
            return True
    return False


@kernel
def mark_distinct(rows: Records, text: U8, protein_is_query: bool, shifted: Array, kept: Array) -> None:
    """A subject's rows stand together, best first. Those with no shift have been compared with each other before."""
    for k in range(len(rows)):
        own, other = piece_of(rows[k], text, protein_is_query), k - 1
        kept[k] = True
        while kept[k] and other >= 0 and rows[other].subject == rows[k].subject:
            if kept[other] and (shifted[k] or shifted[other]):
                kept[k] = not repeats(own, piece_of(rows[other], text, protein_is_query))
            other -= 1
