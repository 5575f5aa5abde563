"""Of the paths with equally few differences, greedy extension takes one with many gaps. BLAST+ then tidies it thus."""

from typing import Any

from ....core.arrays import U8, Records
from ....core.jit.kernel import inline, kernel
from .compare import run_length
from .paths import add_block, clip

LONG_BLOCK = 12


@kernel
def reduce_gaps(path: Records, probe: U8, subject: U8) -> int:
    """Keeps the ends and never adds a difference. Returns the number of blocks."""
    count = clip(path, 0, len(subject))
    if count > 1:
        count = _grow_long_blocks(path[:count], probe, subject)
        for middle in range(1, count - 1):
            _cancel_gaps(path[middle - 1], path[middle], path[middle + 1], probe, subject)
    return clip(path[:count], 0, len(subject))


@inline
def _grow_long_blocks(path: Records, probe: U8, subject: U8) -> int:
    """A long block takes the identities on either side of it from its neighbours."""
    first, last = path[0], path[len(path) - 1]
    i_end, j_end, count = last.query + last.length, last.subject + last.length, 0
    for k in range(len(path)):
        i, j, length = path[k].query, path[k].subject, path[k].length
        taken = max(_overlap(path[count - 1], i, j), 0) if count else 0
        i, j, length = i + taken, j + taken, length - taken
        if length >= LONG_BLOCK:
            before = min(run_length(probe, i, subject, j, -1, len(subject)), i - first.query - 1, j - first.subject - 1)
            after = run_length(probe, i + length, subject, j + length, 1, len(subject))
            before, after = max(before, 0), max(min(after, i_end - i - length - 1, j_end - j - length - 1), 0)
            i, j, length = i - before, j - before, length + before + after
        if length > 0:
            while count and _overlap(path[count - 1], i, j) >= path[count - 1].length:
                count -= 1
            if count:
                path[count - 1].length -= _overlap(path[count - 1], i, j)  # it grows where gaps would lie in both rows
            count = add_block(path, count, i, j, length)
    return count


@inline
def _overlap(block: Any, i: int, j: int) -> int:
    return int(max(block.query - i, block.subject - j) + block.length)


@inline
def _cancel_gaps(before: Any, block: Any, after: Any, probe: U8, subject: U8) -> None:
    """Where a short block lies between a gap in each row, pair those letters up if that adds no difference."""
    first = block.query - block.subject - (before.query - before.subject)
    second = after.query - after.subject - (block.query - block.subject)
    if first * second < 0 and abs(first) + block.length + abs(second) < LONG_BLOCK:
        paired = min(abs(first), abs(second))
        i, j = (block.query - paired, block.subject) if first > 0 else (block.query, block.subject - paired)
        gained = paired
        for k in range(block.length + paired):
            gained += probe[i + k] == subject[j + k]
            gained -= k < block.length and probe[block.query + k] == subject[block.subject + k]
        if gained >= 0:
            block.query, block.subject, block.length = i, j, block.length + paired
