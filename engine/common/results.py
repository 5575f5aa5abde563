"""The one result type of every search and alignment method: the rows of a block of queries."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from ...core.alphabet import Alphabet
from ...core.arrays import I64, U8, Array, Records, joined, record
from ...core.texts import Texts, gather
from ...db.deflines import Deflines
from ...db.sequence_batch import SequenceBatch, join_batches
from ...db.taxonomy.taxonomy import Taxonomy
from ...stats.scoring import Scheme
from .hsp import Alignments, join_alignments
from .query_block import QUERY

# One of psiblast's rounds, which a report treats as a query.
ROUND = record(
    "number",  # among its query's, from 1
    "ordinal",  # among those of all queries, from 0
    "converged",  # 1 if it included no new subject
)


class Catalogue(Protocol):
    """The subjects, by number."""

    alphabet: Alphabet
    taxonomy: Taxonomy
    input_files: list[tuple[str, int]]

    def ordinals(self) -> I64: ...
    def deflines(self, subjects: I64) -> Deflines: ...
    def titles(self, subjects: I64) -> Texts: ...
    def files(self, subjects: I64) -> Texts: ...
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
    composition: int = 0  # as in SearchOptions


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
    rounds: Records = field(default_factory=lambda: np.empty(0, ROUND))  # for each query, if they are psiblast's rounds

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
            rounds=self.rounds[first:end],
        )

    def take_queries(self, numbers: I64) -> "Results":
        """Of these queries, in this order. The results must have statistics."""
        row_numbers, starts = gather(np.arange(len(self.rows)), self.row_starts, numbers)
        taken = self.with_rows(row_numbers)
        taken.rows["query"] = np.arange(len(numbers)).repeat(np.diff(starts))
        rounds = self.rounds.take(numbers) if len(self.rounds) else self.rounds
        statistics = self.statistics.take(numbers)
        return replace(taken, queries=self.queries.take(numbers), statistics=statistics, rounds=rounds)

    def with_rows(self, numbers: I64) -> "Results":
        """Only these rows, in this order."""
        extra = {name: column[numbers] for name, column in self.extra.items()}
        return replace(self, rows=self.rows.take(numbers), extra=extra)


def join_results(parts: Sequence[Results]) -> Results:
    """At least one, all from searches of one database."""
    if len(parts) == 1:
        return parts[0]
    rows, cigars, extra = join_alignments([Alignments(part.rows, part.cigars, part.extra) for part in parts])
    rows = rows.copy()
    queries = np.array([len(part.queries) for part in parts])
    rows["query"] += np.repeat(queries.cumsum() - queries, [len(part.rows) for part in parts])
    statistics = joined([part.statistics for part in parts])
    scorings = np.array([len(part.scorings) for part in parts])
    statistics["scoring"] += np.repeat(scorings.cumsum() - scorings, queries)
    return Results(
        join_batches([part.queries for part in parts]),
        parts[0].subjects,
        rows,
        cigars,
        tuple(scoring for part in parts for scoring in part.scorings),
        statistics,
        extra,
        "".join(part.remarks for part in parts),
        joined([part.rounds for part in parts]),
    )
