"""ISAM files, which find a sequence by GI and, in version 4, by any other id.

The data file has sorted keys, and the index the first key of each page. salign searches the data file itself.
"""

import struct
from bisect import bisect_left
from itertools import accumulate
from pathlib import Path

import numpy as np

from ...core.arrays import U8
from .files import damaged, mapped

# The values that makeblastdb writes.
KEYS_PER_PAGE = 64
NUMBERS_PER_PAGE = 256
LONGEST_KEY = 4096
WIDE_NUMBERS = 5  # the kind of an index whose numbers have 64 bits


def string_lookup(keys: list[tuple[bytes, int]]) -> tuple[bytes, bytes]:
    """The index (.psi) and the data (.psd), from lower-case keys and their sequences' numbers."""
    lines = sorted(b"%b\x02%d\n" % pair for pair in keys)
    starts = [0, *accumulate(map(len, lines))]
    samples = [line[:-1] + b"\0" for line in lines[::KEYS_PER_PAGE]]
    head = [1, 2, starts[-1], len(lines), len(samples), KEYS_PER_PAGE, LONGEST_KEY, 0, 0]
    head += [*starts[:-1:KEYS_PER_PAGE], starts[-1]]
    head += accumulate(map(len, samples), initial=4 * (len(head) + len(samples) + 1))
    return _words(head) + b"".join(samples), b"".join(lines)


def number_lookup(numbers: list[tuple[int, int]]) -> tuple[bytes, bytes]:
    """The index (.pni) and the data (.pnd), from GI numbers and their sequences' numbers."""
    pairs = sorted(numbers)
    samples = pairs[::NUMBERS_PER_PAGE]
    head = [1, 0, 8 * len(pairs), len(pairs), len(samples), NUMBERS_PER_PAGE, 0, 0, 0]
    head += [*(word for pair in samples for word in pair), 0xFFFFFFFF, 0]
    return _words(head), _words([word for pair in pairs for word in pair])


def _words(words: list[int]) -> bytes:
    return struct.pack(f">{len(words)}I", *words)


class StringLookup:
    def __init__(self, data_path: Path) -> None:
        self._path = data_path
        self._data = mapped(data_path)

    def find(self, key: bytes) -> list[int]:
        """The key is in lower case."""
        wanted = key + b"\x02"
        at = bisect_left(range(len(self._data)), wanted, key=lambda at: _line_around(self._data, at))
        numbers = []
        while (line := _line_around(self._data, at)).startswith(wanted):
            if not line[len(wanted) :].isdigit():
                raise damaged(self._path)
            numbers.append(int(line[len(wanted) :]))
            at += len(line) + 1
        return numbers


def _line_around(data: U8, at: int) -> bytes:
    """A newline belongs to the line that it ends."""
    before = data[max(at - LONGEST_KEY, 0) : at].tobytes()
    after = data[at : at + LONGEST_KEY].tobytes()
    return before[before.rfind(b"\n") + 1 :] + after[: after.find(b"\n")] if after else b""


class NumberLookup:
    def __init__(self, index_path: Path, data_path: Path) -> None:
        is_wide = int.from_bytes(mapped(index_path)[4:8].tobytes()) == WIDE_NUMBERS
        pair = np.dtype([("gi", ">u8" if is_wide else ">u4"), ("number", ">u4")])
        data = mapped(data_path)
        if len(data) % pair.itemsize:
            raise damaged(data_path)
        self._pairs = data.view(pair)
        self._gis = self._pairs["gi"]

    def find(self, gi: int) -> list[int]:
        at = bisect_left(self._gis, gi, key=int)
        return [int(self._pairs["number"][at])] if at < len(self._gis) and int(self._gis[at]) == gi else []
