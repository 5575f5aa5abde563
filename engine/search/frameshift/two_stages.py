"""Extending one ordinary HSP again, across frameshifts, in the two stages of any gapped search.

A preliminary extension with the plain matrix shows whether a shift gains anything. Only then comes the final one,
which is masked and adjusted to composition as an ordinary HSP is.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES, UNKNOWN_RESIDUE
from ....core.arrays import I32, I64, U8
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SPACER
from ....stats.composition import SCALE, CompositionModel, adjust_matrix
from ...align.damaged_codons import WHOLE, DnaWindow, GeneticCode, score_codons
from ...align.frameshift import (
    CodonExtension,
    FrameshiftCosts,
    count_frameshifts,
    extend_across_frames,
    is_frameshift,
    letters_used,
    read_damaged_codons,
)
from ...common.hsp import RowBuffers
from ..composition_window import BORDER, NEAR_IDENTITY, NEAR_LENGTH, count_letters, mask_subject
from .rows import ProteinAndDna, anchor_of, copy_row, set_ends, window_around

MATRIX_CELLS = CODES * CODES


class TwoStageCosts(NamedTuple):
    code: GeneticCode
    preliminary: FrameshiftCosts
    final: FrameshiftCosts  # in parts of 1/SCALE; with composition, its scores are overwritten for each HSP
    composition: int
    model: CompositionModel


class MaskedQuery(NamedTuple):
    """One query's residues, with X where they are masked for scoring."""

    starts: I64  # of its contexts in the two arrays
    usual: U8
    near_identical: U8  # as a nearly identical subject meets them


@kernel
def add_if_improved(hsp: Any, pair: ProteinAndDna, query: MaskedQuery, costs: TwoStageCosts, out: RowBuffers) -> None:
    """Append a row if a frameshift raises the HSP's score. `out` has the HSP's CIGAR."""
    protein_is_query = costs.final.protein_is_query
    cigar = temporary_buffer(np.int64)
    residue, base = anchor_of(hsp, out.cigars[:], pair, costs.code, costs.preliminary)
    window = window_around(pair, residue, base, costs.code)
    protein = temporary(np.uint8, len(pair.protein))
    protein[:] = pair.protein
    _take_query_letters(query.near_identical, query.starts, protein, window, len(pair.dna), protein_is_query)
    preliminary = extend_across_frames(protein, residue, window, base - window.start, costs.preliminary, cigar)
    if not count_frameshifts(cigar[:]):
        return

    near_identical = _is_near_identical(preliminary, cigar[:], protein, window, protein_is_query)
    if not near_identical:
        _take_query_letters(query.usual, query.starts, protein, window, len(pair.dna), protein_is_query)
    adjustment = hsp.adjustment
    if costs.composition:
        low = max(preliminary.base_start - WHOLE * BORDER, 0)
        high = min(preliminary.base_end + WHOLE * BORDER, len(window.bases))
        window = DnaWindow(window.start + low, window.bases[low:high], window.residues[low:high])
        if not near_identical and protein_is_query:
            _mask_each_frame(window)
        elif not near_identical:
            mask_subject(pair.protein, protein)
        adjustment = _adjust_scores(protein, window, preliminary.base_start - low, cigar[:], costs)

    final = extend_across_frames(protein, residue, window, base - window.start, costs.final, cigar)
    if final.score < SCALE * (hsp.score + 0.5) or not count_frameshifts(cigar[:]):
        return
    read_damaged_codons(cigar[:], final, pair.protein, window, costs.code, costs.final)
    row = copy_row(hsp, cigar[:], out)
    set_ends(row, final, window.start, len(pair.dna), protein_is_query)
    row.score = final.score / SCALE
    row.adjustment = adjustment


@kernel
def _take_query_letters(
    residues: U8, starts: I64, protein: U8, window: DnaWindow, dna_length: int, protein_is_query: bool
) -> None:
    """Overwrite whichever is the query, the protein or the window's translation, with the contexts' residues."""
    if protein_is_query:
        protein[:] = residues[starts[0] : starts[1] - SPACER]
        return
    on_minus_strand = window.start < 0
    first_context = WHOLE if on_minus_strand else 0
    first_base = window.start + dna_length if on_minus_strand else window.start
    for shift in range(WHOLE):
        source = starts[first_context + (first_base + shift) % WHOLE] + (first_base + shift) // WHOLE
        for k in range((len(window.bases) - shift) // WHOLE):
            window.residues[shift + WHOLE * k] = residues[source + k]


@inline
def _is_near_identical(
    extension: CodonExtension, cigar: I64, protein: U8, window: DnaWindow, protein_is_query: bool
) -> bool:
    """A damaged codon counts as an identity."""
    residue, base = extension.protein_start, extension.base_start
    identities = 0
    for k in range(len(cigar)):
        residues, bases = letters_used(cigar[k], protein_is_query)
        if is_frameshift(cigar[k]):
            identities += 1
        elif bases:
            for offset in range(residues):
                if protein[residue + offset] == window.residues[base + WHOLE * offset]:
                    identities += 1
        residue += residues
        base += bases
    length = extension.protein_end - extension.protein_start
    return identities > NEAR_IDENTITY * length and length + 1 >= min(len(protein), NEAR_LENGTH)


@kernel
def _mask_each_frame(window: DnaWindow) -> None:
    frame = temporary_buffer(np.uint8)
    masked = temporary(np.uint8, len(window.bases) // WHOLE)
    for shift in range(WHOLE):
        frame.resize(0)
        _append_codons(window, shift, len(window.bases), frame)
        mask_subject(frame[:], masked[: len(frame)])
        for k in range(len(frame)):
            window.residues[shift + WHOLE * k] = masked[k]


@kernel
def _append_codons(window: DnaWindow, start: int, end: int, translation: Buffer) -> None:
    for base in range(start, end - (WHOLE - 1), WHOLE):
        translation.append(window.residues[base])


@kernel
def _adjust_scores(protein: U8, window: DnaWindow, base: int, cigar: I64, costs: TwoStageCosts) -> int:
    """Make the final scores for an alignment that starts at this base, and say how they were adjusted.

    The DNA counts as the translation along the alignment, continued to the window's ends in the frames of its own.
    """
    final = costs.final
    translation = temporary_buffer(np.uint8)
    _append_codons(window, base % WHOLE, base, translation)
    aligned_start = len(translation)
    for k in range(len(cigar)):
        bases = letters_used(cigar[k], final.protein_is_query)[1]
        if is_frameshift(cigar[k]):
            translation.append(UNKNOWN_RESIDUE)
        else:
            _append_codons(window, base, base + bases, translation)
        base += bases
    aligned_end = len(translation)
    _append_codons(window, base, len(window.bases), translation)

    protein_counts: I32 = v.local_array(np.int32, CODES)
    dna_counts: I32 = v.local_array(np.int32, CODES)
    count_letters(protein, False, 0, 0, protein_counts)
    count_letters(translation[:], True, aligned_start, aligned_end, dna_counts)
    query, subject = (protein_counts, len(protein)), (dna_counts, len(translation))
    if not final.protein_is_query:
        query, subject = subject, query
    matrix = v.local_array(np.int32, MATRIX_CELLS)
    adjustment = adjust_matrix(costs.composition, query[0], query[1], subject[0], subject[1], costs.model, matrix)
    score_codons(matrix, final.protein_is_query, final.shift, costs.code, final.scores)
    return adjustment
