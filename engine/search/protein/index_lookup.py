"""From chunks of queries to their prefilter hits: by look-ups in an index of the subjects, or by streaming them."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from ....core.alphabet import PROTEIN
from ....core.arrays import I64, U8, Records, record
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import kernel
from ....core.sorting import sort_integers
from ....core.texts import starts_of
from ....core.threads import Workers
from ....db.database import Database
from ....db.index import Seed, words_of
from ....db.sequence_set import SequenceSet, context_at
from ....db.subject_bitmap import is_allowed
from ...common.intervals import chunk_count, chunk_of
from ...seed.index_join import IndexJoin, join_with_index
from ...seed.stream_join import (
    MOST_POSITIONS,
    StreamJoin,
    concatenate_chunks,
    join_by_streaming,
    padded_lengths,
    words_worth_sifting,
)
from ...seed.ungapped_prefilter import ROW_SHIFT, TILE, WIDEST_WINDOW, PrefilterRules, QueryWords, position_of
from ...seed.word_table import SPARE_STARTS, WordTable, fill_word_table
from ..stages import Stages
from .cutoffs import score_of_bits
from .queries import ProteinQueries
from .sensitivity import sensitivity_of
from .settings import ProteinSettings
from .subjects import ProteinSubjects

LONGEST_JOIN = 768  # query words in one join: more repeat less work, and their hits fall out of the cache
MOST_SHARES = 8  # threads on one join; each reads all its posting lists
MOST_HELD, BYTES_PER_HELD = 1 << 24, 20  # word hits in a thread's memory; at 4 bytes, a fifth of the budget
HIGHEST_MIN_SCORE = 120  # fits a signed byte

WORTH_STREAMING = 20_000_000  # letters in the database; fewer are indexed sooner than the queries' words are
FAST_STREAMS = 6  # a fast search has so few word hits that building an index pays from here on
STREAMED_LETTERS = 1 << 25  # in a task; each ends by scoring its queues, however short they are
MOST_ENTRIES, BYTES_PER_ENTRY = 1 << 26, 16  # of a word table; at 2 bytes, an eighth of the budget
BYTES_PER_POSITION = 4 * 320  # each thread has a queue of 320 bytes for each; they may take a quarter of the budget

# The words of a chunk from `start` to `end`, on one share of the diagonals.
_JOIN = record("chunk", "start", "end", "share")


class ChunkHits(NamedTuple):
    """Chunk c has hits[starts[c] : starts[c + 1]], in no order and with repeats."""

    chunks: Records
    starts: I64
    hits: I64


class IndexLookup:
    """What a whole search shares of it."""

    def __init__(self, pattern: str, database: Database, memory: int, workers: Workers, stages: Stages) -> None:
        self.pattern = pattern
        self.memory = memory
        self.workers = workers
        self.stages = stages
        self.may_stream = database.total_letters > WORTH_STREAMING
        self._fast_streams = count()

    def words_of(self, queries: ProteinQueries) -> QueryWords:
        """All of a block's."""
        return QueryWords(queries.block.seedable, queries.bias.profile, 0, queries.word_thresholds(self.pattern), 0)

    def groups(self, chunks: Records, subjects: ProteinSubjects) -> list[slice] | None:
        """If the subjects would be streamed, the runs of chunks that can share a word table."""
        if not self.may_stream or subjects.existing_index(self.pattern):
            return None
        capacity = min(MOST_POSITIONS, self.memory // (BYTES_PER_POSITION * self.workers.threads))
        ends = padded_lengths(chunks).cumsum()
        edges = [0]
        while edges[-1] < len(chunks):
            used = ends[edges[-1] - 1] if edges[-1] else 0
            edges.append(max(edges[-1] + 1, int(ends.searchsorted(used + capacity, "right"))))
        return [slice(first, end) for first, end in pairwise(edges)]

    def hits(self, words: QueryWords, chunks: Records, subjects: ProteinSubjects, queries: ProteinQueries) -> ChunkHits:
        """Both ways give the same hits. The chunks are one of the `groups`, if there are any."""
        found = None
        streams = self.may_stream and not subjects.existing_index(self.pattern)
        pays_to_index = queries.settings.is_fast and subjects.is_kept and next(self._fast_streams) >= FAST_STREAMS
        if streams and not pays_to_index:
            found = self._by_streaming(words, chunks, subjects, queries)
        found = found or self._by_index(words, chunks, subjects, queries)
        if len(subjects.allowed):
            _keep_allowed(found, subjects.sequences, subjects.first, subjects.allowed)
        return found._replace(hits=found.hits[: found.starts[-1]])

    def _by_index(
        self, words: QueryWords, chunks: Records, subjects: ProteinSubjects, queries: ProteinQueries
    ) -> ChunkHits:
        index = subjects.index(self.pattern)
        most_held = min(MOST_HELD, self.memory // (BYTES_PER_HELD * self.workers.threads))
        rules = _rules(queries.settings)
        join = IndexJoin(
            queries.table.index_words(self.pattern),
            index.offsets,
            index.positions,
            subjects.sequences,
            rules,
            most_held,
        )
        planned = Buffer(_JOIN)
        shares = _plan_joins(chunks, LONGEST_JOIN, rules.window, self.workers.spare_threads(), planned)
        joins = planned.take()
        sizes = np.empty(len(joins), np.int64)

        def run(part: slice) -> I64:
            with self.stages.timed("prefilter: index") as counts:
                hits = Buffer(np.int64)
                counted = _join_each(words, chunks, joins[part], shares, join, hits, sizes[part])
                counts["word hits"], counts["two-hit seeds"] = counted
            return hits.take()

        parts = self.workers.split(run, self.workers.slices(len(joins)))
        starts = starts_of([sizes])[joins["chunk"].searchsorted(np.arange(len(chunks) + 1))]
        return ChunkHits(chunks, starts, parts[0] if len(parts) == 1 else np.concatenate(parts))

    def _by_streaming(
        self, words: QueryWords, chunks: Records, subjects: ProteinSubjects, queries: ProteinQueries
    ) -> ChunkHits | None:
        """With one word table or, if that would be too large, in halves. None if even one chunk has too many words."""
        together = concatenate_chunks(words, chunks)
        table = self._word_table(together, queries)
        if table is None:
            if len(chunks) == 1:
                return None
            halves = [self._by_streaming(words, half, subjects, queries) for half in np.array_split(chunks, 2)]
            if not (halves[0] and halves[1]):
                return None
            starts = starts_of([np.diff(halves[0].starts), np.diff(halves[1].starts)])
            return ChunkHits(chunks, starts, np.concatenate([halves[0].hits, halves[1].hits]))

        subject_words = words_of(subjects.sequences.residues, Seed(self.pattern), PROTEIN)
        join = StreamJoin(
            table, subject_words, subjects.sequences, _rules(queries.settings), words_worth_sifting(table)
        )

        def run(interval: tuple[int, int]) -> I64:
            with self.stages.timed("prefilter: stream") as counts:
                hits = Buffer(np.int64)
                counts["word hits"], counts["two-hit seeds"] = join_by_streaming(together, join, interval, hits)
            return hits.take()

        hits = np.concatenate(self.workers.split(run, list(self._intervals(int(subject_words.runs[-1])))))
        sort_integers(hits)
        first_rows = starts_of([padded_lengths(chunks) // TILE]) << ROW_SHIFT
        starts = hits.searchsorted(first_rows)
        hits -= first_rows[:-1].repeat(np.diff(starts))
        return ChunkHits(chunks, starts, hits)

    def _word_table(self, together: QueryWords, queries: ProteinQueries) -> WordTable | None:
        with self.stages.timed("prefilter: word table"):
            words = queries.table.index_words(self.pattern)
            starts = np.empty(words.possible_words + SPARE_STARTS, np.uint32)
            offsets = Buffer(np.uint16)
            most = min(MOST_ENTRIES, self.memory // (BYTES_PER_ENTRY * self.workers.threads))
            fits = fill_word_table(
                together.seedable[together.first :], together.thresholds, words, starts, offsets, most
            )
        return WordTable(starts, offsets.take()) if fits else None

    def _intervals(self, size: int) -> Iterator[tuple[int, int]]:
        threads = self.workers.spare_threads()
        tasks = -(-size // (STREAMED_LETTERS * threads)) * threads
        return pairwise(size * task // tasks for task in range(tasks + 1))


def _rules(settings: ProteinSettings) -> PrefilterRules:
    options = settings.options
    sensitivity = sensitivity_of(settings)
    score = score_of_bits(float(sensitivity.ungapped_bits), settings.ungapped)
    window = max(options.window or WIDEST_WINDOW, 2)
    return PrefilterRules(
        window, min(score // settings.table.byte_costs.unit, HIGHEST_MIN_SCORE), sensitivity.nearest_hits
    )


@kernel
def _plan_joins(chunks: Records, longest: int, window: int, threads: int, joins: Buffer) -> int:
    """Returns the shares into which the diagonals are cut: more than one only if threads would be idle."""
    count = 0
    for number in range(len(chunks)):
        count += chunk_count(chunks[number].query_end - chunks[number].query_start, longest, window)
    shares = min(-(-threads // count), MOST_SHARES)
    for number in range(len(chunks)):
        chunk = chunks[number]
        count = chunk_count(chunk.query_end - chunk.query_start, longest, window)
        for part in range(count):
            for share in range(shares):
                join = joins.append_record()
                join.chunk = number
                join.start, join.end = chunk_of(chunk.query_start, chunk.query_end, window, part, count)
                join.share = share
    return shares


@kernel
def _join_each(
    block: QueryWords, chunks: Records, joins: Records, shares: int, index: IndexJoin, hits: Buffer, sizes: I64
) -> tuple[int, int]:
    """`sizes` gets the number of each join's hits."""
    word_hits = seeds = 0
    for number in range(len(joins)):
        join = joins[number]
        thresholds = block.thresholds[join.start : join.end]
        words = QueryWords(block.seedable, block.profile, join.start, thresholds, chunks[join.chunk].query_start)
        before = len(hits)
        more_hits, more_seeds = join_with_index(words, index, (join.share, shares), hits)
        sizes[number] = len(hits) - before
        word_hits += more_hits
        seeds += more_seeds
    return word_hits, seeds


@kernel
def _keep_allowed(found: ChunkHits, subjects: SequenceSet, first_subject: int, allowed: U8) -> None:
    kept = at = 0
    for chunk in range(len(found.chunks)):
        while at < found.starts[chunk + 1]:
            subject = context_at(subjects, position_of(found.hits[at])) // subjects.contexts_each
            if is_allowed(allowed, first_subject + subject):
                found.hits[kept] = found.hits[at]
                kept += 1
            at += 1
        found.starts[chunk + 1] = kept
