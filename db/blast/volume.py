"""One volume: an index file (.pin or .nin) of offsets into a header file (.phr) and a sequence file (.psq)."""

import struct
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.alphabet import PROTEIN, Alphabet
from ...core.arrays import I64, U8
from ...core.errors import DataError
from ...core.text import decode
from ...core.texts import Texts, starts_of
from ..deflines import DeflineBuffers, Deflines, defline_buffers
from ..sequence_batch import SequenceBatch
from .files import damaged, file_of, let_go, mapped
from .headers import decode_headers
from .residues import Copies, unpack_bases, unpack_proteins
from .seqids import ORDINAL

VERSIONS = (4, 5)
INDEX_FILE, HEADER_FILE, SEQUENCE_FILE = range(3)
# The index file's tables of offsets. Only DNA has the third.
HEADER_STARTS, SEQUENCE_STARTS, AMBIGUITY_STARTS = range(3)
LEAST_RECORD_LETTERS = 32  # what a sequence counts for, however short, since it has entries in tables


class BlastVolume:
    """Opening reads only the head of the index file. Each offset is checked when it is used."""

    def __init__(self, stem: Path, alphabet: Alphabet) -> None:
        self.stem = stem
        self.alphabet = alphabet
        self.files = [file_of(stem, alphabet, ending) for ending in ("in", "hr", "sq")]
        self._index = mapped(self.files[INDEX_FILE])
        self._at = 0
        self.version, protein = self._unpack(">2I")
        if self.version not in VERSIONS:
            raise DataError(f"{self.files[INDEX_FILE]} is not a BLAST database of version 4 or 5")
        (self.number,) = self._unpack(">I") if self.version == 5 else (0,)  # among the volumes that were built together
        self.title = self._string()
        self.lookup_name = self._string() if self.version == 5 else ""  # of the LMDB file that those volumes share
        self.date = self._string()
        (self.sequences,) = self._unpack(">I")
        (self.letters,) = self._unpack("<Q")  # the one little-endian field
        (self.longest,) = self._unpack(">I")
        if protein != (alphabet is PROTEIN):
            raise self.damaged(INDEX_FILE)
        table_count = 2 if alphabet is PROTEIN else 3
        self._tables = self._take(4 * table_count * (self.sequences + 1)).view(">u4").reshape(table_count, -1)
        self._headers = self._mapped_whole(HEADER_FILE, HEADER_STARTS)
        self._residues = self._mapped_whole(SEQUENCE_FILE, SEQUENCE_STARTS)
        self._letters_per_byte = 1 if alphabet is PROTEIN else 4
        if self.letters > self._letters_per_byte * len(self._residues):
            raise self.damaged(INDEX_FILE)

    def _unpack(self, layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, self._take(struct.calcsize(layout)).data)

    def _string(self) -> str:
        return decode(self._take(*self._unpack(">I")).tobytes().rstrip(b"\0"))

    def _take(self, size: int) -> U8:
        self._at += size
        if self._at > len(self._index):
            raise self.damaged(INDEX_FILE)
        return self._index[self._at - size : self._at]

    def _mapped_whole(self, file: int, table: int) -> U8:
        content = mapped(self.files[file])
        if len(content) < self._tables[table, -1]:
            raise self.damaged(file)
        return content

    def damaged(self, which: int) -> DataError:
        return damaged(self.files[which])

    @property
    def stamp(self) -> bytes:
        """What tells it from another volume, without reading all of it."""
        return (
            self._index[: 1 << 16].tobytes()
            + self._headers[-1 << 16 :].tobytes()
            + self._residues[-1 << 16 :].tobytes()
        )

    @cached_property
    def is_parsed(self) -> bool:
        """Whether it was built with -parse_seqids."""
        return self.sequences > 0 and ORDINAL not in self._headers[: self._tables[HEADER_STARTS, 1]].tobytes()

    def _ranges(self, table: int, numbers: I64) -> tuple[I64, I64]:
        offsets = self._tables[table]
        starts = offsets[numbers].astype(np.int64)
        ends = offsets[numbers + 1].astype(np.int64)
        if len(numbers) and ((ends <= starts).any() or ends.max() > offsets[-1]):
            raise self.damaged(INDEX_FILE)
        return starts, ends

    def add_deflines(self, numbers: I64, out: DeflineBuffers) -> None:
        if not decode_headers(self._headers, *self._ranges(HEADER_STARTS, numbers), out):
            raise self.damaged(HEADER_FILE)

    def deflines(self, numbers: I64) -> Deflines:
        out = defline_buffers()
        self.add_deflines(numbers, out)
        return out.take()

    def whole_copies(self, numbers: I64) -> Copies:
        """Of these sequences. They have no targets yet."""
        starts, limits = self._ranges(SEQUENCE_STARTS, numbers)
        if self.alphabet is PROTEIN:
            ends = limits - 1
            lengths = ends - starts
        else:
            ends = self._tables[AMBIGUITY_STARTS][numbers].astype(np.int64)
            if ((ends <= starts) | (ends > limits)).any():
                raise self.damaged(INDEX_FILE)
            lengths = 4 * (ends - starts - 1) + (self._residues[ends - 1] & 3)
        zeros = np.zeros(len(numbers), np.int64)
        return Copies(starts, ends, limits, zeros, lengths, zeros)

    def lengths(self, numbers: I64) -> I64:
        return self.whole_copies(numbers).highs

    def letters_of(self, numbers: I64) -> int:
        """Their number, from the index alone. As in CSeqDBVol::GetSeqLengthApprox, each last byte of DNA is guessed."""
        starts, limits = self._ranges(SEQUENCE_STARTS, numbers)
        if self.alphabet is PROTEIN:
            return int((limits - starts - 1).sum())
        whole_bytes = self._tables[AMBIGUITY_STARTS][numbers] - starts - 1
        return max(int((4 * whole_bytes + (numbers & 3)).sum()), len(numbers))

    def unpack(self, copies: Copies, letters: U8, spacer: int = 0) -> None:
        unpack = unpack_proteins if self.alphabet is PROTEIN else unpack_bases
        if not unpack(self._residues, copies, spacer, letters):
            raise self.damaged(SEQUENCE_FILE)

    def let_go(self, numbers: range) -> None:
        """After one pass over these sequences, so that the pages of a large database do not pile up."""
        start, end = self._tables[SEQUENCE_STARTS, [numbers.start, numbers.stop]]
        let_go(self._residues[start:end])
        let_go(self._index)

    def letters_before(self, number: int) -> int:
        """The volume's letters, shared out by the bytes of the sequence file. It is exact only at the two ends."""
        first, own, last = self._tables[SEQUENCE_STARTS, [0, number, -1]].tolist()
        return int(self.letters * min(max(own - first, 0), last - first) // max(last - first, 1))

    def runs(self, most_letters: int) -> Iterator[range]:
        """Its sequences, in runs of about so many letters at most, or else of one sequence."""
        starts = self._tables[SEQUENCE_STARTS]
        first = 0
        while first < self.sequences:
            limit = min(self.sequences, first + 1 + most_letters // LEAST_RECORD_LETTERS)
            end = (
                bisect_right(starts, int(starts[first]) + most_letters // self._letters_per_byte, first, limit + 1) - 1
            )
            run = range(first, max(end, first + 1))
            yield run
            first = run.stop

    def batch(self, numbers: I64, titles: Texts, ordinals: I64) -> SequenceBatch:
        copies = self.whole_copies(numbers)
        offsets = starts_of([copies.highs])
        letters = np.empty(offsets[-1], np.uint8)
        self.unpack(copies._replace(targets=offsets[:-1]), letters)
        return SequenceBatch(titles, letters, offsets, self.alphabet, numbers=ordinals)
