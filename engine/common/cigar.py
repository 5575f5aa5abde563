"""The CIGAR, which is how every method spells an alignment.

An operation is one integer: its length, shifted left by KIND_BITS, and its kind. A buffer holds many CIGARs end to end.
"""

from typing import Any

import numpy as np

from ...core.arrays import I64
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel

KIND_BITS = 4
# As in SAM: a pair of letters, letters only in the query, letters only in the subject.
MATCH, INSERTION, DELETION = range(3)
# Frameshifts: one residue that faces a codon of two bases, or of four. In place of a length, such an operation holds
# the residue that the damaged codon is read as.
SHORT_CODON, LONG_CODON = 3, 4
# Bases of the subject that are spliced out; they take no column. The kind is INTRON plus the phase, which is how many
# bases of the next codon lie before the intron. No kind is higher.
INTRON = 5


@inline
def kind_of(operation: int) -> int:
    return operation & ((1 << KIND_BITS) - 1)


@inline
def length_of(operation: int) -> int:
    return operation >> KIND_BITS


@inline
def bases_used(operation: int, step: int) -> int:
    """Of the subject, which has `step` for each letter of the query."""
    kind = kind_of(operation)
    if kind in (SHORT_CODON, LONG_CODON):
        return 2 if kind == SHORT_CODON else 4
    return 0 if kind == INSERTION else length_of(operation) * (1 if kind >= INTRON else step)


@inline
def add_operation(cigars: Buffer, start: int, kind: int, length: int) -> None:
    """Continue the CIGAR that begins at `start`. A run that is like the last one joins it; an empty one is left out."""
    last = len(cigars) - 1
    if last >= start and kind_of(cigars[last]) == kind:
        cigars[last] = cigars[last] + (length << KIND_BITS)
    elif length:
        cigars.append(length << KIND_BITS | kind)


@kernel
def add_operations(cigars: Buffer, start: int, operations: I64) -> None:
    """Continue the CIGAR that begins at `start` with another, which has no frameshift."""
    for k in range(len(operations)):
        add_operation(cigars, start, kind_of(operations[k]), length_of(operations[k]))


@inline
def add_frameshift(cigars: Buffer, kind: int, residue: int) -> None:
    cigars.append(residue << KIND_BITS | kind)


@kernel
def reverse_cigar(cigar: I64) -> None:
    """A traceback finds the operations from last to first."""
    for front in range(len(cigar) // 2):
        back = len(cigar) - 1 - front
        cigar[front], cigar[back] = cigar[back], cigar[front]


@inline
def cigar_of(alignment: Any, cigars: I64) -> I64:
    """Of an HSP or a row."""
    return cigars[alignment.cigar_start : alignment.cigar_end]


def cigar_from(kinds: I64, lengths: I64) -> I64:
    """In Python. Neighbouring runs of one kind join."""
    firsts = np.flatnonzero(np.diff(kinds, prepend=-1))
    cigar: I64 = np.add.reduceat(lengths, firsts) << KIND_BITS | kinds[firsts]
    return cigar


def paired_positions(cigar: I64, query_start: int, subject_start: int, stride: int = 1) -> tuple[I64, I64]:
    """In Python, without frameshifts: where each pair lies in the query and the subject; or one in every `stride`."""
    lengths, kinds = np.divmod(cigar, 1 << KIND_BITS)
    pairs, inserted, deleted = (np.cumsum(lengths * (kinds == kind)) for kind in (MATCH, INSERTION, DELETION))
    numbers = np.arange(0, pairs.max(initial=0), stride)
    operations = pairs.searchsorted(numbers, "right")
    return query_start + numbers + inserted[operations], subject_start + numbers + deleted[operations]
