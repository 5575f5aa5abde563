"""Cutting intervals into chunks."""

import numpy as np

from salign.engine.common.intervals import cut_into_chunks


def test_overlapping_chunks_cover_each_interval():
    chunks = cut_into_chunks(np.array([[0, 3], [10, 10], [20, 120], [500, 1501]]), 100, 30).tolist()
    assert chunks[:2] == [[0, 3], [20, 120]]
    starts, ends = np.array(chunks[2:]).T
    assert (starts[0], ends[-1]) == (500, 1501)
    assert (ends - starts).max() <= 100 and set(ends[:-1] - starts[1:]) == {30}
