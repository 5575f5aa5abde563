"""Where results go: standard output, or a file that appears complete or not at all."""

import contextlib
import io
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import BinaryIO

from ..core.errors import DataError, SalignError, UsageError
from ..db.draft import replacing

PathName = str | os.PathLike[str]


@contextlib.contextmanager
def open_output(path: PathName | None, inputs: Iterable[PathName | None] = ()) -> Iterator[BinaryIO]:
    """A binary stream; standard output for None or "-". Enter it before the work, so that a bad path fails early."""
    if path is None or path == "-":
        sys.stdout.flush()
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
    with open(path, "ab") if descriptor or (exists and not os.path.isfile(path)) else replacing(path) as stream:
        yield stream


def refuse_overwrite(path: PathName, inputs: Iterable[PathName | None]) -> None:
    """Inputs that are not files, such as None, are passed over; "-" is whatever standard input reads."""
    if os.path.isfile(path):
        for name in chain.from_iterable(map(_files_of, filter(None, inputs))):
            with contextlib.suppress(OSError):
                if os.path.samestat(os.stat(path), os.stat(sys.stdin.fileno() if name == "-" else name)):
                    raise UsageError(f"the output {path} is also an input; choose another name")


def _files_of(name: PathName) -> Iterator[PathName]:
    """A BLAST database has several. What is wrong with one is for its reader to say."""
    from ..core.alphabet import ALPHABETS
    from ..db.reading.sequences import blast_database_named

    yield name
    for alphabet in ALPHABETS.values():
        with contextlib.suppress(SalignError, OSError):
            if database := blast_database_named(os.fspath(name), alphabet):
                yield from database.files


def refuse_shared_input(inputs: Sequence[PathName | None]) -> None:
    if inputs.count("-") > 1:
        raise UsageError("standard input ('-') can be read only once")
