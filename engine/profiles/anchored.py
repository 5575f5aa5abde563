"""Query-anchored alignments: a row for each subject and a column for each letter of the query, with no insertions."""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import PROTEIN
from ...core.arrays import I64, U8, Records
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...core.texts import starts_of
from ..common.cigar import DELETION, INSERTION, cigar_of, kind_of, length_of
from ..common.columns import Letters
from ..common.results import Results

# A cell holds a letter's code or one of these: a gap within an alignment, and a column that no alignment reaches.
DELETED = len(PROTEIN.letters)
UNCOVERED = DELETED + 1
FIRST_START, FIRST_END = "first_start", "first_end"


class AnchoredAlignments(NamedTuple):
    """One for each query of a batch. Its first row is the query, and UNCOVERED pads each row to whole vectors."""

    cells: U8
    starts: I64  # where each query's cells begin, and the last one's end


class Alignment(NamedTuple):
    """One of them, in a kernel."""

    cells: U8
    rows: int
    columns: int
    stride: int


class _Hsps(NamedTuple):
    rows: Records
    cigars: I64
    spans: Letters  # each one's own part of its subject
    opens_row: U8
    starts: I64  # of the columns that count
    ends: I64


@inline
def alignment_of(alignments: AnchoredAlignments, query: int, columns: int) -> Alignment:
    cells = alignments.cells[alignments.starts[query] : alignments.starts[query + 1]]
    stride = (columns + WIDEST - 1) // WIDEST * WIDEST
    return Alignment(cells, len(cells) // stride, columns, stride)


@inline
def row_of(alignment: Alignment, row: int) -> U8:
    """With its padding."""
    return alignment.cells[row * alignment.stride : (row + 1) * alignment.stride]


def padded(lengths: I64) -> I64:
    return lengths + -lengths % WIDEST


def alignment_from_table(table: U8) -> AnchoredAlignments:
    """Of one query, whose cells come as rows and columns."""
    cells = np.pad(table, ((0, 0), (0, -table.shape[1] % WIDEST)), constant_values=UNCOVERED).ravel()
    return AnchoredAlignments(cells, np.array([0, len(cells)]))


def anchor_hits(hits: Results, share_rows: bool = True) -> AnchoredAlignments:
    """Of a blastp search. Where a subject's HSPs share a row, the better one wins an overlap.

    If the hits have the columns FIRST_START and FIRST_END, an HSP counts only within that range of the query.
    """
    rows, queries = hits.rows, hits.queries
    opens_row = np.ones(len(rows), bool)
    if share_rows:
        opens_row[1:] = (np.diff(rows["query"]) != 0) | (np.diff(rows["subject"]) != 0)
    heights = 1 + np.bincount(rows["query"][opens_row], minlength=len(queries))
    starts = starts_of([heights * padded(queries.lengths)])
    alignments = AnchoredAlignments(np.full(starts[-1], UNCOVERED, np.uint8), starts)
    spans = Letters(*hits.subjects.letters(rows["subject"], rows["subject_start"], rows["subject_end"]))
    kept = hits.extra.get(FIRST_START, rows["query_start"]), hits.extra.get(FIRST_END, rows["query_end"])
    hsps = _Hsps(rows, hits.cigars, spans, opens_row.view(np.uint8), *map(np.ascontiguousarray, kept))
    _fill_rows(Letters(queries.letters, queries.offsets), hsps, alignments)
    return alignments


@kernel
def _fill_rows(queries: Letters, hsps: _Hsps, alignments: AnchoredAlignments) -> None:
    number = 0
    for query in range(len(queries.starts) - 1):
        letters = queries.codes[queries.starts[query] : queries.starts[query + 1]]
        alignment = alignment_of(alignments, query, len(letters))
        alignment.cells[: len(letters)] = letters
        row = 0
        while number < len(hsps.rows) and hsps.rows[number].query == query:
            row += hsps.opens_row[number]
            _add_hsp(hsps, number, row_of(alignment, row))
            number += 1


@inline
def _add_hsp(hsps: _Hsps, number: int, cells: U8) -> None:
    cigar = cigar_of(hsps.rows[number], hsps.cigars)
    subject = hsps.spans.codes[hsps.spans.starts[number] :]
    column = hsps.rows[number].query_start
    at = 0
    for k in range(len(cigar)):
        kind, length = kind_of(cigar[k]), length_of(cigar[k])
        if kind != DELETION:
            for offset in range(max(hsps.starts[number] - column, 0), min(hsps.ends[number] - column, length)):
                if cells[column + offset] == UNCOVERED:
                    cells[column + offset] = DELETED if kind == INSERTION else subject[at + offset]
            column += length
        if kind != INSERTION:
            at += length
