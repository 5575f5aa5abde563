"""Which subjects each query is compared with."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, Records, record

QUERY_AND_SUBJECT = record("query", "subject")


class Partners(NamedTuple):
    """Query q meets the subjects from firsts[q] up to ends[q]."""

    firsts: I64
    ends: I64

    @property
    def counts(self) -> I64:
        return self.ends - self.firsts

    def pairs(self, block: slice) -> Records:
        """Those of a block of queries, which are numbered within it."""
        ends = self.ends[block]
        counts = ends - self.firsts[block]
        pairs = np.empty(counts.sum(), QUERY_AND_SUBJECT)
        pairs["query"] = np.arange(len(counts)).repeat(counts)
        pairs["subject"] = np.arange(len(pairs)) + np.repeat(ends - counts.cumsum(), counts)  # each range in turn
        return pairs


def all_against_all(queries: int, subjects: int) -> Partners:
    return Partners(np.zeros(queries, np.int64), np.full(queries, subjects))


def one_to_one(count: int) -> Partners:
    return Partners(np.arange(count), np.arange(count) + 1)


def each_with_later(count: int) -> Partners:
    """Within one input. Its last sequence is no query."""
    return Partners(np.arange(1, count), np.full(count - 1, count))
