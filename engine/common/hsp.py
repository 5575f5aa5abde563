"""The three records of an alignment on its way through a search: seed, HSP and row."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import I64, Array, Records, joined, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ...core.texts import copy_ranges, starts_of
from ...db.sequence_set import SequenceSet, sequence_length
from .cigar import reverse_cigar

# Seeds and HSPs have positions in the arrays of two sequence sets. Ends are exclusive.
_POSITIONS = (
    "query_context",
    "subject_context",
    "query_start",
    "query_end",
    "subject_start",
    "subject_end",
    "query_anchor",  # gapped extension runs both ways from just before this pair; 0 until it is chosen
    "subject_anchor",
)
# A gapped protein HSP before its traceback, for BLAST+'s filters. The score is 0 if there was no such stage.
_PRELIMINARY = (
    "preliminary_score",
    "preliminary_start",  # in the query; for a translated one, in residues of the frame
    "preliminary_end",
)
_DETAILS = (
    "cigar_start",  # in an array of CIGARs that goes with the records
    "cigar_end",
    "adjustment",  # how composition changed the matrix: 0 not at all, 1 rescaled, 2 optimised
    "linked",  # how many alignments share this E-value; 0 or 1 for a lone one
)
_SCORES = ("score", "bits", "evalue")  # bits and E-value are NaN where they have no meaning

# What seeding hands to gapped extension: usually an ungapped alignment.
SEED = record(*_POSITIONS, "score")

# A high-scoring segment pair: a local alignment, with or without gaps.
HSP = record(
    *_POSITIONS,
    *_DETAILS,
    *_PRELIMINARY,
    "is_exact_match",  # of the whole query
    "unmasked",  # 1 if it is aligned with no mask on either side, because the two are nearly identical
    floats=_SCORES,
)

# An alignment as it is reported. Coordinates count from 0, exclude the end, and lie on the forward strand of the
# sequence as it was given. A frame is 0 for a protein, ±1 for a strand of DNA and ±1 to ±3 for a translation.
ROW = record(
    "query",  # its number in the block
    "subject",  # its number in the database
    "query_start",
    "query_end",
    "query_frame",
    "subject_start",
    "subject_end",
    "subject_frame",
    "length",  # columns, with gaps
    "identities",
    "positives",
    "gaps",
    "gap_opens",
    *_DETAILS,
    *_PRELIMINARY,
    floats=_SCORES,
)


class Alignments(NamedTuple):
    """Rows in any order."""

    rows: Records
    cigars: I64
    extra: dict[str, Array]  # a method's own columns, with a value for each row

    def take(self, numbers: I64) -> "Alignments":
        extra = {name: column[numbers] for name, column in self.extra.items()}
        return Alignments(self.rows.take(numbers), self.cigars, extra)

    def compacted(self) -> "Alignments":
        """With only the CIGARs of its rows, so that the memory of the others can be freed."""
        lengths = self.rows["cigar_end"] - self.rows["cigar_start"]
        starts = starts_of([lengths])
        cigars = np.empty(starts[-1], np.int64)
        copy_ranges(self.cigars, self.rows["cigar_start"].copy(), cigars, starts[:-1], lengths)
        rows = joined([self.rows])
        rows["cigar_start"], rows["cigar_end"] = starts[:-1], starts[1:]
        return Alignments(rows, cigars, self.extra)


class RowBuffers(NamedTuple):
    """Where a kernel writes rows."""

    rows: Buffer
    cigars: Buffer

    def take(self) -> Alignments:
        return Alignments(self.rows.take(), self.cigars.take(), {})


def row_buffers() -> RowBuffers:
    return RowBuffers(Buffer(ROW), Buffer(np.int64))


def join_alignments(parts: Sequence[Alignments]) -> Alignments:
    """Those that have rows must have the same extra columns."""
    parts = [part for part in parts if len(part.rows)] or parts[:1]
    if len(parts) < 2:
        return parts[0] if parts else row_buffers().take()
    rows = joined([part.rows for part in parts])
    sizes = np.array([len(part.cigars) for part in parts])
    shifts = np.repeat(sizes.cumsum() - sizes, [len(part.rows) for part in parts])
    rows["cigar_start"] += shifts
    rows["cigar_end"] += shifts
    extra = {name: np.concatenate([part.extra[name] for part in parts]) for name in parts[0].extra}
    return Alignments(rows, np.concatenate([part.cigars for part in parts]), extra)


@kernel
def add_row(hsp: Any, cigar: I64, queries: SequenceSet, subjects: SequenceSet, out: RowBuffers) -> Any:
    """Append an HSP as a row, and return that. Its subject is numbered within the set, and its columns not counted."""
    row = out.rows.append_record()
    row.query = hsp.query_context // queries.contexts_each
    row.subject = hsp.subject_context // subjects.contexts_each
    row.query_start, row.query_end, row.query_frame = _as_given(
        queries, hsp.query_context, hsp.query_start, hsp.query_end
    )
    row.subject_start, row.subject_end, row.subject_frame = _as_given(
        subjects, hsp.subject_context, hsp.subject_start, hsp.subject_end
    )
    row.cigar_start = len(out.cigars)
    out.cigars.extend(cigar)
    row.cigar_end = len(out.cigars)
    if queries.contexts_each == 2:  # as in blastn, the query reads forwards and the subject has the strand
        row.subject_frame = row.query_frame
        row.query_frame = 1
        if row.subject_frame < 0:
            reverse_cigar(out.cigars[row.cigar_start :])
    row.adjustment = hsp.adjustment
    row.linked = hsp.linked
    row.preliminary_score = hsp.preliminary_score
    row.preliminary_start = hsp.preliminary_start
    row.preliminary_end = hsp.preliminary_end
    row.score = hsp.score
    row.bits = hsp.bits
    row.evalue = hsp.evalue
    return row


@inline
def _as_given(sequences: SequenceSet, context: int, start: int, end: int) -> tuple[int, int, int]:
    """A context's range of positions as a start, an end and a frame."""
    start -= sequences.starts[context]
    end -= sequences.starts[context]
    if sequences.contexts_each == 1:
        return start, end, 0
    frame = 1
    if sequences.contexts_each == 6:
        frame = context % 3 + 1
        start, end = 3 * start + frame - 1, 3 * end + frame - 1
    if 2 * (context % sequences.contexts_each) < sequences.contexts_each:
        return start, end, frame
    length = sequence_length(sequences, context)
    return length - end, length - start, -frame
