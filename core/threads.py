"""Running kernels on all cores while results keep their order."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice, pairwise
from types import TracebackType
from typing import Any, Self, TypeVar

import numpy as np

from .arrays import I64, distinct
from .cores import available_cores as available_cores
from .jit.buffers import release_workspace

Item = TypeVar("Item")
Result = TypeVar("Result")

LOOK_AHEAD = 8  # tasks per thread: more hides one slow task, and holds more results in memory
TASKS_PER_SPARE_THREAD = 4  # tasks differ in cost, and small ones let the threads finish together
PAUSE = 0.1  # seconds


class Workers:
    """A thread pool whose tasks may split themselves further without deadlock."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._pool = ThreadPoolExecutor(self.threads)
        self._closed = False
        self._unfinished: set[Future[Any]] = set()
        self._steps: list[Callable[[], float]] = []  # for each that is under way, oldest first: the share that is done

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._closed = True
        self._pool.shutdown(wait=error is None, cancel_futures=True)
        release_workspace()

    def _submit(self, task: Callable[..., Result], *arguments: Any) -> Future[Result]:
        future = self._pool.submit(task, *arguments)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    @contextmanager
    def step(self, share: Callable[[], float]) -> Iterator[None]:
        """While the block runs, `share` tells how much of it is done."""
        self._steps.append(share)
        try:
            yield
        finally:
            self._steps.remove(share)

    def share_of_step(self) -> float | None:
        """For a progress bar: how far the step has come that has run longest. Any thread may ask."""
        return next((share() for share in self._steps[:1]), None)

    def spare_threads(self) -> int:
        """The calling task's own thread and the idle ones. It is a hint for cutting up work, never for a result."""
        return max(1, min(self.threads, 1 + self.threads - len(self._unfinished)))

    def slices(self, count: int, least_parts: int = 1, groups: I64 | None = None) -> list[slice]:
        """Cut so many items into tasks for `split`. Items with the same value in the sorted `groups` stay together."""
        spare = self.spare_threads()
        parts = max(least_parts, TASKS_PER_SPARE_THREAD * spare if spare > 1 else 1)
        if parts == 1 or count <= 1:
            return [slice(0, count)] if count else []
        firsts = np.arange(0, count, -(-count // parts))
        if groups is not None:
            firsts = distinct(groups.searchsorted(groups[firsts]))
        return [slice(first, end) for first, end in pairwise([*firsts.tolist(), count])]

    def stream(self, task: Callable[[Item], Result], items: Iterable[Item], at_once: int = 0) -> Iterator[Result]:
        """Results in order, with only a few items under way at once. For the thread that owns the pool."""
        at_once = at_once or LOOK_AHEAD * self.threads
        pending: deque[Future[Result]] = deque()
        for future in self._submit_each(task, items):
            pending.append(future)
            while pending and (pending[0].done() or len(pending) >= at_once):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def _submit_each(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Future[Result]]:
        """A failure to read an item takes that item's place, so the results before it still come out."""
        try:
            for item in items:
                yield self._submit(task, item)
        except Exception as error:
            failed: Future[Result] = Future()
            failed.set_exception(error)
            yield failed

    def start(self, task: Callable[[], object]) -> None:
        """Get ahead with something that is done anyway when needed, so that its result and failure may be dropped."""
        if self.threads > 1:
            self._pool.submit(task)

    def split(self, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """All results. The caller works through the items, and threads that are idle join in."""
        if len(items) < 2:
            return [task(item) for item in items]
        results: dict[int, Result] = {}
        unclaimed = iter(range(len(items)))

        def work() -> None:
            for index in unclaimed:
                if self._closed:
                    raise CancelledError
                results[index] = task(items[index])

        with self.step(lambda: len(results) / len(items)):
            helpers = [self._submit(work) for _ in range(min(self.threads, len(items)) - 1)]
            work()
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
        return [results[index] for index in range(len(items))]


def cut_at_pauses(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """Cut the items wherever the next one is slow to come, so that the work in hand can be finished meanwhile.

    Each part must be used up before the next is taken.
    """

    def fetch(future: Future[list[Item]]) -> None:
        try:
            future.set_result(list(islice(items, 1)))
        except BaseException as error:
            future.set_exception(error)

    def ask() -> Future[list[Item]]:
        future: Future[list[Item]] = Future()
        threading.Thread(target=fetch, args=(future,), daemon=True).start()  # a pool would wait for it at exit
        return future

    coming = ask()

    def until_pause() -> Iterator[Item]:
        nonlocal coming
        while wait([coming], PAUSE).done and (arrived := coming.result()):
            yield from arrived
            coming = ask()

    while coming.result():
        yield until_pause()
