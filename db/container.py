"""The file that holds a database: a preamble, checksummed sections, and a JSON header that names them."""

import json
import mmap
import os
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..core.arrays import U8, Array
from ..core.errors import DataError

MAGIC = b"\x89SALIGN\n"
VERSION = 1
ALIGNMENT = 64  # of sections: a cache line, and the widest SIMD vector
PREAMBLE = struct.Struct("<8sIIQQ32s")  # magic, version, header's checksum, offset and size, zeros
HUGE_PAGE = 1 << 21  # bytes, on x86-64 and on ARM with 4 KiB pages
MAX_HEADER = 1 << 28  # bytes; a larger size is taken for damage, and not read


class Extent(NamedTuple):
    """Where a section lies. The checksum also covers the zeros that pad it to ALIGNMENT."""

    offset: int
    size: int
    checksum: int

    def within(self, content: U8, dtype: str) -> Array:
        return content[self.offset : self.offset + self.size].view(dtype)


@cache
def _crc32() -> Callable[[Any, int], int]:
    try:
        from zlib_ng.zlib_ng import crc32  # comes with xopen on most platforms, and is several times faster
    except ImportError:
        from zlib import crc32
    return crc32


def checksum(content: Any, so_far: int = 0) -> int:
    return _crc32()(content, so_far)


class Writer:
    """Writes whole, aligned huge pages: Linux then caches them as such, and a search takes far fewer page faults."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._pending = bytearray(PREAMBLE.size)  # what follows the last whole page
        self.size = PREAMBLE.size

    def section(self, chunks: Iterable[Array]) -> Extent:
        offset = self.size
        crc = 0
        for chunk in chunks:
            crc = self._append(chunk.view(np.uint8).data, crc)
        size = self.size - offset
        padding = bytes(-size % ALIGNMENT)
        return Extent(offset, size, self._append(memoryview(padding), crc))

    def _append(self, content: memoryview, crc: int) -> int:
        self.size += len(content)
        rest_of_page = HUGE_PAGE - len(self._pending)
        self._pending += content[:rest_of_page]
        if len(content) >= rest_of_page:
            last_page = len(content) - (len(content) - rest_of_page) % HUGE_PAGE
            self._file.write(self._pending)
            self._file.write(content[rest_of_page:last_page])
            self._pending[:] = content[last_page:]
        return checksum(content, crc)

    def read_back(self, extent: Extent) -> U8:
        """Map a section that is already written."""
        end = self._file.tell()
        self._file.write(self._pending)
        self._file.seek(end)
        skip = extent.offset % HUGE_PAGE
        return _map(self._file, extent.offset - skip, extent.size + skip)[skip:]

    def read_all(self) -> U8:
        """One mapping for the whole file, since each holds a file descriptor."""
        return self.read_back(Extent(0, self.size, 0))

    def finish(self, header: dict[str, Any]) -> None:
        text = json.dumps(header, separators=(",", ":")).encode()
        self._file.write(self._pending + text)
        self._file.seek(0)
        self._file.write(PREAMBLE.pack(MAGIC, VERSION, checksum(text), self.size, len(text), b""))


@contextmanager
def temporary_writer() -> Iterator[Writer]:
    """For what does not fit a search's memory. The file has no name, so it vanishes with the process."""
    import tempfile

    try:
        with tempfile.TemporaryFile(prefix="salign.") as file:
            yield Writer(file)
    except OSError as error:
        raise DataError(
            f"the database does not fit the memory budget, nor a temporary file in {tempfile.tempdir or 'any folder'} "
            f"({error.strerror}); run salign makedb on it, allow more memory, or set TMPDIR"
        ) from None


def _map(file: BinaryIO, offset: int, size: int) -> U8:
    mapping = mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ, offset=offset)
    with suppress(AttributeError, OSError):
        mapping.madvise(mmap.MADV_HUGEPAGE)  # what is read from disk is then cached in huge pages too
    return np.frombuffer(mapping, np.uint8)


def is_database(path: str) -> bool:
    """Pipes are left unread."""
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            start = file.read(len(MAGIC))
    except OSError:
        return False
    # A first byte of 0x89 starts no text file, so a database that is cut or altered even here is told as such.
    return start[1:] == MAGIC[1:] or (start[:1] == MAGIC[:1] and start[1:4] != b"PNG")


def damaged(path: str, cause: str) -> DataError:
    return DataError(f"{path}: the database is damaged ({cause}); build it again with salign makedb")


class Container:
    """An open file whose preamble and header are sound. Nothing else has been read."""

    def __init__(self, path: str) -> None:
        self.path = path
        try:
            with open(path, "rb") as file:
                self.status = os.fstat(file.fileno())
                self.header = self._read_header(file)
                self.content = _map(file, 0, self.status.st_size)
        except OSError as error:
            raise DataError(f"cannot open the database {path}: {error.strerror}") from None

    def _read_header(self, file: BinaryIO) -> Any:
        preamble = file.read(PREAMBLE.size)
        if len(preamble) < PREAMBLE.size:
            raise damaged(self.path, "it is cut short")
        magic, self.version, self.header_checksum, offset, size, zeros = PREAMBLE.unpack(preamble)
        if magic == MAGIC and self.version > VERSION:
            raise DataError(
                f"{self.path}: the database has format {self.version}, and this salign reads up to format {VERSION}; "
                "upgrade salign, or build the database again"
            )
        if magic != MAGIC or self.version < 1 or any(zeros) or size > MAX_HEADER:
            raise damaged(self.path, "its first bytes are wrong")
        if offset + size != self.status.st_size:
            raise damaged(self.path, f"it has {self.status.st_size:,} bytes in place of {offset + size:,}")
        file.seek(offset)
        text = file.read(size)
        if checksum(text) == self.header_checksum:
            with suppress(ValueError, RecursionError):
                return json.loads(text)
        raise damaged(self.path, "its header was altered")

    def holds(self, extent: Extent) -> bool:
        return extent.offset % ALIGNMENT == 0 and extent.offset + extent.size <= len(self.content)

    def checksum_agrees(self, extent: Extent) -> bool:
        end = extent.offset + extent.size + -extent.size % ALIGNMENT
        return checksum(self.content[extent.offset : end].data) == extent.checksum
