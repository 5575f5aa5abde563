"""A block of queries as FASTA sees it: each one's ktup, its chunks, and how it samples the library."""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I64, Records, record
from ....core.jit.kernel import kernel
from ....db.sequence_set import context_end
from ...common.masking import longest_standard_run
from ...common.query_block import QueryBlock
from .comparisons import COMPARISON, chunks_of
from .initial_regions import RegionRules, score_initial_regions
from .library import Library
from .regression import FIT
from .settings import FastaSettings

MOST_SAMPLED = 60_000  # comparisons; more would not improve the fit
FEWEST_SAMPLED_CHUNKS = 1000  # of the library, however long the query
SPARSEST_SAMPLE = 16  # one comparison in so many, unless that makes too many; only the rest gain from the prefilter
NEVER = 1 << 60

FASTA_QUERY = record(
    "longest_run",  # of standard letters that are not masked
    "self_score",  # of its first searched context
    "is_ambiguous",  # 1 if that has a letter which is not standard
    "chunk_length",  # of its longest chunk
    "step",  # the sample has the library's chunks whose serial is a multiple of this
    "thorough",  # as in a COMPARISON
    "exact_match_init1",  # of a copy that is reported whatever its E-value, or NEVER
    floats=("comparisons", "lowest_z"),  # E is P times the first; a comparison is aligned from the second on
)


class FastaQueries(NamedTuple):
    block: QueryBlock
    chunks: Records
    facts: Records  # of FASTA_QUERY
    fits: Records


def measure_queries(block: QueryBlock, standard: int) -> Records:
    """A FASTA_QUERY for each, with the fields that its letters decide."""
    facts = np.zeros(len(block.queries), FASTA_QUERY)
    _measure(block, standard, facts)
    return facts


@kernel
def _measure(block: QueryBlock, standard: int, facts: Records) -> None:
    sequences = block.sequences
    for number in range(len(facts)):
        own = facts[number]
        first = number * sequences.contexts_each + block.searched[0]
        end = number * sequences.contexts_each + block.searched[1]
        start = sequences.starts[first]
        own.longest_run = longest_standard_run(block.seedable[start : sequences.starts[end]], standard)
        for position in range(start, context_end(sequences, first)):
            letter = block.score_rows[position]
            own.self_score += block.scores[letter * CODES + letter]
            if letter >= standard:
                own.is_ambiguous = True


def plan_queries(block: QueryBlock, settings: FastaSettings, rules: RegionRules, library: Library) -> FastaQueries:
    sequences = block.sequences
    chunks = chunks_of(sequences.starts, sequences.contexts_each, np.arange(sequences.size), block.searched)
    facts = measure_queries(block, settings.alphabet.standard)
    facts["chunk_length"] = 1
    np.maximum.at(facts["chunk_length"], chunks["sequence"], chunks["end"] - chunks["start"])

    comparisons = library.chunk_count * np.bincount(chunks["sequence"], minlength=sequences.size)
    facts["step"] = sampling_steps(comparisons, settings, rules.kmers.ktup, library)
    facts["thorough"] = comparisons < settings.defaults.enough_comparisons
    letters = library.letters or 1
    facts["comparisons"] = np.maximum(1.0, comparisons) * float(settings.options.database_size or letters) / letters

    facts["exact_match_init1"] = NEVER
    if settings.options.favours_exact_matches and not settings.translates_query:
        is_long_enough = block.queries["length"] >= settings.defaults.shortest_favoured
        facts["exact_match_init1"] = np.where(is_long_enough, _exact_match_init1(block, facts, rules), NEVER)
    return FastaQueries(block, chunks, facts, np.zeros(len(facts), FIT))


def sampling_steps(comparisons: I64, settings: FastaSettings, ktup: int, library: Library) -> I64:
    """For queries with so many comparisons in all: one in how many belongs to the sample."""
    fewest = settings.defaults.enough_comparisons if settings.has_prefilter(ktup) else MOST_SAMPLED
    steps = np.maximum(-(-comparisons // MOST_SAMPLED), np.minimum(comparisons // fewest, SPARSEST_SAMPLE))
    return np.asarray(np.maximum(1, np.minimum(steps, library.chunk_count // FEWEST_SAMPLED_CHUNKS)))


def _exact_match_init1(block: QueryBlock, facts: Records, rules: RegionRules) -> I64:
    """No k-mer holds an ambiguous letter, so the best region of such a query's copy may be only a part of it."""
    init1 = facts["self_score"].copy()
    lengths = block.queries["length"]
    ambiguous = np.flatnonzero((facts["is_ambiguous"] == 1) & (lengths <= facts["chunk_length"]))
    copies = np.zeros(len(ambiguous), COMPARISON)
    starts = block.sequences.starts[ambiguous * block.sequences.contexts_each + block.searched[0]]
    copies["query_start"] = copies["subject_start"] = starts
    copies["query_end"] = copies["subject_end"] = starts + lengths[ambiguous]
    score_initial_regions(copies, block.score_rows, block.seedable, block.score_rows, rules)
    init1[ambiguous] = np.minimum(init1[ambiguous], copies["init1"])
    return np.asarray(np.maximum(init1, 1))
