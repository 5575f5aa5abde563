"""Formatting for whole arrays: each call makes one string for every row, or for every query.

lines = fill("{name}\\t{length}\\n", name=names, length=rows["length"])
parts = join_groups(lines, results.row_starts)
"""

from functools import lru_cache
from string import Formatter
from typing import TypeAlias

import numpy as np

from ....core.arrays import I64, U8, Array
from ....core.jit.kernel import kernel
from ....core.texts import starts_of
from .printf import integers
from .strings import Strings, adjacent_strings, bytes_of, spaces, string_at

Part: TypeAlias = Strings | Array | str  # an array holds integers, and a str is the same in every string


def fill(template: str, /, **fields: Part) -> Strings:
    """As `str.format`, with named fields and no format specifications."""
    parts: list[Part] = []
    for literal, name in _parsed(template):
        parts += [literal, fields[name]] if name else [literal]
    return join(*parts)


@lru_cache
def _parsed(template: str) -> list[tuple[str, str | None]]:
    return [(literal, name) for literal, name, _, _ in Formatter().parse(template)]


def join(*parts: Part) -> Strings:
    """String k is string k of each part, one after the other. At least one part must be no str."""
    columns: list[Strings] = []
    literals = [""]  # before each column, and after the last
    for part in parts:
        if isinstance(part, str):
            literals[-1] += part
        else:
            columns.append(part if isinstance(part, Strings) else integers(part))
            literals.append("")
    size = columns[0].size
    if any(column.size != size for column in columns):
        raise ValueError("the parts differ in their number of strings")

    opening, *closings = map(bytes_of, literals)
    lengths = np.full(size, len(opening) + sum(map(len, closings)))
    for column in columns:
        lengths += column.lengths
    edges = starts_of([lengths])
    text = np.empty(edges[-1], np.uint8)
    cursors = edges[:-1].copy()
    for column, closing in zip(columns, closings, strict=True):
        _copy_column(opening, column, closing, text, cursors)
        opening = opening[:0]
    return adjacent_strings(text, edges)


@kernel
def _copy_column(before: U8, column: Strings, after: U8, text: U8, cursors: I64) -> None:
    """Write each string at its cursor, between two literals, and move the cursor on."""
    for number in range(len(cursors)):
        string = string_at(column, number)
        start = cursors[number] + len(before)
        end = start + len(string)
        if len(before):
            text[cursors[number] : start] = before
        text[start:end] = string
        text[end : end + len(after)] = after
        cursors[number] = end + len(after)


def packed(strings: Strings) -> tuple[U8, I64]:
    """Their text, in order and with nothing else; and where each begins, and the last ends."""
    edges = np.concatenate([[0], strings.ends])
    if edges[-1] == len(strings.text) and np.array_equal(edges[:-1], strings.starts):
        return strings.text, edges
    return packed(join(strings))


def join_groups(strings: Strings, group_starts: I64) -> Strings:
    """String g is made of the strings from group_starts[g] up to group_starts[g + 1]."""
    text, edges = packed(strings)
    return adjacent_strings(text, edges[group_starts])


def padding(strings: Strings, widths: I64) -> Strings:
    """The spaces that bring ASCII strings to these widths."""
    return spaces(widths - strings.lengths)
