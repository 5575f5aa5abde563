"""Greedy X-drop extension (Zhang, Schwartz, Wagner and Miller 2000).

When a gap letter costs a mismatch plus half a match, a score depends only on the letters used and on the number of
differences. So it is enough to know how far each diagonal gets with each number of differences: a wavefront. The cost
grows with the differences, and hardly with the length. Scores here are in half points.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import I32, U8, Records, record
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from .compare import run_length, same_of_eight
from .gaps import reduce_gaps
from .paths import Scoring, add_block, reverse_blocks
from .ungapped import Bounds

# An extension that outgrows these is settled up to its best point and goes on from there.
MOST_CELLS, MOST_FRONTS, LONGEST_LEG = 1 << 22, 1 << 15, 1 << 28
DEAD = -(1 << 29)

# Diagonal k is the query letters used less the subject letters; the latter are cells[origin + k].
FRONT = record("origin", "best")


class Fronts(NamedTuple):
    cells: I32
    fronts: Records


def new_fronts() -> Fronts:
    return Fronts(np.empty(MOST_CELLS + 2 * MOST_FRONTS + 256, np.int32), np.empty(MOST_FRONTS, FRONT))


@kernel
def extend_greedily(
    probe: U8, i: int, subject: U8, j: int, bounds: Bounds, scoring: Scoring, drop: int, room: Fronts, path: Records
) -> tuple[int, int]:
    """The best path through the point before probe[i] and subject[j]: its score, and its blocks even if too many.

    An ambiguous letter counts as a mismatch.
    """
    score = count = 0
    for step in (-1, 1):
        here, there, unfinished = i, j, True
        while unfinished:
            run = run_length(probe, here, subject, there, step, len(subject))
            count = add_block(path, count, min(here, here + step * run), min(there, there + step * run), run)
            here, there, score = here + step * run, there + step * run, score + 2 * scoring.reward * run
            height = bounds.query_end - here if step > 0 else here - bounds.query_start
            width = bounds.subject_end - there if step > 0 else there - bounds.subject_start
            best, last, k, unfinished = _advance(probe, here, subject, there, step, height, width, scoring, drop, room)
            settled, count = count, _trace(room, last, k, here, there, step, path, count)
            if count >= len(path):
                return 0, count
            reverse_blocks(path[settled:count])
            used = room.cells[room.fronts[last].origin + k]
            here, there, score = here + step * (used + k), there + step * used, score + best
            unfinished &= last > 0
        if step < 0:
            reverse_blocks(path[:count])
    return score >> 1, reduce_gaps(path[:count], probe, subject)


@kernel
def _advance(
    probe: U8,
    i: int,
    subject: U8,
    j: int,
    step: int,
    height: int,
    width: int,
    scoring: Scoring,
    drop: int,
    room: Fronts,
) -> tuple[int, int, int, bool]:
    """From a mismatch on. Returns the best score, its front and diagonal, and whether the room ran out."""
    cells, fronts = room
    lanes, cost = v.lanes(cells), 2 * (scoring.reward + scoring.penalty)
    lag = (2 * drop + scoring.reward) // cost + 1  # the front that has used as many letters as this one's stragglers
    height, width = min(height, LONGEST_LEG), min(width, LONGEST_LEG)
    cells[:5] = DEAD
    origin, low, high = 2, 0, 0
    cells[origin], fronts[0].origin, fronts[0].best = 0, origin, 0
    best = best_front = best_low = best_reach = 0
    unfinished = True
    for front in range(1, MOST_FRONTS):
        earlier = fronts[front - lag].best if front >= lag else 0
        least = -((2 * drop - earlier - front * cost) // scoring.reward)  # letters used by a cell that lives
        above, origin, start, stop = origin, origin + high - low + 6, low - 1, high + 2
        low, high = stop, start - 1
        for k in range(start, stop, lanes):
            diagonals = v.lane_numbers(cells) + k
            used = v.maximum(v.load(cells, above + k), v.load(cells, above + k + 1)) + 1
            used = v.maximum(used, v.load(cells, above + k - 1))
            alive = (used + used + diagonals >= least) & (used <= width) & (used + diagonals <= height)
            alive = alive & (diagonals < stop)
            v.store(cells, origin + k, v.select(alive, used, DEAD))
            living = v.bits(alive)
            low = min(low, k + v.trailing_zeros(living)) if living else low
            high = k + 63 - v.leading_zeros(living) if living else high
        if low > high or (height + width) * scoring.reward - front * cost < best:
            unfinished = False
            break
        cells[origin + low - 2], cells[origin + low - 1] = DEAD, DEAD
        cells[origin + high + 1], cells[origin + high + 2] = DEAD, DEAD
        own = cells[origin + low : origin + high + 1]
        reach = low + (
            _slide(own, probe, i + low, subject, j, 1) if step > 0 else _slide(own, probe, i - low, subject, j, -1)
        )
        if reach * scoring.reward - front * cost >= best + (
            step > 0
        ):  # as in BLAST, a tie reaches further only backwards
            best, best_front, best_low, best_reach = reach * scoring.reward - front * cost, front, low, reach
        fronts[front].origin, fronts[front].best = origin, best
        if reach >= LONGEST_LEG or origin + high > MOST_CELLS:
            break
    while 2 * cells[fronts[best_front].origin + best_low] + best_low != best_reach:
        best_low += 1
    return best, best_front, best_low, unfinished


@inline
def _slide(cells: I32, probe: U8, i: int, subject: U8, j: int, step: int) -> int:
    """Move each cell over the identities ahead. Returns the most letters used, taking the first for diagonal 0."""
    reach = 0
    for k in range(len(cells)):
        at = cells[k]
        if at >= 0:
            same = same_of_eight(probe, i + step * (at + k), subject, j + step * at, step)
            if same == 8:
                same = run_length(probe, i + step * (at + k), subject, j + step * at, step, LONGEST_LEG)
            cells[k], reach = at + same, max(reach, 2 * (at + same) + k)
    return reach


@kernel
def _trace(room: Fronts, front: int, k: int, i: int, j: int, step: int, path: Records, count: int) -> int:
    """Add the blocks from the far end back to the start. Ties are broken as BLAST breaks them."""
    end = room.cells[room.fronts[front].origin + k]
    for earlier in range(front - 1, -1, -1):
        at = room.fronts[earlier].origin + k
        below, same, above = room.cells[at - 1], room.cells[at], room.cells[at + 1]
        if below > max(same, above):
            count = _add(path, count, i, j, step, k, below, end)
            k, end = k - 1, below
        elif same <= above:
            count = _add(path, count, i, j, step, k, above + 1, end)
            k, end = k + 1, above
    return _add(path, count, i, j, step, k, 0, end)


@inline
def _add(path: Records, count: int, i: int, j: int, step: int, k: int, start: int, end: int) -> int:
    offset = start if step > 0 else -end
    return add_block(path, count, i + offset + step * k, j + offset, end - start)
