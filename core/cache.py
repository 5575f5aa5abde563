"""The user's cache folder. Whatever goes wrong with it only costs time."""

import contextlib
import os
import stat
import sys
import threading
import time
import warnings
from collections.abc import Iterator

from .errors import DataError, SalignWarning

try:  # hashlib has the same function, but first loads OpenSSL
    from _blake2 import blake2b as blake2b
except ImportError:
    from hashlib import blake2b as blake2b

_CHECKSUM_BYTES = 16
LONGEST_WAIT = 120  # seconds, for another process to finish an entry; it may have been suspended
_POLL_SECONDS = 0.05
_ADVICE = "set SALIGN_CACHE to a folder of your own"

_reported: set[str] = set()  # the folders that the user was warned about


def cache_folder() -> str:
    if chosen := os.environ.get("SALIGN_CACHE"):
        return chosen
    usual = os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
    return os.path.join(os.environ.get("XDG_CACHE_HOME", "").strip() or usual, "salign")


def _is_trusted(status: os.stat_result) -> bool:
    """The cache holds code that will run. So only this user, root or whoever installed salign may write it."""
    has_trusted_owner = status.st_uid in (0, os.geteuid()) or status.st_uid == os.stat(__file__).st_uid
    return has_trusted_owner and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(name: str, content: bytes) -> bytes:
    return blake2b(name.encode() + content, digest_size=_CHECKSUM_BYTES).digest()


def read_cached(name: str) -> bytes | None:
    """What was stored under this name, if it is whole and can be trusted."""
    folder = cache_folder()
    try:
        with open(os.path.join(folder, name), "rb") as handle:
            if not (_is_trusted(os.stat(folder)) and _is_trusted(os.fstat(handle.fileno()))):
                return None
            checksum = handle.read(_CHECKSUM_BYTES)
            content = handle.read()
    except OSError:
        return None
    return content if checksum == _checksum(name, content) else None


def _trusted_folder() -> str:
    """It is made if need be."""
    folder = cache_folder()
    os.makedirs(folder, mode=0o700, exist_ok=True)
    if not _is_trusted(os.stat(folder)):
        raise PermissionError("other users can write there")
    return folder


def require_writable_cache() -> None:
    try:
        if not os.access(_trusted_folder(), os.W_OK):
            raise PermissionError("it is read-only")
    except OSError as error:
        raise DataError(f"{_complaint(error)}; {_ADVICE}") from None


def _complaint(error: OSError) -> str:
    return f"cannot write the cache {cache_folder()} ({error.strerror or error})"


def _store(name: str, content: bytes) -> None:
    folder = _trusted_folder()
    unfinished = os.path.join(folder, f".{name}.{os.getpid()}.{threading.get_ident()}")
    try:
        with open(os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644), "wb") as handle:
            handle.write(_checksum(name, content) + content)
        os.replace(unfinished, os.path.join(folder, name))
    except OSError:
        with contextlib.suppress(OSError):
            os.unlink(unfinished)
        raise


def write_cached(name: str, content: bytes) -> None:
    """A failure is reported once in a run."""
    try:
        _store(name, content)
    except OSError as error:
        folder = cache_folder()
        if folder not in _reported:
            _reported.add(folder)
            message = f"{_complaint(error)}, so each run repeats some slow work; {_ADVICE}"
            warnings.warn(message, SalignWarning, stacklevel=1)


@contextlib.contextmanager
def taking_turns(name: str) -> Iterator[None]:
    """Processes that lack the same entry enter one at a time, so that only the first has to make it."""
    try:
        lock_path = os.path.join(_trusted_folder(), f".{name}.lock")
        lock = os.open(lock_path, os.O_WRONLY | os.O_CREAT, 0o600)
    except OSError:
        lock = None
    if lock is None:
        yield
        return
    try:
        _wait_for(lock)
        yield
    finally:
        with contextlib.suppress(OSError):
            os.unlink(lock_path)
        os.close(lock)


def _wait_for(lock: int) -> None:
    """This kind of lock works over NFS, ends with its process, and is not inherited by a fork."""
    deadline = time.monotonic() + LONGEST_WAIT
    while time.monotonic() < deadline:
        try:
            os.lockf(lock, os.F_TLOCK, 0)
        except (BlockingIOError, PermissionError):  # another process holds it
            time.sleep(_POLL_SECONDS)
        except OSError:  # the file system has no locks
            return
        else:
            return
