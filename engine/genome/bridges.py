"""Joining pieces across insertions and deletions too long for X-drop, where that raises the score."""

import numpy as np

from ...core.arrays import I64, U8, Records
from ...core.kernel import kernel
from ...stats.scoring import Scheme
from ..joined import Joined
from ..pairwise.batch import align_windows, shift
from ..pairwise.problem import GLOBAL, NO_BANS, Pair, whole_pairs
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .pieces import Pieces

LONGEST_INDEL = 50_000
SLACK = 200  # bases by which two pieces may overlap, or lie apart in both genomes


def bridge(pieces: Pieces, reference: Joined, query: Joined, scheme: Scheme) -> Pieces:
    table = pieces.table[np.lexsort((pieces.table["reference_start"], pieces.table["query_start"]))]
    lefts, rights = _neighbours(table, reference, query, scheme)
    before, after = table[lefts], table[rights]
    _clip_overlaps(before, after, pieces.steps)
    a, b = before["query_end"], before["reference_end"]
    windows = whole_pairs(after["query_start"] - a, after["reference_start"] - b, GLOBAL)
    shift(windows, a, b)
    middles = align_windows(Pair(query.both_strands, reference.letters, NO_BANS), windows, scheme, GLOBAL)

    def transcript(row: Records, steps: U8) -> U8:
        return steps[row["steps"] : row["steps"] + row["length"]]

    # Pieces come in query order, so a piece's group is complete on the left when its turn comes.
    joined, leaders = table.copy(), np.arange(len(table))
    parts = [[transcript(piece, pieces.steps)] for piece in table]
    for left, right, piece, middle in zip(lefts, rights, after, middles.table, strict=True):
        group = joined[leaders[left]]
        if min(group["score"], piece["score"]) + middle["score"] > 0:
            leaders[right] = leaders[left]
            parts[leaders[left]] += [transcript(middle, middles.transcripts), transcript(piece, pieces.steps)]
            group["query_end"], group["reference_end"] = piece["query_end"], piece["reference_end"]
            group["score"] += middle["score"] + piece["score"]
            group["length"] += middle["length"] + piece["length"]
    leaders = np.unique(leaders)
    joined = joined[leaders]
    joined["steps"] = joined["length"].cumsum() - joined["length"]
    return Pieces(joined, np.concatenate([pieces.steps[:0], *(part for leader in leaders for part in parts[leader])]))


def _neighbours(table: Records, reference: Joined, query: Joined, scheme: Scheme) -> tuple[I64, I64]:
    """Pairs of pieces of which the second goes on where the first ends, in one genome at least; the nearest win."""
    found = []
    for side in "query", "reference":
        order = np.argsort(table[f"{side}_start"], kind="stable")
        low, high = (table[f"{side}_start"][order].searchsorted(table[f"{side}_end"] + by) for by in (-SLACK, SLACK))
        counts = high - low
        rights = order[np.arange(counts.sum()) + np.repeat(high - counts.cumsum(), counts)]
        found.append((np.repeat(np.arange(len(table)), counts), rights))
    lefts, rights = np.concatenate(found, axis=1)
    before, after = table[lefts], table[rights]
    gaps = np.array([after[f"{side}_start"] - before[f"{side}_end"] for side in ("query", "reference")])
    narrow, wide = gaps.min(axis=0), gaps.max(axis=0)
    possible = (narrow >= -SLACK) & (wide <= LONGEST_INDEL) & ((wide - narrow) * scheme.gap_extend < after["score"])
    for side, genome in ("query", query), ("reference", reference):
        start, end = f"{side}_start", f"{side}_end"
        possible &= (before[start] < after[start]) & (np.maximum(before[end], after[start]) + SLACK // 10 < after[end])
        possible &= after[start] < genome.sequence_around(before[start])[1]
    chosen: dict[int, int] = {}
    taken = set()
    for k in np.flatnonzero(possible)[np.argsort(wide[possible], kind="stable")]:
        if lefts[k] not in chosen and rights[k] not in taken:
            chosen[lefts[k]] = rights[k]
            taken.add(rights[k])
    lefts, rights = np.array(sorted(chosen.items()), np.int64).reshape(-1, 2).T
    return lefts, rights


@kernel
def _clip_overlaps(before: Records, after: Records, steps: U8) -> None:
    """Move each later piece's start to its first pair past the earlier piece's end. Its last step is such a pair."""
    for row in range(len(after)):
        last, piece = before[row], after[row]
        while (
            piece.query_start < last.query_end
            or piece.reference_start < last.reference_end
            or steps[piece.steps] != PAIR
        ):
            piece.query_start += steps[piece.steps] != SUBJECT_ONLY
            piece.reference_start += steps[piece.steps] != QUERY_ONLY
            piece.steps, piece.length = piece.steps + 1, piece.length - 1
