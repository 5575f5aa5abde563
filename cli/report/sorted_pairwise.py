"""The pairwise view with -sorthits or -sorthsps, by the rules of NCBI's SortSeqalignForSortableFormat."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import F64, Array, Records
from ...engine.common.results import Results
from .block import covered_letters, first_positions, grouping, hit_list, last_positions
from .numbers import BIT_SCORE, SHORT_EVALUE
from .pairwise import Pairwise
from .text.printf import integers
from .text.strings import Strings, spaces
from .text.template import Part, fill, join, join_groups, padding
from .text.wrapping import fitted_titles

BY_EVALUE, BY_BITS, BY_TOTAL_BITS, BY_IDENTITY, BY_COVER = range(5)  # of hits
HSPS_BY_SCORE, HSPS_BY_QUERY_START, HSPS_BY_IDENTITY, HSPS_BY_SUBJECT_START = range(1, 5)

SUMMARY = """\
                                                                      Score {bits}  Total{total}  Query    E  {evalue}   Max
Sequences producing significant alignments:                          (Bits){bits}   Score{total}  cover   Value{evalue}  Ident

{lines}
"""  # noqa: E501


class _HitScores(NamedTuple):
    """A value for each hit."""

    bits: F64  # the highest
    total_bits: F64
    identity: F64  # a share, in the HSP with those bits
    cover: F64  # the share of the query
    evalue: F64  # the lowest


def _identity(rows: Records) -> F64:
    shares: F64 = rows["identities"] / np.maximum(rows["length"], 1)
    return shares


def _covers(results: Results) -> F64:
    rows, hits = results.rows, hit_list(results)
    letters = covered_letters(hits.rows_by_hit.owners, rows["query_start"], rows["query_end"])
    covers: F64 = letters / results.queries.lengths[hits.by_query.owners]
    return covers


def _hit_scores(results: Results) -> _HitScores:
    rows = results.rows
    firsts = hit_list(results).first_rows
    best = _sorted_hsps(results, HSPS_BY_SCORE).rows.take(firsts)
    return _HitScores(
        best["bits"],
        np.add.reduceat(rows["bits"], firsts),
        _identity(best),
        _covers(results),
        np.minimum.reduceat(rows["evalue"], firsts),
    )


def _sorted_hits(results: Results, order: int) -> Results:
    scores = _hit_scores(results)
    keys = {
        BY_BITS: scores.bits,
        BY_TOTAL_BITS: scores.total_bits,
        BY_IDENTITY: scores.identity,
        BY_COVER: scores.cover,
    }
    row_keys = keys[order][hit_list(results).rows_by_hit.owners]
    return results.with_rows(np.lexsort([-row_keys, results.rows["query"]]))


def _sorted_hsps(results: Results, order: int) -> Results:
    rows = results.rows
    keys: Array
    if order == HSPS_BY_SCORE:
        keys = -rows["score"]
    elif order == HSPS_BY_IDENTITY:
        keys = -_identity(rows)
    else:
        side = "query" if order == HSPS_BY_QUERY_START else "subject"
        keys = np.minimum(first_positions(rows, side), last_positions(rows, side))
    return results.with_rows(np.lexsort([keys, hit_list(results).rows_by_hit.owners]))


class SortedPairwise(Pairwise):
    def query_parts(self, results: Results) -> Strings:
        if self.layout.sort_hits and len(results.rows):
            results = _sorted_hits(results, self.layout.sort_hits)
        return super().query_parts(results)

    def _hits(self, results: Results) -> Strings:
        """Sorting the hits by their best HSP puts that one first."""
        implied = {BY_BITS: HSPS_BY_SCORE, BY_IDENTITY: HSPS_BY_IDENTITY}.get(self.layout.sort_hits or BY_EVALUE)
        for order in filter(None, (implied, self.layout.sort_hsps)):
            results = _sorted_hsps(results, order)
        return super()._hits(results)

    def _summaries(self, results: Results) -> Strings:
        """With -sorthits, the table has a column for each of its keys."""
        if self.layout.sort_hits is None:
            return super()._summaries(results)
        hits = hit_list(results)
        most = self.layout.descriptions
        shown = np.flatnonzero(hits.by_query.ranks < (len(hits.subjects) if most is None else most))
        scores = _HitScores._make(column[shown] for column in _hit_scores(results))
        listed, owners = np.unique(hits.by_query.owners[shown], return_inverse=True)

        def column(cells: Strings, least_width: int) -> tuple[Strings, Strings]:
            """The cells, each as wide as the widest of its table; and the spaces that each table's heading needs."""
            widths = np.full(len(listed), least_width)
            np.maximum.at(widths, owners, cells.lengths)
            return join(cells, padding(cells, widths[owners])), spaces(widths - least_width)

        bits, bits_padding = column(BIT_SCORE(scores.bits), 7)
        total, total_padding = column(BIT_SCORE(scores.total_bits), 5)
        cover, _ = column(join(integers((100 * scores.cover).astype(np.int64)), "%"), 5)
        evalues, evalue_padding = column(SHORT_EVALUE(scores.evalue), 5)
        percent = np.where(scores.identity == 1, 100, np.minimum(99, (100 * scores.identity + 0.5).astype(np.int64)))
        identity, _ = column(join(integers(percent), "%"), 10)
        names = fitted_titles(self._names(results, hits.subjects[shown]))
        cells: list[Part] = [names, "  ", bits, "  ", total, "  ", cover, "  ", evalues, "  ", identity, "\n"]
        lines = join_groups(join(*cells), grouping(owners, len(listed)).starts)
        summaries = fill(SUMMARY, bits=bits_padding, total=total_padding, evalue=evalue_padding, lines=lines)
        return summaries.spread(listed, len(results.queries))
