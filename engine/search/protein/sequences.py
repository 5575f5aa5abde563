"""Queries and subjects as the protein kernels see them: residues between BOUNDARY codes, six frames for DNA."""

from functools import cached_property

import numpy as np

from ....core.alphabet import AMINO_ACIDS, BOUNDARY, UNKNOWN_RESIDUE
from ....core.arrays import I64, U8
from ....core.jit.kernel import kernel
from ....core.threads import Workers
from ....db.index import SeedIndex, build_index
from ....db.record import SequenceRecord
from ....db.sequence_set import MARGIN, SPACER
from ....db.volume import Volume
from ....stats.seg import seg_ranges
from ...common.translation import FRAMES, check_translatable, in_frame, six_frames
from ...side import Side, cut, side_of
from .settings import Settings

# Exhaustive scoring takes long sequences in stretches. Only an alignment longer than the overlap can be cut.
STRETCH, OVERLAP = 4096, 512
_SORTED_TOGETHER = 1 << 15  # stretches; more waste fewer lanes, fewer keep the subjects close in memory
_SHORTEST_SEEDABLE = 16
NO_EITHER = np.empty(0, np.int64)  # a protein holds its own B, Z and J


class Query:
    """`side` has X where it is hard-masked, and `seeding` has BOUNDARY wherever no seed may lie."""

    def __init__(self, record: SequenceRecord, settings: Settings) -> None:
        self.record, options = record, settings.options
        if settings.translates_query:
            check_translatable(record.id, len(record))
            lengths = np.array([len(record)])
            self.letters, starts, self.either = six_frames(
                record.letters, 0 * lengths, lengths, options.query_code or 1
            )
        else:
            self.either = NO_EITHER
            starts = np.array([MARGIN, MARGIN + len(record) + SPACER])
            self.letters = np.full(starts[-1] + MARGIN, BOUNDARY, np.uint8)
            self.letters[MARGIN : MARGIN + len(record)] = record.letters
        wanted = {"plus": slice(3), "minus": slice(3, 6)}.get(options.strand or "", slice(None))
        self.starts, self.ends = starts[:-1][wanted], starts[1:][wanted] - SPACER  # of the frames to search

        self.seeding = self.intact = scored = self.letters  # `intact` is for nearly identical subjects
        if low_complexity := self._low_complexity(settings):
            self.seeding = _covered(self.letters, low_complexity, BOUNDARY)
        if lower_case := self._lower_case(FRAMES[wanted].tolist(), settings):
            self.seeding = _covered(self.seeding, lower_case, BOUNDARY)
        may_unmask = options.conveniences and settings.mask != "hard" and options.program != "blastx"
        if may_unmask and self.seeding is not self.letters and not _is_seedable(self.seeding):
            self.seeding = self.letters  # or else it could not find itself
        elif settings.mask in ("hard", "distant"):
            scored = _covered(self.letters, low_complexity + lower_case, UNKNOWN_RESIDUE)
        elif options.hard_lower_case:
            scored = _covered(self.letters, lower_case, UNKNOWN_RESIDUE)
        if settings.mask != "distant":
            self.intact = scored
        self.side = side_of(scored, starts, len(starts) - 1)
        self.length = int((self.ends - self.starts).max())
        self.seedable = settings.translates_query or _is_seedable(self.seeding)

    @property
    def unmasks(self) -> bool:
        """Whether a nearly identical subject meets other letters than the rest do."""
        return self.intact is not self.side.residues

    def is_masked_throughout(self, word_size: int) -> bool:
        return self.seeding is not self.letters and not _has_word(self.seeding, word_size)

    def _low_complexity(self, settings: Settings) -> list[list[int]]:
        if settings.mask == "none":
            return []
        window, trigger, extension = settings.options.mask_parameters or (12, 2.2, 2.5)
        return [
            [start + low, start + high]
            for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True)
            for low, high in seg_ranges(self.letters[start:end], int(window), trigger, extension).tolist()
        ]

    def _lower_case(self, frames: list[int], settings: Settings) -> list[list[int]]:
        masks: list[list[int]] = []
        if settings.options.mask_lower_case:
            ranges = self.record.lower_case
            for frame, start in zip(frames, self.starts, strict=False):
                own = in_frame(ranges, frame, len(self.record)) if settings.translates_query else ranges
                masks += (start + own).tolist()
        return masks


def _covered(letters: U8, ranges: list[list[int]], code: int) -> U8:
    """A copy with this code in the ranges; with no ranges, the very array."""
    covered = letters.copy() if ranges else letters
    for start, end in ranges:
        covered[start:end] = code
    return covered


@kernel
def _has_word(seeding: U8, word_size: int) -> bool:
    run = 0
    for at in range(len(seeding)):
        run = 0 if seeding[at] == BOUNDARY else run + 1
        if run == word_size:
            return True
    return False


def _is_seedable(residues: U8) -> bool:
    return bool(np.diff(np.flatnonzero(residues >= AMINO_ACIDS)).max() > _SHORTEST_SEEDABLE)


class Subjects:
    """A volume of proteins, or the translation of some of a volume's sequences."""

    def __init__(self, volume: Volume, numbers: range, settings: Settings, pattern: str, workers: Workers) -> None:
        self.first, self._pattern, self._workers = volume.first + numbers.start, pattern, workers
        self._volume = None if settings.translates_subjects else volume
        self._index = self._volume.stored_index(pattern) if self._volume else None
        if settings.translates_subjects:
            chosen, code = np.asarray(numbers), settings.options.subject_code or 1
            offsets, lengths = volume.starts[chosen], volume.lengths(chosen)
            residues, starts, self.either = six_frames(volume.residues, offsets, lengths, code, workers)
            self.side = side_of(residues, starts, 6)
            self.seedable = _covered(residues, _translated_mask(volume, numbers, starts), BOUNDARY)
        else:
            self.side = Side(volume.residues, volume.starts, volume.blocks, 1)
            self.either, self.seedable = NO_EITHER, volume.seedable

    @property
    def is_indexed(self) -> bool:
        return self._index is not None

    def index(self) -> SeedIndex:
        """If there is none yet, it is built."""
        if not self._index and self._volume:
            self._index = self._volume.index(self._pattern, self._workers)  # which the database keeps
        self._index = self._index or build_index(self.side.residues, self._pattern, workers=self._workers)
        return self._index

    @cached_property
    def regions(self) -> I64:
        """The start and end of every sequence."""
        return np.column_stack([self.side.starts[:-1], self.side.starts[1:] - SPACER])

    @cached_property
    def stretches(self) -> I64:
        """Regions of bounded length, ready for lanes."""
        return _like_together(cut(self.regions[:, 0], self.regions[:, 1], STRETCH, OVERLAP))

    @cached_property
    def distinct_stretches(self) -> tuple[I64, I64]:
        """The stretches less their copies, and where each stretch is among those."""
        from .twins import find_twins

        twins = find_twins(self.side.residues, self.stretches)
        kept = twins == np.arange(len(twins))
        return self.stretches[kept], (kept.cumsum() - 1)[twins]

    @cached_property
    def short_and_long(self) -> tuple[I64, I64]:
        """The regions that fit a lane whole, and the others."""
        short = self.regions[:, 1] - self.regions[:, 0] <= STRETCH
        return _like_together(self.regions[short]), self.regions[~short]


def _translated_mask(volume: Volume, numbers: range, frame_starts: I64) -> list[list[int]]:
    """The volume's soft mask, in the six frames of some of its sequences."""
    masks: list[list[int]] = []
    owners = volume.starts.searchsorted(volume.soft_mask[:, 0], "right") - 1
    for number in np.unique(owners[(owners >= numbers.start) & (owners < numbers.stop)]).tolist():
        start, end = volume.starts[number], volume.starts[number + 1] - SPACER
        ranges = volume.soft_mask[owners.searchsorted(number) : owners.searchsorted(number, "right")] - start
        for frame, frame_start in zip(FRAMES.tolist(), frame_starts[6 * (number - numbers.start) :], strict=False):
            masks += (frame_start + in_frame(ranges, frame, end - start)).tolist()
    return masks


def _like_together(regions: I64) -> I64:
    """Give each region neighbours of like length."""
    keys = np.arange(len(regions)) // _SORTED_TOGETHER * 2 * STRETCH + regions[:, 1] - regions[:, 0]
    return regions.take(keys.argsort(), 0)
