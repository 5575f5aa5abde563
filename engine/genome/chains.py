"""Chains: anchors in the same order in both genomes, on nearby diagonals."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, Records, record
from ...core.kernel import kernel
from ...stats.scoring import Scheme
from ..joined import Joined
from .anchors import LONGEST_ANCHOR

LONGEST_GAP = 10_000
BAND = 500
MOST_TRIED, MOST_IN_VAIN = 200, 25  # predecessors of an anchor: in all, and since one that served

CHAIN = record("first", "end", "score")  # a range of anchors


class Chains(NamedTuple):
    table: Records  # best first
    anchors: Records


def chain_anchors(anchors: Records, reference: Joined, query: Joined, scheme: Scheme, lowest: int) -> Chains:
    """Each anchor is in one chain at most."""
    strands = 2 * query.number_at(anchors["query"]) + (anchors["query"] >= len(query.letters))
    groups = strands * len(reference) + reference.number_at(anchors["reference"])
    order = np.lexsort((anchors["query"], groups))
    anchors, groups = anchors[order], groups[order]
    scores, links, members = np.empty((3, len(anchors)), np.int64)
    by_diagonal = np.argsort(anchors["reference"] - anchors["query"], kind="stable")
    links[by_diagonal] = np.roll(by_diagonal, 1)
    _link(anchors, groups, int(scheme.gap_open), int(scheme.gap_extend), scores, links)
    table = np.empty(len(anchors), CHAIN)
    count, used = _trace(np.argsort(-scores, kind="stable"), scores, links, lowest, members, table)
    return Chains(table[np.argsort(-table["score"][:count], kind="stable")], anchors[members[:used]])


@kernel
def _link(anchors: Records, groups: I64, gap_open: int, gap_extend: int, scores: I64, links: I64) -> None:
    """The best chain that ends at each anchor: its score, and the anchor before or -1.

    `links` comes with the anchor before on the same diagonal, which among repeats may lie beyond the others tried.
    """
    for k in range(len(anchors)):
        this, best, link, last_try = anchors[k], anchors[k].score, -1, MOST_TRIED
        for back in range(0 if links[k] < k else 1, min(k, MOST_TRIED) + 1):
            other = k - back if back else links[k]
            last = anchors[other]
            across, down = this.query - last.query, this.reference - last.reference
            if back > last_try or groups[other] != groups[k] or across > LONGEST_GAP + LONGEST_ANCHOR:
                if back:
                    break
                continue
            shift, gap = abs(across - down), min(across, down) - last.length
            if shift > BAND or min(across, down) <= 0 or gap <= -this.length:
                continue
            # A shift costs less than its gap would, since the letters between anchors are not credited.
            cost = (gap_open if shift else 0) + gap_extend * (shift // 4 + max(gap, 0) // 128)
            score = scores[other] + this.score + min(gap, 0) * this.score // this.length - cost
            if score > best:
                best, link, last_try = score, other, back + MOST_IN_VAIN
        scores[k], links[k] = best, link


@kernel
def _trace(order: I64, scores: I64, links: I64, lowest: int, members: I64, table: Records) -> tuple[int, int]:
    """From the best end back, each chain stops at an anchor that another has taken. Counts chains and members."""
    count, used, taken = 0, 0, -2
    for rank in range(len(order)):
        at, end = order[rank], used
        while at >= 0 and links[at] != taken:
            members[end] = at
            links[at], at = taken, links[members[end]]
            end += 1
        score = scores[order[rank]] - (scores[at] if at >= 0 else 0)
        if end > used and score >= lowest:
            for k in range((end - used) // 2):
                members[used + k], members[end - 1 - k] = members[end - 1 - k], members[used + k]
            table[count].first, table[count].end, table[count].score = used, end, score
            count, used = count + 1, end
    return count, used
