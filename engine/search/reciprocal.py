"""Reciprocal best hits: pairs of sequences, one from each set, of which each is the other's best hit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...db.database import Database
from ..hits import Hits
from .search import Search


def best_rows(hits: Hits) -> Array:
    """Which rows have the highest score. Ties all count, so that the order of a file decides nothing."""
    scores = hits.alignments["score"]
    return np.asarray(scores == scores.max(initial=-np.inf))


def best_partners(results: Iterable[Hits]) -> dict[int, list[int]]:
    """For each subject that is some queries' best hit, the numbers of those queries."""
    partners: dict[int, list[int]] = {}
    for number, hits in enumerate(results):
        for subject in hits.alignments["subject"][best_rows(hits)].tolist():
            partners.setdefault(subject, []).append(number)
    return partners


def reciprocal_hits(
    forward: Search, queries: Database, partners: dict[int, list[int]], searched: Callable[[], None]
) -> Iterator[Hits]:
    """`partners` come from the search in the other direction. Only a query that has some can be one of a pair."""
    numbers = sorted(partners)
    for number, hits in zip(numbers, forward.run_each(map(queries.record, numbers)), strict=True):
        searched()
        kept = best_rows(hits) & np.isin(hits.alignments["subject"], partners[number])
        if kept.any():
            yield replace(hits, alignments=hits.alignments[kept])
