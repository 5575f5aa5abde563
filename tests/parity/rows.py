"""Rows of the table that both tools print, and the pairing of one tool's rows with the other's."""

from collections import defaultdict
from typing import NamedTuple

OUTFMT = "6 qseqid sseqid qframe sframe qstart qend sstart send score bitscore evalue length nident gaps"


class Row(NamedTuple):
    query: str
    subject: str
    query_frame: int
    subject_frame: int
    query_start: int
    query_end: int
    subject_start: int
    subject_end: int
    score: int
    bits: float
    evalue: float
    length: int
    identities: int
    gaps: int

    @property
    def contexts(self):
        """The two sequences, with their strands or frames."""
        return self.query, self.subject, self.query_frame, self.subject_frame

    @property
    def query_range(self):
        return min(self.query_start, self.query_end), max(self.query_start, self.query_end)

    @property
    def subject_range(self):
        return min(self.subject_start, self.subject_end), max(self.subject_start, self.subject_end)

    def __str__(self):
        return (
            f"{self.query}:{self.query_start}-{self.query_end} {self.subject}:{self.subject_start}-{self.subject_end} "
            f"frames {self.query_frame}/{self.subject_frame} score {self.score} bits {self.bits:g} E {self.evalue:g}"
        )


def parse_rows(outcome):
    kinds = Row.__annotations__.values()
    return [Row(*(kind(field) for kind, field in zip(kinds, fields, strict=True))) for fields in outcome.rows]


def overlap(first, second):
    """Shared over covered letters, on the sequence where that is less: 1 for the same ends, 0 for none shared."""
    shares = []
    for one, other in ((first.query_range, second.query_range), (first.subject_range, second.subject_range)):
        shared = min(one[1], other[1]) - max(one[0], other[0]) + 1
        covered = max(one[1], other[1]) - min(one[0], other[0]) + 1
        shares.append(max(shared, 0) / covered)
    return min(shares)


def pair_rows(expected, found):
    """Pairs of a BLAST+ row and salign's row of the same HSP, with None where one tool lacks it.

    Each row is used once, so that one copy of a repeat cannot stand for another. The closest pair off first.
    """
    by_contexts = defaultdict(list)
    for index, row in enumerate(found):
        by_contexts[row.contexts].append(index)
    candidates = []
    for wanted, row in enumerate(expected):
        for index in by_contexts[row.contexts]:
            share = overlap(row, found[index])
            same_score = row.score == found[index].score
            if share > 0:
                candidates.append((share >= 0.5 and same_score, share, wanted, index))
    partners = {}
    unused = dict(enumerate(found))
    for _, _, wanted, index in sorted(candidates, reverse=True):
        if wanted not in partners and index in unused:
            partners[wanted] = unused.pop(index)
    pairs = [(row, partners.get(wanted)) for wanted, row in enumerate(expected)]
    return pairs + [(None, row) for row in unused.values()]
