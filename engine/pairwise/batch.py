"""Many alignments with affine gaps in one call, each in the narrowest cells that hold its scores."""

import math
import threading
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from ...core.alphabet import CODES
from ...core.arrays import F64, I64, U8, Array, Records, aligned
from ...core.errors import UsageError
from ...core.isa import WIDEST
from ...core.kernel import kernel
from ...stats.scoring import Matrix, Scheme
from .align import BLOCK, SPARE_ROWS, TOO_NARROW, align, best_score
from .gotoh import TILE, Costs
from .problem import GLOBAL, LOCAL, NO_BANS, UNLIMITED, Pair, Paths, Window, whole_pairs

FINEST = 1000  # costs are exact to one part in this many
CELL_TYPES = (np.int8, np.int16, np.int32, np.int64)
FEWEST_FOR_BYTES = 16  # fewer pairs are not worth loading one more kernel for

_rooms = threading.local()


@lru_cache(maxsize=32)
def scale_of(*costs: float) -> int:
    """The factor that makes all these costs whole numbers."""
    fractions = [Fraction(cost).limit_denominator(FINEST) for cost in costs]
    for cost, fraction in zip(costs, fractions, strict=True):
        if not math.isclose(cost, fraction, rel_tol=1e-12, abs_tol=1e-9):
            raise UsageError(f"the cost {cost} is too fine; give at most three decimals")
    return math.lcm(*(fraction.denominator for fraction in fractions))


def scaled_scores(matrix: Matrix, scale: int) -> I64:
    """CODES by CODES, with 0 for the codes that no letter has."""
    scores, size = np.zeros((CODES, CODES), np.int64), len(matrix.alphabet.letters)
    scores[:size, :size] = matrix.scores.reshape(CODES, CODES)[:size, :size]
    return scores * scale


@lru_cache(maxsize=32)
def costs_for(scheme: Scheme, cell_type: DTypeLike, folded: bool = False) -> Costs:
    """A scheme in whole numbers: multiplied by `scale_of` its gap costs.

    Folded costs give the same global alignments sooner. Each letter earns one extension, paired or not,
    which makes extensions free and raises the score by that much for each letter of both sequences.
    """
    scale = scale_of(scheme.gap_open, scheme.gap_extend)
    scores = scaled_scores(scheme.matrix, scale)
    opening, extension = round(scheme.gap_open * scale), round(scheme.gap_extend * scale)
    if folded:
        letters = len(scheme.matrix.alphabet.letters)
        scores[:letters, :letters] += 2 * extension
        extension = 0
    largest = int(np.abs(scores).max())
    margin = largest + opening + (2 if cell_type is np.int8 else TILE + 2) * extension
    return Costs(scores.astype(cell_type), opening, extension, largest, int(scores.max()), margin)


def room_for(longest_a: int, longest_b: int, cell_type: DTypeLike) -> Array:
    """Scratch for one thread's calls of `align` and `best_score`. Most of it is never touched."""
    return aligned(_room_size(longest_a, longest_b), cell_type)


def _room_size(longest_a: int, longest_b: int) -> int:
    width = longest_b + longest_b // TILE * WIDEST + 2 * TILE
    return (SPARE_ROWS + 3) * width + min(BLOCK, longest_a * width)


def _reused_room(longest_a: int, longest_b: int, cell_type: type) -> Array:
    """Fresh pages would cost more than a batch of proteins does."""
    rooms: dict[str, Array] = vars(_rooms)
    name = cell_type.__name__
    if len(rooms.get(name, ())) < _room_size(longest_a, longest_b):
        rooms[name] = room_for(longest_a, longest_b, cell_type)
    return rooms[name]


@kernel
def _align_each(
    pair: Pair, table: Records, which: I64, free: int, drop: int, costs: Costs, room: Array, steps: U8
) -> None:
    for k in range(len(which)):
        job = table[which[k]]
        window = Window(job.a_start, job.a_end, job.b_start, job.b_end, job.low, job.high)
        path = align(pair, window, free, drop, costs, room, steps[job.steps :])
        job.score = path.score
        if path.score != TOO_NARROW:
            _, job.a_start, job.a_end, job.b_start, job.b_end, job.length = path


@kernel
def _score_each(pair: Pair, table: Records, which: I64, free: int, costs: Costs, room: Array) -> None:
    for k in range(len(which)):
        job = table[which[k]]
        window = Window(job.a_start, job.a_end, job.b_start, job.b_end, job.low, job.high)
        job.score = best_score(pair, window, free, costs, room)


def align_windows(
    pair: Pair,
    windows: Records,
    scheme: Scheme,
    free: int,
    drop: float | None = None,
    traceback: bool = True,
    unscreened: bool = False,
) -> Paths:
    """The best path in each window, with scores in the units of `costs_for`.

    `unscreened` says that most pairs may be unrelated, so that 8 bits are worth a try.
    """
    table = windows.copy()
    rows, columns = table["a_end"] - table["a_start"], table["b_end"] - table["b_start"]
    sizes = (rows + columns) * traceback
    table["steps"] = sizes.cumsum() - sizes
    steps = np.empty(sizes.sum(), np.uint8)
    scale = scale_of(scheme.gap_open, scheme.gap_extend)
    limit = UNLIMITED if drop is None else min(UNLIMITED, int(drop * scale))
    folded = free == GLOBAL and drop is None
    unbanded = ((table["high"] - table["low"]) >= rows + columns).all()
    bytes_first = unscreened and free == LOCAL and drop is None and unbanded and len(table) >= FEWEST_FOR_BYTES
    pending = np.arange(len(table))
    for cell_type in CELL_TYPES[0 if bytes_first else 1 :]:
        costs = costs_for(scheme, cell_type, folded)
        if len(pending) and 3 * costs.margin < np.iinfo(cell_type).max:
            room = _reused_room(int(rows[pending].max()), int(columns[pending].max()), cell_type)
            if traceback:
                _align_each(pair, table, pending, free, limit, costs, room, steps)
            else:
                _score_each(pair, table, pending, free, costs, room)
            pending = np.flatnonzero(table["score"] == TOO_NARROW)
    if len(pending):
        raise UsageError("the scores or gap costs are too large to add up in 64 bits")
    if folded:
        table["score"] -= (rows + columns) * round(scheme.gap_extend * scale)
    return Paths(table, steps)


def shift(windows: Records, a_offsets: I64 | int, b_offsets: I64 | int) -> None:
    """Move windows or paths along the sequences."""
    for start, end, offsets in (("a_start", "a_end", a_offsets), ("b_start", "b_end", b_offsets)):
        windows[start] += offsets
        windows[end] += offsets
    windows["low"] += b_offsets - a_offsets
    windows["high"] += b_offsets - a_offsets


def joined(sequences: Sequence[U8] | U8) -> tuple[U8, I64, I64]:
    """All letters, and each sequence's start and length."""
    lengths = np.array([len(letters) for letters in sequences], np.int64)
    return np.concatenate([np.empty(0, np.uint8), *sequences]), lengths.cumsum() - lengths, lengths


def best_scores(
    firsts: Sequence[U8] | U8, seconds: Sequence[U8] | U8, scheme: Scheme, free: int = LOCAL, band: int | None = None
) -> F64:
    """The best score of each first with its second. Either may be the rows of a table; a lone first meets all."""
    (a, a_starts, a_lengths), (b, b_starts, b_lengths) = joined(firsts), joined(seconds)
    windows = whole_pairs(a_lengths, b_lengths, free, band)
    shift(windows, a_starts, b_starts)
    table = align_windows(Pair(a, b, NO_BANS), windows, scheme, free, traceback=False, unscreened=True).table
    return np.asarray(table["score"] / scale_of(scheme.gap_open, scheme.gap_extend))
