"""The prepare step of a protein search: a QueryBlock, each query's cut-offs, its prefilter, and its chunks."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....core.alphabet import AMINO_ACIDS, CODES
from ....core.arrays import I32, I64, U8, Array, Records
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import inline, kernel
from ....core.threads import Workers
from ....db.database import Database
from ....db.sequence_batch import SequenceBatch
from ....db.sequence_set import context_end
from ....stats.composition.profile import NO_PROFILE
from ...common.intervals import chunk_count, chunk_of
from ...common.masking import LOW_COMPLEXITY, LOWER_CASE, Masking, longest_standard_run
from ...common.query_block import QueryBlock, Reading, build_query_block
from ...seed.candidates import CHUNK
from ...seed.two_hit import LONGEST_CHUNK
from ...seed.ungapped_prefilter import WIDEST_WINDOW
from .composition_bias import CompositionBias, composition_bias, raise_in_short_orfs, set_word_thresholds
from .cutoffs import PROTEIN_QUERY, cutoff_rules, score_of_bits, set_cutoffs
from .sensitivity import usual_thresholds
from .settings import CHUNK_LENGTH, CHUNK_OVERLAP, SHORT_QUERY, ProteinSettings

# The prefilters; docs/methods/protein-search.md says what each does.
INDEX, EXHAUSTIVE, GAPLESS, NO_PREFILTER = range(4)

SMALL_DATABASE = 4_000_000  # residues; up to here, scoring every subject is affordable and finds more weak hits
SELF_BITS = 28  # a query too biased to reach this against itself would not pass the index prefilter's last step
TWO_WORDS = 10  # letters that the nearest two hits span
SHORTEST_SEEDABLE = 16  # standard letters in a row, which two words that do not overlap need with a little to spare


class ProteinQueries:
    def __init__(self, batch: SequenceBatch, settings: ProteinSettings, database: Database, workers: Workers) -> None:
        self.settings = settings
        self.compared_letters = max(1, database.total_letters * (2 if settings.translates_subjects else 1))
        reading = Reading(settings.scoring.query_code, settings.options.strand)
        self.letters = build_query_block(batch, reading, _masking(settings), settings.matrix.scores, workers)
        self.block, self.table, self.odds = self.letters, settings.table, NO_PROFILE
        self.has_profiles = batch.has_profile
        if self.has_profiles:
            from .profile_queries import profile_queries

            self.block, self.table, self.odds = profile_queries(batch, self.letters, settings)
        self.facts = np.zeros(len(batch), PROTEIN_QUERY)
        self.cutoff_rules = cutoff_rules(settings, database, self.has_profiles)
        set_cutoffs(self.block, self.cutoff_rules, self.facts)
        self.heavy_seeding = None
        if settings.has_heavy_seeds:
            from .heavy_seeding import HeavySeeding

            self.heavy_seeding = HeavySeeding(self.block, self.letters, settings, workers)
        self.facts["prefilter"] = self._choose_prefilters()
        chunks = Buffer(CHUNK)
        _cut_queries(self.block, self.facts, settings.window + settings.word_size, chunks)
        self.chunks = chunks.take()

    @property
    def unmasked_rows(self) -> Array:
        """The rows of scores that a nearly identical subject meets."""
        unmasks = self.settings.mask == "distant" and not self.has_profiles
        return self.block.sequences.residues if unmasks else self.block.score_rows

    def chunks_for(self, prefilter: int) -> Records:
        return self.chunks.compress(self.facts["prefilter"][self.chunks["query"]] == prefilter)

    @cached_property
    def bias(self) -> CompositionBias:
        return composition_bias(self.block, self.letters.score_rows, self.table.byte_costs, self.table.expected_scores)

    def word_thresholds(self, pattern: str) -> I32:
        """For the index: the lowest score of a neighbour of the word at each position."""
        settings, block = self.settings, self.block
        cells = block.sequences.contexts_each * np.maximum(block.queries["length"], 1) * float(self.compared_letters)
        usual = usual_thresholds(settings, pattern, cells)
        thresholds = np.empty(len(block.seedable), np.int32)
        set_word_thresholds(block, self.bias.by_position, usual, self.table.index_words(pattern).offsets, thresholds)
        if settings.translates_query and not settings.options.threshold:
            raise_in_short_orfs(block.sequences.residues, thresholds)
        return thresholds

    def _choose_prefilters(self) -> I64 | int:
        """From the query, the options and the whole database's size alone."""
        settings, options = self.settings, self.settings.options
        if settings.algorithm != "index":
            return GAPLESS
        if options.sensitivity in ("high", "exact"):
            return EXHAUSTIVE
        if self.heavy_seeding:
            return NO_PREFILTER if settings.translates_query else self._prefilters_for(~self.heavy_seeding.has_words)
        if not settings.asks_for_index and (self.compared_letters <= SMALL_DATABASE or not settings.index_has_window):
            return EXHAUSTIVE if options.conveniences else GAPLESS
        shortest = SHORTEST_SEEDABLE if settings.translates_query else SHORT_QUERY
        suits_index = self.block.queries["length"] >= (0 if settings.asks_for_index else shortest)
        if settings.translates_query and not settings.asks_for_index:
            _bar_short_masked_genes(self.block, suits_index.view(np.uint8))
        if not settings.translates_query:
            longest_runs = np.empty(len(self.facts), np.int64)
            _measure_runs(self.letters, longest_runs)
            suits_index &= longest_runs >= SHORTEST_SEEDABLE
            self_scores = self.bias.self_scores * self.table.byte_costs.unit
            suits_index &= self_scores >= score_of_bits(float(SELF_BITS), settings.ungapped)
        return np.where(suits_index, INDEX, EXHAUSTIVE)

    def _prefilters_for(self, lacks_words: Array) -> I64:
        """A protein with no heavy seed must still find itself, unless it is too short for any significant score."""
        highest_scores = self.block.scores.reshape(-1, CODES).max(1).clip(0)[self.unmasked_rows]
        bounds = np.add.reduceat(highest_scores, self.block.sequences.starts[:-1])
        return np.where(lacks_words & (bounds >= self.facts["significant_score"]), EXHAUSTIVE, NO_PREFILTER)


def _masking(settings: ProteinSettings) -> Masking:
    options = settings.options
    hard = LOWER_CASE if options.hard_lower_case else 0
    if settings.mask in ("hard", "distant"):
        hard = LOW_COMPLEXITY | LOWER_CASE
    may_unmask = options.conveniences and settings.mask != "hard" and options.program != "blastx"
    return Masking(
        low_complexity=settings.mask != "none",
        parameters=options.mask_parameters or (),
        lower_case=options.mask_lower_case,
        hard=hard,
        word_size=settings.word_size,
        shortest_unmasked=SHORTEST_SEEDABLE if may_unmask else 0,
    )


@kernel
def _measure_runs(block: QueryBlock, longest_runs: I64) -> None:
    starts = block.sequences.starts
    for number in range(len(longest_runs)):
        longest_runs[number] = longest_standard_run(block.seedable[starts[number] : starts[number + 1]], AMINO_ACIDS)


@kernel
def _bar_short_masked_genes(block: QueryBlock, suits_index: U8) -> None:
    """A short query does not suit the index if its mask leaves no two words in a frame that has no stop codon."""
    sequences = block.sequences
    for context in range(len(sequences.starts) - 1):
        number = context // sequences.contexts_each
        is_searched = block.searched[0] <= context % sequences.contexts_each < block.searched[1]
        if is_searched and block.queries[number].length < SHORT_QUERY:
            start, end = sequences.starts[context], context_end(sequences, context)
            is_open = longest_standard_run(sequences.residues[start:end], AMINO_ACIDS) >= end - start - 1
            if is_open and longest_standard_run(block.seedable[start:end], AMINO_ACIDS) < TWO_WORDS:
                suits_index[number] = False


class _Cutting(NamedTuple):
    longest: int
    overlap: int


@kernel
def _cut_queries(block: QueryBlock, facts: Records, two_hit_span: int, chunks: Buffer) -> None:
    """Frames share a chunk where they can, since that spares passes over the subjects."""
    sequences = block.sequences
    for number in range(len(facts)):
        first = number * sequences.contexts_each + block.searched[0]
        last = number * sequences.contexts_each + block.searched[1] - 1
        start, end = sequences.starts[first], context_end(sequences, last)
        prefilter = facts[number].prefilter
        if prefilter == NO_PREFILTER:
            continue
        if prefilter == INDEX:
            _add_chunks(number, start, end, _Cutting(CHUNK_LENGTH, WIDEST_WINDOW), chunks)
        elif prefilter == GAPLESS and end - start <= LONGEST_CHUNK:
            _add_chunks(number, start, end, _Cutting(LONGEST_CHUNK, 0), chunks)
        else:
            longest = LONGEST_CHUNK if prefilter == GAPLESS else CHUNK_LENGTH
            cutting = _Cutting(longest, min(max(CHUNK_OVERLAP, two_hit_span), longest // 2))
            for context in range(first, last + 1):
                _add_chunks(number, sequences.starts[context], context_end(sequences, context), cutting, chunks)


@inline
def _add_chunks(query: int, start: int, end: int, cutting: _Cutting, chunks: Buffer) -> None:
    count = chunk_count(end - start, cutting.longest, cutting.overlap)
    for number in range(count):
        chunk = chunks.append_record()
        chunk.query = query
        chunk.query_start, chunk.query_end = chunk_of(start, end, cutting.overlap, number, count)
