"""The recurrence of any pair automaton: states, and moves between them that consume letters at a cost.

A row holds each state's scores side by side. Moves are sorted by target, and one that stays in its row comes
from an earlier state or loops by one column, so each move is one vector pass. Row i lies in slot i % depth.
"""

from typing import Any, NamedTuple

from ...core import vector as v
from ...core.arrays import I64, U8, Array, Records, record
from ...core.kernel import inline, kernel
from .problem import A_END, A_START, ANY_END, ANY_START, B_END, B_START, Pair, bans_of

BEGIN = 0  # the state before any move
CHUNK = 512  # columns that pass through all the moves together, to stay in the cache

# A move also earns its row of weights at the column it reaches. For a pair, A's letter picks among such rows.
MOVE = record("source", "target", "down", "across", "cost", "weights")
# Nodes are numbered (row * states + state) * width + column, so that every move leads to a higher number.
EDGE = record("node", "source", "move", "before", "after")


class Machine(NamedTuple):
    moves: Records
    weights: Array  # rows of `width`, of the scores' element type
    ranks: I64  # of each letter among those that A has
    states: int
    pairing: int  # a bit for each state that pairs letters
    final: int  # a bit for each state that may end a path
    width: int
    free: int
    low: int
    high: int
    toll: int  # for each of repeated matches; UNLIMITED for a single one


class Ledger(NamedTuple):
    """For each row: the score that a path starts with, and the best that one ends with."""

    entries: I64
    exits: I64


@inline
def _weights_at(machine: Machine, move: Any, pair: Pair, i: int) -> int:
    rank = machine.ranks[pair.a[i - 1]] if move.down and move.across else 0
    return int((move.weights + rank) * machine.width)


@inline
def _loop(row: Array, left: int, right: int, cost: int) -> None:
    lanes, ramp = v.lanes(row), v.lane_numbers(row) * cost
    start = left & -lanes
    carried = v.splat(row, row[start - 1] - cost if start else v.lowest(row) // 2)
    for at in range(start, right + 1, lanes):
        reach = v.running_maximum(v.load(row, at) + ramp)
        v.store(row, at, v.maximum(reach, carried) - ramp)
        carried = v.maximum(carried, v.spread_last(reach)) - lanes * cost


@inline
def _relax(source: Array, target: Array, weights: Array, left: int, right: int, across: int, cost: int) -> None:
    at, lanes = max(left, across), v.lanes(target)
    while at <= right:
        v.store(target, at, v.maximum(v.load(target, at), v.load(source, at - across) + v.load(weights, at) - cost))
        at = (at + lanes) & -lanes


@inline
def _highest(row: Array, left: int, right: int) -> int:
    top = v.load(row, left)
    for at in range(left, right + 1, v.lanes(row)):
        top = v.maximum(top, v.load(row, at))
    return int(v.largest(top))


@kernel
def _fill(machine: Machine, pair: Pair, i: int, left: int, right: int, scores: Array, row: int, entry: int) -> int:
    """Part of row i, which begins at `row`. Returns the best score that a path may end with there."""
    m, n, width, free, moves = len(pair.a), len(pair.b), machine.width, machine.free, machine.moves
    dead = best = v.lowest(scores) // 2
    if free & ANY_START or (i == 0 and free & B_START):
        scores[row + left : row + right + 1] = entry
    elif left == 0 and (i == 0 or free & A_START):
        scores[row] = entry
    k, bans = 0, bans_of(pair, i - 1) if i else pair.banned[0:0]
    for state in range(machine.states):
        target = scores[row + state * width :]
        while k < len(moves) and moves[k].target == state:
            move = moves[k]
            k += 1
            if move.source == state and not move.down:
                _loop(target, left, right, move.cost)
            elif move.down <= i:
                source = row + (move.source - move.down * machine.states) * width
                source += len(scores) if source < 0 else 0
                weights = machine.weights[_weights_at(machine, move, pair, i) :]
                _relax(scores[source:], target, weights, left, right, move.across, move.cost)
        v.store(target, right + 1, v.splat(scores, dead))
        for ban in range(len(bans) if machine.pairing >> state & 1 else 0):
            target[bans[ban] + 1] = dead
        if machine.final >> state & 1:
            if free & ANY_END or (i == m and free & B_END):
                best = max(best, _highest(target, left, right))
            elif right == n and (i == m or free & A_END):
                best = max(best, target[n])
    return best


@kernel
def sweep(machine: Machine, pair: Pair, first: int, last: int, scores: Array, ledger: Ledger) -> None:
    """Fill rows `first` to `last`. Half the lowest number stands for minus infinity."""
    width, dead = machine.width, v.lowest(scores) // 2
    for i in range(first, last + 1):
        row = i * machine.states * width % len(scores)
        ledger.entries[i] = max(ledger.entries[i - 1], ledger.exits[i - 1] - machine.toll) if i else 0
        ledger.exits[i] = dead
        for start in range(0, width, CHUNK):
            for state in range(machine.states):
                for at in range(start, min(width, start + CHUNK), v.lanes(scores)):
                    v.store(scores, row + state * width + at, v.splat(scores, dead))
            left, right = max(start, i + machine.low), min(start + CHUNK - 1, len(pair.b), i + machine.high)
            if left <= right:
                best = _fill(machine, pair, i, left, right, scores, row, ledger.entries[i])
                ledger.exits[i] = max(ledger.exits[i], best)


@kernel
def walk(
    machine: Machine,
    pair: Pair,
    scores: Array,
    top: int,
    every: bool,
    seen: U8,
    stack: I64,
    waiting: int,
    edges: Records,
) -> tuple[int, int]:
    """Follow best moves back from the stacked nodes, as far as row `top`: the first of each node, or every one.

    Returns the number of nodes still stacked, which is not 0 if the edges ran out of room, and of edges.
    """
    width, size, moves = machine.width, machine.states * machine.width, machine.moves
    depth, count = len(scores) // size, 0
    while waiting and count + len(moves) <= len(edges):
        waiting -= 1
        node = stack[waiting]
        i, state, j = node // size, node % size // width, node % width
        score = scores[node % (depth * size)]
        for k in range(len(moves)):
            move = moves[k]
            if move.target != state or move.down > i or move.across > j:
                continue
            source = node - move.down * size + (move.source - state) * width - move.across
            slot = source % (depth * size)
            if scores[slot] + machine.weights[_weights_at(machine, move, pair, i) + j] - move.cost == score:
                edge = edges[count]
                edge.node, edge.source, edge.move, edge.before, edge.after = node, source, k, scores[slot], score
                count += 1
                if move.source != BEGIN and i - move.down >= top and not seen[slot]:
                    seen[slot], stack[waiting] = 1, source
                    waiting += 1
                if not every:
                    break
    return waiting, count
