"""What the formats read from a block's results: names, positions, letters, and the rows by subject."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, Array, Records
from ...engine.common.columns import aligned_text
from ...engine.common.results import Results
from .text.strings import Strings, either, lines_of
from .text.template import Part, join


def query_ids(results: Results) -> Strings:
    """A query without a header goes by its number."""
    ids = lines_of(results.queries.ids)
    unnamed = np.flatnonzero(ids.starts == ids.ends)
    return ids.replaced(unnamed, join("Query_", results.queries.numbers[unnamed] + 1)) if len(unnamed) else ids


def convergence_notes(results: Results) -> Part:
    """What follows each of psiblast's rounds."""
    return either(results.rounds["converged"] > 0, "\nSearch has CONVERGED!\n") if len(results.rounds) else ""


def description(title: str) -> str:
    """A header without its first word."""
    return "".join(title.split(None, 1)[1:])


def scoring_numbers(results: Results) -> I64:
    """Which of the results' scorings each query has."""
    return results.statistics["scoring"] if len(results.statistics) else np.zeros(len(results.queries), np.int64)


def first_positions(rows: Records, side: str) -> I64:
    """Of the "query" or the "subject", counted from 1. On the minus strand the first is above the last."""
    return np.where(rows[f"{side}_frame"] < 0, rows[f"{side}_end"], rows[f"{side}_start"] + 1)


def last_positions(rows: Records, side: str) -> I64:
    return np.where(rows[f"{side}_frame"] < 0, rows[f"{side}_start"] + 1, rows[f"{side}_end"])


def on_opposite_strands(rows: Records) -> Array:
    opposite: Array = (rows["query_frame"] < 0) != (rows["subject_frame"] < 0)
    return opposite


class AlignedLines(NamedTuple):
    """Each row's three lines of letters."""

    query: Strings
    middle: Strings
    subject: Strings


def aligned_lines(results: Results) -> AlignedLines:
    text, starts = aligned_text(results)
    middles = starts[:-1] + results.rows["length"]
    subjects = middles + results.rows["length"]
    return AlignedLines(
        Strings(text, starts[:-1], middles), Strings(text, middles, subjects), Strings(text, subjects, starts[1:])
    )


class Grouping(NamedTuple):
    """Consecutive items in groups. Group g has the items from starts[g] up to starts[g + 1]."""

    starts: I64
    owners: I64  # each item's group

    @property
    def sizes(self) -> I64:
        return np.diff(self.starts)

    @property
    def ranks(self) -> I64:
        """Each item's number within its group, from 0."""
        return np.arange(len(self.owners)) - self.starts[self.owners]


def grouping(owners: I64, groups: int) -> Grouping:
    return Grouping(owners.searchsorted(np.arange(groups + 1)), owners)


class HitList(NamedTuple):
    """As in BLAST, a hit is one subject's alignments with one query."""

    rows_by_hit: Grouping
    by_query: Grouping
    subjects: I64

    @property
    def first_rows(self) -> I64:
        return self.rows_by_hit.starts[:-1]


def hit_list(results: Results) -> HitList:
    queries, subjects = results.rows["query"], results.rows["subject"]
    is_first = np.ones(len(queries), bool)
    is_first[1:] = (queries[1:] != queries[:-1]) | (subjects[1:] != subjects[:-1])
    first_rows = np.flatnonzero(is_first)
    rows_by_hit = Grouping(np.append(first_rows, len(queries)), is_first.cumsum() - 1)
    return HitList(rows_by_hit, grouping(queries[first_rows], len(results.queries)), subjects[first_rows])


def covered_letters(owners: I64, starts: I64, ends: I64) -> Array:
    """The size of the union of each hit's ranges. Shifting each hit past the last makes it one sweep."""
    shifts = owners * (ends.max() + 1)
    starts = starts + shifts
    ends = ends + shifts
    order = np.argsort(starts)
    reached = np.maximum.accumulate(ends[order])
    gained = reached - np.maximum(starts[order], np.append(0, reached[:-1]))
    return np.bincount(owners[order], gained)
