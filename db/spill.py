"""Volumes and indexes that do not fit a search's memory, in temporary files that are mapped like a database.

The files have no name, so they vanish with the process however it ends.
"""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from ..core.alphabet import Alphabet
from ..core.arrays import U8
from ..core.errors import DataError
from ..core.threads import Workers
from .build import LEAST_ROOM, write_index, write_volumes
from .container import Extent, Writer
from .index import Seed, SeedIndex, words_of
from .layout import VOLUME_LETTERS
from .reading.batch import SequenceBatch
from .volume import SECTIONS, Volume


def spill_volumes(batches: Iterable[SequenceBatch], alphabet: Alphabet, first: int, room: int) -> Iterator[Volume]:
    with _temporary_file() as writer:
        entries = write_volumes(writer, batches, alphabet, VOLUME_LETTERS, max(room, LEAST_ROOM))
        content = _content(writer)
    for entry in entries:
        sections = {name: extent.within(content, SECTIONS.get(name, "u1")) for name, extent in entry.sections.items()}
        yield Volume(alphabet, first, sections)
        first += entry.sequences


def spill_index(volume: Volume, pattern: str, room: int, workers: Workers) -> SeedIndex:
    words, most_positions = words_of(volume.residues, Seed(pattern), volume.alphabet), max(room, LEAST_ROOM) // 4
    with _temporary_file() as writer:
        offsets, positions = write_index(writer, words, np.empty(0, np.int64), most_positions, workers)
        content = _content(writer)
    return SeedIndex(pattern, offsets.within(content, "<u4"), positions.within(content, "<u4"))


@contextlib.contextmanager
def _temporary_file() -> Iterator[Writer]:
    try:
        with tempfile.TemporaryFile(prefix="salign.") as file:
            yield Writer(file)
    except OSError as error:
        raise DataError(
            f"the database does not fit the memory budget, nor a temporary file in {tempfile.tempdir or 'any folder'} "
            f"({error.strerror}); run salign makedb on it, allow more memory, or set TMPDIR"
        ) from None


def _content(writer: Writer) -> U8:
    """One mapping for the whole file, since each holds a file descriptor."""
    return writer.read_back(Extent(0, writer.size, 0))
