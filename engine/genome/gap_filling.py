"""Gap filling: joining HSPs across insertions and deletions too long for the X-drop, where that raises the score."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, Array, Records
from ...core.jit.buffers import temporary
from ...core.jit.kernel import kernel
from ...stats.scoring import Scheme
from ..align.batch import align_windows
from ..align.problem import GLOBAL, SequencePair, shift, whole_pairs
from .genomes import GenomePair
from .hsps import (
    GENOME_HSP,
    GenomeHspBuffers,
    GenomeHsps,
    add_hsp,
    drop_first_column,
    hsp_buffers,
    join_to_last,
    starts_with_pair,
)

MAX_INDEL = 50_000  # bases; about a prophage
# Bases by which two HSPs may overlap, or lie apart in both genomes. It bounds one side of a filling's DP matrix.
MAX_OFFSET = 200
MIN_REMAINDER = 20  # bases that the later HSP must keep once an overlap is clipped
NO_GAP = -1


class _Gaps(NamedTuple):
    """Each has an entry for each gap."""

    earlier: I64  # the row of the HSP before it
    later: I64
    fillings: GenomeHsps  # the best global alignment across it
    clipped: GenomeHsps  # the later HSP, without what overlaps the earlier


def fill_gaps(hsps: GenomeHsps, genomes: GenomePair, scheme: Scheme) -> GenomeHsps:
    """The scores of joined HSPs are left as estimates."""
    hsps = hsps._replace(table=hsps.table[np.lexsort((hsps.table["reference_start"], hsps.table["query_start"]))])
    earlier, later = _neighbours(hsps.table, genomes, scheme)
    before = hsps.table[earlier]
    clipped = GenomeHsps(hsps.table[later], hsps.cigars.copy())
    _clip_overlaps(before, clipped)
    fillings = _align_between(before, clipped.table, genomes, scheme)
    joined = hsp_buffers()
    _join_across(hsps, _Gaps(earlier, later, fillings, clipped), joined)
    return joined.take()


def _align_between(before: Records, after: Records, genomes: GenomePair, scheme: Scheme) -> GenomeHsps:
    i, j = before["query_end"], before["reference_end"]
    windows = whole_pairs(after["query_start"] - i, after["reference_start"] - j, GLOBAL)
    shift(windows, i, j)
    paths = align_windows(SequencePair(genomes.query.both_strands, genomes.reference.residues), windows, scheme, GLOBAL)
    fields = ["a_start", "a_end", "b_start", "b_end", "score", "cigar_start", "cigar_end"]
    return GenomeHsps(paths.table[fields].astype(GENOME_HSP), paths.cigars)


@kernel
def _join_across(hsps: GenomeHsps, gaps: _Gaps, joined: GenomeHspBuffers) -> None:
    """HSPs come in query order. Each takes in those after it, as long as both sides outweigh the filling's cost."""
    gap_after = temporary(np.int64, len(hsps.table))
    gap_after[:] = NO_GAP
    for gap in range(len(gaps.earlier)):
        gap_after[gaps.earlier[gap]] = gap
    taken_in = temporary(np.uint8, len(hsps.table))
    taken_in[:] = 0

    for row in range(len(hsps.table)):
        if taken_in[row]:
            continue
        add_hsp(hsps.table[row], hsps.cigars, joined)
        whole = joined.table[len(joined.table) - 1]
        gap = gap_after[row]
        while gap != NO_GAP:
            filling, following = gaps.fillings.table[gap], gaps.clipped.table[gap]
            if min(whole.score, following.score) + filling.score <= 0:
                break
            join_to_last(filling, gaps.fillings.cigars, joined)
            join_to_last(following, gaps.clipped.cigars, joined)
            taken_in[gaps.later[gap]] = 1
            gap = gap_after[gaps.later[gap]]


def _neighbours(table: Records, genomes: GenomePair, scheme: Scheme) -> tuple[I64, I64]:
    """The rows of the earlier and the later HSP of each gap. Each has one partner at most, and the nearest win."""
    earlier, later = np.concatenate([_adjacent(table, side) for side, _ in genomes.sides], axis=1)
    before, after = table[earlier], table[later]
    distances = np.array([after[f"{side}_start"] - before[f"{side}_end"] for side, _ in genomes.sides])
    shorter, longer = distances.min(axis=0), distances.max(axis=0)
    affordable = (longer - shorter) * scheme.gap_extend < after["score"]
    possible = (shorter >= -MAX_OFFSET) & (longer <= MAX_INDEL) & affordable & _are_colinear(before, after, genomes)

    partners: dict[int, int] = {}
    taken = set()
    for k in np.flatnonzero(possible)[np.argsort(longer[possible], kind="stable")]:
        if earlier[k] not in partners and later[k] not in taken:
            partners[earlier[k]] = later[k]
            taken.add(later[k])
    earlier, later = np.array(sorted(partners.items()), np.int64).reshape(-1, 2).T.copy()
    return earlier, later


def _adjacent(table: Records, side: str) -> tuple[I64, I64]:
    """All pairs of rows of which, in this genome, the second starts about where the first ends."""
    order = np.argsort(table[f"{side}_start"], kind="stable")
    starts = table[f"{side}_start"][order]
    low = starts.searchsorted(table[f"{side}_end"] - MAX_OFFSET)
    high = starts.searchsorted(table[f"{side}_end"] + MAX_OFFSET)
    counts = high - low
    ranks = np.arange(counts.sum()) + np.repeat(high - counts.cumsum(), counts)  # each range from low to high in turn
    return np.repeat(np.arange(len(table)), counts), order[ranks]


def _are_colinear(before: Records, after: Records, genomes: GenomePair) -> Array:
    colinear = np.ones(len(before), bool)
    for side, genome in genomes.sides:
        start, end = f"{side}_start", f"{side}_end"
        _, sequence_end = genome.sequence_around(before[start])
        colinear &= (before[start] < after[start]) & (after[start] < sequence_end)
        colinear &= np.maximum(before[end], after[start]) + MIN_REMAINDER < after[end]
    return colinear


@kernel
def _clip_overlaps(before: Records, after: GenomeHsps) -> None:
    """Move each later HSP's start to its first pair past the earlier one's end. Its last column is such a pair."""
    for row in range(len(before)):
        earlier, hsp = before[row], after.table[row]
        while (
            hsp.query_start < earlier.query_end
            or hsp.reference_start < earlier.reference_end
            or not starts_with_pair(hsp, after.cigars)
        ):
            drop_first_column(hsp, after.cigars)
