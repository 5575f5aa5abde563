"""salign's own copy of a large BLAST database, kept beside it, so that a search need not read and index it anew."""

import os
import warnings
import zlib

from ..core.alphabet import DNA
from ..core.errors import DataError, SalignWarning
from ..core.text import BLOCK
from .blast.database import BlastDatabase
from .blast.volume import file_of
from .stored import StoredDatabase

# Letters. Below these, reading the BLAST files takes less time than starting up.
WORTH_INDEXING = {"protein": 4_000_000, "dna": 20_000_000}


def index_path(database: BlastDatabase) -> str:
    return str(file_of(database.path, database.alphabet, "in.salign"))


def _times(database: BlastDatabase) -> str:
    facts = [(status.st_size, status.st_mtime_ns) for status in map(os.stat, database.files)]
    return f"times-{zlib.crc32(repr(facts).encode()):08x}"


def _contents(database: BlastDatabase) -> str:
    checksum = 0
    for path in database.files:
        with open(path, "rb") as file:
            while block := file.read(BLOCK):
                checksum = zlib.crc32(block, checksum)
    return f"contents-{checksum:08x}"


def write_index(database: BlastDatabase) -> None:
    """The copy's title records the files that it was made from. A small database only loses its old copy."""
    path = index_path(database)
    if os.path.lexists(path):
        os.unlink(path)
    if database.letters >= WORTH_INDEXING[database.alphabet.name]:
        from .build import BuildOptions, build_database

        # An index of DNA words is five times the size of the bases, and repays its making only after many runs.
        patterns = () if database.alphabet is DNA else None
        options = BuildOptions(title=f"{_times(database)} {_contents(database)}", patterns=patterns)
        build_database(database.batches(BLOCK), database.alphabet, path, options)


def read_index(database: BlastDatabase) -> StoredDatabase | None:
    """The copy, if it is of these very files. Moving them changes their times, so contents have the last word."""
    path = index_path(database)
    if not os.path.exists(path):
        return None
    try:
        stored = StoredDatabase(path)
        if _times(database) in stored.title or _contents(database) in stored.title:
            return stored
        problem = f"{path} is older than its BLAST database"
    except DataError as error:
        problem = str(error)
    warnings.warn(f"{problem}; searching without it. `salign makeblastdb` renews it", SalignWarning, stacklevel=1)
    return None
