"""Searching on a Dask cluster: a task takes a block of queries and gives its output. See also cluster_volumes.py.

The workers open the database themselves, so they need the same salign and a shared file system.
"""

import contextlib
import logging
import os
import threading
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.alphabet import Alphabet
from ...core.errors import DataError, SalignWarning, UsageError
from ...core.limits import default_memory
from ...db.blast.database import find_database
from ...db.database import Database, open_database
from ...db.reading.sequences import LITERAL
from ...db.sequence_batch import SequenceBatch
from ...engine.options import SearchOptions
from ...engine.search.blocks import BlockSize, QueryQueue, weight_of
from ...engine.search.search import Search
from .block_output import BlockOutput, BlockRenderer
from .identity import NAME, Facts, Identity, differences

try:
    import distributed
except ImportError:
    raise UsageError("--scheduler needs Dask: pip install 'salign[cluster]'") from None

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 10  # before saying that there are no workers
SMALLEST_BLOCK = 1 << 11  # letters: a few proteins, so that a small input still reaches several workers
LARGEST_BLOCK = 1 << 22  # bounds the queries that this process holds for each thread of the cluster
# A task's fixed cost may be seconds (opening and translating a database), so blocks are sized not by the clock but by
# the work done: the next for each thread are together this share of it.
GROWTH = 1 / 4
BLOCK_BYTES = 1 << 23  # of report that a block should give at most
BLOCKS_PER_THREAD = 3  # under way at once
NO_WORKERS = "the Dask scheduler has no workers; waiting for some"
ENDS_WORKERS = "the same queries ended several Dask workers; do those have enough memory?"


class ClusterJob(NamedTuple):
    """What a worker needs besides the queries."""

    paths: tuple[str, ...]
    database_alphabet: Alphabet
    query_alphabet: Alphabet
    options: SearchOptions
    renderer: BlockRenderer
    facts: Facts


def describe_job(
    identity: Identity, database: Database, query_alphabet: Alphabet, options: SearchOptions, renderer: BlockRenderer
) -> ClusterJob:
    paths = tuple(_shared_path(name, database.alphabet) for name in identity.names)
    if options.matrix and os.path.exists(options.matrix):
        options = replace(options, matrix=_shared_path(options.matrix, database.alphabet))
    report = renderer.report
    portable = renderer._replace(report=type(report)(report.run._replace(subjects=None), report.layout))
    return ClusterJob(paths, database.alphabet, query_alphabet, options, portable, identity.facts())


def _shared_path(name: str, alphabet: Alphabet) -> str:
    """A name that means the same in a worker's folder."""
    if name.startswith(LITERAL):
        return name
    if os.path.isfile(name) and not name.startswith(("/dev/std", "/dev/fd/")):
        return os.path.join(os.getcwd(), name)
    if found := find_database(name, alphabet):
        return os.path.join(os.getcwd(), found.path)
    raise UsageError(f"with --scheduler the workers read {name} themselves, so it must be an ordinary file")


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """ADDRESS may also be the file that `dask scheduler --scheduler-file` wrote."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # failures arrive as exceptions
    where = {"scheduler_file" if os.path.isfile(address) else "address": address}
    try:
        client = distributed.Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DataError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=2)


def search_on_cluster(
    client: Any, job: ClusterJob, queries: Iterable[SequenceBatch]
) -> Iterator[tuple[SequenceBatch, BlockOutput]]:
    """In order. Dask gives the blocks of a worker that dies to another."""
    queue = QueryQueue(queries)
    size = BlockSize(SMALLEST_BLOCK, LARGEST_BLOCK)
    pending: deque[tuple[Any, SequenceBatch]] = deque()
    letters_done = bytes_done = 0
    failure = None
    while True:
        with explained():
            threads = max(1, sum(client.nthreads().values()))
        fitting = letters_done * BLOCK_BYTES // (bytes_done + 1)
        size.letters = max(size.least, min(int(GROWTH * letters_done / threads), fitting, size.most))
        while len(pending) < BLOCKS_PER_THREAD * threads and not failure:
            try:
                block = queue.next_block(size, threads)
            except Exception as error:  # the queries before one that cannot be read still get their rows
                failure = error
                break
            if block is None:
                break
            with explained():
                future = client.submit(_BlockTask(job, block).run, pure=False, priority=-int(block.numbers[0]))
            pending.append((future, block))
        if not pending:
            break
        future, block = pending.popleft()
        with explained():
            outputs = _wait_for(client, future)
        letters_done += weight_of(block)
        for output in outputs:
            bytes_done += len(output.report.text)
            count = len(output.report.starts) - 1
            yield block[:count], output
            block = block[count:]
    if failure:
        raise failure


def _wait_for(client: Any, future: Any) -> list[BlockOutput]:
    warned = False
    while not is_done_within(future, PATIENCE_SECONDS):
        if not warned and not client.nthreads():
            warnings.warn(NO_WORKERS, SalignWarning, stacklevel=1)
            warned = True
    return list(future.result())


def is_done_within(future: Any, seconds: float) -> bool:
    with contextlib.suppress(TimeoutError):
        future.exception(seconds)
    return bool(future.done())


@contextlib.contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker:
        raise DataError(ENDS_WORKERS) from None
    except (CancelledError, OSError, distributed.client.ClosedClientError) as error:
        raise DataError(f"the Dask cluster was lost ({str(error) or type(error).__name__})") from None
    except ImportError as error:
        raise DataError(f"the Dask scheduler and workers need this version of salign ({error})") from None


class _BlockTask:
    """An object, so that Dask does not look through the queries for tasks of its own."""

    def __init__(self, job: ClusterJob, block: SequenceBatch) -> None:
        self.job = job
        self.block = block

    def run(self) -> list[BlockOutput]:
        job = self.job
        options = worker_options(job)
        with Search(worker_database(job, options.memory), job.query_alphabet, options) as search:
            return list(search.run([self.block], job.renderer.render))


def worker_options(job: ClusterJob) -> SearchOptions:
    memory = job.options.memory or default_memory(distributed.get_worker().state.nthreads)
    return replace(job.options, threads=job.options.threads or 1, memory=memory)


_opened: dict[str, Database] = {}  # a worker keeps the last search's
_opening = threading.Lock()


def worker_database(job: ClusterJob, memory: int | None) -> Database:
    key = repr((job.facts, memory))
    with _opening:
        if key not in _opened:
            _opened.clear()
            try:
                database = open_database(job.paths, job.database_alphabet, memory)
            except DataError as error:
                raise DataError(f"on a Dask worker: {error}") from None
            with Search(database, job.query_alphabet, job.options) as search:
                own = Identity(job.paths, database, search, job.renderer.report.layout).facts()
            if changed := differences(own | {NAME: job.facts[NAME]}, job.facts):
                raise DataError(f"a Dask worker differs from this process in {changed}")
            _opened[key] = database
        return _opened[key]
