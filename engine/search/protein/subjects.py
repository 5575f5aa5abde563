"""Subjects as the protein search sees them: a volume of proteins, or the six frames of some of a volume's DNA."""

import threading
from functools import cached_property

import numpy as np

from ....core.alphabet import BOUNDARY
from ....core.arrays import I64, U8, Array
from ....core.threads import Workers
from ....db.index import SeedIndex, build_index
from ....db.sequence_set import SPACER
from ....db.volume import Volume
from ...common.identical_sequences import find_distinct
from ...common.intervals import cut_into_chunks
from ...common.masking import mark_ranges
from ...common.translation import check_translatable, six_frame_set
from ..program import Subjects
from .settings import CHUNK_LENGTH, CHUNK_OVERLAP

_SORTED_TOGETHER = 1 << 15  # intervals; more waste fewer SIMD lanes, fewer keep the subjects close in memory


class ProteinSubjects(Subjects):
    def __init__(self, volume: Volume, numbers: range, allowed: Array, genetic_code: int, workers: Workers) -> None:
        """The genetic code is 0 for proteins."""
        super().__init__(volume, numbers, allowed)
        volume = self.volume
        self.is_kept = False  # for the whole search, and so with any index that is built
        self._workers = workers
        self._translated_indexes: dict[str, SeedIndex] = {}
        self._building = threading.Lock()
        if not genetic_code:
            self.sequences = volume.sequences
            self.seedable = volume.seedable
            return
        lengths = volume.lengths(np.asarray(numbers))
        check_translatable(volume.ids.string(numbers[lengths.argmax()]), int(lengths.max()))
        offsets = volume.starts[numbers.start : numbers.stop]
        self.sequences = six_frame_set(volume.residues, offsets, lengths, genetic_code, workers)
        self.seedable = self._translated_soft_mask()

    def _translated_soft_mask(self) -> U8:
        offsets = self.volume.starts[self.numbers.start : self.numbers.stop + 1]
        ranges = self.volume.soft_mask
        ranges = ranges[(offsets[0] <= ranges[:, 0]) & (ranges[:, 0] < offsets[-1])]
        if not len(ranges):
            return self.sequences.residues
        marks = np.zeros_like(self.sequences.residues)
        mark_ranges(ranges, offsets, self.sequences, marks)
        return np.where(marks, BOUNDARY, self.sequences.residues).astype(np.uint8)

    def existing_index(self, pattern: str) -> SeedIndex | None:
        if self.sequences.contexts_each == 1:
            return self.volume.stored_index(pattern)
        return self._translated_indexes.get(pattern)

    def index(self, pattern: str) -> SeedIndex:
        """If there is none yet, it is built."""
        if self.sequences.contexts_each == 1:
            return self.volume.index(pattern, self._workers)
        with self._building:
            if pattern not in self._translated_indexes:
                self._translated_indexes[pattern] = build_index(self.sequences.residues, pattern, workers=self._workers)
            return self._translated_indexes[pattern]

    # The rest are rows of start and end, of allowed subjects only.

    @cached_property
    def contexts(self) -> I64:
        starts = self.sequences.starts
        intervals = np.column_stack([starts[:-1], starts[1:] - SPACER])
        if not len(self.allowed):
            return intervals
        allowed = np.unpackbits(self.allowed, bitorder="little")[self.first : self.first + len(self.numbers)]
        return intervals.compress(allowed.repeat(self.sequences.contexts_each), axis=0)

    @cached_property
    def chunks(self) -> I64:
        """Of bounded length, ready for SIMD lanes."""
        return _by_length(cut_into_chunks(self.contexts, CHUNK_LENGTH, CHUNK_OVERLAP))

    @cached_property
    def distinct_chunks(self) -> tuple[I64, I64]:
        """The chunks less their copies; and for each chunk, the number of its like among those."""
        distinct, likes = find_distinct(self.sequences.residues, self.chunks)
        return self.chunks[distinct], likes

    @cached_property
    def short_and_long(self) -> tuple[I64, I64]:
        """The contexts that fit a SIMD lane whole, and the others."""
        is_short = self.contexts[:, 1] - self.contexts[:, 0] <= CHUNK_LENGTH
        return _by_length(self.contexts[is_short]), self.contexts[~is_short]


def _by_length(intervals: I64) -> I64:
    """Give each interval neighbours of like length."""
    groups = np.arange(len(intervals)) // _SORTED_TOGETHER
    keys = groups * (CHUNK_LENGTH + 1) + intervals[:, 1] - intervals[:, 0]
    return intervals.take(keys.argsort(), 0)
