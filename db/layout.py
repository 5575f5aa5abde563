"""Cutting a stream of sequences into volumes, and laying each one out as arrays."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from ..core.alphabet import BOUNDARY
from ..core.arrays import I64, U8, U32, Array
from ..core.jit.kernel import kernel
from ..core.texts import line_starts
from .sequence_batch import SequenceBatch
from .sequence_set import MARGIN, RESIDUE_ALIGNMENT, SPACER, blocks_of
from .volume import TEXT_SECTIONS, hash_ids, sorted_hashes

VOLUME_LETTERS = 1 << 28  # with its index, a volume then takes about 1.3 GB
MAX_VOLUME_LETTERS = 1 << 31  # with the boundaries, positions still fit 32 bits
VOLUME_TABLES = 1 << 28  # bytes of titles and other tables, which stay in memory until their volume ends
LETTER_BYTES = 5  # of memory: a residue, and its entry in an index
DATABASE_SHARE = 4  # a database may take a quarter of the budget; the rest is for the search
TABLE_COPIES = 3  # that exist at once, while the tables grow and are joined
RECORD_BYTES = 64  # what a sequence adds to them, apart from its title
LOWER_CASE_BYTES = 16  # a range's start and end


def split_volumes(
    batches: Iterable[SequenceBatch], letters: int = VOLUME_LETTERS, tables: int = VOLUME_TABLES
) -> Iterator[Iterator[SequenceBatch]]:
    """The batches of each volume. A sequence that is over the limits gets a volume of its own."""
    for _, group in groupby(_numbered(batches, letters, tables), lambda pair: pair[0]):
        yield (batch for _, batch in group)


def _numbered(
    batches: Iterable[SequenceBatch], most_letters: int, most_table_bytes: int
) -> Iterator[tuple[int, SequenceBatch]]:
    """The batches, cut where a volume is full, each with its volume's number."""
    volume = 0
    letters = table_bytes = 0  # in this volume so far
    for batch in batches:
        table_offsets = _table_offsets(batch)
        first = 0
        while first < len(batch):
            end = min(
                _end_within(batch.offsets, first, most_letters - letters),
                _end_within(table_offsets, first, most_table_bytes - table_bytes),
            )
            if end <= first and table_bytes:
                volume += 1
                letters = table_bytes = 0
                continue
            end = max(end, first + 1)
            yield volume, batch[first:end]
            letters += batch.offsets[end] - batch.offsets[first]
            table_bytes += table_offsets[end] - table_offsets[first]
            first = end


def _table_offsets(batch: SequenceBatch) -> I64:
    """The bytes of tables that the records before each one need."""
    records = np.arange(len(batch) + 1)
    title_bytes = batch.titles.starts - records  # without the newlines
    return title_bytes + RECORD_BYTES * records + LOWER_CASE_BYTES * batch.lower_case_starts


def _end_within(offsets: I64, first: int, capacity: int) -> int:
    """The first record that does not fit, of those from `first` on."""
    return int(offsets.searchsorted(offsets[first] + capacity, "right")) - 1


@kernel
def _space_out(letters: U8, offsets: I64, residues: U8) -> None:
    at = 0
    for number in range(len(offsets) - 1):
        end = at + offsets[number + 1] - offsets[number]
        residues[at:end] = letters[offsets[number] : offsets[number + 1]]
        at = end + SPACER
        residues[end:at] = BOUNDARY


def boundaries(count: int) -> U8:
    return np.full(count, BOUNDARY, np.uint8)


class VolumeBuilder:
    """Hands a volume's residues on in chunks, and keeps only the small tables."""

    def __init__(self) -> None:
        self.count = 0
        self.letters = 0
        self.longest = 0
        self._lengths: list[I64] = []
        self._hashes: list[U32] = []
        self._lower_case: list[I64] = []
        self._texts = {"titles": bytearray(), "ids": bytearray()}

    def residues(self, batches: Iterable[SequenceBatch]) -> Iterator[U8]:
        yield boundaries(MARGIN)
        for batch in batches:
            yield from self._add(batch)
        yield boundaries(self._size() - MARGIN - self.letters - SPACER * self.count)

    def _size(self) -> int:
        size = 2 * MARGIN + self.letters + SPACER * self.count
        return size + -size % RESIDUE_ALIGNMENT

    def _add(self, batch: SequenceBatch) -> list[U8]:
        lengths = batch.lengths
        # How far each record moves from the batch's letters to the volume's residues.
        shifts = MARGIN + self.letters + SPACER * (self.count + np.arange(len(batch)))
        self._lower_case.append(batch.lower_case + shifts.repeat(np.diff(batch.lower_case_starts))[:, None])
        self._lengths.append(lengths)
        self._add_titles(batch)
        self.count += len(batch)
        self.letters += len(batch.letters)
        self.longest = max(self.longest, int(lengths.max()))
        if len(batch) == 1:  # perhaps a chromosome, so no copy
            return [batch.letters, boundaries(SPACER)]
        residues = np.empty(len(batch.letters) + SPACER * len(batch), np.uint8)
        _space_out(batch.letters, batch.offsets, residues)
        return [residues]

    def _add_titles(self, batch: SequenceBatch) -> None:
        self._hashes.append(hash_ids(batch.ids))
        self._texts["titles"] += batch.titles.text.data
        self._texts["ids"] += batch.ids.text.data

    def tables(self) -> dict[str, Array]:
        """Every section but the residues."""
        starts = np.concatenate([[MARGIN], np.concatenate(self._lengths) + SPACER]).cumsum()
        tables = {
            "starts": starts,
            "blocks": blocks_of(starts, self._size()),
            "id_hashes": sorted_hashes(self._hashes),
            "lower_case": np.concatenate(self._lower_case).ravel(),
        }
        for name, starts_name in TEXT_SECTIONS.items():
            tables[name] = np.frombuffer(self._texts[name], np.uint8)
            tables[starts_name] = line_starts(tables[name])
        return tables
