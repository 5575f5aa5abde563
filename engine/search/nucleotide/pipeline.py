"""Nucleotide search.

    word hits → sieve → ungapped X-drop → screen → greedy or affine X-drop → redundancy → E-values → selection

Queries are seeded in batches and finished a few at a time. No step lets one query's rows depend on another's.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....core.arrays import I64
from ....core.threads import Workers
from ....db.database import Database
from ....db.record import SequenceRecord
from ...hits import Hits
from ...options import SearchOptions
from ..stages import Stages
from .batch import Batch
from .finishing import finish
from .settings import SHORT_QUERY, Settings
from .short import affords_longer_word
from .strands import check_length
from .task import Task

DEFAULT_MEMORY = 2 << 30
SEGMENT_BYTES, LETTER_BYTES = 1 << 10, 1 << 9  # of the budget, for each one in a batch; most is left for results
QUERY_COST = 30  # letters that a query counts for beyond its own
FIRST_BATCH, INDEXED_BATCH = 1 << 14, 1 << 19  # letters; a scan of the database is shared by as many as fit
JOB_SEGMENTS, JOB_QUERIES = 1 << 10, 64


class _Part(NamedTuple):
    """The queries of one task, and their places among all that were seeded together."""

    batch: Batch
    places: I64


class _Job(NamedTuple):
    parts: list[_Part]
    first: int
    end: int

    def run(self) -> list[Hits]:
        results: dict[int, Hits] = {}
        for batch, places in self.parts:
            low, high = places.searchsorted([self.first, self.end]).tolist()
            results.update(zip(places[low:high].tolist(), finish(batch, low, high), strict=True))
        return [results[place] for place in range(self.first, self.end)]


class NucleotideSearch:
    def __init__(self, database: Database, options: SearchOptions, workers: Workers, stages: Stages) -> None:
        self.database, self.options, self.workers, self.stages = database, options, workers, stages
        self.usual = Task(Settings(options, options.task or "megablast"), database, workers, stages)
        self.scheme, self.threshold, self.window = self.usual.settings.scheme, 0, self.usual.settings.window
        memory = options.memory or DEFAULT_MEMORY
        self.most_segments = memory // SEGMENT_BYTES
        self.most_letters = min(memory // LETTER_BYTES, 1 << 26 if self.usual.scans else INDEXED_BATCH)

    @cached_property
    def short(self) -> Task:
        return Task(Settings(self.options, "blastn-short"), self.database, self.workers, self.stages)

    def run(self, queries: Iterable[SequenceRecord]) -> Iterator[Hits]:
        for results in self.workers.stream(_Job.run, self._jobs(map(check_length, queries))):
            yield from results

    def _jobs(self, source: Iterator[SequenceRecord]) -> Iterator[_Job]:
        """A batch is as large as the segments of the last one suggest will fit, and is cut down if they do not."""
        waiting: deque[SequenceRecord] = deque()
        failure, size = None, self.most_letters if self.usual.scans else FIRST_BATCH
        while True:
            queries, letters = list[SequenceRecord](), 0
            try:
                while letters < size and (query := waiting.popleft() if waiting else next(source, None)) is not None:
                    queries.append(query)
                    letters += len(query) + QUERY_COST
            except Exception as error:  # the queries before one that cannot be read still get their results
                failure, source = error, iter(())
            if not queries:
                break
            [parts] = self.workers.stream(self._seed, [queries])
            if not parts:
                waiting.extendleft(reversed(queries))
                size = (letters - len(queries[-1])) // 4
                continue
            counts = np.zeros(len(queries), np.int64)
            for batch, places in parts:
                counts[places] = batch.segment_counts
            size = max(1, min(self.most_letters, 8 * size, letters * self.most_segments // (2 * int(counts.sum()) + 1)))
            yield from (_Job(parts, first, end) for first, end in pairwise(_job_edges(counts)))
        if failure:
            raise failure

    def _seed(self, queries: list[SequenceRecord]) -> list[_Part]:
        """Nothing if there are too many segments, unless they are those of a single query."""
        parts = []
        for part in self._parts(queries):
            if not part.batch.seed(self.most_segments if len(queries) > 1 else np.inf):
                return []
            parts.append(part)
        return parts

    def _parts(self, queries: list[SequenceRecord]) -> Iterator[_Part]:
        def part(task: Task, places: I64) -> _Part:
            return _Part(Batch(task, [queries[k] for k in places]), places)

        is_short = np.array([len(query) < SHORT_QUERY for query in queries]) & self.options.picks_short_task
        for short in set(is_short.tolist()):
            task = self.short if short else self.usual
            batch, places = whole = part(task, np.flatnonzero(is_short == short))
            affords = affords_longer_word(batch.strands, task.settings)
            if not affords.any() or any(len(volume.soft_mask) for volume in self.database.volumes):
                yield whole
                continue
            for longer in set(affords.tolist()):
                yield part(task.with_longer_word if longer else task, places[affords == longer])


def _job_edges(segment_counts: I64) -> list[int]:
    """Queries with few segments share a job, and one with many has its own."""
    work = (segment_counts + JOB_SEGMENTS // JOB_QUERIES).cumsum() // JOB_SEGMENTS
    ends, heavy = np.flatnonzero(np.diff(work, prepend=0)) + 1, np.flatnonzero(segment_counts >= JOB_SEGMENTS)
    return sorted({0, *ends.tolist(), *heavy.tolist(), len(segment_counts)})
