"""Comparing a block's queries with part of the library, in tasks that threads share."""

from collections.abc import Callable
from itertools import pairwise, product
from typing import Any

import numpy as np

from ....core.arrays import U8, Records, distinct, joined
from ....core.jit import isa
from ....core.jit.buffers import Buffer, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ...align.simd_local import ByteCosts, bound_scores
from ..program import Program
from .band import optimise
from .comparisons import COMPARISON
from .initial_regions import RegionRules, score_initial_regions
from .library import ChunkedSequences
from .queries import FastaQueries
from .regression import z_of, z_score
from .settings import FastaSettings

# In the weights of ChunkedSequences. A task of this size takes tens of milliseconds, which hides Python's share.
TASK_WEIGHT = 1 << 25
TASK_LIBRARY_WEIGHT = 1 << 23  # so that a task is soon over even for a long query
MEMORY_SHARE = 4  # all threads' tasks may take a quarter of the budget
# Bytes in a vector. With fewer, the prefilter is slower than k-mers of two letters.
NARROWEST_PREFILTER_VECTOR = 32


class Scanner:
    def __init__(
        self, queries: FastaQueries, settings: FastaSettings, rules: RegionRules, program: Program[Any]
    ) -> None:
        self.queries = queries
        self.settings = settings
        self.rules = rules
        self.workers = program.workers
        self.stages = program.stages
        self._task_weight = min(TASK_WEIGHT, program.memory // (MEMORY_SHARE * self.workers.threads))

    def compare_sample(self, query_chunks: Records, library: ChunkedSequences, thorough: bool) -> list[Records]:
        """All comparisons of the sample. They are thorough if this or their query asks for it."""

        def compare(some_queries: Records, some_subjects: Records) -> Records:
            comparisons = self._pair_up(some_queries, some_subjects, sampled=True)
            if thorough:
                comparisons["thorough"] = True
            self._score(comparisons, library.sequences.residues)
            return comparisons

        return self._in_tasks(compare, query_chunks, library)

    def compare_rest(self, library: ChunkedSequences) -> list[Records]:
        """The significant comparisons outside the sample."""
        letters = library.sequences.residues

        def compare(some_queries: Records, some_subjects: Records) -> Records:
            if self._uses_prefilter():
                comparisons = self._prefilter(some_queries, some_subjects, letters)
            else:
                comparisons = self._pair_up(some_queries, some_subjects, sampled=False)
            self._score(comparisons, letters)
            return self.keep_significant(comparisons)

        chunks = self.queries.chunks
        return self._in_tasks(compare, chunks[self.queries.facts["step"][chunks["sequence"]] > 1], library)

    def compare_thoroughly(self, comparisons: Records, subjects: U8) -> Records:
        """Score them anew, and return the significant ones."""
        comparisons = comparisons.take(comparisons["query_start"].argsort(kind="stable"))
        comparisons["thorough"] = True
        self.workers.split(lambda part: self._score(comparisons[part], subjects), self.workers.slices(len(comparisons)))
        return self.keep_significant(comparisons)

    def keep_significant(self, comparisons: Records) -> Records:
        """A copy of those that may be reported, with their z."""
        kept = Buffer(COMPARISON)
        _keep_significant(comparisons, self.queries.facts, self.queries.fits, kept)
        return kept.take()

    def _in_tasks(
        self, task: Callable[[Records, Records], Records], query_chunks: Records, library: ChunkedSequences
    ) -> list[Records]:
        """Threads share the queries or, if those are too few, the library."""
        weight = int(library.weights[-1])
        if not weight or not len(query_chunks):
            return []
        library_parts = -(-weight // min(self._task_weight, TASK_LIBRARY_WEIGHT))
        chunks_at_once = max(1, self._task_weight * library_parts // weight)
        query_slices = self.workers.slices(len(query_chunks), -(-len(query_chunks) // chunks_at_once))
        library_parts = max(library_parts, len(self.workers.slices(weight)) // len(query_slices))
        edges = distinct(library.weights.searchsorted(weight * np.arange(library_parts + 1) // library_parts))
        library_slices = [slice(first, end) for first, end in pairwise(edges.tolist())]
        tasks = list(product(library_slices, query_slices))
        return self.workers.split(lambda parts: task(query_chunks[parts[1]], library.chunks[parts[0]]), tasks)

    def _pair_up(self, query_chunks: Records, subject_chunks: Records, sampled: bool) -> Records:
        comparisons = Buffer(COMPARISON)
        _pair_up(query_chunks, self.queries.facts, subject_chunks, sampled, comparisons)
        return comparisons.take()

    def _uses_prefilter(self) -> bool:
        ktup = self.rules.kmers.ktup
        return self.settings.has_prefilter(ktup) and (ktup == 1 or isa.chosen().width >= NARROWEST_PREFILTER_VECTOR)

    def _prefilter(self, query_chunks: Records, subject_chunks: Records, subjects: U8) -> Records:
        with self.stages.timed("prefilter") as counts:
            passed = Buffer(COMPARISON)
            queries = self.queries._replace(chunks=query_chunks)
            counts["comparisons"] = _prefilter(queries, subject_chunks, subjects, self.settings.byte_costs, passed)
        return passed.take()

    def _score(self, comparisons: Records, subjects: U8) -> None:
        block = self.queries.block
        with self.stages.timed("seed: init1, initn") as counts:
            score_initial_regions(comparisons, block.score_rows, block.seedable, subjects, self.rules)
            counts["comparisons"] = len(comparisons)
        with self.stages.timed("extend: opt") as counts:
            optimise(comparisons, block.score_rows, subjects, self.settings.band_costs)
            if self.stages.wanted:
                counts["comparisons"] = int(comparisons["optimised"].sum())


def join_comparisons(parts: list[Records]) -> Records:
    return joined([np.empty(0, COMPARISON), *parts])


@inline
def _is_sampled(subject_chunk: Any, query: Any) -> bool:
    return bool(subject_chunk.serial % query.step == 0)


@inline
def _add_comparison(query_chunk: Any, query: Any, start: int, end: int, comparisons: Buffer) -> None:
    comparison = comparisons.append_record()
    comparison.query = query_chunk.sequence
    comparison.query_start, comparison.query_end = query_chunk.start, query_chunk.end
    comparison.subject_start, comparison.subject_end = start, end
    comparison.subject_length = end - start
    comparison.thorough = query.thorough


@kernel
def _pair_up(query_chunks: Records, facts: Records, subject_chunks: Records, sampled: bool, out: Buffer) -> None:
    """Each query's sample, or else its rest."""
    for number in range(len(query_chunks)):
        query = facts[query_chunks[number].sequence]
        for k in range(len(subject_chunks)):
            if _is_sampled(subject_chunks[k], query) == sampled:
                _add_comparison(query_chunks[number], query, subject_chunks[k].start, subject_chunks[k].end, out)


@kernel
def _prefilter(queries: FastaQueries, subject_chunks: Records, subjects: U8, costs: ByteCosts, out: Buffer) -> int:
    """The comparisons outside the sample that Smith-Waterman could make significant. Counts all that it tried.

    No result changes. A row needs a z from opt, or an exact match's init1. Each is the score of one local alignment
    within the two chunks, so neither exceeds Smith-Waterman's, and z rises with the score.
    """
    intervals = temporary_buffer(np.int64)
    bounds = temporary_buffer(np.int64)
    step = tried = 0
    for number in range(len(queries.chunks)):
        chunk = queries.chunks[number]
        query = queries.facts[chunk.sequence]
        fit = queries.fits[chunk.sequence]
        if query.step != step:  # most queries leave the same rest
            step = query.step
            intervals.resize(0)
            for k in range(len(subject_chunks)):
                if not _is_sampled(subject_chunks[k], query):
                    intervals.append(subject_chunks[k].start)
                    intervals.append(subject_chunks[k].end)
            bounds.resize(len(intervals) // 2)
        bound_scores(queries.block.score_rows[chunk.start : chunk.end], subjects, intervals[:], costs, bounds[:])
        for k in range(len(bounds)):
            start, end = intervals[2 * k], intervals[2 * k + 1]
            if _is_significant(z_score(bounds[k], end - start, fit), bounds[k], query):
                _add_comparison(chunk, query, start, end, out)
        tried += len(bounds)
    return tried


@inline
def _is_significant(z: float, init1: int, query: Any) -> bool:
    return bool((z >= query.lowest_z and init1 > 0) or init1 >= query.exact_match_init1)


@kernel
def _keep_significant(comparisons: Records, facts: Records, fits: Records, kept: Buffer) -> None:
    for number in range(len(comparisons)):
        comparison = comparisons[number]
        comparison.z = z_score(comparison.opt, comparison.subject_length, fits[comparison.query])
        if _is_significant(comparison.z, comparison.init1, facts[comparison.query]):
            kept.append(comparison)


@kernel
def set_lowest_z(evalue: float, facts: Records) -> None:
    for number in range(len(facts)):
        facts[number].lowest_z = z_of(evalue / facts[number].comparisons)
