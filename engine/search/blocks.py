"""Cutting the queries into blocks. No result depends on where the cuts fall, so they follow the clock."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from ...db.sequence_batch import SequenceBatch, join_batches

# A block should take about this long. Python's fixed cost of some 5 ms is then under 1%, and rows still come out
# steadily.
BLOCK_SECONDS = 1.0
MOST_GROWTH = 8  # from one block's size to the next, since a few queries say little about the rest
QUERY_OVERHEAD = 30  # letters that a query counts for beyond its own
# Near the end of the input, a block takes this share of what is left for each thread, so that all finish together.
FINAL_SHARE = 1 / 2
# A block of the least size may pay for a whole scan of the database. So the last takes in a small remainder.
WITH_REMAINDER = 1.25


def weight_of(batch: SequenceBatch) -> int:
    return len(batch.letters) + QUERY_OVERHEAD * len(batch)


class BlockSize:
    """The letters that the next block should have."""

    def __init__(self, least: int, most: int) -> None:
        self.least = least
        self.most = max(least, most)
        self.letters = least

    def learn(self, letters: int, seconds: float) -> None:
        """From a block that has been searched."""
        fitting = int(letters * BLOCK_SECONDS / max(seconds, 1e-6))
        self.letters = max(self.least, min(fitting, MOST_GROWTH * max(letters, self.letters), self.most))


class QueryQueue:
    """The queries that have been read and are in no block yet."""

    def __init__(self, batches: Iterable[SequenceBatch]) -> None:
        self._source = iter(batches)
        self._waiting: deque[SequenceBatch] = deque()
        self._letters = 0
        self._ended = False
        self._failure: Exception | None = None

    def next_block(self, size: BlockSize, threads: int) -> SequenceBatch | None:
        """None at the end. The queries before one that cannot be read are handed out before that error is raised."""
        blocks_ahead = threads / FINAL_SHARE if size.letters > size.least else 1
        with_remainder = min(int(size.least * WITH_REMAINDER), size.most)
        self._read_until(max(size.letters * blocks_ahead, with_remainder))
        if not self._waiting:
            if self._failure:
                raise self._failure
            return None
        if self._ended and self._letters <= with_remainder:
            return self._take(self._letters)
        return self._take(max(size.least, min(size.letters, int(self._letters / blocks_ahead))))

    def _read_until(self, letters: float) -> None:
        while self._letters < letters and not self._ended:
            try:
                batch = next(self._source, None)
            except Exception as error:
                batch = None
                self._failure = error
            if batch is None:
                self._ended = True
            elif len(batch):
                self._waiting.append(batch)
                self._letters += weight_of(batch)

    def _take(self, letters: int) -> SequenceBatch:
        """At least one query, and otherwise as many as have no more letters than this."""
        parts: list[SequenceBatch] = []
        while self._waiting and weight_of(self._waiting[0]) <= letters:
            parts.append(self._waiting.popleft())
            letters -= weight_of(parts[-1])
        if self._waiting:
            batch = self._waiting[0]
            offsets = batch.offsets[: letters // QUERY_OVERHEAD + 1]
            count = int((offsets + QUERY_OVERHEAD * np.arange(len(offsets))).searchsorted(letters, "right")) - 1
            count = count if parts else max(count, 1)
            if count == len(batch):
                parts.append(self._waiting.popleft())
            elif count:
                parts.append(batch[:count])
                self._waiting[0] = batch[count:]
        block = join_batches(parts)
        self._letters -= weight_of(block)
        return block
