"""Square tables of numbers with letters for labels, in the text layout of NCBI's matrix files."""

import codecs
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import F64
from ..core.errors import DataError

LARGEST_FILE = 1 << 20
_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_SEPARATORS = str.maketrans({",": " ", ";": " ", '"': " ", "\N{MINUS SIGN}": "-", "\ufeff": " "})


class Table(NamedTuple):
    letters: str
    values: F64  # a row and a column for each letter


def read_text(path: str) -> str:
    """A small text file, whatever its compression and encoding."""
    try:
        with open(path, "rb") as handle:
            content = handle.read(LARGEST_FILE + 1)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    if content.startswith(_COMPRESSED):
        content = _decompress(path, content)
    if len(content) > LARGEST_FILE:
        raise DataError(f"{path}: over {LARGEST_FILE >> 20} MB, which is too large for a matrix")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if 0 in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _decompress(path: str, content: bytes) -> bytes:
    import io

    from xopen import xopen

    try:
        with xopen(io.BytesIO(content), "rb", threads=0) as handle:
            return handle.read(LARGEST_FILE + 1)
    except Exception as error:  # each codec has errors of its own
        raise DataError(f"{path}: the compressed data is damaged ({error})") from None


def _fields(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(re.split("\r\n|\r|\n", text), 1):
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


def parse_table(text: str, source: str) -> Table:
    """A line of letters, then a row for each. Row labels are optional, and the lower triangle is enough."""
    lines = _fields(text)
    header = next((fields for _, fields in lines if _is_header(fields)), None)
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
    return Table(letters, _square(rows, letters, source))


def _square(rows: dict[int, list[float]], letters: str, source: str) -> F64:
    size = len(letters)
    if all(len(row) == size for row in rows.values()):
        return np.array([rows[row] for row in range(size)])
    if any(len(numbers) != row + 1 for row, numbers in rows.items()):
        short = min(rows, key=lambda row: len(rows[row]))
        raise DataError(f"{source}: expected {size} numbers in row {letters[short]} but found {len(rows[short])}")
    return np.array([[rows[max(row, column)][min(row, column)] for column in range(size)] for row in range(size)])


def format_table(table: Table, style: str = ".0f") -> str:
    """Text that `parse_table` reads back."""
    cells = [[format(value, style) for value in row] for row in table.values]
    width = 1 + max(len(cell) for row in cells for cell in row)
    lines = zip(" " + table.letters, [list(table.letters), *cells], strict=True)
    return "".join(label + "".join(cell.rjust(width) for cell in row) + "\n" for label, row in lines)
