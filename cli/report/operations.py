"""Alignments spelled as edit operations: BLAST's BTOP, and CIGAR."""

import numpy as np

from ...core.arrays import I64, U8, Records
from ...core.jit.kernel import kernel
from ...engine.hits import Hits
from ...engine.search.frameshift.marks import LONG_MARK, SHORT_MARK
from ...engine.transcript import GAP
from .digits import WIDEST_NUMBER, put_decimal

MATCH, INSERTION, DELETION, NEWLINE = b"MID\n"
BASE_A, BASE_C, BASE_G, BASE_T = b"ACGT"


@kernel
def _write_btops(alignments: Records, text: U8, out: U8) -> int:
    at = 0
    for row in range(len(alignments)):
        length, same = alignments[row].length, 0
        for column in range(alignments[row].text, alignments[row].text + length):
            query, subject = text[column], text[column + 2 * length]
            if query == subject:
                same += 1
                continue
            if same:
                at = put_decimal(out, at, same, 0)
            out[at], out[at + 1] = query, subject
            at, same = at + 2, 0
        if same:
            at = put_decimal(out, at, same, 0)
        out[at] = NEWLINE
        at += 1
    return at


@kernel
def _write_cigars(alignments: Records, text: U8, out: U8, unit: int) -> int:
    at = 0
    for row in range(len(alignments)):
        length, first, step = alignments[row].length, alignments[row].text, 1
        if alignments[row].subject_frame < 0:
            first, step = first + length - 1, -1
        run, previous = 0, NEWLINE
        for count in range(length + 1):
            column, operation = first + count * step, NEWLINE
            if count < length:
                query, subject = text[column], text[column + 2 * length]
                operation = DELETION if query == GAP else INSERTION if subject == GAP else MATCH
                letter = subject if query == GAP else query
                operation = letter if letter in (SHORT_MARK, LONG_MARK) else operation
            if run and operation != previous:
                at = put_decimal(out, at, run * unit, 0)
                out[at] = previous
                at, run = at + 1, 0
            run, previous = run + 1, operation
        out[at] = NEWLINE
        at += 1
    return at


@kernel
def _count_base_matches(alignments: Records, text: U8, counts: I64) -> None:
    for row in range(len(alignments)):
        length = alignments[row].length
        matches = 0
        for column in range(alignments[row].text, alignments[row].text + length):
            letter = text[column]
            if letter in (BASE_A, BASE_C, BASE_G, BASE_T) and letter == text[column + 2 * length]:
                matches += 1
        counts[row] = matches


def base_matches(hits: Hits) -> list[int]:
    """Each alignment's identities among A, C, G and T. For SAM's NM tag, N against N is a difference."""
    counts = np.empty(len(hits.alignments), np.int64)
    _count_base_matches(np.ascontiguousarray(hits.alignments), hits.text, counts)
    return list(counts.tolist())


def _buffer(alignments: Records) -> U8:
    return np.empty(2 * int(alignments["length"].sum()) + WIDEST_NUMBER * len(alignments), np.uint8)


def btops(hits: Hits) -> list[str]:
    out = _buffer(hits.alignments)
    return out[: _write_btops(np.ascontiguousarray(hits.alignments), hits.text, out)].tobytes().decode().splitlines()


def cigars(hits: Hits, unit: int = 1) -> list[str]:
    """Along the subject's forward strand, with `unit` letters for each column."""
    out = _buffer(hits.alignments)
    size = _write_cigars(np.ascontiguousarray(hits.alignments), hits.text, out, unit)
    return out[:size].tobytes().decode().splitlines()
