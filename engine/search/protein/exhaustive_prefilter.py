"""The prefilters that score every subject, one in each SIMD lane.

The gapless test passes a subject that has an ungapped alignment which BLAST would extend. The gapped test passes one
whose bound on the Smith-Waterman score is significant. Neither loses a row: a seed scores no more than the best
ungapped alignment; an HSP scores no more than the bound, and E-values fall as scores rise. Where an HSP need not be
significant alone, the bound is ignored.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import I64, Array, Records
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SequenceSet, context_at, context_end, context_length
from ....stats.evalues import spouge_evalue
from ...align.simd_local import SATURATED, ByteCosts, bound_scores
from ...common.identical_sequences import differ
from ...common.query_block import QueryBlock
from ...seed.candidates import add_candidate
from ..hsp_evalues import HspStatistics, letters_for, statistics_of
from .settings import CHUNK_LENGTH


class LaneScoring(NamedTuple):
    block: QueryBlock
    facts: Records  # of PROTEIN_QUERY
    unmasked_rows: Array
    subjects: SequenceSet
    gapless: ByteCosts
    gapped: ByteCosts
    statistics: HspStatistics
    preliminary_evalue: float
    aligned_evalue: float  # a candidate whose bound reaches this gets its Smith-Waterman alignment as a seed


class Screened(NamedTuple):
    """Both hold CANDIDATEs."""

    candidates: Buffer
    to_align: Buffer


@kernel
def screen_gapless(chunks: Records, short: I64, long: I64, scoring: LaneScoring, candidates: Buffer) -> None:
    """For BLAST's own algorithm. Subjects are rows of start and end; the `long` ones fit no lane, and all pass."""
    sequences = scoring.block.sequences
    passed = temporary_buffer(np.int64)
    for number in range(len(chunks)):
        chunk = chunks[number]
        first = chunk.query * sequences.contexts_each + scoring.block.searched[0]
        last = chunk.query * sequences.contexts_each + scoring.block.searched[1] - 1
        length = chunk.query_end - chunk.query_start
        passed.resize(0)
        passed.extend(long)
        # A seed may run out of a part of the query, and the rows of a long one out of the cache.
        if length == context_end(sequences, last) - sequences.starts[first] and length <= CHUNK_LENGTH:
            _keep_seedable(chunk, short, scoring, passed)
        else:
            passed.extend(short)
        for at in range(0, len(passed), 2):
            add_candidate(candidates, chunk, passed[at], passed[at + 1])


@kernel
def screen_both_ways(chunks: Records, intervals: I64, scoring: LaneScoring, out: Screened) -> None:
    """The gapless test, and then the gapped one. Candidates weak enough for BLAST's seeds to miss are aligned too."""
    passed = temporary_buffer(np.int64)
    bounds = temporary(np.int64, len(intervals) // 2)
    for number in range(len(chunks)):
        chunk = chunks[number]
        passed.resize(0)
        _keep_seedable(chunk, intervals, scoring, passed)
        _bound_chunk(chunk, passed[:], scoring, bounds)
        shortest_frame = _shortest_frame(chunk, scoring.block)
        for k in range(len(passed) // 2):
            start, end = passed[2 * k], passed[2 * k + 1]
            evalue = _evalue_of_bound(bounds[k], chunk, shortest_frame, start, scoring)
            is_significant = evalue <= scoring.preliminary_evalue
            if is_significant or _may_exceed_bound(chunk, start, scoring):
                add_candidate(out.candidates, chunk, start, end)
            if is_significant and evalue <= scoring.aligned_evalue and bounds[k] < SATURATED:
                add_candidate(out.to_align, chunk, start, end)


@kernel
def bound_each_chunk(chunks: Records, intervals: I64, scoring: LaneScoring, bounds: I64, stride: int) -> None:
    """For an exact search. Chunk c's bounds go to bounds[c * stride :]."""
    for number in range(len(chunks)):
        _bound_chunk(chunks[number], intervals, scoring, bounds[number * stride :])


@kernel
def screen_exact(chunks: Records, intervals: I64, bounds: I64, likes: I64, scoring: LaneScoring, out: Screened) -> None:
    """Every significant subject is aligned. A chunk has a bound for each distinct interval, numbered by `likes`."""
    unbounded = temporary_buffer(np.int64)
    passed = temporary_buffer(np.int64)
    for number in range(len(chunks)):
        chunk = chunks[number]
        own_bounds = bounds[number * (len(bounds) // len(chunks)) :]
        shortest_frame = _shortest_frame(chunk, scoring.block)
        unbounded.resize(0)
        for k in range(len(likes)):
            start, end = intervals[2 * k], intervals[2 * k + 1]
            evalue = _evalue_of_bound(own_bounds[likes[k]], chunk, shortest_frame, start, scoring)
            if evalue <= scoring.preliminary_evalue:
                add_candidate(out.candidates, chunk, start, end)
                add_candidate(out.to_align, chunk, start, end)
            elif _may_exceed_bound(chunk, start, scoring):
                unbounded.extend(intervals[2 * k : 2 * k + 2])
        passed.resize(0)
        _keep_seedable(chunk, unbounded[:], scoring, passed)
        for at in range(0, len(passed), 2):
            add_candidate(out.candidates, chunk, passed[at], passed[at + 1])


@kernel
def _keep_seedable(chunk: Any, intervals: I64, scoring: LaneScoring, passed: Buffer) -> None:
    """The gapless test."""
    scores = temporary(np.int64, len(intervals) // 2)
    query = scoring.block.score_rows[chunk.query_start : chunk.query_end]
    bound_scores(query, scoring.subjects.residues, intervals, scoring.gapless, scores)
    for k in range(len(scores)):
        if scores[k] >= scoring.facts[chunk.query].lowest_trigger:
            passed.extend(intervals[2 * k : 2 * k + 2])


@kernel
def _bound_chunk(chunk: Any, intervals: I64, scoring: LaneScoring, bounds: I64) -> None:
    """Bounds on the score of any alignment, be it with the query's mask or without."""
    masked = scoring.block.score_rows[chunk.query_start : chunk.query_end]
    unmasked = scoring.unmasked_rows[chunk.query_start : chunk.query_end]
    bound_scores(masked, scoring.subjects.residues, intervals, scoring.gapped, bounds)
    if scoring.facts[chunk.query].unmasks and differ(masked, unmasked):
        others = temporary(np.int64, len(intervals) // 2)
        bound_scores(unmasked, scoring.subjects.residues, intervals, scoring.gapped, others)
        for k in range(len(others)):
            bounds[k] = max(bounds[k], others[k])


@inline
def _shortest_frame(chunk: Any, block: QueryBlock) -> Any:
    """It gives a score its lowest E-value."""
    return context_length(block.sequences, chunk.query * block.sequences.contexts_each + block.searched[1] - 1)


@inline
def _evalue_of_bound(bound: int, chunk: Any, query_length: int, position: int, scoring: LaneScoring) -> float:
    facts = scoring.facts[chunk.query]
    if bound >= facts.exact_match_score:
        return 0.0
    if bound < facts.significant_score:
        return math.inf
    subject_length = context_length(scoring.subjects, context_at(scoring.subjects, position))
    statistics = statistics_of(scoring.block.queries[chunk.query], scoring.statistics)
    letters = letters_for(subject_length, statistics)
    return spouge_evalue(float(bound), query_length, subject_length, letters, statistics.parameters)


@inline
def _may_exceed_bound(chunk: Any, position: int, scoring: LaneScoring) -> bool:
    """The bound says nothing of a linked set, or of an alignment that runs out of a chunk."""
    if scoring.statistics.linked or scoring.block.queries[chunk.query].length > CHUNK_LENGTH:
        return True
    return bool(context_length(scoring.subjects, context_at(scoring.subjects, position)) > CHUNK_LENGTH)
