"""A database: stored files and plain sequence files, joined, with sequences numbered by ordinal."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby

import numpy as np

from ..core.alphabet import Alphabet
from ..core.arrays import I64, U8, Array
from ..core.errors import DataError
from ..core.limits import available_memory
from ..core.texts import Texts, copy_ranges, join_texts, starts_of
from .container import is_database
from .index_writer import POSITION_BYTES
from .layout import TABLE_COPIES, VOLUME_LETTERS, VolumeBuilder, split_volumes
from .record import SequenceRecord
from .sequence_batch import SequenceBatch, batch_of
from .stored import StoredDatabase
from .subject_bitmap import ALL_SUBJECTS, bitmap_of
from .volume import Volume

LETTER_BYTES = 1 + POSITION_BYTES  # a residue and its entry in an index
RECORD_BYTES = 200  # of tables and their copies, while a volume is laid out
BATCH_LETTERS = 1 << 20  # copied at a time: little memory, and few calls
DATABASE_SHARE = 4  # a database may take a quarter of the budget; the rest is for the search


def _capacity(memory: int | None) -> int:
    """The bytes that a database may hold in memory."""
    return (memory or available_memory()) // DATABASE_SHARE


class Database:
    """It serves as the catalogue of a search's subjects."""

    def __init__(self, alphabet: Alphabet, title: str, volumes: Sequence[Volume]) -> None:
        self.alphabet = alphabet
        self.title = title
        self.volumes = list(volumes)
        self.sequence_count = sum(volume.count for volume in volumes)
        self.total_letters = sum(volume.letters for volume in volumes)
        self.allowed = ALL_SUBJECTS
        self._firsts = np.array([volume.first for volume in volumes], np.int64)

    def restricted(self, allowed: Array) -> "Database":
        """The same volumes, of which a search uses only the sequences marked true. The two sizes count only those."""
        subset = Database(self.alphabet, self.title, self.volumes)
        subset.allowed = bitmap_of(allowed)
        subset.sequence_count = int(np.count_nonzero(allowed))
        subset.total_letters = int(self.lengths(np.flatnonzero(allowed)).sum())
        return subset

    def keep_indexes_within(self, memory: int | None) -> None:
        """From now on, a missing index is built in a temporary file if it would not fit this budget."""
        capacity = _capacity(memory)
        for volume in self.volumes:
            volume.spill_workspace = capacity if POSITION_BYTES * self.total_letters > capacity else None

    def volume_of(self, ordinal: int) -> Volume:
        return self.volumes[self._firsts.searchsorted(ordinal, "right") - 1]

    def record(self, ordinal: int) -> SequenceRecord:
        volume = self.volume_of(ordinal)
        return volume.record(ordinal - volume.first)

    def records(self) -> Iterator[SequenceRecord]:
        return (volume.record(number) for volume in self.volumes for number in range(volume.count))

    def batches(self, ordinals: I64 | None = None) -> Iterator[SequenceBatch]:
        """Copies of all sequences, or of those with these ordinals, which are sorted."""
        for volume in self.volumes:
            if ordinals is None:
                numbers = np.arange(volume.count)
            else:
                low, high = ordinals.searchsorted([volume.first, volume.first + volume.count])
                numbers = ordinals[low:high] - volume.first
            batch_numbers = volume.lengths(numbers).cumsum() // BATCH_LETTERS
            for some in np.split(numbers, np.flatnonzero(np.diff(batch_numbers)) + 1):
                if len(some):
                    yield volume.batch(some)

    def find(self, name: str) -> list[int]:
        """The ordinals of the sequences with this id."""
        return [volume.first + number for volume in self.volumes for number in volume.find(name)]

    def ids(self, subjects: I64) -> Texts:
        return self._lines(subjects, lambda volume: volume.ids)

    def titles(self, subjects: I64) -> Texts:
        return self._lines(subjects, lambda volume: volume.titles)

    def lengths(self, subjects: I64) -> I64:
        lengths = np.empty(len(subjects), np.int64)
        for volume, indexes, numbers in self._by_volume(subjects):
            lengths[indexes] = volume.lengths(numbers)
        return lengths

    def letters(self, subjects: I64, starts: I64, ends: I64) -> tuple[U8, I64]:
        """These ranges side by side; and where each begins, and the last ends."""
        lengths = ends - starts
        targets = starts_of([lengths])
        letters = np.empty(targets[-1], np.uint8)
        for volume, indexes, numbers in self._by_volume(subjects):
            sources = volume.starts[numbers] + starts[indexes]
            copy_ranges(volume.residues, sources, letters, targets[indexes], lengths[indexes])
        return letters, targets

    def _lines(self, subjects: I64, texts_of: Callable[[Volume], Texts]) -> Texts:
        parts = []
        line_numbers = np.empty(len(subjects), np.int64)  # in the joined parts
        count = 0
        for volume, indexes, numbers in self._by_volume(subjects):
            parts.append(texts_of(volume).take(numbers))
            line_numbers[indexes] = np.arange(count, count + len(indexes))
            count += len(indexes)
        return parts[0] if len(parts) == 1 else join_texts(parts).take(line_numbers)

    def _by_volume(self, subjects: I64) -> Iterator[tuple[Volume, I64, I64]]:
        """Each volume that has some of the subjects, with their indexes in `subjects` and their numbers in it."""
        subjects = np.asarray(subjects, np.int64)
        if len(self.volumes) == 1:
            yield self.volumes[0], np.arange(len(subjects)), subjects - self.volumes[0].first
            return
        owners = self._firsts.searchsorted(subjects, "right") - 1
        for owner in np.flatnonzero(np.bincount(owners)).tolist():
            indexes = np.flatnonzero(owners == owner)
            yield self.volumes[owner], indexes, subjects[indexes] - self.volumes[owner].first


def open_database(
    paths: Sequence[str | os.PathLike[str]], alphabet: Alphabet | None = None, memory: int | None = None
) -> Database:
    """Join databases and sequence files. `alphabet` says what all must hold, and `memory` is the search's budget."""
    names = [os.fspath(path) for path in ([paths] if isinstance(paths, str) else paths)]
    stored = {name: found for name in names if (found := _stored(name, alphabet))}
    molecule = alphabet
    for each in stored.values():
        molecule = molecule or each.alphabet
        if each.alphabet is not molecule:
            raise DataError(f"{each.path} is a {each.alphabet.name} database, where {molecule.name} is needed")
    groups = [(is_stored, list(group)) for is_stored, group in groupby(names, stored.__contains__)]
    plain_groups = sum(not is_stored for is_stored, _ in groups)
    volumes: list[Volume] = []
    for is_stored, group in groups:
        if is_stored:
            for name in group:
                volumes += stored[name].volumes(_next_ordinal(volumes))
        else:
            from .reading.sequences import SequenceReader

            reader = SequenceReader(group, alphabet, presumed=molecule)
            share = math.ceil(memory / plain_groups) if memory else None
            volumes += volumes_within_budget(reader.batches(), reader.alphabet, _next_ordinal(volumes), share)
            molecule = reader.alphabet
    if not volumes or not molecule:
        raise DataError(f"there are no sequences in {', '.join(names)}")
    return Database(molecule, "; ".join(stored[name].title if is_database(name) else name for name in names), volumes)


def _stored(name: str, alphabet: Alphabet | None) -> StoredDatabase | None:
    """A salign database, or the copy that `makeblastdb` keeps beside a BLAST database."""
    if is_database(name):
        return StoredDatabase(name)
    from .reading.sequences import blast_database_named

    if blast := blast_database_named(name, alphabet):
        from .blast_index import read_index

        return read_index(blast)
    return None


def _next_ordinal(volumes: Sequence[Volume]) -> int:
    return volumes[-1].first + volumes[-1].count if volumes else 0


def volumes_within_budget(
    batches: Iterable[SequenceBatch], alphabet: Alphabet, first: int = 0, memory: int | None = None
) -> Iterator[Volume]:
    """In memory if they fit, with an index; otherwise in a temporary file."""
    capacity = _capacity(memory)
    rest = iter(batches)
    held: deque[SequenceBatch] = deque()
    size = 0
    while size <= capacity and (batch := next(rest, None)) is not None:
        held.append(batch)
        size += LETTER_BYTES * len(batch.letters) + RECORD_BYTES * len(batch)
        size += TABLE_COPIES * (len(batch.titles.text) + batch.lower_case.nbytes)
    released = (held.popleft() for _ in range(len(held)))  # each is freed once it is laid out
    if size <= capacity:
        return volumes_in_memory(released, alphabet, first)
    from .spill import spill_volumes

    return spill_volumes(chain(released, rest), alphabet, first, capacity)


def volumes_in_memory(
    batches: Iterable[SequenceBatch], alphabet: Alphabet, first: int = 0, volume_letters: int = VOLUME_LETTERS
) -> Iterator[Volume]:
    for group in split_volumes(batches, volume_letters):
        builder = VolumeBuilder()
        residues = np.concatenate(list(builder.residues(group)))
        yield Volume(alphabet, first, {"residues": residues, **builder.tables()})
        first += builder.count


def database_from_records(
    records: Iterable[SequenceRecord], title: str = "", volume_letters: int = VOLUME_LETTERS
) -> Database:
    """A database in memory. It builds an index only when one is asked for."""
    records = list(records)
    if not records:
        raise DataError("a database needs at least one sequence")
    alphabet = records[0].alphabet
    if any(record.alphabet is not alphabet for record in records):
        raise DataError("a database cannot hold both protein and DNA")
    return Database(alphabet, title, list(volumes_in_memory([batch_of(records)], alphabet, 0, volume_letters)))
