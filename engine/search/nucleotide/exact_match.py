"""Exact matches of a whole query that has no word, because it is short or masked. It must still find itself.

They may lie anywhere if the query's exact matches are favoured; otherwise only a whole subject counts.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import I64, U8, U32
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import MARGIN, SequenceSet, context_at, context_end, context_length
from ....db.subject_bitmap import is_allowed
from ....db.volume import Volume
from ...align.identity_runs import run_length
from .seeding import SeededVolume
from .settings import NucleotideSettings
from .strands import BASES, Strands

WORDS_TRIED = 64  # for the one with the shortest posting list
LETTERS_TRIED = 12  # at each position of a scan; they agree by chance once in 17 million


class FullIndex(NamedTuple):
    """It lists every word of `word_size` letters; that is 0 if the volume has no such index."""

    offsets: U32
    positions: U32
    word_size: int


def wordless_contexts(strands: Strands, settings: NucleotideSettings) -> I64:
    """BLAST's own commands do them no such favour."""
    contexts = Buffer(np.int64)
    if settings.options.conveniences:
        _find_wordless(strands, len(settings.pattern) * (2 if settings.window else 1), contexts)
    return contexts.take()


@kernel
def _find_wordless(strands: Strands, needed: int, contexts: Buffer) -> None:
    """A strand counts only if it could score: one that is not searched, or hard-masked throughout, does not."""
    starts = strands.sequences.starts
    for context in range(len(starts) - 1):
        at = starts[context]
        run = 0
        can_score = False
        while at < starts[context + 1] and run < needed:
            run = run + 1 if strands.seedable[at] < BASES else 0
            can_score |= strands.comparable[at] < BASES
            at += 1
        if can_score and run < needed:
            contexts.append(context)


def full_index(volume: Volume) -> FullIndex:
    for index in volume.indexes:
        if volume.stored_index("1" * len(index.pattern)) is index:
            return FullIndex(index.offsets, index.positions, len(index.pattern))
    return FullIndex(np.empty(0, np.uint32), np.empty(0, np.uint32), 0)


@kernel
def find_exact_matches(
    contexts: I64, strands: Strands, volume: SeededVolume, index: FullIndex, reward: int, seeds: Buffer
) -> None:
    """Add a seed for each. Those of one strand do not overlap."""
    queries, subjects = strands.sequences, volume.sequences
    candidates = temporary_buffer(np.int64)
    for k in range(len(contexts)):
        context = contexts[k]
        i = queries.starts[context]
        letters = queries.residues[i : context_end(queries, context)]
        length = len(letters)
        candidates.resize(0)
        if not strands.queries[context // 2].favours_exact_match:
            _subjects_of_length(length, subjects, candidates)
        elif not _candidates_by_index(letters, index, candidates):
            _candidates_by_scan(letters, subjects.residues, candidates)
        free_from = 0
        for number in range(len(candidates)):
            j = candidates[number]
            if j < free_from or not _is_match(queries.residues, i, subjects.residues, j, length):
                continue
            free_from = j + length
            subject = context_at(subjects, j)
            if is_allowed(volume.allowed, volume.first + subject):
                seed = seeds.append_record()
                seed.query_context, seed.subject_context = context, subject
                seed.query_start, seed.subject_start = i, j
                seed.query_end, seed.subject_end = i + length, j + length
                seed.query_anchor, seed.subject_anchor = i, j
                seed.score = reward * length


@inline
def _is_match(query: U8, i: int, subject: U8, j: int, length: int) -> bool:
    if j + length > len(subject) - MARGIN or query[i + length - 1] != subject[j + length - 1]:
        return False
    return run_length(query, i, subject, j, 1, length) >= length


@inline
def _subjects_of_length(length: int, subjects: SequenceSet, candidates: Buffer) -> None:
    for subject in range(len(subjects.starts) - 1):
        if context_length(subjects, subject) == length:
            candidates.append(subjects.starts[subject])


@inline
def _candidates_by_index(letters: U8, index: FullIndex, candidates: Buffer) -> bool:
    """Where the rarest of the query's first words occurs. Returns False if it has no word of plain bases."""
    if not index.word_size:
        return False
    rarest_start = -1
    first = end = 0  # of its posting list
    code = run = 0
    for at in range(min(len(letters), WORDS_TRIED + index.word_size)):
        code = (code << 2 | letters[at] & 3) & (1 << 2 * index.word_size) - 1
        run = run + 1 if letters[at] < BASES else 0
        if run >= index.word_size and (rarest_start < 0 or index.offsets[code + 1] - index.offsets[code] < end - first):
            rarest_start = at + 1 - index.word_size
            first, end = index.offsets[code], index.offsets[code + 1]
    for k in range(first, end):
        candidates.append(index.positions[k] - rarest_start)
    return rarest_start >= 0


@inline
def _candidates_by_scan(letters: U8, residues: U8, candidates: Buffer) -> None:
    """Where a few letters from all over the query agree."""
    for at in range(MARGIN, len(residues) - MARGIN - len(letters) + 1, v.lanes(residues)):
        agree = v.load(residues, at) == letters[0]
        for part in range(1, LETTERS_TRIED):
            offset = (len(letters) - 1) * part // (LETTERS_TRIED - 1)
            agree = agree & (v.load(residues, at + offset) == letters[offset])
        lanes = v.bits(agree)
        while lanes:
            candidates.append(at + v.trailing_zeros(lanes))
            lanes &= lanes - 1
