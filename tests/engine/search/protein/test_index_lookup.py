"""Look-ups in an index and streaming the subjects are two ways to the same hits."""

import numpy as np
import pytest
from support.tuning import tuned

from salign.engine.search.protein.index_lookup import IndexLookup
from salign.engine.seed.ungapped_prefilter import SCORE_BITS


@pytest.mark.parametrize(
    ("program", "flags"), [("blastp", ""), ("blastp", "--seed 11" + "0" * 50 + "11"), ("blastx", ""), ("tblastn", "")]
)
def test_streaming_gives_the_prefilter_hits_of_an_index(search, monkeypatch, program, flags):
    real_hits = IndexLookup.hits
    tiles = set()

    def noted_hits(self, words, chunks, subjects, settings):
        found = real_hits(self, words, chunks, subjects, settings)
        for chunk, hits in zip(chunks, np.split(found.hits, found.starts[1:-1]), strict=True):
            # A chunk is known by its letters, since its position depends on the block.
            letters = words.seedable[chunk["query_start"] : chunk["query_end"]].tobytes()
            tiles.update((letters, tile) for tile in (hits >> SCORE_BITS).tolist())
        return found

    def tiles_and_rows(*tunings):
        tiles.clear()
        with tuned("index", "small blocks", *tunings):
            rows = search(program, *flags.split())
        return set(tiles), rows

    monkeypatch.setattr(IndexLookup, "hits", noted_hits)
    expected = tiles_and_rows()
    assert all(expected)
    monkeypatch.delattr(IndexLookup, "_by_index")
    assert tiles_and_rows("streamed") == expected
