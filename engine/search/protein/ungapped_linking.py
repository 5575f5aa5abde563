"""Sum statistics for HSPs without gaps (Karlin and Altschul 1993), by the rules of NCBI's s_BlastEvenGapLinkHSPs."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Records, record
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ....stats.evalues import LINK_GAP, LINK_OVERLAP, UNGAPPED_DECAY, linked_evalue, ordered_evalue

WINDOW = LINK_GAP + LINK_OVERLAP + 1
MOST_TRIMMED = (LINK_OVERLAP + 1) // 2  # from each end, so that neighbours may overlap a little
NEAR, FAR = 0, 1  # a set's members lie within WINDOW of each other, or at any distance
NONE = -1

# An HSP as offsets in its frames, trimmed; and the best chain of one kind that starts with it.
LINK = record(
    "hsp",  # its number
    "strands",  # only HSPs on the same two are linked
    "frames",  # a number for the pair of them, which orders HSPs at the same offsets
    "query_start",
    "query_end",
    "subject_start",
    "subject_end",
    "score",
    "rank",  # in the query's order, which breaks ties
    "next",
    "total",
    "changed",
    floats=("nats",),
)


class LinkCutoffs(NamedTuple):
    """Only what an HSP scores above these counts towards a chain."""

    near: int
    far: int
    near_share: float  # of the chance of a set; 0 in a search space too small to tell near from far


class SearchSpaces(NamedTuple):
    pair: float  # of one strand of the query with one of the subject
    search: float


@kernel
def link_cutoffs(context: Any, query_length: int, subject_length: int, letters: int, trigger: int) -> LinkCutoffs:
    """As NCBI's CalculateLinkHSPCutoffs gives them for a single query, whose context with the lowest λ this is."""
    expected_length = round(math.log(context.k * query_length * subject_length) / context.h)
    m = max(query_length - expected_length, 1)
    n = max(subject_length - expected_length, 1)
    subjects = letters / n if letters > n else (n + expected_length) / n
    chances = max(math.log(subjects), 1e-9) * context.k / UNGAPPED_DECAY
    if m * n <= 8 * WINDOW**2:
        return LinkCutoffs(0, math.floor(math.log(chances * m * n / 4) / context.lam) + 1, 0.0)
    near = math.floor(math.log(2 * chances * WINDOW**2) / context.lam) + 1
    far = math.floor(math.log(2 * chances * (m * n / 4)) / context.lam) + 1
    return LinkCutoffs(max(near, trigger), far, 0.5)


@kernel
def link_hsps(links: Records, cutoffs: LinkCutoffs, spaces: SearchSpaces, hsps: Records) -> None:
    """Time and again, the likelier of the best near chain and the best far chain becomes a set.

    The links are those of one pair of strands, in the subject's order. Their HSPs get E-values.
    """
    for k in range(len(links)):
        hsps[links[k].hsp].evalue = linked_evalue(1, links[k].nats, spaces.pair, spaces.search, UNGAPPED_DECAY)
    near = temporary(LINK, len(links))
    near[:] = links
    near = near[: _keep_linkable(near, cutoffs, NEAR) if cutoffs.near_share else 0]
    far = links[: _keep_linkable(links, cutoffs, FAR)]
    while True:
        near_head = _best_chain(near, cutoffs.near, NEAR, hsps)
        far_head = _best_chain(far, cutoffs.far, FAR, hsps)
        if near_head == NONE and far_head == NONE:
            return
        near_size, near_evalue = _chain_evalue(near, near_head, NEAR, cutoffs.near_share, spaces)
        far_size, far_evalue = _chain_evalue(far, far_head, FAR, 1 - cutoffs.near_share, spaces)
        if far_evalue < near_evalue or not near_size:
            _make_set(far, far_head, far_size, far_evalue, hsps)
        else:
            _make_set(near, near_head, near_size, near_evalue, hsps)


@inline
def _make_set(links: Records, member: int, size: int, evalue: float, hsps: Records) -> None:
    while member != NONE:
        hsp = hsps[links[member].hsp]
        hsp.linked = size
        hsp.evalue = evalue
        member = links[member].next


@inline
def _precedes(a: Any, b: Any, kind: int) -> bool:
    in_order = b.query_start > a.query_end and b.subject_start > a.subject_end
    is_near = max(b.query_start - a.query_end, b.subject_start - a.subject_end) <= WINDOW
    return bool(in_order and (kind == FAR or is_near))


@kernel
def _keep_linkable(links: Records, cutoffs: LinkCutoffs, kind: int) -> int:
    """Most HSPs are weak and have no near neighbour, so they stay alone. The others move to the front."""
    is_linkable = temporary(np.uint8, len(links))
    for k in range(len(links)):
        is_linkable[k] = links[k].score > cutoffs.far
    for k in range(len(links) if kind == NEAR else 0):
        other = k + 1
        while other < len(links) and links[other].subject_start <= links[k].subject_end + WINDOW:
            if _precedes(links[k], links[other], NEAR):
                is_linkable[k] = is_linkable[other] = True
            other += 1
    kept = 0
    for k in range(len(links)):
        if is_linkable[k]:
            links[kept] = links[k]
            links[kept].next = kept  # with `changed`, so that its chain is worked out
            links[kept].changed = True
            kept += 1
    return kept


@kernel
def _best_chain(links: Records, cutoff: int, kind: int, hsps: Records) -> int:
    """Its first link. Of the links that are in no set yet, only those whose chain lost a member look again."""
    best = NONE
    for k in range(len(links) - 1, -1, -1):
        link = links[k]
        if hsps[link.hsp].linked:
            link.total = 0
            link.changed = True
            continue
        link.changed = link.next != NONE and links[link.next].changed
        if link.changed:
            link.total = 0
            link.next = NONE
            for other in range(k + 1, len(links) if link.score > cutoff else 0):
                if kind == NEAR and links[other].subject_start > link.subject_end + WINDOW:
                    break
                if links[other].total < max(link.total, 1) or not _precedes(link, links[other], kind):
                    continue
                if link.next == NONE or _outranks(links[other], links[link.next]):
                    link.total = links[other].total
                    link.next = other
            link.total += link.score - cutoff
        if best == NONE or _outranks(link, links[best]):
            best = k
    return best


@inline
def _outranks(a: Any, b: Any) -> bool:
    return bool(a.total > b.total or (a.total == b.total and a.rank < b.rank))


@kernel
def _chain_evalue(links: Records, member: int, kind: int, share: float, spaces: SearchSpaces) -> tuple[int, float]:
    """Its size and its E-value."""
    size = 0
    nats = 0.0
    while member != NONE:
        size += 1
        nats += links[member].nats
        member = links[member].next
    if not size:
        return 0, math.inf
    if kind == NEAR:
        evalue = linked_evalue(size, nats, spaces.pair, spaces.search, UNGAPPED_DECAY)
    else:
        evalue = ordered_evalue(size, nats, spaces.pair, spaces.search, UNGAPPED_DECAY)
    return size, evalue / share if size > 1 else evalue
