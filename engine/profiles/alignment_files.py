"""From a file's multiple alignments of proteins to query-anchored ones."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...core.alphabet import INVALID, PROTEIN
from ...core.arrays import U8
from ...core.errors import DataError
from ...db.reading.alignments import AlignedRow, aligned_rows
from .anchored import DELETED, UNCOVERED

SEPARATOR = "//"  # a line between two alignments, as in Stockholm
LONG_GAP = 10  # columns; as in psiblast, such a gap says nothing about them

_CELLS = PROTEIN.codes.copy()
_CELLS[list(b"-.~")] = DELETED
_WITHOUT_INSERTIONS = str.maketrans("", "", ".abcdefghijklmnopqrstuvwxyz")


class MultipleAlignment(NamedTuple):
    titles: list[str]
    cells: U8  # rows and columns

    def anchored_to(self, row: int, name: str) -> "MultipleAlignment":
        """That row trades places with the first, as in psiblast. Only the columns in which it has a letter stay."""
        if row >= len(self.titles):
            raise DataError(f"{name} has {len(self.titles)} sequences, so none is number {row + 1}")
        order = list(range(len(self.titles)))
        order[0], order[row] = row, 0
        cells = self.cells[order].compress(self.cells[row] != DELETED, axis=1)
        if not cells.size:
            raise DataError(f"{name}: the query, {self.titles[row]}, has no letters")
        _uncover_long_gaps(cells)
        return MultipleAlignment([self.titles[each] for each in order], cells)


def read_alignments(lines: Iterator[str], name: str) -> Iterator[MultipleAlignment]:
    """Rows of unequal length are taken for A3M, whose lower-case letters are insertions."""
    for text in filter(str.strip, _alignment_texts(lines)):
        rows = aligned_rows(text, name)
        if len({len(row.letters) for row in rows}) > 1:
            rows = [AlignedRow(title, letters.translate(_WITHOUT_INSERTIONS)) for title, letters in rows]
        yield _encoded(rows, name)


def _alignment_texts(lines: Iterator[str]) -> Iterator[str]:
    for is_separator, own in groupby(lines, lambda line: line.strip() == SEPARATOR):
        if not is_separator:
            yield "\n".join(own)


def _encoded(rows: list[AlignedRow], name: str) -> MultipleAlignment:
    if not rows:
        raise DataError(f"{name} has an alignment with no sequences")
    titles = [title for title, _ in rows]
    columns = len(rows[0][1])
    for title, letters in rows:
        if len(letters) != columns:
            raise DataError(f"{name} is not aligned: {titles[0]} has {columns} columns, but {title} {len(letters)}")
    text = "".join(letters for _, letters in rows)
    cells = _CELLS[np.frombuffer(text.encode("ascii", "replace"), np.uint8)]
    for at in np.flatnonzero(cells == INVALID)[:1]:
        raise DataError(f"{name}: {titles[at // columns]} has {text[at]!r}, which is neither an amino acid nor a gap")
    return MultipleAlignment(titles, cells.reshape(len(rows), columns))


def _uncover_long_gaps(cells: U8) -> None:
    """And those at either end of a row."""
    columns = cells.shape[1]
    is_gap = np.pad(cells == DELETED, ((0, 0), (1, 1)))
    _, edges = np.nonzero(is_gap[:, 1:] != is_gap[:, :-1])
    starts, ends = edges[0::2], edges[1::2]
    is_uncovered = (starts == 0) | (ends == columns) | (ends - starts >= LONG_GAP)
    cells[cells == DELETED] = np.where(is_uncovered, UNCOVERED, DELETED).repeat(ends - starts)
