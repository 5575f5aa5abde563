"""Top-k pruning for the fast search: only the subjects whose seeds rank highest are aligned with gaps.

A subject's weight estimates its gapped score: the sum of its seeds' scores, where they do not overlap in the query,
less a gap between each two. Subjects compete for a whole query or, if the best of each region are wanted, for a region.
"""

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import I64, U8, Records, joined
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ....core.sorting import counting_sort, sort_integers
from ....core.texts import starts_of
from ....db.sequence_set import SequenceSet, context_length
from ...common.hsp import SEED
from ...common.query_block import QueryBlock
from .settings import ProteinSettings
from .subjects import ProteinSubjects

SPARE_SHARE, SPARE = 0.4, 5  # subjects beyond the target limit, since the ranking is rough
REGION = 64  # residues: less than most genes have
_WHOLE_QUERY = 1 << 40
_WEIGHED_SEEDS = 16  # a subject's best; repeats would give thousands
# A rank is a weight and, below that, a number that falls with the subject's. So no two subjects tie.
_SUBJECT_BITS = 40
_HEAVIEST = (1 << 62 - _SUBJECT_BITS) - 1
_NUMBER_BITS = 32
_NUMBER_MASK = (1 << _NUMBER_BITS) - 1


class _Contest(NamedTuple):
    queries: SequenceSet
    region_length: int
    first_regions: I64  # for each query
    floors: I64  # for each region, a rank that so many subjects are known to reach
    limit: int
    gap_cost: int


class _Ranked(NamedTuple):
    """Seeds, each with its region and its subject's rank there. Only one of a subject's seeds is its leader."""

    seeds: Records
    regions: I64
    ranks: I64
    leaders: U8


class SubjectRanking:
    """For one block. Threads may add seeds at once; the outcome does not depend on their order."""

    def __init__(self, block: QueryBlock, settings: ProteinSettings) -> None:
        options = settings.options
        per_region = options.best_per_region or options.culling_limit
        targets = min(filter(None, (options.target_limit, options.best_per_region)))
        region_length = REGION if per_region else _WHOLE_QUERY
        first_regions = starts_of([block.queries["length"] // region_length + 1])
        self._contest = _Contest(
            queries=block.sequences,
            region_length=region_length,
            first_regions=first_regions,
            floors=np.zeros(first_regions[-1], np.int64),
            limit=targets + int(SPARE_SHARE * targets) + SPARE,
            gap_cost=int(settings.scheme.gap_open + settings.scheme.gap_extend),
        )
        self._parts: list[tuple[int, _Ranked]] = []  # with the first subject of their volume
        self._adding = threading.Lock()

    def add(self, seeds: Records, subjects: ProteinSubjects) -> None:
        """All the seeds of some subjects with some queries."""
        count = len(seeds)
        ranked = _Ranked(seeds, np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(count, np.uint8))
        _rank(ranked, self._contest, subjects.first)
        _raise_floors(ranked.regions[ranked.leaders > 0], ranked.ranks[ranked.leaders > 0], self._contest)
        ranked = self._above_floors(ranked)
        with self._adding:
            self._parts.append((subjects.first, ranked))

    def prune(self) -> None:
        """Keep only the best of all that was added."""
        if self._parts:
            regions = np.concatenate([part.regions[part.leaders > 0] for _, part in self._parts])
            ranks = np.concatenate([part.ranks[part.leaders > 0] for _, part in self._parts])
            _raise_floors(regions, ranks, self._contest)
            parts = [(first, self._above_floors(part)) for first, part in self._parts]
            self._parts = [(first, part) for first, part in parts if len(part.seeds)]

    def __iter__(self) -> Iterator[tuple[int, _Ranked]]:
        return iter(self._parts)

    def extend(self, parts: list[tuple[int, _Ranked]]) -> None:
        """With what a ranking of other volumes has kept."""
        self._parts += parts
        self.prune()

    def seeds_of(self, subjects: ProteinSubjects) -> Records:
        return joined([np.empty(0, SEED), *(part.seeds for first, part in self._parts if first == subjects.first)])

    def _above_floors(self, ranked: _Ranked) -> _Ranked:
        kept = np.flatnonzero(ranked.ranks >= self._contest.floors[ranked.regions])
        return ranked if len(kept) == len(ranked.ranks) else _Ranked._make(column.take(kept) for column in ranked)


@kernel
def _rank(ranked: _Ranked, contest: _Contest, first_subject: int) -> None:
    seeds = ranked.seeds
    keys = temporary(np.int64, len(seeds))  # a seed's subject, and below that its number
    for k in range(len(seeds)):
        ranked.regions[k] = _region_of(seeds[k], contest)
        keys[k] = seeds[k].subject_context << _NUMBER_BITS | k
    starts = temporary(np.int64, len(contest.floors) + 2)
    grouped = temporary(np.int64, len(seeds))
    counting_sort(ranked.regions, keys, starts, grouped)

    for region in range(len(contest.floors)):
        own = grouped[starts[region] : starts[region + 1]]
        sort_integers(own)
        first = 0
        while first < len(own):
            subject = own[first] >> _NUMBER_BITS
            end = first
            while end < len(own) and own[end] >> _NUMBER_BITS == subject:
                own[end] &= _NUMBER_MASK
                end += 1
            weight = min(_weigh(seeds, own[first:end], contest), _HEAVIEST)
            for k in range(first, end):
                ranked.ranks[own[k]] = (weight + 1 << _SUBJECT_BITS) - 1 - (first_subject + subject)
            ranked.leaders[own[first]] = 1
            first = end


@inline
def _region_of(seed: Any, contest: _Contest) -> Any:
    queries = contest.queries
    middle = _on_plus_strand((seed.query_start + seed.query_end) // 2, seed.query_context, queries)
    return contest.first_regions[seed.query_context // queries.contexts_each] + middle // contest.region_length


@inline
def _on_plus_strand(position: int, context: int, queries: SequenceSet) -> Any:
    """In residues from the query's start."""
    offset = position - queries.starts[context]
    is_on_minus_strand = context % queries.contexts_each >= 3
    return context_length(queries, context) - offset if is_on_minus_strand else offset


@kernel
def _weigh(seeds: Records, numbers: I64, contest: _Contest) -> int:
    """From the best seed down, each adds the share of its score that lies outside the better ones."""
    if len(numbers) == 1:
        return int(seeds[numbers[0]].score)
    starts = contest.queries.starts
    weight = contest.gap_cost
    for rank in range(min(len(numbers), _WEIGHED_SEEDS)):
        for k in range(rank + 1, len(numbers)):
            if _is_better(seeds[numbers[k]], seeds[numbers[rank]]):
                numbers[k], numbers[rank] = numbers[rank], numbers[k]
        seed = seeds[numbers[rank]]
        start, end = seed.query_start - starts[seed.query_context], seed.query_end - starts[seed.query_context]
        outside = end - start
        for k in range(rank):
            better = seeds[numbers[k]]
            origin = starts[better.query_context]
            in_query = min(end, better.query_end - origin) - max(start, better.query_start - origin)
            in_subject = min(seed.subject_end, better.subject_end) - max(seed.subject_start, better.subject_start)
            outside -= max(in_query, in_subject, 0)
        weight += max(seed.score * outside // (end - start) - contest.gap_cost, 0)
    return weight


@inline
def _is_better(a: Any, b: Any) -> bool:
    """The order is complete, so that a weight does not depend on the order in which seeds were found."""
    own = -a.score, a.query_start, a.subject_start, a.query_end
    other = -b.score, b.query_start, b.subject_start, b.query_end
    return bool(own < other)


@kernel
def _raise_floors(regions: I64, ranks: I64, contest: _Contest) -> None:
    """Of two threads that raise a floor at once, the lower may win. That only keeps some seeds for longer."""
    starts = temporary(np.int64, len(contest.floors) + 2)
    grouped = temporary(np.int64, len(ranks))
    counting_sort(regions, ranks, starts, grouped)
    for region in range(len(contest.floors)):
        own = grouped[starts[region] : starts[region + 1]]
        if len(own) >= contest.limit:
            sort_integers(own)
            contest.floors[region] = max(contest.floors[region], own[len(own) - contest.limit])
