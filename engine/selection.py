"""The filter chain of every search: filters, then BLAST's order, then limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import I64, Array, Records
from ..core.kernel import inline, kernel
from .hits import Hits
from .options import SearchOptions

TIED_EVALUE = 1e-180  # BLAST ranks all below this by score


def select(hits: Hits, options: SearchOptions) -> Hits:
    """Takes alignments in any order. The E-value limit is the pipeline's to apply."""
    if not len(hits.alignments):
        return hits
    chosen = np.flatnonzero(_passes_filters(hits, options))
    if options.culling_limit or options.best_per_region:
        chosen = chosen[_ranked(hits.alignments[chosen], by_evalue=False)]
        for limit, by_region in ((options.culling_limit, False), (options.best_per_region, True)):
            if limit:
                kept = np.empty_like(chosen)
                chosen = kept[: _cull(hits.alignments, chosen, limit, by_region, kept)]
    if len(chosen) > 1:
        chosen = chosen[_ranked(hits.alignments.take(chosen), by_evalue=True)]
        chosen = chosen[_grouped(hits.alignments.take(chosen), options)]
    extra = {name: column[chosen] for name, column in hits.extra.items()}
    return replace(hits, alignments=hits.alignments.take(chosen), extra=extra)


def _passes_filters(hits: Hits, options: SearchOptions) -> Array:
    rows = hits.alignments
    passes = np.ones(len(rows), bool)
    if options.min_identity:
        passes &= 100 * rows["identities"] >= options.min_identity * rows["length"]
    if options.min_query_cover:
        passes &= 100 * (rows["query_end"] - rows["query_start"]) >= options.min_query_cover * len(hits.query)
    if options.min_subject_cover:
        lengths = hits.subjects.lengths(rows["subject"])
        passes &= 100 * (rows["subject_end"] - rows["subject_start"]) >= options.min_subject_cover * lengths
    return passes


def _counted_evalues(rows: Records) -> Array:
    return np.where(rows["evalue"] < TIED_EVALUE, 0, rows["evalue"])


def _ranked(rows: Records, by_evalue: bool) -> I64:
    """Best first, with every tie broken, so that the order of discovery plays no part."""
    # BLAST compares the starts that it would have in a translation, or in the reversed query.
    subject_start = np.where(
        (rows["subject_frame"] < 0) & _translated(rows), -rows["subject_end"], rows["subject_start"]
    )
    keys = [-rows["score"], rows["subject"], subject_start, -rows["subject_end"], -rows["query_frame"]]
    keys += [-rows["subject_frame"], rows["query_start"], -rows["query_end"]]
    return np.lexsort([*keys[::-1], _counted_evalues(rows)] if by_evalue else keys[::-1])


def _translated(rows: Records) -> Array:
    return np.asarray(rows["subject_end"] - rows["subject_start"] > rows["length"])


def _grouped(rows: Records, options: SearchOptions) -> I64:
    """Bring each subject's ranked alignments together, and keep those within the limits."""
    subjects, leaders, group = np.unique(rows["subject"], return_index=True, return_inverse=True)
    places = np.lexsort([-subjects, -rows["score"][leaders], _counted_evalues(rows)[leaders]]).argsort()[group]
    order = places.argsort(kind="stable")
    places = places[order]
    kept = places < (options.target_limit or len(rows))
    if options.max_hsps:
        kept &= np.arange(len(order)) - places.searchsorted(places) < options.max_hsps
    return order[kept]


@kernel
def _cull(rows: Records, ranked: I64, limit: int, by_region: bool, kept: I64) -> int:
    """Keep each alignment that has fewer than `limit` rivals on its part of the query."""
    count = 0
    for place in range(len(ranked)):
        mine, rivals = rows[ranked[place]], 0
        for other in range(count if by_region else len(ranked)):
            theirs = rows[kept[other] if by_region else ranked[other]]
            shared = min(mine.query_end, theirs.query_end) - max(mine.query_start, theirs.query_start)
            if 2 * shared >= mine.query_end - mine.query_start:
                rivals += by_region or _dominates(theirs, mine, other < place)
                if rivals == limit:
                    break
        if rivals < limit:
            kept[count] = ranked[place]
            count += 1
    return count


@inline
def _dominates(first: Any, second: Any, wins_ties: bool) -> bool:
    """BLAST's rule, which weighs score against length."""
    first_span, second_span = first.query_end - first.query_start, second.query_end - second.query_start
    lead = first.score * (2 * first_span + second_span) - second.score * (2 * second_span + first_span)
    return bool(lead > 0 or (lead == 0 and wins_ties))
