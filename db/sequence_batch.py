"""Consecutive sequences in flat arrays. Only iterating over a batch, and `batch_of`, cost Python for each record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.alphabet import AMINO_ACIDS, Alphabet
from ..core.arrays import F64, I64, U8
from ..core.texts import Texts, gather, join_texts, starts_of, texts_of
from .record import SequenceRecord

LONGEST_RECORD = (1 << 31) - 1
OBSERVED = AMINO_ACIDS + 1


@dataclass(frozen=True, eq=False)
class SequenceBatch:
    titles: Texts
    letters: U8  # alphabet codes, with nothing before, between or after the records
    offsets: I64  # record i is letters[offsets[i] : offsets[i + 1]]
    alphabet: Alphabet
    # Sorted rows of start and end in `letters`. No range crosses from one record to the next.
    lower_case: I64 = field(default_factory=lambda: np.empty((0, 2), np.int64))
    # Each record's ordinal among all that its reader hands out, from 0. By default, its index in this batch.
    numbers: I64 = field(default_factory=lambda: np.empty(0, np.int64))
    # For each letter of profile queries, the target frequencies of the amino acids. Plain sequences have no rows.
    # A row of zeros stands for the matrix's scores for that letter.
    profile: F64 = field(default_factory=lambda: np.empty((0, AMINO_ACIDS)))
    # With a profile, for each letter, what an ASCII PSSM says of the alignment behind it: the weighted frequencies of
    # the amino acids, and their weight against the pseudocounts, or NaN if it has none. No search reads it.
    observed: F64 = field(default_factory=lambda: np.empty((0, OBSERVED)))

    def __post_init__(self) -> None:
        if not len(self.numbers):
            object.__setattr__(self, "numbers", np.arange(len(self)))

    def __len__(self) -> int:
        return self.titles.size

    @cached_property
    def ids(self) -> Texts:
        return self.titles.first_words()

    @property
    def lengths(self) -> I64:
        return np.diff(self.offsets)

    @property
    def has_profile(self) -> bool:
        return len(self.profile) > 0

    def with_blank_profile(self) -> "SequenceBatch":
        """Each position scores as its letter does, until the arrays are filled in."""
        size = len(self.letters)
        return replace(self, profile=np.zeros((size, AMINO_ACIDS)), observed=np.zeros((size, OBSERVED)))

    @cached_property
    def lower_case_starts(self) -> I64:
        """Record i has the rows from lower_case_starts[i] up to lower_case_starts[i + 1] of `lower_case`."""
        return self.lower_case[:, 0].searchsorted(self.offsets)

    def __getitem__(self, records: slice) -> "SequenceBatch":
        """A view of consecutive records."""
        first, end, step = records.indices(len(self))
        if step != 1:
            raise ValueError("a slice of a batch has no step; use take")
        end = max(first, end)
        start = self.offsets[first]
        return SequenceBatch(
            self.titles.part(first, end),
            self.letters[start : self.offsets[end]],
            self.offsets[first : end + 1] - start,
            self.alphabet,
            self._lower_case_of(first, end),
            self.numbers[first:end],
            self.profile[start : self.offsets[end]],
            self.observed[start : self.offsets[end]],
        )

    def _lower_case_of(self, first: int, end: int) -> I64:
        rows: I64 = self.lower_case[self.lower_case_starts[first] : self.lower_case_starts[end]] - self.offsets[first]
        return rows

    def take(self, indexes: I64) -> "SequenceBatch":
        """A copy of the records at these indexes of the batch, in this order."""
        indexes = np.asarray(indexes, np.int64)
        letters, offsets = gather(self.letters, self.offsets, indexes)
        lower_case = self.lower_case
        if len(lower_case):
            edges, edge_starts = gather(lower_case.ravel(), 2 * self.lower_case_starts, indexes)
            shifts = offsets[:-1] - self.offsets[:-1][indexes]
            lower_case = (edges + shifts.repeat(np.diff(edge_starts))).reshape(-1, 2)
        return SequenceBatch(
            self.titles.take(indexes),
            letters,
            offsets,
            self.alphabet,
            lower_case,
            self.numbers[indexes],
            self._take_letter_rows(self.profile, indexes),
            self._take_letter_rows(self.observed, indexes),
        )

    def _take_letter_rows(self, table: F64, indexes: I64) -> F64:
        if not len(table):
            return table
        width = table.shape[1]
        return gather(table.ravel(), width * self.offsets, indexes)[0].reshape(-1, width)

    def record(self, index: int) -> SequenceRecord:
        letters = self.letters[self.offsets[index] : self.offsets[index + 1]]
        return SequenceRecord(self.titles.string(index), letters, self.alphabet, self._lower_case_of(index, index + 1))

    def __iter__(self) -> Iterator[SequenceRecord]:
        offsets = self.offsets.tolist()
        rows = self.lower_case_starts.tolist()
        no_lower_case = self.lower_case[:0]
        for index, title in enumerate(self.titles.strings()):
            lower_case = self._lower_case_of(index, index + 1) if rows[index] < rows[index + 1] else no_lower_case
            yield SequenceRecord(title, self.letters[offsets[index] : offsets[index + 1]], self.alphabet, lower_case)


def join_batches(batches: Sequence[SequenceBatch]) -> SequenceBatch:
    """There must be at least one, and all of one alphabet. Beside profiles, plain sequences get blank ones."""
    if len(batches) == 1:
        return batches[0]
    if any(batch.has_profile for batch in batches):
        batches = [batch if batch.has_profile else batch.with_blank_profile() for batch in batches]
    starts = np.cumsum([0, *(len(batch.letters) for batch in batches[:-1])])
    return SequenceBatch(
        join_texts([batch.titles for batch in batches]),
        np.concatenate([batch.letters for batch in batches]),
        starts_of([batch.lengths for batch in batches]),
        batches[0].alphabet,
        np.concatenate([batch.lower_case + start for batch, start in zip(batches, starts, strict=True)]),
        np.concatenate([batch.numbers for batch in batches]),
        np.concatenate([batch.profile for batch in batches]),
        np.concatenate([batch.observed for batch in batches]),
    )


def batch_of(records: Sequence[SequenceRecord]) -> SequenceBatch:
    """There must be at least one, and all of one alphabet."""
    offsets = np.cumsum([0, *map(len, records)])
    return SequenceBatch(
        texts_of([record.title for record in records]),
        np.concatenate([record.letters for record in records]),
        offsets,
        records[0].alphabet,
        np.concatenate([record.lower_case + start for record, start in zip(records, offsets[:-1], strict=True)]),
    )
