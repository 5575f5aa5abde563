"""All that the promises' tests know of the engine's insides: constants that make a small input act as a large one.

A constant that no longer exists is an error, so a path cannot drop out of the tests unnoticed.
"""

from contextlib import ExitStack, contextmanager
from unittest import mock

from salign.engine.search.protein import sensitivity

_INDEX = {"protein.queries.SMALL_DATABASE": 0}
# As in a large search, the threshold of similar words is not relaxed.
_STRICT = {name: setting._replace(large_search=1) for name, setting in sensitivity.SENSITIVITIES.items()}
TUNINGS = {
    "index": _INDEX,
    "strict index": _INDEX | {"protein.sensitivity.SENSITIVITIES": _STRICT},
    "streamed": {"protein.index_lookup.WORTH_STREAMING": 0},
    "small blocks": {
        "program.FEW_ROWS": 0,
        "protein.program.MOST_LETTERS": 3000,
        "protein.program.MOST_HEAVY_LETTERS": 1500,
        "protein.heavy_seeding.MOST_SEEDS": 4,
        "protein.heavy_seeding.TASK_LETTERS": 5000,
        "protein.block_search.TASK_SEEDS": 8,
        "protein.prefilters.LANE_CELLS": 1 << 24,
        "protein.prefilters.LANE_TASK_CELLS": 1 << 22,
        "protein.index_lookup.LONGEST_JOIN": 150,
        "protein.index_lookup.MOST_POSITIONS": 2500,
        "protein.index_lookup.STREAMED_LETTERS": 20_000,
        "nucleotide.program.SMALLEST_BLOCK": 500,
        "nucleotide.program.LARGEST_INDEXED_BLOCK": 500,
        "nucleotide.program.LARGEST_SCANNING_BLOCK": 500,
        "nucleotide.block_search.TASK_SEEDS": 8,
        "nucleotide.seeding.SEEDS_AT_ONCE": 1,
    },
}
# The stage that --verbose lists when a prefilter has run.
STAGES = {"index": "prefilter: index", "streamed": "prefilter: stream", "exhaustive": "prefilter: exhaustive"}


@contextmanager
def tuned(*names):
    with ExitStack() as patches:
        for name in names:
            for constant, value in TUNINGS[name].items():
                patches.enter_context(mock.patch(f"salign.engine.search.{constant}", value))
        yield
