"""Protein search, plain or translated.

index or exhaustive filter → BLAST's seeds in the candidates → gapped extension → E-values → selection
"""

from collections.abc import Iterable, Iterator
from functools import cached_property, partial

from ...core.threads import Workers
from ...db.database import Database
from ...db.record import SequenceRecord
from ...db.volume import Volume
from ..hits import Hits, pool
from ..options import SearchOptions
from ..selection import select
from ..stages import Stages
from .aligning import Found, align, load_kernel
from .job import Context, Job, seed_pattern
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

    @cached_property
    def short_settings(self) -> Settings:
        return Settings(self.options, "blastp-short")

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
                yield volume, range(first, end)
                first = end

    def _job(self, record: SequenceRecord) -> Job:
        short = self.options.program == "blastp" and self.options.picks_short_task and len(record) < SHORT_QUERY
        return Job(record, self.short_settings if short else self.settings, self.context)

    def _started(self, jobs: Iterable[Job], everything: list[Subjects]) -> Iterator[Job]:
        """Subjects with no index are streamed or indexed before a job starts, while all threads can help."""
        bare = [subjects for subjects in everything if self.pattern and not subjects.is_indexed]
        streams = bool(bare) and self.database.total_letters > WORTH_STREAMING
        if streams:
            from . import streamed
        for number, batch in enumerate(streamed.batches(jobs) if streams else ([job] for job in jobs)):
            if number == 0 and self.settings.gapped:
                self.workers.start(partial(load_kernel, batch[0], everything[0]))
            streams &= self.options.sensitivity != "fast" or number < FAST_SHEETS
            if seeded := [job for job in batch if job.method == "index"]:
                streams = streams and streamed.mark(seeded, bare)
                for subjects in () if streams else bare:
                    subjects.index()
            for job in batch:
                self.context.under_way.add(job)
                yield job

    def _search(self, everything: list[Subjects], job: Job) -> list[Found]:
        seeds = zip(everything, all_seeds(job, everything), strict=True)
        found = [each for subjects, own in seeds for each in align(job, subjects, own)]
        self.context.under_way.discard(job)
        return found

    def _hits(self, job: Job, found: list[Found]) -> Hits:
        hits = Hits(job.record, self.database, *pool(found), job.summary())
        if self.options.frameshift:
            from ..frameshift.realign import realign

            hits = realign(job, hits)
        with self.context.stages.timed("selection") as counts:
            hits = select(hits, self.options)
            counts["queries"], counts["rows"] = 1, len(hits.alignments)
        return hits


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
