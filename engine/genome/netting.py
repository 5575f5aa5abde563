"""Netting (after Kent et al. 2003): HSPs claim bases best first, and each stays only for those that it adds."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Records, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ..transcript import PAIR
from .chain_filter import MIN_NEW_BASES
from .genomes import Coverage, GenomePair, cover, no_coverage, query_flags
from .hsps import ENDS, GenomeHsps, after_operation, drop_first_column, drop_last_column, script_of

# A pair's novelty tells which of its two bases no better HSP has claimed.
NOT_NEW, NEW_IN_QUERY, NEW_IN_REFERENCE, NEW_IN_BOTH = range(4)
# A run of pairs of one novelty, with the score of its whole HSP.
NET_INTERVAL = record(*ENDS, "novelty", "score")


class Net(NamedTuple):
    hsps: GenomeHsps  # trimmed to their first and last new pair, so their scores are out of date
    intervals: Records


def net_hsps(hsps: GenomeHsps, genomes: GenomePair, min_interval: int) -> Net:
    best_first = hsps.table[np.argsort(-hsps.table["score"], kind="stable")]
    kept, intervals = Buffer(best_first.dtype), Buffer(NET_INTERVAL)
    _net(GenomeHsps(best_first, hsps.scripts), no_coverage(genomes), min_interval, kept, intervals)
    return Net(GenomeHsps(kept.take(), hsps.scripts), intervals.take())


@kernel
def _net(hsps: GenomeHsps, claimed: Coverage, min_interval: int, kept: Buffer, intervals: Buffer) -> None:
    for row in range(len(hsps.table)):
        hsp = hsps.table[row]
        earlier_intervals = len(intervals)
        new_pairs = _list_intervals(hsps, hsp, claimed, min_interval, intervals)
        if new_pairs < min(MIN_NEW_BASES, hsp.length):
            intervals.resize(earlier_intervals)
            continue
        while hsps.scripts[hsp.script_start] != PAIR or not _novelty(claimed, hsp.query_start, hsp.reference_start):
            drop_first_column(hsps, hsp)
        while not _ends_with_new_pair(hsps, hsp, claimed):
            drop_last_column(hsps, hsp)
        cover(claimed, hsp.query_start, hsp.query_end, hsp.reference_start, hsp.reference_end)
        kept.append(hsp)


@inline
def _novelty(claimed: Coverage, i: int, j: int) -> int:
    in_query = NOT_NEW if query_flags(claimed, i, i + 1)[0] else NEW_IN_QUERY
    in_reference = NOT_NEW if claimed.reference[j] else NEW_IN_REFERENCE
    return in_query | in_reference


@inline
def _ends_with_new_pair(hsps: GenomeHsps, hsp: Any, claimed: Coverage) -> bool:
    last = hsps.scripts[hsp.script_start + hsp.length - 1]
    return bool(last == PAIR and _novelty(claimed, hsp.query_end - 1, hsp.reference_end - 1) != NOT_NEW)


@inline
def _list_intervals(hsps: GenomeHsps, hsp: Any, claimed: Coverage, min_interval: int, intervals: Buffer) -> int:
    """Append the HSP's long runs of new pairs, and count all its new pairs."""
    script = script_of(hsps, hsp)
    i, j = hsp.query_start, hsp.reference_start
    run_start = run_end = (i, j)
    run_novelty = NOT_NEW
    new_pairs = 0
    for column in range(len(script)):
        if script[column] == PAIR:
            novelty = _novelty(claimed, i, j)
            if novelty != run_novelty:
                _add_interval(intervals, run_start, run_end, run_novelty, hsp.score, min_interval)
                run_start = (i, j)
                run_novelty = novelty
            run_end = (i + 1, j + 1)
            if novelty != NOT_NEW:
                new_pairs += 1
        i, j = after_operation(script[column], i, j)
    _add_interval(intervals, run_start, run_end, run_novelty, hsp.score, min_interval)
    return new_pairs


@kernel
def _add_interval(
    intervals: Buffer, start: tuple[int, int], end: tuple[int, int], novelty: int, score: int, min_interval: int
) -> None:
    if novelty != NOT_NEW and min(end[0] - start[0], end[1] - start[1]) >= min_interval:
        interval = intervals.append_record()
        interval.query_start, interval.reference_start = start
        interval.query_end, interval.reference_end = end
        interval.novelty = novelty
        interval.score = score
