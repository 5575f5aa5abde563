"""A database: stored files, BLAST databases and plain sequence files, joined, with sequences numbered by ordinal."""

import copy
import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, groupby
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np

from ..core.alphabet import Alphabet
from ..core.arrays import I64, U8, Array, distinct
from ..core.errors import DataError, UsageError
from ..core.limits import available_memory
from ..core.texts import Texts, join_texts, starts_of, texts_of
from .container import checksum, is_database
from .deflines import Deflines, defline_buffers
from .layout import DATABASE_SHARE, LETTER_BYTES, TABLE_COPIES, VOLUME_LETTERS, VolumeBuilder, split_volumes
from .record import SequenceRecord
from .sequence_batch import SequenceBatch, batch_of
from .stored import StoredDatabase
from .subject_bitmap import ALL_SUBJECTS, bitmap_of
from .taxonomy.taxonomy import NO_TAXONOMY, Taxonomy
from .volume import Lines, Volume

if TYPE_CHECKING:
    from .blast.database import BlastDatabase
    from .taxid_writer import TaxonSources

Source: TypeAlias = "str | os.PathLike[str] | BlastDatabase"
# Given some subjects' deflines and the subjects, it says which of the deflines are shown.
DeflineFilter: TypeAlias = Callable[[Deflines, I64], Array]

RECORD_BYTES = 200  # of tables and their copies, while a volume is laid out
BATCH_LETTERS = 1 << 20  # copied at a time: little memory, and few calls


def _capacity(memory: int | None) -> int:
    """The bytes that a database may hold in memory."""
    return (memory or available_memory()) // DATABASE_SHARE


class Database:
    """It serves as the catalogue of a search's subjects."""

    def __init__(self, alphabet: Alphabet, title: str, volumes: Sequence[Volume]) -> None:
        self.alphabet = alphabet
        self.title = title
        self.volumes = list(volumes)
        self.size = sum(volume.count for volume in volumes)  # of all ordinals, whether they are allowed or not
        # These two are for statistics. They count the allowed sequences, unless an alias says otherwise.
        self.sequence_count = self.size
        self.total_letters = sum(volume.letters for volume in volumes)
        self.stated = self.sequence_count, self.total_letters  # as a report gives them, whatever a user leaves out
        self.allowed = ALL_SUBJECTS
        self.taxonomy: Taxonomy = NO_TAXONOMY
        self.input_files: list[tuple[str, int]] = []  # each one's name and number of sequences, in order
        self.spells_as_blast = False  # whether ids are as in BLAST+'s tables
        self._defline_filters: tuple[DeflineFilter, ...] = ()
        self._firsts = np.array([volume.first for volume in volumes], np.int64)

    def restricted(self, allowed: Array, shown: DeflineFilter | None = None) -> Self:
        """With only those of its allowed sequences that are marked true. A volume that has none is left out."""
        if len(self.allowed):
            allowed = allowed & np.unpackbits(self.allowed, count=self.size, bitorder="little").view(bool)
        subset = copy.copy(self)
        subset.allowed = bitmap_of(allowed)
        subset._defline_filters += (shown,) if shown else ()
        subset.volumes = []
        subset.sequence_count = subset.total_letters = 0
        for volume in self.volumes:
            if len(numbers := np.flatnonzero(allowed[volume.first : volume.first + volume.count])):
                subset.volumes.append(volume)
                subset.sequence_count += len(numbers)
                subset.total_letters += volume.letters_of(numbers)
        if not subset.volumes:  # the search runs, and finds nothing
            subset.volumes = self.volumes[:1]
            subset.sequence_count = subset.total_letters = 1
        subset._firsts = np.array([volume.first for volume in subset.volumes], np.int64)
        return subset

    def keep_indexes_within(self, memory: int | None, threads: int | None = None) -> None:
        """From now on, what is made for a volume, such as a missing index, keeps to this budget."""
        capacity = _capacity(memory)
        letters = sum(volume.letters for volume in self.volumes)
        for volume in self.volumes:
            volume.plan_for(capacity, letters, threads)

    def volume_of(self, ordinal: int) -> Volume:
        return self.volumes[self._firsts.searchsorted(ordinal, "right") - 1]

    def allows(self, subjects: I64) -> Array:
        return self.allowed[subjects >> 3] >> (subjects & 7) & 1 == 1 if len(self.allowed) else subjects >= 0

    def ordinals_in(self, volume: Volume) -> I64:
        """Those of its allowed sequences."""
        ordinals = np.arange(volume.first, volume.first + volume.count)
        return ordinals[self.allows(ordinals)]

    def ordinals(self) -> I64:
        return np.concatenate([np.empty(0, np.int64), *map(self.ordinals_in, self.volumes)])

    def record(self, ordinal: int) -> SequenceRecord:
        volume = self.volume_of(ordinal)
        return volume.record(ordinal - volume.first)

    def records(self) -> Iterator[SequenceRecord]:
        return chain.from_iterable(self.batches())

    def batches(self, ordinals: I64 | None = None) -> Iterator[SequenceBatch]:
        """Copies of all allowed sequences, or of those with these ordinals, which are sorted."""
        for volume in self.volumes:
            if ordinals is None:
                numbers = self.ordinals_in(volume) - volume.first
            else:
                low, high = ordinals.searchsorted([volume.first, volume.first + volume.count])
                numbers = ordinals[low:high] - volume.first
            batch_numbers = volume.lengths(numbers).cumsum() // BATCH_LETTERS
            for some in np.split(numbers, np.flatnonzero(np.diff(batch_numbers)) + 1):
                if len(some):
                    yield volume.batch(some)

    def find(self, name: str) -> list[int]:
        """The ordinals of the allowed sequences with this id."""
        return self.find_each([name])[0]

    def find_each(self, names: Sequence[str]) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in names]
        for volume in self.volumes:
            indexes, numbers = np.array(volume.find(names), np.int64).reshape(-1, 2).T
            ordinals = volume.first + numbers
            is_allowed = self.allows(ordinals)
            for index, ordinal in zip(indexes[is_allowed].tolist(), ordinals[is_allowed].tolist(), strict=True):
                found[index].append(ordinal)
        return found

    def ids(self, subjects: I64) -> Texts:
        def decoded(deflines: Deflines) -> Texts:
            if self.spells_as_blast:
                return deflines.texts(deflines.naming, "column_start", "column_end")
            return deflines.texts(deflines.firsts, "start", "accession_end")

        return self._lines(subjects, lambda volume: volume.ids, decoded)

    def titles(self, subjects: I64) -> Texts:
        return self._lines(subjects, lambda volume: volume.titles, lambda each: each.texts(each.firsts, "start", "end"))

    def files(self, subjects: I64) -> Texts:
        """The file that each was read from."""
        names, ends = self._file_table
        return names.take(ends.searchsorted(subjects, "right"))

    @cached_property
    def _file_table(self) -> tuple[Texts, I64]:
        """An empty name follows the last, for a database that was not read from files."""
        names = texts_of([*(name for name, _ in self.input_files), ""])
        return names, np.cumsum([count for _, count in self.input_files], dtype=np.int64)

    def deflines(self, subjects: I64) -> Deflines:
        """Those that are shown. The subjects must ascend."""
        out = defline_buffers()
        for volume, _, numbers in self._by_volume(subjects):
            volume.add_deflines(numbers, out)
        deflines = out.take()
        for shown in self._defline_filters:
            deflines = deflines.only(shown(deflines, subjects))
        return deflines

    def lengths(self, subjects: I64) -> I64:
        lengths = np.empty(len(subjects), np.int64)
        for volume, indexes, numbers in self._by_volume(subjects):
            lengths[indexes] = volume.lengths(numbers)
        return lengths

    def letters(self, subjects: I64, starts: I64, ends: I64) -> tuple[U8, I64]:
        """These ranges side by side; and where each begins, and the last ends."""
        targets = starts_of([ends - starts])
        letters = np.empty(targets[-1], np.uint8)
        for volume, indexes, numbers in self._by_volume(subjects):
            volume.copy_letters(numbers, starts[indexes], ends[indexes], letters, targets[indexes])
        return letters, targets

    def checksums(self) -> list[int]:
        """Of its letters, titles and subsets. They do not depend on where volumes end, which the budget may decide."""
        residues = titles = 0
        for volume in self.volumes:
            residues, titles = volume.checksums(residues, titles)
        return [residues, titles, checksum(self.allowed.data), self.sequence_count, self.total_letters]

    def _lines(self, subjects: I64, lines_of: Callable[[Volume], Lines], decoded: Callable[[Deflines], Texts]) -> Texts:
        if any(volume.has_own_deflines for volume in self.volumes):
            ascending = distinct(np.asarray(subjects, np.int64))
            return decoded(self.deflines(ascending)).take(ascending.searchsorted(subjects))
        parts = []
        line_numbers = np.empty(len(subjects), np.int64)  # in the joined parts
        count = 0
        for volume, indexes, numbers in self._by_volume(subjects):
            parts.append(lines_of(volume).take(numbers))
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


def open_database(sources: Sequence[Source], alphabet: Alphabet | None = None, memory: int | None = None) -> Database:
    """Join databases and sequence files. `alphabet` says what all must hold, and `memory` is the search's budget."""
    parts = [_opened(source, alphabet) for source in ([sources] if isinstance(sources, str) else sources)]
    molecule = alphabet
    for part in parts:
        if not isinstance(part, str):
            molecule = molecule or part.alphabet
            if part.alphabet is not molecule:
                raise DataError(f"{part.path} is a {part.alphabet.name} database, where {molecule.name} is needed")
    groups = [list(group) for _, group in groupby(parts, type)]
    plain_groups = sum(isinstance(group[0], str) for group in groups)
    volumes: list[Volume] = []
    titles: list[str] = []
    files: list[tuple[str, int]] = []
    in_place: dict[BlastDatabase, int] = {}  # with the ordinal of each one's first sequence
    for group in groups:
        first = _next_ordinal(volumes)
        if names := [part for part in group if isinstance(part, str)]:
            from .reading.sequences import SequenceReader

            reader = SequenceReader(names, alphabet, presumed=molecule)
            share = math.ceil(memory / plain_groups) if memory else None
            volumes += volumes_within_budget(reader.batches(), reader.alphabet, first, share)
            molecule = reader.alphabet
            titles += names
            files += reader.files
        elif blasts := [part for part in group if not isinstance(part, str | StoredDatabase)]:
            from .blast.database import joined
            from .blast.in_place import volumes_in_place

            blast = joined(blasts)
            in_place[blast] = first
            volumes += volumes_in_place(blast, first, _capacity(memory))
            titles.append(blast.title)
            files += [(" ".join(str(each.path) for each in blasts), _next_ordinal(volumes) - first)]
        for part in group:
            if isinstance(part, StoredDatabase):
                volumes += part.volumes(_next_ordinal(volumes))
                titles.append(part.title)
                files += part.input_files
    if not volumes or not molecule:
        raise DataError(f"there are no sequences in {', '.join(titles)}")
    database = Database(molecule, "; ".join(titles), volumes)
    database.input_files = files
    database.taxonomy = _taxonomy_of([part for part in parts if isinstance(part, StoredDatabase)], list(in_place))
    return _through_aliases(database, in_place) if in_place else database


def taxon_sources(
    map_path: str | None, folder: str | None, inputs: Sequence[str | os.PathLike[str]]
) -> "TaxonSources | None":
    """For a build from these files. None if only titles can give taxids, which a search reads when it needs them."""
    from .reading.sequences import blast_database_named

    try:
        blasts = [blast_database_named(os.fspath(name), None) for name in inputs]
    except UsageError:  # a name for both molecule types
        blasts = []
    copied = [open_database([blast]) for blast in blasts if blast] if all(blasts) else []
    if map_path is None and folder is None and not copied:
        return None
    from ..core.text import TextSource
    from .taxid_writer import TaxonSources
    from .taxonomy.taxdump import open_taxdump

    if map_path is not None:
        TextSource(map_path)  # so that a missing file is reported before the build
    return TaxonSources(map_path, None if folder is None else open_taxdump(folder), copied)


def _opened(source: Source, alphabet: Alphabet | None) -> "StoredDatabase | BlastDatabase | str":
    """A sequence file stays a name."""
    if not isinstance(source, str | os.PathLike):
        return source
    name = os.fspath(source)
    if is_database(name):
        return StoredDatabase(name)
    from .reading.sequences import blast_database_named

    return blast_database_named(name, alphabet) or name


def _taxonomy_of(stored: Sequence[StoredDatabase], blasts: Sequence["BlastDatabase"]) -> Taxonomy:
    if with_taxonomy := [each for each in stored if each.taxonomy_sections]:
        from .taxonomy.taxdump import Taxdump, joined_taxdumps

        return joined_taxdumps([Taxdump(each.path, each.taxonomy_tables) for each in with_taxonomy])
    if blasts:
        from .blast.taxdb import Taxdb

        return Taxdb(blasts[0].path.parent)
    return NO_TAXONOMY


def _through_aliases(whole: Database, firsts: dict["BlastDatabase", int]) -> Database:
    """With their subsets and sizes."""
    stated = np.array(whole.stated)
    for_statistics = stated.copy()
    database = whole
    for blast, first in firsts.items():
        unaliased = np.sum([(volume.sequences, volume.letters) for volume in blast.volumes], axis=0)
        stated += np.array(blast.size) - unaliased
        for_statistics += np.array(blast.for_statistics or blast.size) - unaliased
        if blast.has_subsets:
            allowed = np.ones(whole.size, bool)
            for volume, oid in zip(blast.volumes, blast.firsts.tolist(), strict=False):
                allowed[first + oid : first + oid + volume.sequences] = blast.kept_in(volume)
            database = database.restricted(allowed, partial(_kept_lines, blast, first))
    database.stated = int(stated[0]), int(stated[1])
    database.sequence_count, database.total_letters = for_statistics.clip(1).tolist()
    return database


def _kept_lines(blast: "BlastDatabase", first: int, deflines: Deflines, subjects: I64) -> Array:
    return blast.kept_lines(deflines, subjects - first)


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
