"""FASTQ rewritten as FASTA, line for line. Records may be wrapped, so the qualities end when they match the bases."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import U8
from ...core.errors import DataError
from ...core.jit.kernel import inline, kernel
from ...core.text import Lines
from ...core.texts import NEWLINE, RETURN, SPACE, TAB, line_end
from .log import InputLog
from .odd_lines import BAD_QUALITIES_MARK, BAD_TITLE_MARK, CUT_SHORT_MARK, MARKED_FAULTS

AT_SIGN, PLUS, TITLE_MARK = b"@+>"
TITLE, BASES, QUALITIES, NEXT_RECORD = range(4)  # what the next line should be; the last follows a fault


class _State(NamedTuple):
    expecting: int
    missing_qualities: int
    base_lines: int  # of the record
    fault: int  # the mark of the first, unless bad records are skipped
    lines: int  # read so far
    size: int  # of the last block's FASTA text


def fastq_as_fasta(blocks: Iterator[bytes], log: InputLog) -> Iterator[Lines]:
    state = _State(TITLE, 0, 0, 0, 0, 0)
    for block in blocks:
        fasta = np.empty(2 * len(block), np.uint8)  # a line of one letter may gain a mark
        state = _rewrite(np.frombuffer(block, np.uint8), state, log.skips_bad_records, fasta)
        if state.fault:
            raise DataError(f"{log.name}, line {state.lines}: {MARKED_FAULTS[state.fault]}")
        yield fasta[: state.size].data
    if state.expecting in (BASES, QUALITIES):
        if not log.skips_bad_records:
            raise DataError(f"{log.name}, line {state.lines}: {MARKED_FAULTS[CUT_SHORT_MARK]}")
        yield bytes([CUT_SHORT_MARK, NEWLINE])


@inline
def _is_blank(byte: int) -> bool:
    return byte == SPACE or TAB <= byte <= RETURN


@inline
def _stripped_length(text: U8, start: int, end: int) -> int:
    while start < end and _is_blank(text[start]):
        start += 1
    while start < end and _is_blank(text[end - 1]):
        end -= 1
    return end - start


@kernel
def _rewrite(text: U8, state: _State, skips: bool, fasta: U8) -> _State:
    """Titles and bases are copied, and all other lines are left empty.

    It stops after a line with a fault; or, if it `skips`, marks the record and looks for the next.
    """
    expecting = state.expecting
    missing = state.missing_qualities
    base_lines = state.base_lines
    lines = state.lines
    at = size = fault = 0
    while at < len(text) and not fault:
        end = line_end(text, at)
        length = _stripped_length(text, at, end)
        if expecting == QUALITIES:
            missing -= length
            # Short qualities would take in the next record, unless one line of bases means one line of them.
            if missing < 0 or (missing and length and skips and base_lines == 1):
                fault = BAD_QUALITIES_MARK
            elif not missing:
                expecting = TITLE
        elif expecting == BASES and text[at] == PLUS:
            expecting = QUALITIES if missing else TITLE
        elif expecting == BASES:
            fasta[size : size + end - at] = text[at:end]
            size += end - at
            missing += length
            base_lines += 1
        elif text[at] == AT_SIGN:
            size = _put_title(text[at + 1 : end], fasta, size)
            expecting = BASES
            missing = base_lines = 0
        elif length and expecting == NEXT_RECORD:
            fault = BAD_TITLE_MARK
        elif length and skips:
            size = _put_title(text[at:end], fasta, size)
            expecting = NEXT_RECORD
        elif length:
            fault = BAD_TITLE_MARK
        if fault and skips:
            fasta[size] = fault
            size += 1
            expecting = NEXT_RECORD
            fault = 0
        fasta[size] = NEWLINE
        size += 1
        lines += 1
        at = end + 1
    return _State(expecting, missing, base_lines, fault, lines, size)


@inline
def _put_title(title: U8, fasta: U8, size: int) -> int:
    fasta[size] = TITLE_MARK
    fasta[size + 1 : size + 1 + len(title)] = title
    return size + 1 + len(title)
