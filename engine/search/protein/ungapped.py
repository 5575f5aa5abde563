"""Alignments without gaps: the seeds themselves, with classic E-values and BLAST's linking of evenly spaced ones."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import U8, Records, record
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SPACER, sequence_of
from ....stats.evalues import (
    LINK_GAP,
    LINK_OVERLAP,
    LN2,
    UNGAPPED_DECAY,
    length_adjustment,
    linked_evalue,
    ordered_evalue,
    search_space,
)
from ...align.segments import SEED, SEGMENT
from ...seed.word_scan import SeedRules, extend_hit, frame_at
from ...side import Side, length_of, sequences_at
from ...transcript import PAIR
from .identity import NEAR_IDENTITY, NEAR_LENGTH
from .job import Job
from .shown import Shown, describe_shown

WINDOW = LINK_GAP + LINK_OVERLAP + 1
MOST_TRIMMED = (LINK_OVERLAP + 1) // 2  # from each end, so that neighbours may overlap a little
NEAR, FAR = 0, 1  # a set's members lie within WINDOW of each other, or at any distance

# An alignment in its frames, trimmed, and the best chain of one kind that starts with it.
_LINK = record(
    *("number", "query_start", "query_end", "subject_start", "subject_end", "score", "next", "total", "changed"),
    "rank",  # in the query's order, which breaks ties
    floats=("nats",),
)


class _Cutoffs(NamedTuple):
    """Only what an alignment scores above these counts towards a chain."""

    near: int
    far: int
    near_share: float  # of the chance of a set; 0 in a search space too small to tell near from far


class _Space(NamedTuple):
    """The search spaces of a pair of strands, and of the whole search."""

    pair: float
    search: float


def evaluate(job: Job, subjects: Side, shown: Shown, seeds: Records) -> tuple[Records, U8]:
    """Segments within the E-value limit, and their text."""
    query = job.query.side
    if job.query.unmasks:
        _unmask_near_identities(seeds, query, job.query.intact, subjects.residues, job.seed_rules, np.empty(1, SEED))
    seeds = np.unique(seeds)
    segments = np.zeros(len(seeds), SEGMENT)
    for name in ("query_start", "query_end", "subject_start", "subject_end", "score"):
        segments[name] = seeds[name]
    segments["query_frame"] = sequences_at(query, seeds["query_start"])
    segments["subject_frame"] = sequences_at(subjects, seeds["subject_start"])

    facts = np.array([_frame_facts(job, number) for number in range(len(job.query.starts))])
    lam, log_k, space, lost = facts[job.query.ends.searchsorted(seeds["query_start"], "right")].T
    segments["nats"] = lam * segments["score"] - log_k
    segments["bits"], segments["evalue"] = segments["nats"] / LN2, space * np.exp(-segments["nats"])
    if job.statistics.linked:
        # BLAST links twice, and the second time without the alignments that the first left insignificant.
        _link(job, subjects, segments, space, lost)
        kept = segments["evalue"] <= job.limits.working_evalue
        segments = segments[kept]
        segments["linked"] = 0
        _link(job, subjects, segments, space[kept], lost[kept])
    segments = segments[segments["evalue"] <= job.limits.evalue]
    lengths = segments["query_end"] - segments["query_start"]
    text, steps = np.empty(3 * lengths.sum(), np.uint8), np.full(lengths.max(initial=0), PAIR, np.uint8)
    _describe_all(segments, shown, steps, text)
    return segments, text


@kernel
def _unmask_near_identities(
    seeds: Records, query: Side, intact: U8, subjects: U8, rules: SeedRules, spare: Records
) -> None:
    """Extend each seed again without the mask, and keep the result if it is nearly identical."""
    for k in range(len(seeds)):
        seed, new = seeds[k], spare[0]
        frame = frame_at(rules, seed.query_start)
        extend_hit(intact, seed.query_start, subjects, seed.subject_start, -rules.word_size, rules, frame, new)
        length, identities = new.query_end - new.query_start, 0
        for column in range(length):
            identities += intact[new.query_start + column] == subjects[new.subject_start + column]
        frame_length = length_of(query, sequence_of(query.starts, query.blocks, seed.query_start))
        if (
            new.score > seed.score
            and length + 1 >= min(frame_length, NEAR_LENGTH)
            and identities > NEAR_IDENTITY * length
        ):
            seeds[k] = spare[0]


def _frame_facts(job: Job, number: int) -> tuple[float, float, float, int]:
    """λ, ln K, the search space and the length adjustment of one of the frames that are searched."""
    own, length = job.frame_parameters[number], int(job.query.ends[number] - job.query.starts[number])
    sizes = max(1, length), job.statistics.letters, job.statistics.sequences
    return own.lam, math.log(own.k), search_space(*sizes, own), length_adjustment(*sizes, own)


def _link(job: Job, subjects: Side, segments: Records, space: Any, lost: Any) -> None:
    """By the rules of NCBI's s_BlastEvenGapLinkHSPs."""
    links = np.zeros(len(segments), _LINK)
    trim = np.minimum((segments["query_end"] - segments["query_start"]) // 4, MOST_TRIMMED)
    for name, side in (("query", job.query.side), ("subject", subjects)):
        frame = segments[f"{name}_frame"]
        links[f"{name}_start"] = segments[f"{name}_start"] - side.starts[frame] + trim
        links[f"{name}_end"] = segments[f"{name}_end"] - side.starts[frame] - trim
    links["number"], links["score"], links["nats"] = np.arange(len(links)), segments["score"], segments["nats"]
    along_query = [links["subject_start"] - trim, links["query_end"] + trim, links["query_start"] - trim]
    links["rank"] = np.lexsort([segments["score"], *along_query]).argsort()

    strands = 2 * (segments["subject_frame"] // min(subjects.frames, 3)) + segments["query_frame"] // 3
    order = np.lexsort([links["query_start"], links["subject_start"], strands])
    for first, end in pairwise([*np.flatnonzero(np.diff(strands[order], prepend=-1)).tolist(), len(order)]):
        near = links.take(order[first:end])
        last = near["number"][near["rank"].argmax()]  # BLAST gives all frames the lengths of this one's
        query_length = _frame_length(job.query.side, segments["query_frame"][last])
        subject_length = _frame_length(subjects, segments["subject_frame"][last] // subjects.frames * subjects.frames)
        subject_lost = lost[last] // 3 if subjects.frames > 1 else lost[last]
        pair = max(query_length - lost[last], 1) * max(subject_length - subject_lost, 1)
        _share_evalues(near, near.copy(), _cutoffs(job, subject_length), _Space(float(pair), space[last]), segments)


def _frame_length(side: Side, frame: int) -> int:
    return int(side.starts[frame + 1] - side.starts[frame]) - SPACER


def _cutoffs(job: Job, subject_length: int) -> _Cutoffs:
    """As NCBI's CalculateLinkHSPCutoffs gives them for a single query."""
    lam, k, h = min(job.frame_parameters, key=lambda own: own.lam)[:3]
    frames = job.query.side.frames
    query_length = max((int((job.query.ends - job.query.starts + 1).sum()) - 2) // frames, 1)
    expected = round(math.log(k * query_length * subject_length) / h)
    m, n = max(query_length - expected, 1), max(subject_length - expected, 1)
    letters = job.context.database.total_letters // (3 if job.settings.translates_subjects else 1)
    chances = max(math.log(letters / n if letters > n else (n + expected) / n), 1e-9) * k / UNGAPPED_DECAY
    if m * n <= 8 * WINDOW**2:
        return _Cutoffs(0, math.floor(math.log(chances * m * n / 4) / lam) + 1, 0.0)
    near, far = (math.floor(math.log(2 * chances * places) / lam) + 1 for places in (WINDOW**2, m * n / 4))
    return _Cutoffs(max(near, int(job.seed_rules.lowest_scores.min())), far, 0.5)


@kernel
def _share_evalues(near: Records, far: Records, cutoffs: _Cutoffs, space: _Space, segments: Records) -> None:
    """Time and again, the likelier of the best near chain and the best far chain becomes a set.

    Both arrays start with the same links, in the subject's order.
    """
    for k in range(len(near)):
        segment = segments[near[k].number]
        segment.evalue = linked_evalue(1, near[k].nats, space.pair, space.search, UNGAPPED_DECAY)
    near = near[: _keep_linkable(near, cutoffs, NEAR)] if cutoffs.near_share else near[:0]
    far = far[: _keep_linkable(far, cutoffs, FAR)]
    while True:
        heads = _best_chain(near, cutoffs.near, NEAR, segments), _best_chain(far, cutoffs.far, FAR, segments)
        if max(heads) < 0:
            break
        near_size, near_evalue = _chain_evalue(near, heads[NEAR], NEAR, cutoffs.near_share, space)
        far_size, far_evalue = _chain_evalue(far, heads[FAR], FAR, 1 - cutoffs.near_share, space)
        links, member, size, evalue = near, heads[NEAR], near_size, near_evalue
        if far_evalue < near_evalue or not near_size:
            links, member, size, evalue = far, heads[FAR], far_size, far_evalue
        while member >= 0:
            segment = segments[links[member].number]
            segment.linked, segment.evalue, member = size, evalue, links[member].next


@inline
def _precedes(a: Any, b: Any, kind: int) -> bool:
    in_order = b.query_start > a.query_end and b.subject_start > a.subject_end
    return bool(
        in_order and (kind == FAR or max(b.query_start - a.query_end, b.subject_start - a.subject_end) <= WINDOW)
    )


@kernel
def _keep_linkable(links: Records, cutoffs: _Cutoffs, kind: int) -> int:
    """Most alignments are weak and have no near neighbour, so they stay alone."""
    for k in range(len(links)):
        links[k].total = links[k].score > cutoffs.far
    for k in range(len(links) if kind == NEAR else 0):
        other = k + 1
        while other < len(links) and links[other].subject_start <= links[k].subject_end + WINDOW:
            if _precedes(links[k], links[other], NEAR):
                links[k].total = links[other].total = 1
            other += 1
    kept = 0
    for k in range(len(links)):
        links[kept] = links[k]
        links[kept].next, links[kept].changed = kept, 1  # so that its chain is worked out
        kept += links[k].total
    return kept


@kernel
def _best_chain(links: Records, cutoff: int, kind: int, segments: Records) -> int:
    """Its first link, or -1. Of the links that are in no set yet, only those whose chain lost a member look again."""
    best = -1
    for k in range(len(links) - 1, -1, -1):
        link = links[k]
        if segments[link.number].linked:
            link.total, link.changed = 0, 1
            continue
        link.changed = link.next >= 0 and links[link.next].changed
        if link.changed:
            link.total, link.next = 0, -1
            for other in range(k + 1, len(links) if link.score > cutoff else 0):
                if kind == NEAR and links[other].subject_start > link.subject_end + WINDOW:
                    break
                if links[other].total < max(link.total, 1) or not _precedes(link, links[other], kind):
                    continue
                if link.next < 0 or _outranks(links[other], links[link.next]):
                    link.total, link.next = links[other].total, other
            link.total += link.score - cutoff
        best = k if best < 0 or _outranks(link, links[best]) else best
    return best


@inline
def _outranks(a: Any, b: Any) -> bool:
    return bool(a.total > b.total or (a.total == b.total and a.rank < b.rank))


@kernel
def _chain_evalue(links: Records, head: int, kind: int, share: float, space: _Space) -> tuple[int, float]:
    size, nats, member = 0, 0.0, head
    while member >= 0:
        size, nats, member = size + 1, nats + links[member].nats, links[member].next
    if not size:
        return 0, math.inf
    if kind == NEAR:
        evalue = linked_evalue(size, nats, space.pair, space.search, UNGAPPED_DECAY)
    else:
        evalue = ordered_evalue(size, nats, space.pair, space.search, UNGAPPED_DECAY)
    return size, evalue / share if size > 1 else evalue


@kernel
def _describe_all(segments: Records, shown: Shown, steps: U8, text: U8) -> None:
    written = 0
    for k in range(len(segments)):
        own = segments[k]
        written = describe_shown(steps[: own.query_end - own.query_start], shown, own, text, written)
