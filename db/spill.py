"""Volumes and indexes that do not fit a search's memory, in temporary files that are mapped like a database.

The files have no name, so they vanish with the process however it ends.
"""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator, Sequence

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


def spill_indexes(volumes: Sequence[Volume], pattern: str, room: int, workers: Workers) -> list[SeedIndex]:
    most_positions, dropped = max(room, LEAST_ROOM) // 4, np.empty(0, np.int64)
    with _temporary_file() as writer:
        words = (words_of(volume.residues, Seed(pattern), volume.alphabet) for volume in volumes)
        extents = [write_index(writer, each, dropped, most_positions, workers) for each in words]
        content = _content(writer)
    return [SeedIndex(pattern, one.within(content, "<u4"), two.within(content, "<u4")) for one, two in extents]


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
