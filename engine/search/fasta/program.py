"""Search by FASTA's rules (Pearson and Lipman 1988), for proteins, DNA or translations.

    first pass     a sample of the library: k-mers → runs → init1 → initn → opt; then the regression
    second pass    the rest: prefilter, the same steps, and Smith-Waterman for all that is significant

A subject's alignments need only the regression, so they take no pass of their own.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from ....core.alphabet import DNA
from ....core.arrays import I64, Array, Records
from ....core.threads import Workers
from ....db.database import Database
from ....db.sequence_batch import SequenceBatch
from ....stats.evalues import LN2
from ...common.hsp import Alignments, join_alignments
from ...common.masking import Masking
from ...common.query_block import build_query_block
from ...common.results import KarlinBlock, Scoring
from ...options import DEFAULT_EVALUE, SearchOptions
from ..blocks import QUERY_OVERHEAD
from ..program import BlockLetters, BlockSearch, Program
from ..stages import Stages
from .comparisons import COMPARISON
from .histogram import histograms
from .library import SHUFFLE_COUNT, FastaSubjects, Library
from .queries import NEVER, measure_queries, plan_queries, sampling_steps
from .regression import (
    GUMBEL_SCALE,
    LARGEST_EXPONENT,
    OWN_SCORES,
    SHUFFLES,
    UNFITTED,
    chance,
    fit_queries,
    log_expected,
    sample_of,
    shown,
    z_scores,
)
from .scan import Scanner, join_comparisons, set_lowest_z
from .settings import FastaSettings
from .smith_waterman import align_significant, load_aligner

SHUFFLED_QUERY_CHUNKS = 6  # so many of a long query's chunks, or up to twice as many, meet the shuffles
SHORT_QUERY_WEIGHT = 2 * QUERY_OVERHEAD  # in a block; memory is planned for queries of about this length
MEMORY_SHARE = 4  # the samples of all queries under way may take a quarter of the budget


class FastaProgram(Program[FastaSubjects]):
    def __init__(self, database: Database, options: SearchOptions, workers: Workers, stages: Stages) -> None:
        super().__init__(database, options, workers, stages)
        settings = self.settings = FastaSettings(options)
        workers.start(partial(load_aligner, settings.scheme))
        self.library = Library(database, settings.subject_code, self.memory, workers)
        ungapped = settings.ungapped
        self.scoring = Scoring(
            settings.scheme,
            query_code=settings.query_code,
            subject_code=settings.subject_code,
            ungapped=KarlinBlock(ungapped.lam, ungapped.k, ungapped.h),
            gapped=KarlinBlock(0.0, 0.0, 0.0),  # each query has its own, from its fit
        )
        self.block_letters = BlockLetters(SHORT_QUERY_WEIGHT, SHORT_QUERY_WEIGHT * self._queries_that_fit())

    def _queries_that_fit(self) -> int:
        """However short it is, a query keeps a whole sample from the first pass to the second."""
        contexts = 6 if self.settings.translates_query else 2 if self.settings.alphabet is DNA else 1
        comparisons = np.array([contexts * self.library.chunk_count])
        [step] = sampling_steps(comparisons, self.settings, self.options.word_size or 1, self.library)
        sample_bytes = COMPARISON.itemsize * int(comparisons[0] // step + contexts * SHUFFLE_COUNT)
        return max(1, self.memory // MEMORY_SHARE // sample_bytes)

    @cached_property
    def database_fits_in_memory(self) -> bool:
        return self.library.is_kept and super().database_fits_in_memory

    def subject_sets(self) -> Iterator[FastaSubjects]:
        return self.library.subject_sets()

    def divide(self, batch: SequenceBatch) -> I64:
        """By ktup."""
        settings = self.settings
        if self.options.word_size:
            return np.full(len(batch), self.options.word_size)
        block = build_query_block(batch, settings.reading, Masking(), settings.matrix.scores, self.workers)
        longest_runs = measure_queries(block, settings.alphabet.standard)["longest_run"]
        return settings.default_ktups(block.queries["length"], longest_runs)

    def prepare(self, batch: SequenceBatch, kind: int) -> "FastaBlockSearch":
        return FastaBlockSearch(self, batch, kind)


class FastaBlockSearch(BlockSearch[FastaSubjects]):
    def __init__(self, program: FastaProgram, batch: SequenceBatch, ktup: int) -> None:
        settings = self.settings = program.settings
        block = build_query_block(
            batch, settings.reading, settings.masking(ktup), settings.matrix.scores, program.workers
        )
        super().__init__(batch, block, program.scoring)
        self.library = program.library
        self.workers = program.workers
        self.stages = program.stages
        rules = settings.rules_for(ktup)
        self.queries = plan_queries(block, settings, rules, self.library)
        self.scanner = Scanner(self.queries, settings, rules, program)
        # A stricter limit only cuts the finished rows. A weak comparison may lead to a strong row: what its alignment
        # leaves over is compared again, and a frameshift may join it to another.
        self.working_evalue = max(settings.options.evalue_limit, DEFAULT_EVALUE)
        self._sampled: dict[int, list[Records]] = {}  # comparisons, by the first subject of their set
        self._histograms: dict[int, str] = {}
        self.warn_about(
            self.queries.facts["longest_run"] < ktup,
            f"can have no hit: it has no word of {ktup} that is free of masked and ambiguous letters",
        )

    def passes(self) -> Iterator[Callable[[FastaSubjects], None]]:
        yield self._compare_sample
        sampled = [part for parts in self._sampled.values() for part in parts]
        self._fit(sampled)
        if self.settings.options.histogram:
            yield from self._make_histograms(sampled)
        del sampled
        yield self._compare_rest_and_align

    def remarks(self) -> dict[int, str]:
        return self._histograms

    def _compare_sample(self, subjects: FastaSubjects) -> None:
        self._sampled[subjects.first] = self.scanner.compare_sample(self.queries.chunks, subjects.chunked, False)

    def _fit(self, sampled: list[Records]) -> None:
        """To each query's own scores or, where those will not do, to shuffled subjects."""
        _, chunks, facts, fits = self.queries
        lengths = facts["chunk_length"].copy()
        ungapped = self.settings.ungapped.lam, self.settings.ungapped.k
        with self.stages.timed("regression"):
            fit_queries(sample_of(sampled), OWN_SCORES, lengths, ungapped, fits)
        if (fits["source"] == UNFITTED).any():
            owners = chunks["sequence"].copy()
            number_in_query = np.arange(len(chunks)) - owners.searchsorted(owners)
            steps = np.maximum(1, np.bincount(owners)[owners] // SHUFFLED_QUERY_CHUNKS)
            chosen = chunks[(fits["source"][owners] == UNFITTED) & (number_in_query % steps == 0)]
            shuffled = self.scanner.compare_sample(chosen, self.library.shuffles, True)
            with self.stages.timed("regression"):
                fit_queries(sample_of(shuffled), SHUFFLES, lengths, ungapped, fits)
        set_lowest_z(self.working_evalue, facts)
        self._note_statistics()

    def _note_statistics(self) -> None:
        """For reports: each fit as λ and K, for a chunk of average length."""
        _, _, facts, fits = self.queries
        statistics = self.block.queries
        ungapped = self.settings.ungapped
        statistics["lam"], statistics["k"], statistics["h"] = ungapped.lam, ungapped.k, ungapped.h
        residues = self.library.letters * (2 if self.settings.translates_subjects else 1)
        length = max(1, residues // max(1, self.library.chunk_count))
        area = facts["chunk_length"] * length
        z_at_zero = z_scores(np.zeros(len(fits), np.int64), np.full(len(fits), length), fits)
        statistics["gapped_lam"] = GUMBEL_SCALE / fits["deviation"]
        statistics["gapped_k"] = np.exp(np.minimum(log_expected(z_at_zero), LARGEST_EXPONENT)) / area
        statistics["search_space"] = np.floor(area * facts["comparisons"])

    def _make_histograms(self, sampled: list[Records]) -> Iterator[Callable[[FastaSubjects], None]]:
        """Like is shown with like: shuffles are all optimised, so a sample that they stand in for is compared again."""
        _, chunks, facts, fits = self.queries
        again = (fits["source"] != OWN_SCORES) & (facts["thorough"] == 0)
        if again.any():
            sampled = [part.compress(~again[part["query"]]) for part in sampled]
            chosen = chunks[again[chunks["sequence"]]]
            yield lambda subjects: sampled.extend(self.scanner.compare_sample(chosen, subjects.chunked, True))
        self._histograms = dict(enumerate(histograms(self.batch.ids.strings(), sample_of(sampled), fits)))

    def _compare_rest_and_align(self, subjects: FastaSubjects) -> None:
        scanner = self.scanner
        sequences = subjects.chunked.sequences
        significant = [scanner.keep_significant(part) for part in self._sampled.pop(subjects.first)]
        significant += scanner.compare_rest(subjects.chunked)
        pending = scanner.compare_thoroughly(join_comparisons(significant), sequences.residues)
        aligned = align_significant(scanner, pending, sequences)
        found = join_alignments([self.described(part.written, subjects) for part in aligned])
        comparisons = join_comparisons([part.comparisons for part in aligned])
        self._assign_evalues(found.rows, comparisons)
        if self.settings.options.frameshift:
            kept = self._within(self.working_evalue, found.rows)
            found, comparisons = self._with_frameshifts(subjects, found.take(kept), comparisons.take(kept))
        extra: dict[str, Array] = {name: comparisons[name] for name in ("init1", "initn", "opt")}
        extra["zscore"] = shown(comparisons["z"]).round(1)
        reported = self._within(self.settings.options.evalue_limit, found.rows)
        self.found.append(found._replace(extra=extra).take(reported))

    def _with_frameshifts(
        self, subjects: FastaSubjects, found: Alignments, comparisons: Records
    ) -> tuple[Alignments, Records]:
        """A new row has the comparison of the row that it grew from, with the z of its own score."""
        from .shifts import distinct_rows, shift_scoring, shifted_rows

        if not len(found.rows):
            return found, comparisons
        with self.stages.timed("extend: frameshifts") as counts:
            shifted, sources = shifted_rows(self, subjects, found, shift_scoring(self.settings), self.workers)
            counts["alignments"] = len(sources)
            inherited = comparisons.take(sources)
            fits = self.queries.fits[inherited["query"]]
            inherited["z"] = z_scores(shifted.rows["score"], inherited["subject_length"], fits)
            self._assign_evalues(shifted.rows, inherited)
            found = join_alignments([found, shifted])
            comparisons = join_comparisons([comparisons, inherited])
            kept = distinct_rows(found, comparisons["z"], self.settings.translates_subjects)
        return found.take(kept), comparisons.take(kept)

    def _assign_evalues(self, rows: Records, comparisons: Records) -> None:
        facts = self.queries.facts
        rows["evalue"] = facts["comparisons"][rows["query"]] * chance(comparisons["z"])
        area = facts["chunk_length"][rows["query"]] * comparisons["subject_length"]
        rows["bits"] = (np.log(area) - log_expected(comparisons["z"])) / LN2

    def _within(self, evalue: float, rows: Records) -> I64:
        """The numbers of the rows that have this E-value, or are exact matches that need none."""
        lengths = self.block.queries["length"][rows["query"]]
        is_exact = (rows["identities"] == lengths) & (rows["length"] == lengths)
        is_favoured = self.queries.facts["exact_match_init1"][rows["query"]] < NEVER
        return np.flatnonzero((rows["evalue"] <= evalue) | (is_exact & is_favoured))
