"""Cutting the queries into blocks."""

import random
from itertools import pairwise

import pytest
from support.batches import batch_from
from support.sequences import random_sequence

from salign.core.errors import DataError
from salign.engine.search.blocks import BLOCK_SECONDS, MOST_GROWTH, QUERY_OVERHEAD, BlockSize, QueryQueue, weight_of

WEIGHT = 100  # of each query that `equal_queries` makes


def equal_queries(count):
    return batch_from({f"q{number}": "A" * (WEIGHT - QUERY_OVERHEAD) for number in range(count)})


def blocks_of(queue, size, threads=1):
    return iter(lambda: queue.next_block(size, threads), None)


@pytest.mark.parametrize("letters", [1, 150, 1000, 10**9])
def test_blocks_are_full_and_hold_every_query_once_in_order(letters):
    rng = random.Random(letters)
    queries = {f"q{number}": random_sequence(rng, rng.choice([1, 20, 400])) for number in range(60)}
    whole = batch_from(queries)
    batches = [whole[:1], whole[1:1], whole[1:35], whole[35:37], whole[37:]]
    blocks = list(blocks_of(QueryQueue(batches), BlockSize(letters, letters)))
    read = [(query.id, query.alphabet.decode(query.letters)) for block in blocks for query in block]
    assert read == list(queries.items())
    assert [number for block in blocks for number in block.numbers] == list(range(60))
    assert all(weight_of(block) <= letters or len(block) == 1 for block in blocks)
    assert all(weight_of(block) + weight_of(following[:1]) > letters for block, following in pairwise(blocks))


@pytest.mark.parametrize(("count", "sizes"), [(22, [10, 12]), (23, [10, 10, 3])])
def test_the_last_block_takes_in_a_small_remainder(count, sizes):
    blocks = blocks_of(QueryQueue([equal_queries(count)]), BlockSize(10 * WEIGHT, 20 * WEIGHT))
    assert [len(block) for block in blocks] == sizes


def test_no_input_gives_no_block():
    assert QueryQueue([]).next_block(BlockSize(1, 1000), 1) is None


def test_the_queue_reads_only_a_few_blocks_ahead():
    source = iter([equal_queries(1)] * 1000)
    size = BlockSize(WEIGHT, 10 * WEIGHT)
    size.letters = size.most
    assert len(QueryQueue(source).next_block(size, 2)) == 10
    assert len(list(source)) >= 950


def test_the_last_blocks_shrink_so_that_threads_finish_together():
    size = BlockSize(2 * WEIGHT, 50 * WEIGHT)
    size.letters = size.most
    counts = [len(block) for block in blocks_of(QueryQueue([equal_queries(1000)]), size, threads=4)]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] == 50 and counts[-4:-1] == [2, 2, 2]


def test_the_queries_before_a_failure_to_read_come_first():
    def batches():
        yield equal_queries(5)
        raise DataError("bad record")

    blocks = blocks_of(QueryQueue(batches()), BlockSize(3 * WEIGHT, 3 * WEIGHT))
    assert [len(next(blocks)), len(next(blocks))] == [3, 2]
    with pytest.raises(DataError, match="bad record"):
        next(blocks)


def test_the_size_follows_the_time_that_blocks_take_within_its_limits():
    size = BlockSize(100, 50_000)
    size.learn(100, 0.0)
    assert size.letters == 100 * MOST_GROWTH
    size.learn(1000, BLOCK_SECONDS / 2)
    assert size.letters == 2000
    size.learn(2000, BLOCK_SECONDS * 4)
    assert size.letters == 500
    size.learn(500, BLOCK_SECONDS * 1000)
    assert size.letters == 100
    size.learn(40_000, 0.0)
    assert size.letters == 50_000
