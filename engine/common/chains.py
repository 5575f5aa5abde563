"""From the best predecessor of each anchor to chains of anchors."""

from ...core.arrays import I64, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel

NO_ANCHOR, TAKEN = -1, -2  # in place of a predecessor
IMPOSSIBLE = -(1 << 60)

CHAIN = record("first", "end", "score")  # a range of anchors


@kernel
def trace_chains(
    best_first: I64, scores: I64, predecessors: I64, min_score: int, members: Buffer, chains: Buffer
) -> None:
    """Each chain runs back from its last anchor, and stops at one that a better chain has taken."""
    for rank in range(len(best_first)):
        last = at = best_first[rank]
        first = len(members)
        while at != NO_ANCHOR and predecessors[at] != TAKEN:
            members.append(at)
            before = predecessors[at]
            predecessors[at] = TAKEN
            at = before
        score = scores[last] if at == NO_ANCHOR else scores[last] - scores[at]
        if len(members) == first or score < min_score:
            members.resize(first)
            continue
        _reverse(members[first:])
        chain = chains.append_record()
        chain.first, chain.end = first, len(members)
        chain.score = score


@inline
def _reverse(values: I64) -> None:
    for front in range(len(values) // 2):
        back = len(values) - 1 - front
        values[front], values[back] = values[back], values[front]
