"""Search by FASTA's rules, for proteins, DNA or translations.

words on diagonals → ten best regions (init1) → joined (initn) → band (opt) → regression → Smith-Waterman
"""

from collections.abc import Iterable, Iterator

from ....core.scratch import Scratch
from ....core.threads import Workers
from ....db.database import Database
from ....db.record import SequenceRecord
from ...hits import Hits, pool
from ...options import SearchOptions
from ..selection import select
from ..stages import Stages
from .final import align_all
from .job import Context, Job, joined
from .library import Library
from .query import Query
from .regression import shown
from .settings import Settings


class FastaSearch:
    def __init__(self, database: Database, options: SearchOptions, workers: Workers, stages: Stages) -> None:
        self.database, self.options, self.settings = database, options, Settings(options)
        self.scheme, self.threshold, self.window = self.settings.scheme, 0, 0
        self.context = Context(Library(database, self.settings, workers.threads), workers, stages, Scratch())

    def run(self, queries: Iterable[SequenceRecord]) -> Iterator[Hits]:
        return self.context.workers.stream(self._search, queries)

    def _search(self, record: SequenceRecord) -> Hits:
        job = Job(Query(record, self.settings), self.context)
        found = align_all(job, job.candidates())
        rows, text = pool([each[:2] for each in found])
        sources = joined([each[2] for each in found])
        if self.options.frameshift and len(rows):
            from .shifts import with_shifts

            rows, text, sources = with_shifts(job, rows, text, sources)
        with self.context.stages.timed("selection") as counts:
            reported = (rows["evalue"] <= self.options.evalue_limit) | job.is_favoured(rows)
            rows, sources = rows[reported], sources[reported]
            extra = {name: sources[name] for name in ("init1", "initn", "opt")}
            extra["zscore"] = shown(sources["z"]).round(1)
            remarks = job.histogram() if self.options.histogram else ""
            hits = Hits(record, self.database, rows, text, job.summary(), extra, remarks)
            hits = select(hits, self.options)
            counts["queries"], counts["rows"] = 1, len(hits.alignments)
        return hits
