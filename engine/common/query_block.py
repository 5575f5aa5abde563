"""The QueryBlock: many queries as kernels see them, translated and masked. Every search program starts from one."""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, COMPLEMENT, DNA, PROTEIN
from ...core.arrays import I32, I64, U8, Array, Records, record
from ...core.errors import DataError
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel
from ...core.threads import Workers
from ...db.sequence_batch import SequenceBatch
from ...db.sequence_set import SPACER, SequenceSet, blank_sequences, context_length
from .masking import Masking, mask_queries
from .translation import six_frame_set

LONGEST_DNA_QUERY = 2_000_000_000  # bases; its two strands, or six frames, must fit 32-bit positions

# The block fills in the first two; the rest are the program's to set.
QUERY = record(
    "length",  # of its longest context that is searched
    "masked_throughout",  # 1 if masks leave it no seed
    "min_score",  # an HSP below this is dropped
    "favours_exact_match",  # 1 if an exact match of the whole query is reported whatever its E-value
    "scoring",  # which of its results' scorings it has
    # For reports: Karlin-Altschul parameters without gaps, for its own composition; and with gaps.
    # The last is 0 unless it differs from query to query.
    floats=("search_space", "lam", "k", "h", "alpha", "gapped_lam", "gapped_k", "gapped_h"),
)
CONTEXT = record(
    "trigger",  # the lowest score of an ungapped alignment that becomes a seed
    "xdrop",  # of ungapped extension
    floats=("lam", "k", "h"),  # without gaps, for its own composition
)


class QueryBlock(NamedTuple):
    """The three arrays of letters share their positions."""

    sequences: SequenceSet  # with no mask
    # For each position, its row in `scores`. With a matrix that is its letter, or X or N under a hard mask.
    # A profile has a row for every position, and then these are wider than bytes.
    score_rows: Array
    seedable: Array  # the same, with BOUNDARY wherever no seed may lie
    scores: I32  # rows of CODES, one for each letter of a subject
    searched: tuple[int, int]  # the first and the end of each query's contexts that are searched
    queries: Records
    contexts: Records


class Reading(NamedTuple):
    """Which contexts a query has, and which of them are searched."""

    genetic_code: int = 0  # if it is translated
    strand: str | None = None


@inline
def is_profile(score_rows: Array) -> bool:
    """A constant once compiled, so that a plain search pays nothing for what only profiles need."""
    return v.highest(score_rows) > 0xFF


def build_query_block(
    batch: SequenceBatch, reading: Reading, masking: Masking, scores: I32, workers: Workers
) -> QueryBlock:
    sequences = _contexts_of(batch, reading, workers)
    each = sequences.contexts_each
    searched = {"plus": (0, each // 2), "minus": (each // 2, each)}.get(reading.strand or "", (0, each))
    queries = np.zeros(len(batch), QUERY)
    _measure(sequences, searched, queries)
    alphabet = DNA if each == 2 else PROTEIN
    score_rows, seedable, queries["masked_throughout"] = mask_queries(
        batch, sequences, searched, alphabet, masking, workers
    )
    contexts = np.zeros(each * len(batch), CONTEXT)
    return QueryBlock(sequences, score_rows, seedable, scores, searched, queries, contexts)


def _contexts_of(batch: SequenceBatch, reading: Reading, workers: Workers) -> SequenceSet:
    lengths = batch.lengths
    if batch.alphabet is DNA and lengths.max() > LONGEST_DNA_QUERY:
        longest = int(lengths.argmax())
        raise DataError(
            f"{batch.ids.string(longest)} has {lengths[longest]:,} letters, and a nucleotide query may have "
            f"{LONGEST_DNA_QUERY:,}; cut it into parts"
        )
    if reading.genetic_code:
        return six_frame_set(batch.letters, batch.offsets[:-1], lengths, reading.genetic_code, workers)
    strands = 2 if batch.alphabet is DNA else 1
    sequences = blank_sequences(lengths.repeat(strands), strands)
    _copy_strands(batch.letters, batch.offsets, sequences)
    return sequences


@kernel
def _copy_strands(letters: U8, offsets: I64, sequences: SequenceSet) -> None:
    for context in range(len(sequences.starts) - 1):
        number = context // sequences.contexts_each
        own = letters[offsets[number] : offsets[number + 1]]
        target = sequences.residues[sequences.starts[context] :]
        if context % sequences.contexts_each:
            for k in range(len(own)):
                target[k] = COMPLEMENT[own[len(own) - 1 - k]]
        else:
            target[: len(own)] = own
        target[len(own) : len(own) + SPACER] = BOUNDARY


@kernel
def _measure(sequences: SequenceSet, searched: tuple[int, int], queries: Records) -> None:
    for number in range(len(queries)):
        # The first frame of a strand is its longest.
        queries[number].length = context_length(sequences, number * sequences.contexts_each + searched[0])
