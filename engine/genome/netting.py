"""Netting (after Kent et al. 2003): HSPs claim bases best first, and each stays only for those that it adds."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import I64, Records, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ..common.cigar import MATCH, cigar_of, kind_of, length_of
from .chain_filter import MIN_NEW_BASES
from .genomes import Coverage, GenomePair, cover, no_coverage, query_flags
from .hsps import ENDS, GenomeHsps, after_columns, drop_first_column, drop_last_column, ends_with_pair, starts_with_pair

# A pair's novelty tells which of its two bases no better HSP has claimed.
NOT_NEW, NEW_IN_QUERY, NEW_IN_REFERENCE, NEW_IN_BOTH = range(4)
# A run of pairs of one novelty, with the score of its whole HSP.
NET_INTERVAL = record(*ENDS, "novelty", "score")


class Net(NamedTuple):
    hsps: GenomeHsps  # trimmed to their first and last new pair, so their scores are out of date
    intervals: Records


def net_hsps(hsps: GenomeHsps, genomes: GenomePair, min_interval: int) -> Net:
    best_first = hsps.table[np.argsort(-hsps.table["score"], kind="stable")]
    kept = Buffer(best_first.dtype)
    intervals = Buffer(NET_INTERVAL)
    cigars = hsps.cigars.copy()  # trimming changes them
    _net(GenomeHsps(best_first, cigars), no_coverage(genomes), min_interval, kept, intervals)
    return Net(GenomeHsps(kept.take(), cigars), intervals.take())


@kernel
def _net(hsps: GenomeHsps, claimed: Coverage, min_interval: int, kept: Buffer, intervals: Buffer) -> None:
    for row in range(len(hsps.table)):
        hsp = hsps.table[row]
        earlier_intervals = len(intervals)
        new_pairs, columns = _list_intervals(hsp, hsps.cigars, claimed, min_interval, intervals)
        if new_pairs < min(MIN_NEW_BASES, columns):
            intervals.resize(earlier_intervals)
            continue
        while not _starts_with_new_pair(hsp, hsps.cigars, claimed):
            drop_first_column(hsp, hsps.cigars)
        while not _ends_with_new_pair(hsp, hsps.cigars, claimed):
            drop_last_column(hsp, hsps.cigars)
        cover(claimed, hsp.query_start, hsp.query_end, hsp.reference_start, hsp.reference_end)
        kept.append(hsp)


@inline
def _novelty(claimed: Coverage, i: int, j: int) -> int:
    in_query = NOT_NEW if query_flags(claimed, i, i + 1)[0] else NEW_IN_QUERY
    in_reference = NOT_NEW if claimed.reference[j] else NEW_IN_REFERENCE
    return in_query | in_reference


@inline
def _starts_with_new_pair(hsp: Any, cigars: I64, claimed: Coverage) -> bool:
    return starts_with_pair(hsp, cigars) and _novelty(claimed, hsp.query_start, hsp.reference_start) != NOT_NEW


@inline
def _ends_with_new_pair(hsp: Any, cigars: I64, claimed: Coverage) -> bool:
    return ends_with_pair(hsp, cigars) and _novelty(claimed, hsp.query_end - 1, hsp.reference_end - 1) != NOT_NEW


@inline
def _list_intervals(hsp: Any, cigars: I64, claimed: Coverage, min_interval: int, intervals: Buffer) -> tuple[int, int]:
    """Append the HSP's long runs of new pairs. Returns how many new pairs it has, and how many columns."""
    cigar = cigar_of(hsp, cigars)
    i, j = hsp.query_start, hsp.reference_start
    run_start = run_end = (i, j)
    run_novelty = NOT_NEW
    new_pairs = columns = 0
    for k in range(len(cigar)):
        kind, length = kind_of(cigar[k]), length_of(cigar[k])
        if kind == MATCH:
            for offset in range(length):
                novelty = _novelty(claimed, i + offset, j + offset)
                if novelty != run_novelty:
                    _add_interval(intervals, run_start, run_end, run_novelty, hsp.score, min_interval)
                    run_start = (i + offset, j + offset)
                    run_novelty = novelty
                run_end = (i + offset + 1, j + offset + 1)
                if novelty != NOT_NEW:
                    new_pairs += 1
        i, j = after_columns(kind, length, i, j)
        columns += length
    _add_interval(intervals, run_start, run_end, run_novelty, hsp.score, min_interval)
    return new_pairs, columns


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
