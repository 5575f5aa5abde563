"""Alignments spelled as edit operations: BLAST's BTOP, and CIGAR."""

import numpy as np

from ...core.arrays import I64, Records
from ...core.jit.buffers import Buffer, temporary_buffer
from ...core.jit.kernel import inline, kernel
from ...engine.common.cigar import LONG_CODON, MATCH, SHORT_CODON, add_operation, cigar_of, kind_of, length_of
from ...engine.common.results import Results
from .block import AlignedLines
from .text.printf import put_integer
from .text.strings import StringBuffer, Strings, bytes_of, end_string, string_at, written_by

OPERATION_LETTERS = bytes_of("MID/\\")  # in the order of the kinds


def btops(lines: AlignedLines) -> Strings:
    return written_by(_write_btops, lines.query, lines.subject)


def cigars(results: Results, unit: int = 1) -> Strings:
    """Along the subject's forward strand, with `unit` letters for each column."""
    return written_by(_write_cigars, results.rows, results.cigars, unit)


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
        _count_in_columns(cigar_of(rows[number], all_cigars), columns)
        for k in range(len(columns)):
            operation = columns[len(columns) - 1 - k if rows[number].subject_frame < 0 else k]
            put_integer(out.text, unit * length_of(operation))
            out.text.append(OPERATION_LETTERS[kind_of(operation)])
        end_string(out)


@inline
def _count_in_columns(cigar: I64, columns: Buffer) -> None:
    """A frameshift becomes one column for its mark, and a match for its residue."""
    columns.resize(0)
    for k in range(len(cigar)):
        kind, length = kind_of(cigar[k]), length_of(cigar[k])
        if kind in (SHORT_CODON, LONG_CODON):
            add_operation(columns, 0, kind, 1)
            kind, length = MATCH, 1
        add_operation(columns, 0, kind, length)
