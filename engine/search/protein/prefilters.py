"""The prefilter step of a protein search: from a block's chunks to candidates, shared among idle threads."""

from functools import cached_property
from itertools import product

import numpy as np

from ....core.arrays import I64, Records, joined
from ....core.jit.buffers import Buffer
from ....core.jit.isa import WIDEST
from ....core.threads import Workers
from ...seed.candidates import CANDIDATE
from ...seed.ungapped_prefilter import QueryWords
from ..stages import Stages
from .cutoffs import score_of_bits
from .exhaustive_prefilter import (
    LaneScoring,
    Screened,
    bound_each_chunk,
    screen_both_ways,
    screen_exact,
    screen_gapless,
)
from .gapped_prefilter import TileScoring, confirm_hits, join_candidates
from .index_lookup import ChunkHits, IndexLookup
from .queries import INDEX, ProteinQueries
from .sensitivity import sensitivity_of
from .subjects import ProteinSubjects

# Chunks are prefiltered and seeded in groups of about so many cells, query letters times subject letters. A group
# takes a few tenths of a second, which bounds its candidates' memory and the wait for an interrupt.
LANE_CELLS, INDEX_CELLS, FAST_CELLS = 1 << 35, 1 << 39, 1 << 43
LANE_TASK_CELLS = 1 << 32  # some 40 ms, so that a thread that falls idle can soon help
COLUMN_COST = 20  # in cells: the preparation of a subject's letter
ALIGNED_EVALUE = 0.1  # a higher one finds more weak homologues, and more chance hits
NO_CANDIDATES = np.empty(0, CANDIDATE)


class Prefilters:
    def __init__(self, queries: ProteinQueries, lookup: IndexLookup, workers: Workers, stages: Stages) -> None:
        self.queries = queries
        self.settings = queries.settings
        self.lookup = lookup
        self.workers = workers
        self.stages = stages

    def groups(self, prefilter: int, subjects: ProteinSubjects) -> list[Records]:
        """The chunks that have this prefilter."""
        chunks = self.queries.chunks_for(prefilter)
        if not len(chunks):
            return []
        parts = self.lookup.groups(chunks, subjects) if prefilter == INDEX else None
        if parts is None:
            cells = int((chunks["query_end"] - chunks["query_start"]).sum()) * len(subjects.sequences.residues)
            most = LANE_CELLS if prefilter != INDEX else FAST_CELLS if self.settings.is_fast else INDEX_CELLS
            size = -(-len(chunks) // (1 + cells // most))
            parts = [slice(first, first + size) for first in range(0, len(chunks), size)]
        return [chunks[part] for part in parts]

    @cached_property
    def _words(self) -> QueryWords:
        return self.lookup.words_of(self.queries)

    def index_hits(self, chunks: Records, subjects: ProteinSubjects) -> ChunkHits:
        return self.lookup.hits(self._words, chunks, subjects, self.queries)

    def by_index(self, chunks: Records, subjects: ProteinSubjects) -> Records:
        found = self.index_hits(chunks, subjects)
        bits = sensitivity_of(self.settings).gapped_bits
        min_score = score_of_bits(float(bits), self.settings.parameters)
        scoring = TileScoring(
            self.queries.block, self.queries.facts, subjects.sequences, self.queries.table.byte_costs, min_score
        )

        def confirm(part: slice) -> Records:
            with self.stages.timed("prefilter: gapped") as counts:
                candidates = Buffer(CANDIDATE)
                counts["tiles"] = confirm_hits(found, (part.start, part.stop), scoring, candidates)
            return candidates.take()

        parts = self.workers.split(confirm, self.workers.slices(len(found.hits)))
        if len(parts) < 2:
            return parts[0] if parts else NO_CANDIDATES
        together = Buffer(CANDIDATE)
        join_candidates(joined(parts), together)
        return together.take()

    def gapless(self, chunks: Records, subjects: ProteinSubjects) -> Records:
        short, long = subjects.short_and_long
        scoring = self._lane_scoring(subjects)

        def screen(task: tuple[slice, slice]) -> Records:
            own, part = task
            with self.stages.timed("prefilter: gapless") as counts:
                counts["subjects"] = len(chunks[own]) * len(short[part])
                candidates = Buffer(CANDIDATE)
                screen_gapless(chunks[own], short[part], long[:0] if part.start else long, scoring, candidates)
            return candidates.take()

        return joined(self.workers.split(screen, self._lane_tasks(chunks, short, subjects)))

    def exhaustive(self, chunks: Records, subjects: ProteinSubjects) -> tuple[Records, Records]:
        """The candidates, and those of them that get their Smith-Waterman alignment as a seed."""
        scoring = self._lane_scoring(subjects)
        if self.settings.options.sensitivity == "exact":
            return self._exact(chunks, subjects, scoring)
        intervals = subjects.chunks

        def screen(task: tuple[slice, slice]) -> tuple[Records, Records]:
            own, part = task
            with self.stages.timed("prefilter: exhaustive") as counts:
                counts["subjects"] = len(chunks[own]) * len(intervals[part])
                out = Screened(Buffer(CANDIDATE), Buffer(CANDIDATE))
                screen_both_ways(chunks[own], intervals[part], scoring, out)
            return out.candidates.take(), out.to_align.take()

        candidates, to_align = zip(
            *self.workers.split(screen, self._lane_tasks(chunks, intervals, subjects)), strict=True
        )
        return joined(candidates), joined(to_align)

    def _exact(self, chunks: Records, subjects: ProteinSubjects, scoring: LaneScoring) -> tuple[Records, Records]:
        distinct, likes = subjects.distinct_chunks
        bounds = np.empty(len(chunks) * len(distinct), np.int64)

        def bound(task: tuple[slice, slice]) -> None:
            own, part = task
            with self.stages.timed("prefilter: exhaustive") as counts:
                counts["subjects"] = len(chunks[own]) * len(distinct[part])
                own_bounds = bounds[own.start * len(distinct) + part.start :]
                bound_each_chunk(chunks[own], distinct[part], scoring, own_bounds, len(distinct))

        self.workers.split(bound, self._lane_tasks(chunks, distinct, subjects))
        with self.stages.timed("prefilter: exhaustive"):
            out = Screened(Buffer(CANDIDATE), Buffer(CANDIDATE))
            screen_exact(chunks, subjects.chunks, bounds, likes, scoring, out)
        return out.candidates.take(), out.to_align.take()

    def _lane_scoring(self, subjects: ProteinSubjects) -> LaneScoring:
        queries, settings = self.queries, self.settings
        return LaneScoring(
            block=queries.block,
            facts=queries.facts,
            unmasked_rows=queries.unmasked_rows,
            subjects=subjects.sequences,
            gapless=queries.table.gapless_costs,
            gapped=queries.table.byte_costs,
            statistics=queries.cutoff_rules.statistics,
            preliminary_evalue=settings.preliminary_evalue,
            # In the BLAST+ commands, such alignments could displace BLAST's own.
            aligned_evalue=float(ALIGNED_EVALUE) if settings.options.conveniences else -1.0,
        )

    def _lane_tasks(self, chunks: Records, intervals: I64, subjects: ProteinSubjects) -> list[tuple[slice, slice]]:
        """Runs of chunks, and of the subjects' intervals. Those are cut only for one chunk at a time."""
        rows = int((chunks["query_end"] - chunks["query_start"] + COLUMN_COST).sum())
        wanted = len(self.workers.slices(1 << 30, 1 + rows * len(subjects.sequences.residues) // LANE_TASK_CELLS))
        chunks_each = -(-len(chunks) // wanted)
        parts = -(-wanted // len(chunks))
        intervals_each = max(1, -(-len(intervals) // (parts * WIDEST))) * WIDEST  # whole vectors of lanes
        own = [slice(first, first + chunks_each) for first in range(0, len(chunks), chunks_each)]
        shares = [slice(first, first + intervals_each) for first in range(0, max(1, len(intervals)), intervals_each)]
        return list(product(own, shares))
