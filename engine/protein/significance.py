"""E-values for the alignments of one query with one subject, alone or in linked sets."""

from typing import Any, NamedTuple

from ...core.arrays import Records
from ...core.kernel import inline, kernel
from ...db.volume import SPACER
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
from ..side import Side, length_of


class Statistics(NamedTuple):
    parameters: Parameters
    letters: int  # residues in the database; for DNA, a third of the bases
    sequences: int
    linked: bool
    composition: int


class Limits(NamedTuple):
    """What one query's alignments must reach."""

    statistics: Statistics
    evalue: float
    first_evalue: float  # with the plain matrix
    lowest_score: int  # below this an alignment is dropped at once
    lowest_bound: int  # a subject whose best score is below this has no hit
    sure_score: int  # from this on it may have one, whatever its length
    favours_exact_match: bool


@inline
def lone_evalue(segment: Any, query: Side, subjects: Side, statistics: Statistics) -> float:
    m, n = length_of(query, segment.query_frame), length_of(subjects, segment.subject_frame)
    if subjects.frames > 1:  # BLAST takes a translation's length in four ways
        first = segment.subject_frame - segment.subject_frame % 3
        n = subjects.starts[first + 3] - subjects.starts[first] - 3 * SPACER + 2 if statistics.composition else n
        n = n // 3 if statistics.linked else n
    evalue = spouge_evalue(segment.score, m, n, statistics.letters, statistics.parameters)
    return evalue / (1 - GAPPED_DECAY) if statistics.linked else evalue


@kernel
def assign_evalues(segments: Records, query: Side, subjects: Side, statistics: Statistics) -> None:
    """The segments are best first. Each in turn takes the partners that lower its E-value most."""
    for k in range(len(segments)):
        segment = segments[k]
        segment.evalue = lone_evalue(segment, query, subjects, statistics)
        segment.nats, segment.linked = nats(segment.score, statistics.parameters), 1
        segment.first = segment.last = k
    if not statistics.linked:
        return
    for k in range(len(segments)):
        own = k if segments[k].linked == 1 else -1  # a set's facts are kept in its first member
        while own >= 0:
            best, left, right = segments[own].evalue, -1, -1
            for other in range(len(segments)):
                a, b = (own, other) if segments[own].query_start < segments[other].query_start else (other, own)
                if segments[other].first == other and _follows(
                    segments[segments[a].last], segments[b], query, subjects
                ):
                    evalue = _joint_evalue(segments[a], segments[b], query, subjects, statistics)
                    if evalue < min(best, segments[other].evalue):
                        best, left, right = evalue, a, b
            if left >= 0:
                _join(segments, left, right, best)
            own = left


@inline
def _follows(a: Any, b: Any, query: Side, subjects: Side) -> bool:
    if a.query_frame // 3 != b.query_frame // 3 or (
        subjects.frames > 1 and a.subject_frame // 3 != b.subject_frame // 3
    ):
        return False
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
    m, n = length_of(query, a.query_frame), length_of(subjects, a.subject_frame)
    lost = length_adjustment(m, letters, sequences, parameters)
    area, space = float(max(1, m - lost)) * max(1, n - lost), search_space(m, letters, sequences, parameters)
    return linked_evalue(a.linked + b.linked, a.nats + b.nats, area, space, GAPPED_DECAY)


@kernel
def _join(segments: Records, left: int, right: int, evalue: float) -> None:
    head = segments[left]
    segments[head.last].next = right
    head.last, head.nats = segments[right].last, head.nats + segments[right].nats
    member, size = left, head.linked + segments[right].linked
    for _ in range(size):
        segments[member].first, segments[member].linked, segments[member].evalue = left, size, evalue
        member = segments[member].next
