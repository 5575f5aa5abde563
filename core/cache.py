"""The user's cache folder. Whatever goes wrong with it only costs time."""

import contextlib
import hashlib
import os
import stat
import threading
from pathlib import Path

_CHECKSUM_BYTES = 16


def cache_folder() -> Path:
    if chosen := os.environ.get("SALIGN_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("salign")


def _private(status: os.stat_result) -> bool:
    """The cache holds code that will run, so no other user may be able to write it."""
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.blake2b(name.encode() + content, digest_size=_CHECKSUM_BYTES).digest()


def read_cached(name: str) -> bytes | None:
    """What was stored under this name, if it is whole and can be trusted."""
    folder = cache_folder()
    try:
        with open(folder / name, "rb") as handle:
            if not (_private(folder.stat()) and _private(os.fstat(handle.fileno()))):
                return None
            checksum = handle.read(_CHECKSUM_BYTES)
            content = handle.read()
    except OSError:
        return None
    return content if checksum == _checksum(name, content) else None


def write_cached(name: str, content: bytes) -> None:
    folder = cache_folder()
    unfinished = folder / f".{name}.{os.getpid()}.{threading.get_ident()}"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if _private(folder.stat()):
            with open(os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644), "wb") as handle:
                handle.write(_checksum(name, content) + content)
            unfinished.replace(folder / name)
    except OSError:
        with contextlib.suppress(OSError):
            unfinished.unlink()
