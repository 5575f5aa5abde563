"""Square tables of numbers with letters for labels, in the text layout of NCBI's matrix files."""

import math
import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.alphabet import DNA, PROTEIN, Alphabet
from ...core.arrays import F64
from ...core.errors import DataError
from ...core.text import TextSource, decode

DATA_FOLDER = os.path.join(os.path.dirname(__file__), "data")
LARGEST_FILE = 1 << 20
_piped: dict[object, str] = {}  # by mode, inode and device
_SEPARATORS = str.maketrans({",": " ", ";": " ", '"': " ", "\N{MINUS SIGN}": "-"})


class LetterTable(NamedTuple):
    letters: str
    values: F64  # a row and a column for each letter


def read_table(path: str) -> LetterTable:
    return parse_table(_small_text(path), path)


def data_table(file_name: str) -> LetterTable:
    with open(os.path.join(DATA_FOLDER, file_name), encoding="utf-8") as handle:
        return parse_table(handle.read(), file_name)


def read_values(path: str, letters: str) -> F64:
    """A number for each of these letters, from lines of a letter and its number."""
    values = {}
    for number, fields in _fields(_small_text(path)):
        if _is_label(fields[0]):
            if len(fields) != 2 or fields[0] in values:
                raise DataError(f"{path}, line {number}: expected a new letter and one number")
            values[fields[0]] = _numbers(fields[1:], f"{path}, line {number}")[0]
    if missing := [letter for letter in letters if letter not in values]:
        raise DataError(f"{path}: no number for {', '.join(missing)}")
    return np.array([values[letter] for letter in letters])


def _small_text(path: str) -> str:
    """Several stages may load one matrix, and a pipe gives its text only to the first."""
    source = TextSource(path)
    content = b""
    pipe = None if source.size is not None or path == "-" else os.stat(path)[:3]
    if pipe in _piped:
        return _piped[pipe]
    for block in source.blocks():
        content += block
        if len(content) > LARGEST_FILE:
            raise DataError(f"{path}: over {LARGEST_FILE >> 20} MB, which is too large for a matrix")
    if pipe:
        _piped[pipe] = decode(content)
    return decode(content)


def _fields(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        is_comment = line.lstrip().startswith(";") and not _is_header(line.translate(_SEPARATORS).split())
        if not is_comment and (fields := line.partition("#")[0].translate(_SEPARATORS).upper().split()):
            yield number, fields


def _is_label(field: str) -> bool:
    return len(field) == 1 and (field == "*" or "A" <= field <= "Z")


def _is_header(fields: list[str]) -> bool:
    return len(fields) > 1 and all(map(_is_label, fields))


def _numbers(fields: list[str], place: str) -> list[float]:
    numbers = []
    for field in fields:
        try:
            numbers.append(float(field))
        except ValueError:
            numbers.append(math.nan)
        if not math.isfinite(numbers[-1]):
            raise DataError(f"{place}: {field[:20]!r} is not a number")
    return numbers


def parse_table(text: str, source: str) -> LetterTable:
    """A line of letters, then a row for each. Row labels are optional, and the lower triangle is enough."""
    lines = _fields(text)
    cornerless = (fields[1:] if len(fields) > 4 and not _is_label(fields[0]) else fields for _, fields in lines)
    header = next(filter(_is_header, cornerless), None)
    if header is None:
        raise DataError(f"{source}: not a matrix: no line lists the letters of the columns")
    letters = "".join(header)
    if repeated := [letter for letter in letters if letters.count(letter) > 1]:
        raise DataError(f"{source}: the letter {repeated[0]} heads two columns")
    rows: dict[int, list[float]] = {}
    for number, fields in lines:
        place = f"{source}, line {number}"
        label = fields.pop(0) if _is_label(fields[0]) else letters[len(rows) : len(rows) + 1]
        row = letters.find(label) if label else -1
        if row < 0 or row in rows:
            raise DataError(f"{place}: this row has no column of its own among {letters}")
        if len(fields) not in (len(letters), row + 1):
            raise DataError(f"{place}: expected {len(letters)} numbers but found {len(fields)}")
        rows[row] = _numbers(fields, place)
    if missing := [letter for row, letter in enumerate(letters) if row not in rows]:
        raise DataError(f"{source}: no row for {', '.join(missing)}")
    return LetterTable(letters, _square(rows, letters, source))


def _square(rows: dict[int, list[float]], letters: str, source: str) -> F64:
    size = len(letters)
    if all(len(row) == size for row in rows.values()):
        return np.array([rows[row] for row in range(size)])
    if any(len(numbers) != row + 1 for row, numbers in rows.items()):
        short = min(rows, key=lambda row: len(rows[row]))
        raise DataError(f"{source}: expected {size} numbers in row {letters[short]} but found {len(rows[short])}")
    return np.array([[rows[max(row, column)][min(row, column)] for column in range(size)] for row in range(size)])


def format_table(table: LetterTable, style: str = ".0f") -> str:
    """Text that `parse_table` reads back."""
    cells = [[format(value, style) for value in row] for row in table.values]
    width = 1 + max(len(cell) for row in cells for cell in row)
    lines = zip(" " + table.letters, [list(table.letters), *cells], strict=True)
    return "".join(label + "".join(cell.rjust(width) for cell in row) + "\n" for label, row in lines)


def standard_letters(alphabet: Alphabet) -> str:
    return alphabet.letters[: alphabet.standard]


def alphabet_of(table: LetterTable, source: str) -> Alphabet:
    alphabet = DNA if set(table.letters) <= {*DNA.letters, *DNA.synonyms, "*"} else PROTEIN
    present = {alphabet.synonyms.get(letter, letter) for letter in table.letters}
    if missing := [letter for letter in standard_letters(alphabet) if letter not in present]:
        raise DataError(f"{source}: a {alphabet.name} matrix also needs the letters {', '.join(missing)}")
    return alphabet
