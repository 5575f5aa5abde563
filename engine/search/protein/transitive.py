"""Transitive search (Park et al. 1997): the close relatives of a query's weak hits are candidates too.

The index finds only some members of a family that is barely like the query. They are much more like one another, so a
quick look-up of a few that it found brings the rest.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import PROTEIN, UNKNOWN_RESIDUE
from ....core.arrays import I64, U8, Array, Records, distinct, joined, record
from ....core.jit.buffers import Buffer, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_records
from ....core.texts import Texts
from ....db.database import Database
from ....db.sequence_batch import SequenceBatch
from ....db.sequence_set import SPACER, SequenceSet, context_at, context_end
from ...options import DEFAULT_TARGETS, SearchOptions
from ...seed.candidates import CANDIDATE, add_candidate
from ...seed.ungapped_prefilter import WIDEST_WINDOW, position_of, score_of
from .index_lookup import ChunkHits
from .settings import ProteinSettings
from .subjects import ProteinSubjects

WEAK_BITS, SURE_EVALUE = 100, 1e-5  # the index seldom misses a higher score; a weaker hit may be no homologue
HITS_PER_SAMPLE, MOST_SAMPLES = 8, 16  # more samples bring a few more relatives, at a millisecond or two each
CLOSE_SCORE = 60  # of a relative's prefilter hit; lower ones are mostly chance
_QUERY_SHIFT = 40  # a query and a subject of the database in one integer

_BEST_HIT = record("query", "subject", "start", "end", "is_weak", floats=("score",))


class Samples(NamedTuple):
    """For some queries, the aligned parts of a few weak hits, end to end."""

    batch: SequenceBatch  # whose `numbers` are those of the queries in their block
    known: I64  # the block's pairs of query and subject that have rows already, sorted


@cache
def sample_settings() -> ProteinSettings:
    """Samples are looked up in the index as by a fast blastp with a window, whatever the search itself is."""
    return ProteinSettings(SearchOptions(program="blastp", sensitivity="fast", window=WIDEST_WINDOW), "blastp")


class FirstHits:
    """What the first pass finds, as far as the second needs it: every pair, and each query's best subjects.

    Only those are sampled, whatever the target limit is.
    """

    def __init__(self) -> None:
        self._pairs = [np.empty(0, np.int64)]
        self._best = np.empty(0, _BEST_HIT)

    def add(self, rows: Records, is_wanted: Array) -> None:
        """All the rows of some subjects. Only the queries whose flag is set count."""
        hits, pairs = Buffer(_BEST_HIT), Buffer(np.int64)
        _best_of_each_pair(rows, is_wanted.view(np.uint8), hits, pairs)
        self.extend([(pairs.take(), hits.take())])

    def __iter__(self) -> Iterator[tuple[I64, Records]]:
        yield np.concatenate(self._pairs), self._best

    def extend(self, parts: list[tuple[I64, Records]]) -> None:
        self._pairs += [pairs for pairs, _ in parts]
        hits = joined([self._best, *(hits for _, hits in parts)])
        self._best = hits[: _keep_best(hits)]

    def samples(self, database: Database) -> Samples | None:
        sampled = Buffer(_BEST_HIT)
        _choose_samples(self._best, MOST_SAMPLES, sampled)
        return _samples_of(sampled.take(), np.sort(np.concatenate(self._pairs)), database) if len(sampled) else None


def _samples_of(chosen: Records, known: I64, database: Database) -> Samples:
    letters, starts = database.letters(chosen["subject"], chosen["start"], chosen["end"])
    letters = np.insert(letters, starts[1:].repeat(SPACER), UNKNOWN_RESIDUE)
    queries = distinct(chosen["query"])
    firsts = chosen["query"].searchsorted(queries)
    offsets = np.append(starts[firsts] + SPACER * firsts, len(letters))
    titles = Texts(np.full(len(queries), ord("\n"), np.uint8), np.arange(len(queries) + 1))
    return Samples(SequenceBatch(titles, letters, offsets, PROTEIN, numbers=queries), known)


@kernel
def _best_of_each_pair(rows: Records, is_wanted: U8, hits: Buffer, pairs: Buffer) -> None:
    for k in range(len(rows)):
        row = rows[k]
        if is_wanted[row.query]:
            hit = hits.append_record()
            hit.query, hit.subject = row.query, row.subject
            hit.start, hit.end = row.subject_start, row.subject_end
            hit.score = row.score
            hit.is_weak = row.bits < WEAK_BITS and row.evalue <= SURE_EVALUE
    sort_records(hits[:], _by_pair_and_score)
    for k in range(len(hits)):
        pair = hits[k].query << _QUERY_SHIFT | hits[k].subject
        if not len(pairs) or pair != pairs[len(pairs) - 1]:
            hits[len(pairs)] = hits[k]
            pairs.append(pair)
    hits.resize(len(pairs))


@kernel
def _keep_best(hits: Records) -> int:
    """Move each query's best to the front, in order, and count them."""
    sort_records(hits, _by_query_and_score)
    kept = rank = 0
    for k in range(len(hits)):
        rank = rank + 1 if kept and hits[k].query == hits[kept - 1].query else 0
        if rank < DEFAULT_TARGETS:
            hits[kept] = hits[k]
            kept += 1
    return kept


@kernel
def _choose_samples(hits: Records, most: int, sampled: Buffer) -> None:
    weak = temporary_buffer(np.int64)
    for k in range(len(hits)):
        if hits[k].is_weak:
            weak.append(k)
        if k + 1 == len(hits) or hits[k + 1].query != hits[k].query:
            samples = min(len(weak) // HITS_PER_SAMPLE, most)
            for number in range(samples):  # evenly spread over the ranks
                sampled.append(hits[weak[(2 * number + 1) * len(weak) // (2 * samples)]])
            weak.resize(0)


@inline
def _by_pair_and_score(hit: Any) -> tuple[float, ...]:
    return hit.query, hit.subject, -hit.score, hit.start, hit.end


@inline
def _by_query_and_score(hit: Any) -> tuple[float, ...]:
    return hit.query, -hit.score, hit.subject


def close_relatives(found: ChunkHits, samples: Samples, subjects: ProteinSubjects) -> I64:
    """The pairs of query and subject, from the prefilter hits of samples. There may be repeats."""
    pairs = Buffer(np.int64)
    _close_pairs(found, samples.batch.numbers, subjects.sequences, subjects.first, pairs)
    return pairs.take()


def new_candidates(pairs: I64, samples: Samples, chunks: Records, subjects: ProteinSubjects) -> Records:
    """Each chunk of a query with each of its relatives that has no row yet."""
    pairs = distinct(pairs)
    pairs = pairs.compress(samples.known.searchsorted(pairs) == samples.known.searchsorted(pairs, "right"))
    candidates = Buffer(CANDIDATE)
    _pair_with_chunks(pairs, chunks, subjects.sequences, subjects.first, candidates)
    return candidates.take()


@kernel
def _close_pairs(found: ChunkHits, queries: I64, subjects: SequenceSet, first_subject: int, pairs: Buffer) -> None:
    for number in range(len(found.chunks)):
        query = queries[found.chunks[number].query]
        for k in range(found.starts[number], found.starts[number + 1]):
            if score_of(found.hits[k]) >= CLOSE_SCORE:
                subject = first_subject + context_at(subjects, position_of(found.hits[k]))
                pairs.append(query << _QUERY_SHIFT | subject)


@kernel
def _pair_with_chunks(pairs: I64, chunks: Records, subjects: SequenceSet, first_subject: int, out: Buffer) -> None:
    """Both are sorted by query."""
    first = 0
    for number in range(len(chunks)):
        chunk = chunks[number]
        while first < len(pairs) and pairs[first] >> _QUERY_SHIFT < chunk.query:
            first += 1
        k = first
        while k < len(pairs) and pairs[k] >> _QUERY_SHIFT == chunk.query:
            subject = (pairs[k] & ((1 << _QUERY_SHIFT) - 1)) - first_subject
            add_candidate(out, chunk, subjects.starts[subject], context_end(subjects, subject))
            k += 1
