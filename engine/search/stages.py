"""Counts and times of the stages of a search."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext


class Stages:
    """Threads add to it. Times are those of the processor, summed over threads."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.wanted = False  # reading the clock costs a short query a twentieth of its time
        self._lock = threading.Lock()

    def timed(self, stage: str) -> AbstractContextManager[dict[str, int]]:
        """Gives a dictionary in which to note what the stage counted."""
        return self._timed(stage) if self.wanted else nullcontext({})

    @contextmanager
    def _timed(self, stage: str) -> Iterator[dict[str, int]]:
        counts: dict[str, int] = {}
        start = time.thread_time()
        yield counts
        seconds = time.thread_time() - start
        with self._lock:
            self.seconds[stage] += seconds
            self.counts[stage].update(counts)

    def lines(self) -> Iterator[str]:
        for stage, seconds in self.seconds.items():
            counts = ", ".join(f"{count:,} {name}" for name, count in self.counts[stage].items())
            yield f"{stage:<24}{seconds:8.2f} s  {counts}"
