"""Queries and subjects as the protein kernels see them: residues between BOUNDARY codes, six frames for DNA."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...core.alphabet import AMINO_ACIDS, BOUNDARY, UNKNOWN_RESIDUE
from ...core.arrays import I64, U8
from ...core.threads import Workers
from ...db.index import SeedIndex, build_index
from ...db.record import SequenceRecord
from ...db.volume import MARGIN, SPACER, Volume
from ...stats.seg import seg_ranges
from ..side import Side, cut, side_of
from ..translation import FRAMES, in_frame, six_frames
from .settings import Settings

# Exhaustive scoring takes long sequences in stretches. Only an alignment longer than the overlap can be cut.
STRETCH, OVERLAP = 4096, 512
_SORTED_TOGETHER = 1 << 15  # stretches; more waste fewer lanes, fewer keep the subjects close in memory
_SHORTEST_SEEDABLE = 16


class Query:
    """`side` has X where it is hard-masked, and `seeding` has BOUNDARY wherever no seed may lie."""

    def __init__(self, record: SequenceRecord, settings: Settings) -> None:
        self.record, options = record, settings.options
        if settings.translates_query:
            lengths = np.array([len(record)])
            self.letters, starts = six_frames(record.letters, 0 * lengths, lengths, options.query_code or 1)
        else:
            starts = np.array([MARGIN, MARGIN + len(record) + SPACER])
            self.letters = np.full(starts[-1] + MARGIN, BOUNDARY, np.uint8)
            self.letters[MARGIN : MARGIN + len(record)] = record.letters
        wanted = {"plus": slice(3), "minus": slice(3, 6)}.get(options.strand or "", slice(None))
        self.starts, self.ends = starts[:-1][wanted], starts[1:][wanted] - SPACER  # of the frames to search

        self.seeding = scored = self.letters
        if settings.mask != "none" or options.mask_lower_case:
            self.seeding = self.letters.copy()
            for frame, start, end in zip(FRAMES[wanted].tolist(), self.starts, self.ends, strict=False):
                for low, high in self._masks(self.letters[start:end], frame, settings):
                    self.seeding[start + low : start + high] = BOUNDARY
            if settings.mask != "hard" and options.program != "blastx" and not _is_seedable(self.seeding):
                self.seeding = self.letters  # or else it could not find itself
            elif settings.mask in ("hard", "distant"):
                scored = np.where(self.seeding == self.letters, self.letters, UNKNOWN_RESIDUE).astype(np.uint8)
        self.intact = scored if settings.mask == "hard" else self.letters  # for nearly identical subjects
        self.side = side_of(scored, starts, len(starts) - 1)
        self.length = int((self.ends - self.starts).max())
        self.seedable = settings.translates_query or _is_seedable(self.seeding)

    def _masks(self, residues: U8, frame: int, settings: Settings) -> Iterator[list[int]]:
        if settings.mask != "none":
            window, trigger, extension = settings.options.mask_parameters or (12, 2.2, 2.5)
            yield from seg_ranges(residues, int(window), trigger, extension).tolist()
        if settings.options.mask_lower_case:
            ranges = self.record.lower_case
            yield from (in_frame(ranges, frame, len(self.record)) if settings.translates_query else ranges).tolist()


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
            frames = six_frames(volume.residues, volume.starts[chosen], volume.lengths(chosen), code, workers)
            self.side = side_of(*frames, 6)
        else:
            self.side = Side(volume.residues, volume.starts, volume.blocks, 1)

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


def _like_together(regions: I64) -> I64:
    """Give each region neighbours of like length."""
    keys = np.arange(len(regions)) // _SORTED_TOGETHER * 2 * STRETCH + regions[:, 1] - regions[:, 0]
    return regions.take(keys.argsort(), 0)
