"""A volume: a run of sequences, small enough for 32-bit positions, as a set of named arrays."""

import threading
import zlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from ..core.alphabet import BOUNDARY, Alphabet
from ..core.arrays import I64, U8, U32, U64, Array
from ..core.jit import vector as v
from ..core.jit.kernel import kernel
from ..core.texts import Texts, copy_ranges, starts_of
from ..core.threads import Workers
from .container import checksum
from .deflines import DeflineBuffers, add_titles, taxids_in_chunks
from .index import Seed, SeedIndex, build_index, words_of
from .index_writer import POSITION_BYTES, spill_index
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


TAXID_SECTIONS = {"taxids": "<i4", "taxid_starts": "<i8"}  # a volume has both or neither
NO_RANGES = np.empty((0, 2), np.int64)


class Lines(Protocol):
    """What a volume's titles and ids offer. Those of a BLAST database are decoded when they are asked for."""

    def take(self, numbers: I64) -> Texts: ...
    def string(self, number: int) -> str: ...


class Volume:
    """Sequence i is residues[starts[i] : starts[i + 1] - SPACER], and has the ordinal first + i."""

    stays_loaded = True  # if not, a search should hold only one such volume at a time
    has_own_deflines = False  # whether its titles and ids are those of a sequence's first defline

    def __init__(
        self, alphabet: Alphabet, first: int, sections: Mapping[str, Array], indexes: Sequence[SeedIndex] = ()
    ) -> None:
        self.sections = sections
        self.titles: Lines = self._texts("titles")
        self.ids: Lines = self._texts("ids")
        self.lower_case: I64 = sections["lower_case"].reshape(-1, 2)  # sorted rows of start, end in `residues`
        self.soft_mask: I64 = NO_RANGES  # such rows where no seed may lie; alignments run through them
        count = len(self.starts) - 1
        self._describe(alphabet, first, count, int(self.starts[-1]) - MARGIN - SPACER * count, indexes)

    def _describe(self, alphabet: Alphabet, first: int, count: int, letters: int, indexes: Sequence[SeedIndex]) -> None:
        self.alphabet = alphabet
        self.first = first
        self.count = count
        self.letters = letters
        self.indexes = list(indexes)
        self.spill_workspace: int | None = None  # bytes for building an index, if it must go to a temporary file
        self._built: dict[str, SeedIndex] = {}
        self._building = threading.Lock()

    def _texts(self, name: str) -> Texts:
        return Texts(self.sections[name], self.sections[TEXT_SECTIONS[name]])

    @property
    def residues(self) -> U8:
        return self.sections["residues"]

    @property
    def starts(self) -> I64:
        return self.sections["starts"]

    @property
    def blocks(self) -> U32:
        return self.sections["blocks"]

    @property
    def sequences(self) -> SequenceSet:
        return SequenceSet(self.residues, self.starts, self.blocks, 1)

    def plan_for(self, capacity: int, database_letters: int, threads: int | None) -> None:
        """The database may hold `capacity` bytes in memory. A missing index that does not fit goes to a file."""
        self.spill_workspace = capacity if POSITION_BYTES * database_letters > capacity else None

    def loaded(self) -> "Volume":
        """Itself, ready for kernels. Any memory that this takes may be given back once the result is dropped."""
        return self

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

    def letters_of(self, numbers: I64) -> int:
        """Their number, for the statistics of a subset."""
        return int(self.lengths(numbers).sum())

    def copy_letters(self, numbers: I64, starts: I64, ends: I64, letters: U8, targets: I64) -> None:
        """These ranges of these sequences."""
        copy_ranges(self.residues, self.starts[numbers] + starts, letters, targets, ends - starts)

    def add_deflines(self, numbers: I64, out: DeflineBuffers) -> None:
        taxids, starts = (self.sections.get(name, np.empty(0, kind)) for name, kind in TAXID_SECTIONS.items())
        add_titles(self._texts("titles"), taxids, starts, numbers, out)

    def taxid_lists(self) -> tuple[Array, I64]:
        """Each sequence's taxids, side by side; and where each one's begin, and the last end. 0 is unknown."""
        if "taxids" in self.sections:
            return self.sections["taxids"], self.sections["taxid_starts"]
        return taxids_in_chunks(range(self.count), self.add_deflines)

    def checksums(self, of_residues: int, of_titles: int) -> tuple[int, int]:
        """Carried on from those of the volumes before. They do not depend on where volumes end."""
        residues = self.residues[self.starts[0] : self.starts[-1]]
        return checksum(residues.data, of_residues), checksum(self.sections["titles"].data, of_titles)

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

    @property
    def finds_ids(self) -> bool:
        """Whether `find` knows every spelling of an id, through a BLAST database's own files."""
        return False

    @cached_property
    def id_hashes(self) -> U64:
        """For each id, its checksum in the high half and its number in the low; sorted."""
        return self.sections["id_hashes"]

    def find(self, names: Sequence[str]) -> list[tuple[int, int]]:
        """Pairs of an index in `names` and the number of a sequence with that id."""
        keys = np.array([zlib.crc32(name.encode(errors="replace")) << 32 for name in names], np.uint64)
        lows = self.id_hashes.searchsorted(keys)
        counts = self.id_hashes.searchsorted(keys | np.uint64(0xFFFFFFFF), "right") - lows
        indexes = np.arange(len(names)).repeat(counts)
        rows = np.arange(len(indexes)) + (lows - starts_of([counts])[:-1])[indexes]
        numbers = self.id_hashes[rows].astype(np.uint32).astype(np.int64)
        found = zip(indexes.tolist(), numbers.tolist(), self.ids.take(numbers).strings(), strict=True)
        return [(index, number) for index, number, name in found if name == names[index]]


def hash_ids(ids: Texts) -> U32:
    return np.fromiter(map(zlib.crc32, ids.text.tobytes().split(b"\n")[:-1]), np.uint32, ids.size)


def sorted_hashes(parts: Sequence[U32]) -> U64:
    """The section `id_hashes`."""
    hashes = np.concatenate(parts).astype(np.uint64) << np.uint64(32)
    hashes |= np.arange(len(hashes), dtype=np.uint64)
    hashes.sort()
    return hashes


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
