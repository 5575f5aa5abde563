"""Writing a seed index to a file a chunk at a time, so that it need not fit in memory."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import I64, U32
from ..core.threads import Workers
from .container import Extent, Writer, temporary_writer
from .index import PADDING, SeedIndex, Words, count_words, fill_posting_lists, positions_per_pass

POSITION_BYTES = 4
# Each chunk costs a pass over the whole volume, so much less than this would make a build very slow.
LEAST_WORKSPACE = 32 << 20


def write_index(
    writer: Writer, words: Words, left_out: I64, most_positions: int, workers: Workers
) -> tuple[Extent, Extent]:
    """The offsets, then the positions, of which at most `most_positions` are held at a time."""
    offsets = count_words(words, workers)
    offsets[left_out] = 0
    np.cumsum(offsets, out=offsets)
    chunk_size = min(most_positions, workers.threads * positions_per_pass(int(offsets[-1])))
    return writer.section([offsets]), writer.section(_position_chunks(words, offsets, chunk_size, workers))


def _position_chunks(words: Words, offsets: U32, chunk_size: int, workers: Workers) -> Iterator[U32]:
    """All positions in order, in chunks of whole posting lists. Each chunk overwrites the one before."""
    total = int(offsets[-1])
    workspace = np.empty(0, np.uint32)
    first_word = 0
    while offsets[first_word] < total:
        limit = min(total, int(offsets[first_word]) + chunk_size)
        end_word = int(offsets.searchsorted(np.uint32(limit), "right")) - 1
        end_word = max(end_word, first_word + 1)  # one list may be longer than a chunk
        size = int(offsets[end_word] - offsets[first_word])
        if len(workspace) < size:
            workspace = np.empty(max(size, min(chunk_size, total)), np.uint32)
        fill_posting_lists(words, offsets, first_word, end_word, workspace, workers)
        yield workspace[:size]
        first_word = end_word
    yield np.zeros(PADDING, np.uint32)


def spill_index(words: Words, pattern: str, workspace_bytes: int, workers: Workers) -> SeedIndex:
    """An index in a temporary file, for a search whose memory budget it would not fit."""
    most_positions = max(workspace_bytes, LEAST_WORKSPACE) // POSITION_BYTES
    with temporary_writer() as writer:
        offsets, positions = write_index(writer, words, np.empty(0, np.int64), most_positions, workers)
        content = writer.read_all()
    return SeedIndex(pattern, offsets.within(content, "<u4"), positions.within(content, "<u4"))
