"""Alignments spelled as edit operations: BLAST's BTOP, and CIGAR."""

import numpy as np

from ...core.arrays import I64, Records
from ...core.jit.buffers import Buffer, temporary_buffer
from ...core.jit.kernel import inline, kernel
from ...engine.common.cigar import (
    DELETION,
    INSERTION,
    INTRON,
    KIND_BITS,
    LONG_CODON,
    MATCH,
    SHORT_CODON,
    add_operation,
    cigar_of,
    kind_of,
    length_of,
)
from ...engine.common.results import Results
from .block import AlignedLines
from .text.printf import put_integer
from .text.strings import StringBuffer, Strings, bytes_of, end_string, string_at, written_by

OPERATION_LETTERS = bytes_of("MID/\\N")  # in the order of the kinds


def btops(lines: AlignedLines) -> Strings:
    return written_by(_write_btops, lines.query, lines.subject)


def cigars(results: Results, unit: int = 1) -> Strings:
    """Along the subject's forward strand, with `unit` letters for each column. An intron counts its bases."""
    return written_by(_write_cigars, results.rows, results.cigars, unit)


def count_operations(results: Results, kind: int) -> I64:
    """In each row."""
    before = np.append(0, (results.cigars % (1 << KIND_BITS) == kind).cumsum())
    counts: I64 = before[results.rows["cigar_end"]] - before[results.rows["cigar_start"]]
    return counts


@kernel
def _write_btops(queries: Strings, subjects: Strings, out: StringBuffer) -> None:
    for number in range(len(queries.starts)):
        query, subject = string_at(queries, number), string_at(subjects, number)
        identities = 0
        for column in range(len(query)):
            if query[column] == subject[column]:
                identities += 1
                continue
            if identities:
                put_integer(out.text, identities)
            out.text.append(query[column])
            out.text.append(subject[column])
            identities = 0
        if identities:
            put_integer(out.text, identities)
        end_string(out)


@kernel
def _write_cigars(rows: Records, all_cigars: I64, unit: int, out: StringBuffer) -> None:
    columns = temporary_buffer(np.int64)
    for number in range(len(rows)):
        _count_in_units(cigar_of(rows[number], all_cigars), unit, columns)
        for k in range(len(columns)):
            operation = columns[len(columns) - 1 - k if rows[number].subject_frame < 0 else k]
            put_integer(out.text, length_of(operation))
            out.text.append(OPERATION_LETTERS[kind_of(operation)])
        end_string(out)


@inline
def _count_in_units(cigar: I64, unit: int, columns: Buffer) -> None:
    """In columns, a frameshift is its mark and a match for its residue. In bases, it is a match and a gap of one."""
    columns.resize(0)
    phase = 0  # bases of the next codon that are already written
    for k in range(len(cigar)):
        kind, length = kind_of(cigar[k]), length_of(cigar[k])
        if kind >= INTRON:
            phase = kind - INTRON if unit > 1 else 0
            add_operation(columns, 0, MATCH, phase)
            add_operation(columns, 0, INTRON, length)
        elif kind not in (SHORT_CODON, LONG_CODON):
            add_operation(columns, 0, kind, unit * length - phase)
            phase = 0
        elif unit == 1:
            add_operation(columns, 0, kind, 1)
            add_operation(columns, 0, MATCH, 1)
        else:
            add_operation(columns, 0, MATCH, 2 if kind == SHORT_CODON else 3)
            add_operation(columns, 0, INSERTION if kind == SHORT_CODON else DELETION, 1)
