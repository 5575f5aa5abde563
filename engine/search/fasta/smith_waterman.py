"""FASTA's last step: a Smith-Waterman alignment for each significant comparison, and more in what that leaves over."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I64, U8, Records, joined
from ....core.jit import vector as v
from ....core.jit.kernel import kernel
from ....db.sequence_set import SPACER, SequenceSet, context_end
from ....stats.scoring import Scheme
from ...align.batch import align_windows
from ...align.problem import LOCAL, PATH, SequencePair, whole_pairs
from ...common.cigar import KIND_BITS, MATCH, cigar_of
from ...common.hsp import HSP, RowBuffers, add_row, row_buffers
from ...common.query_block import QueryBlock
from ...common.translation import FRAMES
from .comparisons import LONGEST_CHUNK, contexts_at
from .regression import chance
from .scan import Scanner

WIDE_BAND = 256  # diagonals on each side of init1's, where a sequence is longer than a chunk
FURTHER_CHANCE = 1e-3  # what is left of a chunk must reach this, or a small database would be cut to shreds
ALIGNED_TOGETHER = 1024  # at most, so that a thread that falls idle can still join in
HIGHEST_SQUARED = 1 << 30  # a score whose square fits 64 bits


class AlignedComparisons(NamedTuple):
    """A row for each comparison."""

    comparisons: Records
    written: RowBuffers
    subject_starts: I64  # of the alignments, as positions
    subject_ends: I64


def load_aligner(scheme: Scheme) -> None:
    """Align one pair of letters. That kernel is the slowest to compile, and can be got ready during the first pass."""
    letter = np.zeros(1, np.uint8)
    align_windows(SequencePair(letter, letter), whole_pairs(1, 1, LOCAL), scheme, LOCAL)


def align_significant(scanner: Scanner, pending: Records, subjects: SequenceSet) -> list[AlignedComparisons]:
    """Each round aligns the best comparison between two earlier alignments, and cuts the others to either side.

    So the alignments of one pair of contexts do not overlap in the subject.
    """
    workers = scanner.workers
    contexts = contexts_at(subjects.starts, pending["subject_start"])
    pending["floor"] = subjects.starts[contexts]
    pending["ceiling"] = subjects.starts[contexts + 1] - SPACER
    aligned: list[AlignedComparisons] = []
    while len(pending):
        pending, is_best = _best_first(pending, scanner.queries.block.sequences, subjects)
        best = pending.compress(is_best)
        slices = workers.slices(len(best), -(-len(best) // ALIGNED_TOGETHER))
        parts = workers.split(partial(_align, scanner, subjects), [best[part] for part in slices])
        aligned += parts
        rivals = is_best.cumsum() - 1
        starts = np.concatenate([part.subject_starts for part in parts])[rivals]
        ends = np.concatenate([part.subject_ends for part in parts])[rivals]
        pending = _left_over(scanner, pending, starts, ends, subjects.residues)
    return aligned


def _best_first(comparisons: Records, queries: SequenceSet, subjects: SequenceSet) -> tuple[Records, Any]:
    """Those that compete for the same part of a subject stand together. Also says which is the first of each group."""
    query_contexts = contexts_at(queries.starts, comparisons["query_start"])
    subject_contexts = contexts_at(subjects.starts, comparisons["floor"])
    # The order of the frames shows only where two alignments grow into the same one across a frameshift.
    subject_frames = FRAMES[subject_contexts % subjects.contexts_each]
    groups = np.stack([comparisons["floor"], subject_frames, query_contexts])
    order = np.lexsort([comparisons["query_start"], comparisons["subject_start"], -comparisons["opt"], *groups])
    is_first = np.diff(groups[:, order], prepend=-1).any(axis=0)
    return comparisons.take(order), is_first


def _left_over(scanner: Scanner, comparisons: Records, starts: I64, ends: I64, subjects: U8) -> Records:
    """What is still significant on either side of the alignment that each comparison gave or lost to."""
    both = joined([comparisons, comparisons])
    lengths = both["subject_end"] - both["subject_start"]
    before, after = both.reshape(2, -1)
    before["ceiling"] = starts
    before["subject_end"] = np.minimum(before["subject_end"], starts)
    after["floor"] = ends
    after["subject_start"] = np.maximum(after["subject_start"], ends)
    remaining = both["subject_end"] - both["subject_start"]
    cut = scanner.compare_thoroughly(both.compress((remaining > 0) & (remaining < lengths)), subjects)
    may_be_exact = cut["init1"] >= scanner.queries.facts["exact_match_init1"][cut["query"]]
    return joined(
        [both.compress(remaining == lengths), cut.compress((chance(cut["z"]) <= FURTHER_CHANCE) | may_be_exact)]
    )


def _align(scanner: Scanner, subjects: SequenceSet, comparisons: Records) -> AlignedComparisons:
    block = scanner.queries.block
    with scanner.stages.timed("extend: final") as counts:
        counts["alignments"] = len(comparisons)
        query_contexts = contexts_at(block.sequences.starts, comparisons["query_start"])
        windows = _windows(comparisons, block.sequences, query_contexts)
        pair = SequencePair(block.score_rows, subjects.residues)
        paths, cigars = align_windows(pair, windows, scanner.settings.scheme, LOCAL)
        hsps = np.zeros(len(paths), HSP)
        hsps["query_context"] = query_contexts
        hsps["subject_context"] = contexts_at(subjects.starts, comparisons["floor"])
        hsps["query_start"], hsps["query_end"] = paths["a_start"], paths["a_end"]
        hsps["subject_start"], hsps["subject_end"] = paths["b_start"], paths["b_end"]
        hsps["cigar_start"], hsps["cigar_end"] = paths["cigar_start"], paths["cigar_end"]
        hsps["score"] = paths["score"]
        if not scanner.settings.translates_query:
            _prefer_exact_matches(hsps, comparisons, block, subjects.residues)
        out = row_buffers()
        _add_rows(hsps, cigars, block.sequences, subjects, out)
    return AlignedComparisons(comparisons, out, hsps["subject_start"], hsps["subject_end"])


def _windows(comparisons: Records, queries: SequenceSet, contexts: I64) -> Records:
    """Everything between floor and ceiling if both sequences are short, or else a wide band."""
    starts, ends = queries.starts[contexts], queries.starts[contexts + 1] - SPACER
    floor, ceiling = comparisons["floor"], comparisons["ceiling"]
    banded = np.maximum(ceiling - floor, ends - starts) > LONGEST_CHUNK
    low = np.where(banded, comparisons["diagonal"] - WIDE_BAND, floor - ends)
    high = np.where(banded, comparisons["diagonal"] + WIDE_BAND, ceiling - starts)
    # A weak hit is not followed along a chromosome.
    reach = LONGEST_CHUNK + np.minimum(comparisons["opt"], HIGHEST_SQUARED) ** 2
    windows = np.zeros(len(comparisons), PATH)
    windows["low"], windows["high"] = low, high
    windows["b_start"] = np.maximum.reduce([floor, starts + low, comparisons["subject_start"] - reach])
    windows["b_end"] = np.minimum.reduce([ceiling, ends + high, comparisons["subject_end"] + reach])
    windows["a_start"] = np.maximum(starts, windows["b_start"] - high)
    windows["a_end"] = np.minimum(ends, windows["b_end"] - low)
    return windows


@kernel
def _prefer_exact_matches(hsps: Records, comparisons: Records, block: QueryBlock, subjects: U8) -> None:
    """Where init1's diagonal holds a copy of the query, align all of it, unknown letters included."""
    for k in range(len(hsps)):
        hsp, comparison = hsps[k], comparisons[k]
        start, end = block.sequences.starts[hsp.query_context], context_end(block.sequences, hsp.query_context)
        diagonal = comparison.diagonal
        if start + diagonal < comparison.floor or end + diagonal > comparison.ceiling:
            continue
        position = start
        score = 0
        while position < end and block.score_rows[position] == subjects[position + diagonal]:
            score += block.scores[block.score_rows[position] * CODES + subjects[position + diagonal]]
            position += 1
        if position == end:
            hsp.query_start, hsp.query_end = start, end
            hsp.subject_start, hsp.subject_end = start + diagonal, end + diagonal
            hsp.score = score
            hsp.is_exact_match = True


@kernel
def _add_rows(hsps: Records, cigars: I64, queries: SequenceSet, subjects: SequenceSet, out: RowBuffers) -> None:
    without_gaps = v.local_array(np.int64, 1)
    for k in range(len(hsps)):
        hsp = hsps[k]
        without_gaps[0] = (hsp.query_end - hsp.query_start) << KIND_BITS | MATCH
        add_row(hsp, without_gaps if hsp.is_exact_match else cigar_of(hsp, cigars), queries, subjects, out)
