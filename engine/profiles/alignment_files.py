"""Reading multiple alignments of proteins: aligned FASTA, A3M, Clustal and Stockholm."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...core.alphabet import INVALID, PROTEIN
from ...core.arrays import U8
from ...core.errors import DataError
from .anchored import DELETED, UNCOVERED

SEPARATOR = "//"  # a line between two alignments, as in Stockholm
LONG_GAP = 10  # columns; as in psiblast, such a gap says nothing about them
INTERLEAVED_HEADINGS = ("# STOCKHOLM", "CLUSTAL", "MUSCLE", "PROBCONS", "MSAPROBS", "Kalign")
A3M_ANNOTATIONS = ("ss_pred", "ss_conf", "ss_dssp", "sa_dssp")  # HH-suite's rows that are no sequences

_CELLS = PROTEIN.codes.copy()
_CELLS[list(b"-.~")] = DELETED
_WITHOUT_INSERTIONS = str.maketrans("", "", ".abcdefghijklmnopqrstuvwxyz")


class MultipleAlignment(NamedTuple):
    titles: list[str]
    cells: U8  # rows and columns

    def anchored_to(self, row: int, name: str) -> "MultipleAlignment":
        """That row first, and only the columns in which it has a letter."""
        if row >= len(self.titles):
            raise DataError(f"{name} has {len(self.titles)} sequences, so none is number {row + 1}")
        order = [row, *range(row), *range(row + 1, len(self.titles))]
        cells = self.cells[order].compress(self.cells[row] != DELETED, axis=1)
        if not cells.size:
            raise DataError(f"{name}: the query, {self.titles[row]}, has no letters")
        _uncover_long_gaps(cells)
        return MultipleAlignment([self.titles[each] for each in order], cells)


def read_alignments(lines: Iterator[str], name: str) -> Iterator[MultipleAlignment]:
    filled = filter(str.strip, (line.lstrip("\0") for line in lines))  # MMseqs2 ends each alignment with a NUL
    for is_separator, group in groupby(filled, lambda line: line.strip() == SEPARATOR):
        if not is_separator:
            own = list(group)
            read = _interleaved_rows if own[0].startswith(INTERLEAVED_HEADINGS) else _fasta_rows
            yield _encoded(read(own, name), name)


def _fasta_rows(lines: list[str], name: str) -> list[tuple[str, str]]:
    """Rows of unequal length are taken for A3M, whose lower-case letters are insertions."""
    records: list[tuple[str, list[str]]] = []
    for line in lines:
        if line.startswith(">"):
            records.append((line[1:].strip(), []))
        elif line.startswith(("#", ";")):
            continue
        elif records:
            records[-1][1].extend(line.split())
        else:
            raise DataError(f"{name} is neither a PSSM nor an alignment in FASTA, A3M, Clustal or Stockholm format")
    rows = [(title, "".join(parts)) for title, parts in records if not title.startswith(A3M_ANNOTATIONS)]
    if len({len(letters) for _, letters in rows}) > 1:
        return [(title, letters.translate(_WITHOUT_INSERTIONS)) for title, letters in rows]
    return rows


def _interleaved_rows(lines: list[str], name: str) -> list[tuple[str, str]]:
    """Each line after the heading has a name and letters, which Clustal may follow with a count."""
    parts: dict[str, list[str]] = {}
    for line in lines[1:]:
        if line.startswith("#") or not line.strip(" \t*:."):  # annotation, or Clustal's marks of conservation
            continue
        words = re.fullmatch(r"\s*(\S+)\s+(\S+)(\s+\d+)?\s*", line)
        if not words:
            raise DataError(f"{name}: '{line[:40]}' is not a name followed by aligned letters")
        parts.setdefault(words[1], []).append(words[2])
    return [(title, "".join(own)) for title, own in parts.items()]


def _encoded(rows: list[tuple[str, str]], name: str) -> MultipleAlignment:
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
