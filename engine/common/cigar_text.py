"""The CIGAR as reports and Python results spell it: along the subject's forward strand, in SAM's letters."""

import numpy as np

from ...core.arrays import I64, U8, Records
from ...core.jit.buffers import Buffer, temporary_buffer
from ...core.jit.kernel import inline, kernel
from .cigar import (
    DELETION,
    INSERTION,
    INTRON,
    LONG_CODON,
    MATCH,
    SHORT_CODON,
    add_operation,
    cigar_of,
    kind_of,
    length_of,
)
from .results import Results

OPERATION_LETTERS = np.frombuffer(b"MID/\\N", np.uint8)  # in the order of the kinds
ZERO = ord("0")


def cigar_text(results: Results, unit: int = 1) -> tuple[U8, I64]:
    """The rows' CIGARs side by side; and where each begins, and the last ends.

    Each column counts for `unit` letters, and an intron for its bases.
    """
    text = Buffer(np.uint8)
    edges = np.zeros(len(results.rows) + 1, np.int64)
    _write_cigars(results.rows, results.cigars, unit, text, edges)
    return text.take(), edges


@kernel
def _write_cigars(rows: Records, all_cigars: I64, unit: int, text: Buffer, edges: I64) -> None:
    columns = temporary_buffer(np.int64)
    for number in range(len(rows)):
        _count_in_units(cigar_of(rows[number], all_cigars), unit, columns)
        for k in range(len(columns)):
            operation = columns[len(columns) - 1 - k if rows[number].subject_frame < 0 else k]
            _write_length(length_of(operation), text)
            text.append(OPERATION_LETTERS[kind_of(operation)])
        edges[number + 1] = len(text)


@inline
def _write_length(length: int, text: Buffer) -> None:
    power = 1
    while 10 * power <= length:
        power *= 10
    while power:
        text.append(ZERO + length // power % 10)
        power //= 10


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
