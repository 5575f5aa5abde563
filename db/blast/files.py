"""Where a BLAST database's files are, and mapping them."""

import ctypes
import mmap
import os
import re
import weakref
from pathlib import Path

import numpy as np

from ...core.alphabet import PROTEIN, Alphabet
from ...core.arrays import U8
from ...core.errors import DataError

# Of the files of versions 4 and 5, after the p or n. The last is salign's own index.
ENDINGS = "al in hr sq si sd ni nd hi hd pi pd og os ot db tf to js aa ab ac in.salign".split()  # noqa: SIM905

# Python's mmap keeps a file descriptor for each mapping, and nt alone has more files than a process may keep open.
_libc = ctypes.CDLL(None, use_errno=True)
_libc.mmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_int64]
_libc.mmap.restype = ctypes.c_ssize_t
_libc.munmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t]
_libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]


def file_of(stem: Path, alphabet: Alphabet, ending: str) -> Path:
    return Path(f"{stem}.{'p' if alphabet is PROTEIN else 'n'}{ending}")


def index_path(stem: Path, alphabet: Alphabet) -> Path:
    return file_of(stem, alphabet, "in.salign")


def damaged(path: Path) -> DataError:
    return DataError(f"{path} is truncated or damaged; download or build the BLAST database again")


class _Mapping:
    def __init__(self, descriptor: int, size: int) -> None:
        address = _libc.mmap(None, size, mmap.PROT_READ, mmap.MAP_SHARED, descriptor, 0)
        if address == -1:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        self.__array_interface__ = {"version": 3, "typestr": "|u1", "shape": (size,), "data": (address, True)}
        weakref.finalize(self, _libc.munmap, address, size).atexit = False


def mapped(path: Path) -> U8:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            return np.asarray(_Mapping(file.fileno(), size)) if size else np.empty(0, np.uint8)
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}") from None


def let_go(part: U8) -> None:
    """This part of a mapped file no longer counts as the process's memory. It can still be read."""
    skipped = part.ctypes.data % mmap.PAGESIZE
    if len(part):
        _libc.madvise(part.ctypes.data - skipped, len(part) + skipped, mmap.MADV_DONTNEED)


def split_names(text: str) -> list[str]:
    """BLAST+ takes a list with spaces between its names and quotes round any that hold a space."""
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|(\S+)', text)]


def search_path() -> list[str]:
    """The current folder, then those of the variable BLASTDB, then those of .ncbirc."""
    listed = [os.environ.get("BLASTDB", ""), _configured_folders()]
    return list(dict.fromkeys(["", *(folder for folders in listed for folder in folders.split(os.pathsep))]))


def on_search_path(name: str) -> Path | None:
    return next((Path(folder, name) for folder in search_path() if os.path.isfile(Path(folder, name))), None)


def _configured_folders() -> str:
    """BLASTDB in the section [BLAST] of the first .ncbirc. Keys and sections may be in any case."""
    if "NCBI_DONT_USE_NCBIRC" in os.environ:
        return ""
    for folder in (".", os.path.expanduser("~"), os.environ.get("NCBI"), "/etc"):
        try:
            text = os.fsdecode(Path(folder or os.devnull, ".ncbirc").read_bytes())
        except OSError:
            continue
        section = re.search(r"(?ims)^\s*\[\s*BLAST\s*\](.*?)(?=^\s*\[|\Z)", text)
        values = re.findall(r"(?im)^\s*BLASTDB\s*=(.*)", section[1] if section else "")
        return "".join(values[-1:]).strip().strip('"')
    return ""
