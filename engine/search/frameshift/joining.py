"""Extends a search's ordinary alignments again, across frameshifts.

A draft with the plain matrix shows whether a shift gains anything. Only then comes a second extension, masked and
adjusted to composition by the rules of `protein/gapped.py`.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES, UNKNOWN_RESIDUE
from ....core.arrays import I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import MARGIN, SPACER
from ....stats.composition import SCALE, CompositionModel, adjust_matrix
from ....stats.seg import mask_low_complexity
from ...side import Side
from ..protein.gapped import BORDER, SEG_EXTENSION, SEG_TRIGGER, SEG_WINDOW, count_letters
from ..protein.identity import NEAR_IDENTITY, NEAR_LENGTH
from .aligner import Room, Rules, bases_of, place, within_reach, write_rows
from .codons import LONG, SHORT, WHOLE, Strand, read_strand, score_words
from .extension import LONE_CODON, LONE_RESIDUE, Path, extend_both_ways
from .pieces import Piece, anchor_of, piece_of, repeats


class Comparison(NamedTuple):
    letters: U8  # the query as it was given
    query: Side  # its residues, with X where they are masked for scoring
    intact: U8  # the same, as a nearly identical subject meets them
    subjects: U8  # a volume's residues, starts and first ordinal
    starts: I64
    first: int
    plain: Rules
    scaled: Rules  # with composition, its scores are this thread's to overwrite
    composition: int
    model: CompositionModel


@kernel
def join_pieces(task: Comparison, pieces: Records, text: U8, room: Room, found: Records, out: U8) -> tuple[int, int]:
    """Count the alignments with shifts and the bytes of their text. If that does not fit, nothing else is of use.

    A subject's pieces stand together, best first.
    """
    count = written = 0
    for k in range(len(pieces)):
        piece, other, covered = piece_of(pieces[k], text, task.plain.protein_is_query), count - 1, False
        while not covered and other >= 0 and found[other].subject == pieces[k].subject:
            covered, other = repeats(piece, piece_of(found[other], out, task.plain.protein_is_query)), other - 1
        if not covered:
            found[count] = pieces[k]
            end = _realign(task, piece, room, found[count], out, written)
            if end > len(out):
                return 0, end
            count, written = count + (end > written), end
    return count, written


@inline
def _realign(task: Comparison, piece: Piece, room: Room, row: Any, out: U8, at: int) -> int:
    """Overwrite the piece's row if a shift improves it, and return the end of the text."""
    plain, number, protein_is_query = task.plain, row.subject - task.first, task.plain.protein_is_query
    subject = task.subjects[task.starts[number] : task.starts[number + 1] - SPACER]
    shown, dna = (task.letters, subject) if protein_is_query else (subject, task.letters)
    i, j = anchor_of(piece, plain.costs.scores)
    start, end = within_reach(len(shown), len(dna), i, j)
    strand = read_strand(dna, start, end, plain.code, room.strand)
    protein = _mask_query(task, task.intact, shown, strand, start)
    draft = extend_both_ways(protein, i, strand, j - start, plain.costs, room.trellis, room.steps)
    shifts, identities = _tally(protein, strand, draft, room.steps)
    if not shifts:
        return at

    span = draft.protein_end - draft.protein_start
    near = identities > NEAR_IDENTITY * span and span + 1 >= min(len(protein), NEAR_LENGTH)
    if not near:
        protein = _mask_query(task, task.query.residues, shown, strand, start)
    if task.composition:
        low, high = max(draft.base_start - WHOLE * BORDER, 0), min(draft.base_end + WHOLE * BORDER, end - start)
        if not near:
            protein = _mask_subject(protein, strand.residues[low : high - 2], protein_is_query, room)
        row.adjustment = _adjust(task, protein, strand, draft, low, high, room)
        strand, start = Strand(strand.bases[low:high], strand.residues[low:high]), start + low
    path = extend_both_ways(protein, i, strand, j - start, task.scaled.costs, room.trellis, room.steps)
    if path.score < SCALE * (row.score + 0.5) or not _tally(protein, strand, path, room.steps)[0]:
        return at
    if at + 6 * path.length > len(out):
        return at + 6 * path.length
    place(row, path, start, len(dna), protein_is_query)
    row.score /= SCALE
    return write_rows(shown, strand, path, task.scaled, room, row, out, at)


@kernel
def _tally(protein: U8, strand: Strand, path: Path, steps: U8) -> tuple[int, int]:
    """Shifts, and identities, among which shifts count."""
    i, j, shifts, identities = path.protein_start, path.base_start, 0, 0
    for k in range(path.length):
        shifts += steps[k] in (SHORT, LONG)
        identities += steps[k] == WHOLE and protein[i] == strand.residues[j]
        i, j = i + (steps[k] != LONE_CODON), j + bases_of(steps[k])
    return shifts, identities + shifts


@kernel
def _mask_query(task: Comparison, residues: U8, protein: U8, strand: Strand, start: int) -> U8:
    """Take over the masks of the query's `residues`, and return the protein to score."""
    if task.plain.protein_is_query:
        return residues[MARGIN : MARGIN + len(protein)]
    first_frame, origin = (0, start) if start >= 0 else (WHOLE, start + len(task.letters))
    for first in range(WHOLE):
        source = task.query.starts[first_frame + (origin + first) % WHOLE] + (origin + first) // WHOLE
        for k in range((len(strand.bases) - first) // WHOLE):
            strand.residues[first + WHOLE * k] = residues[source + k]
    return protein


@kernel
def _mask_subject(protein: U8, codons: U8, protein_is_query: bool, room: Room) -> U8:
    """Mask the subject's low complexity, in each frame if it is the DNA, and return the protein to score."""
    for first in range(WHOLE if protein_is_query else 1):
        letters = room.translation[: (len(codons) - first + 2) // WHOLE] if protein_is_query else protein
        for k in range(len(letters) if protein_is_query else 0):
            letters[k] = codons[first + WHOLE * k]
        masked = room.transcript[: len(letters)]  # free until the rows are written
        mask_low_complexity(letters, SEG_WINDOW, SEG_TRIGGER, SEG_EXTENSION, masked)
        if not protein_is_query:
            return masked
        for k in range(len(letters)):
            codons[first + WHOLE * k] = masked[k]
    return protein


@kernel
def _adjust(task: Comparison, protein: U8, strand: Strand, draft: Path, low: int, high: int, room: Room) -> int:
    """The DNA counts as the translation along the draft, continued from `low` and up to `high` in its ends' frames."""
    first = (draft.base_start - low) // WHOLE
    j, size, last = draft.base_start - WHOLE * first, 0, first
    for k in range(-first, draft.length + (high - draft.base_end) // WHOLE):
        step = room.steps[k] if 0 <= k < draft.length else WHOLE
        if step != LONE_RESIDUE:
            room.translation[size] = strand.residues[j] if bases_of(step) == WHOLE else UNKNOWN_RESIDUE
            j, size = j + bases_of(step), size + 1
        last = size if k < draft.length else last
    counts = v.local_array(np.int32, 64)
    matrix, rules = v.local_array(np.int32, 1024), task.scaled
    count_letters(protein, False, 0, 0, counts[:CODES])
    count_letters(room.translation[:size], True, first, last, counts[CODES:])
    own, translated = (counts[:CODES], len(protein)), (counts[CODES:], size)
    query, subject = (own, translated) if rules.protein_is_query else (translated, own)
    adjustment = adjust_matrix(task.composition, query[0], query[1], subject[0], subject[1], task.model, matrix)
    score_words(matrix, rules.protein_is_query, rules.shift_cost, rules.code, rules.costs.scores)
    return adjustment
