"""Lists of ids, GIs and taxids, as text or in the binary forms of blastdb_aliastool."""

import os
import re
import struct
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import I64
from ...core.errors import DataError
from ...core.text import read_lines
from ..taxonomy.taxonomy import LARGEST_TAXID
from .version5 import LONG_STRING, counted_string

# The first word of a binary list of numbers, and their type. A count follows, and then the numbers.
NUMBER_LISTS = {b"\xff\xff\xff\xff": ">u4", b"\xff\xff\xff\xfe": ">u8"}
HEAD = struct.Struct("<BQQI")  # of a binary list of ids: zero, the file's size, the ids, and the title's length


class BinaryIdList(NamedTuple):
    title: str
    date: str
    ids: list[str]


def _content_if(path: str | os.PathLike[str], start: bytes) -> bytes:
    """A pipe is left unread."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                if file.read(len(start)) == start:
                    return start + file.read()
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}") from None
    return b""


def _words(path: str | os.PathLike[str]) -> list[tuple[int, str]]:
    """The first word of each line, without a FASTA ">" or a spreadsheet's quotes; and the line's number."""
    found = (re.match(r'\s*>?\s*(?:"([^"]*)|([^\s#;]\S*))', line) for line in read_lines(path))
    return [(number, word) for number, match in enumerate(found, 1) if match and (word := match[1] or match[2])]


def read_id_list(path: str | os.PathLike[str]) -> list[str]:
    binary = read_binary_id_list(path)
    return binary.ids if binary else list(dict.fromkeys(word for _, word in _words(path)))


def read_binary_id_list(path: str | os.PathLike[str]) -> BinaryIdList | None:
    data = _content_if(path, b"\0")
    if len(data) < HEAD.size or data[7:9] != b"\0\0":  # no file is that large, whereas UTF-16 text may begin with zero
        return None
    _, size, count, title_length = HEAD.unpack_from(data)
    at = HEAD.size

    def take(length: int) -> bytes:
        nonlocal at
        at += length
        if at > len(data) or size != len(data):
            raise DataError(f"{path} is a truncated or damaged list of ids")
        return data[at - length : at]

    def string() -> str:
        length = take(1)[0]
        return take(int.from_bytes(take(4), "little") if length == LONG_STRING else length).decode(errors="replace")

    title = take(title_length).decode(errors="replace")
    date = string()
    if any(take(8)):  # it was made for one database, whose date and volumes follow
        string()
        take(int.from_bytes(take(4), "little"))
    return BinaryIdList(title, date, [string() for _ in range(count)])


def binary_id_list(labels: Sequence[bytes], title: str) -> bytes:
    name = os.fsencode(title)
    date = counted_string(time.strftime("%b %d, %Y  %I:%M %p").encode())
    body = name + date + bytes(8) + b"".join(map(counted_string, sorted(set(labels))))
    return HEAD.pack(0, HEAD.size + len(body), len(set(labels)), len(name)) + body


def read_gi_list(path: str | os.PathLike[str]) -> list[int]:
    for start, kind in NUMBER_LISTS.items():
        if data := _content_if(path, start):
            if len(data) != 8 + int.from_bytes(data[4:8]) * np.dtype(kind).itemsize:
                raise DataError(f"{path} is a truncated or damaged list of GIs")
            return list(np.frombuffer(data, kind, offset=8).tolist())
    return _numbers(path, "GI", (1 << 63) - 1)


def binary_gi_list(gis: Sequence[int]) -> bytes:
    start, kind = list(NUMBER_LISTS.items())[max(gis, default=0) >= 1 << 32]
    return start + len(gis).to_bytes(4) + np.array(sorted(gis), kind).tobytes()


def read_taxid_list(path: str | os.PathLike[str]) -> I64:
    return np.array(_numbers(path, "taxid", LARGEST_TAXID), np.int64)


def _numbers(path: str | os.PathLike[str], kind: str, largest: int) -> list[int]:
    numbers = []
    for line, word in _words(path):
        digits = word.rstrip(",;")
        if not re.fullmatch(r"[0-9]{1,19}", digits) or int(digits) > largest:
            raise DataError(f"{path}, line {line}: '{word[:40]}' is not a {kind}")
        numbers.append(int(digits))
    return numbers
