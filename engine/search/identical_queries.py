"""Identical queries of a block are searched once. Amplicons and deep samples are mostly such copies."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import I64
from ...core.texts import Texts
from ...db.sequence_batch import SequenceBatch
from ..common.identical_sequences import find_distinct
from ..common.results import Results
from ..options import SearchOptions


class DistinctQueries(NamedTuple):
    given: SequenceBatch
    distinct: SequenceBatch
    originals: I64  # for each given query, the number of its like among the distinct ones

    def ids_of_copies(self, numbers: I64) -> Texts:
        """Of all the given queries that are like these distinct ones."""
        is_wanted = np.zeros(len(self.distinct), bool)
        is_wanted[numbers] = True
        return self.given.ids.take(np.flatnonzero(is_wanted[self.originals]))

    def results_of_all(self, results: Results) -> Results:
        """From those of the distinct queries."""
        if self.distinct is self.given:
            return results
        return replace(results.take_queries(self.originals), queries=self.given)


def distinct_queries(block: SequenceBatch, options: SearchOptions) -> DistinctQueries:
    case_matters = len(block.lower_case) and (options.mask_lower_case or options.hard_lower_case)
    if len(block) == 1 or case_matters or block.has_profile or options.histogram:  # a histogram names its query
        return DistinctQueries(block, block, np.arange(len(block)))
    numbers, originals = find_distinct(block.letters, np.column_stack([block.offsets[:-1], block.offsets[1:]]))
    return DistinctQueries(block, block if len(numbers) == len(block) else block.take(numbers), originals)
