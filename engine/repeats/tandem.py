"""Tandem repeats, or runs: maximal intervals in which a unit is repeated exactly, at least twice.

Some copy of a run's unit reaches from a suffix to the next smaller one, or to the next larger (Bannai et al. 2017).
So each position has only two periods to try.
"""

import numpy as np

from ...core.arrays import I32, U8, Records, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import kernel
from .suffix_array import letters_match, sort_suffixes

RUN = record("start", "end", "period")


def find_runs(text: U8, standard: int, min_length: int) -> Records:
    """In order of position, each with its smallest period."""
    ranks = np.empty(len(text), np.int32)
    ranks[sort_suffixes(text)] = np.arange(len(text), dtype=np.int32)
    runs = Buffer(RUN)
    for keys in ranks, -ranks:
        _list_runs(text, standard, keys, min_length, np.empty_like(ranks), np.zeros_like(ranks), runs)
    return np.unique(runs.take())


@kernel
def _list_runs(
    text: U8, standard: int, keys: I32, min_length: int, next_smaller: I32, run_starts: I32, runs: Buffer
) -> None:
    """From right to left. `run_starts` holds the start of the latest run of each period, so each is extended once."""
    for at in range(len(text) - 1, 0, -1):
        smaller = at + 1
        while smaller < len(text) and keys[smaller] > keys[at]:
            smaller = next_smaller[smaller]
        next_smaller[at] = smaller
        period = smaller - at
        if smaller == len(text) or 0 < run_starts[period] <= at:
            continue

        start, end = at, smaller
        while letters_match(text, standard, end - period, end):
            end += 1
        while letters_match(text, standard, start - 1, start - 1 + period):
            start -= 1
        if end - start < 2 * period:
            continue
        run_starts[period] = start
        if end - start >= min_length:
            run = runs.append_record()
            run.start, run.end = start, end
            run.period = period
