"""salign's index of a BLAST volume, in a file beside it. It has the letters too, but ids come from BLAST's files."""

import os
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.cache import blake2b, read_cached, write_cached
from ...core.errors import DataError, SalignWarning
from ...core.text import BLOCK
from ...core.texts import Texts
from ..build import BuildOptions, build_database
from ..sequence_batch import SequenceBatch
from ..stored import StoredDatabase
from ..volume import Volume
from .files import index_path
from .volume import BlastVolume


def _times(files: list[Path]) -> str:
    facts = [(status.st_size, status.st_mtime_ns) for status in map(os.stat, files)]
    return f"times-{zlib.crc32(repr(facts).encode()):08x}"


def _contents(files: list[Path]) -> str:
    checksum = 0
    for path in files:
        with open(path, "rb") as file:
            while block := file.read(BLOCK):
                checksum = zlib.crc32(block, checksum)
    return f"contents-{checksum:08x}"


def write_index(volume: BlastVolume, options: BuildOptions, indexed: Callable[[float], None] = lambda _: None) -> None:
    """Its title records the files that it was made from."""

    def untitled() -> Iterator[SequenceBatch]:
        for run in volume.runs(BLOCK):
            titles = Texts(np.full(len(run), ord("\n"), np.uint8), np.arange(len(run) + 1))
            yield volume.batch(np.asarray(run), titles, np.asarray(run))
            volume.let_go(run)

    options = replace(options, title=f"{_times(volume.files)} {_contents(volume.files)}")
    build_database(untitled(), volume.alphabet, str(index_path(volume.stem, volume.alphabet)), options, indexed)


def read_index(volume: BlastVolume) -> list[Volume]:
    """Its volumes, if it is of these very files; otherwise none."""
    path = str(index_path(volume.stem, volume.alphabet))
    try:
        stored = StoredDatabase(path)
        if sum(entry.sequences for entry in stored.entries) == volume.sequences and _is_of(stored, volume.files):
            return list(stored.volumes(0))
        problem = f"{path} is older than its BLAST database"
    except DataError as error:
        problem = str(error)
    warnings.warn(f"{problem}; searching without it. `salign index` renews it", SalignWarning, stacklevel=1)
    return []


def _is_of(stored: StoredDatabase, files: list[Path]) -> bool:
    """Copying the files changes their times, so contents have the last word. Those are compared only once."""
    times = _times(files)
    if times in stored.title:
        return True
    name = "indexed_" + blake2b(os.fsencode(os.path.realpath(stored.path)), digest_size=16).hexdigest()
    receipt = f"{times} {stored.title}".encode()
    if read_cached(name) != receipt:
        if _contents(files) not in stored.title:
            return False
        write_cached(name, receipt)
    return True
