"""What -db and -subject name, and the ids that pick sequences from it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...core.alphabet import Alphabet
from ...core.arrays import I64
from ...core.errors import DataError
from ...core.text import BLOCK
from ...db.blast.headers import Choice
from ...db.blast.volume import HEADER_FILE, HEADER_STARTS, BlastVolume
from ...db.blast_index import read_index
from ...db.database import Database, open_database, volumes_within_budget
from ...db.reading.ids import read_ids
from ...db.reading.sequences import SequenceReader
from ...db.volume import Volume
from ..report.base import SeqId
from .names import locate
from .seqids import seqid, stored_ids


class Headers:
    """A BLAST volume's stored ids, by a sequence's number in the joined database."""

    def __init__(self, volume: BlastVolume, first: int) -> None:
        self.volume = volume
        self.first = first
        self.end = first + volume.sequences
        self._data = volume.mapped(HEADER_FILE)
        self._starts = volume.table(HEADER_STARTS)

    def ids(self, number: int) -> list[Choice]:
        start, end = self._starts[number - self.first : number - self.first + 2]
        try:
            return stored_ids(self._data[start:end].tobytes())
        except (IndexError, KeyError, ValueError):
            raise self.volume.damaged(HEADER_FILE) from None


@dataclass(frozen=True)
class BlastSubjects:
    database: Database
    files: Sequence[str | os.PathLike[str]]
    date: str = "Unknown"
    parsed: Sequence[Headers] = ()  # the volumes that were built with -parse_seqids
    originals: I64 | None = None  # each sequence's number before some were left out
    _seqids: dict[int, SeqId | None] = field(default_factory=dict, init=False)

    def stored_ids(self, number: int) -> list[Choice]:
        number = number if self.originals is None else int(self.originals[number])
        return next((part.ids(number) for part in self.parsed if part.first <= number < part.end), [])

    def seqids(self, numbers: I64) -> list[SeqId | None]:
        for number, name in zip(numbers.tolist(), self.database.ids(numbers).strings(), strict=True):
            if number not in self._seqids:
                self._seqids[number] = seqid(self.stored_ids(number), name)
        return [self._seqids[number] for number in numbers.tolist()]

    def find(self, name: str) -> list[int]:
        """By the id as it stands; else by an accession, in any case, with or without its version or NCBI's pipes."""
        if found := self.database.find(name):
            return found
        keys = _accessions(name)[:1] if "|" in name else [name.lower()]
        return self._by_accession.get(keys[0], []) or (self._by_gi.get(keys[0], []) if keys[0].isdigit() else [])

    @cached_property
    def _by_accession(self) -> dict[str, list[int]]:
        numbers: dict[str, list[int]] = {}
        for number, name in enumerate(self.database.ids(np.arange(self.database.sequence_count)).strings()):
            for key in _accessions(name):
                numbers.setdefault(key, []).append(number)
        return numbers

    @cached_property
    def _by_gi(self) -> dict[str, list[int]]:
        everything = np.arange(self.database.sequence_count if self.parsed else 0)
        return {each.gi: [number] for number, each in enumerate(self.seqids(everything)) if each and each.gi != "0"}

    def restricted(self, id_file: str, keep: bool) -> "BlastSubjects":
        """With only the listed sequences, or without them. E-values follow the smaller size, as in BLAST+."""
        chosen = np.full(self.database.sequence_count, not keep)
        chosen[[number for name in read_ids(id_file) for number in self.find(name)]] = keep
        if not chosen.any():
            raise DataError(f"{id_file} leaves none of the database's sequences to search")
        batches = self.database.batches(np.flatnonzero(chosen))
        volumes = list(volumes_within_budget(batches, self.database.alphabet))
        database = Database(self.database.alphabet, self.database.title, volumes)
        return replace(self, database=database, originals=np.flatnonzero(chosen))


def _accessions(name: str) -> list[str]:
    """An id's accession in lower case, then without its version."""
    fields = re.sub(r"^gi\|\d+\|(?=.)", "", name.lower()).split("|")
    accession = ":".join(fields[1:]) if fields[0] == "gnl" else next(filter(None, fields[1:]), fields[0])
    return list(dict.fromkeys([accession, re.sub(r"\.\d+$", "", accession)]))


def open_subjects(names: str, alphabet: Alphabet | None) -> BlastSubjects:
    volumes: list[Volume] = []
    titles = []
    parsed = []
    files: list[str | os.PathLike[str]] = []
    date = "Unknown"
    for source in locate(names, alphabet):
        first = sum(volume.count for volume in volumes)
        if isinstance(source, str):
            opened = open_database([source], alphabet)
            volumes += [
                Volume(each.alphabet, first + each.first, each.sections, each.indexes) for each in opened.volumes
            ]
            alphabet = opened.alphabet
            title = opened.title
            files.append(source)
        else:
            index = read_index(source)
            alphabet = source.alphabet
            title = source.title
            date = source.volumes[0].date
            volumes += index.volumes(first) if index else volumes_within_budget(source.batches(BLOCK), alphabet, first)
            files += source.files
            for volume in source.volumes:
                if volume.sequences and (headers := Headers(volume, first)).ids(first):
                    parsed.append(headers)
                first += volume.sequences
        titles.append(title)
    if not volumes or not alphabet:
        raise DataError(f"there are no sequences in {names}")
    return BlastSubjects(Database(alphabet, "; ".join(titles), volumes), files, date, parsed)


def read_subjects(path: str, alphabet: Alphabet, mask_lower_case: bool = False) -> BlastSubjects:
    """As in BLAST+, -lcase_masking bars seeds from the lower case of -subject, and leaves -db alone."""
    volumes = list(volumes_within_budget(SequenceReader([path], alphabet, keep_final_stop=True).batches(), alphabet))
    if not volumes:
        raise DataError(f"there are no sequences in {path}")
    if mask_lower_case:
        for volume in volumes:
            starts, ends = volume.lower_case.T  # BLAST+ lets a seed begin on the last letter of a masked run
            volume.soft_mask = np.column_stack([starts, np.maximum(ends - 1, starts + 1)])
    return BlastSubjects(Database(alphabet, path, volumes), [path])
