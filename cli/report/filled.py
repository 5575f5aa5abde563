"""The filled matrix of one pair with the paths of its alignments, for teaching. A runs down and B across."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import I64
from ...engine.common.results import Results
from .base import Report
from .numbers import scores
from .rows import gapped_letters, rows_of
from .text.strings import Strings, strings_of

_MARKS = {(1, 1): "\\", (1, 0): "^", (0, 1): "<"}


def matrix_paths(results: Results) -> Iterator[I64]:
    """For each alignment on the strand that is shown, the row and column of every cell that it visits."""
    rows = rows_of(results)
    for row, letters in zip(rows, gapped_letters(results), strict=True):
        if row.subject_frame == rows[0].subject_frame:
            column = len(results.extra["across"]) - row.subject_end if row.is_reversed else row.subject_start
            steps = [(x != "-", y != "-") for x, y in zip(*letters, strict=True)]
            yield np.cumsum([(row.query_start, column), *steps], 0)


def matrix_letters(results: Results) -> tuple[str, str]:
    """Down, and across."""
    decode = results.queries.alphabet.decode
    return decode(results.queries.letters), decode(results.extra["across"])


class MatrixText(Report):
    """A cell on a path has a mark before it that points to the cell before: \\, ^ or <, and * at the start."""

    def query_parts(self, results: Results) -> Strings:
        cells = [scores(row, missing=".").decoded() for row in results.extra["matrix"]]
        marks: dict[tuple[int, int], str] = {}
        for path in matrix_paths(results):
            steps = [_MARKS[down, across] for down, across in np.diff(path, axis=0).tolist()]
            marks = dict(zip(map(tuple, path.tolist()), ["*", *steps], strict=True)) | marks
        for (i, j), mark in marks.items():
            cells[i][j] = mark + cells[i][j]
        down, across = matrix_letters(results)
        width = 1 + max(len(cell) for row in cells for cell in row)
        table = zip("  " + down, [["", *across], *cells], strict=True)
        lines = (f"{letter}{''.join(cell.rjust(width) for cell in row)}\n" for letter, row in table)
        return strings_of(["".join(lines)])
