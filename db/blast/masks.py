"""The masks that makeblastdb -mask_data stores: an index (.paa) and big-endian ranges (.pab), for each volume.

The index has a head that names the algorithms, then an offset for each sequence. A sequence's entry is empty, or the
number of its algorithms and for each an id, a count, and pairs of start and end.
"""

import os
import struct
from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, U8
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import kernel
from .files import damaged, file_of, mapped
from .residues import read_word
from .volume import BlastVolume

HEAD = struct.Struct(">3IIQII")  # three constants, the sequences, the data's size, where the names and offsets begin
PROGRAMS = {"10": "dust", "20": "seg", "30": "windowmasker", "40": "repeat"}


class Algorithm(NamedTuple):
    number: int
    name: str
    options: str


class StoredMasks:
    def __init__(self, volume: BlastVolume) -> None:
        self._index_path, self._data_path = (file_of(volume.stem, volume.alphabet, end) for end in ("aa", "ab"))
        self.algorithms: list[Algorithm] = []
        if not os.path.exists(self._index_path):
            return
        index = mapped(self._index_path)
        try:
            *_, names_start, offsets_start = HEAD.unpack_from(index.data)
            self.algorithms = _algorithms(index[names_start:offsets_start].tobytes())
            self._offsets = np.frombuffer(index, ">u4", volume.sequences + 1, offsets_start)
        except (struct.error, ValueError, StopIteration):
            raise damaged(self._index_path) from None

    def ranges(self, algorithm: int, numbers: range, starts: I64, lengths: I64) -> I64:
        """Rows of start and end, for sequences that begin at these positions. They ascend, and none overlap."""
        if all(each.number != algorithm for each in self.algorithms):
            return np.empty((0, 2), np.int64)
        offsets = self._offsets[numbers.start : numbers.stop + 1].astype(np.int64)
        edges = Buffer(np.int64)
        if not _read_ranges(mapped(self._data_path), offsets, algorithm, starts, lengths, edges):
            raise damaged(self._data_path)
        ranges = edges.take().reshape(-1, 2)
        ranges = ranges[ranges[:, 0].argsort(kind="stable")]
        ranges[1:, 0] = np.maximum(ranges[1:, 0], np.maximum.accumulate(ranges[:-1, 1]))
        return ranges[ranges[:, 0] < ranges[:, 1]]


def _algorithms(table: bytes) -> list[Algorithm]:
    """A count, then pairs of strings: the id, and `program:options` or `program:options:name:`."""
    rest = iter(table)

    def number() -> int:
        value = 0
        while (byte := next(rest)) & 0x80:
            value = value << 7 | byte & 0x7F
        return value << 6 | byte & 0x3F

    def string() -> str:
        return bytes([next(rest) for _ in range(number())]).decode(errors="replace")

    algorithms = []
    for _ in range(number()):
        key = int(string())
        program, options, name, *_ = [*string().split(":"), "", ""]
        algorithms.append(Algorithm(key, name or PROGRAMS.get(program, "other"), options))
    return algorithms


@kernel
def _read_ranges(data: U8, offsets: I64, algorithm: int, starts: I64, lengths: I64, edges: Buffer) -> bool:
    for number in range(len(lengths)):
        at = offsets[number] + 4
        end = offsets[number + 1]
        if end > len(data):
            return False
        while at + 8 <= end:
            following = at + 8 + 8 * read_word(data, at + 4)
            if following > end:
                return False
            if read_word(data, at) == algorithm:
                for edge in range(at + 8, following, 4):
                    edges.append(starts[number] + min(read_word(data, edge), lengths[number]))
            at = following
    return True
