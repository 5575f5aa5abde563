"""Of the paths with equally few differences, greedy extension takes one with many gaps. This tidies it, as BLAST+ does.

The rule for short blocks is that of NCBI's s_ReduceGaps. Both rules move whole gapless blocks between the gaps, so
they work on a list of those, before it becomes a CIGAR.
"""

from typing import Any

from ...core.arrays import U8, Records, record
from ...core.jit.kernel import inline, kernel
from .identity_runs import WHOLE_RUN, run_length

GAPLESS_BLOCK = record("query", "subject", "length")
LONG_BLOCK = 12  # pairs; BLAST's


@kernel
def reduce_gaps(blocks: Records, query: U8, subject: U8) -> Records:
    """Keeps the ends and never adds a difference. Returns the blocks that remain, none of them empty."""
    blocks = _join_neighbours(blocks)
    if len(blocks) > 1:
        blocks = _grow_long_blocks(blocks, query, subject)
        for middle in range(1, len(blocks) - 1):
            _cancel_gaps(blocks[middle - 1], blocks[middle], blocks[middle + 1], query, subject)
    return blocks


@inline
def _join_neighbours(blocks: Records) -> Records:
    """Drop the empty blocks, and join those that continue one another."""
    count = 0
    for k in range(len(blocks)):
        block, last = blocks[k], blocks[max(count - 1, 0)]
        if count and last.query + last.length == block.query and last.subject + last.length == block.subject:
            last.length += block.length
        elif block.length > 0:
            blocks[count] = block
            count += 1
    return blocks[:count]


@inline
def _grow_long_blocks(blocks: Records, query: U8, subject: U8) -> Records:
    """A long block takes the identities on either side of it from its neighbours."""
    first, last = blocks[0], blocks[len(blocks) - 1]
    query_end, subject_end = last.query + last.length, last.subject + last.length
    count = 0
    for k in range(len(blocks)):
        i, j = blocks[k].query, blocks[k].subject
        taken = max(_overlap(blocks[count - 1], i, j), 0) if count else 0  # by the block before
        i, j = i + taken, j + taken
        length = blocks[k].length - taken
        if length >= LONG_BLOCK:
            most_before = min(i - first.query, j - first.subject) - 1
            most_after = min(query_end - i, subject_end - j) - length - 1
            before = max(min(run_length(query, i, subject, j, -1, WHOLE_RUN), most_before), 0)
            after = max(min(run_length(query, i + length, subject, j + length, 1, WHOLE_RUN), most_after), 0)
            i, j = i - before, j - before
            length += before + after
        if length <= 0:
            continue
        while count and _overlap(blocks[count - 1], i, j) >= blocks[count - 1].length:
            count -= 1
        if count:  # a negative overlap lengthens it, where gaps would lie in both sequences
            blocks[count - 1].length -= _overlap(blocks[count - 1], i, j)
        blocks[count].query, blocks[count].subject = i, j
        blocks[count].length = length
        count += 1
    return blocks[:count]


@inline
def _overlap(block: Any, i: int, j: int) -> int:
    return int(max(block.query - i, block.subject - j) + block.length)


@inline
def _cancel_gaps(before: Any, block: Any, after: Any, query: U8, subject: U8) -> None:
    """Where a short block lies between a gap in each sequence, pair those letters up if that adds no difference."""
    first_gap = block.query - block.subject - (before.query - before.subject)
    second_gap = after.query - after.subject - (block.query - block.subject)
    if first_gap * second_gap >= 0 or abs(first_gap) + block.length + abs(second_gap) >= LONG_BLOCK:
        return
    paired = min(abs(first_gap), abs(second_gap))
    i, j = (block.query - paired, block.subject) if first_gap > 0 else (block.query, block.subject - paired)
    old_identities = _identities(query, block.query, subject, block.subject, block.length)
    if _identities(query, i, subject, j, block.length + paired) + paired >= old_identities:
        block.query, block.subject = i, j
        block.length += paired


@inline
def _identities(query: U8, i: int, subject: U8, j: int, length: int) -> int:
    count = 0
    for k in range(length):
        if query[i + k] == subject[j + k]:
            count += 1
    return count
