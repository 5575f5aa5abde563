"""FASTQ rewritten as FASTA, line for line. Records may be wrapped, so the qualities end when they match the bases."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import U8
from ...core.errors import DataError
from ...core.jit.kernel import inline, kernel
from ...core.texts import NEWLINE, RETURN, SPACE, TAB, line_end

AT_SIGN, PLUS, TITLE_MARK = b"@+>"
# What the next line should be, or else what was wrong with the last.
TITLE, BASES, QUALITIES, BAD_TITLE, BAD_QUALITIES = range(5)
FAULTS = {
    BAD_TITLE: "a FASTQ record must begin with '@'",
    BAD_QUALITIES: "the qualities and the bases differ in number",
}


class _State(NamedTuple):
    expecting: int
    missing_qualities: int
    lines: int  # read so far
    size: int  # of the last block's FASTA text


def fastq_as_fasta(blocks: Iterator[bytes], name: str) -> Iterator[memoryview]:
    state = _State(TITLE, 0, 0, 0)
    for block in blocks:
        fasta = np.empty(len(block), np.uint8)
        state = _rewrite(np.frombuffer(block, np.uint8), state, fasta)
        if state.expecting in FAULTS:
            raise DataError(f"{name}, line {state.lines}: {FAULTS[state.expecting]}")
        yield fasta[: state.size].data
    if state.expecting != TITLE:
        raise DataError(f"{name}, line {state.lines}: the file ends in the middle of a FASTQ record")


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
def _rewrite(text: U8, state: _State, fasta: U8) -> _State:
    """Titles and bases are copied, and all other lines are left empty. It stops after a line with a fault."""
    expecting = state.expecting
    missing = state.missing_qualities
    lines = state.lines
    at = size = 0
    while at < len(text) and expecting < BAD_TITLE:
        end = line_end(text, at)
        length = _stripped_length(text, at, end)
        if expecting == QUALITIES:
            missing -= length
            if missing <= 0:
                expecting = BAD_QUALITIES if missing else TITLE
        elif expecting == BASES and text[at] == PLUS:
            expecting = QUALITIES if missing else TITLE
        elif expecting == BASES or text[at] == AT_SIGN:
            fasta[size : size + end - at] = text[at:end]
            if expecting == BASES:
                missing += length
            else:
                fasta[size] = TITLE_MARK
                expecting = BASES
            size += end - at
        elif length:
            expecting = BAD_TITLE
        fasta[size] = NEWLINE
        size += 1
        lines += 1
        at = end + 1
    return _State(expecting, missing, lines, size)
