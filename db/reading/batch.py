"""Consecutive sequences in flat arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...core.alphabet import Alphabet
from ...core.arrays import I64, U8
from ..record import SequenceRecord

LONGEST_RECORD = (1 << 31) - 1


@dataclass(frozen=True, eq=False)
class SequenceBatch:
    titles: list[str]
    letters: U8  # alphabet codes, with nothing between records
    offsets: I64  # record i is letters[offsets[i] : offsets[i + 1]]
    alphabet: Alphabet
    # Sorted rows of start and end in `letters`. No range crosses from one record to the next.
    lower_case: I64 = field(default_factory=lambda: np.empty((0, 2), np.int64))

    def __len__(self) -> int:
        return len(self.titles)

    def __iter__(self) -> Iterator[SequenceRecord]:
        offsets = self.offsets.tolist()
        ranges = np.searchsorted(self.lower_case[:, 0], self.offsets).tolist()
        none = self.lower_case[:0]
        for title, start, end, first, last in zip(self.titles, offsets, offsets[1:], ranges, ranges[1:], strict=False):
            lower_case = self.lower_case[first:last] - start if first < last else none
            yield SequenceRecord(title, self.letters[start:end], self.alphabet, lower_case)
