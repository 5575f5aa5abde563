"""Searching on a Dask cluster: a task takes a block of queries and gives their parts.

The workers open the database themselves, so they need the same salign and a shared file system.
"""

import contextlib
import logging
import os
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.alphabet import Alphabet
from ...core.errors import DataError, SalignError, SalignWarning, UsageError
from ...core.limits import default_memory
from ...db.blast.database import find_database
from ...db.database import Database, open_database
from ...db.reading.sequences import LITERAL
from ...engine.options import SearchOptions
from ...engine.search.search import Search
from ..report.base import Report
from .identity import NAME, Facts, Identity, differences
from .parts import Part, Query, search_parts

try:
    import distributed
except ImportError:
    raise UsageError("--scheduler needs Dask: pip install 'salign[cluster]'") from None

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 10  # before saying that there are no workers
QUERY_COST = 30  # letters that a query counts for beyond its own
SMALLEST_BLOCK, LARGEST_BLOCK = 1 << 11, 1 << 22  # letters
BLOCK_BYTES = 1 << 23  # of report that a block should give at most
BLOCKS_PER_THREAD = 3  # under way at once


class Task(NamedTuple):
    """What a worker needs besides the queries."""

    paths: tuple[str, ...]
    database_alphabet: Alphabet
    query_alphabet: Alphabet
    options: SearchOptions
    report: Report
    facts: Facts


def describe_task(
    names: Sequence[str],
    database: Database,
    query_alphabet: Alphabet,
    options: SearchOptions,
    report: Report,
    identity: Identity,
) -> Task:
    paths = tuple(_shared_path(name, database.alphabet) for name in names)
    if options.matrix and os.path.exists(options.matrix):
        options = replace(options, matrix=_shared_path(options.matrix, database.alphabet))
    portable = type(report)(report.run._replace(subjects=None), report.layout)
    return Task(paths, database.alphabet, query_alphabet, options, portable, identity.facts())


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


def spread(client: Any, task: Task, queries: Iterator[Query]) -> Iterator[Part]:
    """The parts in order. Dask gives the blocks of a worker that dies to another."""
    pending: deque[tuple[Any, int]] = deque()
    letters_done = bytes_done = 0
    failure = None
    while True:
        with _explained():
            threads = max(1, sum(client.nthreads().values()))
        while len(pending) < BLOCKS_PER_THREAD * threads and not failure:
            block, letters, failure = _take(queries, _block_size(letters_done, bytes_done, threads))
            if not block:
                break
            with _explained():
                work = _Work(task, block)
                pending.append((client.submit(work.run, pure=False, priority=-block[0].place.number), letters))
        if not pending:
            break
        future, letters = pending.popleft()
        with _explained():
            parts = _wait_for(client, future)
        letters_done, bytes_done = letters_done + letters, bytes_done + sum(len(part.report) for part in parts)
        yield from parts
    if failure:
        raise failure


def _block_size(letters_done: int, bytes_done: int, threads: int) -> int:
    """Blocks grow with the work that is done: each has a fixed cost, yet the last ones must not keep all waiting."""
    fitting = letters_done * BLOCK_BYTES // (bytes_done + 1)
    return max(SMALLEST_BLOCK, min(letters_done // (4 * threads), fitting, LARGEST_BLOCK))


def _take(queries: Iterator[Query], size: int) -> tuple[list[Query], int, SalignError | None]:
    """The queries before one that cannot be read still get their results."""
    block, letters = list[Query](), 0
    try:
        while letters < size and (query := next(queries, None)):
            block.append(query)
            letters += len(query.record) + QUERY_COST
    except SalignError as error:
        return block, letters, error
    return block, letters, None


def _wait_for(client: Any, future: Any) -> list[Part]:
    told = False
    while not future.done():
        try:
            future.exception(PATIENCE_SECONDS)
        except TimeoutError:
            if not told and (told := not client.nthreads()):
                warnings.warn("the Dask scheduler has no workers; waiting for some", SalignWarning, stacklevel=1)
    return list(future.result())


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker:
        raise DataError("the same queries ended several Dask workers; do those have enough memory?") from None
    except (CancelledError, OSError, distributed.client.ClosedClientError) as error:
        raise DataError(f"the Dask cluster was lost ({str(error) or type(error).__name__})") from None
    except ImportError as error:
        raise DataError(f"the Dask scheduler and workers need this version of salign ({error})") from None


class _Work:
    """An object, so that Dask does not look through the queries for tasks of its own."""

    def __init__(self, task: Task, block: list[Query]) -> None:
        self.task, self.block = task, block

    def run(self) -> list[Part]:
        task, options = self.task, self.task.options
        memory = options.memory or default_memory(distributed.get_worker().state.nthreads)
        options = replace(options, threads=options.threads or 1, memory=memory)
        with Search(_database(task, memory), task.query_alphabet, options) as search:
            return list(search_parts(search, task.report, self.block))


_opened: dict[str, Database] = {}  # a worker keeps the last search's
_opening = threading.Lock()


def _database(task: Task, memory: int | None) -> Database:
    key = repr(task.facts)
    with _opening:
        if key not in _opened:
            _opened.clear()
            try:
                database = open_database(task.paths, task.database_alphabet, memory)
            except DataError as error:
                raise DataError(f"on a Dask worker: {error}") from None
            with Search(database, task.query_alphabet, task.options) as search:
                own = Identity(task.paths, database, search, task.report.layout).facts()
            if changed := differences(own | {NAME: task.facts[NAME]}, task.facts):
                raise DataError(f"a Dask worker differs from this process in {changed}")
            _opened[key] = database
        return _opened[key]
