"""Cutting long intervals into overlapping chunks."""

import numpy as np

from ...core.arrays import I64
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel


@inline
def chunk_count(length: int, longest: int, overlap: int) -> int:
    if length <= longest:
        return 1 if length > 0 else 0
    return -(-(length - overlap) // (longest - overlap))


@inline
def chunk_of(start: int, end: int, overlap: int, number: int, count: int) -> tuple[int, int]:
    """The start and end of one of so many equal chunks."""
    span = end - start - overlap
    return start + span * number // count, start + span * (number + 1) // count + overlap


def cut_into_chunks(intervals: I64, longest: int, overlap: int) -> I64:
    """Both are rows of start and end."""
    chunks = Buffer(np.int64)
    _cut(np.ascontiguousarray(intervals), longest, overlap, chunks)
    return chunks.take().reshape(-1, 2)


@kernel
def _cut(intervals: I64, longest: int, overlap: int, chunks: Buffer) -> None:
    for at in range(0, len(intervals), 2):
        count = chunk_count(intervals[at + 1] - intervals[at], longest, overlap)
        for number in range(count):
            start, end = chunk_of(intervals[at], intervals[at + 1], overlap, number, count)
            chunks.append(start)
            chunks.append(end)
