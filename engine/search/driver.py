"""The one loop of every database search.

    for each group of blocks:
        prepare                     queries → QueryBlock
        for each volume, for each block:
            prefilter, seed, extend → HSPs
        select                      → rows
        render                      → bytes

While the database fits in memory a group is a single block, and each thread has its own. If it does not fit, a group
is as many blocks as the budget holds, so that a volume is read once for all of them.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.arrays import I64
from ...db.sequence_batch import SequenceBatch
from ..common.hsp import join_alignments
from ..common.query_block import QUERY
from ..common.results import Results
from .blocks import BlockSize, QueryQueue, weight_of
from .identical_queries import DistinctQueries, distinct_queries
from .program import BlockSearch, BlockTooLarge, Program
from .query_warnings import QueryWarnings
from .selection import select_block

Rendered = TypeVar("Rendered")

BLOCKS_PER_THREAD = 3  # under way at once: more hide one slow block, and hold more results in memory
# Results are rendered in parts of at most about so many alignment columns, which bounds the text in memory. A block of
# reads fits one, since each part costs Python a few milliseconds.
RENDERED_COLUMNS = 1 << 25
FEWEST_RENDERED_COLUMNS = 1 << 18  # a few megabytes, whatever the budget
COLUMN_BYTES = 64  # of the budget: the pairwise formats copy a column's text several times, and parts wait their turn
ROW_COLUMNS = 100  # that a row counts for beyond its own


class _Division(NamedTuple):
    """Those of a block's queries that share a scoring."""

    numbers: I64  # in the block
    search: BlockSearch[Any]


class GroupSearch:
    """The search of a group of blocks, from `prepare` to `select`. rounds.py has kinds that search again and again."""

    def __init__(self, program: Program[Any], is_silent: bool = False) -> None:
        self.program = program
        self.workers = program.workers
        self.warnings = QueryWarnings()
        self._is_silent = is_silent

    def results_of(self, blocks: list[SequenceBatch]) -> list[Results]:
        """In the order of the queries, but not always one for each block."""
        return self.search_once(blocks)

    def search_once(self, blocks: list[SequenceBatch]) -> list[Results]:
        queries = [distinct_queries(block, self.program.options) for block in blocks]
        try:
            divided = self.workers.split(self._prepare, [each.distinct for each in queries])
            self._pass_over_database([division.search for divisions in divided for division in divisions])
        except BlockTooLarge:
            divided = []
        if not divided:
            return [part for half in _halves(blocks) for part in self.search_once(half)]
        return self.workers.split(lambda pair: self._select(*pair), list(zip(queries, divided, strict=True)))

    def _prepare(self, block: SequenceBatch) -> list[_Division]:
        with self.program.stages.timed("prepare") as counts:
            counts["blocks"] = 1
            counts["queries"] = len(block)
            kinds = self.program.divide(block)
            divisions = []
            for kind in np.flatnonzero(np.bincount(kinds)).tolist():
                numbers = np.flatnonzero(kinds == kind)
                queries = block if len(numbers) == len(block) else block.take(numbers)
                divisions.append(_Division(numbers, self.program.prepare(queries, kind)))
        return divisions

    def _pass_over_database(self, searches: list[BlockSearch[Any]]) -> None:
        """Volumes are the outer loop. Most searches make one pass, and some a second with what the first found."""
        passes = [search.passes() for search in searches]
        while steps := [step for step in self.workers.split(lambda own: next(own, None), passes) if step]:
            for subjects in self.program.subject_sets():
                self.workers.split(partial(_run_step, subjects), steps)
                del subjects  # before the next is made

    def _select(self, queries: DistinctQueries, divisions: list[_Division]) -> Results:
        block = queries.distinct
        with self.program.stages.timed("select") as counts:
            statistics = np.empty(len(block), QUERY)
            found = []
            remarks: dict[int, str] = {}
            for scoring, (numbers, search) in enumerate(divisions):
                search.block.queries["scoring"] = scoring
                statistics.put(numbers, search.block.queries)
                own = join_alignments(search.found)
                own.rows["query"] = numbers[own.rows["query"]]
                found.append(own)
                for flags, message in [] if self._is_silent else search.warnings:
                    self.warnings.add(queries.ids_of_copies(numbers[np.flatnonzero(flags)]), message)
                remarks |= {int(numbers[number]): text for number, text in search.remarks().items()}
            database = self.program.database
            rows, cigars, extra = select_block(join_alignments(found), block.lengths, database, self.program.options)
            counts["rows"] = len(rows)
        scorings = tuple(division.search.scoring for division in divisions)
        remark_lines = "".join(remarks[number] for number in sorted(remarks))
        return queries.results_of_all(Results(block, database, rows, cigars, scorings, statistics, extra, remark_lines))


class Driver:
    def __init__(self, program: Program[Any], search: GroupSearch | None = None) -> None:
        self.program = program
        self._search = search or GroupSearch(program)
        self.workers = program.workers
        least, in_memory, most = program.block_letters
        least = max(1, min(least, in_memory))
        self._blocks_at_once = max(1, min(BLOCKS_PER_THREAD * self.workers.threads, in_memory // least))
        self._size = BlockSize(least, min(most, in_memory // self._blocks_at_once))
        affordable_columns = program.memory // COLUMN_BYTES // self.workers.threads
        self._rendered_columns = min(RENDERED_COLUMNS, max(affordable_columns, FEWEST_RENDERED_COLUMNS))
        self._has_started = False

    def run(self, queries: Iterable[SequenceBatch], render: Callable[[Results], Rendered]) -> Iterator[Rendered]:
        """What `render` makes of consecutive queries' results, in order. It is called in the worker threads."""
        queue = QueryQueue(queries)
        blocks = iter(lambda: queue.next_block(self._size, self.workers.threads), None)
        if not self.program.database_fits_in_memory:
            yield from self._run_in_groups(blocks, render)
        else:
            yield from self._run_block_by_block(blocks, render)
        self._search.warnings.count_the_rest()

    def _run_block_by_block(
        self, blocks: Iterator[SequenceBatch], render: Callable[[Results], Rendered]
    ) -> Iterator[Rendered]:
        search = partial(self._search_and_render, render)
        if self.program.first_block_runs_alone and not self._has_started:
            self._has_started = True
            for rendered in self.workers.stream(search, islice(blocks, 1)):
                yield from rendered
        for rendered in self.workers.stream(search, blocks, self._blocks_at_once):
            yield from rendered

    def _search_and_render(self, render: Callable[[Results], Rendered], block: SequenceBatch) -> Iterable[Rendered]:
        start = time.perf_counter()
        parts = self._search_group([block])
        # Results too large to be rendered at once are left for the threads to share as their text is wanted.
        rendered = [render(parts[0])] if len(parts) == 1 else self.workers.stream(render, parts, self.workers.threads)
        self._size.learn(weight_of(block), time.perf_counter() - start)
        return rendered

    def _run_in_groups(
        self, blocks: Iterator[SequenceBatch], render: Callable[[Results], Rendered]
    ) -> Iterator[Rendered]:
        self._size.letters = self._size.most
        for group in _groups(blocks, self.program.block_letters.in_memory):
            for parts in self.workers.stream(self._search_group, [group]):
                yield from self.workers.stream(render, parts, self.workers.threads)

    def _search_group(self, blocks: list[SequenceBatch]) -> list[Results]:
        """The results, in parts that are small enough to render."""
        results = self._search.results_of(blocks)
        return [part for each in results for part in _renderable_parts(each, self._rendered_columns)]


def _run_step(subjects: Any, step: Callable[[Any], None]) -> None:
    step(subjects)


def _groups(blocks: Iterator[SequenceBatch], most_letters: int) -> Iterator[list[SequenceBatch]]:
    """The blocks before a failure to read still form a group."""
    group: list[SequenceBatch] = []
    letters = 0
    try:
        for block in blocks:
            if group and letters + weight_of(block) > most_letters:
                yield group
                group = []
                letters = 0
            group.append(block)
            letters += weight_of(block)
    except Exception:
        if group:
            yield group
        raise
    if group:
        yield group


def _halves(blocks: list[SequenceBatch]) -> tuple[list[SequenceBatch], list[SequenceBatch]]:
    if len(blocks) > 1:
        return blocks[: len(blocks) // 2], blocks[len(blocks) // 2 :]
    [block] = blocks
    return [block[: len(block) // 2]], [block[len(block) // 2 :]]


def _renderable_parts(results: Results, most_columns: int) -> list[Results]:
    columns = (results.rows["length"] + ROW_COLUMNS).cumsum()
    if not len(columns) or columns[-1] <= most_columns:
        return [results]
    first_rows = columns.searchsorted(np.arange(most_columns, columns[-1], most_columns))
    edges = sorted({0, *results.rows["query"][first_rows].tolist(), len(results.queries)})
    return [results.of_queries(first, end) for first, end in pairwise(edges)]
