"""What the driver asks of a search program. blastp, megablast and FASTA differ only in their steps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ...core.arrays import I64, Array
from ...core.limits import available_memory
from ...core.threads import Workers
from ...db.database import Database
from ...db.sequence_batch import SequenceBatch
from ...db.volume import Volume
from ..common.columns import Letters, count_columns, lettering_of
from ..common.hsp import Alignments, RowBuffers, join_alignments
from ..common.query_block import QueryBlock
from ..common.results import Scoring
from ..options import SearchOptions
from .selection import without_outranked
from .stages import Stages

DEFAULT_MEMORY = 4 << 30  # what steps plan with when memory is ample
FEW_ROWS = 1 << 15  # of a block: under 10 MB
MASKED_THROUGHOUT = "is masked throughout, so it has no seeds; turn masking off to search with it"


class Subjects:
    """What a block is searched against at one time: a volume, or a run of its sequences.

    A program adds what it derives from them, such as a translation or an index.
    """

    def __init__(self, volume: Volume, numbers: range, allowed: Array) -> None:
        self.volume = volume.loaded()
        self.numbers = numbers
        self.first = volume.first + numbers.start  # the number in the database of the first
        self.allowed = allowed  # the database's bitmap, for `is_allowed`


OwnSubjects = TypeVar("OwnSubjects", bound=Subjects)


class BlockLetters(NamedTuple):
    """Limits on the letters of queries. Between them, the driver sizes blocks by the time that they take."""

    least: int  # in a block, unless the input ends; it is large where a block shares one scan of the database
    in_memory: int  # in all the blocks that are under way
    most: int = 1 << 62  # in a block


class BlockTooLarge(Exception):
    """A step found more than fits in memory. The driver then halves the block, so it is not for a lone query."""


class Gathered(Protocol):
    """Such as a list. The order of its parts may not matter."""

    def __iter__(self) -> Iterator[Any]: ...
    def extend(self, parts: list[Any], /) -> None: ...


class BlockSearch(ABC, Generic[OwnSubjects]):
    """The search of one QueryBlock. Its steps run in one thread, and may split their work among idle ones."""

    def __init__(self, batch: SequenceBatch, block: QueryBlock, scoring: Scoring) -> None:
        self.batch = batch
        self.block = block
        self.scoring = scoring
        self.found: list[Alignments] = []
        self.warnings: list[tuple[Array, str]] = []
        # Where other processes search some volumes, these two and `found` are all that comes back from a step.
        self.gathered: Gathered = []  # what the steps of this pass collect for a later one
        self.step_flags: list[Array] = []  # of queries, which steps set
        self._rows_kept = 0
        self._lettering = lettering_of((scoring,))
        self.warn_about(block.queries["masked_throughout"], MASKED_THROUGHOUT)

    @abstractmethod
    def passes(self) -> Iterator[Callable[[OwnSubjects], None]]:
        """For each pass over the database, the step that is run on every volume. Together they fill `found`.

        What stands between two `yield`s sees all that the earlier pass found.
        """

    def remarks(self) -> dict[int, str]:
        """Lines for the user, by the query's number in the block."""
        return {}

    def described(self, written: RowBuffers, subjects: Subjects) -> Alignments:
        """Rows from `add_row`, with their columns counted and their subjects numbered as in the database."""
        alignments = written.take()
        if len(alignments.rows):
            queries = Letters(self.batch.letters, self.batch.offsets)
            letters = Letters(subjects.volume.residues, subjects.volume.starts[subjects.numbers.start :])
            count_columns(alignments.rows, alignments.cigars, queries, letters, self._lettering)
            alignments.rows["subject"] += subjects.first
        return alignments

    def drop_outranked(self, database: Database, options: SearchOptions) -> None:
        """Between volumes, so that memory does not grow with the database. It acts whenever the rows have doubled."""
        if sum(len(part.rows) for part in self.found) > max(2 * self._rows_kept, FEW_ROWS):
            self.found[:] = [without_outranked(join_alignments(self.found), self.batch.lengths, database, options)]
            self._rows_kept = len(self.found[0].rows)

    def warn_about(self, flags: Array, message: str) -> None:
        """Have the driver name each query whose flag is set."""
        if flags.any():
            self.warnings.append((flags.copy(), message))


class Program(ABC, Generic[OwnSubjects]):
    """A program with its options, for one database. It refuses the options that it cannot honour."""

    scoring: Scoring  # of a query of ordinary length
    block_letters: BlockLetters
    first_block_runs_alone = True  # so that all threads help with what is made once, such as an index
    divides_by_volume = False  # whether its steps keep only to `found`, `gathered` and `step_flags`

    def __init__(self, database: Database, options: SearchOptions, workers: Workers, stages: Stages) -> None:
        self.database = database
        self.volumes = database.volumes  # those that this process searches
        self.options = options
        self.workers = workers
        self.stages = stages
        self.memory = options.memory or DEFAULT_MEMORY

    def divide(self, batch: SequenceBatch) -> I64:
        """A small number for each query. Only queries with the same, and so the same scoring, share a QueryBlock."""
        return np.zeros(len(batch), np.int64)

    @abstractmethod
    def prepare(self, batch: SequenceBatch, kind: int) -> BlockSearch[OwnSubjects]:
        """For queries to which `divide` gave this number."""

    @abstractmethod
    def subject_sets(self) -> Iterator[OwnSubjects]:
        """The database, in order. Threads may run through it at once only if it fits in memory."""

    @cached_property
    def database_fits_in_memory(self) -> bool:
        """If not, the driver lets many blocks share each reading of a volume."""
        size = sum(volume.searched_bytes for volume in self.volumes)
        return len(self.volumes) == 1 or size <= (self.options.memory or available_memory())
