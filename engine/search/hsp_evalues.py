"""E-values of one query's gapped protein HSPs with one subject: alone, or in linked sets (sum statistics).

The formulas are in stats/evalues.py. Linking follows NCBI's s_BlastUnevenGapLinkHSPs (Karlin and Altschul 1993).
"""

from typing import Any, NamedTuple

from ...core.arrays import Records, record
from ...core.jit.buffers import temporary
from ...core.jit.kernel import inline, kernel
from ...db.sequence_set import SequenceSet, context_length, sequence_length
from ...stats.evalues import (
    GAPPED_DECAY,
    LINK_GAP,
    LINK_OVERLAP,
    length_adjustment,
    linked_evalue,
    nats,
    search_space,
    spouge_evalue,
)
from ...stats.karlin import Parameters

NONE = -1

# An HSP as linking sees it. Its ends are offsets in its frames, which unlike positions can be compared across frames.
# A set is a list through `next`, in the query's order, and its facts are kept in its first member.
_LINK = record(
    "query_start",
    "query_end",
    "subject_start",
    "subject_end",
    "strands",  # only HSPs on the same two are linked
    "query_length",
    "subject_length",
    "first",
    "last",
    "next",
    "size",
    floats=("nats", "evalue"),
)


class HspStatistics(NamedTuple):
    parameters: Parameters
    letters: int  # residues in the database; for DNA, a third of the bases
    sequences: int
    linked: bool
    composition: int
    optimal_traceback: bool
    # BLAST shares an E-value among subjects by their lengths. With a mean length, each has an equal share, as in FASTA
    # and HMMER. A long subject then needs a higher score, which ranks distant homologues better.
    mean_subject: float = 0.0
    correction: float = 1.0  # a factor on E-values


@inline
def statistics_of(query: Any, shared: HspStatistics) -> HspStatistics:
    """With the query's own K, which differs from the matrix's for a profile."""
    parameters = Parameters(shared.parameters.lam, query.gapped_k, *shared.parameters[2:])
    return HspStatistics(parameters, *shared[1:])


@inline
def letters_for(subject_length: int, statistics: HspStatistics) -> int:
    """The size of database by which the E-value of a hit in such a subject is computed."""
    share = subject_length / statistics.mean_subject if statistics.mean_subject else 1.0
    return max(1, int(statistics.letters * share * statistics.correction))


@inline
def lone_evalue(hsp: Any, queries: SequenceSet, subjects: SequenceSet, statistics: HspStatistics) -> float:
    m = context_length(queries, hsp.query_context)
    n = _subject_length(hsp, subjects, statistics)
    evalue = spouge_evalue(hsp.score, m, n, letters_for(n, statistics), statistics.parameters)
    return evalue / (1 - GAPPED_DECAY) if statistics.linked else evalue


@inline
def _subject_length(hsp: Any, subjects: SequenceSet, statistics: HspStatistics) -> Any:
    """BLAST takes a translation's length in four ways."""
    length = context_length(subjects, hsp.subject_context)
    if subjects.contexts_each == 1:
        return length
    if statistics.composition or statistics.optimal_traceback:
        length = sequence_length(subjects, hsp.subject_context)
    return length // 3 if statistics.linked else length


@kernel
def assign_evalues(hsps: Records, queries: SequenceSet, subjects: SequenceSet, statistics: HspStatistics) -> None:
    """The HSPs are best first. If they may be linked, each in turn takes the partners that lower its E-value most."""
    for k in range(len(hsps)):
        hsps[k].evalue = lone_evalue(hsps[k], queries, subjects, statistics)
        hsps[k].linked = 1
    if not statistics.linked or len(hsps) < 2:
        return
    links = temporary(_LINK, len(hsps))
    for k in range(len(hsps)):
        hsp, link = hsps[k], links[k]
        link.query_start = hsp.query_start - queries.starts[hsp.query_context]
        link.query_end = hsp.query_end - queries.starts[hsp.query_context]
        link.subject_start = hsp.subject_start - subjects.starts[hsp.subject_context]
        link.subject_end = hsp.subject_end - subjects.starts[hsp.subject_context]
        link.strands = 2 * (hsp.query_context // 3 % 2) + hsp.subject_context // 3 % 2
        link.query_length = context_length(queries, hsp.query_context)
        link.subject_length = _subject_length(hsp, subjects, statistics)
        link.first = link.last = k
        link.next = NONE
        link.size = 1
        link.nats = nats(hsp.score, statistics.parameters)
        link.evalue = hsp.evalue
    for k in range(len(links)):
        own = k if links[k].size == 1 else NONE
        while own != NONE:
            partner, evalue = _best_partner(links, own, statistics)
            own = NONE if partner == NONE else _join(links, own, partner, evalue)
    for k in range(len(hsps)):
        hsps[k].evalue = links[k].evalue
        hsps[k].linked = links[k].size


@kernel
def _best_partner(links: Records, own: int, statistics: HspStatistics) -> tuple[int, float]:
    """The set that gives this one the lowest E-value, and that E-value. Of equals, the leftmost."""
    head = links[own]
    reach = links[head.last].query_end + LINK_GAP
    best = head.evalue
    partner = NONE
    for other in range(len(links)):
        rival = links[other]
        if rival.first != other or other == own or rival.query_start >= reach or rival.strands != head.strands:
            continue
        if _fit_together(links, own, other):
            evalue = _joint_evalue(head, rival, statistics)
            wins_tie = partner != NONE and evalue == best and _lies_left(rival, links[partner])
            if evalue < rival.evalue and (evalue < best or wins_tie):
                best = evalue
                partner = other
    return partner, best


@inline
def _lies_left(a: Any, b: Any) -> bool:
    if a.query_start != b.query_start:
        return bool(a.query_start < b.query_start)
    return bool(a.subject_start < b.subject_start)


@inline
def _take_leftmost(links: Records, a: int, b: int) -> tuple[int, int, int]:
    """A step in merging two lists: the next member, and what is left of both."""
    if b == NONE or (a != NONE and links[a].query_start < links[b].query_start):
        return a, links[a].next, b
    return b, a, links[b].next


@inline
def _fit_together(links: Records, a: int, b: int) -> bool:
    previous, a, b = _take_leftmost(links, a, b)
    while a != NONE or b != NONE:
        member, a, b = _take_leftmost(links, a, b)
        left, right = links[previous], links[member]
        in_query = _in_step(left.query_start, left.query_end, right.query_start, right.query_end)
        if not (in_query and _in_step(left.subject_start, left.subject_end, right.subject_start, right.subject_end)):
            return False
        previous = member
    return True


@inline
def _in_step(start: int, end: int, next_start: int, next_end: int) -> bool:
    return start < next_start and end < next_end and -LINK_OVERLAP <= next_start - end <= LINK_GAP


@inline
def _joint_evalue(a: Any, b: Any, statistics: HspStatistics) -> float:
    lost = length_adjustment(a.query_length, statistics.letters, statistics.sequences, statistics.parameters)
    area = float(max(1, a.query_length - lost)) * max(1, a.subject_length - lost)
    space = search_space(a.query_length, statistics.letters, statistics.sequences, statistics.parameters)
    return linked_evalue(a.size + b.size, a.nats + b.nats, area, space, GAPPED_DECAY)


@inline
def _join(links: Records, a: int, b: int, evalue: float) -> int:
    """Merge two sets, and return the first member."""
    size = links[a].size + links[b].size
    total_nats = links[a].nats + links[b].nats
    first = last = NONE
    for _ in range(size):
        member, a, b = _take_leftmost(links, a, b)
        if first == NONE:
            first = member
        else:
            links[last].next = member
        last = member
        links[member].first = first
        links[member].size = size
        links[member].evalue = evalue
    links[first].last = last
    links[first].nats = total_nats
    return first
