"""Following an automaton's best moves back through a block of rows: along one path, or along all.

A node is a state in a cell, numbered (row * states + state) * width + column, so every move leads to a higher number.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, U8, Array, record
from ...core.jit.buffers import Buffer, temporary_buffer
from ...core.jit.kernel import inline, kernel
from ..align.problem import SequencePair
from .automaton import BEGIN, Automaton, weights_of

# A move from `source` to `node`, and the scores of the two.
EDGE = record("node", "source", "move", "before", "after")


class RowBlock(NamedTuple):
    first: int
    last: int
    scores: Array  # of those rows and the one before; a node's score is scores[node % len(scores)]


@kernel
def trace_one(automaton: Automaton, pair: SequencePair, block: RowBlock, node: int, edges: Buffer) -> int:
    """Take each node's first best move, until the path begins or leaves the block. Returns the node reached."""
    while _goes_on(automaton, block, node):
        _add_best_edge(automaton, pair, block.scores, node, 0, edges)
        node = edges[len(edges) - 1].source
    return node


@kernel
def trace_all(
    automaton: Automaton, pair: SequencePair, block: RowBlock, nodes: I64, seen: U8, limit: int, edges: Buffer
) -> None:
    """Take every best move, depth first. `seen` has a clear flag for each score. It gives up past `limit` edges."""
    stack = temporary_buffer(np.int64)
    stack.extend(nodes)
    for k in range(len(nodes)):
        seen[nodes[k] % len(seen)] = 1
    while len(stack) and len(edges) <= limit:
        node = stack[len(stack) - 1]
        stack.resize(len(stack) - 1)
        move = _add_best_edge(automaton, pair, block.scores, node, 0, edges)
        while move >= 0:
            source = edges[len(edges) - 1].source
            if _goes_on(automaton, block, source) and not seen[source % len(seen)]:
                seen[source % len(seen)] = 1
                stack.append(source)
            move = _add_best_edge(automaton, pair, block.scores, node, move + 1, edges)


@inline
def _cell_of(automaton: Automaton, node: int) -> tuple[int, int, int]:
    """The row, state and column."""
    row_size = automaton.states * automaton.width
    return node // row_size, node % row_size // automaton.width, node % automaton.width


@inline
def _goes_on(automaton: Automaton, block: RowBlock, node: int) -> bool:
    i, state, _ = _cell_of(automaton, node)
    return state != BEGIN and i >= block.first


@kernel
def _add_best_edge(
    automaton: Automaton, pair: SequencePair, scores: Array, node: int, first: int, edges: Buffer
) -> int:
    """Append the first move, from this number on, that gives the node its score. Returns its number, or -1."""
    i, state, j = _cell_of(automaton, node)
    score = scores[node % len(scores)]
    for k in range(first, len(automaton.moves)):
        move = automaton.moves[k]
        if move.target != state or move.down > i or move.across > j:
            continue
        source = ((i - move.down) * automaton.states + move.source) * automaton.width + j - move.across
        before = scores[source % len(scores)]
        if before + weights_of(automaton, move, pair, i)[j] - move.cost == score:
            edge = edges.append_record()
            edge.source, edge.node = source, node
            edge.before, edge.after = before, score
            edge.move = k
            return k
    return -1
