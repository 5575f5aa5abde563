"""Rows as Python objects, for the formats that are read by eye and are written a row at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ...engine.common.results import Results
from .block import aligned_lines, first_positions, last_positions, on_opposite_strands
from .numbers import scores


class Row(NamedTuple):
    """See engine.common.hsp.ROW."""

    subject: int
    query_start: int
    query_end: int
    subject_start: int
    subject_end: int
    subject_frame: int
    length: int
    identities: int
    score: float
    bits: float
    evalue: float
    query_ends: tuple[int, int]  # the first and the last position, counted from 1
    subject_ends: tuple[int, int]
    is_reversed: bool
    score_text: str
    subject_id: str
    subject_length: int


def rows_of(results: Results) -> list[Row]:
    rows = results.rows
    columns = [rows[name].tolist() for name in Row._fields if name in (rows.dtype.names or ())]
    for side in ("query", "subject"):
        columns.append(
            list(zip(first_positions(rows, side).tolist(), last_positions(rows, side).tolist(), strict=True))
        )
    columns += [
        on_opposite_strands(rows).tolist(),
        scores(rows["score"]).decoded(),
        results.subjects.ids(rows["subject"]).strings(),
        results.subjects.lengths(rows["subject"]).tolist(),
    ]
    return list(map(Row, *columns))


def gapped_letters(results: Results) -> list[tuple[str, str]]:
    """Each row's query line and subject line."""
    lines = aligned_lines(results)
    return list(zip(lines.query.decoded(), lines.subject.decoded(), strict=True))


def rows_by_query(results: Results) -> Iterator[range]:
    return (range(first, end) for first, end in pairwise(results.row_starts.tolist()))
