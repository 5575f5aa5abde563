"""Where results go: standard output, or a file that appears complete or not at all."""

import atexit
import contextlib
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from typing import BinaryIO

from ..core.errors import DataError, UsageError

PathName = str | os.PathLike[str]


@contextlib.contextmanager
def open_output(path: PathName | None, inputs: Iterable[PathName | None] = ()) -> Iterator[BinaryIO]:
    """A binary stream; standard output for None or "-". Enter it before the work, so that a bad path fails early."""
    if path is None or path == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    path = os.fspath(path)
    refuse_overwrite(path, inputs)
    try:
        with _open(path) as stream:
            yield stream
    except OSError as error:
        if isinstance(error, BrokenPipeError) or error.filename not in (None, path, _draft(path)):
            raise
        raise DataError(f"cannot write {path}: {error.strerror or error}") from None


def refuse_overwrite(path: PathName, inputs: Iterable[PathName | None]) -> None:
    """Inputs that are not files, such as None, are passed over; "-" is whatever standard input reads."""
    if os.path.isfile(path):
        for name in inputs:
            with contextlib.suppress(OSError):
                if name and os.path.samestat(os.stat(path), os.stat(sys.stdin.fileno() if name == "-" else name)):
                    raise UsageError(f"the output {path} is also an input; choose another name")


def _open(path: str) -> contextlib.AbstractContextManager[BinaryIO]:
    if not os.path.basename(path):
        raise DataError(f"cannot write '{path}': it does not name a file")
    # /dev/stdout may lead to a file that the shell has opened, and perhaps appends to.
    descriptor = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    if descriptor or (os.path.exists(path) and not os.path.isfile(path)):
        return open(path, "ab")
    return _replacing(path)


def _draft(path: str) -> str:
    folder, name = os.path.split(os.path.realpath(path))
    return os.path.join(folder, f".{name[:50]}.{os.getpid()}.part")


def _discard(draft: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(draft)


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise DataError(f"cannot write {path}: Permission denied")
    draft = _draft(path)
    discard = atexit.register(partial(_discard, draft))  # a signal may end the process without unwinding
    try:
        discard()
        with open(draft, "xb") as stream:
            with contextlib.suppress(OSError):
                os.chmod(draft, stat.S_IMODE(os.stat(path).st_mode))
            yield stream
        os.replace(draft, os.path.realpath(path))
    finally:
        discard()
        atexit.unregister(discard)
