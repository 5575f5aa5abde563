"""Iterated search (Altschul et al. 1997): each round's significant hits make the profile that the next searches with.

The queries of a group of blocks go through the rounds together, and each drops out when it finds nothing new.
"""

from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ...core.arrays import I64, Array, Records, joined, record
from ...db.sequence_batch import SequenceBatch, join_batches
from ..common.results import ROUND, Results, join_results
from ..options import DEFAULT_TARGETS, SearchOptions
from ..profiles.anchored import FIRST_END, FIRST_START
from ..profiles.building import profile_builder
from ..profiles.inclusion import WEAKEST_COPY, included_copies
from .blocks import BlockSize, QueryQueue, weight_of
from .driver import GroupSearch
from .program import Program

MOST_INCLUDED = 10_000  # subjects in a profile
# psiblast compares a round only with the one before, so two sets of subjects may take turns for ever.
MOST_PSIBLAST_ROUNDS = 100
_QUERY_SHIFT = 40  # a query and a subject in one integer
_INCLUSION = record("pair", "round", "start", "end")
_REPORT_FILTERS = (
    "max_hsps",
    "min_identity",
    "min_query_cover",
    "min_subject_cover",
    "culling_limit",
    "best_per_region",
)


def inclusion_options(options: SearchOptions) -> SearchOptions:
    """For the rounds that only make a profile. What is asked of the report plays no part in them."""
    unfiltered = {name: getattr(SearchOptions, name) for name in _REPORT_FILTERS}
    return replace(
        options,
        evalue=max(options.inclusion_limit, WEAKEST_COPY),
        max_targets=MOST_INCLUDED,
        only_feeds_profiles=True,
        **unfiltered,
    )


def psiblast_options(options: SearchOptions) -> SearchOptions:
    """psiblast's profile takes from the whole preliminary hit list, whose size NCBI's GetPrelimHitlistSize gives."""
    return replace(options, max_targets=2 * max(options.target_limit or 0, DEFAULT_TARGETS) + 50)


def included_hits(results: Results, options: SearchOptions) -> Results:
    """Of one of psiblast's rounds."""
    return results.with_rows(np.flatnonzero(results.rows["evalue"] < options.inclusion_limit))


class LastRound(GroupSearch):
    """salign's own rounds, of which only the last is reported."""

    def __init__(self, program: Program[Any], inclusion: Program[Any]) -> None:
        super().__init__(program)
        self._inclusion = GroupSearch(inclusion, is_silent=True)  # the last round gives the same warnings
        self._builder = profile_builder(program.options)

    def results_of(self, blocks: list[SequenceBatch]) -> list[Results]:
        size = max(map(weight_of, blocks))
        queries = join_batches(blocks)
        numbers = np.arange(len(queries))  # of those that go on
        last_rounds = np.ones(len(queries), np.int64)
        included = _FirstInclusions()
        finished: list[tuple[I64, SequenceBatch]] = []
        for number in count(1):
            if number == self.program.options.iterations or not len(numbers):
                break
            hits = self._included_hits(queries, size)
            first = included.add(hits, _pairs(hits, numbers), number)
            hits = replace(hits, extra={FIRST_START: first["start"], FIRST_END: first["end"]})
            has_new = _flags_of_queries(hits, first["round"] == number)
            # A query that has met only copies of itself would learn nothing.
            learns = _flags_of_queries(hits, hits.rows["identities"] < hits.rows["length"])
            finished.append(_those(~learns, numbers, queries))
            numbers = numbers[learns]
            if learns.any():
                queries = self._profiles_of(hits.take_queries(np.flatnonzero(learns)))
                last_rounds[numbers] = number + 1
                finished.append(_those(~has_new[learns], numbers, queries))
                numbers, queries = _those(has_new[learns], numbers, queries)
        if len(numbers):
            finished.append((numbers, queries))

        results = self._search_last_round([part for part in finished if len(part[0])], size)
        pairs = _pairs(results, np.arange(len(results.queries)))
        rounds = included.rounds_of(pairs, last_rounds[results.rows["query"]])
        return [replace(results, extra=results.extra | {"round": rounds})]

    def _included_hits(self, queries: SequenceBatch, size: int) -> Results:
        options = self.program.options
        letters = options.database_size or self.program.database.total_letters
        return included_copies(_search_in_blocks(self._inclusion, queries, size), options.inclusion_limit, letters)

    def _profiles_of(self, hits: Results) -> SequenceBatch:
        with self.program.stages.timed("build profiles") as counts:
            counts["rows"] = len(hits.rows)
            return self._builder.from_hits(hits, self.workers)

    def _search_last_round(self, parts: list[tuple[I64, SequenceBatch]], size: int) -> Results:
        """Each part has the queries' numbers in the group. Plain sequences and profiles share no block."""
        parts = sorted(parts, key=lambda part: part[1].has_profile)
        kinds = [[batch for _, batch in parts if batch.has_profile is kind] for kind in (False, True)]
        blocks = [block for batches in kinds for block in _blocks_of(batches, size)]
        order = np.concatenate([numbers for numbers, _ in parts]).argsort()
        return join_results(self.search_once(blocks)).take_queries(order)


class EveryRound(GroupSearch):
    """psiblast's rounds. Its results hold each query once for each round, with the profile that the round used.

    Their column `was_included` tells the subjects that the round before included. The limit on targets is left to
    the caller.
    """

    def results_of(self, blocks: list[SequenceBatch]) -> list[Results]:
        options = self.program.options
        size = max(map(weight_of, blocks))
        queries = join_batches(blocks)
        numbers = np.arange(len(queries))
        earlier_pairs = np.empty(0, np.int64)
        all_rounds = []
        all_numbers = []
        for number in count(1):
            results = _search_in_blocks(self, queries, size)
            hits = included_hits(results, options)
            pairs = _pairs(hits, numbers)
            has_hits = np.diff(results.row_starts) > 0
            rounds = np.zeros(len(numbers), ROUND)
            rounds["number"] = number
            rounds["converged"] = has_hits & (number > 1) & ~_flags_of_queries(hits, ~np.isin(pairs, earlier_pairs))
            was_included = np.isin(_pairs(results, numbers), earlier_pairs)
            all_rounds.append(replace(results, rounds=rounds, extra={"was_included": was_included}))
            all_numbers.append(numbers)

            going_on = np.flatnonzero(has_hits & (rounds["converged"] == 0))
            if number == options.iterations or not len(going_on):
                break
            if number == MOST_PSIBLAST_ROUNDS and not options.iterations:
                self.warnings.add(queries.ids.take(going_on), f"has not converged after {number} rounds")
                break
            queries = profile_builder(options).from_hits(hits.take_queries(going_on), self.workers)
            numbers = numbers[going_on]
            earlier_pairs = pairs
        return [join_results(all_rounds).take_queries(np.concatenate(all_numbers).argsort(kind="stable"))]


class _FirstInclusions:
    """For each pair of query and subject that has entered a profile: in which round, and over what range of the query.

    An alignment that runs on past a domain teaches the profile the neighbouring one, and then runs further. So a
    subject is held to the range that it first had (Gonzalez and Pearson 2010).
    """

    def __init__(self) -> None:
        self._table = np.empty(0, _INCLUSION)  # sorted by pair

    def add(self, hits: Results, pairs: I64, number: int) -> Records:
        """Returns the entry of each row."""
        is_new = ~np.isin(pairs, self._table["pair"])
        new_pairs, owners = np.unique(pairs[is_new], return_inverse=True)
        new = np.zeros(len(new_pairs), _INCLUSION)
        new["pair"] = new_pairs
        new["round"] = number
        new["start"][owners] = hits.rows["query_start"][is_new]
        np.minimum.at(new["start"], owners, hits.rows["query_start"][is_new])
        np.maximum.at(new["end"], owners, hits.rows["query_end"][is_new])
        table = joined([self._table, new])
        self._table = table.take(table["pair"].argsort())
        return self._table.take(self._table["pair"].searchsorted(pairs))

    def rounds_of(self, pairs: I64, otherwise: I64) -> I64:
        is_known = np.isin(pairs, self._table["pair"])
        rounds = otherwise.copy()
        rounds[is_known] = self._table["round"][self._table["pair"].searchsorted(pairs[is_known])]
        return rounds


def _pairs(results: Results, numbers: I64) -> I64:
    """For each row. `numbers` are those of the results' queries in the group."""
    pairs: I64 = numbers[results.rows["query"]] << _QUERY_SHIFT | results.rows["subject"]
    return pairs


def _flags_of_queries(results: Results, flags_of_rows: Array) -> Array:
    """Whether each query has a row whose flag is set."""
    return np.bincount(results.rows["query"][flags_of_rows], minlength=len(results.queries)) > 0


def _those(flags: Array, numbers: I64, queries: SequenceBatch) -> tuple[I64, SequenceBatch]:
    return numbers[flags], queries.take(np.flatnonzero(flags))


def _blocks_of(batches: list[SequenceBatch], letters: int) -> list[SequenceBatch]:
    queue = QueryQueue(batches)
    return list(iter(lambda: queue.next_block(BlockSize(letters, letters), 1), None))


def _search_in_blocks(search: GroupSearch, queries: SequenceBatch, letters: int) -> Results:
    return join_results(search.search_once(_blocks_of([queries], letters)))
