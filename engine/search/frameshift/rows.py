"""The rows of a translated search as alignments of a protein with DNA, whichever of the two is the query.

Bases have the positions of a `DnaWindow`: negative on the minus strand.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ...align.damaged_codons import WHOLE, DnaWindow, GeneticCode, read_window
from ...align.frameshift import CodonExtension, FrameshiftCosts, count_frameshifts, letters_used
from ...common.cigar import cigar_of
from ...common.hsp import RowBuffers
from ...common.translation import translate_codon

ANCHOR_PAIRS = 11  # the window in which BLAST, too, looks for the start of a gapped extension (HSP_MAX_WINDOW)
# On each side of its anchor, an extension may cover so many bases for each residue that is left, and so many more.
# That allows for long gaps, and spares translating a whole chromosome.
BASES_PER_RESIDUE = 2 * WHOLE
SPARE_BASES = 600


class ProteinAndDna(NamedTuple):
    """A query and a subject, as they were given."""

    protein: U8
    dna: U8


class _CodonAlignment(NamedTuple):
    protein_start: int
    protein_end: int
    base_start: int
    base_end: int
    cigar: I64


@inline
def protein_and_dna(query: U8, subject: U8, protein_is_query: bool) -> ProteinAndDna:
    return ProteinAndDna(query, subject) if protein_is_query else ProteinAndDna(subject, query)


@kernel
def _alignment_of(row: Any, cigars: I64, protein_is_query: bool) -> _CodonAlignment:
    in_query, in_subject = (row.query_start, row.query_end), (row.subject_start, row.subject_end)
    protein_start, protein_end = in_query if protein_is_query else in_subject
    start, end = in_subject if protein_is_query else in_query
    if min(row.query_frame, row.subject_frame) < 0:
        start, end = -end, -start
    return _CodonAlignment(protein_start, protein_end, start, end, cigar_of(row, cigars))


@kernel
def anchor_of(row: Any, cigars: I64, pair: ProteinAndDna, code: GeneticCode, costs: FrameshiftCosts) -> tuple[int, int]:
    """The residue and the base in the middle of the best short run of pairs. The row has no frameshift."""
    residue, _, base, _, cigar = _alignment_of(row, cigars, costs.protein_is_query)
    on_minus_strand = base < 0
    strand_start = -len(pair.dna) if on_minus_strand else 0
    recent = v.local_array(np.int64, ANCHOR_PAIRS)
    anchor = residue, base
    best = 0
    for k in range(len(cigar)):
        residues, bases = letters_used(cigar[k], costs.protein_is_query)
        recent[:] = 0
        total = 0
        for offset in range(residues if bases else 0):
            translated = translate_codon(pair.dna, base - strand_start + WHOLE * offset, on_minus_strand, code.shown)
            score = costs.scores[translated * CODES + pair.protein[residue + offset]]
            total += score - recent[offset % ANCHOR_PAIRS]
            recent[offset % ANCHOR_PAIRS] = score
            if total > best:
                best = total
                middle = offset - min(offset + 1, ANCHOR_PAIRS) // 2
                anchor = residue + middle, base + WHOLE * middle
        residue += residues
        base += bases
    return anchor


@inline
def window_around(pair: ProteinAndDna, residue: int, base: int, code: GeneticCode) -> DnaWindow:
    """What an extension from this anchor may cover, in the caller's temporaries."""
    strand_start = -len(pair.dna) if base < 0 else 0
    start = max(base - BASES_PER_RESIDUE * residue - SPARE_BASES, strand_start)
    end = min(base + BASES_PER_RESIDUE * (len(pair.protein) - residue) + SPARE_BASES, strand_start + len(pair.dna))
    return read_window(pair.dna, start, end, code)


@kernel
def copy_row(row: Any, cigar: I64, out: RowBuffers) -> Any:
    """Append the row with this CIGAR, and return the copy."""
    out.rows.append(row)
    copy = out.rows[len(out.rows) - 1]
    copy.cigar_start = len(out.cigars)
    out.cigars.extend(cigar)
    copy.cigar_end = len(out.cigars)
    return copy


@kernel
def set_ends(row: Any, extension: CodonExtension, window_start: int, dna_length: int, protein_is_query: bool) -> None:
    """The frame is that of the first codon."""
    start, end = window_start + extension.base_start, window_start + extension.base_end
    in_dna = start, end, start % WHOLE + 1
    if window_start < 0:
        in_dna = -end, -start, -((dna_length + start) % WHOLE + 1)
    in_protein = extension.protein_start, extension.protein_end, 0
    row.query_start, row.query_end, row.query_frame = in_protein if protein_is_query else in_dna
    row.subject_start, row.subject_end, row.subject_frame = in_dna if protein_is_query else in_protein


@kernel
def repeats(lesser_row: Any, better_row: Any, cigars: I64, protein_is_query: bool) -> bool:
    """Whether it lies within the better row on both sequences, or pairs some residue with the same codon."""
    lesser = _alignment_of(lesser_row, cigars, protein_is_query)
    better = _alignment_of(better_row, cigars, protein_is_query)
    if lesser.base_end <= better.base_start or better.base_end <= lesser.base_start:
        return False
    within_dna = better.base_start <= lesser.base_start and lesser.base_end <= better.base_end
    within_protein = better.protein_start <= lesser.protein_start and lesser.protein_end <= better.protein_end
    return (within_dna and within_protein) or _share_a_pair(lesser, better, protein_is_query)


@inline
def _share_a_pair(a: _CodonAlignment, b: _CodonAlignment, protein_is_query: bool) -> bool:
    """Two runs of pairs share one if they overlap in the protein and end on the same diagonal."""
    a_residue, a_base = a.protein_start, a.base_start
    b_residue, b_base = b.protein_start, b.base_start
    a_next = b_next = 0
    while a_next < len(a.cigar) and b_next < len(b.cigar):
        a_residues, a_bases = letters_used(a.cigar[a_next], protein_is_query)
        b_residues, b_bases = letters_used(b.cigar[b_next], protein_is_query)
        a_end, b_end = a_residue + a_residues, b_residue + b_residues
        both_pair = a_bases > 0 and b_bases > 0 and max(a_residue, b_residue) < min(a_end, b_end)
        if both_pair and a_base + a_bases - WHOLE * a_end == b_base + b_bases - WHOLE * b_end:
            return True
        if a_end <= b_end:
            a_residue = a_end
            a_base += a_bases
            a_next += 1
        else:
            b_residue = b_end
            b_base += b_bases
            b_next += 1
    return False


@inline
def is_same_pair(row: Any, other: Any) -> bool:
    return bool(row.query == other.query and row.subject == other.subject)


@kernel
def mark_distinct(rows: Records, cigars: I64, protein_is_query: bool, distinct: U8) -> None:
    """Flag the rows that repeat no better one. Those of one query and subject stand together, best first.

    Rows with no frameshift have been compared with each other before.
    """
    shifted = temporary(np.uint8, len(rows))
    for number in range(len(rows)):
        shifted[number] = count_frameshifts(cigar_of(rows[number], cigars)) > 0
        distinct[number] = True
        better = number - 1
        while distinct[number] and better >= 0 and is_same_pair(rows[number], rows[better]):
            if distinct[better] and (shifted[number] or shifted[better]):
                distinct[number] = not repeats(rows[number], rows[better], cigars, protein_is_query)
            better -= 1
