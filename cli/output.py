"""Where results go: standard output, or a file that gets them once they are complete."""

import contextlib
import errno
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, BinaryIO, Literal, cast

from ..core.errors import DataError, SalignError, UsageError
from ..db.atomic_file import atomic_file

PathName = str | os.PathLike[str]
Compression = Literal["gz", "bz2", "xz", "zst"]
COMPRESSIONS: dict[str, Compression] = {".gz": "gz", ".bz2": "bz2", ".xz": "xz", ".zst": "zst"}


@contextlib.contextmanager
def open_output(path: PathName | None, inputs: Iterable[PathName | None] = ()) -> Iterator[BinaryIO]:
    """A binary stream; standard output for None or "-". Enter it before the work, so that a bad path fails early."""
    with _open_plain(path, inputs) as file, _compressing(file, path) as stream:
        yield stream


def compression_of(path: PathName | None) -> Compression | None:
    return COMPRESSIONS.get(os.path.splitext(path or "")[1].lower())


@contextlib.contextmanager
def _compressing(file: BinaryIO, path: PathName | None) -> Iterator[BinaryIO]:
    """A stream into `file`, which compresses if the path's ending asks for it."""
    compression = compression_of(path)
    if compression is None:
        yield file
        return
    from xopen import xopen

    with xopen(file, "wb", format=compression, threads=0) as packed:
        yield cast(BinaryIO, _Unflushed(packed))


class _Unflushed(io.BufferedIOBase):
    """Flushing a compressor would leave the size of the blocks, which follows the clock, in its output."""

    def __init__(self, packed: BinaryIO) -> None:
        self._packed = packed

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        return self._packed.write(content)


@contextlib.contextmanager
def _open_plain(path: PathName | None, inputs: Iterable[PathName | None]) -> Iterator[BinaryIO]:
    if path is None or path == "-":
        sys.stdout.flush()
        with contextlib.suppress(OSError):
            _refuse_input("standard output", os.fstat(sys.stdout.fileno()), inputs)
        # Under PYTHONUNBUFFERED the stream is raw, and a write to it may silently stop short.
        raw = isinstance(sys.stdout.buffer, io.RawIOBase)
        with (
            open(sys.stdout.fileno(), "wb", closefd=False)
            if raw
            else contextlib.nullcontext(sys.stdout.buffer) as stream
        ):
            yield stream
            stream.flush()
        return
    path = os.fspath(path)
    refuse_overwrite(path, inputs)
    if not os.path.basename(path):
        raise DataError(f"cannot write '{path}': it does not name a file")
    # /dev/stdout may lead to a file that the shell has opened, and perhaps appends to.
    descriptor = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    exists = os.path.exists(path)
    if exists and not os.access(path, os.W_OK):
        raise DataError(f"cannot write {path}: Permission denied")
    if descriptor or (exists and not os.path.isfile(path)):
        with open(path, "ab") as stream:
            yield stream
    else:
        with _rewriting(path) if exists else atomic_file(path) as stream:
            yield stream


@contextlib.contextmanager
def _rewriting(path: str) -> Iterator[BinaryIO]:
    """A temporary file, which is copied into the existing file if the block succeeds."""
    import tempfile

    folder = os.path.dirname(os.path.realpath(path))
    try:
        with tempfile.TemporaryFile(prefix=".salign.", dir=folder if os.access(folder, os.W_OK) else None) as results:
            yield results
            copy_into(path, results)
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror or error}") from None


def copy_into(path: str, results: BinaryIO) -> None:
    """Unlike a rename, this reaches a caller that holds the file open, and keeps its links, owner and mode."""
    import shutil

    size = results.seek(0, os.SEEK_END)
    results.seek(0)
    # Linux may refuse O_CREAT for another user's file in a folder such as /tmp.
    flags = os.O_WRONLY if os.path.exists(path) else os.O_WRONLY | os.O_CREAT
    with open(os.open(path, flags, 0o666), "wb") as target:
        _require_space(target, size)
        target.truncate(0)
        shutil.copyfileobj(results, target)
        target.flush()
        os.fsync(target.fileno())


def _require_space(file: BinaryIO, size: int) -> None:
    """Find out that the disk is full while the file still has its old content."""
    old_size = os.fstat(file.fileno()).st_size
    if size > old_size and hasattr(os, "posix_fallocate"):
        try:
            os.posix_fallocate(file.fileno(), old_size, size - old_size)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):  # others mean that it cannot tell
                file.truncate(old_size)
                raise


def refuse_overwrite(path: PathName, inputs: Iterable[PathName | None]) -> None:
    """Inputs that are not files, such as None, are passed over; "-" is whatever standard input reads."""
    if os.path.isfile(path):
        _refuse_input(f"the output {path}", os.stat(path), inputs)


def _refuse_input(output: str, status: os.stat_result, inputs: Iterable[PathName | None]) -> None:
    if stat.S_ISREG(status.st_mode):
        for name in chain.from_iterable(map(_files_of, filter(None, inputs))):
            with contextlib.suppress(OSError):
                if os.path.samestat(status, os.stat(sys.stdin.fileno() if name == "-" else name)):
                    raise UsageError(f"{output} is also an input; choose another name")


def _files_of(name: PathName) -> Iterator[PathName]:
    """A BLAST database or a folder has several. What is wrong with one is for its reader to say."""
    from ..core.alphabet import ALPHABETS
    from ..db.reading.sequences import blast_database_named, files_in

    yield name
    for alphabet in ALPHABETS.values():
        with contextlib.suppress(SalignError, OSError):
            if database := blast_database_named(os.fspath(name), alphabet):
                yield from database.all_files()
            elif os.path.isdir(name):
                yield from files_in(os.fspath(name), alphabet)


def refuse_shared_input(inputs: Sequence[PathName | None]) -> None:
    if inputs.count("-") > 1:
        raise UsageError("standard input ('-') can be read only once")
