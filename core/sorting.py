"""Sorts that kernels can call. All are stable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import F64, I64, U8, Array, Records
from .jit import vector as v
from .jit.buffers import temporary
from .jit.kernel import inline, kernel

INSERTION_SORT_LIMIT = 8  # runs up to this length are quicker to sort by insertion than by merging
RADIX_SORT_FROM = 48  # values; fewer do not repay the radix sort's tables
DIGITS = 256


@inline
def sort_records(records: Records, key: Callable[[Any], tuple[float, ...]]) -> None:
    """Sort in place by `key`, a kernel that gives a record's tuple of numbers. Integers must be below 2⁵³."""
    if len(records) > 1:
        _sort_by_key(records, key)


@kernel
def _sort_by_key(records: Records, key: Callable[[Any], tuple[float, ...]]) -> None:
    width = len(key(records[0]))
    keys = temporary(np.float64, width * len(records))
    for number in range(len(records)):
        v.store_tuple(keys, width * number, key(records[number]))
    _sort_rows(v.reinterpret(records, np.uint8), keys, width)


@kernel
def _sort_rows(rows: U8, keys: F64, width: int) -> None:
    """This is compiled once for all kinds of record, which it sees as bytes."""
    count = len(keys) // width
    order = temporary(np.int64, count)
    order_by_keys(keys, width, order)
    row_size = len(rows) // count
    unsorted = temporary(np.uint8, len(rows))
    unsorted[:] = rows
    for rank in range(count):
        source = order[rank] * row_size
        rows[rank * row_size : (rank + 1) * row_size] = unsorted[source : source + row_size]


@kernel
def order_by_keys(keys: F64, width: int, order: I64) -> None:
    """Fill `order` with the numbers of the keys, each of `width` values, from the lowest key up. A merge sort."""
    count = len(order)
    for number in range(count):
        run_start = number - number % INSERTION_SORT_LIMIT
        at = number
        while at > run_start and _is_lower(keys, width, number, order[at - 1]):
            order[at] = order[at - 1]
            at -= 1
        order[at] = number

    left_run = temporary(np.int64, count)
    run_length = INSERTION_SORT_LIMIT
    while run_length < count:
        for start in range(0, count - run_length, 2 * run_length):
            middle = start + run_length
            end = min(middle + run_length, count)
            if not _is_lower(keys, width, order[middle], order[middle - 1]):
                continue  # already in order
            left_run[:run_length] = order[start:middle]
            left, right = 0, middle
            while left < run_length:
                at = start + left + right - middle
                if right < end and _is_lower(keys, width, order[right], left_run[left]):
                    order[at] = order[right]
                    right += 1
                else:
                    order[at] = left_run[left]
                    left += 1
        run_length *= 2


@inline
def _is_lower(keys: F64, width: int, first: int, second: int) -> bool:
    k = 0
    while k < width - 1 and keys[first * width + k] == keys[second * width + k]:
        k += 1
    return bool(keys[first * width + k] < keys[second * width + k])


@kernel
def sort_integers(values: I64) -> None:
    """Sort in place. None may be negative. A radix sort, which skips the bits that all values share."""
    if len(values) < RADIX_SORT_FROM:
        for number in range(1, len(values)):
            value = values[number]
            at = number
            while at and value < values[at - 1]:
                values[at] = values[at - 1]
                at -= 1
            values[at] = value
        return

    differing = 0
    for k in range(len(values)):
        differing |= values[k] ^ values[0]
    cursors = v.local_array(np.int64, DIGITS)
    source, target = values, temporary(np.int64, len(values))
    passes = 0
    while differing:
        shift = v.trailing_zeros(differing)
        differing &= ~((DIGITS - 1) << shift)
        cursors[:] = 0
        for k in range(len(source)):
            cursors[source[k] >> shift & (DIGITS - 1)] += 1
        total = 0
        for digit in range(DIGITS):
            total += cursors[digit]
            cursors[digit] = total - cursors[digit]
        for k in range(len(source)):
            digit = source[k] >> shift & (DIGITS - 1)
            target[cursors[digit]] = source[k]
            cursors[digit] += 1
        source, target = target, source
        passes += 1
    if passes % 2:
        values[:] = source


@kernel
def counting_sort(keys: Array, values: Array, offsets: Array, grouped: Array) -> None:
    """Group values by key, as for a table of k-mers: key k gets grouped[offsets[k] : offsets[k + 1]].

    `offsets` has two more elements than there are possible keys.
    """
    offsets[:] = 0
    for k in range(len(keys)):
        offsets[keys[k] + 2] += 1
    total = 0
    for key in range(len(offsets)):
        total += offsets[key]
        offsets[key] = total
    # offsets[key + 1] now says where the key's values begin, and it moves to where they end.
    for k in range(len(keys)):
        cursor = keys[k] + 1
        grouped[offsets[cursor]] = values[k]
        offsets[cursor] += 1
