"""blastn as a program of the driver: which task each query gets, and how large blocks are."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ....core.arrays import I64
from ....core.threads import Workers
from ....db.database import Database
from ....db.sequence_batch import SequenceBatch
from ...options import SearchOptions
from ..program import BlockLetters, Program, Subjects
from ..stages import Stages
from .block_search import DegenerateBlockSearch, NucleotideBlockSearch
from .degenerate import has_ambiguity_codes
from .longer_word import affords_longer_word, gains_by_longer_word
from .settings import SHORT_QUERY, NucleotideSettings
from .strands import strands_of
from .task import NucleotideTask
from .word_lookup import serving_index

# The kinds of query, as bits.
SHORT_TASK, LONGER_WORD, DEGENERATE = 1, 2, 4
LONGEST_AFFORDING = 4 * SHORT_QUERY  # letters; a longer word is tried for no longer query, as hardly any affords it

# Of the budget for each letter of the queries; most of it is left for seeds and results. With an index, most of the
# blocks that are under way only wait, whereas a single scanning block may take the whole budget.
INDEXED_LETTER_BYTES = 1 << 7
SCANNING_LETTER_BYTES = 1 << 9
SMALLEST_BLOCK = 1 << 14  # letters; a plate of primers then shares one scan
LARGEST_INDEXED_BLOCK = 1 << 22  # of reads, that is about the driver's time for a block
LARGEST_SCANNING_BLOCK = 1 << 26  # the scan's own cost is by then lost among that of its hits


class NucleotideProgram(Program[Subjects]):
    divides_by_volume = True

    def __init__(self, database: Database, options: SearchOptions, workers: Workers, stages: Stages) -> None:
        super().__init__(database, options, workers, stages)
        usual = NucleotideSettings(options, options.task or ("blastn" if options.degenerate else "megablast"))
        self._tasks = {0: self._task_with(usual)}
        self.scoring = usual.scoring
        is_indexed = all(serving_index(volume, usual, database.total_letters) for volume in database.volumes)
        if is_indexed and not options.degenerate:
            in_memory = self.memory // INDEXED_LETTER_BYTES
            self.block_letters = BlockLetters(SMALLEST_BLOCK, in_memory, LARGEST_INDEXED_BLOCK)
        else:  # a block as large as the database repays its scan
            in_memory = self.memory // SCANNING_LETTER_BYTES
            least = min(max(database.total_letters, SMALLEST_BLOCK), LARGEST_SCANNING_BLOCK)
            self.block_letters = BlockLetters(least, in_memory, LARGEST_SCANNING_BLOCK)

    def divide(self, batch: SequenceBatch) -> I64:
        lengths = batch.lengths
        kinds = np.zeros(len(batch), np.int64)
        if self.options.picks_short_task:
            kinds[lengths < SHORT_QUERY] = SHORT_TASK
        if self.options.degenerate:
            kinds[has_ambiguity_codes(batch)] |= DEGENERATE
        for kind in (0, SHORT_TASK):
            numbers = np.flatnonzero((kinds == kind) & (lengths <= LONGEST_AFFORDING))
            if len(numbers) and gains_by_longer_word(self._task(kind).settings) and not self._masks_subjects:
                task = self._task(kind)
                block = task.query_block(batch.take(numbers))
                kinds[numbers[affords_longer_word(strands_of(block), block.contexts, task.settings)]] |= LONGER_WORD
        return kinds

    def prepare(self, batch: SequenceBatch, kind: int) -> NucleotideBlockSearch:
        search = DegenerateBlockSearch if kind & DEGENERATE else NucleotideBlockSearch
        return search(batch, self._task(kind & ~DEGENERATE))

    def subject_sets(self) -> Iterator[Subjects]:
        return (Subjects(volume, range(volume.count), self.database.allowed) for volume in self.volumes)

    @cached_property
    def _masks_subjects(self) -> bool:
        return any(len(volume.soft_mask) for volume in self.database.volumes)

    def _task(self, kind: int) -> NucleotideTask:
        """Threads that ask at once may each make it, which does no harm."""
        if kind not in self._tasks:
            if kind & LONGER_WORD:
                settings = self._task(kind & ~LONGER_WORD).settings.with_longer_word()
            else:
                settings = NucleotideSettings(self.options, "blastn-short")
            self._tasks[kind] = self._task_with(settings)
        return self._tasks[kind]

    def _task_with(self, settings: NucleotideSettings) -> NucleotideTask:
        return NucleotideTask(settings, self)
