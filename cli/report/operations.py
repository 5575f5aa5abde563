"""Alignments spelled as edit operations: BLAST's BTOP, and CIGAR."""

import numpy as np

from ...core.arrays import I64
from ...core.jit.kernel import kernel
from ...engine.common.cigar import (
    KIND_BITS,
)
from ...engine.common.cigar_text import cigar_text
from ...engine.common.results import Results
from .block import AlignedLines
from .text.printf import put_integer
from .text.strings import StringBuffer, Strings, adjacent_strings, end_string, string_at, written_by


def btops(lines: AlignedLines) -> Strings:
    return written_by(_write_btops, lines.query, lines.subject)


def cigars(results: Results, unit: int = 1) -> Strings:
    """Along the subject's forward strand, with `unit` letters for each column. An intron counts its bases."""
    return adjacent_strings(*cigar_text(results, unit))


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
