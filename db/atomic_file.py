"""Replacing a file all at once, with nothing left behind by a run that is killed."""

import contextlib
import os
import stat
from collections.abc import Iterator
from typing import BinaryIO

from ..core.errors import DataError


@contextlib.contextmanager
def atomic_file(path: str) -> Iterator[BinaryIO]:
    """A file to write and read, which takes the place of `path` if the block succeeds.

    Where the system allows it the file has no name until it is whole, so it vanishes with the process.
    Elsewhere it is hidden beside `path`, and the next run removes it.
    """
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    prefix = f".{name[:50]}.salign-draft."
    hidden_path = os.path.join(folder, prefix + os.urandom(6).hex())
    try:
        _clear_abandoned(folder, prefix)
        nameless = _open_nameless(folder)
        with open(hidden_path, "x+b") if nameless is None else open(nameless, "r+b") as file:
            _claim(file)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless is not None:
                os.link(
                    f"/proc/self/fd/{nameless}", hidden_path, src_dir_fd=nameless
                )  # any dir_fd makes it follow the link
            with contextlib.suppress(OSError):
                os.chmod(hidden_path, stat.S_IMODE(os.stat(target).st_mode))
            os.replace(hidden_path, target)
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            os.unlink(hidden_path)


def _open_nameless(folder: str) -> int | None:
    with contextlib.suppress(AttributeError, OSError):
        if os.path.isdir("/proc/self/fd"):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


def _claim(file: BinaryIO) -> bool:
    """Lock an unfinished file until it is closed. False if a running build has it."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):  # a file system without locks
        pass
    return True


def _clear_abandoned(folder: str, prefix: str) -> None:
    for name in os.listdir(folder):
        if name.startswith(prefix):
            with contextlib.suppress(OSError), open(os.path.join(folder, name), "r+b") as file:
                if _claim(file):
                    os.unlink(file.name)
