"""The preliminary gapped extension of one pair's seeds (NCBI's BLAST_GetGappedScore).

It has the plain matrix, a small X-drop and no traceback, and finds the HSPs that are worth the traceback stage.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import I32, Array, Records
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_records
from ....db.sequence_set import SequenceSet, context_end
from ....stats.evalues import LN2
from ...align.gapped_xdrop import XDropCosts
from ...align.ungapped_xdrop import Diagonal, best_window
from ...common.cigar import DELETION, INSERTION, MATCH, cigar_of, kind_of, length_of
from ...common.hsp import HSP
from ..common_ends import drop_shared_ends
from ..composition_window import NEAR_IDENTITY, is_long_enough_to_unmask
from ..hsp_evalues import HspStatistics, assign_evalues
from .anchored import align_exact_match, extend_from_anchor, whole_contexts
from .near_identity import NEAR_BITS_PER_RESIDUE
from .redundancy import admit, best_first, drop_all_but_subject_best_hits, is_contained, is_contained_on_strands
from .seeds import has_anchor


class BothSides(NamedTuple):
    """What both stages of gapped extension see of a block and its subjects."""

    queries: SequenceSet
    masked_rows: Array
    unmasked_rows: Array  # which a nearly identical subject meets
    subjects: SequenceSet
    scores: I32
    statistics: HspStatistics


class PreliminaryRules(NamedTuple):
    costs: XDropCosts
    evalue: float
    takes_exact_match: bool  # of the whole query, as it is and with no extension
    # For the BLAST+ commands: a seed is not extended within an HSP of another frame of the query, and an HSP that has
    # lost one of its ends to a better one still displaces others at its other end.
    as_blast: bool
    subject_best_hit: bool


@kernel
def preliminary_hsps(
    seeds: Records, sides: BothSides, rules: PreliminaryRules, min_score: int, unmasks: bool, hsps: Buffer
) -> None:
    """Fill `hsps`, best first. One that will lose its mask is judged only when it is finished."""
    hsps.resize(0)
    cigars = temporary_buffer(np.int64)
    extended = temporary_buffer(HSP)
    new = temporary_buffer(HSP).append_record()
    for k in range(len(seeds)):
        seed = seeds[k]
        diagonal = seed.subject_start - seed.query_start
        if has_anchor(seed):
            diagonal = seed.subject_anchor - seed.query_anchor
        new.is_exact_match = rules.takes_exact_match and _holds_whole_query(sides, seed.query_context, diagonal)
        if is_contained(seed, hsps[:]) and not new.is_exact_match:
            continue
        if rules.as_blast and is_contained_on_strands(seed, hsps[:], sides.queries, sides.subjects, False):
            continue
        _start_from(seed, sides, new)
        if new.is_exact_match:
            parts = whole_contexts(new, sides.queries, sides.unmasked_rows, sides.subjects)
            align_exact_match(new, parts, sides.scores, 1, cigars)
        elif not has_anchor(seed):
            parts = whole_contexts(new, sides.queries, sides.masked_rows, sides.subjects)
            extend_from_anchor(new, parts, rules.costs, 1, cigars, False)
        # Even a weak HSP stays for now, since the seeds within it need no extension. A Smith-Waterman alignment
        # displaces nothing, since it may span a dip that no X-drop will cross.
        admit(hsps, new, not has_anchor(seed))
        if rules.as_blast:
            extended.append(new)
    if len(extended) > len(hsps):
        hsps.resize(0)
        hsps.extend(drop_shared_ends(extended[:]))
        sort_records(hsps[:], best_first)

    kept = 0
    for k in range(len(hsps)):
        hsp = hsps[k]
        hsp.unmasked = hsp.is_exact_match or (unmasks and _is_nearly_identical(hsp, sides, rules.costs))
        if hsp.unmasked or hsp.score >= min_score:
            hsps[kept] = hsp
            kept += 1
    hsps.resize(kept)
    if rules.subject_best_hit:
        drop_all_but_subject_best_hits(hsps)

    assign_evalues(hsps[:], sides.queries, sides.subjects, sides.statistics)
    kept = 0
    for k in range(len(hsps)):
        hsp = hsps[k]
        hsp.preliminary_score = hsp.score
        hsp.preliminary_start = hsp.query_start - sides.queries.starts[hsp.query_context]
        hsp.preliminary_end = hsp.query_end - sides.queries.starts[hsp.query_context]
        if hsp.unmasked or hsp.evalue <= rules.evalue:
            hsps[kept] = hsp
            kept += 1
    hsps.resize(kept)


@inline
def _start_from(seed: Any, sides: BothSides, hsp: Any) -> None:
    hsp.query_context, hsp.subject_context = seed.query_context, seed.subject_context
    hsp.query_start, hsp.query_end = seed.query_start, seed.query_end
    hsp.subject_start, hsp.subject_end = seed.subject_start, seed.subject_end
    hsp.query_anchor, hsp.subject_anchor = seed.query_anchor, seed.subject_anchor
    hsp.score = seed.score
    if not has_anchor(seed):
        i, j = seed.query_start, seed.subject_start
        diagonal = Diagonal(sides.masked_rows, i, sides.subjects.residues, j, sides.scores)
        offset, _ = best_window(diagonal, seed.query_end - i)
        hsp.query_anchor, hsp.subject_anchor = i + offset, j + offset


@inline
def _holds_whole_query(sides: BothSides, context: int, diagonal: int) -> bool:
    at, end = sides.queries.starts[context], context_end(sides.queries, context)
    if at + diagonal < 0:
        return False
    while at < end and sides.unmasked_rows[at] == sides.subjects.residues[at + diagonal]:
        at += 1
    return bool(at == end)


@kernel
def _is_nearly_identical(hsp: Any, sides: BothSides, costs: XDropCosts) -> bool:
    """Without the query's mask. Its score with the mask, and a bit for each masked letter, rules out most HSPs."""
    masked = 0
    for at in range(hsp.query_start, hsp.query_end):
        masked += sides.masked_rows[at] != sides.unmasked_rows[at]
    compared = min(hsp.query_end - hsp.query_start - masked, hsp.subject_end - hsp.subject_start)
    if hsp.score * sides.statistics.parameters.lam / LN2 + masked < NEAR_BITS_PER_RESIDUE * compared:
        return False

    copies = temporary(HSP, 1)
    copies[0] = hsp
    trial = copies[0]
    cigars = temporary_buffer(np.int64)
    parts = whole_contexts(trial, sides.queries, sides.unmasked_rows, sides.subjects)
    extend_from_anchor(trial, parts, costs, 1, cigars, True)
    cigar = cigar_of(trial, cigars[:])
    i, j = trial.query_start, trial.subject_start
    identities = 0
    for k in range(len(cigar)):
        kind, length = kind_of(cigar[k]), length_of(cigar[k])
        for offset in range(length if kind == MATCH else 0):
            identities += sides.unmasked_rows[i + offset] == sides.subjects.residues[j + offset]
        i += 0 if kind == DELETION else length
        j += 0 if kind == INSERTION else length
    subject_span = trial.subject_end - trial.subject_start
    is_long_enough = is_long_enough_to_unmask(
        (trial.query_start - parts.query_start, trial.query_end - parts.query_start, len(parts.query)),
        (trial.subject_start - parts.subject_start, trial.subject_end - parts.subject_start, len(parts.subject)),
    )
    return bool(is_long_enough and identities > NEAR_IDENTITY * min(trial.query_end - trial.query_start, subject_span))
