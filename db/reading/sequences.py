"""The one reader of sequences.

A source is a file, a folder of them, "-" for standard input, "seq:" and letters, or a BLAST database.
"""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from ...core.alphabet import PROTEIN, Alphabet
from ...core.errors import DataError, UsageError
from ...core.text import BLOCK, Lines, TextSource
from ...core.threads import cut_at_pauses
from ..record import SequenceRecord
from ..sequence_batch import SequenceBatch
from .binary import binary_as_fasta
from .fasta import parse
from .formats import as_fasta
from .log import InputLog, warn
from .molecule import Verdict, judge, looks_like_dna
from .screening import Screen
from .typed import in_one_letter_code

if TYPE_CHECKING:
    from ..blast.database import BlastDatabase

__all__ = ["SequenceBatch", "SequenceReader", "read_batches", "read_records"]

LITERAL = "seq:"
SHOWN_LITERAL = 24  # characters that name a literal in a message
BLAST_ENDINGS = (".pin", ".pal", ".phr", ".psq", ".nin", ".nal", ".nhr", ".nsq")

Source: TypeAlias = "str | os.PathLike[str] | BlastDatabase"


class _TextOptions(NamedTuple):
    batch_bytes: int
    keep_final_stop: bool
    skip_bad_records: bool
    keep_gaps: bool
    wants_protein: bool


class SequenceReader:
    """One pass over some sources. A missing file is reported at once; nothing is read until it is needed.

    A batch holds the records that end within about `batch_bytes` of text, or before a pause in a pipe.
    Letters are read as `alphabet` whatever they look like, and as `presumed` unless they are clearly otherwise.
    If `alphabet` is protein, a GenBank or EMBL file of DNA gives the proteins of its coding sequences.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        alphabet: Alphabet | None = None,
        *,
        batch_bytes: int = BLOCK,
        keep_final_stop: bool = False,
        presumed: Alphabet | None = None,
        skip_bad_records: bool = False,
        keep_gaps: bool = False,
    ) -> None:
        sources = [sources] if isinstance(sources, str) else sources
        if sources.count("-") > 1:
            raise UsageError("standard input ('-') can be read only once")
        options = _TextOptions(
            batch_bytes, keep_final_stop, skip_bad_records, keep_gaps, wants_protein=alphabet is PROTEIN
        )
        self._sources = [_open(source, alphabet or presumed, options) for source in sources]
        self._inputs = list(chain.from_iterable(self._sources))
        sizes = [source.size for source in self._inputs]
        self._size = None if None in sizes else sum(filter(None, sizes))
        self._finished_size = 0
        self.files: list[tuple[str, int]] = []  # the name of each finished input, and how many records it gave
        self._given = alphabet
        self._presumed = presumed

    @cached_property
    def alphabet(self) -> Alphabet:
        """As given, or judged from the start of the input; protein if there are no letters."""
        if known := self._given or self._presumed:
            return known
        guesses = []
        for source in self._inputs:
            alphabet, sure = source.verdict
            if alphabet and sure:
                return alphabet
            if alphabet:
                guesses.append(alphabet)
        return PROTEIN if PROTEIN in guesses or not guesses else guesses[0]

    @property
    def fraction(self) -> float | None:
        """How much of the input has been handed out, from 0 to 1; None if some of it is a pipe."""
        if not self._size:
            return None if self._size is None else 1.0
        current = self._inputs[len(self.files) : len(self.files) + 1]
        return min(1.0, (self._finished_size + sum(source.consumed for source in current)) / self._size)

    @property
    def had_gaps(self) -> bool:
        """Whether alignment gaps were dropped from what has been read."""
        return any(isinstance(source, _Text) and source.log.has_gaps for source in self._inputs)

    def batches(self) -> Iterator[SequenceBatch]:
        """No batch is empty, nor is any record."""
        return self._screened(Screen())

    def input_chunks(self) -> Iterator[Iterator[SequenceBatch]]:
        """For a command that answers as it reads: the batches, cut where a pipe pauses."""
        batches = self._screened(Screen(streaming=True))
        return cut_at_pauses(batches) if self.fraction is None else iter([batches])

    def _screened(self, screen: Screen) -> Iterator[SequenceBatch]:
        for inputs in self._sources:
            for source in inputs:
                yield from self._screened_input(source, screen)
            screen.sum_up(os.path.commonpath([source.name for source in inputs]) if inputs[1:] else inputs[0].name)

    def _screened_input(self, source: "_Text | _Blast", screen: Screen) -> Iterator[SequenceBatch]:
        if not self._given and source.verdict.sure and source.verdict.alphabet is not self.alphabet:
            kinds = ("DNA", "protein") if self.alphabet is PROTEIN else ("protein", "DNA")
            raise DataError(f"{source.name} holds {kinds[0]} sequences, but another input holds {kinds[1]}")
        records = 0
        for batch in source.batches(self.alphabet):
            if batch := screen.check(batch, source.name):
                records += len(batch)
                yield batch
        screen.end_file(source.name)
        self._finished_size += source.consumed
        self.files.append((source.name, records))

    def records(self) -> Iterator[SequenceRecord]:
        return chain.from_iterable(self.batches())


def read_batches(
    sources: Sequence[Source], alphabet: Alphabet | None = None, *, batch_bytes: int = BLOCK
) -> Iterator[SequenceBatch]:
    return SequenceReader(sources, alphabet, batch_bytes=batch_bytes).batches()


def read_records(sources: Sequence[Source], alphabet: Alphabet | None = None) -> Iterator[SequenceRecord]:
    return SequenceReader(sources, alphabet).records()


def _open(source: Source, alphabet: Alphabet | None, options: _TextOptions) -> "list[_Text | _Blast]":
    if not isinstance(source, str | os.PathLike):
        return [_Blast(source, options.batch_bytes)]
    path = os.fspath(source)
    if database := blast_database_named(path, alphabet):
        return [_Blast(database, options.batch_bytes)]
    return [_Text(file, options) for file in files_in(path, alphabet)]


def files_in(path: str, alphabet: Alphabet | None) -> list[str]:
    """A folder's sequence files; anything else stands for itself."""
    if path == "-" or path.startswith(LITERAL) or not os.path.isdir(path):
        return [path]
    from .folders import sequence_files

    return sequence_files(path, alphabet)


def blast_database_named(path: str, alphabet: Alphabet | None) -> "BlastDatabase | None":
    """A file goes before a BLAST database of the same name."""
    is_file = os.path.exists(path) and not os.path.isdir(path) and not path.endswith(BLAST_ENDINGS)
    if is_file or path == "-" or path.startswith(LITERAL):
        return None
    from ..blast.database import find_database

    return find_database(path, alphabet) or find_database(path)


class _Blast:
    def __init__(self, database: "BlastDatabase", batch_bytes: int) -> None:
        self._database = database
        self._batch_bytes = batch_bytes
        self.name = str(database.path)
        self.size = database.letters
        self.consumed = 0
        self.verdict = Verdict(database.alphabet, True)

    def batches(self, alphabet: Alphabet) -> Iterator[SequenceBatch]:
        if alphabet is not self._database.alphabet:
            raise DataError(f"{self.name} is a {self._database.alphabet.name} database, not {alphabet.name}")
        for batch in self._database.batches(self._batch_bytes):
            self.consumed += len(batch.letters)
            yield batch


class _Text:
    """A file, a pipe or a literal."""

    def __init__(self, path: str, options: _TextOptions) -> None:
        self._path = path
        self._options = options
        self._file = None if path.startswith(LITERAL) else TextSource(path)
        if self._file:
            self.name = self._file.name
        else:
            self.name = path if len(path) <= SHOWN_LITERAL else path[:SHOWN_LITERAL] + "…"
        self.size = self._file.size if self._file else 0
        self.log = InputLog(self.name, options.skip_bad_records, options.keep_gaps)
        self._blocks = self._fasta_blocks()

    @property
    def consumed(self) -> int:
        return self._file.consumed if self._file else 0

    @cached_property
    def verdict(self) -> Verdict:
        verdict, self._blocks = judge(self._blocks)
        return verdict

    def batches(self, alphabet: Alphabet) -> Iterator[SequenceBatch]:
        batches = parse(self._blocks, self.name, alphabet, self._options.keep_final_stop, self.log)
        for number, batch in enumerate(batches):
            if not number and self._options.wants_protein and looks_like_dna(batch.letters):
                warn(f"{self.name} looks like DNA, but is read as protein, as the options ask")
            yield batch

    def _fasta_blocks(self) -> Iterator[Lines]:
        if self._file:
            blocks = self._file.blocks(self._options.batch_bytes, partial(binary_as_fasta, self.log))
            yield from as_fasta(blocks, self.log, self._options.wants_protein)
        else:
            text = b"\n".join(os.fsencode(self._path.removeprefix(LITERAL)).splitlines()) + b"\n"
            yield from in_one_letter_code(iter([text]))
