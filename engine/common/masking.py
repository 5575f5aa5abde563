"""Masking the queries of a block: low complexity by SEG or DUST, and lower case.

A soft mask only bars seeds. A hard mask also scores the letters as X or N.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, DNA, Alphabet
from ...core.arrays import I64, U8
from ...core.jit.buffers import temporary_buffer
from ...core.jit.kernel import inline, kernel
from ...core.threads import Workers
from ...db.sequence_batch import SequenceBatch
from ...db.sequence_set import SequenceSet, context_end, context_length, sequence_length
from ...stats.masking.dust import dust_parameters, find_dust
from ...stats.masking.seg import mark_low_complexity, seg_parameters

# Threads share a long DNA query in chunks. The overlap exceeds DUST's longest window, so no mask is cut.
DUST_CHUNK, DUST_OVERLAP = 1 << 18, 1024
# What masks a position, as bits.
LOW_COMPLEXITY, LOWER_CASE = 1, 2


class Masking(NamedTuple):
    low_complexity: bool = False
    parameters: tuple[float, ...] = ()  # of SEG or DUST, if not the usual ones
    lower_case: bool = False
    hard: int = 0  # which of LOW_COMPLEXITY and LOWER_CASE make a hard mask
    word_size: int = 1  # a query is masked throughout if masking takes its last word of this size
    # A query that masking leaves no run of so many standard letters is not masked, so that it finds itself.
    shortest_unmasked: int = 0


class _Rules(NamedTuple):
    standard: int  # codes below this are standard letters
    unknown: int
    hard: int
    word_size: int
    shortest_unmasked: int


class _Masked(NamedTuple):
    score_rows: U8
    seedable: U8
    throughout: U8  # for each query


def mask_queries(
    batch: SequenceBatch,
    sequences: SequenceSet,
    searched: tuple[int, int],
    alphabet: Alphabet,
    masking: Masking,
    workers: Workers,
) -> tuple[U8, U8, U8]:
    """The letters to score, the letters to seed with, and whether each query is masked throughout."""
    letters = sequences.residues
    throughout = np.zeros(len(batch), np.uint8)
    if not (masking.low_complexity or masking.lower_case) and searched == (0, sequences.contexts_each):
        return letters, letters, throughout
    marks = np.zeros(len(letters), np.uint8)
    if masking.low_complexity:
        _mark_low_complexity(sequences, searched, alphabet, masking.parameters, marks, workers)
    if masking.lower_case and len(batch.lower_case):
        mark_ranges(batch.lower_case, batch.offsets, sequences, marks)
    masked = _Masked(letters.copy() if masking.hard else letters, letters.copy(), throughout)
    rules = _Rules(alphabet.standard, alphabet.unknown, masking.hard, masking.word_size, masking.shortest_unmasked)
    _apply(sequences, searched, marks, rules, masked)
    return masked


def _mark_low_complexity(
    sequences: SequenceSet,
    searched: tuple[int, int],
    alphabet: Alphabet,
    parameters: tuple[float, ...],
    marks: U8,
    workers: Workers,
) -> None:
    if alphabet is DNA:
        mark = partial(_mark_dust, sequences, dust_parameters(*map(int, parameters)), marks)
    else:
        mark = partial(_mark_seg, sequences, searched, seg_parameters(*parameters), marks)
    parts = min(workers.spare_threads(), 1 + len(marks) // DUST_CHUNK)
    workers.split(mark, [(part, parts) for part in range(parts)])


@kernel
def _mark_seg(
    frames: SequenceSet, searched: tuple[int, int], seg: tuple[int, float, float], marks: U8, share: tuple[int, int]
) -> None:
    """Of so many threads, this one takes every n-th context."""
    for context in range(share[0], len(frames.starts) - 1, share[1]):
        if searched[0] <= context % frames.contexts_each < searched[1]:
            start, end = frames.starts[context], context_end(frames, context)
            if mark_low_complexity(frames.residues[start:end], seg[0], seg[1], seg[2], marks[start:end]):
                for at in range(start, end):
                    marks[at] = LOW_COMPLEXITY if marks[at] else 0


@kernel
def _mark_dust(strands: SequenceSet, dust: tuple[int, int, int], marks: U8, share: tuple[int, int]) -> None:
    """DUST is symmetric, so the minus strand gets the mirror image. This thread takes every n-th chunk."""
    ranges = temporary_buffer(np.int64)
    chunks = 0
    for plus in range(0, len(strands.starts) - 1, 2):
        start, end = strands.starts[plus], context_end(strands, plus)
        mirror = start + context_end(strands, plus + 1)
        for chunk in range(start, end, DUST_CHUNK):
            chunks += 1
            if chunks % share[1] != share[0]:
                continue
            ranges.resize(0)
            find_dust(strands.residues[chunk : min(chunk + DUST_CHUNK + DUST_OVERLAP, end)], dust, ranges)
            for k in range(0, len(ranges), 2):
                low, high = chunk + ranges[k], chunk + ranges[k + 1]
                marks[low:high] = LOW_COMPLEXITY
                marks[mirror - high : mirror - low] = LOW_COMPLEXITY


@kernel
def mark_ranges(ranges: I64, offsets: I64, sequences: SequenceSet, marks: U8) -> None:
    """Mark sorted ranges, of sequences that begin at these offsets, as LOWER_CASE; in frames, by whole codons."""
    each = sequences.contexts_each
    number = 0
    for k in range(0, len(ranges), 2):
        while offsets[number + 1] <= ranges[k]:
            number += 1
        for context in range(number * each, (number + 1) * each):
            low, high = ranges[k] - offsets[number], ranges[k + 1] - offsets[number]
            if each > 1 and context % each >= each // 2:
                length = sequence_length(sequences, context)
                low, high = length - high, length - low
            if each == 6:
                low, high = max(low - context % 3, 0) // 3, (high - context % 3 + 2) // 3
            for at in range(low, min(high, context_length(sequences, context))):
                marks[sequences.starts[context] + at] |= LOWER_CASE


@kernel
def _apply(sequences: SequenceSet, searched: tuple[int, int], marks: U8, rules: _Rules, masked: _Masked) -> None:
    letters, starts = sequences.residues, sequences.starts
    for number in range(len(masked.throughout)):
        first = number * sequences.contexts_each
        start, end = starts[first + searched[0]], starts[first + searched[1]]
        masked.seedable[starts[first] : start] = BOUNDARY
        masked.seedable[end : starts[first + sequences.contexts_each]] = BOUNDARY
        if not _any(marks[start:end]):
            continue
        for at in range(start, end):
            masked.seedable[at] = BOUNDARY if marks[at] else letters[at]
        longest_run = longest_standard_run(masked.seedable[start:end], rules.standard)
        if longest_run < rules.shortest_unmasked:
            masked.seedable[start:end] = letters[start:end]
            continue
        if longest_run < rules.word_size:
            masked.throughout[number] = longest_standard_run(letters[start:end], rules.standard) >= rules.word_size
        for at in range(start, end):
            if marks[at] & rules.hard:
                masked.score_rows[at] = rules.unknown


@inline
def _any(marks: U8) -> bool:
    found = 0
    for at in range(len(marks)):
        found |= marks[at]
    return found != 0


@kernel
def longest_standard_run(letters: U8, standard: int) -> int:
    """The longest run of codes below `standard`, so with no mask and no ambiguous letter."""
    run = longest = 0
    for at in range(len(letters)):
        run = run + 1 if letters[at] < standard else 0
        longest = max(longest, run)
    return longest
