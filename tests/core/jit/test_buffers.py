"""Buffers, temporaries and the sorts that are built on them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from salign.core.arrays import record
from salign.core.jit.buffers import WORKSPACE_DEPTH, Buffer, release_workspace, temporary, temporary_buffer
from salign.core.jit.kernel import inline, kernel
from salign.core.sorting import sort_integers, sort_records

ITEM = record("group", "number", floats=("weight",))


@kernel
def collect(count, numbers, items):
    for number in range(count):
        numbers.append(number * number)
        item = items.append_record()
        item.number = number
        if number % 3 == 0:
            items.append(items[len(items) - 1])
    numbers.grow(2)[:] = 7
    numbers[0] = -1
    tail = temporary_buffer(np.int32)
    tail.append(8)
    tail.append(9)
    tail.resize(1)
    numbers.extend(tail[:])


@pytest.mark.parametrize("count", [0, 1, 100_000])
def test_buffers_keep_their_elements_as_they_grow(count):
    numbers, items = Buffer(np.int32), Buffer(ITEM)
    collect(count, numbers, items)
    squares = (np.arange(count) ** 2).astype(np.int32).tolist()
    assert numbers.take().tolist() == [-1, *[*squares, 7, 7, 8][1:]]
    assert len(numbers) == 0
    expected = [(0, number, 0.0) for number in range(count) for _ in range(1 + (number % 3 == 0))]
    assert items.take().tolist() == expected


@inline
def filled(length, value):
    array = temporary(np.int64, length)
    array[:] = value
    return array


@kernel
def last_of(length, value):
    return filled(length, value)[length - 1]


@kernel
def nested(rounds, value):
    own = filled(100, value)
    total = 0
    for number in range(rounds):
        total += last_of(1 + 37 * number, 1)
    return total + own[99]


def test_temporaries_are_given_back_on_return_and_never_shared():
    rounds = 3 * WORKSPACE_DEPTH
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda value: nested(rounds, value), range(40))) == [rounds + k for k in range(40)]
    release_workspace()
    assert nested(2, 5) == 7


def test_a_kernel_without_memory_raises_and_leaves_the_workspace_usable():
    for _ in range(2 * WORKSPACE_DEPTH):
        with pytest.raises(MemoryError):
            last_of(1 << 56, 0)
    assert last_of(3, 4) == 4


@inline
def by_group_and_falling_weight(item):
    return item.group, -item.weight


@kernel
def sort_items(items):
    sort_records(items, by_group_and_falling_weight)


@pytest.mark.parametrize("count", [0, 1, 2, 7, 8, 9, 47, 48, 49, 1000, 4097])
def test_sorts_agree_with_pythons(count):
    random = np.random.default_rng(count)
    items = np.zeros(count, ITEM)
    items["group"], items["number"] = random.integers(-3, 4, count), np.arange(count)
    items["weight"] = random.integers(0, 9, count) / 4
    expected = sorted(items.tolist(), key=lambda item: (item[0], -item[2]))
    sort_items(items)
    assert items.tolist() == expected
    for mask in (0xFF, 0x7FF0_0000_0FFF_F001, (1 << 63) - 1):
        values = random.integers(0, 1 << 63, count) & mask
        expected = sorted(values.tolist())
        sort_integers(values)
        assert values.tolist() == expected
