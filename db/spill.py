"""Volumes that do not fit a search's memory, in a temporary file that is mapped like a database."""

from collections.abc import Iterable, Iterator

from ..core.alphabet import Alphabet
from .build import write_volumes
from .container import temporary_writer
from .index_writer import LEAST_WORKSPACE
from .layout import VOLUME_LETTERS
from .sequence_batch import SequenceBatch
from .volume import SECTIONS, Volume


def spill_volumes(
    batches: Iterable[SequenceBatch], alphabet: Alphabet, first: int, workspace_bytes: int
) -> Iterator[Volume]:
    with temporary_writer() as writer:
        entries = write_volumes(writer, batches, alphabet, VOLUME_LETTERS, max(workspace_bytes, LEAST_WORKSPACE))
        content = writer.read_all()
    for entry in entries:
        sections = {name: extent.within(content, SECTIONS.get(name, "u1")) for name, extent in entry.sections.items()}
        yield Volume(alphabet, first, sections)
        first += entry.sequences
