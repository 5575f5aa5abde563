"""Shard I of N holds the text of queries I, I + N, I + 2N and so on, already in the report's format.

The file is MAGIC, then frames, then the last frame's size. The first frame has the report's head, each query has one,
and the last has the report's foot and a summary in JSON. Only shard 1 fills in the head and the foot.
"""

import contextlib
import json
import os
import stat
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import BinaryIO, NamedTuple

import numpy as np

from ...core.arrays import I64, U8, Records
from ...core.errors import DataError
from ...core.jit.buffers import Buffer
from ...core.texts import copy_ranges, starts_of
from ...db.sequence_batch import SequenceBatch
from .identity import Facts, differences
from .shard_frames import FRAME, HEADER, count_damaged, find_frames, pack_frame

MAGIC = b"\x89salign shard 1\n"
SIZE = struct.Struct("<Q")
MERGE_BYTES = 1 << 23  # read from all shards together, for one round of interleaving
LEAST_READ = 1 << 15  # from each, since a read also opens the file
NAMED = 10  # missing shards in a message


class Shard(NamedTuple):
    number: int
    total: int

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"

    def share_of(self, batch: SequenceBatch) -> SequenceBatch:
        """A copy, so that the other shards' letters do not stay in memory."""
        return batch.take(np.flatnonzero(batch.numbers % self.total == self.number - 1))


def opening(head: bytes) -> bytes:
    return MAGIC + pack_frame(head)


def ending(foot: bytes, shard: Shard, queries: int, facts: Facts) -> bytes:
    last = pack_frame(foot, json.dumps([shard, queries, facts]).encode())
    return last + SIZE.pack(len(last))


class _Frames(NamedTuple):
    data: U8
    table: Records  # of FRAME


class ShardFile:
    """A finished shard. It is open only while it is read, since there may be more shards than a process may open."""

    def __init__(self, path: str) -> None:
        self.path = path
        with self._opened() as file:
            self._size = os.fstat(file.fileno()).st_size
            if not MAGIC.startswith(file.read(len(MAGIC))):
                raise DataError(f"{path} is not a shard; those are written by salign search --shard")
            try:
                file.seek(-SIZE.size, os.SEEK_END)
                self._end = self._size - SIZE.size - SIZE.unpack(file.read())[0]  # of the queries' frames
                file.seek(self._end)
                self.foot, summary = self._read_frame(file)
                shard, self.queries, self.facts = json.loads(summary)
                self.shard = Shard(*shard)
            except (DataError, OSError, OverflowError, TypeError, ValueError):
                raise DataError(f"{path} is unfinished or cut short; run that shard again") from None
            file.seek(len(MAGIC))
            self.head, _ = self._read_frame(file)
            self._position = file.tell()

    @contextlib.contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            if not stat.S_ISREG(os.stat(self.path).st_mode):
                raise DataError(f"cannot read {self.path}: a shard must be an ordinary file")
            with open(self.path, "rb") as file:
                yield file
        except OSError as error:
            raise DataError(f"cannot read {self.path}: {error.strerror}") from None

    def _read_frame(self, file: BinaryIO) -> tuple[bytes, bytes]:
        header = file.read(HEADER.size).ljust(HEADER.size, b"\xff")
        *sizes, _ = HEADER.unpack(header)
        if sum(sizes) <= self._size:
            report, other = map(file.read, sizes)
            if pack_frame(report, other).startswith(header):
                return report, other
        raise self._damaged()

    def _damaged(self) -> DataError:
        return DataError(f"{self.path} is damaged; run that shard again")

    def look_ahead(self, size: int, most: int) -> _Frames:
        """The next frames that lie within so many bytes: at least one, and at most `most`."""
        with self._opened() as file:
            file.seek(self._position)
            *sizes, _ = HEADER.unpack(file.read(HEADER.size).ljust(HEADER.size, b"\xff"))
            first_size = HEADER.size + sum(sizes)
            left = self._end - self._position
            if first_size > left:
                raise self._damaged()
            file.seek(self._position)
            data = np.frombuffer(file.read(min(max(size, first_size), left)), np.uint8)
        found = Buffer(FRAME)
        find_frames(data, most, found)
        table = found.take()
        if not len(table):
            raise self._damaged()
        return _Frames(data, table)

    def take(self, ahead: _Frames, count: int) -> _Frames:
        """The first frames of what `look_ahead` gave."""
        table = ahead.table[:count]
        if count_damaged(ahead.data, table):
            raise self._damaged()
        size = int(table["end"][-1])
        self._position += size
        return _Frames(ahead.data[:size], table)

    def require_end(self) -> None:
        if self._position != self._end:
            raise self._damaged()


def merge(paths: Sequence[str], report: BinaryIO, no_hits: BinaryIO | None) -> None:
    files = sorted(map(ShardFile, paths), key=lambda file: file.shard)
    _check_together(files)
    report.write(files[0].head)
    left = files[0].queries
    while left:
        sharing = files[:left]  # the last few queries do not reach every shard
        data, table = _interleave(sharing, left // len(sharing))
        report.write(_joined(data, table["report_start"], table["no_hit_start"]))
        if no_hits:
            no_hits.write(_joined(data, table["no_hit_start"], table["end"]))
        left -= len(table)
    for file in files:
        file.require_end()
    report.write(files[0].foot)


def _interleave(files: Sequence[ShardFile], most: int) -> _Frames:
    """Equally many frames from each shard, in the order of their queries."""
    ahead = []
    count = most
    for file in files:
        ahead.append(file.look_ahead(max(LEAST_READ, MERGE_BYTES // len(files)), count))
        count = len(ahead[-1].table)
    taken = [file.take(frames, count) for file, frames in zip(files, ahead, strict=True)]
    table = np.column_stack([frames.table for frames in taken])
    shifts = np.cumsum([0, *(len(frames.data) for frames in taken[:-1])])
    for name in FRAME.names or ():
        table[name] += shifts
    return _Frames(np.concatenate([frames.data for frames in taken]), table.ravel())


def _joined(data: U8, starts: I64, ends: I64) -> memoryview:
    targets = starts_of([ends - starts])
    text = np.empty(targets[-1], np.uint8)
    copy_ranges(data, starts.copy(), text, targets, ends - starts)
    return text.data


def _check_together(files: Sequence[ShardFile]) -> None:
    first = files[0]
    total = files[0].shard.total
    for file in files:
        changed = differences(first.facts, file.facts) if file.shard.total == total else "the number of shards"
        if changed:
            raise DataError(f"{first.path} and {file.path} are from different searches; they differ in {changed}")
    counts = Counter(file.shard.number for file in files)
    if repeated := [file for file in files if counts[file.shard.number] > 1]:
        raise DataError(f"shard {repeated[0].shard} is given twice: {repeated[0].path} and {repeated[1].path}")
    if missing := total - len(files):
        numbers = ", ".join(map(str, islice((n for n in range(1, total + 1) if n not in counts), NAMED)))
        more = f" and {missing - NAMED:,} more" if missing > NAMED else ""
        raise DataError(f"of {total:,} shards, {'this is' if missing == 1 else 'these are'} missing: {numbers}{more}")
