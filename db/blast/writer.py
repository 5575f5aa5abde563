"""Writing a BLAST database of version 4, which every release of BLAST+ reads."""

import os
import re
import shutil
import struct
import time
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

import numpy as np

from ...core.alphabet import DNA, PROTEIN, Alphabet
from ...core.arrays import I64, U8
from ...core.errors import DataError
from ..sequence_batch import SequenceBatch
from .database import ENDINGS, BlastDatabase, find_database
from .headers import GI, header, ordinal_id, parse_id
from .lookup import number_lookup, string_lookup
from .residues import TO_AMINO, pack_bases
from .volume import file_of

VOLUME_BYTES = 1_000_000_000  # the default of makeblastdb's -max_file_sz
LARGEST_FILE = (1 << 31) - 1  # offsets are 32-bit words


def write_database(
    batches: Iterable[SequenceBatch],
    path: str | os.PathLike[str],
    title: str,
    *,
    parse_seqids: bool = False,
    volume_bytes: int = VOLUME_BYTES,
) -> BlastDatabase:
    """Replace the database of this name and molecule type, once all of the new one is written.

    A volume ends with the batch that takes one of its files past `volume_bytes`.
    """
    stem = Path(path)
    batches = iter(batches)
    first = next(batches, None)
    if first is None:
        raise DataError(f"there are no sequences to put in {stem}")
    scratch = stem.with_name(f".{file_of(stem, first.alphabet, 'in').name}.partial")
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        _write_volumes(chain([first], batches), scratch / stem.name, title, parse_seqids, volume_bytes)
        _install(scratch, stem, first.alphabet)
    except OSError as error:
        raise DataError(f"cannot write {stem}: {error.strerror}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    database = find_database(file_of(stem, first.alphabet, "in"))
    assert database
    return database


def belongs_to(stem: Path, alphabet: Alphabet, file: Path) -> bool:
    """Whether a database of this name, or one of its volumes, could have this file."""
    letter = re.escape(file_of(stem, alphabet, "").suffix)
    pattern = rf"{re.escape(stem.name)}(\.\d{{2,3}})?{letter}({'|'.join(map(re.escape, ENDINGS))})"
    return bool(re.fullmatch(pattern, file.name)) and file.parent.resolve() == stem.parent.resolve()


def files_at_stake(stem: Path, alphabet: Alphabet) -> list[Path]:
    """The existing files that writing a database of this name could replace or remove."""
    files = stem.parent.iterdir() if stem.parent.is_dir() else ()
    return [file for file in files if belongs_to(stem, alphabet, file)]


def _write_volumes(batches: Iterable[SequenceBatch], stem: Path, title: str, parse: bool, volume_bytes: int) -> None:
    names: list[str] = []
    batches = iter(batches)
    for first in batches:
        alphabet = first.alphabet
        names.append(f"{stem.name}.{len(names):02}")
        with ExitStack() as files:
            volume = _VolumeWriter(stem.with_name(names[-1]), alphabet, parse, files)
            for batch in chain([first], batches):
                volume.add(batch)
                if volume.size >= volume_bytes:
                    break
            volume.finish(title)
    if len(names) == 1:
        for file in list(stem.parent.iterdir()):
            file.rename(f"{stem}{file.suffix}")
    else:
        listed = " ".join(f'"{name}"' if " " in name else name for name in names)
        file_of(stem, alphabet, "al").write_bytes(os.fsencode(f"TITLE {' '.join(title.split())}\nDBLIST {listed}\n"))


def _install(scratch: Path, stem: Path, alphabet: Alphabet) -> None:
    """The old index and alias go first and the new ones come last, so that no reader joins old files to new."""

    def opens_database(file: Path) -> int:
        return {"in": 1, "al": 2}.get(file.suffix[2:], 0)

    old = [file for ending in ENDINGS if os.path.lexists(file := file_of(stem, alphabet, ending))]
    if file_of(stem, alphabet, "al") in old:  # without an alias, numbered files are databases of their own
        old = files_at_stake(stem, alphabet)
    for file in sorted(old, key=opens_database, reverse=True):
        file.unlink()
    for file in sorted(scratch.iterdir(), key=opens_database):
        file.replace(stem.with_name(file.name))


class _VolumeWriter:
    def __init__(self, stem: Path, alphabet: Alphabet, parse_seqids: bool, files: ExitStack) -> None:
        self._stem = stem
        self._alphabet = alphabet
        self._parse_seqids = parse_seqids
        self._headers = files.enter_context(file_of(stem, alphabet, "hr").open("wb"))
        self._residues = files.enter_context(file_of(stem, alphabet, "sq").open("wb"))
        self._residues.write(b"\0")
        self._header_ends = [np.array([0])]
        self._ends = [np.array([1])]  # after the zero that starts the file
        self._tables: list[I64] = []
        self._keys: list[tuple[bytes, int]] = []
        self._gis: list[tuple[int, int]] = []
        self._sequences = self._letters = self._longest = 0

    @property
    def size(self) -> int:
        return max(self._headers.tell(), self._residues.tell())

    def add(self, batch: SequenceBatch) -> None:
        headers = [self._header(title, number) for number, title in enumerate(batch.titles.strings(), self._sequences)]
        self._header_ends.append(np.cumsum(list(map(len, headers))) + self._headers.tell())
        self._headers.write(b"".join(headers))
        data, tables, ends = _packed_proteins(batch) if self._alphabet is PROTEIN else _packed_bases(batch)
        self._tables.append(tables + self._residues.tell())
        self._ends.append(ends + self._residues.tell())
        self._residues.write(data.data)
        if self.size > LARGEST_FILE:
            raise DataError(f"a volume of a BLAST database cannot be larger than {LARGEST_FILE:,} bytes")
        self._sequences += len(batch)
        self._letters += len(batch.letters)
        self._longest = max(self._longest, int(np.diff(batch.offsets).max()))

    def finish(self, title: str) -> None:
        name = os.fsencode(title)
        now = time.localtime()
        date = time.strftime(f"%b {now.tm_mday}, %Y  {(now.tm_hour - 1) % 12 + 1}:%M %p", now).encode()
        date += b"\0" * (-(len(name) + len(date)) % 8)  # so that the tables are aligned
        index = struct.pack(">3I", 4, self._alphabet is PROTEIN, len(name)) + name + struct.pack(">I", len(date)) + date
        index += (
            struct.pack(">I", self._sequences) + struct.pack("<Q", self._letters) + struct.pack(">I", self._longest)
        )
        tables = self._header_ends + self._ends
        if self._alphabet is DNA:
            tables += [*self._tables, self._ends[-1][-1:]]
        contents = {"in": index + np.concatenate(tables).astype(">u4").tobytes()}
        if self._keys:
            contents["si"], contents["sd"] = string_lookup(self._keys)
        if self._gis:
            contents["ni"], contents["nd"] = number_lookup(self._gis)
        for ending, content in contents.items():
            file_of(self._stem, self._alphabet, ending).write_bytes(content)

    def _header(self, title: str, number: int) -> bytes:
        if not self._parse_seqids:
            return header(title.encode(), [ordinal_id(number)])
        word, *description = title.split(None, 1)
        ids, keys = parse_id(word.encode())
        self._keys += [(key, number) for key in keys]
        self._gis += [(seq_id.value, number) for seq_id in ids if seq_id.kind == GI and isinstance(seq_id.value, int)]
        return header("".join(description).encode(), list(ids))


def _packed_proteins(batch: SequenceBatch) -> tuple[U8, I64, I64]:
    ends = batch.offsets[1:] + np.arange(1, len(batch) + 1)
    return np.insert(TO_AMINO[batch.letters], batch.offsets[1:], 0), ends, ends


def _packed_bases(batch: SequenceBatch) -> tuple[U8, I64, I64]:
    ambiguous = int(np.count_nonzero(batch.letters >= DNA.standard))
    data = np.zeros(len(batch.letters) // 4 + 5 * len(batch) + 8 * ambiguous, np.uint8)
    tables, ends = np.empty((2, len(batch)), np.int64)
    pack_bases(batch.letters, batch.offsets, data, tables, ends)
    return data[: ends[-1]], tables, ends
