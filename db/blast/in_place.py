"""A run of a BLAST volume's sequences, as a volume that can be searched where it lies.

Kernels need salign's own codes and layout, so the letters are unpacked into memory when they are searched. If the whole
database does not fit the budget, they are dropped again before the next volume's are unpacked.
"""

import copy
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ...core.arrays import I64, U8, U64, Array
from ...core.texts import Texts
from ...core.threads import Workers
from ..container import checksum
from ..deflines import DECODED_AT_ONCE, DeflineBuffers
from ..layout import DATABASE_SHARE, LETTER_BYTES, VOLUME_LETTERS
from ..record import SequenceRecord
from ..sequence_batch import SequenceBatch
from ..sequence_set import MARGIN, SPACER, blank_sequences
from ..volume import NO_RANGES, Volume, hash_ids, sorted_hashes
from .database import BlastDatabase
from .files import index_path
from .residues import Copies
from .volume import BlastVolume

LEAST_LETTERS = 1 << 20  # in a volume, whatever the budget
TASK_LETTERS = 1 << 24  # unpacked by one thread at a time, in a few milliseconds


class _Decoded:
    """The first deflines' headers, or their accessions."""

    def __init__(self, file: BlastVolume, first_number: int, end_field: str) -> None:
        self._file = file
        self._first_number = first_number
        self._end_field = end_field

    def take(self, numbers: I64) -> Texts:
        deflines = self._file.deflines(self._first_number + numbers)
        return deflines.texts(deflines.firsts, "start", self._end_field)

    def string(self, number: int) -> str:
        return self.take(np.array([number])).string(0)


class VolumeInPlace(Volume):
    has_own_deflines = True

    def __init__(
        self, database: BlastDatabase, file: BlastVolume, numbers: range, first: int, indexed: Volume | None = None
    ) -> None:
        """`indexed` is the same run in salign's index beside the database. It then has the letters too."""
        letters = file.letters_before(numbers.stop) - file.letters_before(numbers.start)
        self._describe(file.alphabet, first, len(numbers), letters, indexed.indexes if indexed else ())
        self.database = database
        self.file = file
        self.numbers = numbers
        self.titles = _Decoded(file, numbers.start, "end")
        self.ids = _Decoded(file, numbers.start, "accession_end")
        self.lower_case = NO_RANGES
        self.mask_algorithm: int | None = None  # of the stored mask that bars seeds
        self._sections = indexed.sections if indexed else None
        self._is_mapped = indexed is not None
        self._threads: int | None = None
        self._loading = threading.RLock()
        self._in_use: Callable[[], Volume | None] = lambda: None

    def plan_for(self, capacity: int, database_letters: int, threads: int | None) -> None:
        self.stays_loaded = (
            self._is_mapped or LETTER_BYTES * database_letters <= capacity or self.letters == database_letters
        )
        self._threads = threads

    @property
    def searched_bytes(self) -> int:
        """Unpacked letters, with any index that is built for them, must fit the database's share of the budget."""
        return super().searched_bytes if self._is_mapped else DATABASE_SHARE * LETTER_BYTES * self.letters

    def loaded(self) -> Volume:
        with self._loading:
            if self.stays_loaded:
                return self
            if not (volume := self._in_use()):
                volume = copy.copy(self)
                volume.stays_loaded = True
                volume._built = {}
                self._in_use = weakref.ref(volume)
            return volume

    @property
    def sections(self) -> Mapping[str, Array]:  # type: ignore[override]
        with self._loading:
            self._sections = self._sections or self._unpacked()
            return self._sections

    def _unpacked(self) -> dict[str, Array]:
        copies = self.file.whole_copies(np.asarray(self.numbers))
        sequences = blank_sequences(copies.highs, 1)
        copies = copies._replace(targets=sequences.starts[:-1])
        cuts = sequences.starts.searchsorted(np.arange(0, len(sequences.residues), TASK_LETTERS)).tolist()
        tasks = [
            Copies(*(field[first:end] for field in copies)) for first, end in zip(cuts, [*cuts[1:], None], strict=True)
        ]
        with Workers(self._threads if len(tasks) > 1 else 1) as workers:
            workers.split(lambda task: self.file.unpack(task, sequences.residues, SPACER), tasks)
        self.file.let_go(self.numbers)
        return {"residues": sequences.residues, "starts": sequences.starts, "blocks": sequences.blocks}

    @property
    def starts(self) -> I64:
        if self._sections:
            return self._sections["starts"]
        return np.concatenate([[MARGIN], self.file.lengths(np.asarray(self.numbers)) + SPACER]).cumsum()

    @cached_property
    def soft_mask(self) -> I64:  # type: ignore[override]
        if self.mask_algorithm is None:
            return NO_RANGES
        from .masks import StoredMasks

        starts = self.starts
        return StoredMasks(self.file).ranges(self.mask_algorithm, self.numbers, starts, np.diff(starts) - SPACER)

    # The rest reads the files, and unpacks no more than is asked for.

    def lengths(self, numbers: I64) -> I64:
        return self.file.lengths(self.numbers.start + numbers)

    def letters_of(self, numbers: I64) -> int:
        return self.file.letters_of(self.numbers.start + numbers)

    def copy_letters(self, numbers: I64, starts: I64, ends: I64, letters: U8, targets: I64) -> None:
        if self._sections:
            return super().copy_letters(numbers, starts, ends, letters, targets)
        copies = self.file.whole_copies(self.numbers.start + numbers)
        self.file.unpack(copies._replace(lows=starts, highs=ends, targets=targets), letters)

    def add_deflines(self, numbers: I64, out: DeflineBuffers) -> None:
        self.file.add_deflines(self.numbers.start + numbers, out)

    def taxid_lists(self) -> tuple[Array, I64]:
        return self.database.lookups[self.file].taxid_lists(self.numbers)

    def checksums(self, of_residues: int, of_titles: int) -> tuple[int, int]:
        return of_residues if self.numbers.start else checksum(self.file.stamp, of_residues), of_titles

    def record(self, number: int) -> SequenceRecord:
        return self.batch(np.array([number])).record(0)

    def batch(self, numbers: I64) -> SequenceBatch:
        return self.file.batch(self.numbers.start + numbers, self.titles.take(numbers), self.first + numbers)

    @property
    def finds_ids(self) -> bool:
        return self.database.lookups[self.file].finds_ids

    @cached_property
    def id_hashes(self) -> U64:
        firsts = range(0, self.count, DECODED_AT_ONCE)
        chunks = (np.arange(first, min(first + DECODED_AT_ONCE, self.count)) for first in firsts)
        return sorted_hashes([hash_ids(self.ids.take(chunk)) for chunk in chunks])

    def find(self, names: Sequence[str]) -> list[tuple[int, int]]:
        """With -parse_seqids, any id of any defline finds a sequence, as in BLAST+."""
        if not self.finds_ids:
            return super().find(names)
        from .lookup import sought

        found = self.database.lookups[self.file].find(sought(tuple(names)))
        return [(index, number - self.numbers.start) for index, number in found if number in self.numbers]


def volumes_in_place(database: BlastDatabase, first: int, capacity: int) -> list[VolumeInPlace]:
    """Each is small enough for the bytes that a database may hold, unless it is one sequence."""
    most_letters = min(max(capacity // LETTER_BYTES, LEAST_LETTERS), VOLUME_LETTERS)
    volumes = []
    for file, oid in zip(database.volumes, database.firsts.tolist(), strict=False):
        indexed = []
        if index_path(file.stem, file.alphabet).exists():
            from .beside import read_index

            indexed = read_index(file)
        for each in indexed:
            numbers = range(each.first, each.first + each.count)
            volumes.append(VolumeInPlace(database, file, numbers, first + oid + each.first, each))
        for numbers in () if indexed else file.runs(most_letters):
            volumes.append(VolumeInPlace(database, file, numbers, first + oid + numbers.start))
    return volumes
