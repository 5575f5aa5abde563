"""One volume: an index file (.pin or .nin) of offsets into a header file (.phr) and a sequence file (.psq)."""

import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...core.alphabet import PROTEIN, Alphabet
from ...core.arrays import I64, U8
from ...core.errors import DataError
from ...core.text import decode
from ...core.texts import texts_of
from ..sequence_batch import SequenceBatch
from .headers import read_title
from .residues import FROM_AMINO, unpack_bases

VERSIONS = (4, 5)
INDEX_FILE, HEADER_FILE, SEQUENCE_FILE = range(3)
# The index file's tables of offsets. Only DNA has the third.
HEADER_STARTS, SEQUENCE_STARTS, AMBIGUITY_STARTS = range(3)


def file_of(stem: Path, alphabet: Alphabet, ending: str) -> Path:
    return Path(f"{stem}.{'p' if alphabet is PROTEIN else 'n'}{ending}")


class BlastVolume:
    def __init__(self, stem: Path, alphabet: Alphabet) -> None:
        self.alphabet = alphabet
        self.files = [file_of(stem, alphabet, ending) for ending in ("in", "hr", "sq")]
        self._index = self.mapped(INDEX_FILE)
        self._at = 0
        version, protein = self._unpack(">2I")
        if version not in VERSIONS:
            raise DataError(f"{self.files[INDEX_FILE]} is not a BLAST database of version 4 or 5")
        if version == 5:
            self._unpack(">I")  # the volume's number
        self.title = self._string()
        if version == 5:
            self._string()  # the name of its LMDB file
        self.date = self._string()
        (self.sequences,) = self._unpack(">I")
        (self.letters,) = self._unpack("<Q")  # the one little-endian field
        (self.longest,) = self._unpack(">I")
        tables = 2 if alphabet is PROTEIN else 3
        if protein != (alphabet is PROTEIN) or len(self._index) - self._at < 4 * tables * (self.sequences + 1):
            raise self.damaged(INDEX_FILE)

    def batches(self, batch_bytes: int) -> Iterator[SequenceBatch]:
        headers = self.mapped(HEADER_FILE)
        residues = self.mapped(SEQUENCE_FILE)
        header_starts = self.table(HEADER_STARTS)
        starts = self.table(SEQUENCE_STARTS)
        if header_starts[-1] > len(headers):
            raise self.damaged(HEADER_FILE)
        if starts[-1] > len(residues):
            raise self.damaged(SEQUENCE_FILE)
        tables = None if self.alphabet is PROTEIN else self.table(AMBIGUITY_STARTS)
        letters_per_byte = 1 if self.alphabet is PROTEIN else 4
        cuts = np.flatnonzero(np.diff(starts * letters_per_byte // batch_bytes)) + 1
        for first, end in pairwise(sorted({0, *cuts.tolist(), self.sequences})):
            titles = self._titles(headers, header_starts[first : end + 1])
            if tables is None:
                letters, offsets = self._proteins(residues, starts[first : end + 1])
            else:
                letters, offsets = self._bases(residues, starts[first : end + 1], tables[first:end])
            yield SequenceBatch(texts_of(titles), letters, offsets, self.alphabet)

    def _titles(self, headers: U8, starts: I64) -> list[str]:
        data = headers[starts[0] : starts[-1]].tobytes()
        try:
            titles = [read_title(data[start:end]) for start, end in pairwise((starts - starts[0]).tolist())]
        except (IndexError, ValueError):
            raise self.damaged(HEADER_FILE) from None
        return [decode(title).replace("\n", " ").strip() for title in titles]

    def _proteins(self, residues: U8, starts: I64) -> tuple[U8, I64]:
        if not np.diff(starts).all() or residues[starts[1:] - 1].any():
            raise self.damaged(SEQUENCE_FILE)
        stored = np.delete(residues[starts[0] : starts[-1]], starts[1:] - starts[0] - 1)
        letters = np.frombuffer(bytearray(stored).translate(FROM_AMINO.tobytes()), np.uint8)
        return letters, starts - starts[0] - np.arange(len(starts))

    def _bases(self, residues: U8, starts: I64, tables: I64) -> tuple[U8, I64]:
        if (tables <= starts[:-1]).any() or (tables > starts[1:]).any():
            raise self.damaged(INDEX_FILE)
        offsets = np.append(0, np.cumsum(4 * (tables - starts[:-1] - 1) + (residues[tables - 1] & 3)))
        letters = np.empty(offsets[-1], np.uint8)
        if not unpack_bases(residues, starts, tables, offsets, letters):
            raise self.damaged(SEQUENCE_FILE)
        return letters, offsets

    def mapped(self, which: int) -> U8:
        try:
            empty = self.files[which].stat().st_size == 0
            return np.empty(0, np.uint8) if empty else np.asarray(np.memmap(self.files[which], np.uint8, "r"))
        except OSError as error:
            raise DataError(f"cannot read {self.files[which]}: {error.strerror}") from None

    def _unpack(self, layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))

    def _string(self) -> str:
        return decode(self._take(*self._unpack(">I")).rstrip(b"\0"))

    def _take(self, size: int) -> bytes:
        self._at += size
        if self._at > len(self._index):
            raise self.damaged(INDEX_FILE)
        return self._index[self._at - size : self._at].tobytes()

    def table(self, which: int) -> I64:
        count = self.sequences + 1
        table = np.frombuffer(self._index, ">u4", count, self._at + 4 * which * count).astype(np.int64)
        if (np.diff(table) < 0).any():
            raise self.damaged(INDEX_FILE)
        return table

    def damaged(self, which: int) -> DataError:
        return DataError(f"{self.files[which]} is truncated or damaged; download or build the BLAST database again")
