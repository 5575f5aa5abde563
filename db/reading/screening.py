"""Naming untitled records, dropping empty ones and noticing repeated ids, in bounded memory."""

import warnings
from collections import Counter
from dataclasses import replace
from itertools import compress

import numpy as np

from ...core.arrays import I64
from ...core.errors import SalignWarning
from ...core.kernel import kernel
from .batch import SequenceBatch

NAMED = 5  # records named in warnings, for each cause and file
MOST_SLOTS = 1 << 21  # half as many ids are remembered at a time
STREAM_SLOTS = 1 << 19  # where the records are not kept, so that memory does not follow their number

_CAUSES = {"empty": "has no sequence and is skipped", "repeat": "is the id of an earlier record too; both are kept"}
_TOTALS = {"empty": "records have no sequence", "repeat": "records repeat an earlier id"}


@kernel
def remember(keys: I64, slots: I64) -> None:
    """Put keys in an open hash table, in which 0 marks a free slot. Keys that were there become 0."""
    for index in range(len(keys)):
        key = keys[index]
        slot = key & (len(slots) - 1)
        while slots[slot] != 0 and slots[slot] != key:
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] == key:
            keys[index] = 0
        slots[slot] = key


class Screen:
    def __init__(self, streaming: bool = False) -> None:
        self._most_slots = STREAM_SLOTS if streaming else MOST_SLOTS
        self._records = self._remembered = self._records_before_file = 0
        self._slots = np.zeros(0, np.int64)
        self._troubles: Counter[str] = Counter()

    def check(self, batch: SequenceBatch, name: str) -> SequenceBatch:
        titles, offsets = batch.titles, batch.offsets
        if not all(titles):
            titles = [title or f"sequence_{number}" for number, title in enumerate(titles, self._records + 1)]
        self._records += len(titles)
        filled = offsets[1:] > offsets[:-1]
        if not filled.all():
            self._report("empty", name, titles, np.flatnonzero(~filled))
            titles, offsets = list(compress(titles, filled)), np.append(0, offsets[1:][filled])
        self._report("repeat", name, titles, self._repeats(titles))
        return replace(batch, titles=titles, offsets=offsets)

    def end_file(self, name: str) -> None:
        if self._records == self._records_before_file:
            _warn(f"{name} holds no sequences")
        for cause, count in self._troubles.items():
            if count > NAMED:
                _warn(f"{name}: in all, {count:,} {_TOTALS[cause]}")
        self._troubles.clear()
        self._records_before_file = self._records

    def _repeats(self, titles: list[str]) -> I64:
        keys = np.array([hash(title.split(None, 1)[0]) or 1 for title in titles], np.int64)
        if 2 * (self._remembered + len(keys)) > len(self._slots):
            self._make_room(len(keys))
        remember(keys, self._slots)
        self._remembered += len(keys)
        return np.flatnonzero(keys == 0)

    def _make_room(self, more: int) -> None:
        """The table grows up to its limit, and then forgets."""
        if len(self._slots) >= max(self._most_slots, 2 * more):
            self._slots[:] = self._remembered = 0
            return
        kept = self._slots[self._slots != 0]
        kept = kept[: len(kept) if 2 * (len(kept) + more) <= self._most_slots else 0]
        self._slots, self._remembered = np.zeros(2 << (len(kept) + more - 1).bit_length(), np.int64), len(kept)
        remember(kept, self._slots)

    def _report(self, cause: str, name: str, titles: list[str], records: I64) -> None:
        for record in records[: max(0, NAMED - self._troubles[cause])]:
            _warn(f"{name}: {titles[record].split(None, 1)[0]} {_CAUSES[cause]}")
        self._troubles[cause] += len(records)


def _warn(message: str) -> None:
    warnings.warn(message, SalignWarning, stacklevel=2)
