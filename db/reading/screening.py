"""Numbering records, naming untitled ones, dropping empty ones and noticing repeated ids, in bounded memory."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...core.arrays import I64
from ...core.jit import vector as v
from ...core.jit.kernel import kernel
from ...core.texts import Texts, texts_of
from ..sequence_batch import SequenceBatch
from .log import NAMED, warn

MOST_SLOTS = 1 << 21  # half as many ids are remembered at a time
STREAM_SLOTS = 1 << 19  # where the records are not kept, so that memory does not follow their number
# Of the 64-bit Fowler-Noll-Vo hash, FNV-1a. The first is 0xCBF29CE484222325 as a signed word.
FNV_BASIS = -0x340D631B7BDDDCDB
FNV_PRIME = 0x100000001B3

_CAUSES = {"empty": "has no sequence and is skipped", "repeat": "is the id of an earlier record too; both are kept"}
_TOTALS = {"empty": "records have no sequence", "repeat": "records repeat an earlier id"}


@kernel
def _hash_lines(lines: Texts, keys: I64) -> None:
    """No key is 0."""
    for number in range(len(keys)):
        key = FNV_BASIS
        for at in range(lines.starts[number], lines.starts[number + 1]):
            key = (key ^ lines.text[at]) * FNV_PRIME
        key ^= v.shift_right(key, 32)  # the low bits choose the slot, and are the least mixed
        keys[number] = key if key else 1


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
        self._records = 0  # empty ones too
        self._records_before_file = 0
        self._kept_records = 0
        self._remembered = 0  # ids in the table
        self._slots = np.zeros(0, np.int64)
        self._troubles: Counter[str] = Counter()

    def check(self, batch: SequenceBatch, name: str) -> SequenceBatch:
        batch = self._titled(batch)
        self._records += len(batch)
        filled = batch.lengths > 0
        if not filled.all():
            self._report("empty", name, batch.ids, np.flatnonzero(~filled))
            kept = np.flatnonzero(filled)
            batch = replace(batch, titles=batch.titles.take(kept), offsets=np.append(0, batch.offsets[kept + 1]))
        batch = replace(batch, numbers=self._kept_records + np.arange(len(batch)))
        self._kept_records += len(batch)
        self._report("repeat", name, batch.ids, self._repeats(batch.ids))
        return batch

    def _titled(self, batch: SequenceBatch) -> SequenceBatch:
        if (np.diff(batch.titles.starts) > len("\n")).all():
            return batch
        titles = enumerate(batch.titles.strings(), self._records + 1)
        return replace(batch, titles=texts_of([title or f"sequence_{number}" for number, title in titles]))

    def end_file(self, name: str) -> None:
        if self._records == self._records_before_file:
            warn(f"{name} holds no sequences")
        self._records_before_file = self._records

    def sum_up(self, name: str) -> None:
        """After a file, or after all those of a folder."""
        for cause, count in self._troubles.items():
            if count > NAMED:
                warn(f"{name}: in all, {count:,} {_TOTALS[cause]}")
        self._troubles.clear()

    def _repeats(self, ids: Texts) -> I64:
        keys = np.empty(ids.size, np.int64)
        _hash_lines(ids, keys)
        if 2 * (self._remembered + len(keys)) > len(self._slots):
            self._grow_table(len(keys))
        remember(keys, self._slots)
        self._remembered += len(keys)
        return np.flatnonzero(keys == 0)

    def _grow_table(self, more: int) -> None:
        """The table grows up to its limit, and then forgets."""
        if len(self._slots) >= max(self._most_slots, 2 * more):
            self._slots[:] = 0
            self._remembered = 0
            return
        kept = self._slots[self._slots != 0]
        if 2 * (len(kept) + more) > self._most_slots:
            kept = kept[:0]
        self._slots = np.zeros(2 << (len(kept) + more - 1).bit_length(), np.int64)  # a power of two, at most half full
        self._remembered = len(kept)
        remember(kept, self._slots)

    def _report(self, cause: str, name: str, ids: Texts, records: I64) -> None:
        for record in records[: max(0, NAMED - self._troubles[cause])]:
            warn(f"{name}: {ids.string(record)} {_CAUSES[cause]}")
        self._troubles[cause] += len(records)
