"""The unit of work: a block of queries, and what it adds to the outputs.

No query's text depends on another's, so blocks made at any time and on any machine join to the bytes of a single run.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import U8
from ...core.texts import starts_of, texts_of
from ...db.sequence_batch import SequenceBatch
from ...engine.common.results import Results
from ..report.base import Rendered, Report
from .shard_frames import pack_frames


class BlockOutput(NamedTuple):
    report: Rendered  # or the frames of a shard
    no_hits: U8  # the ids of the queries that have no hit, a line each
    remarks: str


SearchedBlocks = Iterator[tuple[SequenceBatch, BlockOutput]]


class BlockRenderer(NamedTuple):
    report: Report
    for_shard: bool

    def render(self, results: Results) -> BlockOutput:
        """Any thread may call it."""
        report = self.report.render(results)
        no_hits = _list_no_hits(results)
        if self.for_shard:
            report = pack_frames(report, no_hits)
        return BlockOutput(report, no_hits.text, results.remarks)


def _list_no_hits(results: Results) -> Rendered:
    has_no_hit = np.diff(results.row_starts) == 0
    ids = results.queries.ids.take(np.flatnonzero(has_no_hit))
    if (np.diff(ids.starts) == len("\n")).any():  # a title of nothing but spaces
        numbered = zip(ids.strings(), results.queries.numbers[has_no_hit] + 1, strict=True)
        ids = texts_of([name or f"Query_{number}" for name, number in numbered])
    sizes = np.zeros(len(has_no_hit), np.int64)
    sizes[has_no_hit] = np.diff(ids.starts)
    return Rendered(ids.text, starts_of([sizes]))
