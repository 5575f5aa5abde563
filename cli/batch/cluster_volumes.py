"""Dividing a database's volumes among Dask workers: a task runs one pass of one block over one worker's volumes.

The driver runs here, as in a single run, and selects and renders the rows. Workers keep no state of a block. Each task
prepares the block anew and is told what the earlier passes gathered, so any worker can take over a dead one's task.
"""

import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, count, islice
from typing import Any, NamedTuple

from ...core.alphabet import Alphabet
from ...core.arrays import I64, Array
from ...core.errors import DataError, SalignWarning
from ...core.limits import available_memory
from ...db.container import is_database
from ...db.database import Database
from ...db.reading.sequences import blast_database_named
from ...db.sequence_batch import SequenceBatch
from ...engine.common.hsp import Alignments, join_alignments
from ...engine.search.blocks import weight_of
from ...engine.search.program import BlockLetters, BlockSearch, Program
from ...engine.search.search import Search
from . import cluster
from .block_output import BlockRenderer, SearchedBlocks
from .cluster import BLOCKS_PER_THREAD, SMALLEST_BLOCK, ClusterJob, explained, worker_database, worker_options

POLL_SECONDS = 1.0  # between looks at which workers are there
PEEKED_BATCHES = 3  # a small file gives two, since its last record comes apart
FEWEST_BLOCKS = 4  # under way at once; workers may join after the search has begun


def search_by_volume_or_query(
    client: Any, job: ClusterJob, search: Search, renderer: BlockRenderer, queries: Iterable[SequenceBatch]
) -> SearchedBlocks:
    """Volumes are divided if a worker could not hold them all, or if the queries are too few to go round.

    Otherwise the workers take whole blocks, and also spare this process the selecting and rendering.
    """
    program = search.steps
    has_sequence_file = any(_is_sequence_file(path, job.database_alphabet) for path in job.paths)
    if not program.divides_by_volume or len(program.volumes) < 2 or has_sequence_file:
        return cluster.search_on_cluster(client, job, queries)
    placement = _Placement(client, len(program.database.volumes))
    threads = sum(placement.workers().values())
    first, queries = _peek(queries, PEEKED_BATCHES)
    is_little = sum(map(len, first)) < threads or sum(map(weight_of, first)) < SMALLEST_BLOCK * threads
    are_few = len(first) < PEEKED_BATCHES and is_little
    if program.database_fits_in_memory and not are_few:
        return cluster.search_on_cluster(client, job, queries)
    return _search_by_volume(placement, job, search, renderer, queries)


def _is_sequence_file(path: str, alphabet: Alphabet) -> bool:
    """Every worker would have to read all of it."""
    return not is_database(path) and not blast_database_named(path, alphabet)


def _peek(batches: Iterable[SequenceBatch], most: int) -> tuple[list[SequenceBatch], Iterator[SequenceBatch]]:
    """The first few, and all. A failure to read keeps its place."""
    rest = iter(batches)
    first = []
    try:
        for batch in islice(rest, most):
            first.append(batch)
    except Exception as error:
        rest = _failing(error)
    return first, chain(first, rest)


def _failing(error: Exception) -> Iterator[SequenceBatch]:
    yield from ()
    raise error


def _search_by_volume(
    placement: "_Placement", job: ClusterJob, search: Search, renderer: BlockRenderer, queries: Iterable[SequenceBatch]
) -> SearchedBlocks:
    workers = placement.workers()
    shares = max(1, min(len(workers), placement.volume_count))
    blocks = max(FEWEST_BLOCKS, BLOCKS_PER_THREAD * sum(workers.values()) // shares)
    numbers = count()

    def remote(program: Program[Any]) -> Program[Any]:
        return _RemoteProgram(program, next(numbers), job, placement, shares)

    # A thread sees each block through, and mostly waits. The database has its subset of taxa already.
    options = replace(search.options, threads=blocks, taxonomy=None, taxids=None, exclude_taxids=None)
    with Search(search.database, job.query_alphabet, options, remote) as spread:
        yield from spread.run(queries, lambda results: (results.queries, renderer.render(results)))


class _Placement:
    """Which worker searches which volumes. That stays the same for as long as the workers do."""

    def __init__(self, client: Any, volume_count: int) -> None:
        self.client = client
        self.volume_count = volume_count
        self._workers: dict[str, int] = {}
        self._looked_at = -POLL_SECONDS
        self._looking = threading.Lock()
        self._turns = count()
        self._has_warned = False

    def workers(self) -> dict[str, int]:
        """The threads of each, by its address."""
        with self._looking:
            if time.monotonic() - self._looked_at >= POLL_SECONDS:
                with explained():
                    self._workers = self.client.nthreads()
                self._looked_at = time.monotonic()
            return self._workers

    def _addresses(self) -> list[str]:
        """It waits until there is a worker."""
        start = time.monotonic()
        while not (workers := self.workers()):
            if time.monotonic() - start > cluster.PATIENCE_SECONDS and not self._has_warned:
                self._has_warned = True
                warnings.warn(cluster.NO_WORKERS, SalignWarning, stacklevel=1)
            time.sleep(POLL_SECONDS)
        return sorted(workers)

    def run_on_all_volumes(self, task_for: Callable[[range], "_PassTask"]) -> list["_Findings"]:
        """Volumes are dealt out like cards. If there are more workers, those with the same volume take turns."""
        addresses = self._addresses()
        shares = min(len(addresses), self.volume_count)
        turn = next(self._turns)
        submitted = []
        for share in range(shares):
            holders = addresses[share::shares]
            task = task_for(range(share, self.volume_count, shares))
            address = holders[turn % len(holders)]
            submitted.append((task, address, self._submit(task, address)))
        return [self._result(*each) for each in submitted]

    def _submit(self, task: "_PassTask", address: str) -> Any:
        with explained():
            return self.client.submit(task.run, pure=False, workers=[address], priority=task.priority)

    def _result(self, task: "_PassTask", address: str, future: Any) -> "_Findings":
        """Dask would hold the task of a dead worker until that returns."""
        while True:
            with explained():
                if cluster.is_done_within(future, POLL_SECONDS):
                    findings: _Findings = future.result()
                    return findings
            if address not in self.workers():
                task.note_lost_worker()
                addresses = self._addresses()
                address = addresses[next(self._turns) % len(addresses)]
                future = self._submit(task, address)


class _RemoteProgram(Program[Any]):
    """A program whose steps run on the cluster. To the driver, the whole database is one set of subjects."""

    first_block_runs_alone = False
    database_fits_in_memory = True

    def __init__(self, local: Program[Any], number: int, job: ClusterJob, placement: _Placement, shares: int) -> None:
        """An iterated search has two programs; `number` tells which this is."""
        super().__init__(local.database, local.options, local.workers, local.stages)
        self.local = local
        self.number = number
        self.job = job
        self.placement = placement
        self.scoring = local.scoring
        self.opening_memory = job.options.memory or available_memory()
        share_bytes = sum(volume.searched_bytes for volume in local.volumes[::shares])
        least, in_memory, most = local.block_letters
        # A worker that cannot hold its volumes reads them for each block, which should then be large.
        least = max(least, SMALLEST_BLOCK if share_bytes <= self.opening_memory else in_memory // BLOCKS_PER_THREAD)
        self.block_letters = BlockLetters(min(least, most), in_memory, most)
        local.volumes = []

    def divide(self, batch: SequenceBatch) -> I64:
        return self.local.divide(batch)

    def prepare(self, batch: SequenceBatch, kind: int) -> "_RemoteSearch":
        return _RemoteSearch(self, self.local.prepare(batch, kind), kind)

    def subject_sets(self) -> Iterator[None]:
        return iter([None])


class _RemoteSearch(BlockSearch[Any]):
    def __init__(self, program: _RemoteProgram, local: BlockSearch[Any], kind: int) -> None:
        super().__init__(local.batch, local.block, local.scoring)
        self._program = program
        self._local = local
        self._kind = kind
        self._history: list[list[Any]] = []  # what each pass gathered

    def passes(self) -> Iterator[Callable[[None], None]]:
        for _ in _steps(self._local):
            yield self._run_pass
        self.found = self._local.found
        self.warnings = self._local.warnings

    def _run_pass(self, _: None) -> None:
        program, local = self._program, self._local
        history = list(self._history)

        def task_for(volumes: range) -> _PassTask:
            share = _Share(volumes, program.opening_memory)
            return _PassTask(program.job, program.number, self.batch, self._kind, history, share)

        all_findings = program.placement.run_on_all_volumes(task_for)
        for findings in all_findings:
            local.found.append(findings.alignments)
            for own, theirs in zip(local.step_flags, findings.step_flags, strict=True):
                own |= theirs
        local.gathered.extend([part for findings in all_findings for part in findings.gathered])
        self._history.append(list(local.gathered))


def _steps(search: BlockSearch[Any]) -> Iterator[Callable[[Any], None]]:
    """During each, `search.gathered` is that of this pass alone."""
    for step in search.passes():
        yield step
        search.gathered = []


class _Share(NamedTuple):
    """A worker's part of the database."""

    volumes: range
    opening_memory: int  # the budget that the database is opened with decides where a BLAST database's volumes end


class _Findings(NamedTuple):
    """Of one pass over some volumes. See BlockSearch."""

    alignments: Alignments
    gathered: list[Any]
    step_flags: list[Array]


class _PassTask:
    """An object, so that Dask does not look through the queries for tasks of its own."""

    MOST_LOST_WORKERS = 3  # as Dask allows

    def __init__(
        self, job: ClusterJob, program: int, batch: SequenceBatch, kind: int, history: list[list[Any]], share: _Share
    ) -> None:
        self.job = job
        self.program = program
        self.batch = batch
        self.kind = kind
        self.history = history
        self.share = share
        self.priority = -int(batch.numbers[0])
        self._lost_workers = 0

    def note_lost_worker(self) -> None:
        self._lost_workers += 1
        if self._lost_workers > self.MOST_LOST_WORKERS:
            raise DataError(cluster.ENDS_WORKERS)

    def run(self) -> _Findings:
        program = _worker_programs(self.job, self.share)[self.program]
        search = program.prepare(self.batch, self.kind)
        steps = _steps(search)
        for gathered in self.history:
            next(steps)
            search.gathered.extend(gathered)
        step = next(steps)
        for subjects in program.subject_sets():
            step(subjects)
            del subjects  # before the next is made
        return _Findings(join_alignments(search.found), list(search.gathered), search.step_flags)


# A worker keeps the programs for its volumes, and with them any translation or index that they have made.
_programs: dict[tuple[str, _Share], list[Program[Any]]] = {}
_making = threading.Lock()


def _worker_programs(job: ClusterJob, share: _Share) -> list[Program[Any]]:
    options = replace(worker_options(job), save_profiles=None)
    programs = []

    def keep(program: Program[Any]) -> Program[Any]:
        whole = program.database
        program.volumes = [whole.volumes[number] for number in share.volumes]
        Database(whole.alphabet, whole.title, program.volumes).keep_indexes_within(options.memory, options.threads)
        programs.append(program)
        return program

    key = repr((job.facts, options)), share
    with _making:
        if key not in _programs:
            _programs.clear()
            Search(worker_database(job, share.opening_memory), job.query_alphabet, options, keep)
            _programs[key] = programs
        return _programs[key]
