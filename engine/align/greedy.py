"""Greedy X-drop extension (Zhang, Schwartz, Wagner and Miller 2000; NCBI's BLAST_GreedyAlign).

When a gap letter costs a mismatch plus half a match, a score depends only on the letters used and on the number of
differences. So it is enough to know how far each diagonal gets with each number of differences: a wavefront. The cost
grows with the differences, and hardly with the length. Scores inside are in half points.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import I32, U8, Records, record
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary, temporary_buffer
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from .bit_planes import PLANE_WORDS, UNKNOWN_RUN, WINDOW, WORDS, Window, has_quick_planes, pack_window, run_lengths
from .cigar_editing import add_gapless_block, begin_cigar
from .gap_reduction import GAPLESS_BLOCK, reduce_gaps
from .identity_runs import WHOLE_RUN, run_length, same_of_eight

# These bound a thread's memory. An extension that outgrows them is settled up to its best point and goes on from there.
MOST_CELLS = 1 << 22
MOST_WAVEFRONTS = 1 << 15
MOST_LETTERS = 1 << 28  # so that sums of cells fit 32 bits
DEAD = -2 * MOST_LETTERS
BORDER = 2  # dead cells on each side of a wavefront, which the next one reads
CELL_CAPACITY = MOST_CELLS + 2 * MOST_WAVEFRONTS + 4 * WIDEST  # the last wavefront may pass the limit

FEWEST_FOR_LANES = 12  # diagonals; fewer slide sooner one by one
# A window of bit planes begins so many letters behind the leading cell, and is packed anew when that has moved on.
WINDOW_BEHIND = 3 * WINDOW // 4
WINDOW_STEP = WINDOW // 8
# Between near-identical sequences the cells lie far apart. Lanes pay only while most of them share a window.
LONGEST_TRAIL = 2 * WINDOW_BEHIND
RUN_WORDS = WIDEST // 2

# Diagonal k is the query letters used less the subject letters; the latter are cells[origin + k].
_WAVEFRONT = record("origin", "best_so_far")


class GreedyCosts(NamedTuple):
    reward: int
    penalty: int
    drop: int


class Rectangle(NamedTuple):
    """The positions that an alignment may use."""

    query_start: int
    query_end: int
    subject_start: int
    subject_end: int


class _Quadrant(NamedTuple):
    """The letters that lie ahead of the point before query[i] and subject[j]."""

    query: U8
    i: int
    subject: U8
    j: int
    step: int  # 1 forwards, -1 backwards
    height: int
    width: int


class _Wavefronts(NamedTuple):
    cells: I32
    fronts: Records


class _BestCell(NamedTuple):
    score: int
    front: int
    diagonal: int
    unfinished: bool  # the wavefronts outgrew their memory


@kernel
def extend_greedily(query: U8, subject: U8, limits: Rectangle, costs: GreedyCosts, hsp: Any, cigars: Buffer) -> int:
    """Give the HSP the best alignment through its anchor, and return the score.

    Unequal codes are a mismatch, and only bases may be equal. The arrays are as `run_length` needs them.
    """
    wavefronts = _Wavefronts(temporary(np.int32, CELL_CAPACITY), temporary(_WAVEFRONT, MOST_WAVEFRONTS))
    blocks = temporary_buffer(GAPLESS_BLOCK)
    score = 0
    for step in range(-1, 2, 2):
        i, j = hsp.query_anchor, hsp.subject_anchor
        unfinished = True
        while unfinished:
            run = run_length(query, i, subject, j, step, WHOLE_RUN)
            _add_block(blocks, min(i, i + step * run), min(j, j + step * run), run)
            i, j = i + step * run, j + step * run
            score += 2 * costs.reward * run
            height = limits.query_end - i if step > 0 else i - limits.query_start
            width = limits.subject_end - j if step > 0 else j - limits.subject_start
            ahead = _Quadrant(query, i, subject, j, step, min(height, MOST_LETTERS), min(width, MOST_LETTERS))
            best = _advance(ahead, costs, wavefronts)
            settled = len(blocks)
            _trace_back(ahead, wavefronts, best, blocks)
            _reverse(blocks[settled:])
            used = wavefronts.cells[wavefronts.fronts[best.front].origin + best.diagonal]
            i += step * (used + best.diagonal)
            j += step * used
            score += best.score
            unfinished = best.unfinished and best.front > 0
        if step < 0:
            _reverse(blocks[:])
    begin_cigar(hsp, cigars)
    tidied = reduce_gaps(blocks[:], query, subject)
    for k in range(len(tidied)):
        add_gapless_block(hsp, cigars, tidied[k].query, tidied[k].subject, tidied[k].length)
    return score >> 1


@kernel
def _advance(ahead: _Quadrant, costs: GreedyCosts, wavefronts: _Wavefronts) -> _BestCell:
    """From a mismatch on. A cell's reach is the letters that it has used of both sequences."""
    cells, fronts = wavefronts
    reward = costs.reward
    cost = 2 * (reward + costs.penalty)  # of a difference
    lag = (2 * costs.drop + reward) // cost + 1  # back to the wavefront that reaches as far as this one's last cells
    cells[: 2 * BORDER + 1] = DEAD
    origin = BORDER
    cells[origin] = 0
    fronts[0].origin = origin
    fronts[0].best_so_far = 0
    low = high = 0  # the outermost living diagonals
    best = best_front = best_low = best_reach = 0
    reach = 0
    query_window = Window(v.local_array(np.uint16, PLANE_WORDS), 0)
    subject_window = Window(v.local_array(np.uint16, PLANE_WORDS), 0)
    windows_last = -1  # the reach up to which they serve
    unfinished = True
    for front in range(1, MOST_WAVEFRONTS):
        # Once the shorter sequence is used up, a gap letter adds to the reach less than it costs.
        if (2 * min(ahead.height, ahead.width) + front) * reward - front * cost < best:
            unfinished = False
            break
        to_match = fronts[front - lag].best_so_far if front >= lag else 0
        least_reach = -((2 * costs.drop - to_match - front * cost) // reward)  # the X-drop
        previous = origin
        origin += high - low + 2 * BORDER + 2
        low, high = _add_difference(cells, previous, origin, low, high, least_reach, ahead)
        if low > high:
            unfinished = False
            break
        cells[origin + low - BORDER : origin + low] = DEAD
        cells[origin + high + 1 : origin + high + 1 + BORDER] = DEAD
        if has_quick_planes() and high - low >= FEWEST_FOR_LANES and reach - least_reach < 2 * LONGEST_TRAIL:
            if reach > windows_last:
                middle = (low + high) // 2
                start = _window_start((reach + middle) // 2, ahead.height)
                query_window = pack_window(ahead.query, ahead.i, ahead.step, start, query_window.planes)
                start = _window_start((reach - middle) // 2, ahead.width)
                subject_window = pack_window(ahead.subject, ahead.j, ahead.step, start, subject_window.planes)
                windows_last = max(reach, 2 * WINDOW_BEHIND) + 2 * WINDOW_STEP
            reach = _slide_in_lanes(cells, origin, low, high, ahead, query_window, subject_window)
        else:
            living = cells[origin + low : origin + high + 1]
            # With a constant step, each direction gets a loop of its own.
            reach = _slide(living, low, ahead, 1) if ahead.step > 0 else _slide(living, low, ahead, -1)
        score = reach * reward - front * cost
        if score > best or (score == best and ahead.step < 0):  # as in BLAST, a tie reaches further only backwards
            best = score
            best_front = front
            best_low = low
            best_reach = reach
        fronts[front].origin = origin
        fronts[front].best_so_far = best
        if reach >= MOST_LETTERS or origin + high > MOST_CELLS:
            break
    diagonal = best_low
    while 2 * cells[fronts[best_front].origin + diagonal] + diagonal != best_reach:
        diagonal += 1
    return _BestCell(best, best_front, diagonal, unfinished)


@inline
def _add_difference(
    cells: I32, previous: int, origin: int, low: int, high: int, least_reach: int, ahead: _Quadrant
) -> tuple[int, int]:
    """Start the next wavefront: a mismatch or a gap letter on from the last. Returns its outermost living diagonals."""
    start, stop = low - 1, high + 2
    low, high = stop, start - 1
    for k in range(start, stop, v.lanes(cells)):
        diagonals = v.lane_numbers(cells) + k
        used = v.maximum(v.load(cells, previous + k), v.load(cells, previous + k + 1)) + 1
        used = v.maximum(used, v.load(cells, previous + k - 1))
        inside = (used <= ahead.width) & (used + diagonals <= ahead.height) & (diagonals < stop)
        alive = inside & (used + used + diagonals >= least_reach)
        v.store(cells, origin + k, v.select(alive, used, DEAD))
        living = v.bits(alive)
        low = min(low, k + v.trailing_zeros(living)) if living else low
        high = k + 63 - v.leading_zeros(living) if living else high
    return low, high


@inline
def _slide(cells: I32, low: int, ahead: _Quadrant, step: int) -> int:
    """Move each cell over the identities ahead of it. The first is on diagonal `low`. Returns the longest reach."""
    i, j = ahead.i + step * low, ahead.j
    reach = 0
    for k in range(len(cells)):
        used = cells[k]
        if used >= 0:
            same = same_of_eight(ahead.query, i + step * (used + k), ahead.subject, j + step * used, step)
            if same == 8:
                same = run_length(
                    ahead.query, i + step * (used + k), ahead.subject, j + step * used, step, MOST_LETTERS
                )
            cells[k] = used + same
            reach = max(reach, 2 * (used + same) + k)
    return low + reach


@inline
def _window_start(leading: int, letters: int) -> int:
    return max(min(leading - WINDOW_BEHIND, letters), 0)


@inline
def _slide_in_lanes(
    cells: I32, origin: int, low: int, high: int, ahead: _Quadrant, query: Window, subject: Window
) -> int:
    """As `_slide`. Cells are cut to 16 bits, which still tell apart all positions within LONGEST_TRAIL of a window."""
    runs = v.local_array(np.uint16, RUN_WORDS)
    reaches = v.splat(cells, 0)
    reach = 0
    for first in range(low, high + 1, v.lanes(runs)):
        j = v.load_as(WORDS, cells, origin + first)
        v.store(runs, 0, run_lengths(query, j + v.lane_numbers(runs) + first, subject, j))
        unknown = 0
        for lane in range(0, v.lanes(runs), v.lanes(cells)):
            diagonals = v.lane_numbers(cells) + (first + lane)
            used = v.load(cells, origin + first + lane)
            run = v.load_as(cells, runs, lane)
            alive = (used >= 0) & (diagonals <= high)
            used = v.select(alive & (run != UNKNOWN_RUN), used + run, used)
            v.store(cells, origin + first + lane, used)
            reaches = v.select(alive, v.maximum(reaches, used + used + diagonals), reaches)
            unknown |= v.bits(alive & (run == UNKNOWN_RUN)) << lane
        while unknown:
            k = first + v.trailing_zeros(unknown)
            unknown &= unknown - 1
            reach = max(reach, _slide(cells[origin + k : origin + k + 1], k, ahead, ahead.step))
    return max(reach, int(v.largest(reaches)))


@kernel
def _trace_back(ahead: _Quadrant, wavefronts: _Wavefronts, best: _BestCell, blocks: Buffer) -> None:
    """Add the gapless blocks from the far end back to the start. Ties are broken as BLAST breaks them."""
    cells, fronts = wavefronts
    diagonal = best.diagonal
    end = cells[fronts[best.front].origin + diagonal]
    for earlier in range(best.front - 1, -1, -1):
        at = fronts[earlier].origin + diagonal
        below, same, above = cells[at - 1], cells[at], cells[at + 1]
        if below > max(same, above):
            _add_block_ahead(blocks, ahead, diagonal, below, end)
            diagonal -= 1
            end = below
        elif same <= above:
            _add_block_ahead(blocks, ahead, diagonal, above + 1, end)
            diagonal += 1
            end = above
    _add_block_ahead(blocks, ahead, diagonal, 0, end)


@inline
def _add_block_ahead(blocks: Buffer, ahead: _Quadrant, diagonal: int, start: int, end: int) -> None:
    offset = start if ahead.step > 0 else -end
    _add_block(blocks, ahead.i + offset + ahead.step * diagonal, ahead.j + offset, end - start)


@kernel
def _add_block(blocks: Buffer, i: int, j: int, length: int) -> None:
    block = blocks.append_record()
    block.query, block.subject = i, j
    block.length = length


@kernel
def _reverse(blocks: Records) -> None:
    for front in range(len(blocks) // 2):
        a, b = blocks[front], blocks[len(blocks) - 1 - front]
        a.query, b.query = b.query, a.query
        a.subject, b.subject = b.subject, a.subject
        a.length, b.length = b.length, a.length
