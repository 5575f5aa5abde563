"""Counting and listing all the alignments that have the best score, as paths in the graph of best moves."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import I64, Array, Records
from ...core.errors import UsageError
from ...core.jit.buffers import Buffer
from ..align.problem import A_END, A_START, ANY_START, B_END, B_START
from .automaton import BEGIN
from .automaton_matrix import AutomatonMatrix, StatePath
from .automaton_traceback import EDGE, trace_all

MAX_EDGES = 10_000_000  # they take 400 MB, and Python's integers more


def co_optimal_paths(matrix: AutomatonMatrix) -> tuple[int, Iterator[StatePath]]:
    """How many there are, and the paths, made as they are asked for."""
    if matrix.is_local and not matrix.score:
        return 0, iter(())
    edges, end_nodes = _best_edges(matrix)
    # From here on, nodes go by their rank. Sources come before their targets.
    nodes = np.unique(np.concatenate([edges["node"], edges["source"], end_nodes]))
    targets = np.searchsorted(nodes, edges["node"])
    sources = np.searchsorted(nodes, edges["source"])
    ends = np.searchsorted(nodes, end_nodes).tolist()
    first_edges = np.searchsorted(targets, np.arange(len(nodes)))
    is_beginning = matrix.is_beginning(nodes)

    counts = is_beginning.astype(int).tolist()  # of the paths to each node; Python's integers, since they have no bound
    for target, source in zip(targets.tolist(), sources.tolist(), strict=True):
        counts[target] += counts[source]

    def path(node: int, number: int) -> StatePath:
        """The paths to a node are numbered edge by edge."""
        chosen = []
        while not is_beginning[node]:
            edge = first_edges[node]
            while number >= counts[sources[edge]]:
                number -= counts[sources[edge]]
                edge += 1
            chosen.append(edge)
            node = sources[edge]
        return matrix.path_along(edges[chosen[::-1]])

    return sum(counts[end] for end in ends), (path(end, number) for end in ends for number in range(counts[end]))


def _best_edges(matrix: AutomatonMatrix) -> tuple[Records, I64]:
    """Every edge of every best path, sorted by node, and the nodes that end those paths."""
    rows = matrix.best_rows()
    parts: list[Records] = []
    end_nodes = []
    pending = np.empty(0, np.int64)  # where paths left the block after
    for block in matrix.blocks(int(rows[-1])):
        ends = [matrix.end_nodes(block, i) for i in rows[(rows >= block.first) & (rows <= block.last)].tolist()]
        end_nodes += ends
        nodes = np.unique(np.concatenate([pending, *ends]))
        limit = MAX_EDGES - sum(map(len, parts))
        found = Buffer(EDGE)
        trace_all(matrix.automaton, matrix.pair, block, nodes, np.zeros(len(block.scores), np.uint8), limit, found)
        if len(found) > limit:
            raise UsageError("the best alignments cover too much of the matrix to count; try --band")
        edges = found.take()
        parts.append(edges)
        pending = edges["source"][edges["source"] < block.first * matrix.row_size]
    edges = np.concatenate(parts)
    edges = edges[_is_distinct(matrix, edges)]
    return edges[np.argsort(edges["node"], kind="stable")], np.sort(np.concatenate(end_nodes))


def _is_distinct(matrix: AutomatonMatrix, edges: Records) -> Array:
    """False for the edges that only add columns of no worth to the ends of another alignment."""
    free_ends = matrix.automaton.free_ends
    moves = matrix.automaton.moves[edges["move"]]
    if free_ends & ANY_START:
        is_inside = (edges["before"] > 0) & (edges["before"] < matrix.score)
        return np.asarray((moves["source"] == BEGIN) | is_inside)
    i, j = edges["node"] // matrix.row_size, edges["node"] % matrix.automaton.width
    a_may_overhang = ((j == 0) & bool(free_ends & A_START)) | ((j == matrix.n) & bool(free_ends & A_END))
    b_may_overhang = ((i == 0) & bool(free_ends & B_START)) | ((i == matrix.m) & bool(free_ends & B_END))
    is_overhang = ((moves["across"] == 0) & a_may_overhang) | ((moves["down"] == 0) & b_may_overhang)
    return np.asarray(~is_overhang)
