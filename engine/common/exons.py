"""Rows that have introns: how one is written, and its exons."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import I64, Records, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from .cigar import (
    DELETION,
    INTRON,
    KIND_BITS,
    LONG_CODON,
    SHORT_CODON,
    add_operation,
    add_operations,
    bases_used,
    cigar_of,
    kind_of,
    length_of,
)
from .hsp import RowBuffers, row_buffers
from .results import Results

# Ranges are as in a ROW. A codon that an intron splits counts for the later exon, in `column` and in the query.
EXON = record(
    "row",
    "subject_start",
    "subject_end",
    "query_start",
    "query_end",
    "column",  # the row's first that is in this exon
    "intron_phase",  # the bases of its first codon that lie in the exon before
    "frameshifts",
)


@kernel
def add_spliced_row(path: Any, cigar: I64, subject_length: int, step: int, out: RowBuffers) -> None:
    """Append a SplicedPath as a row. Its sequences are not named, and its columns not counted."""
    row = out.rows.append_record()
    row.query_start, row.query_end = path.query_start, path.query_end
    row.query_frame = 1 if step == 1 else 0
    if path.start >= 0:
        row.subject_start, row.subject_end = path.start, path.end
        row.subject_frame = 1 + path.start % step
    else:
        row.subject_start, row.subject_end = -path.end, -path.start
        row.subject_frame = -1 - (subject_length + path.start) % step
    row.cigar_start = len(out.cigars)
    out.cigars.extend(cigar)
    row.cigar_end = len(out.cigars)
    row.score = path.score


def exons_of(results: Results) -> Records:
    """Each row's, in the order of its alignment. A row with no intron is one exon."""
    exons = Buffer(EXON)
    _list_exons(results.rows, results.cigars, 3 if results.scorings[0].subject_code else 1, exons)
    return exons.take()


def introns_of(results: Results) -> list[tuple[tuple[int, int], ...]]:
    """For each row, the ranges of its introns on the subject, ascending."""
    introns: list[tuple[tuple[int, int], ...]] = [()] * len(results.rows)
    if (results.cigars % (1 << KIND_BITS) >= INTRON).any():
        exons = sorted(exons_of(results)[["row", "subject_start", "subject_end"]].tolist())
        for (row, _, start), (next_row, end, _) in pairwise(exons):
            if row == next_row:
                introns[row] += ((start, end),)
    return introns


@kernel
def _list_exons(rows: Records, cigars: I64, step: int, exons: Buffer) -> None:
    for number in range(len(rows)):
        row = rows[number]
        cigar = cigar_of(row, cigars)
        exon = _open_exon(exons, number, row)
        bases = letters = columns = 0
        for k in range(len(cigar)):
            kind, length = kind_of(cigar[k]), length_of(cigar[k])
            if kind >= INTRON:
                donor = bases + kind - INTRON
                _cut(exon, row, donor, letters, False)
                exon = _open_exon(exons, number, row)
                _cut(exon, row, donor + length, letters, True)
                exon.column = columns
                exon.intron_phase = kind - INTRON
            elif kind in (SHORT_CODON, LONG_CODON):
                exon.frameshifts += 1
                letters += 1
                columns += 2
            else:
                letters += 0 if kind == DELETION else length
                columns += length
            bases += bases_used(cigar[k], step)


@inline
def _open_exon(exons: Buffer, number: int, row: Any) -> Any:
    """It has all of the row until it is cut."""
    exon = exons.append_record()
    exon.row = number
    exon.subject_start, exon.subject_end = row.subject_start, row.subject_end
    exon.query_start, exon.query_end = row.query_start, row.query_end
    return exon


@inline
def _cut(exon: Any, row: Any, bases: int, letters: int, begins: bool) -> None:
    """Let it begin, or end, after so much of the alignment."""
    base = row.subject_end - bases if row.subject_frame < 0 else row.subject_start + bases
    letter = row.query_end - letters if row.query_frame < 0 else row.query_start + letters
    if begins == (row.subject_frame >= 0):
        exon.subject_start = base
    else:
        exon.subject_end = base
    if begins == (row.query_frame >= 0):
        exon.query_start = letter
    else:
        exon.query_end = letter


def with_exons_joined(results: Results) -> Results:
    """`salign pair` gives a transcript a row for each exon, and their `total`. Here each pair has one, with introns."""
    if not len(results.rows):
        return results
    joined = row_buffers()
    _join_exons(results.rows, results.cigars, results.extra["total"].astype(float), joined)
    rows, cigars, extra = joined.take()
    return replace(results, rows=rows, cigars=cigars, extra=extra)


@kernel
def _join_exons(exons: Records, cigars: I64, totals: Any, out: RowBuffers) -> None:
    """A pair's exons come in the order of the query, and leave none of it out between them."""
    for number in range(len(exons)):
        exon, previous = exons[number], exons[max(number - 1, 0)]
        if number == 0 or exon.query != previous.query or exon.subject != previous.subject:
            out.rows.append(exon)
            row = out.rows[len(out.rows) - 1]
            row.cigar_start = len(out.cigars)
            row.score = totals[number]
            row.bits = row.evalue = np.nan
        else:
            row = out.rows[len(out.rows) - 1]
            intron = max(exon.subject_start - row.subject_end, row.subject_start - exon.subject_end)
            add_operation(out.cigars, row.cigar_start, INTRON, intron)
            row.query_end = exon.query_end
            row.subject_start = min(row.subject_start, exon.subject_start)
            row.subject_end = max(row.subject_end, exon.subject_end)
            row.length += exon.length
            row.identities += exon.identities
            row.positives += exon.positives
            row.gaps += exon.gaps
            row.gap_opens += exon.gap_opens
        add_operations(out.cigars, row.cigar_start, cigar_of(exon, cigars))
        row.cigar_end = len(out.cigars)
