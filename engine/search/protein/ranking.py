"""Top-k pruning for the fast search: a chunk's candidates are the subjects that its prefilter hits rank highest.

A subject weighs the sum, along the query, of the square of its best ungapped score in each row of tiles. Squares let
one strong region outweigh many chance hits.
"""

from typing import Any

import numpy as np

from ....core.arrays import I64, Records, joined, record
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_integers
from ....db.sequence_set import SequenceSet, context_at, context_end
from ...seed.candidates import CANDIDATE, CHUNK, add_candidate
from ...seed.ungapped_prefilter import SCORE_BITS, position_of, row_of, score_of
from .index_lookup import ChunkHits
from .subjects import ProteinSubjects

SPARE_SHARE, SPARE = 0.25, 14  # candidates beyond the target limit, since the ranking is rough
_ROW_BITS = 8  # a chunk has at most 65 rows of tiles
_SUBJECT_BITS = 32
_HEAVIEST = (1 << _ROW_BITS + 2 * SCORE_BITS) - 1

RANKED = record(*CHUNK.names or (), "subject", "weight")  # the subject's number is that in the database


def candidate_limit(targets: int) -> int:
    return targets + int(SPARE_SHARE * targets) + SPARE


def best_subjects(found: ChunkHits, subjects: ProteinSubjects, limit: int) -> Records:
    """Each chunk's, best first."""
    ranked = Buffer(RANKED)
    _rank_each(found, subjects.sequences, subjects.first, limit, ranked)
    return ranked.take()


def best_of_all(parts: list[Records], limit: int) -> Records:
    """From those of each volume, in the database's order."""
    ranked = joined([np.empty(0, RANKED), *parts])
    ranked = ranked.take(np.lexsort([-ranked["weight"], ranked["query_start"]]))
    chunks = ranked["query_start"]
    return ranked.compress(np.arange(len(ranked)) - chunks.searchsorted(chunks) < limit)


def candidates_of(ranked: Records, subjects: ProteinSubjects) -> Records:
    """Those of the ranked subjects that are among these."""
    candidates = Buffer(CANDIDATE)
    _add_whole_subjects(ranked, subjects.sequences, subjects.first, candidates)
    return candidates.take()


@kernel
def _rank_each(found: ChunkHits, subjects: SequenceSet, first_subject: int, limit: int, ranked: Buffer) -> None:
    by_weight = temporary_buffer(np.int64)
    for number in range(len(found.chunks)):
        chunk = found.chunks[number]
        by_weight.resize(0)
        _weigh(found.hits[found.starts[number] : found.starts[number + 1]], subjects, by_weight)
        sort_integers(by_weight[:])
        for k in range(min(limit, len(by_weight))):
            entry = ranked.append_record()
            entry.query = chunk.query
            entry.query_start, entry.query_end = chunk.query_start, chunk.query_end
            entry.subject = first_subject + (by_weight[k] & ((1 << _SUBJECT_BITS) - 1))
            entry.weight = _HEAVIEST - (by_weight[k] >> _SUBJECT_BITS)


@kernel
def _weigh(hits: I64, subjects: SequenceSet, by_weight: Buffer) -> None:
    """Append a key for each subject, such that the heaviest has the lowest."""
    keys = temporary(np.int64, len(hits))  # subject, row and score
    for k in range(len(hits)):
        subject = context_at(subjects, position_of(hits[k]))
        keys[k] = (subject << _ROW_BITS | row_of(hits[k])) << SCORE_BITS | score_of(hits[k])
    sort_integers(keys)
    weight = 0
    for k in range(len(keys)):
        following = keys[k + 1] if k + 1 < len(keys) else -1
        if keys[k] >> SCORE_BITS != following >> SCORE_BITS:
            weight += score_of(keys[k]) ** 2
        if _subject_of(keys[k]) != _subject_of(following):
            by_weight.append((_HEAVIEST - weight) << _SUBJECT_BITS | _subject_of(keys[k]))
            weight = 0


@inline
def _subject_of(key: int) -> Any:
    return key >> _ROW_BITS + SCORE_BITS


@kernel
def _add_whole_subjects(ranked: Records, subjects: SequenceSet, first_subject: int, candidates: Buffer) -> None:
    for k in range(len(ranked)):
        subject = ranked[k].subject - first_subject
        if 0 <= subject < len(subjects.starts) - 1:
            add_candidate(candidates, ranked[k], subjects.starts[subject], context_end(subjects, subject))
