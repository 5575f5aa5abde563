"""The DP matrix of an automaton over two sequences: its best score, and its best path.

The traceback meets the rows last to first, a block at a time, each recomputed from a checkpoint (Grice et al. 1997).
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import F64, I64, Array, Records, aligned
from ...core.errors import UsageError
from ...core.jit.buffers import Buffer
from ...core.jit.isa import WIDEST
from ..align.problem import ANY_END, ANY_START, B_END, UNLIMITED, SequencePair
from ..common.cigar import DELETION, INSERTION, MATCH, cigar_from
from .automaton import BEGIN, MOVE, Automaton, RowTotals, fill_rows
from .automaton_traceback import EDGE, RowBlock, trace_one
from .models import PairModel

BLOCK_BYTES = 1 << 27  # for each thread; more would spare little recomputation
MIN_BLOCK_ROWS = 4  # the row before a block, and enough others that checkpoints divide the work
MAX_LANES = WIDEST // 2  # the narrowest cells have two bytes

# With general gap costs, each cell tries a gap of every length. So all rows are kept, and the time is cubic.
MAX_GENERAL_BYTES = 1 << 30
MAX_GENERAL_STEPS = 1 << 40  # tens of minutes
MAX_GENERAL_LETTERS = 10**6  # each adds moves to the automaton
MIN_ROW_COST = 200  # in cells; a row of fewer takes as long


class StatePath(NamedTuple):
    """The cells that a path visits; and for each move from one to the next, the state it enters and what it scores."""

    rows: I64
    columns: I64
    states: I64
    gains: I64

    def cigar(self) -> I64:
        down, across = np.diff(self.rows), np.diff(self.columns)
        kinds = np.select([down == 0, across == 0], [DELETION, INSERTION], MATCH)
        return cigar_from(kinds, np.maximum(down, across))

    def part(self, first: int, end: int) -> "StatePath":
        """A range of its moves."""
        cells, moves = slice(first, end + 1), slice(first, end)
        return StatePath(self.rows[cells], self.columns[cells], self.states[moves], self.gains[moves])


def require_time_for_general_gaps(m: int, n: int, diagonals: int) -> None:
    steps = m * max(min(n, diagonals), MIN_ROW_COST) * (m + n)
    if m + n > MAX_GENERAL_LETTERS or steps > MAX_GENERAL_STEPS:
        raise _too_many(m, n, "take too long")


def _too_many(m: int, n: int, reason: str) -> UsageError:
    return UsageError(f"{m:,} by {n:,} letters are too many for general gap costs, and would {reason}; use affine ones")


def _cell_type(weights: I64, moves: Records, m: int, n: int, local: bool) -> type[np.signedinteger[Any]]:
    """The narrowest in which what grows from minus infinity cannot reach a real score.

    Minus infinity is half the lowest number, so real scores must stay within a quarter.
    """
    largest_weight = int(np.abs(weights).max())
    highest_cost = int(moves["cost"].max())
    step_cost = int(moves["cost"][moves["down"] + moves["across"] <= 2].max())
    extreme = m * int(weights.max()) if local else (m + n) * (largest_weight + step_cost)
    one_step = largest_weight + 2 * highest_cost + MAX_LANES * step_cost
    for cell_type in (np.int16, np.int32, np.int64):
        if extreme + one_step < np.iinfo(cell_type).max // 4:
            return cell_type
    raise UsageError("the scores or gap costs are too large to add up in 64 bits")


def _automaton(
    model: PairModel, pair: SequencePair, free_ends: int, band: tuple[int, int], threshold: int
) -> Automaton:
    m, n = len(pair.a), len(pair.b)
    moves = np.array(model.moves, MOVE)
    width = (n // MAX_LANES + 2) * MAX_LANES  # whole vectors, with one to spare
    weights = aligned(len(model.weights) * width, _cell_type(model.weights, moves, m, n, bool(free_ends & ANY_START)))
    weights.reshape(-1, width)[:, : n + 1] = model.weights
    states = int(moves["target"].max()) + 1
    pairing_states = sum(1 << state for state in model.pairing_states)
    return Automaton(
        moves=moves,
        weights=weights,
        letter_ranks=np.searchsorted(np.unique(pair.a), np.arange(CODES)),
        states=states,
        pairing_states=pairing_states,
        final_states=pairing_states if free_ends & ANY_END else (1 << states) - 1,
        width=width,
        free_ends=free_ends,
        low=band[0],
        high=band[1],
        threshold=threshold,
    )


class AutomatonMatrix:
    def __init__(
        self, model: PairModel, pair: SequencePair, free_ends: int, band: tuple[int, int], threshold: int = UNLIMITED
    ) -> None:
        self.pair = pair
        self.m, self.n = len(pair.a), len(pair.b)
        self.automaton = automaton = _automaton(model, pair, free_ends, band, threshold)
        self.is_local = bool(free_ends & ANY_END)
        self.row_size = automaton.states * automaton.width

        row_bytes = self.row_size * automaton.weights.itemsize
        has_general_gaps = automaton.moves["down"].max() > 1
        if has_general_gaps and (self.m + 1) * row_bytes > MAX_GENERAL_BYTES:
            raise _too_many(self.m, self.n, "need over 1G of memory")
        self._block_rows = self.m + 1 if has_general_gaps else max(MIN_BLOCK_ROWS, BLOCK_BYTES // row_bytes)
        self._is_stored = self.m < self._block_rows
        self._scores = self._new_rows(self.m + 1 if self._is_stored else 2)

        self.totals = totals = RowTotals(np.zeros(self.m + 1, np.int64), np.zeros(self.m + 1, np.int64))
        fill_rows(automaton, pair, 0, self.m, self._scores, totals)
        best = totals.exits.max() if threshold == UNLIMITED else max(totals.entries[-1], totals.exits[-1] - threshold)
        self.score = max(0, int(best)) if self.is_local else int(best)

    def _new_rows(self, count: int) -> Array:
        return aligned(count * self.row_size, self.automaton.weights.dtype)

    def _row(self, scores: Array, i: int) -> Array:
        """By state and column."""
        rows = scores.reshape(-1, self.automaton.states, self.automaton.width)
        return np.asarray(rows[i % len(rows)])

    def blocks(self, last: int) -> Iterator[RowBlock]:
        """Of the rows up to this one, from the last block back."""
        if self._is_stored:
            yield RowBlock(0, last, self._scores)
        else:
            yield from self._recomputed(0, last + 1, None, self._new_rows(self._block_rows))

    def _recomputed(self, first: int, end: int, checkpoint: Array | None, storage: Array) -> Iterator[RowBlock]:
        """`checkpoint` is the row before the first."""
        fits = end - first < self._block_rows
        scores = storage if fits else self._scores
        if checkpoint is not None:
            self._row(scores, first - 1)[:] = checkpoint
        if fits:
            fill_rows(self.automaton, self.pair, first, end - 1, scores, self.totals)
            yield RowBlock(first, end - 1, scores)
            return
        blocks_needed = -(-(end - first) // (self._block_rows - 1))
        count = min(self._block_rows, blocks_needed)  # checkpoints take no more memory than a block
        parts = list(pairwise(first + (end - first) * k // count for k in range(count + 1)))
        checkpoints = [checkpoint]
        for start, stop in parts[:-1]:
            fill_rows(self.automaton, self.pair, start, stop - 1, scores, self.totals)
            checkpoints.append(self._row(scores, stop - 1).copy())
        for start, stop in reversed(parts):
            yield from self._recomputed(start, stop, checkpoints.pop(), storage)

    def best_rows(self) -> I64:
        """Those in which a path ends with the best score."""
        return np.flatnonzero(self.totals.exits == self.score)

    def end_nodes(self, block: RowBlock, i: int) -> I64:
        """The nodes at which paths end with the row's best score."""
        is_final = (self.automaton.final_states >> np.arange(self.automaton.states)) & 1 == 1
        is_end = (self._row(block.scores, i) == self.totals.exits[i]) & is_final[:, None]
        if not (self.is_local or (i == self.m and self.automaton.free_ends & B_END)):
            is_end[:, : self.n] = False
        return i * self.row_size + np.flatnonzero(is_end)

    def is_beginning(self, nodes: I64 | int) -> Array:
        return np.asarray(nodes % self.row_size // self.automaton.width == BEGIN)

    def path_along(self, edges: Records) -> StatePath:
        states = self.automaton.moves["target"][edges["move"]]
        start = edges["source"][0] if len(edges) else 0
        nodes = np.append(start, edges["node"])
        gains = edges["after"] - edges["before"]
        return StatePath(nodes // self.row_size, nodes % self.automaton.width, states, gains)

    def _previous_match_end(self, start: int) -> int:
        """The row in which the repeated match before this row ends, or -1."""
        entries = self.totals.entries
        entry = entries[start] if start <= self.m else self.score
        return int(np.searchsorted(entries[:start], entry)) - 1

    def best_paths(self) -> list[StatePath]:
        """The best path; or with a threshold, each match in the order of A.

        Among equals, a local path ends at the first node, and any other in the last row and column.
        """
        if self.is_local and not self.score:
            return []
        repeated = self.automaton.threshold < UNLIMITED
        row = self._previous_match_end(self.m + 1) if repeated else int(self.best_rows()[0 if self.is_local else -1])
        paths = []
        edges = Buffer(EDGE)
        node = None  # between paths
        for block in self.blocks(max(row, 0)):
            while row >= block.first:
                if node is None:
                    ends = self.end_nodes(block, row)
                    node = int(ends[0 if self.is_local else np.argmax(ends % self.automaton.width)])
                node = trace_one(self.automaton, self.pair, block, node, edges)
                row = node // self.row_size
                if self.is_beginning(node):
                    paths.append(self.path_along(edges.take()[::-1]))
                    node = None
                    row = self._previous_match_end(row) if repeated else -1
            if row < 0:
                break
        return paths[::-1]

    def cells(self) -> F64:
        """Each cell's best score; NaN outside the band."""
        cells = np.empty((self.m + 1, self.n + 1))
        for block in self.blocks(self.m):
            for i in range(block.first, block.last + 1):
                cells[i] = self._row(block.scores, i).max(0)[: self.n + 1]
        lowest_real_score = np.iinfo(self._scores.dtype).min // 4
        return np.where(cells < lowest_real_score, np.nan, cells)
