"""What `salign.db` exports; see docs/python.md."""

import glob
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

from ..core.alphabet import ALPHABETS, Alphabet
from ..core.arrays import I64, U8
from ..core.errors import DataError, UsageError
from ..core.values import LARGEST, MOST_THREADS, choice, naming_keywords, path_or_name, whole
from . import build, database
from .fetch import fetch
from .given import NAME, Sequences, reader_of, sources_of
from .reading.sequences import LITERAL
from .record import SequenceRecord
from .taxon_subset import as_asked
from .taxonomy.kraken import kraken_report
from .taxonomy.taxonomy import LARGEST_TAXID

Molecule: TypeAlias = Literal["protein", "dna"]


class Database:
    """Sequences that are ready for many searches. It comes from `build_database` or `open_database`."""

    def __init__(self, opened: database.Database, paths: Sequence[str] = (), taxonomy: str | None = None) -> None:
        """`paths` lead to it from any working directory. There are none if it came from memory or a pipe."""
        self._opened = opened
        self._paths = list(paths)
        self._taxonomy = taxonomy and os.path.abspath(taxonomy)

    def __reduce__(self) -> tuple[Any, ...]:
        """Files are opened again by their names; other sequences travel in the pickle."""
        if self._paths:
            return _reopened, (self._paths, self.molecule, self._taxonomy, (self.sequence_count, self.letter_count))
        records = [(record.title, record.letters, record.lower_case) for record in self._opened.records()]
        return _rebuilt, (records, self.molecule, self._taxonomy)

    @property
    def molecule(self) -> Molecule:
        return "dna" if self._opened.alphabet.name == "dna" else "protein"

    @property
    def sequence_count(self) -> int:
        return self._opened.sequence_count

    @property
    def letter_count(self) -> int:
        return self._opened.total_letters

    def fetch(self, subject_id: str, start: int | None = None, end: int | None = None) -> str:
        """A sequence's letters in upper case, or the slice [start:end] of them, as an Alignment's positions are."""
        if not isinstance(subject_id, str):
            raise UsageError(f"subject_id must be a string, not {subject_id!r}")
        part = slice(whole("start", start, -LARGEST), whole("end", end, -LARGEST))
        record, *others = fetch(self._opened, [subject_id])
        if others:
            raise DataError(f"the database has {1 + len(others):,} sequences called {subject_id}")
        return record.alphabet.symbols[record.letters[part]].tobytes().decode()

    def lineage(self, taxid: int) -> tuple[tuple[int, str, str], ...]:
        """The taxid, rank and name of each taxon from the root down to this one; empty if the tree lacks it."""
        self._require_tree("a lineage")
        return self._opened.taxonomy.lineage(whole("taxid", taxid, 0, LARGEST_TAXID) or 0)

    def kraken_report(self, taxids: Iterable[int]) -> str:
        """What `salign taxreport` prints for queries with these taxids."""
        self._require_tree("a report")
        counts = {whole("taxids", taxid, 0, LARGEST_TAXID) or 0: count for taxid, count in Counter(taxids).items()}
        return "".join(kraken_report(self._opened.taxonomy, counts))

    def _require_tree(self, purpose: str) -> None:
        with naming_keywords():
            self._opened.taxonomy.required_tree(purpose)

    def __repr__(self) -> str:
        return f"<Database of {self.sequence_count:,} {self.molecule} sequences>"


def build_database(
    sequences: Sequences,
    path: str | os.PathLike[str],
    *,
    molecule: Molecule | None = None,
    title: str | None = None,
    threads: int | None = None,
    memory: int | None = None,
    taxid_map: str | os.PathLike[str] | None = None,
    taxonomy: str | os.PathLike[str] | None = None,
) -> Database:
    """Write an indexed database, as `salign makedb` does, and open it. A build that fails leaves the old one."""
    if not isinstance(path, str | os.PathLike) or not os.path.basename(path):
        raise UsageError(f"path must name a file, not {path!r}")
    if not isinstance(title, str | None):
        raise UsageError(f"title must be a string, not {title!r}")
    target = os.path.abspath(path)
    options = build.BuildOptions(
        title=os.path.basename(target) if title is None else title,
        threads=whole("threads", threads, 1, MOST_THREADS),
        memory=whole("memory", memory),
        taxa=database.taxon_sources(
            path_or_name("taxid_map", taxid_map, True),
            path_or_name("taxonomy", taxonomy, True),
            [sequences] if isinstance(sequences, os.PathLike) else [],
        ),
    )
    with naming_keywords():
        reader = reader_of(sequences, alphabet_named("molecule", molecule))
        build.build_database(reader.batches(), reader.alphabet, target, options, files=reader.files)
    return Database(database.open_database([target]), [target])


def open_database(
    source: Sequences, *, molecule: Molecule | None = None, taxonomy: str | os.PathLike[str] | None = None
) -> Database:
    """Open one or more databases or sequence files, or hold the given sequences in memory."""
    folder = path_or_name("taxonomy", taxonomy, True)
    alphabet = alphabet_named("molecule", molecule)
    if isinstance(source, Database):
        return _with_taxonomy(source._opened, source._paths, folder or source._taxonomy)
    names = sources_of(source, words_are_paths=isinstance(source, str))
    return _with_taxonomy(_opened_names(names, alphabet), _lasting_paths(names), folder)


def _with_taxonomy(found: database.Database, paths: list[str], folder: str | None) -> Database:
    return Database(found if folder is None else as_asked(found, folder, None, None), paths, folder)


def _lasting_paths(names: list[str]) -> list[str]:
    """A name with no files here is that of a BLAST database, which BLASTDB finds again."""
    for name in names:
        is_pipe = os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)
        if is_pipe or name == "-" or name.startswith((LITERAL, "/dev/std", "/dev/fd/", "/proc/")):
            return []
    return [
        os.path.abspath(name) if os.path.exists(name) or glob.glob(glob.escape(name) + ".*") else name for name in names
    ]


def _reopened(names: list[str], molecule: Molecule, folder: str | None, size: tuple[int, int]) -> Database:
    found = _with_taxonomy(_opened_names(names, ALPHABETS[molecule]), names, folder)
    if (found.sequence_count, found.letter_count) != size:
        raise DataError(f"{', '.join(names)} has changed since the Database was pickled")
    return found


def _rebuilt(records: list[tuple[str, U8, I64]], molecule: Molecule, folder: str | None) -> Database:
    made = (SequenceRecord(title, letters, ALPHABETS[molecule], lower_case) for title, letters, lower_case in records)
    return _with_taxonomy(database.database_from_records(made, NAME), [], folder)


def opened(source: Database | Sequences, alphabet: Alphabet | None, memory: int | None = None) -> database.Database:
    if isinstance(source, Database):
        return source._opened
    return _opened_names(sources_of(source, words_are_paths=isinstance(source, str)), alphabet, memory)


def _opened_names(names: list[str], alphabet: Alphabet | None, memory: int | None = None) -> database.Database:
    if not names[0].startswith(LITERAL):
        return database.open_database(names, alphabet, memory)
    reader = reader_of(names[0], alphabet)
    return database.database_from_records((record for batch in reader.batches() for record in batch), NAME)


def alphabet_named(keyword: str, molecule: Molecule | None) -> Alphabet | None:
    return ALPHABETS.get(choice(keyword, molecule, ALPHABETS) or "")
