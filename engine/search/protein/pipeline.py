"""Protein search, plain or translated.

index or exhaustive filter → BLAST's seeds in the candidates → gapped extension → E-values → selection

After the index, relatives of the faint hits are a second round of candidates.
"""

import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import count

import numpy as np

from ....core.arrays import I64, joined
from ....core.errors import SalignWarning
from ....core.threads import Workers
from ....db.database import Database
from ....db.record import SequenceRecord
from ....db.volume import Volume
from ...common.translation import LONGEST_TRANSLATED, check_translatable
from ...hits import ALIGNMENT, Hits, pool
from ...options import SearchOptions
from ...seed.neighbours import MOST_NEIGHBOURS
from ..selection import select
from ..stages import Stages
from .aligning import Found, align, load_kernel
from .job import Context, Job, seed_pattern
from .relatives import relatives, sample_of_faint_hits
from .seeding import all_seeds
from .sequences import Subjects
from .settings import SHORT_QUERY, Settings

TRANSLATED_BYTES = 11  # of memory for a base: two residues and their index entries
MOST_TRANSLATED = 1 << 30  # bases at once, so that positions fit 32 bits
BATCH_LETTERS = 1 << 22  # of queries that share one translation of a database too large to keep
WORTH_STREAMING = 20_000_000  # letters in the database; fewer are indexed sooner than the queries' words are
FAST_SHEETS = 6  # a fast search has so few hits that an index pays from here on
QUERY_OVERHEAD = 1000  # letters that each query counts for besides its own


class ProteinSearch:
    def __init__(self, database: Database, options: SearchOptions, workers: Workers, stages: Stages) -> None:
        self.database, self.options, self.workers = database, options, workers
        self.settings = Settings(options, options.task or options.program or "")
        self.scheme, self.threshold, self.window = self.settings.scheme, self.settings.threshold, self.settings.window
        self.pattern = seed_pattern(self.settings, database) if self.settings.algorithm == "index" else ""
        self.context = Context(database, workers, stages, self.pattern)
        self._streams, self._fast_sheets = database.total_letters > WORTH_STREAMING, count()
        self._warned_of_neighbours = False

    @cached_property
    def short_settings(self) -> Settings:
        return Settings(self.options, "blastp-short")

    @cached_property
    def sample_settings(self) -> Settings:
        return Settings(SearchOptions(program="blastp", sensitivity="fast", memory=self.options.memory), "blastp")

    def run(self, queries: Iterable[SequenceRecord]) -> Iterator[Hits]:
        parts, jobs = list(self._parts()), map(self._job, queries)
        if len(parts) == 1 or not self.settings.translates_subjects:
            everything = [Subjects(*part, self.settings, self.pattern, self.workers) for part in parts]
            yield from self.workers.stream(
                lambda job: self._hits(job, self._search(everything, job)), self._started(jobs, everything)
            )
            return
        for batch in _batches(jobs):
            found = [list[Found]() for _ in batch]
            for part in parts:
                some = [Subjects(*part, self.settings, self.pattern, self.workers)]
                results = self.workers.stream(partial(self._search, some), self._started(batch, some))
                for own, more in zip(found, results, strict=True):
                    own += more
                some.clear()  # before the next part is made
            yield from map(self._hits, batch, found)

    def _parts(self) -> Iterator[tuple[Volume, range]]:
        """A nucleotide volume is translated in parts that fit in memory."""
        most = min(self.settings.memory * 2 // 3 // TRANSLATED_BYTES, MOST_TRANSLATED)
        for volume in self.database.volumes:
            first = 0
            while first < volume.count:
                fitting = int(volume.starts.searchsorted(volume.starts[first] + most, "right")) - 1
                end = max(first + 1, fitting) if self.settings.translates_subjects else volume.count
                if self.settings.translates_subjects and volume.starts[end] - volume.starts[first] > LONGEST_TRANSLATED:
                    number = np.array([volume.first + first])  # a part so long is a single record
                    check_translatable(self.database.ids(number)[0], int(self.database.lengths(number)[0]))
                yield volume, range(first, end)
                first = end

    def _job(self, record: SequenceRecord) -> Job:
        short = self.options.program == "blastp" and self.options.picks_short_task and len(record) < SHORT_QUERY
        job = Job(record, self.short_settings if short else self.settings, self.context)
        if job.query.is_masked_throughout(job.settings.word_size):
            message = f"{record.id} is masked throughout, so it has no seeds; turn masking off to search with it"
            warnings.warn(message, SalignWarning, stacklevel=1)
        return job

    def _started(self, jobs: Iterable[Job], everything: list[Subjects]) -> Iterator[Job]:
        """Subjects with no index are dealt with before a job starts, while all threads can help."""
        batches: Iterable[list[Job]] = ([job] for job in jobs)
        if self._streams and self._bare(everything):
            from . import streamed

            batches = streamed.batches(jobs)
        for number, batch in enumerate(batches):
            if number == 0 and self.settings.gapped:
                self.workers.start(partial(load_kernel, batch[0], everything[0]))
            self._stream_or_index([job for job in batch if job.method == "index"], everything)
            for job in batch:
                self.context.under_way.add(job)
                yield job

    def _bare(self, everything: list[Subjects]) -> list[Subjects]:
        return [subjects for subjects in everything if self.pattern and not subjects.is_indexed]

    def _stream_or_index(self, jobs: list[Job], everything: list[Subjects]) -> None:
        bare = self._bare(everything) if jobs else []
        if bare and self._streams:
            from . import streamed

            worthwhile = jobs[0].settings.options.sensitivity != "fast" or next(self._fast_sheets) < FAST_SHEETS
            if worthwhile and streamed.mark(jobs, bare):
                return
        for subjects in bare:
            subjects.index()

    def _search(self, everything: list[Subjects], job: Job) -> list[Found]:
        found = _align_all(job, everything)
        if job.method == "index" and self.options.sensitivity == "default" and not self.settings.translates_subjects:
            found += self._relatives(job, everything, found)
        self.context.under_way.discard(job)
        return found

    def _relatives(self, job: Job, everything: list[Subjects], found: list[Found]) -> list[Found]:
        rows = joined([np.empty(0, ALIGNMENT), *(rows for rows, _ in found)])
        record = sample_of_faint_hits(rows, everything)
        if record is None or (sample := Job(record, self.sample_settings, self.context)).method != "index":
            return []
        self._stream_or_index([sample], everything)
        return _align_all(job, everything, [relatives(sample, subjects, rows["subject"]) for subjects in everything])

    def _hits(self, job: Job, found: list[Found]) -> Hits:
        if job.settings.dropped_neighbours and not self._warned_of_neighbours:
            self._warned_of_neighbours = True
            message = f"--threshold is so low that some words keep only their {MOST_NEIGHBOURS:,} most similar ones"
            warnings.warn(message, SalignWarning, stacklevel=1)
        hits = Hits(job.record, self.database, *pool(found), job.summary())
        if self.options.frameshift:
            from ..frameshift.realign import realign

            hits = realign(job, hits)
        with self.context.stages.timed("selection") as counts:
            hits = select(hits, self.options)
            counts["queries"], counts["rows"] = 1, len(hits.alignments)
        return hits


def _align_all(job: Job, everything: list[Subjects], regions: list[I64] | None = None) -> list[Found]:
    seeds = zip(everything, all_seeds(job, everything, regions), strict=True)
    return [each for subjects, own in seeds for each in align(job, subjects, own)]


def _batches(jobs: Iterable[Job]) -> Iterator[list[Job]]:
    batch, letters = [], 0
    for job in jobs:
        batch.append(job)
        letters += len(job.record) + QUERY_OVERHEAD
        if letters >= BATCH_LETTERS:
            yield batch
            batch, letters = [], 0
    if batch:
        yield batch
