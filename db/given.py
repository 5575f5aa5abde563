"""Sequences as a Python caller gives them. They become FASTA text, so that the one reader checks them."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, Protocol, SupportsBytes, TypeAlias

from ..core.alphabet import PROTEIN, Alphabet
from ..core.errors import DataError, UsageError
from ..core.text import BLOCK
from .reading.fasta import parse
from .reading.log import InputLog
from .reading.molecule import judge
from .reading.screening import Screen
from .reading.sequences import LITERAL, SequenceReader
from .sequence_batch import SequenceBatch

NAME = "the given sequences"
# The headings of a DataFrame's columns, in either case. Of each kind, the first that it has is read.
SEQUENCE_COLUMNS = ("sequence", "seq")
NAME_COLUMNS = ("id", "name", "title")


class Record(Protocol):
    """What is used of Biopython's SeqRecord."""

    @property
    def id(self) -> str | None: ...
    @property
    def description(self) -> str: ...
    @property
    def seq(self) -> Any: ...


One: TypeAlias = str | os.PathLike[str] | Record | SupportsBytes
Sequences: TypeAlias = One | Mapping[str, str | SupportsBytes | Record] | Iterable[One]


def reader_of(
    given: Sequences, alphabet: Alphabet | None, skip_bad_records: bool = False
) -> "SequenceReader | _ObjectReader":
    """Objects are taken from an iterable only as they are needed."""
    items = _items(given)
    first = next(items, b"")
    if isinstance(first, bytes):
        return _ObjectReader(_all_like(first, items), alphabet, skip_bad_records)
    return SequenceReader(list(_all_like(first, items)), alphabet, skip_bad_records=skip_bad_records)


def sources_of(given: Sequences, words_are_paths: bool = False) -> list[str]:
    """As on the command line: paths, or one literal that holds every sequence."""
    items = _items(given, words_are_paths)
    first = next(items, b"")
    every = list(_all_like(first, items))
    return [LITERAL + os.fsdecode(b"".join(every))] if isinstance(first, bytes) else every


def _all_like(first: str | bytes, rest: Iterator[str | bytes]) -> Iterator[Any]:
    for item in chain([first], rest):
        if type(item) is not type(first):
            path = (item if isinstance(item, str) else first)[:60]
            raise UsageError(f"give either paths or sequences, not both; {path!r} is taken for a path")
        yield item


def _items(given: Any, words_are_paths: bool = False) -> Iterator[str | bytes]:
    """Each is a path, or FASTA text in bytes."""
    if isinstance(given, Mapping):
        return (_fasta(str(title), getattr(letters, "seq", letters)) for title, letters in given.items())
    if hasattr(given, "columns"):
        return _rows(given)
    if hasattr(given, "read"):
        raise UsageError("give a file's path or its text, not the open file")
    single = isinstance(given, str | SupportsBytes) or hasattr(given, "seq") or not isinstance(given, Iterable)
    return (_item(each, words_are_paths) for each in ([given] if single else given))


def _rows(frame: Any) -> Iterator[bytes]:
    """Of a DataFrame, over which a loop would give the headings."""
    headings = {str(heading).lower(): heading for heading in frame.columns}
    if len(headings) < len(frame.columns):
        raise UsageError("two of the DataFrame's columns have the same name")
    sequences, names = (
        next((frame[headings[word]] for word in words if word in headings), None)
        for words in (SEQUENCE_COLUMNS, NAME_COLUMNS)
    )
    if sequences is None:
        raise UsageError("a DataFrame needs a column called 'sequence' or 'seq'; or give dict(zip(names, sequences))")
    if names is None:
        names = getattr(frame, "index", range(len(sequences)))
    return (_row(str(name), letters) for name, letters in zip(names, sequences, strict=True))


def _row(name: str, cell: Any) -> bytes:
    """A missing value makes an empty record, of which the reader warns."""
    is_missing = cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, float) and math.isnan(cell))
    return _fasta(name, "" if is_missing else getattr(cell, "seq", cell))


def _item(given: Any, words_are_paths: bool) -> str | bytes:
    if isinstance(given, os.PathLike):
        path = os.fsdecode(given)
        return os.path.join(os.curdir, path) if path == "-" or path.startswith(LITERAL) else path
    if hasattr(given, "seq"):
        return _fasta(_title(given), given.seq)
    if not isinstance(given, str):
        return _fasta("", given)
    text = given.removeprefix(LITERAL)
    if text.lstrip().startswith(">"):
        return b"\n".join(text.encode(errors="replace").splitlines()) + b"\n"
    if text == given:
        if words_are_paths or text == "-" or not re.fullmatch(r"[A-Za-z*\s-]*", text):
            return text
        if os.path.isfile(text):
            raise UsageError(f"{text!r} is both letters and a file; write Path({text!r}) or '{LITERAL}{text}'")
    return _fasta("", text)


def _title(record: Record) -> str:
    """A record that was read from FASTA repeats its id in its description."""
    name, about = ("" if str(text).startswith("<unknown ") else text or "" for text in (record.id, record.description))
    return about if about.split()[:1] == [name] else f"{name} {about}"


def _fasta(title: str, letters: Any) -> bytes:
    if not isinstance(letters, str | SupportsBytes):
        raise UsageError(f"a sequence is a path, a string or a Biopython record, not {type(letters).__name__}")
    try:
        content = letters.encode(errors="replace") if isinstance(letters, str) else bytes(letters)
    except ValueError:  # Biopython's sequence of known length and unknown letters
        raise DataError(f"{title or 'a sequence'} has no defined letters") from None
    if mark := re.search(rb"[>;#]", content):
        raise DataError(f"{title or NAME}: '{mark[0].decode()}' cannot be part of a sequence")
    return b">%b\n%b\n" % (" ".join(title.strip().splitlines()).encode(errors="replace"), b"".join(content.split()))


class _ObjectReader:
    def __init__(self, texts: Iterator[bytes], alphabet: Alphabet | None, skip_bad_records: bool) -> None:
        self._log = InputLog(NAME, skip_bad_records)
        verdict, self._blocks = judge(_joined(texts))
        self.files: list[tuple[str, int]] = []
        self.alphabet = alphabet or verdict.alphabet or PROTEIN

    def batches(self) -> Iterator[SequenceBatch]:
        return self._screened(Screen())

    def input_chunks(self) -> Iterator[Iterator[SequenceBatch]]:
        yield self._screened(Screen(streaming=True))

    def _screened(self, screen: Screen) -> Iterator[SequenceBatch]:
        for batch in parse(self._blocks, NAME, self.alphabet, False, self._log):
            if batch := screen.check(batch, NAME):
                yield batch


def _joined(texts: Iterator[bytes]) -> Iterator[bytes]:
    block = bytearray()
    for text in texts:
        block += text
        if len(block) >= BLOCK:
            yield bytes(block)
            block.clear()
    if block:
        yield bytes(block)
