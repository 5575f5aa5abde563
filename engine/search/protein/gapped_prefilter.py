"""The index prefilter's last step: a subject is a candidate if the tile around a hit holds a good gapped alignment."""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import CACHE_LINE, I64, Records
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary_buffer
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_integers, sort_records
from ....db.sequence_set import SequenceSet, context_at, context_end
from ...align.simd_local import ByteCosts, bound_scores
from ...common.query_block import QueryBlock
from ...seed.candidates import add_candidate
from ...seed.ungapped_prefilter import SCORE_BITS, TILE, position_of, row_of, score_of
from .index_lookup import ChunkHits
from .settings import CHUNK_LENGTH

REACH = 64  # residues on each side of a tile in which the gapped alignment is sought
DRIFT = 128  # diagonals on each side of a hit in which a long subject is searched for seeds
_TILES_AT_ONCE = 4 * WIDEST
_WINDOW_ENDS = 2 * _TILES_AT_ONCE
_REMEMBERED = 4096  # subjects that have passed already, by their numbers' low bits
_LENGTH_BITS = 16  # an interval is its start and its length in one integer; it is little longer than a chunk


class TileScoring(NamedTuple):
    block: QueryBlock
    facts: Records  # of PROTEIN_QUERY
    subjects: SequenceSet
    costs: ByteCosts
    min_score: int


@kernel
def confirm_hits(found: ChunkHits, part: tuple[int, int], scoring: TileScoring, candidates: Buffer) -> int:
    """Append the candidates of a range of the hits, and count the tiles that were scored.

    They are in order, and those that overlap are joined.
    """
    tiles = 0
    for number in range(len(found.chunks)):
        first, end = max(found.starts[number], part[0]), min(found.starts[number + 1], part[1])
        if first < end:
            tiles += _confirm_chunk(found.chunks[number], found.hits[first:end], scoring, candidates)
    return tiles


@kernel
def _confirm_chunk(chunk: Any, hits: I64, scoring: TileScoring, candidates: Buffer) -> int:
    subjects = scoring.subjects
    min_score = min(scoring.min_score, scoring.facts[chunk.query].significant_score)
    passed = temporary_buffer(np.int64)  # intervals of subjects
    remembered = v.local_array(np.int64, _REMEMBERED)
    remembered[:] = 0
    weak = temporary_buffer(np.int64)
    for k in range(len(hits)):
        if score_of(hits[k]) < min_score // scoring.costs.unit:
            weak.append(hits[k] >> SCORE_BITS << SCORE_BITS)
            continue
        context, interval = _interval_of(hits[k], chunk, subjects)  # its ungapped score is enough
        if remembered[context % _REMEMBERED] != interval:
            remembered[context % _REMEMBERED] = interval
            passed.append(interval)

    sort_integers(weak[:])  # tiles of one row are scored together, since they share their part of the query
    windows = v.local_array(np.int64, _WINDOW_ENDS)
    intervals = v.local_array(np.int64, _TILES_AT_ONCE)
    bounds = v.local_array(np.int64, _TILES_AT_ONCE)
    waiting = tiles = 0
    for k in range(len(weak)):
        hit = weak[k]
        context, interval = _interval_of(hit, chunk, subjects)
        if remembered[context % _REMEMBERED] != interval and (k == 0 or hit != weak[k - 1]):
            start = max(subjects.starts[context], position_of(hit) - REACH)
            windows[2 * waiting] = start
            windows[2 * waiting + 1] = min(context_end(subjects, context), position_of(hit) + TILE + REACH)
            v.prefetch(subjects.residues, start)
            v.prefetch(subjects.residues, start + CACHE_LINE)
            intervals[waiting] = interval
            waiting += 1
        ends_row = k + 1 == len(weak) or row_of(weak[k + 1]) != row_of(hit)
        if waiting == _TILES_AT_ONCE or (waiting and ends_row):
            query = _rows_around(chunk, row_of(hit), scoring.block)
            bound_scores(query, subjects.residues, windows[: 2 * waiting], scoring.costs, bounds)
            for lane in range(waiting):
                if bounds[lane] >= min_score:
                    passed.append(intervals[lane])
            tiles += waiting
            waiting = 0

    sort_integers(passed[:])
    for k in range(len(passed)):
        start = passed[k] >> _LENGTH_BITS
        _add_or_join(candidates, chunk, start, start + (passed[k] & ((1 << _LENGTH_BITS) - 1)))
    return tiles


@inline
def _interval_of(hit: int, chunk: Any, subjects: SequenceSet) -> tuple[int, int]:
    """The hit's context, and what is searched of it: all, or if it is long, the part that faces the chunk."""
    j = position_of(hit)
    context = context_at(subjects, j)
    start, end = subjects.starts[context], context_end(subjects, context)
    if end - start > CHUNK_LENGTH:
        i = chunk.query_start + row_of(hit) * TILE
        start = max(start, j - (i - chunk.query_start) - TILE - DRIFT)
        end = min(end, j + (chunk.query_end - i) + TILE + DRIFT)
    return context, start << _LENGTH_BITS | end - start


@inline
def _rows_around(chunk: Any, row: int, block: QueryBlock) -> Any:
    """The query's part of the tiles in a row, which never reaches into another query."""
    starts, each = block.sequences.starts, block.sequences.contexts_each
    i = chunk.query_start + row * TILE
    start = max(i - REACH, starts[chunk.query * each])
    return block.score_rows[start : min(i + TILE + REACH, starts[(chunk.query + 1) * each])]


@inline
def _add_or_join(candidates: Buffer, chunk: Any, start: int, end: int) -> None:
    if len(candidates):
        last = candidates[len(candidates) - 1]
        if last.query_start == chunk.query_start and start < last.subject_end:
            last.subject_end = max(last.subject_end, end)
            return
    add_candidate(candidates, chunk, start, end)


@kernel
def join_candidates(parts: Records, candidates: Buffer) -> None:
    """Put the candidates of several ranges of hits in order, and join those that overlap."""
    sort_records(parts, _by_chunk_and_start)
    for k in range(len(parts)):
        _add_or_join(candidates, parts[k], parts[k].subject_start, parts[k].subject_end)


@inline
def _by_chunk_and_start(candidate: Any) -> tuple[float, ...]:
    return candidate.query_start, candidate.subject_start
