"""The search of one block of protein or translated queries.

    prefilter → candidates → seed (BLAST's two-hit rule) → extend → rows

The default search makes a second pass over the database for the relatives of weak hits. The fast one has heavy seeds
in place of the first steps; it ranks all volumes' subjects in a first pass, and extends the best in a second.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....core.arrays import Records, joined
from ....core.jit.buffers import Buffer
from ....core.threads import Workers
from ....db.database import Database
from ....db.sequence_batch import SequenceBatch
from ...common.hsp import SEED, Alignments, join_alignments, row_buffers
from ...seed.two_hit import TwoHitRules, find_seeds
from ..program import BlockSearch
from ..stages import Stages
from . import transitive
from .gapped_extension import GappedRules, extend_with_gaps, gapped_rules
from .identical_subjects import distinct_pairs
from .index_lookup import IndexLookup
from .prefilters import Prefilters
from .preliminary import BothSides
from .queries import EXHAUSTIVE, GAPLESS, INDEX, ProteinQueries
from .seeds import MANY_SEEDS, SortedSeeds, sort_seeds
from .settings import ProteinSettings
from .subjects import ProteinSubjects

if TYPE_CHECKING:  # what only some searches need is imported where it is used, since start-up counts
    from .ranking import SubjectRanking

TASK_SEEDS = 1 << 14  # some 0.1 s of extension, so that a thread that falls idle can soon help
NO_SEEDS = np.empty(0, SEED)


class SharedParts(NamedTuple):
    """What the blocks of one task share."""

    settings: ProteinSettings
    rules: GappedRules
    database: Database
    lookup: IndexLookup
    workers: Workers
    stages: Stages


class ProteinBlockSearch(BlockSearch[ProteinSubjects]):
    def __init__(self, batch: SequenceBatch, shared: SharedParts) -> None:
        self.shared = shared
        self.settings = shared.settings
        self.workers = shared.workers
        self.stages = shared.stages
        self.queries = ProteinQueries(batch, shared.settings, shared.database, shared.workers)
        self.prefilters = Prefilters(self.queries, shared.lookup, shared.workers, shared.stages)
        self.rules = shared.rules
        if self.queries.has_profiles:
            self.rules = gapped_rules(shared.settings, self.queries.table.scores, self.queries.odds)
        self._thinned = np.zeros(len(batch), np.uint8)
        self._first_hits: transitive.FirstHits | None = None  # while a transitive search is to come
        super().__init__(batch, self.queries.block, shared.settings.scoring)
        self.step_flags = [self._thinned]

    def passes(self) -> Iterator[Callable[[ProteinSubjects], None]]:
        options = self.settings.options
        uses_index = bool((self.queries.facts["prefilter"] == INDEX).any())
        if uses_index and options.sensitivity == "default" and not self.settings.translates_subjects:
            self._first_hits = transitive.FirstHits()
        if self.settings.ranks_subjects:
            from .ranking import SubjectRanking

            ranking = self.gathered = SubjectRanking(self.block, self.settings)
            yield partial(self._rank, ranking)
            yield lambda subjects: self._extend(ranking.seeds_of(subjects), subjects)
        else:
            self.gathered = self._first_hits or []
            yield self._search
        if self._first_hits:
            samples = self._first_hits.samples(self.shared.database)
            self._first_hits = None
            if samples:
                yield self._transitive_step(samples)
        self.warn_about(
            self._thinned,
            f"meets a subject in over {MANY_SEEDS:,} places; where they crowd together, only the best is aligned. "
            "Masking low complexity avoids this",
        )
        self.settings.warn_if_neighbours_were_capped()

    def _search(self, subjects: ProteinSubjects) -> None:
        seeds = [NO_SEEDS]
        self._find_seeds(subjects, seeds.append)
        self._extend(joined(seeds), subjects)

    def _rank(self, ranking: "SubjectRanking", subjects: ProteinSubjects) -> None:
        def add(seeds: Records) -> None:
            with self.stages.timed("seed: ranking"):
                ranking.add(seeds, subjects)

        self._find_seeds(subjects, add)
        with self.stages.timed("seed: ranking"):
            ranking.prune()

    def _find_seeds(self, subjects: ProteinSubjects, take: Callable[[Records], None]) -> None:
        if self.queries.heavy_seeding:
            self.queries.heavy_seeding.find_seeds(subjects, self.stages, take)
        prefilters = INDEX, EXHAUSTIVE, GAPLESS
        if groups := [(kind, chunks) for kind in prefilters for chunks in self.prefilters.groups(kind, subjects)]:
            take(joined(self.workers.split(lambda group: self._prefilter_and_seed(*group, subjects), groups)))

    def _prefilter_and_seed(self, prefilter: int, chunks: Records, subjects: ProteinSubjects) -> Records:
        if prefilter == INDEX:
            return self._seed(self.prefilters.by_index(chunks, subjects), subjects)
        if prefilter == GAPLESS:
            return self._seed(self.prefilters.gapless(chunks, subjects), subjects)
        from .smith_waterman_seeds import smith_waterman_seeds

        candidates, to_align = self.prefilters.exhaustive(chunks, subjects)

        def align(part: slice) -> Records:
            with self.stages.timed("seed: Smith-Waterman") as counts:
                counts["subjects"] = len(to_align[part])
                return smith_waterman_seeds(self.block, subjects.sequences, to_align[part], self.settings.scheme)

        aligned = self.workers.split(align, self.workers.slices(len(to_align)))
        return joined([*aligned, self._seed(candidates, subjects)])

    def _transitive_step(self, samples: transitive.Samples) -> Callable[[ProteinSubjects], None]:
        shared = self.shared
        queries = ProteinQueries(samples.batch, transitive.sample_settings(), shared.database, self.workers)
        return partial(self._search_relatives, samples, Prefilters(queries, shared.lookup, self.workers, self.stages))

    def _search_relatives(self, samples: transitive.Samples, prefilters: Prefilters, subjects: ProteinSubjects) -> None:
        pairs = [np.empty(0, np.int64)]
        for chunks in prefilters.groups(INDEX, subjects):
            pairs.append(transitive.close_relatives(prefilters.index_hits(chunks, subjects), samples, subjects))
        candidates = transitive.new_candidates(np.concatenate(pairs), samples, self.queries.chunks, subjects)
        self._extend(self._seed(candidates, subjects), subjects)

    def _seed(self, candidates: Records, subjects: ProteinSubjects) -> Records:
        settings = self.settings
        rules = TwoHitRules(self.queries.table.table_words, settings.word_size, settings.threshold, settings.window)

        def seed(part: slice) -> Records:
            with self.stages.timed("seed") as counts:
                seeds = Buffer(SEED)
                find_seeds(self.block, subjects.sequences, subjects.seedable, candidates[part], rules, seeds)
                counts["candidates"], counts["seeds"] = len(candidates[part]), len(seeds)
            return seeds.take()

        return joined([NO_SEEDS, *self.workers.split(seed, self.workers.slices(len(candidates)))])

    def _extend(self, unsorted: Records, subjects: ProteinSubjects) -> None:
        if not len(unsorted):
            return
        settings = self.settings
        self.drop_outranked(self.shared.database, settings.options)
        with self.stages.timed("extend"):
            seeds, pairs = sort_seeds(unsorted, self.block, subjects.sequences, self._thinned)
        parts = self.workers.slices(len(seeds), 1 + len(seeds) // TASK_SEEDS, pairs)
        tasks = [SortedSeeds(seeds[part], pairs[part]) for part in parts]
        found = join_alignments(self.workers.split(partial(self._rows_with_copies, subjects), tasks))
        if self._first_hits:  # before frameshifts and the E-value limit
            self._first_hits.add(found.rows, self.queries.facts["prefilter"] == INDEX)
        if settings.options.frameshift:
            found = self._join_across_frameshifts(found, subjects)
        self.found.append(self._within_evalue_limit(found))

    def _rows_with_copies(self, subjects: ProteinSubjects, seeds: SortedSeeds) -> Alignments:
        if self.settings.translates_subjects:
            return self.rows_of(subjects, seeds)
        with self.stages.timed("extend"):
            distinct = distinct_pairs(seeds, subjects)
        return distinct.rows_of_all(self.rows_of(subjects, distinct.seeds), subjects)

    def rows_of(self, subjects: ProteinSubjects, seeds: SortedSeeds) -> Alignments:
        """Those within the working E-value."""
        settings, queries, block = self.settings, self.queries, self.block
        statistics = queries.cutoff_rules.statistics
        with self.stages.timed("extend") as counts:
            out = row_buffers()
            if settings.gapped:
                sides = BothSides(
                    block.sequences,
                    block.score_rows,
                    queries.unmasked_rows,
                    subjects.sequences,
                    block.scores,
                    statistics,
                )
                extend = extend_with_gaps
                if settings.options.optimal_traceback:
                    from .optimal_traceback import extend_with_smith_waterman

                    extend = extend_with_smith_waterman
                extend(seeds, sides, block.queries, queries.facts, self.rules, out)
            else:
                from .ungapped_extension import UngappedSearch, evaluate_without_gaps

                search = UngappedSearch(
                    block=block,
                    facts=queries.facts,
                    unmasked_rows=queries.unmasked_rows,
                    subjects=subjects.sequences,
                    statistics=statistics,
                    true_letters=self.shared.database.total_letters // (3 if settings.translates_subjects else 1),
                    word_size=settings.word_size,
                    evalue=settings.working_evalue,
                    subject_best_hit=settings.options.subject_best_hit,
                )
                evaluate_without_gaps(seeds, search, out)
            counts["HSPs"] = len(out.rows)
            return self.described(out, subjects)

    def _join_across_frameshifts(self, found: Alignments, subjects: ProteinSubjects) -> Alignments:
        from ..frameshift.joining import FrameshiftRules, join_across_frameshifts

        settings = self.settings
        rules = FrameshiftRules(
            scheme=settings.scheme,
            shift_cost=settings.options.frameshift or 0,
            genetic_code=self.scoring.query_code or self.scoring.subject_code,
            translates_subjects=settings.translates_subjects,
            final_drop=settings.final_xdrop,
            composition=settings.composition,
            unmasks=settings.mask == "distant",
            statistics=self.queries.cutoff_rules.statistics,
        )
        with self.stages.timed("extend: frameshifts"):
            return join_across_frameshifts(self, subjects, found, rules, self.workers)

    def _within_evalue_limit(self, found: Alignments) -> Alignments:
        """A limit stricter than the working E-value only cuts the finished rows, so that it changes none of them."""
        limit = self.settings.options.evalue_limit
        if limit >= self.settings.working_evalue and not self.settings.options.frameshift:
            return found
        rows = found.rows
        queries = self.block.queries[rows["query"]]
        is_exact_match = (rows["identities"] == queries["length"]) & (rows["length"] == queries["length"])
        is_favoured = is_exact_match & (queries["favours_exact_match"] > 0)
        return found.take(np.flatnonzero((rows["evalue"] <= limit) | is_favoured))
