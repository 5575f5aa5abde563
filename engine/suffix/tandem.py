"""Runs: maximal stretches in which a unit is repeated exactly, at least twice.

Some copy of a run's unit reaches from a suffix to the next smaller one, or to the next larger (Bannai et al. 2017).
So each position has only two periods to try.
"""

import numpy as np

from ...core.arrays import I32, U8, Records, record
from ...core.kernel import kernel
from .array import same, sort_suffixes

RUN = record("start", "end", "period")


def runs(text: U8, standard: int, shortest: int) -> Records:
    """In order of position, each with its smallest period."""
    ranks = np.empty(len(text), np.int32)
    ranks[sort_suffixes(text)] = np.arange(len(text), dtype=np.int32)
    found, room = [], 1024 + len(text) // 64
    for keys in ranks, ~ranks:
        count = room + 1
        while count > room:
            room, table = count, np.empty(count, RUN)
            count = _list_runs(text, standard, keys, shortest, np.empty_like(ranks), np.zeros_like(ranks), table)
        found.append(table[:count])
    return np.unique(np.concatenate(found))


@kernel
def _list_runs(text: U8, standard: int, keys: I32, shortest: int, smaller: I32, reached: I32, table: Records) -> int:
    """Count the runs and write those that fit. `reached` holds the start of the latest run of each period."""
    count = 0
    for at in range(len(text) - 1, 0, -1):
        after = at + 1
        while after < len(text) and keys[after] > keys[at]:
            after = smaller[after]
        smaller[at] = after
        period = after - at
        if after == len(text) or 0 < reached[period] <= at:
            continue
        start, end = at, after
        while same(text, standard, end - period, end):
            end += 1
        while same(text, standard, start - 1, start - 1 + period):
            start -= 1
        if end - start >= 2 * period:
            reached[period] = start
            if end - start >= shortest:
                if count < len(table):
                    table[count].start, table[count].end, table[count].period = start, end, period
                count += 1
    return count
