"""blastp, blastx, tblastn and tblastx as a program for the driver."""

import threading
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ....core.alphabet import PROTEIN
from ....core.arrays import I64
from ....core.threads import Workers
from ....db.database import Database
from ....db.index import PROTEIN_SEED, Seed, check_seed
from ....db.sequence_batch import SequenceBatch
from ....db.volume import Volume
from ....stats.composition.profile import NO_PROFILE
from ...options import SearchOptions
from ..blocks import WITH_REMAINDER
from ..program import BlockLetters, Program
from ..stages import Stages
from .block_search import NO_SEEDS, ProteinBlockSearch, SharedParts
from .gapped_extension import gapped_rules
from .index_lookup import IndexLookup
from .seeds import SortedSeeds
from .settings import SHORT_QUERY, ProteinSettings
from .subjects import ProteinSubjects

USUAL, SHORT = range(2)  # the kinds of query

TRANSLATED_BYTES = 11  # of memory for a base: two residues and their index entries
TRANSLATED_SHARE = 2 / 3  # of the budget
MOST_TRANSLATED = 1 << 30  # bases at once, so that positions fit 32 bits
BYTES_PER_LETTER = 1 << 10  # of the budget, for each letter of a query: nearly all is for its rows
# A block's seeds are held until its volume is done, which bounds its letters.
MOST_LETTERS = 1 << 16
MOST_HEAVY_LETTERS = 1 << 22  # with heavy seeds; larger tables miss the cache as much as they save in passes
HEAVY_BYTES_PER_LETTER = 100  # for those tables and the block; rows take about two more for each target
STREAMED_RESIDUES = 48_000  # of queries; with their padding, they about fill one word table


class ProteinProgram(Program[ProteinSubjects]):
    divides_by_volume = True

    def __init__(self, database: Database, options: SearchOptions, workers: Workers, stages: Stages) -> None:
        super().__init__(database, options, workers, stages)
        self.settings = settings = ProteinSettings(options, options.task or options.program or "")
        self.scoring = settings.scoring
        if options.frameshift:
            from ..frameshift.joining import warn_of_cheap_shifts

            warn_of_cheap_shifts(settings.scheme, options.frameshift)
        pattern = self._seed_pattern() if settings.algorithm == "index" else ""
        self.lookup = IndexLookup(pattern, database, self.memory, workers, stages)
        self._usual = self._shared_parts(settings)
        self._kept_subjects: list[ProteinSubjects] = []
        self._opening = threading.Lock()
        self._is_first_block = True

        self.first_block_runs_alone = settings.translates_subjects or not settings.has_heavy_seeds
        self.block_letters = self._heavy_block_letters() if settings.has_heavy_seeds else self._block_letters(pattern)

    def _block_letters(self, pattern: str) -> BlockLetters:
        settings, volumes = self.settings, self.database.volumes
        lacks_index = settings.translates_subjects or not all(each.stored_index(pattern) for each in volumes)
        streams = pattern and self.options.sensitivity in ("fast", "default") and self.lookup.may_stream and lacks_index
        least = (STREAMED_RESIDUES // 2 if settings.translates_query else STREAMED_RESIDUES) if streams else 1
        return BlockLetters(least, self.memory // BYTES_PER_LETTER, MOST_LETTERS)

    def _heavy_block_letters(self) -> BlockLetters:
        """A block shares one pass over the database, so it is large; but each thread should have one."""
        targets = self.options.target_limit if self.settings.ranks_subjects else None
        in_memory = self.memory // min(HEAVY_BYTES_PER_LETTER + 2 * (targets or BYTES_PER_LETTER), BYTES_PER_LETTER)
        letters = min(max(in_memory // self.workers.threads, MOST_HEAVY_LETTERS // 4), MOST_HEAVY_LETTERS)
        return BlockLetters(letters, in_memory, max(int(letters * WITH_REMAINDER), MOST_LETTERS))

    def _seed_pattern(self) -> str:
        stored = [] if self.settings.translates_subjects else self.database.volumes[0].indexes
        pattern = self.options.seed or "1" * (self.options.word_size or 0)
        pattern = pattern or (stored[0].pattern if stored else PROTEIN_SEED)
        check_seed(Seed(pattern), PROTEIN)
        return pattern

    def _shared_parts(self, settings: ProteinSettings) -> SharedParts:
        return SharedParts(
            settings,
            gapped_rules(settings, settings.table.scores, NO_PROFILE),
            self.database,
            self.lookup,
            self.workers,
            self.stages,
        )

    @cached_property
    def _short(self) -> SharedParts:
        return self._shared_parts(ProteinSettings(self.options, "blastp-short"))

    def divide(self, batch: SequenceBatch) -> I64:
        has_short_task = self.options.program == "blastp" and self.options.picks_short_task and not batch.has_profile
        return np.where(has_short_task & (batch.lengths < SHORT_QUERY), SHORT, USUAL)

    def prepare(self, batch: SequenceBatch, kind: int) -> ProteinBlockSearch:
        search = ProteinBlockSearch(batch, self._short if kind == SHORT else self._usual)
        if self._is_first_block and self.volumes and self.database_fits_in_memory:
            # In a first run, extension takes the longest to compile. An idle thread gets ahead with it.
            self._is_first_block = False
            no_seeds = SortedSeeds(NO_SEEDS, np.empty(0, np.int64))
            self.workers.start(partial(search.rows_of, next(self.subject_sets()), no_seeds))
        return search

    @cached_property
    def _parts(self) -> list[tuple[Volume, range]]:
        """A nucleotide volume is translated in parts that fit in memory."""
        if not self.settings.translates_subjects:
            return [(volume, range(volume.count)) for volume in self.volumes if volume.count]
        parts = []
        for volume in self.volumes:
            first = 0
            while first < volume.count:
                fitting = int(volume.starts.searchsorted(volume.starts[first] + self._most_bases, "right")) - 1
                parts.append((volume, range(first, max(first + 1, fitting))))
                first = parts[-1][1].stop
        return parts

    @property
    def _most_bases(self) -> int:
        return min(int(self.memory * TRANSLATED_SHARE / TRANSLATED_BYTES), MOST_TRANSLATED)

    @cached_property
    def database_fits_in_memory(self) -> bool:
        if not self.settings.translates_subjects:
            return super().database_fits_in_memory
        return len(self._parts) == 1 or sum(volume.letters for volume in self.volumes) <= self._most_bases

    def subject_sets(self) -> Iterator[ProteinSubjects]:
        code = self.scoring.subject_code
        each = (ProteinSubjects(*part, self.database.allowed, code, self.workers) for part in self._parts)
        if not self.database_fits_in_memory:
            return each
        with self._opening:
            self._kept_subjects = self._kept_subjects or list(each)
            for subjects in self._kept_subjects:
                subjects.is_kept = True
        return iter(self._kept_subjects)
