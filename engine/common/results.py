"""The one result type of every search and alignment method: the rows of a block of queries."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from ...core.arrays import I64, U8, Array, Records
from ...core.texts import Texts
from ...db.sequence_batch import SequenceBatch
from ...stats.scoring import Scheme
from .query_block import QUERY


class Catalogue(Protocol):
    """The subjects, by number."""

    def titles(self, subjects: I64) -> Texts: ...
    def ids(self, subjects: I64) -> Texts: ...
    def lengths(self, subjects: I64) -> I64: ...

    def letters(self, subjects: I64, starts: I64, ends: I64) -> tuple[U8, I64]:
        """These ranges side by side; and where each begins, and the last ends."""


class KarlinBlock(NamedTuple):
    """Statistical constants, for the foot of a report. The last three are Spouge's."""

    lam: float
    k: float
    h: float
    a: float | None = None
    alpha: float | None = None
    sigma: float | None = None


class Scoring(NamedTuple):
    """What some queries were searched with."""

    scheme: Scheme
    threshold: float = 0  # of neighbourhood words; 0 if only equal words seed
    window: int = 0  # for two hits; 0 if one is enough
    query_code: int = 0  # NCBI's number of the genetic code, or 0 for a side that is not translated
    subject_code: int = 0
    # A query's own λ, K, H and a without gaps, and its λ and K with gaps, take the place of those in these two.
    ungapped: KarlinBlock | None = None
    gapped: KarlinBlock | None = None


@dataclass(frozen=True, eq=False)
class Results:
    """Rows are in report order: by query; and a subject's together, best first."""

    queries: SequenceBatch
    subjects: Catalogue
    rows: Records  # of ROW
    cigars: I64
    scorings: tuple[Scoring, ...]
    # A QUERY for each query. There are none if all have the first scoring, and no statistics.
    statistics: Records = field(default_factory=lambda: np.empty(0, QUERY))
    extra: dict[str, Array] = field(default_factory=dict)  # a method's own columns, with a value for each row
    remarks: str = ""  # lines for the user that are no part of a report

    @property
    def row_starts(self) -> I64:
        """Query q has the rows from row_starts[q] up to row_starts[q + 1]."""
        return self.rows["query"].searchsorted(np.arange(len(self.queries) + 1))

    def of_queries(self, first: int, end: int) -> "Results":
        """The remarks go with the first query."""
        low, high = self.rows["query"].searchsorted([first, end])
        rows = self.rows[low:high].copy()
        rows["query"] -= first
        return replace(
            self,
            queries=self.queries[first:end],
            rows=rows,
            statistics=self.statistics[first:end],
            extra={name: column[low:high] for name, column in self.extra.items()},
            remarks="" if first else self.remarks,
        )

    def with_rows(self, numbers: I64) -> "Results":
        """Only these rows, in this order."""
        extra = {name: column[numbers] for name, column in self.extra.items()}
        return replace(self, rows=self.rows.take(numbers), extra=extra)
