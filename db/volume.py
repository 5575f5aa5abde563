"""A volume: a run of sequences, small enough for 32-bit positions, as a set of named arrays."""

import threading
import zlib
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..core.alphabet import BOUNDARY, Alphabet
from ..core.arrays import I64, U8, U32, Array
from ..core.jit import vector as v
from ..core.jit.kernel import kernel
from ..core.texts import Texts, copy_ranges, starts_of
from ..core.threads import Workers
from .index import Seed, SeedIndex, build_index, words_of
from .index_writer import spill_index
from .record import SequenceRecord
from .sequence_batch import SequenceBatch
from .sequence_set import MARGIN, SPACER, SequenceSet

SECTIONS = {
    "residues": "u1",
    "starts": "<i8",
    "blocks": "<u4",
    "titles": "u1",
    "title_starts": "<i8",
    "ids": "u1",
    "id_starts": "<i8",
    "id_hashes": "<u8",
    "lower_case": "<i8",
}
TEXT_SECTIONS = {"titles": "title_starts", "ids": "id_starts"}


class Volume:
    """Sequence i is residues[starts[i] : starts[i + 1] - SPACER], and has the ordinal first + i."""

    def __init__(
        self, alphabet: Alphabet, first: int, sections: Mapping[str, Array], indexes: Sequence[SeedIndex] = ()
    ) -> None:
        self.alphabet = alphabet
        self.first = first
        self.sections = sections
        self.indexes = list(indexes)
        self.residues: U8 = sections["residues"]
        self.starts: I64 = sections["starts"]
        self.blocks: U32 = sections["blocks"]
        self.sequences = SequenceSet(self.residues, self.starts, self.blocks, 1)
        self.titles = Texts(sections["titles"], sections["title_starts"])
        self.ids = Texts(sections["ids"], sections["id_starts"])
        self.lower_case: I64 = sections["lower_case"].reshape(-1, 2)  # sorted rows of start, end in `residues`
        self.soft_mask: I64 = self.lower_case[:0]  # such rows where no seed may lie; alignments run through them
        self.count = len(self.starts) - 1
        self.letters = int(self.starts[-1]) - MARGIN - SPACER * self.count
        self.spill_workspace: int | None = None  # bytes for building an index, if it must go to a temporary file
        self._built: dict[str, SeedIndex] = {}
        self._building = threading.Lock()

    @property
    def searched_bytes(self) -> int:
        """Of the arrays that every search reads."""
        return self.residues.nbytes + sum(index.offsets.nbytes + index.positions.nbytes for index in self.indexes)

    @cached_property
    def packed(self) -> U8:
        """For DNA: the low two bits of each residue, four to a byte."""
        return self.sections["packed"] if "packed" in self.sections else pack_bases(self.residues)

    @cached_property
    def seedable(self) -> U8:
        """The residues, with BOUNDARY in the soft mask, so that no word lies there."""
        if not len(self.soft_mask):
            return self.residues
        letters = np.array(self.residues)
        _blank(letters, self.soft_mask.ravel())
        return letters

    def stored_index(self, pattern: str) -> SeedIndex | None:
        """The index, stored or already built, that lists every word of this pattern."""
        stored = (each for each in self.indexes if each.pattern == pattern and each.stride == 1 and not each.cap)
        return next(stored, self._built.get(pattern))

    def index(self, pattern: str, workers: Workers | None = None) -> SeedIndex:
        """The stored index, or else one that is built, once."""
        if stored := self.stored_index(pattern):
            return stored
        with self._building:
            if pattern not in self._built:
                self._built[pattern] = self._new_index(pattern, workers)
            return self._built[pattern]

    def _new_index(self, pattern: str, workers: Workers | None) -> SeedIndex:
        if self.spill_workspace is None:
            return build_index(self.residues, pattern, self.alphabet, workers=workers)
        words = words_of(self.residues, Seed(pattern), self.alphabet)
        return spill_index(words, pattern, self.spill_workspace, workers or Workers(1))

    def lengths(self, numbers: I64) -> I64:
        return self.starts[numbers + 1] - self.starts[numbers] - SPACER

    def record(self, number: int) -> SequenceRecord:
        start, end = int(self.starts[number]), int(self.starts[number + 1]) - SPACER
        low, high = self.sections["lower_case"].searchsorted([start, end + 1]) // 2
        title = self.titles.string(number)
        return SequenceRecord(title, self.residues[start:end], self.alphabet, self.lower_case[low:high] - start)

    def batch(self, numbers: I64) -> SequenceBatch:
        """A copy of these sequences, numbered by their ordinals."""
        starts = self.starts[numbers]
        lengths = self.lengths(numbers)
        offsets = starts_of([lengths])
        letters = np.empty(offsets[-1], np.uint8)
        copy_ranges(self.residues, starts, letters, offsets, lengths)
        edges = self.lower_case.ravel()
        first_edges = edges.searchsorted(starts)
        edge_counts = edges.searchsorted(starts + lengths, "right") - first_edges
        edge_starts = starts_of([edge_counts])
        own_edges = edges[np.arange(edge_starts[-1]) + (first_edges - edge_starts[:-1]).repeat(edge_counts)]
        lower_case = (own_edges + (offsets[:-1] - starts).repeat(edge_counts)).reshape(-1, 2)
        return SequenceBatch(
            self.titles.take(numbers), letters, offsets, self.alphabet, lower_case, self.first + numbers
        )

    def find(self, name: str) -> list[int]:
        """The numbers of the sequences with this id."""
        hashes = self.sections["id_hashes"]  # an id's checksum in the high half, and its number in the low
        key = zlib.crc32(name.encode(errors="replace")) << 32
        low, high = hashes.searchsorted(np.array([key, key | 0xFFFFFFFF], np.uint64))
        numbers = hashes[low:high].astype(np.uint32).astype(np.int64)
        return [number for number, found in zip(numbers.tolist(), self.ids.pick(numbers), strict=True) if found == name]


def pack_bases(residues: U8) -> U8:
    """The length must be a multiple of 4."""
    packed = np.empty(len(residues) // 4, np.uint8)
    _pack(residues, packed)
    return packed


@kernel
def _pack(residues: U8, packed: U8) -> None:
    fours = v.reinterpret(residues, np.uint32)
    for at in range(len(packed)):
        # The product shifts the four bytes by 24, 18, 12 and 6 bits, which lines up their low bits in the top byte.
        packed[at] = ((fours[at] & 0x03030303) * 0x01041040) >> 24


@kernel
def _blank(letters: U8, ranges: I64) -> None:
    for at in range(0, len(ranges), 2):
        letters[ranges[at] : ranges[at + 1]] = BOUNDARY
