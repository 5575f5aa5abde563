"""The recurrence of any pair automaton (Durbin et al. 1998, chapter 2): states, and moves that consume letters.

A row holds each state's scores side by side. Moves are sorted by target, and one that stays in its row comes from an
earlier state or loops by one column, so each move is one SIMD pass. Rows take turns in the slots of `scores`.
"""

from typing import Any, NamedTuple

from ...core.arrays import I64, Array, Records, record
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel
from ..align.problem import A_END, A_START, ANY_END, ANY_START, B_END, B_START, SequencePair, count_row, used_partners

BEGIN = 0  # the state before any move
CHUNK = 512  # columns that pass through all the moves together, to stay in the cache


class Move(NamedTuple):
    source: int
    target: int
    down: int = 0  # letters of A that it consumes
    across: int = 0  # and of B
    cost: int = 0
    weights: int = 0  # the row that it earns at the column it reaches; for a pair, A's letter picks among such rows


MOVE = record(*Move._fields)


class Automaton(NamedTuple):
    moves: Records
    weights: Array  # rows of `width`, of the scores' element type
    letter_ranks: I64  # of each letter among those that A has
    states: int
    pairing_states: int  # a bit for each state that pairs letters
    final_states: int  # a bit for each state that may end a path
    width: int
    free_ends: int
    low: int  # the band's diagonals
    high: int
    threshold: int  # that each of repeated matches pays; UNLIMITED for a single one


class RowTotals(NamedTuple):
    """For each row: the score that a path starts with, and the best that one ends with."""

    entries: I64
    exits: I64


@inline
def dead_score(scores: Array) -> int:
    """It stands for minus infinity, and leaves as much range again for what is subtracted from it."""
    return v.lowest(scores) // 2


@inline
def weights_of(automaton: Automaton, move: Any, pair: SequencePair, i: int) -> Array:
    """What a move into row i earns, by column."""
    rank = automaton.letter_ranks[pair.a[i - 1]] if move.down and move.across else 0
    return automaton.weights[(move.weights + rank) * automaton.width :]


@kernel
def fill_rows(
    automaton: Automaton, pair: SequencePair, first: int, last: int, scores: Array, totals: RowTotals
) -> None:
    width = automaton.width
    dead = dead_score(scores)
    for i in range(first, last + 1):
        row = i * automaton.states * width % len(scores)
        totals.entries[i] = max(totals.entries[i - 1], totals.exits[i - 1] - automaton.threshold) if i else 0
        totals.exits[i] = dead
        count_row(pair)
        for start in range(0, width, CHUNK):
            for state in range(automaton.states):
                for at in range(start, min(width, start + CHUNK), v.lanes(scores)):
                    v.store(scores, row + state * width + at, v.splat(scores, dead))
            left = max(start, i + automaton.low)
            right = min(start + CHUNK - 1, len(pair.b), i + automaton.high)
            if left <= right:
                best = _fill_chunk(automaton, pair, i, (left, right), scores, row, totals.entries[i])
                totals.exits[i] = max(totals.exits[i], best)


@kernel
def _fill_chunk(
    automaton: Automaton, pair: SequencePair, i: int, columns: tuple[int, int], scores: Array, row: int, entry: int
) -> int:
    """Part of row i, which begins at scores[row]. Returns the best score that a path may end with there."""
    m, n = len(pair.a), len(pair.b)
    left, right = columns
    free_ends = automaton.free_ends
    moves = automaton.moves
    dead = best = dead_score(scores)
    if free_ends & ANY_START or (i == 0 and free_ends & B_START):
        scores[row + left : row + right + 1] = entry
    elif left == 0 and (i == 0 or free_ends & A_START):
        scores[row] = entry

    used = used_partners(pair, i - 1) if i else pair.used_pairs[0:0]
    k = 0
    for state in range(automaton.states):
        target = scores[row + state * automaton.width :]
        while k < len(moves) and moves[k].target == state:
            move = moves[k]
            k += 1
            if move.source == state and not move.down:
                _loop_along_row(target, left, right, move.cost)
            elif move.down <= i:
                source = row + (move.source - move.down * automaton.states) * automaton.width
                if source < 0:
                    source += len(scores)
                _take_move(scores[source:], target, weights_of(automaton, move, pair, i), columns, move)
        v.store(target, right + 1, v.splat(scores, dead))  # the last vector ran past the chunk

        if (automaton.pairing_states >> state) & 1:
            for number in range(len(used)):
                target[used[number] + 1] = dead
        if (automaton.final_states >> state) & 1:
            if free_ends & ANY_END or (i == m and free_ends & B_END):
                best = max(best, _highest(target, left, right))
            elif right == n and (i == m or free_ends & A_END):
                best = max(best, target[n])
    return best


@inline
def _take_move(source: Array, target: Array, weights: Array, columns: tuple[int, int], move: Any) -> None:
    left, right = columns
    across = move.across
    cost = move.cost
    lanes = v.lanes(target)
    at = max(left, across)
    while at <= right:
        moved = v.load(source, at - across) + v.load(weights, at) - cost
        v.store(target, at, v.maximum(v.load(target, at), moved))
        at = (at + lanes) & -lanes  # aligned from the second vector on


@inline
def _loop_along_row(row: Array, left: int, right: int, cost: int) -> None:
    """Each cell takes the best of those before it, less the cost for each column between: a running maximum."""
    lanes = v.lanes(row)
    ramp = v.lane_numbers(row) * cost
    start = left & -lanes
    carried = v.splat(row, row[start - 1] - cost if start else dead_score(row))
    for at in range(start, right + 1, lanes):
        best = v.running_maximum(v.load(row, at) + ramp)
        v.store(row, at, v.maximum(best, carried) - ramp)
        carried = v.maximum(carried, v.spread_last(best)) - lanes * cost


@inline
def _highest(row: Array, left: int, right: int) -> int:
    best = v.load(row, left)
    for at in range(left, right + 1, v.lanes(row)):
        best = v.maximum(best, v.load(row, at))
    return int(v.largest(best))
