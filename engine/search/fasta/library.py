"""The library, as FASTA calls the database: chunks of each subject or of its six frames, and shuffles of some."""

import threading
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY
from ....core.arrays import I64, U8, Records, distinct
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import kernel
from ....core.threads import Workers
from ....db.database import Database
from ....db.sequence_set import SPACER, SequenceSet, blank_sequences
from ....db.subject_bitmap import is_allowed
from ....db.volume import Volume
from ...common.translation import FRAMES, check_translatable, frame_lengths, on_bases, six_frame_set
from ..program import Subjects
from .comparisons import COMPARISON, LONGEST_CHUNK, SEQUENCE_CHUNK, chunks_of, contexts_at

SHUFFLE_COUNT = 600  # enough for a deviation within a few percent
SORTED_TOGETHER = 1 << 14  # chunks; more waste fewer SIMD lanes, fewer keep the subjects close in memory
CHUNK_BYTES = 4 * SEQUENCE_CHUNK.itemsize  # while a table of chunks is made and sorted
MEMORY_SHARE = 2  # the library may take half of the budget
MOST_TRANSLATED = 1 << 30  # bases at once, so that positions fit 32 bits


class ChunkedSequences(NamedTuple):
    sequences: SequenceSet
    chunks: Records  # neighbours are of like length
    # Running totals from 0 of the chunks' letters, each with the bytes of a comparison. They measure time and memory.
    weights: I64


class FastaSubjects(Subjects):
    def __init__(self, part: "_LibraryPart", allowed: U8, chunked: ChunkedSequences) -> None:
        super().__init__(part.volume, part.numbers, allowed)
        self.chunked = chunked


class _LibraryPart(NamedTuple):
    volume: Volume
    numbers: range
    first_rank: int  # how many allowed subjects come before it


class Library:
    """Only the allowed subjects count, so a restricted database is searched as one that has no others."""

    def __init__(self, database: Database, genetic_code: int, memory: int, workers: Workers) -> None:
        """The genetic code is 0 unless subjects are translated."""
        self._database = database
        self.letters = database.total_letters
        self._genetic_code = genetic_code
        self._workers = workers
        self._contexts_each = len(FRAMES) if genetic_code else 1
        self._parts: list[_LibraryPart] = []
        self._kept: list[FastaSubjects] = []
        self._making = threading.Lock()

        shuffled_ranks = distinct(np.arange(SHUFFLE_COUNT) * database.sequence_count // SHUFFLE_COUNT)
        shuffled = [np.empty(0, np.int64)]
        self.chunk_count = rank = 0
        for volume in database.volumes:
            for numbers in self._cut_volume(volume, memory // MEMORY_SHARE):
                self._parts.append(_LibraryPart(volume, numbers, rank))
                allowed = numbers.start + self._allowed_in(self._parts[-1])
                self.chunk_count += len(self._chunks_by_length(volume.lengths(allowed))[1])
                own_ranks = shuffled_ranks[(shuffled_ranks >= rank) & (shuffled_ranks < rank + len(allowed))]
                shuffled.append(volume.first + allowed[own_ranks - rank])
                rank += len(allowed)
        self._shuffled_subjects = np.concatenate(shuffled)
        size = sum(self._bytes_for(volume.count, volume.letters) for volume in database.volumes)
        fits = size <= memory // MEMORY_SHARE and all(volume.stays_loaded for volume in database.volumes)
        self.is_kept = len(self._parts) == 1 or fits

    def _bytes_for(self, sequences: Any, letters: Any) -> Any:
        """Six frames have two residues for each base."""
        return CHUNK_BYTES * self._contexts_each * sequences + (2 * letters if self._genetic_code else 0)

    def _cut_volume(self, volume: Volume, memory: int) -> Iterator[range]:
        """Into runs of sequences that fit in memory, or else are a single sequence."""
        totals = self._bytes_for(np.arange(volume.count + 1), volume.starts)
        most = min(memory, 2 * MOST_TRANSLATED)
        first = 0
        while first < volume.count:
            end = max(first + 1, int(totals.searchsorted(totals[first] + most, "right")) - 1)
            if self._genetic_code and end == first + 1:
                check_translatable(volume.ids.string(first), int(volume.starts[end] - volume.starts[first]) - SPACER)
            yield range(first, end)
            first = end

    def _allowed_in(self, part: _LibraryPart) -> I64:
        """Numbered from the part's first sequence."""
        numbers = Buffer(np.int64)
        _list_allowed(self._database.allowed, part.volume.first + part.numbers.start, len(part.numbers), numbers)
        return numbers.take()

    def _chunks_by_length(self, lengths: I64) -> tuple[I64, Records]:
        """The starts of the contexts and the chunks that a set of such sequences would have."""
        context_lengths = frame_lengths(lengths) if self._genetic_code else lengths
        starts = np.concatenate([[0], context_lengths + SPACER]).cumsum()
        return starts, chunks_of(starts, self._contexts_each, np.arange(len(lengths)), (0, self._contexts_each))

    def subject_sets(self) -> Iterator[FastaSubjects]:
        if not self.is_kept:
            return map(self._subjects_of, self._parts)
        with self._making:
            self._kept = self._kept or list(map(self._subjects_of, self._parts))
        return iter(self._kept)

    def _subjects_of(self, part: _LibraryPart) -> FastaSubjects:
        volume, numbers, first_rank = part
        volume = volume.loaded()
        starts = volume.starts[numbers.start : numbers.stop + 1]
        sequences = volume.sequences._replace(starts=starts)
        if self._genetic_code:
            lengths = np.diff(starts) - SPACER
            sequences = six_frame_set(volume.residues, starts[:-1], lengths, self._genetic_code, self._workers)
        allowed = self._allowed_in(part)
        chunks = chunks_of(sequences.starts, self._contexts_each, allowed, (0, self._contexts_each))
        # A chunk's serial is its subject's rank plus its number in that subject. Volumes play no part in it, and a
        # sample of every n-th serial is spread over the subjects, along each, and among the frames.
        owners = chunks["sequence"].copy()
        number_in_subject = np.arange(len(chunks)) - owners.searchsorted(owners)
        chunks["serial"] = first_rank + allowed.searchsorted(owners) + number_in_subject
        return FastaSubjects(part, self._database.allowed, _sorted_by_length(sequences, chunks))

    @cached_property
    def shuffles(self) -> ChunkedSequences:
        """Chunks of evenly spaced subjects, each with its letters in a seeded random order."""
        letters, starts = self._spaced_chunks()
        shuffles = blank_sequences(np.diff(starts), 1)
        shuffles.residues[:] = BOUNDARY
        random = np.random.default_rng(0)
        for target, (start, end) in zip(shuffles.starts.tolist(), pairwise(starts.tolist()), strict=False):
            shuffles.residues[target : target + end - start] = random.permutation(letters[start:end])
        return _sorted_by_length(shuffles, chunks_of(shuffles.starts, 1, np.arange(shuffles.size), (0, 1)))

    def _spaced_chunks(self) -> tuple[U8, I64]:
        """Their letters side by side; and where each begins, and the last ends."""
        lengths = self._database.lengths(self._shuffled_subjects)
        context_starts, chunks = self._chunks_by_length(lengths)
        if not len(chunks):
            return np.empty(0, np.uint8), np.zeros(1, np.int64)
        chunks = chunks[np.arange(SHUFFLE_COUNT) * len(chunks) // SHUFFLE_COUNT]
        subjects = self._shuffled_subjects[chunks["sequence"]]
        contexts = contexts_at(context_starts, chunks["start"])
        starts, ends = chunks["start"] - context_starts[contexts], chunks["end"] - context_starts[contexts]
        if not self._genetic_code:
            return self._database.letters(subjects, starts, ends)
        frames = FRAMES[contexts % len(FRAMES)]
        bases, offsets = self._database.letters(subjects, *on_bases(starts, ends, frames, lengths[chunks["sequence"]]))
        translated = six_frame_set(bases, offsets[:-1], np.diff(offsets), self._genetic_code, self._workers)
        # The bases are whole codons, so each chunk is the first frame of its strand.
        own = len(FRAMES) * np.arange(SHUFFLE_COUNT) + np.where(frames > 0, 0, len(FRAMES) // 2)
        letters = [translated.residues[start : end - SPACER] for start, end in translated.starts[np.c_[own, own + 1]]]
        return np.concatenate(letters), offsets // 3


def _sorted_by_length(sequences: SequenceSet, chunks: Records) -> ChunkedSequences:
    lengths = chunks["end"] - chunks["start"]
    order = (np.arange(len(chunks)) // SORTED_TOGETHER * (LONGEST_CHUNK + 1) + lengths).argsort()
    weights = np.concatenate([[0], lengths[order] + COMPARISON.itemsize]).cumsum()
    return ChunkedSequences(sequences, chunks.take(order), weights)


@kernel
def _list_allowed(bitmap: U8, first: int, count: int, numbers: Buffer) -> None:
    for number in range(count):
        if is_allowed(bitmap, first + number):
            numbers.append(number)
