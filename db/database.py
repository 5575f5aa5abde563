"""A database: stored files and plain sequence files, joined, with sequences numbered by ordinal."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np

from ..core.alphabet import Alphabet
from ..core.arrays import I64, Array
from ..core.errors import DataError
from ..core.limits import available_memory
from .container import is_database
from .layout import VOLUME_LETTERS, VolumeDraft, split_volumes
from .reading.batch import SequenceBatch, batch_of
from .record import SequenceRecord
from .stored import StoredDatabase
from .volume import Volume

LETTER_BYTES = 5  # a residue and its entry in an index
RECORD_BYTES, TITLE_COPIES = 200, 3  # while a volume is laid out


def _room(memory: int | None) -> int:
    """What a database may hold in memory. The rest of the budget is for the search."""
    return (memory or available_memory()) // 4


class Database:
    """It serves as the catalogue of a search's subjects."""

    def __init__(self, alphabet: Alphabet, title: str, volumes: Sequence[Volume]) -> None:
        self.alphabet, self.title, self.volumes = alphabet, title, list(volumes)
        self.sequence_count = sum(volume.count for volume in volumes)
        self.total_letters = sum(volume.letters for volume in volumes)
        self._firsts = np.array([volume.first for volume in volumes], np.int64)

    def keep_indexes_within(self, memory: int | None) -> None:
        """From now on, a missing index is built in a temporary file if it would not fit this budget."""
        room = _room(memory)
        for volume in self.volumes:
            volume.spill_room = room if (LETTER_BYTES - 1) * self.total_letters > room else None

    def volume_of(self, ordinal: int) -> Volume:
        return self.volumes[self._firsts.searchsorted(ordinal, "right") - 1]

    def record(self, ordinal: int) -> SequenceRecord:
        volume = self.volume_of(ordinal)
        return volume.record(ordinal - volume.first)

    def records(self) -> Iterator[SequenceRecord]:
        return (volume.record(number) for volume in self.volumes for number in range(volume.count))

    def find(self, name: str) -> list[int]:
        """The ordinals of the sequences with this id."""
        return [volume.first + number for volume in self.volumes for number in volume.find(name)]

    def ids(self, subjects: I64) -> list[str]:
        return list(self._gather(subjects, lambda volume, numbers: volume.ids.pick(numbers), object))

    def titles(self, subjects: I64) -> list[str]:
        return list(self._gather(subjects, lambda volume, numbers: volume.titles.pick(numbers), object))

    def lengths(self, subjects: I64) -> I64:
        return np.asarray(self._gather(subjects, Volume.lengths, np.int64))

    def _gather(self, subjects: I64, pick: Callable[[Volume, I64], Any], dtype: type) -> Any:
        subjects = np.asarray(subjects, np.int64)
        if len(self.volumes) == 1:
            return pick(self.volumes[0], subjects)
        values: Array = np.empty(len(subjects), dtype)
        owners = self._firsts.searchsorted(subjects, "right") - 1
        for owner in set(owners.tolist()):
            volume, rows = self.volumes[owner], owners == owner
            values[rows] = pick(volume, subjects[rows] - volume.first)
        return values


def open_database(
    paths: Sequence[str | os.PathLike[str]], alphabet: Alphabet | None = None, memory: int | None = None
) -> Database:
    """Join databases and sequence files. `alphabet` says what all must hold, and `memory` is the search's budget."""
    names = [os.fspath(path) for path in ([paths] if isinstance(paths, str) else paths)]
    stored = {name: found for name in names if (found := _stored(name, alphabet))}
    molecule, volumes = alphabet, list[Volume]()
    for each in stored.values():
        molecule = molecule or each.alphabet
        if each.alphabet is not molecule:
            raise DataError(f"{each.path} is a {each.alphabet.name} database, where {molecule.name} is needed")
    groups = [(is_stored, list(group)) for is_stored, group in groupby(names, stored.__contains__)]
    for is_stored, group in groups:
        if is_stored:
            for name in group:
                volumes += stored[name].volumes(_next_ordinal(volumes))
        else:
            from .reading.sequences import SequenceReader

            reader = SequenceReader(group, alphabet, presumed=molecule)
            share = memory and -(-memory // sum(not is_stored for is_stored, _ in groups))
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
        from .blast.index import read_index

        return read_index(blast)
    return None


def _next_ordinal(volumes: Sequence[Volume]) -> int:
    return volumes[-1].first + volumes[-1].count if volumes else 0


def volumes_within_budget(
    batches: Iterable[SequenceBatch], alphabet: Alphabet, first: int = 0, memory: int | None = None
) -> Iterator[Volume]:
    """In memory if they fit, with an index; otherwise in a temporary file."""
    room, size, held, rest = _room(memory), 0, deque[SequenceBatch](), iter(batches)
    while size <= room and (batch := next(rest, None)) is not None:
        held.append(batch)
        size += LETTER_BYTES * len(batch.letters) + RECORD_BYTES * len(batch)
        size += TITLE_COPIES * (len(batch.titles.text) + batch.lower_case.nbytes)
    released = (held.popleft() for _ in range(len(held)))
    if size <= room:
        return volumes_in_memory(released, alphabet, first)
    from .spill import spill_volumes

    return spill_volumes(chain(released, rest), alphabet, first, room)


def volumes_in_memory(
    batches: Iterable[SequenceBatch], alphabet: Alphabet, first: int = 0, volume_letters: int = VOLUME_LETTERS
) -> Iterator[Volume]:
    for group in split_volumes(batches, volume_letters):
        draft = VolumeDraft()
        residues = np.concatenate(list(draft.residues(group)))
        yield Volume(alphabet, first, {"residues": residues, **draft.tables()})
        first += draft.count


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
