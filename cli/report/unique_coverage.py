"""For qcovus: the parts of a query that are aligned to letters of a subject that no better alignment has used."""

import numpy as np

from ...core.arrays import I64, Records
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ...engine.common.cigar import DELETION, INSERTION, cigar_of, kind_of, length_of
from ...engine.common.results import Results
from .block import hit_list


def unique_ranges(results: Results) -> I64:
    """Rows of hit, start and end in the query. As in CAlignFormatUtil::GetUniqSeqCoverage, for blastn."""
    ranges = Buffer(np.int64)
    _find_ranges(results.rows, results.cigars, hit_list(results).rows_by_hit.starts, ranges)
    return ranges.take().reshape(-1, 3)


@kernel
def _find_ranges(rows: Records, cigars: I64, hit_starts: I64, ranges: Buffer) -> None:
    for hit in range(len(hit_starts) - 1):
        for number in range(hit_starts[hit], hit_starts[hit + 1]):
            row = rows[number]
            start = row.subject_start
            while start < row.subject_end:
                end = row.subject_end
                used_until = start
                for better in range(hit_starts[hit], number):
                    if rows[better].subject_start > start:
                        end = min(end, rows[better].subject_start)
                    else:
                        used_until = max(used_until, rows[better].subject_end)
                if used_until == start:
                    first = _query_position(rows[number : number + 1], cigars, start)
                    last = _query_position(rows[number : number + 1], cigars, end - 1)
                    ranges.append(hit)
                    ranges.append(min(first, last))
                    ranges.append(max(first, last) + 1)
                start = end if used_until == start else used_until


@inline
def _query_position(rows: Records, cigars: I64, subject_position: int) -> int:
    """That which the one row pairs with a position of the subject; for a gap, the next."""
    row = rows[0]
    cigar = cigar_of(row, cigars)
    ahead = subject_position - row.subject_start if row.subject_frame > 0 else row.subject_end - 1 - subject_position
    passed = 0  # letters of the query
    for k in range(len(cigar)):
        kind, length = kind_of(cigar[k]), length_of(cigar[k])
        if kind != INSERTION and ahead < length:
            passed += 0 if kind == DELETION else ahead
            break
        passed += 0 if kind == DELETION else length
        ahead -= 0 if kind == INSERTION else length
    return int(row.query_start + passed if row.query_frame > 0 else row.query_end - 1 - passed)
