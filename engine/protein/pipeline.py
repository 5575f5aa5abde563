"""Protein search, plain or translated.

    index or exhaustive filter → BLAST's seeds in the candidates → gapped extension → E-values → selection

The filters only choose where to look. What is found there is what BLAST's rules find.
"""

import math
import threading
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from ...core.alphabet import CODES, PROTEIN
from ...core.arrays import I64, U8, Records
from ...core.threads import Workers
from ...db.database import Database
from ...db.index import PROTEIN_SEED, Seed, check_seed
from ...db.record import SequenceRecord
from ...db.volume import SPACER, Volume
from ...stats.composition import SCALE, composition_model
from ...stats.evalues import GAPPED_DECAY, classic_lowest_score, lowest_score, search_space
from ...stats.karlin import Parameters, ungapped_parameters
from ..extend.segments import SEED, SEGMENT
from ..extend.xdrop import Costs, cell_type, narrow_scores, new_trellis
from ..hits import ALIGNMENT, Hits, KarlinBlock, QueryStatistics, pool
from ..options import SearchOptions
from ..seed.word_scan import SeedRules, find_seeds, word_table
from ..selection import select
from ..stages import Stages
from ..transcript import lettering
from ..translation import FRAMES, on_bases
from .context import Context
from .gapped import Room, Rules, align_seeds
from .indexed import PIECE_OVERLAP, IndexFilter
from .sequences import OVERLAP, STRETCH, Query, Subjects, cut
from .settings import SHORT_QUERY, TRIGGER_BITS, Settings, score_of
from .significance import Limits, Statistics

SMALL_DATABASE = 4_000_000  # residues; up to here, scoring every subject is affordable and finds more weak hits
SHORTEST_FAVOURED = 8
TASK_CELLS = 1 << 28  # of query times subject, scanned for seeds in one task: about 3 ms
TASK_SEEDS = 1 << 10
TRANSLATED_BYTES = 11  # of memory for a base: two residues and their index entries
DEFAULT_MEMORY = 3 << 30
BATCH_LETTERS = 1 << 20  # of queries that share one translation of a database too large to keep

Found = tuple[Records, U8]


class ProteinSearch:
    def __init__(self, database: Database, options: SearchOptions, workers: Workers, stages: Stages) -> None:
        self.database, self.options, self.workers = database, options, workers
        settings = Settings(options, options.task or options.program or "")
        frames = 6 if settings.translates_subjects else 1
        residues = database.total_letters // 3 if frames > 1 else database.total_letters
        self.context = Context(workers, stages, max(1, frames * residues))
        self.usual, self.scheme = _Task(settings, database, self.context), settings.scheme

    @cached_property
    def short(self) -> "_Task":
        return _Task(Settings(self.options, "blastp-short"), self.database, self.context)

    def run(self, queries: Iterable[SequenceRecord]) -> Iterator[Hits]:
        parts = list(self._parts())
        if len(parts) == 1 or not self.usual.settings.translates_subjects:
            everything = [Subjects(*part, self.usual.settings) for part in parts]

            def search(job: _Job) -> Hits:
                return self._hits(job, [found for subjects in everything for found in job.search(subjects)])

            yield from self.workers.stream(search, (self._job(query).ready_for(everything) for query in queries))
            return
        for batch in _batches(queries):
            jobs, found = list(map(self._job, batch)), [list[Found]() for _ in batch]
            for part in parts:
                subjects = Subjects(*part, self.usual.settings)
                ready = (job.ready_for([subjects]) for job in jobs)
                for own, more in zip(
                    found, self.workers.stream(partial(_Job.search, subjects=subjects), ready), strict=True
                ):
                    own += more
            yield from map(self._hits, jobs, found)

    def _parts(self) -> Iterator[tuple[Volume, range]]:
        """A nucleotide volume is translated in parts that fit in memory."""
        most = (self.options.memory or DEFAULT_MEMORY) * 3 // 4 // TRANSLATED_BYTES
        for volume in self.database.volumes:
            first = 0
            while first < volume.count:
                end = volume.count
                if self.usual.settings.translates_subjects:
                    end = max(
                        first + 1,
                        int(volume.starts.searchsorted(volume.starts[first] + min(most, 1 << 30), "right")) - 1,
                    )
                yield volume, range(first, end)
                first = end

    def _job(self, record: SequenceRecord) -> "_Job":
        options = self.options
        short = options.program == "blastp" and options.picks_short_task and len(record) < SHORT_QUERY
        return _Job(record, self.short if short else self.usual)

    def _hits(self, job: "_Job", found: list[Found]) -> Hits:
        with self.context.stages.timed("selection") as counts:
            hits = select(Hits(job.record, self.database, *pool(found), job.statistics()), self.options)
            counts["queries"], counts["rows"] = 1, len(hits.alignments)
        return hits


def _batches(queries: Iterable[SequenceRecord]) -> Iterator[list[SequenceRecord]]:
    batch, letters = [], 0
    for query in queries:
        batch.append(query)
        letters += len(query) + 1000
        if letters >= 4 * BATCH_LETTERS:
            yield batch
            batch, letters = [], 0
    if batch:
        yield batch


class _Task:
    """Settings, and all that follows from them for one database."""

    def __init__(self, settings: Settings, database: Database, context: Context) -> None:
        self.settings, self.context, options = settings, context, settings.options
        letters = options.database_size or database.total_letters
        self.statistics = Statistics(
            settings.parameters,
            max(1, letters // 3 if settings.translates_subjects else letters),
            database.sequence_count,
            settings.linked,
            settings.composition,
        )
        stored = [] if settings.translates_subjects else [index.pattern for index in database.volumes[0].indexes]
        self.pattern = options.seed or "1" * (options.word_size or 0) or [*stored, PROTEIN_SEED][0]
        if settings.algorithm == "index":
            check_seed(Seed(self.pattern), PROTEIN)
        self._local = threading.local()

    @cached_property
    def index_filter(self) -> IndexFilter:
        return IndexFilter(self.settings, self.pattern, self.context)

    def extension(self) -> tuple[Costs, Costs, object]:
        """This thread's costs for the first and the second extension, and its trellis."""
        if not hasattr(self._local, "extension"):
            settings, (matrix, gap_open, gap_extend) = self.settings, vars(self.settings.scheme).values()
            drop = int(SCALE * settings.final_drop) if settings.composition else SCALE * int(settings.final_drop)
            gaps = (SCALE * gap_open, SCALE * gap_extend, drop)
            element = cell_type(4 * SCALE * int(matrix.scores.max()), *gaps)
            plain, scaled = np.empty((2, CODES * CODES), element)
            narrow_scores(matrix.scores, plain)
            narrow_scores(matrix.scores * np.int32(SCALE), scaled)
            costs = Costs(plain, gap_open, gap_extend, settings.gapped_drop), Costs(scaled, *gaps)
            self._local.extension = *costs, new_trellis(element, *gaps[1:])
        return self._local.extension  # type: ignore[no-any-return]


class _Job:
    """One query's search."""

    def __init__(self, record: SequenceRecord, task: _Task) -> None:
        self.record, self.task, self.settings, self.context = record, task, task.settings, task.context
        self.query = Query(record, self.settings)
        self.context.under_way.add(self)

    @cached_property
    def method(self) -> str:
        options, query = self.settings.options, self.query
        if self.settings.algorithm != "index":
            return self.settings.algorithm
        if options.sensitivity == "exact" or not query.seedable:
            return "exhaustive"
        if options.sensitivity == "fast" or options.given("seed", "word_size", "threshold"):
            return "index"
        return (
            "exhaustive" if self.context.compared_letters <= SMALL_DATABASE or query.length < SHORT_QUERY else "index"
        )

    def ready_for(self, everything: list[Subjects]) -> "_Job":
        """Build what is missing before the job starts, while all threads can help."""
        for subjects in everything if self.method == "index" else ():
            subjects.index(self.task.pattern, self.context.workers)
        return self

    @cached_property
    def ungapped(self) -> Parameters:
        if self.settings.translates_query:
            return self.settings.ungapped
        letters = self.query.side.residues[self.query.starts[0] : self.query.ends[0]]
        return ungapped_parameters(self.settings.matrix, np.bincount(letters))

    @cached_property
    def limits(self) -> Limits:
        settings, statistics, length = self.settings, self.task.statistics, max(1, self.query.length)
        options, parameters = settings.options, settings.parameters
        first_evalue = options.evalue_limit * (5 if settings.composition == 2 else 1)
        lowest = lowest_score(options.evalue_limit, length, 10, statistics.letters, parameters) - 1
        bound, sure = max(lowest, 1), 1 << 60
        if settings.linked:  # a weak alignment may join a set, and a set may have no significant member
            average = max(1, statistics.letters // statistics.sequences)
            lowest = min(
                lowest, classic_lowest_score(1 - GAPPED_DECAY, float(min(length, average) * average), parameters)
            )
        favours = options.favours_exact_matches and not settings.translates_query and length >= SHORTEST_FAVOURED
        if favours:
            letters = self.query.side.residues[self.query.starts[0] : self.query.ends[0]]
            sure = max(1, int(settings.matrix.scores.reshape(CODES, CODES).diagonal()[letters].sum()))
        return Limits(statistics, options.evalue_limit, first_evalue, max(lowest, 1), min(bound, sure), sure, favours)

    def search(self, subjects: Subjects) -> list[Found]:
        self.context.under_way.add(self)
        side, split = subjects.side, self.context.workers.split
        seeds = np.concatenate([np.empty(0, SEED), *split(partial(self._seeds, subjects), self._stretches())])
        records = (side.starts.searchsorted(seeds["subject_start"], "right") - 1) // side.frames
        order = np.lexsort(
            [seeds["query_start"], -seeds["subject_end"], seeds["subject_start"], -seeds["score"], records]
        )
        seeds, records = seeds[order], records[order]
        step = min(TASK_SEEDS, -(-len(seeds) // self.context.threads_per_query() ** 3)) or 1
        edges = sorted({*records.searchsorted(records[::step]).tolist(), len(seeds)})
        found = split(
            lambda span: self._align(subjects, seeds[span[0] : span[1]], records[span[0] : span[1]]),
            list(pairwise(edges)),
        )
        self.context.under_way.discard(self)
        return found

    def _stretches(self) -> list[list[int]]:
        starts, ends = self.query.starts, self.query.ends
        if self.method == "exhaustive":
            return cut(starts, ends, STRETCH, OVERLAP).tolist()  # type: ignore[no-any-return]
        return cut(starts[:1], ends[-1:], STRETCH, 2 * PIECE_OVERLAP).tolist()  # type: ignore[no-any-return]

    def _seeds(self, subjects: Subjects, stretch: list[int]) -> Records:
        settings, context, query, (first, end) = self.settings, self.context, self.query, stretch
        regions, found = subjects.regions if self.method == "blast" else np.empty((0, 2), np.int64), [np.empty(0, SEED)]
        if self.method == "exhaustive":
            from .exhaustive import best_alignments

            regions, found[0] = best_alignments(query, first, end, self.limits, subjects, settings, context)
        elif self.method == "index":
            regions = self.task.index_filter.regions(query, first, end, self.limits.lowest_bound, subjects)
        if not len(regions):
            return found[0]
        with context.stages.timed("word table"):
            table = word_table(query.seeding, first, end, settings.threshold, settings.table_words, context.scratch)
        drop = math.ceil((settings.options.xdrop_ungapped or 7) * math.log(2) / self.ungapped.lam)
        trigger = max(1, min(score_of(TRIGGER_BITS, self.ungapped), self.limits.lowest_score, self.limits.sure_score))
        rules = SeedRules(settings.matrix.scores, settings.word_size, settings.window, min(drop, 1 << 19), trigger)

        def scan(part: I64) -> Records:
            with context.stages.timed("seeds") as counts:
                seeds = find_seeds(query.side.residues, table, subjects.side.residues, part, rules, context.scratch)
                counts["candidates"], counts["seeds"] = len(part), len(seeds)
            return seeds

        tasks = -(-int((regions[:, 1] - regions[:, 0]).sum()) * (end - first) // TASK_CELLS)
        size = -(-len(regions) // max(tasks, context.threads_per_query()))
        return np.concatenate(
            found + context.workers.split(scan, [regions[at : at + size] for at in range(0, len(regions), size)])
        )

    def _align(self, subjects: Subjects, seeds: Records, records: I64) -> Found:
        settings, scratch, query, side = self.settings, self.context.scratch, self.query, subjects.side
        with self.context.stages.timed("gapped extension") as counts:
            plain, scaled, trellis = self.task.extension()
            rules = Rules(lettering(settings.matrix), plain, scaled, composition_model(settings.matrix), self.limits)
            longest = int((side.starts[records * side.frames + 1] - side.starts[records * side.frames]).max())
            count, needed = 0, 1 << 20
            while needed:
                room = Room(
                    trellis,
                    scratch("transcript", query.length + longest, np.uint8),
                    scratch("masked", longest, np.uint8),
                    scratch("drafts", len(seeds) + 2, SEGMENT),
                    scratch("segments", len(seeds) + 2, SEGMENT),
                    scratch("text", needed, np.uint8),
                )
                count, written = align_seeds(query.side, query.letters, side, seeds, rules, room)
                needed = 4 * written if written > len(room.text) else 0
            counts["alignments"] = count
            return self._reported(room.found[:count], subjects), room.text[:written].copy()

    def _reported(self, segments: Records, subjects: Subjects) -> Records:
        """Rounded scores, and places on the sequences as they were given."""
        rows, parameters = segments[list(ALIGNMENT.names or ())].astype(ALIGNMENT), self.settings.parameters
        rows["subject"] = subjects.first + rows["subject_frame"] // subjects.side.frames
        rows["score"] = np.floor(rows["score"] + 0.5)
        rows["bits"] = (parameters.lam * rows["score"] - math.log(parameters.k)) / math.log(2)
        for name, side in (("query", self.query.side), ("subject", subjects.side)):
            sequence = rows[f"{name}_frame"]
            start, end = rows[f"{name}_start"] - side.starts[sequence], rows[f"{name}_end"] - side.starts[sequence]
            frame = FRAMES[sequence % 6] if side.frames > 1 else 0 * sequence
            if side.frames > 1:
                first = sequence - sequence % 3
                start, end = on_bases(start, end, frame, side.starts[first + 3] - side.starts[first] - 3 * SPACER + 2)
            rows[f"{name}_start"], rows[f"{name}_end"], rows[f"{name}_frame"] = start, end, frame
        return rows

    def statistics(self) -> QueryStatistics:
        own, gapped, (_, letters, sequences, *_) = self.ungapped, self.settings.parameters, self.task.statistics
        return QueryStatistics(
            KarlinBlock(own.lam, own.k, own.h, own.alpha, own.variance_slope),
            KarlinBlock(gapped.lam, gapped.k, gapped.h, gapped.alpha, gapped.variance_slope, gapped.covariance_slope)
            if self.settings.gapped
            else None,
            int(search_space(max(1, self.query.length), letters, sequences, gapped)),
        )
