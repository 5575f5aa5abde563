"""-query_loc: searching with one interval of each query. Positions and frames are still those of the whole."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import I64, Records
from ...core.errors import SalignWarning
from ...core.texts import copy_ranges, starts_of
from ...db.sequence_batch import SequenceBatch, join_batches
from ...engine.common.results import Results


def reaching(batch: SequenceBatch, interval: slice, flag: str) -> I64:
    """The indexes of the sequences that reach the interval. Each other one is warned of."""
    is_too_short = batch.lengths <= interval.start
    for name in batch.ids.pick(np.flatnonzero(is_too_short)):
        warnings.warn(f"{name} ends before {flag} starts, and is skipped", SalignWarning, stacklevel=1)
    return np.flatnonzero(~is_too_short)


def intervals_of(whole: SequenceBatch, interval: slice) -> SequenceBatch:
    starts = whole.offsets[:-1] + interval.start
    lengths = whole.lengths.clip(0, interval.stop) - interval.start
    offsets = starts_of([lengths])
    letters = np.empty(offsets[-1], np.uint8)
    copy_ranges(whole.letters, starts, letters, offsets, lengths)
    owners = np.arange(len(whole)).repeat(np.diff(whole.lower_case_starts))[:, None]
    lower_case = (whole.lower_case - starts[owners]).clip(0, lengths[owners]) + offsets[owners]
    lower_case = lower_case[lower_case[:, 0] < lower_case[:, 1]]
    return replace(whole, letters=letters, offsets=offsets, lower_case=lower_case)


def shift_rows(rows: Records, side: str, start: int, whole_lengths: I64, is_translated: bool) -> None:
    """From an interval of the "query" or the "subject" to the whole, whose length is given for each row."""
    rows[f"{side}_start"] += start
    rows[f"{side}_end"] += start
    if is_translated:
        plus_frames = rows[f"{side}_start"] % 3 + 1
        minus_frames = -((whole_lengths - rows[f"{side}_end"]) % 3 + 1)
        rows[f"{side}_frame"] = np.where(rows[f"{side}_frame"] > 0, plus_frames, minus_frames)


class QueryLocation:
    def __init__(self, interval: slice, reports_whole_length: bool) -> None:
        self._start: int = interval.start
        self._interval = interval
        self._reports_whole_length = reports_whole_length
        self._waiting: deque[SequenceBatch] = deque()  # the whole queries, from `cut` until `restore`
        self._count = 0

    def cut(self, batches: Iterable[SequenceBatch]) -> Iterator[SequenceBatch]:
        for batch in batches:
            kept = reaching(batch, self._interval, "-query_loc")
            if len(kept):
                whole = replace(batch.take(kept), numbers=self._count + np.arange(len(kept)))
                self._count += len(kept)
                self._waiting.append(whole)
                yield intervals_of(whole, self._interval)

    def restore(self, results: Results) -> Results:
        """Results must come in the order of their queries."""
        whole = self._take_waiting(len(results.queries))
        rows = results.rows.copy()
        shift_rows(rows, "query", self._start, whole.lengths[rows["query"]], bool(results.scorings[0].query_code))
        if self._reports_whole_length:
            return replace(results, queries=whole, rows=rows)
        # A report takes lengths from the offsets, which stay. The letters move as far as the rows' positions have.
        letters = np.concatenate([np.zeros(self._start, np.uint8), results.queries.letters])
        return replace(results, queries=replace(results.queries, letters=letters), rows=rows)

    def _take_waiting(self, count: int) -> SequenceBatch:
        taken = []
        while count:
            batch = self._waiting.popleft()
            if count < len(batch):
                self._waiting.appendleft(batch[count:])
                batch = batch[:count]
            taken.append(batch)
            count -= len(batch)
        return join_batches(taken)
