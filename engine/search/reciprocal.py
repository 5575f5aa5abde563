"""Reciprocal best hits: pairs of sequences, one from each set, of which each is the other's best hit."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import I64
from ..common.results import Results


def keep_best_rows(results: Results) -> Results:
    """Each query's rows of the highest score. Ties all count, so that the order of a file decides nothing."""
    rows = results.rows
    best = np.full(len(results.queries), -np.inf)
    np.maximum.at(best, rows["query"], rows["score"])
    return results.with_rows(np.flatnonzero(rows["score"] == best[rows["query"]]))


class BestHits:
    """Those of the search in one direction. Queries must be numbered by their ordinals in their own database."""

    def __init__(self, blocks: Iterable[Results]) -> None:
        """The blocks have been through `keep_best_rows`."""
        pairs = np.concatenate([np.empty((2, 0), np.int64), *map(_pairs_of, blocks)], axis=1)
        queries, subjects = pairs
        # Only these can be one of a pair, so only they need to be searched in the other direction.
        self.subjects: I64 = np.unique(subjects)
        self._query_count = int(queries.max(initial=-1)) + 1
        self._keys = np.sort(self._key(queries, subjects))

    def _key(self, queries: I64, subjects: I64) -> I64:
        return subjects * self._query_count + queries

    def keep_reciprocal(self, results: Results) -> Results:
        """Of a block of the search in the other direction, whose queries are the subjects here."""
        results = keep_best_rows(results)
        subjects, queries = _pairs_of(results)
        keys = self._key(queries, subjects)
        is_listed = self._keys.searchsorted(keys, "right") > self._keys.searchsorted(keys)
        return results.with_rows(np.flatnonzero(is_listed & (queries < self._query_count)))


def _pairs_of(results: Results) -> I64:
    return np.stack([results.queries.numbers[results.rows["query"]], results.rows["subject"]])


def queries_with_rows(blocks: Iterable[Results]) -> Iterator[Results]:
    """Leave out the other queries, and number these from 0."""
    count = 0
    for results in blocks:
        if len(results.rows):
            rows = results.rows.copy()
            kept, rows["query"] = np.unique(rows["query"], return_inverse=True)
            queries = replace(results.queries.take(kept), numbers=count + np.arange(len(kept)))
            statistics = results.statistics.take(kept) if len(results.statistics) else results.statistics
            count += len(kept)
            yield replace(results, queries=queries, rows=rows, statistics=statistics)
