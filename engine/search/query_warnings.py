"""Warnings about single queries. A million reads may give thousands, so only the first of each kind are named."""

import threading
import warnings
from collections import Counter

from ...core.errors import SalignWarning
from ...core.texts import Texts

MOST_NAMED = 20


class QueryWarnings:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()  # by message
        self._counting = threading.Lock()

    def add(self, ids: Texts, message: str) -> None:
        """The message goes on from a query's id. Any thread may add."""
        with self._counting:
            earlier = self._counts[message]
            self._counts[message] += ids.size
        for number in range(min(ids.size, MOST_NAMED - earlier)):
            warnings.warn(f"{ids.string(number)} {message}", SalignWarning, stacklevel=1)

    def count_the_rest(self) -> None:
        """When the queries have ended, or pause."""
        for message, count in self._counts.items():
            if count > MOST_NAMED:
                warnings.warn(f"each of {count - MOST_NAMED:,} more queries {message}", SalignWarning, stacklevel=1)
        self._counts.clear()
