"""The ways to extend one seed: not at all, greedily, or by dynamic programming with affine gap costs.

A search passes the kernel of its own way to the later stages, so that it compiles no other.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ....core.jit.buffers import Buffer
from ....core.jit.kernel import inline, kernel
from ...align.cigar_editing import NO_END, add_gapless_block, begin_cigar, clip_alignment
from ...align.gapped_xdrop import XDropCosts, cell_type, extend_both_ways, narrowed
from ...align.greedy import GreedyCosts, extend_greedily
from .anchors import affine_anchor, diagonal_of, greedy_anchor, set_anchor
from .rescoring import ColumnCosts
from .settings import NucleotideSettings
from .strands import StrandPair

UNGAPPED, GREEDY, AFFINE = range(3)


class ExtensionRules(NamedTuple):
    method: int
    columns: ColumnCosts
    affine: XDropCosts
    preliminary_drop: int
    final_drop: int
    separation: int
    starts_in_word: bool  # as all tasks but megablast do, which starts in the middle of a seed
    finds_itself: bool  # a subject that equals the query is aligned whole, which BLAST does not do
    # BLAST+ applies -perc_identity to each affine extension, so that one which fails displaces no other.
    min_identity: float


# From a seed, its pair and the rules, it gives an HSP its ends and adds its CIGAR to the buffer. Returns the score.
Extender = Callable[[Any, StrandPair, ExtensionRules, Any, Buffer], int]


def extension_rules(settings: NucleotideSettings) -> ExtensionRules:
    scores = settings.matrix.scores
    gap_open, gap_extend = settings.scheme.gap_open, settings.scheme.gap_extend
    gaps = (int(gap_open), int(gap_extend), settings.final_drop)
    method = UNGAPPED if not settings.gapped else GREEDY if settings.greedy else AFFINE
    filters_early = settings.options.selects_as_blast and method == AFFINE and settings.starts_in_word
    return ExtensionRules(
        method=method,
        columns=ColumnCosts(scores, settings.reward, settings.penalty, int(2 * gap_open), int(2 * gap_extend)),
        affine=XDropCosts(narrowed(scores, cell_type(settings.reward, *gaps)), *gaps),
        preliminary_drop=settings.gapped_drop,
        final_drop=settings.final_drop,
        separation=settings.separation if settings.gapped else 0,
        starts_in_word=settings.starts_in_word,
        finds_itself=settings.options.conveniences,
        min_identity=float(settings.options.min_identity if filters_early else 0),
    )


@kernel
def keep_ungapped(seed: Any, pair: StrandPair, rules: ExtensionRules, hsp: Any, cigars: Buffer) -> int:
    begin_cigar(hsp, cigars)
    add_gapless_block(hsp, cigars, seed.query_start, seed.subject_start, seed.query_end - seed.query_start)
    return int(seed.score)


@kernel
def preliminary_greedy(seed: Any, pair: StrandPair, rules: ExtensionRules, hsp: Any, cigars: Buffer) -> int:
    return _greedy(seed, pair, rules.columns, rules.preliminary_drop, hsp, cigars)


@kernel
def final_greedy(seed: Any, pair: StrandPair, rules: ExtensionRules, hsp: Any, cigars: Buffer) -> int:
    return _greedy(seed, pair, rules.columns, rules.final_drop, hsp, cigars)


@inline
def _greedy(seed: Any, pair: StrandPair, columns: ColumnCosts, drop: int, hsp: Any, cigars: Buffer) -> int:
    set_anchor(hsp, greedy_anchor(seed, pair), diagonal_of(seed))
    costs = GreedyCosts(columns.reward, columns.penalty, drop)
    return extend_greedily(pair.comparable, pair.subject, pair.limits, costs, hsp, cigars)


@kernel
def preliminary_affine(seed: Any, pair: StrandPair, rules: ExtensionRules, hsp: Any, cigars: Buffer) -> int:
    set_anchor(hsp, affine_anchor(seed, rules.starts_in_word), diagonal_of(seed))
    return _affine(pair, rules.affine, _preliminary_drop(seed, rules), hsp, cigars, True)


@kernel
def preliminary_affine_score(seed: Any, pair: StrandPair, rules: ExtensionRules, hsp: Any, cigars: Buffer) -> int:
    """With no traceback, and so no CIGAR."""
    set_anchor(hsp, affine_anchor(seed, rules.starts_in_word), diagonal_of(seed))
    return _affine(pair, rules.affine, _preliminary_drop(seed, rules), hsp, cigars, False)


@kernel
def final_affine(seed: Any, pair: StrandPair, rules: ExtensionRules, hsp: Any, cigars: Buffer) -> int:
    """The seed is a preliminary HSP, whose anchor has been chosen."""
    set_anchor(hsp, seed.query_anchor, diagonal_of(seed))
    return _affine(pair, rules.affine, rules.final_drop, hsp, cigars, True)


@inline
def _preliminary_drop(seed: Any, rules: ExtensionRules) -> int:
    """As in NCBI's s_BlastDynProgNtGappedAlignment, it is no more than the seed's score."""
    return int(min(rules.preliminary_drop, seed.score)) if rules.starts_in_word else rules.preliminary_drop


@kernel
def _affine(pair: StrandPair, usual: XDropCosts, drop: int, hsp: Any, cigars: Buffer, traced: bool) -> int:
    limits = pair.limits
    query = pair.scored[limits.query_start : limits.query_end]
    subject = pair.subject[limits.subject_start : limits.subject_end]
    i, j = hsp.query_anchor - limits.query_start, hsp.subject_anchor - limits.subject_start
    costs = XDropCosts(usual.scores, usual.gap_open, usual.gap_extend, drop, False)
    begin_cigar(hsp, cigars)
    found = extend_both_ways(query, i, subject, j, costs, cigars, traced)
    hsp.query_start = limits.query_start + found.query_start
    hsp.subject_start = limits.subject_start + found.subject_start
    hsp.cigar_end = len(cigars)
    clip_alignment(hsp, cigars, 0, NO_END)  # an anchor at either end may lie beside a gap
    return found.score
