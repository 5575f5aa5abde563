"""All the sequences of an input as one array, so that a position names a sequence too."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..core.alphabet import BOUNDARY, Alphabet, reverse_complement
from ..core.arrays import I64, U8
from ..db.reading.batch import SequenceBatch
from ..db.record import SequenceRecord

MARGIN = 128  # boundaries at each end, so that kernels may load vectors round any letter


class Joined:
    """A catalogue. Sequence i is letters[starts[i] : ends[i]], with a BOUNDARY on either side."""

    def __init__(self, batches: Iterable[SequenceBatch], alphabet: Alphabet) -> None:
        self.alphabet = alphabet
        self._titles: list[str] = []
        margin = np.full(MARGIN, BOUNDARY, np.uint8)
        parts, sizes = [margin], [np.empty(0, np.int64)]
        for batch in batches:
            self._titles += batch.titles.strings()
            parts.append(np.insert(batch.letters, batch.offsets[1:], BOUNDARY))
            sizes.append(np.diff(batch.offsets))
        self.letters: U8 = np.concatenate([*parts, margin])
        self.sizes: I64 = np.concatenate(sizes)
        self.ends: I64 = MARGIN - 1 + np.cumsum(self.sizes + 1)
        self.starts: I64 = self.ends - self.sizes

    def __len__(self) -> int:
        return len(self._titles)

    @cached_property
    def both_strands(self) -> U8:
        """The letters, then their reverse complement."""
        return np.concatenate([self.letters, reverse_complement(self.letters)])

    def forward(self, starts: I64, ends: I64) -> tuple[I64, I64]:
        """Where stretches of `both_strands` lie in `letters`."""
        minus, mirror = starts >= len(self.letters), 2 * len(self.letters)
        return np.where(minus, mirror - ends, starts), np.where(minus, mirror - starts, ends)

    def number_at(self, positions: I64) -> I64:
        """The sequence that holds each position of either strand."""
        return self.starts.searchsorted(self.forward(positions, positions + 1)[0], "right") - 1

    def sequence_around(self, positions: I64) -> tuple[I64, I64]:
        """The start and end, on the same strand, of the sequence that holds each position."""
        numbers, minus, mirror = self.number_at(positions), positions >= len(self.letters), 2 * len(self.letters)
        starts, ends = self.starts[numbers], self.ends[numbers]
        return np.where(minus, mirror - ends, starts), np.where(minus, mirror - starts, ends)

    def record(self, number: int) -> SequenceRecord:
        letters = self.letters[self.starts[number] : self.ends[number]]
        return SequenceRecord(self._titles[number], letters, self.alphabet)

    def titles(self, subjects: I64) -> list[str]:
        return [self._titles[number] for number in subjects.tolist()]

    def ids(self, subjects: I64) -> list[str]:
        return [title.split(None, 1)[0] for title in self.titles(subjects)]

    def lengths(self, subjects: I64) -> I64:
        return self.sizes[subjects]
