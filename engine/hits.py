"""The one result type of every search and alignment method."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..core.arrays import I64, U8, Records, joined, record
from ..db.record import SequenceRecord
from ..stats.scoring import Scheme

# Coordinates count from 0, exclude the end, and lie on the forward strand of the sequence as it was
# given. A frame is 0 for a protein, ±1 for a strand of DNA and ±1 to ±3 for a translation.
ALIGNMENT = record(
    "subject",  # its number in the catalogue
    "query_start",
    "query_end",
    "query_frame",
    "subject_start",
    "subject_end",
    "subject_frame",
    "length",  # columns, with gaps
    "identities",
    "positives",
    "gaps",
    "gap_opens",
    "adjustment",  # how composition changed the matrix: 0 not at all, 1 rescaled, 2 optimised
    "linked",  # how many alignments share this E-value; 0 or 1 for a lone one
    "text",  # where its query row, middle row and subject row, each of `length` bytes, follow one another
    # A gapped protein HSP before its traceback, for BLAST+'s filters. The score is 0 if there was no such stage.
    "preliminary_score",
    "preliminary_start",  # in the query; for a translated one, in residues of the frame
    "preliminary_end",
    floats=("score", "bits", "evalue"),  # bits and E-value are NaN where they have no meaning
)


class Catalogue(Protocol):
    """Names and lengths of subjects, by number."""

    def titles(self, subjects: I64) -> Any: ...
    def ids(self, subjects: I64) -> Any: ...
    def lengths(self, subjects: I64) -> I64: ...


class KarlinBlock(NamedTuple):
    """Statistical constants, for the foot of a report. The last three are Spouge's."""

    lam: float
    k: float
    h: float
    a: float | None = None
    alpha: float | None = None
    sigma: float | None = None


class Scoring(NamedTuple):
    """What a query was searched with."""

    scheme: Scheme
    threshold: float = 0  # of neighbourhood words; 0 if only equal words seed
    window: int = 0  # for two hits; 0 if one is enough


class QueryStatistics(NamedTuple):
    ungapped: KarlinBlock | None
    gapped: KarlinBlock | None
    search_space: int
    scoring: Scoring | None = None  # None if it is the same for all queries


@dataclass(frozen=True, eq=False)
class Hits:
    """One query's alignments in report order: a subject's alignments stand together, best first."""

    query: SequenceRecord
    subjects: Catalogue
    alignments: Records
    text: U8
    statistics: QueryStatistics | None = None
    extra: dict[str, Records] = field(default_factory=dict)  # a method's own columns, a value for each alignment
    remarks: str = ""  # lines for the user that are no part of a report

    def rows(self, index: int) -> tuple[str, str, str]:
        """An alignment's query, middle and subject rows, upper case, with "-" for gaps."""
        start, length = (int(self.alignments[name][index]) for name in ("text", "length"))
        query, middle, subject = (
            row.tobytes().decode() for row in self.text[start : start + 3 * length].reshape(3, -1)
        )
        return query, middle, subject


def pool(parts: list[tuple[Records, U8]]) -> tuple[Records, U8]:
    """Join tables of alignments and their texts."""
    if len(parts) == 1:
        return parts[0]
    tables, texts = [table for table, _ in parts], [text for _, text in parts]
    alignments = joined([np.empty(0, ALIGNMENT), *tables])
    sizes = np.array([len(text) for text in texts], np.int64)
    alignments["text"] += np.repeat(sizes.cumsum() - sizes, [len(table) for table in tables])
    return alignments, np.concatenate([np.empty(0, np.uint8), *texts])
