"""Running kernels on all cores while results keep their order."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from itertools import islice
from types import TracebackType
from typing import Self, TypeVar

from .cores import available_cores as available_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

LOOK_AHEAD = 8  # tasks per thread: more hides one slow task, and holds more results in memory
PAUSE = 0.1  # seconds


class Workers:
    """A thread pool whose tasks may split themselves further without deadlock."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._pool = ThreadPoolExecutor(self.threads)
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._closed = True
        self._pool.shutdown(wait=error is None, cancel_futures=True)

    def stream(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order, reading only a few items ahead. For the thread that owns the pool."""
        pending: deque[Future[Result]] = deque()
        for future in self._submit_each(task, items):
            pending.append(future)
            while pending and (pending[0].done() or len(pending) > LOOK_AHEAD * self.threads):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def _submit_each(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Future[Result]]:
        """A failure to read an item takes that item's place, so the results before it still come out."""
        try:
            for item in items:
                yield self._pool.submit(task, item)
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

        helpers = [self._pool.submit(work) for _ in range(min(self.threads, len(items)) - 1)]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return [results[index] for index in range(len(items))]


def bursts(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """Cut the items wherever the next one is slow to come, so that the work in hand can be finished meanwhile.

    Each burst must be used up before the next is taken.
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

    def burst() -> Iterator[Item]:
        nonlocal coming
        while wait([coming], PAUSE).done and (arrived := coming.result()):
            yield from arrived
            coming = ask()

    while coming.result():
        yield burst()
