"""Writing an HSP's ends and CIGAR one gapless block at a time, and clipping it.

Such a CIGAR begins and ends with pairs, and where gaps of both kinds meet, the insertion comes first.
"""

from typing import Any

from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ..common.cigar import DELETION, INSERTION, MATCH, add_operation, kind_of, length_of

NO_END = 1 << 62


@inline
def begin_cigar(hsp: Any, cigars: Buffer) -> None:
    hsp.cigar_start = hsp.cigar_end = len(cigars)


@inline
def is_empty(hsp: Any) -> bool:
    return bool(hsp.cigar_start == hsp.cigar_end)


@kernel
def add_gapless_block(hsp: Any, cigars: Buffer, i: int, j: int, length: int) -> None:
    """Continue the last CIGAR of the buffer with the gaps that lead to query[i] and subject[j], and so many pairs."""
    if is_empty(hsp):
        hsp.query_start, hsp.subject_start = i, j
    else:
        add_operation(cigars, hsp.cigar_start, INSERTION, i - hsp.query_end)
        add_operation(cigars, hsp.cigar_start, DELETION, j - hsp.subject_end)
    add_operation(cigars, hsp.cigar_start, MATCH, length)
    hsp.query_end, hsp.subject_end = i + length, j + length
    hsp.cigar_end = len(cigars)


@inline
def position_after(operation: int, i: int, j: int) -> tuple[int, int]:
    """In the query and in the subject, of an operation that begins at i and j."""
    if kind_of(operation) != DELETION:
        i += length_of(operation)
    if kind_of(operation) != INSERTION:
        j += length_of(operation)
    return i, j


@kernel
def clip_alignment(hsp: Any, cigars: Buffer, start: int, end: int) -> None:
    """Keep the pairs between two positions of the subject. The HSP gets a new CIGAR, which may be empty."""
    old_start, old_end = hsp.cigar_start, hsp.cigar_end
    i, j = hsp.query_start, hsp.subject_start
    begin_cigar(hsp, cigars)
    for k in range(old_start, old_end):
        operation = cigars[k]
        low, high = max(j, start), min(j + length_of(operation), end)
        if kind_of(operation) == MATCH and low < high:
            add_gapless_block(hsp, cigars, i + low - j, low, high - low)
        i, j = position_after(operation, i, j)
