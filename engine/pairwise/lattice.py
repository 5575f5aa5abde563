"""An automaton run over two sequences: its best score, its best path, and all paths as good.

The traceback meets the rows last to first, a block at a time, each recomputed from a checkpoint.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import F64, I64, U8, Array, Records, aligned
from ...core.errors import UsageError
from ...core.isa import WIDEST
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .automaton import BEGIN, EDGE, MOVE, Ledger, Machine, sweep, walk
from .models import Model
from .problem import A_END, A_START, ANY_END, ANY_START, B_END, B_START, UNLIMITED, Pair

BLOCK_BYTES = 1 << 27
MOST_BYTES = 1 << 30  # for general gap costs, which look back at every row
MOST_STEPS, MOST_LETTERS = 1 << 40, 10**6  # for those too: each cell tries a gap of every length
NARROWEST_ROW = 200  # cells; a row of fewer takes as long
MOST_EDGES = 10_000_000
_LANES = WIDEST // 2


class Route(NamedTuple):
    """A path, with an entry in each array for each column."""

    a_start: int
    b_start: int
    steps: U8
    states: I64
    gains: I64


def _cell_type(weights: I64, moves: Records, m: int, n: int, local: bool) -> type[np.signedinteger[Any]]:
    """The narrowest in which what grows from minus infinity cannot reach a real score."""
    weight, dearest = int(np.abs(weights).max()), int(moves["cost"].max())
    step = int(moves["cost"][moves["down"] + moves["across"] <= 2].max())
    extreme = m * int(weights.max()) if local else (m + n) * (weight + step)
    extreme += weight + 2 * dearest + _LANES * step
    for cell_type in (np.int16, np.int32, np.int64):
        if extreme < np.iinfo(cell_type).max // 4:
            return cell_type
    raise UsageError("the scores or gap costs are too large to add up in 64 bits")


def require_time_for_general_gaps(m: int, n: int, diagonals: int) -> None:
    if m + n > MOST_LETTERS or m * max(min(n, diagonals), NARROWEST_ROW) * (m + n) > MOST_STEPS:
        raise _too_many(m, n, "take too long")


def _too_many(m: int, n: int, reason: str) -> UsageError:
    return UsageError(f"{m:,} by {n:,} letters are too many for general gap costs, and would {reason}; use affine ones")


class Lattice:
    def __init__(self, model: Model, pair: Pair, free: int, low: int, high: int, toll: int = UNLIMITED) -> None:
        self.pair, self.m, self.n = pair, len(pair.a), len(pair.b)
        self.moves = moves = np.array(model.moves, MOVE)
        self.cell_type = _cell_type(model.weights, moves, self.m, self.n, bool(free & ANY_START))
        self.width = width = (self.n // _LANES + 2) * _LANES
        weights = aligned(len(model.weights) * width, self.cell_type)
        weights.reshape(-1, width)[:, : self.n + 1] = model.weights
        ranks = np.searchsorted(np.unique(pair.a), np.arange(CODES))
        states, pairing = int(moves["target"].max()) + 1, sum(1 << state for state in model.pairing)
        final = pairing if free & ANY_END else (1 << states) - 1
        self.machine = Machine(moves, weights, ranks, states, pairing, final, width, free, low, high, toll)
        self.size = states * width  # of a row
        self.ledger = Ledger(np.zeros(self.m + 1, np.int64), np.zeros(self.m + 1, np.int64))

        row_bytes, general = self.size * weights.itemsize, moves["down"].max() > 1
        if general and (self.m + 1) * row_bytes > MOST_BYTES:
            raise _too_many(self.m, self.n, "need over 1G of memory")
        self.capacity = self.m + 1 if general else max(4, BLOCK_BYTES // row_bytes)  # rows in a block
        self.scores = self._rows(self.m + 1 if self.m < self.capacity else 2)
        sweep(self.machine, pair, 0, self.m, self.scores, self.ledger)
        exits = self.ledger.exits
        best = exits.max() if toll == UNLIMITED else max(self.ledger.entries[-1], exits[-1] - toll)
        self.score = max(0, int(best)) if free & ANY_END else int(best)

    def _rows(self, count: int) -> Array:
        return aligned(count * self.size, self.cell_type)

    def _row(self, scores: Array, i: int) -> Array:
        rows = scores.reshape(-1, self.machine.states, self.width)
        return np.asarray(rows[i % len(rows)])

    def _blocks(self, last: int) -> Iterator[tuple[int, int, Array]]:
        """The first and last row of each block, from the last block back. The row before a block comes with it."""
        if self.m < self.capacity:
            yield 0, last, self.scores
        else:
            yield from self._recomputed(0, last + 1, None, self._rows(self.capacity))

    def _recomputed(self, first: int, end: int, before: Array | None, block: Array) -> Iterator[tuple[int, int, Array]]:
        scores = block if end - first < self.capacity else self.scores
        if before is not None:
            self._row(scores, first - 1)[:] = before
        if scores is block:
            sweep(self.machine, self.pair, first, end - 1, block, self.ledger)
            yield first, end - 1, block
            return
        count = min(self.capacity, -(-(end - first) // (self.capacity - 1)))
        spans = list(pairwise(first + (end - first) * k // count for k in range(count + 1)))
        checkpoints = [before]
        for start, stop in spans[:-1]:
            sweep(self.machine, self.pair, start, stop - 1, scores, self.ledger)
            checkpoints.append(self._row(scores, stop - 1).copy())
        for start, stop in reversed(spans):
            yield from self._recomputed(start, stop, checkpoints.pop(), block)

    def _ends(self, scores: Array, i: int) -> I64:
        """The nodes at which paths end with the row's best score."""
        free, states = self.machine.free, np.arange(self.machine.states)
        best = (self._row(scores, i) == self.ledger.exits[i]) & (self.machine.final >> states & 1 == 1)[:, None]
        if not (free & ANY_END or (i == self.m and free & B_END)):
            best[:, : self.n] = False
        return i * self.size + np.flatnonzero(best)

    def _walk(self, nodes: I64, top: int, scores: Array, every: bool) -> Iterator[Records]:
        stack, seen = np.empty(len(scores) if every else 1, np.int64), np.zeros(len(scores), np.uint8)
        stack[: len(nodes)], seen[nodes % len(scores)], waiting = nodes, 1, len(nodes)
        while waiting:
            edges = np.empty(len(self.moves) + (1 << 14), EDGE)
            waiting, count = walk(self.machine, self.pair, scores, top, every, seen, stack, waiting, edges)
            yield edges[:count]

    def _state(self, nodes: I64 | int) -> I64:
        return np.asarray(nodes % self.size // self.width)

    def _route(self, edges: Records) -> Route:
        moves = self.moves[edges["move"]]
        sizes = np.maximum(moves["down"], moves["across"])
        steps = np.where(moves["down"] == 0, SUBJECT_ONLY, np.where(moves["across"] == 0, QUERY_ONLY, PAIR))
        gains = np.zeros(sizes.sum(), np.int64)
        gains[sizes.cumsum() - 1] = edges["after"] - edges["before"]
        start = int(edges["source"][0]) if len(edges) else 0
        steps, states = steps.repeat(sizes).astype(np.uint8), moves["target"].repeat(sizes)
        return Route(start // self.size, start % self.width, steps, states, gains)

    def _closing_row(self, start: int) -> int:
        """The row in which the match before this row ends, or -1."""
        entries = self.ledger.entries
        entry = entries[start] if start <= self.m else self.score
        return int(np.searchsorted(entries[:start], entry)) - 1

    def routes(self) -> list[Route]:
        """The best path; or with a toll, each match in the order of A."""
        repeated, local = self.machine.toll < UNLIMITED, self.machine.free & ANY_END
        best_rows = np.flatnonzero(self.ledger.exits == self.score)
        if local and not self.score:
            return []
        row = self._closing_row(self.m + 1) if repeated else int(best_rows[0 if local else -1])
        routes: list[Route] = []
        parts: list[Records] = []
        node = None
        for top, _, scores in self._blocks(max(row, 0)):
            while row >= top:
                if node is None:
                    ends = self._ends(scores, row)
                    node = int(ends[0 if local else np.argmax(ends % self.width)])
                parts += self._walk(np.array([node]), top, scores, False)
                node = int(parts[-1]["source"][-1]) if len(parts[-1]) else node
                row = node // self.size
                if self._state(node) == BEGIN:
                    routes.append(self._route(np.concatenate(parts)[::-1]))
                    parts, node, row = [], None, self._closing_row(row) if repeated else -1
            if row < 0:
                break
        return routes[::-1]

    def _best_edges(self) -> tuple[Records, I64]:
        """Every edge of every best path, sorted by node, and the nodes that end them."""
        rows = np.flatnonzero(self.ledger.exits == self.score)
        parts, ends, pending = [np.empty(0, EDGE)], np.empty(0, np.int64), np.empty(0, np.int64)
        for top, last, scores in self._blocks(int(rows[-1])):
            new = [self._ends(scores, i) for i in rows[(rows >= top) & (rows <= last)].tolist()]
            nodes, ends = np.unique(np.concatenate([pending, *new])), np.concatenate([ends, *new])
            pending = nodes[:0]
            for edges in self._walk(nodes, top, scores, True):
                parts.append(edges)
                pending = np.r_[pending, edges["source"][edges["source"] < top * self.size]]
                if sum(map(len, parts)) > MOST_EDGES:
                    raise UsageError("the best alignments cover too much of the matrix to count; try --band")
        edges = np.concatenate(parts)
        edges = edges[self._distinct(edges)]
        return edges[np.argsort(edges["node"], kind="stable")], np.sort(ends)

    def _distinct(self, edges: Records) -> Array:
        """Leave out what only adds columns of no worth to the ends of another alignment."""
        free, moves = self.machine.free, self.moves[edges["move"]]
        if free & ANY_START:
            return np.asarray((moves["source"] == BEGIN) | ((edges["before"] > 0) & (edges["before"] < self.score)))
        i, j = edges["node"] // self.size, edges["node"] % self.width
        a_overhang = (j == 0) & bool(free & A_START) | (j == self.n) & bool(free & A_END)
        b_overhang = (i == 0) & bool(free & B_START) | (i == self.m) & bool(free & B_END)
        return np.asarray(~((moves["across"] == 0) & a_overhang | (moves["down"] == 0) & b_overhang))

    def co_optimal(self) -> tuple[int, Iterator[Route]]:
        """How many paths have the best score, and those paths, made as they are asked for."""
        if self.machine.free & ANY_END and not self.score:
            return 0, iter(())
        edges, ends = self._best_edges()
        nodes = np.unique(np.concatenate([edges["node"], edges["source"], ends]))
        targets, sources, lasts = (np.searchsorted(nodes, part) for part in (edges["node"], edges["source"], ends))
        begins = self._state(nodes) == BEGIN
        counts = begins.astype(int).tolist()  # Python's integers, since the counts have no bound
        for target, source in zip(targets.tolist(), sources.tolist(), strict=True):
            counts[target] += counts[source]
        firsts = np.searchsorted(targets, np.arange(len(nodes)))

        def route(node: int, rank: int) -> Route:
            chosen = []
            while not begins[node]:
                edge = firsts[node]
                while rank >= counts[sources[edge]]:
                    edge, rank = edge + 1, rank - counts[sources[edge]]
                chosen.append(edge)
                node = sources[edge]
            return self._route(edges[chosen[::-1]])

        listed = (route(last, rank) for last in lasts.tolist() for rank in range(counts[last]))
        return sum(counts[last] for last in lasts.tolist()), listed

    def matrix(self) -> F64:
        """Each cell's best score; NaN outside the band."""
        cells = np.empty((self.m + 1, self.n + 1))
        for top, last, scores in self._blocks(self.m):
            for i in range(top, last + 1):
                cells[i] = self._row(scores, i).max(0)[: self.n + 1]
        return np.where(cells < np.iinfo(self.cell_type).min // 4, np.nan, cells)
