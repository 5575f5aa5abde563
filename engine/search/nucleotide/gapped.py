"""From the seeds of each strand with each subject to their HSPs, best seeds first.

With affine gap costs there are BLAST's two stages: BLAST_GetGappedScore and Blast_TracebackFromHSPList. Greedy
extension needs only the second.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import CACHE_LINE, I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....core.sorting import order_by_keys
from ....db.sequence_set import SequenceSet
from ...align.cigar_editing import add_gapless_block, begin_cigar, is_empty
from ...align.identity_runs import run_length
from ...common.cigar import cigar_of
from ..common_ends import drop_shared_ends
from .anchors import anchor_in_longest_run, diagonal_of, move_anchor_into_run
from .extension import (
    AFFINE,
    GREEDY,
    UNGAPPED,
    Extender,
    ExtensionRules,
    final_affine,
    final_greedy,
    keep_ungapped,
    preliminary_affine,
)
from .redundancy import COVERED, NUCLEOTIDE_HSP, drop_redundant, mark_covered, new_table_of_ends, note_ends
from .rescoring import identity_percent, rescore
from .seed_order import pair_end
from .strands import StrandPair, Strands, pair_of, query_of

# Two long tandem arrays align at every shift. So a pair's alignments end once they have this many letters, and so many
# more for each letter of the two sequences.
LETTERS_PER_PAIR = 1 << 22
LETTERS_PER_LETTER = 4
SEEDS_AHEAD = 4  # between a prefetch and its use


class HspBuffers(NamedTuple):
    hsps: Buffer
    cigars: Buffer
    crowded: U8  # for each query, 1 once some of its alignments have been left out


@kernel
def _align_ungapped(
    seeds: Records, strands: Strands, subjects: SequenceSet, rules: ExtensionRules, out: HspBuffers
) -> None:
    first = 0
    while first < len(seeds):
        own, pair = _next_pair(seeds, first, strands, subjects)
        _final_stage(own, pair, rules, keep_ungapped, out)
        first += len(own)


@kernel
def _align_greedily(
    seeds: Records, strands: Strands, subjects: SequenceSet, rules: ExtensionRules, out: HspBuffers
) -> None:
    first = 0
    while first < len(seeds):
        own, pair = _next_pair(seeds, first, strands, subjects)
        _final_stage(own, pair, rules, final_greedy, out)
        first += len(own)


@kernel
def _align_affine(
    seeds: Records, strands: Strands, subjects: SequenceSet, rules: ExtensionRules, out: HspBuffers
) -> None:
    first = 0
    while first < len(seeds):
        own, pair = _next_pair(seeds, first, strands, subjects)
        _final_stage(_preliminary_stage(own, pair, rules, out.crowded), pair, rules, final_affine, out)
        first += len(own)


# By method. The seeds are in the order of `sort_seeds`, and are used up.
ALIGN_SEEDS = {UNGAPPED: _align_ungapped, GREEDY: _align_greedily, AFFINE: _align_affine}


@inline
def _next_pair(seeds: Records, first: int, strands: Strands, subjects: SequenceSet) -> tuple[Records, StrandPair]:
    coming = seeds[min(first + SEEDS_AHEAD, len(seeds) - 1)]
    for offset in range(-CACHE_LINE, 3 * CACHE_LINE, CACHE_LINE):
        v.prefetch(subjects.residues, coming.subject_start + offset)
    return seeds[first : pair_end(seeds, first)], pair_of(seeds[first], strands, subjects)


@kernel
def _preliminary_stage(seeds: Records, pair: StrandPair, rules: ExtensionRules, crowded: U8) -> Records:
    """Replace ungapped seeds by gapped ones, with the preliminary X-drop.

    These decide the order of the final extensions and their anchors, which matters in and near repeats.
    """
    order = _best_first(seeds)
    gapped = temporary(seeds, len(seeds))
    hsp = temporary(NUCLEOTIDE_HSP, 1)[0]
    cigars = temporary_buffer(np.int64)
    letters_left = _most_letters(pair)
    ends = new_table_of_ends(len(seeds))
    count = 0
    for rank in range(len(seeds)):
        seed = seeds[order[rank]]
        if seed.score == COVERED:
            continue
        if letters_left < 0:
            crowded[query_of(seed)] = 1
            break
        cigars.resize(0)
        score = preliminary_affine(seed, pair, rules, hsp, cigars)
        if is_empty(hsp) or max(score, seed.score) < pair.min_score:
            continue
        hsp.score = max(score, 1)
        cigar = cigar_of(hsp, cigars[:])
        if rules.starts_in_word:
            move_anchor_into_run(hsp, pair)
        else:
            anchor_in_longest_run(hsp, cigar, pair)
        gapped[count] = seed
        _copy_alignment(hsp, gapped[count])
        count += 1
        letters_left -= hsp.query_end - hsp.query_start
        mark_covered(seeds, False, hsp, cigar, rules.separation if note_ends(ends, hsp) else 0)
    distinct = drop_shared_ends(gapped[:count])
    seeds[: len(distinct)] = distinct
    return seeds[: len(distinct)]


@inline
def _copy_alignment(hsp: Any, seed: Any) -> None:
    seed.query_start, seed.subject_start = hsp.query_start, hsp.subject_start
    seed.query_end, seed.subject_end = hsp.query_end, hsp.subject_end
    seed.query_anchor, seed.subject_anchor = hsp.query_anchor, hsp.subject_anchor
    seed.score = int(hsp.score)


@kernel
def _final_stage(seeds: Records, pair: StrandPair, rules: ExtensionRules, extend: Extender, out: HspBuffers) -> None:
    hsps, cigars, crowded = out
    order = _best_first(seeds)
    may_be_itself = rules.finds_itself and _are_identical(pair)
    letters_left = _most_letters(pair)
    ends = new_table_of_ends(len(seeds))
    first = len(hsps)
    for rank in range(len(seeds)):
        seed = seeds[order[rank]]
        if seed.score == COVERED:
            continue
        if letters_left < 0:
            crowded[query_of(seed)] = 1
            break
        cigars_before = len(cigars)
        hsp = hsps.append_record()
        hsp.query_context, hsp.subject_context = seed.query_context, seed.subject_context
        is_whole = may_be_itself and _align_whole(seed, pair, rules, hsp, cigars)
        if not is_whole:
            extend(seed, pair, rules, hsp, cigars)
        best_part = rescore(hsp, cigars, pair, rules.columns)
        is_too_different = rules.min_identity > 0 and identity_percent(hsp, cigars, pair) < rules.min_identity
        if not is_empty(hsp):
            letters_left -= hsp.query_end - hsp.query_start
            hsp.needs_trimming = best_part.score > hsp.score and rules.method != AFFINE
            if best_part.score == hsp.score and (is_whole or rules.method != UNGAPPED) and not is_too_different:
                separation = rules.separation if note_ends(ends, hsp) else 0
                mark_covered(seeds, rules.method == AFFINE, hsp, cigar_of(hsp, cigars[:]), separation)
        if best_part.score < pair.min_score or is_too_different:
            hsps.resize(len(hsps) - 1)
            cigars.resize(cigars_before)
    hsps.resize(first + drop_redundant(hsps[first:], cigars, pair, rules.columns, rules.separation))


@inline
def _best_first(seeds: Records) -> I64:
    """The seeds' numbers, in the order of NCBI's ScoreCompareHSPs."""
    order = temporary(np.int64, len(seeds))
    keys = temporary(np.float64, 3 * len(seeds))
    for number in range(len(seeds)):
        seed = seeds[number]
        v.store_tuple(keys, 3 * number, (-seed.score, seed.subject_start, -seed.subject_end))
    order_by_keys(keys, 3, order)
    return order


@inline
def _most_letters(pair: StrandPair) -> int:
    limits = pair.limits
    letters = limits.query_end - limits.query_start + limits.subject_end - limits.subject_start
    return LETTERS_PER_PAIR + LETTERS_PER_LETTER * letters


@inline
def _are_identical(pair: StrandPair) -> bool:
    i, j = pair.limits.query_start, pair.limits.subject_start
    length = pair.limits.query_end - i
    return pair.limits.subject_end - j == length and run_length(pair.scored, i, pair.subject, j, 1, length) >= length


@kernel
def _align_whole(seed: Any, pair: StrandPair, rules: ExtensionRules, hsp: Any, cigars: Buffer) -> bool:
    """Of identical sequences, if the seed is on their diagonal and no part scores more. X-drop stops at a run of N."""
    i, j = pair.limits.query_start, pair.limits.subject_start
    if diagonal_of(seed) != j - i:
        return False
    begin_cigar(hsp, cigars)
    add_gapless_block(hsp, cigars, i, j, pair.limits.query_end - i)
    best_part = rescore(hsp, cigars, pair, rules.columns)
    return bool(best_part.score == hsp.score)
