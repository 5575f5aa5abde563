"""The extend step of a gapped protein search: each pair's seeds go through BLAST's two stages, and become rows."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import I32, Records
from ....core.jit.buffers import temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....stats.composition import SCALE, composition_model
from ....stats.composition.profile import NO_PROFILE, ProfileOdds
from ....stats.evalues import bit_score
from ...align.gapped_xdrop import XDropCosts, cell_type, narrowed
from ...common.cigar import cigar_of
from ...common.hsp import HSP, RowBuffers, add_row
from ..hsp_evalues import assign_evalues, statistics_of
from .preliminary import BothSides, PreliminaryRules, preliminary_hsps
from .redundancy import drop_contained
from .seeds import SortedSeeds, end_of_pair
from .settings import ProteinSettings
from .traceback import Finished, TracebackRules, trace_with_adjusted_matrices, trace_with_plain_matrix

ADJUSTED_GROWTH = 4  # composition raises no score by more than this factor
DEEPEST_DIP = 4000  # fits 16-bit cells


class GappedRules(NamedTuple):
    preliminary: PreliminaryRules
    traceback: TracebackRules


def gapped_rules(settings: ProteinSettings, scores: I32, odds: ProfileOdds) -> GappedRules:
    gap_open, gap_extend = int(settings.scheme.gap_open), int(settings.scheme.gap_extend)
    # BLAST scales the X-drop before it rounds it down, but only where it adjusts the matrix.
    drop = int(SCALE * settings.final_xdrop) if settings.composition else SCALE * int(settings.final_xdrop)
    scaled = SCALE * gap_open, SCALE * gap_extend, drop
    element = cell_type(ADJUSTED_GROWTH * SCALE * int(scores.max()), *scaled)
    plain = XDropCosts(narrowed(scores, element), gap_open, gap_extend, settings.preliminary_xdrop, strict=True)
    takes_exact_match = settings.options.conveniences and not settings.translates_query and odds is NO_PROFILE
    return GappedRules(
        PreliminaryRules(
            costs=plain,
            evalue=settings.preliminary_evalue,
            takes_exact_match=takes_exact_match,
            as_blast=not settings.options.conveniences,
            subject_best_hit=settings.options.subject_best_hit,
        ),
        TracebackRules(
            costs=XDropCosts(narrowed(scores * np.int32(SCALE), element), *scaled, strict=True),
            deep_costs=plain._replace(drop=DEEPEST_DIP, strict=False),
            model=composition_model(settings.matrix),
            odds=odds,
            evalue=settings.working_evalue,
            as_blast=not settings.options.conveniences,
        ),
    )


@kernel
def extend_with_gaps(
    seeds: SortedSeeds, shared: BothSides, queries: Records, facts: Records, rules: GappedRules, out: RowBuffers
) -> None:
    """`queries` are the block's, and `facts` their PROTEIN_QUERYs."""
    extend_pairs(seeds, shared, queries, facts, rules, out, _trace_from_anchors)


@inline
def _trace_from_anchors(
    preliminary: Records, sides: BothSides, rules: TracebackRules, min_score: int, out: Finished
) -> None:
    if sides.statistics.composition:
        trace_with_adjusted_matrices(preliminary, sides, rules, min_score, out)
    else:
        trace_with_plain_matrix(preliminary, sides, rules, out)


@inline
def extend_pairs(
    seeds: SortedSeeds,
    shared: BothSides,
    queries: Records,
    facts: Records,
    rules: GappedRules,
    out: RowBuffers,
    trace: Any,
) -> None:
    """`trace` is the kernel of the traceback stage."""
    preliminary = temporary_buffer(HSP)
    finished = Finished(temporary_buffer(HSP), temporary_buffer(np.int64))
    first = 0
    while first < len(seeds.pairs):
        end = end_of_pair(seeds.pairs, first)
        number = seeds.seeds[first].query_context // shared.queries.contexts_each
        query = queries[number]
        sides = BothSides(*shared[:-1], statistics_of(query, shared.statistics))
        unmasks = facts[number].unmasks > 0
        preliminary_hsps(seeds.seeds[first:end], sides, rules.preliminary, query.min_score, unmasks, preliminary)
        first = end
        if not len(preliminary):
            continue

        finished.hsps.resize(0)
        finished.cigars.resize(0)
        trace(preliminary[:], sides, rules.traceback, query.min_score, finished)
        drop_contained(finished.hsps)
        assign_evalues(finished.hsps[:], sides.queries, sides.subjects, sides.statistics)
        for k in range(len(finished.hsps)):
            hsp = finished.hsps[k]
            if hsp.evalue <= rules.traceback.evalue or (hsp.is_exact_match and query.favours_exact_match):
                hsp.score = math.floor(hsp.score + 0.5)  # BLAST+ takes the bits from the rounded score
                hsp.bits = bit_score(hsp.score, sides.statistics.parameters)
                add_row(hsp, cigar_of(hsp, finished.cigars[:]), sides.queries, sides.subjects, out)
