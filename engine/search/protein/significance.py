"""E-values for the alignments of one query with one subject, alone or in linked sets."""

from typing import Any, NamedTuple

from ....core.arrays import Records
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SPACER
from ....stats.evalues import (
    GAPPED_DECAY,
    LINK_GAP,
    LINK_OVERLAP,
    length_adjustment,
    linked_evalue,
    nats,
    search_space,
    spouge_evalue,
)
from ....stats.karlin import Parameters
from ...side import Side, length_of


class Statistics(NamedTuple):
    parameters: Parameters
    letters: int  # residues in the database; for DNA, a third of the bases
    sequences: int
    linked: bool
    composition: int


class Limits(NamedTuple):
    """What one query's alignments must reach."""

    statistics: Statistics
    evalue: float  # cuts the finished rows, and decides nothing else
    working_evalue: float  # no stricter than 1e-3; every other cut-off follows from it
    first_evalue: float  # with the plain matrix
    lowest_score: int  # below this an alignment is dropped at once
    lowest_bound: int  # an alignment below this is not significant alone
    sure_score: int  # from this on it may have one, whatever its length
    takes_exact_match: bool  # of the whole query, as it is and with no extension
    favours_exact_match: bool  # and reports it whatever its E-value
    unmasks: bool  # the query's mask is lifted for a nearly identical subject


@inline
def lone_evalue(segment: Any, query: Side, subjects: Side, statistics: Statistics) -> float:
    m, n = length_of(query, segment.query_frame), _subject_length(segment, subjects, statistics)
    evalue = spouge_evalue(segment.score, m, n, statistics.letters, statistics.parameters)
    return evalue / (1 - GAPPED_DECAY) if statistics.linked else evalue


@inline
def _subject_length(segment: Any, subjects: Side, statistics: Statistics) -> Any:
    """BLAST takes a translation's length in four ways."""
    length = length_of(subjects, segment.subject_frame)
    if subjects.frames > 1 and statistics.composition:
        first = segment.subject_frame - segment.subject_frame % 3
        length = subjects.starts[first + 3] - subjects.starts[first] - 3 * SPACER + 2  # in bases
    return length // 3 if subjects.frames > 1 and statistics.linked else length


@kernel
def assign_evalues(segments: Records, query: Side, subjects: Side, statistics: Statistics) -> None:
    """The segments are best first. Each in turn takes the partners that lower its E-value most.

    The rules are those of NCBI's s_BlastUnevenGapLinkHSPs. A set is a list through `next`, in the query's order.
    """
    for k in range(len(segments)):
        segment = segments[k]
        segment.evalue = lone_evalue(segment, query, subjects, statistics)
        segment.nats = nats(segment.score, statistics.parameters)
        segment.linked = 1
        segment.first = segment.last = k
        segment.next = -1
    if not statistics.linked:
        return
    for k in range(len(segments)):
        own = k if segments[k].linked == 1 else -1  # a set's facts are kept in its first member
        while own >= 0:
            partner, evalue = _best_partner(segments, own, query, subjects, statistics)
            own = _join(segments, own, partner, evalue, query) if partner >= 0 else -1


@kernel
def _best_partner(
    segments: Records, own: int, query: Side, subjects: Side, statistics: Statistics
) -> tuple[int, float]:
    """The set that gives this one the lowest E-value, or -1; and that E-value. Of equals, the leftmost."""
    head, tail = segments[own], segments[segments[own].last]
    reach = tail.query_end - query.starts[tail.query_frame] + LINK_GAP
    best, partner = head.evalue, -1
    for other in range(len(segments)):
        rival = segments[other]
        if rival.first != other or other == own or _query_offset(rival, query) >= reach:
            continue
        if rival.query_frame // 3 != head.query_frame // 3 or rival.subject_frame // 3 != head.subject_frame // 3:
            continue
        if _fit_together(segments, own, other, query, subjects):
            evalue = _joint_evalue(head, rival, query, subjects, statistics)
            wins_tie = partner >= 0 and evalue == best and _lies_left(rival, segments[partner], query, subjects)
            if evalue < rival.evalue and (evalue < best or wins_tie):
                best, partner = evalue, other
    return partner, best


@inline
def _query_offset(segment: Any, query: Side) -> Any:
    """Offsets within the frames, unlike positions, can be compared across frames."""
    return segment.query_start - query.starts[segment.query_frame]


@inline
def _lies_left(a: Any, b: Any, query: Side, subjects: Side) -> bool:
    if _query_offset(a, query) != _query_offset(b, query):
        return bool(_query_offset(a, query) < _query_offset(b, query))
    return bool(a.subject_start - subjects.starts[a.subject_frame] < b.subject_start - subjects.starts[b.subject_frame])


@inline
def _take_leftmost(segments: Records, a: int, b: int, query: Side) -> tuple[int, int, int]:
    """A step in merging two lists: the next member, and what is left of both."""
    if b < 0 or (a >= 0 and _query_offset(segments[a], query) < _query_offset(segments[b], query)):
        return a, segments[a].next, b
    return b, a, segments[b].next


@kernel
def _fit_together(segments: Records, a: int, b: int, query: Side, subjects: Side) -> bool:
    previous, a, b = _take_leftmost(segments, a, b, query)
    while max(a, b) >= 0:
        member, a, b = _take_leftmost(segments, a, b, query)
        if not _follows(segments[previous], segments[member], query, subjects):
            return False
        previous = member
    return True


@inline
def _follows(a: Any, b: Any, query: Side, subjects: Side) -> bool:
    return _in_step(
        a.query_start, a.query_end, b.query_start, b.query_end, query, a.query_frame, b.query_frame
    ) and _in_step(
        a.subject_start, a.subject_end, b.subject_start, b.subject_end, subjects, a.subject_frame, b.subject_frame
    )


@inline
def _in_step(start: int, end: int, next_start: int, next_end: int, side: Side, frame: int, next_frame: int) -> bool:
    shift = side.starts[next_frame] - side.starts[frame]
    ascending = start < next_start - shift and end < next_end - shift
    return bool(ascending and -LINK_OVERLAP <= next_start - shift - end <= LINK_GAP)


@kernel
def _joint_evalue(a: Any, b: Any, query: Side, subjects: Side, statistics: Statistics) -> float:
    parameters, letters, sequences = statistics.parameters, statistics.letters, statistics.sequences
    m, n = length_of(query, a.query_frame), _subject_length(a, subjects, statistics)
    lost = length_adjustment(m, letters, sequences, parameters)
    area, space = float(max(1, m - lost)) * max(1, n - lost), search_space(m, letters, sequences, parameters)
    return linked_evalue(a.linked + b.linked, a.nats + b.nats, area, space, GAPPED_DECAY)


@kernel
def _join(segments: Records, a: int, b: int, evalue: float, query: Side) -> int:
    """Merge two sets, and return the first member."""
    size = segments[a].linked + segments[b].linked
    total = segments[a].nats + segments[b].nats
    first = last = -1
    for _ in range(size):
        member, a, b = _take_leftmost(segments, a, b, query)
        if first < 0:
            first = member
        else:
            segments[last].next = member
        last = member
        segments[member].first = first
        segments[member].linked = size
        segments[member].evalue = evalue
    segments[first].last = last
    segments[first].nats = total
    return first
