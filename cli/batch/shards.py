"""Shard I of N holds the parts of queries I, I + N, I + 2N and so on, already in the report's format.

The file is MAGIC, then frames, then the last frame's size. The first frame has the report's head, each query has one,
and the last has the report's foot and a summary in JSON. Only shard 1 fills in the head and the foot.
"""

import contextlib
import json
import os
import stat
import struct
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import BinaryIO, NamedTuple

from ...core.errors import DataError
from .identity import Facts, differences

MAGIC = b"\x89salign shard 1\n"
FRAME = struct.Struct("<QQI")  # the sizes of its two contents, and their checksum
SIZE = struct.Struct("<Q")
READ_AHEAD = 1 << 15
NAMED = 10  # missing shards in a message


class Shard(NamedTuple):
    number: int
    total: int

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"

    def holds(self, query_number: int) -> bool:
        return (query_number - self.number) % self.total == 0


def frame(report: bytes, other: bytes = b"") -> bytes:
    return FRAME.pack(len(report), len(other), zlib.crc32(other, zlib.crc32(report))) + report + other


def opening(head: bytes) -> bytes:
    return MAGIC + frame(head)


def ending(foot: bytes, shard: Shard, queries: int, facts: Facts) -> bytes:
    last = frame(foot, json.dumps([shard, queries, facts]).encode())
    return last + SIZE.pack(len(last))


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
                self._end = self._size - SIZE.size - SIZE.unpack(file.read())[0]
                file.seek(self._end)
                self.foot, summary = self._frame(file)
                shard, self.queries, self.facts = json.loads(summary)
                self.shard = Shard(*shard)
            except (DataError, OSError, OverflowError, TypeError, ValueError):
                raise DataError(f"{path} is unfinished or cut short; run that shard again") from None

    @contextlib.contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            if not stat.S_ISREG(os.stat(self.path).st_mode):
                raise DataError(f"cannot read {self.path}: a shard must be an ordinary file")
            with open(self.path, "rb") as file:
                yield file
        except OSError as error:
            raise DataError(f"cannot read {self.path}: {error.strerror}") from None

    def _frame(self, file: BinaryIO) -> tuple[bytes, bytes]:
        *sizes, checksum = FRAME.unpack(file.read(FRAME.size).ljust(FRAME.size, b"\xff"))
        if sum(sizes) <= self._size:
            report, other = map(file.read, sizes)
            if zlib.crc32(other, zlib.crc32(report)) == checksum:
                return report, other
        raise self._damaged()

    def _damaged(self) -> DataError:
        return DataError(f"{self.path} is damaged; run that shard again")

    def frames(self) -> Iterator[tuple[bytes, bytes]]:
        """The head, then each query's part of the report and of the list of queries with no hit."""
        at, left = len(MAGIC), 1 + len(range(self.shard.number, self.queries + 1, self.shard.total))
        while left:
            with self._opened() as file:
                file.seek(at)
                frames = list[tuple[bytes, bytes]]()
                while len(frames) < left and file.tell() < at + READ_AHEAD:
                    frames.append(self._frame(file))
                at, left = file.tell(), left - len(frames)
            if not left and at != self._end:
                raise self._damaged()
            yield from frames


def merge(paths: Sequence[str], report: BinaryIO, no_hits: BinaryIO | None) -> None:
    files = sorted(map(ShardFile, paths), key=lambda file: file.shard)
    _check_together(files)
    readers = [file.frames() for file in files]
    report.writelines(next(reader)[0] for reader in readers)
    for part, no_hit in map(next, islice(cycle(readers), files[0].queries)):
        report.write(part)
        if no_hits:
            no_hits.write(no_hit)
    report.write(files[0].foot)


def _check_together(files: Sequence[ShardFile]) -> None:
    first, total = files[0], files[0].shard.total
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
