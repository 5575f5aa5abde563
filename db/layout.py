"""Cutting a stream of sequences into volumes, and laying each one out as arrays."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..core.alphabet import BOUNDARY
from ..core.arrays import I64, U8, U32, Array
from ..core.kernel import kernel
from .reading.batch import SequenceBatch
from .volume import BLOCK_BITS, MARGIN, SPACER, line_starts

VOLUME_LETTERS = 1 << 28
MAX_VOLUME_LETTERS = 1 << 31
VOLUME_TABLES = 1 << 28  # bytes of titles and other tables, which stay in memory until their volume ends
RECORD_BYTES = 64  # what a sequence adds to them, apart from its title


def split_volumes(
    batches: Iterable[SequenceBatch], letters: int = VOLUME_LETTERS, tables: int = VOLUME_TABLES
) -> Iterator[Iterator[SequenceBatch]]:
    """The batches of each volume. A sequence that is over the limits gets a volume of its own."""
    for _, group in groupby(_numbered(batches, np.array([letters, tables])), lambda pair: pair[0]):
        yield (batch for _, batch in group)


def _numbered(batches: Iterable[SequenceBatch], limits: I64) -> Iterator[tuple[int, SequenceBatch]]:
    volume, used = 0, np.zeros(2, np.int64)
    for batch in batches:
        titles = np.cumsum([0, *map(len, batch.titles)]) + RECORD_BYTES * np.arange(len(batch) + 1)
        costs = np.array([batch.offsets, titles + 16 * batch.lower_case[:, 0].searchsorted(batch.offsets)])
        low = 0
        while low < len(batch):
            high = int(min(map(np.searchsorted, costs, costs[:, low] + limits - used + 1))) - 1
            if high <= low and used.any():
                volume, used = volume + 1, 0 * used
                continue
            high = max(high, low + 1)
            yield volume, replace(batch, titles=batch.titles[low:high], offsets=batch.offsets[low : high + 1])
            used, low = used + costs[:, high] - costs[:, low], high


@kernel
def _space_out(letters: U8, offsets: I64, residues: U8) -> None:
    at = 0
    for number in range(len(offsets) - 1):
        end = at + offsets[number + 1] - offsets[number]
        residues[at:end] = letters[offsets[number] : offsets[number + 1]]
        at = end + SPACER
        residues[end:at] = BOUNDARY


def boundaries(count: int) -> U8:
    return np.full(count, BOUNDARY, np.uint8)


class VolumeDraft:
    """Hands a volume's residues on in pieces, and keeps only the small tables."""

    def __init__(self) -> None:
        self.count = self.letters = self.longest = 0
        self._lengths: list[I64] = []
        self._hashes: list[U32] = []
        self._lower_case: list[I64] = []
        self._texts = {"titles": bytearray(), "ids": bytearray()}

    def residues(self, batches: Iterable[SequenceBatch]) -> Iterator[U8]:
        yield boundaries(MARGIN)
        for batch in batches:
            yield from self._add(batch)
        yield boundaries(self._size() - MARGIN - self.letters - SPACER * self.count)

    def _size(self) -> int:
        return -(-(2 * MARGIN + self.letters + SPACER * self.count) // 64) * 64

    def _add(self, batch: SequenceBatch) -> list[U8]:
        titles, letters, offsets, lower_case = batch.titles, batch.letters, batch.offsets, batch.lower_case
        lengths = np.diff(offsets)
        numbers = offsets.searchsorted(lower_case[:, 0], "right") - 1
        shifts = MARGIN + self.letters - offsets[0] + SPACER * (self.count + numbers)
        self._lower_case.append((lower_case + shifts[:, None])[(numbers >= 0) & (numbers < len(titles))])
        self._lengths.append(lengths)
        self._add_titles(titles)
        self.count, self.letters = self.count + len(titles), self.letters + int(lengths.sum())
        self.longest = max(self.longest, int(lengths.max()))
        if len(titles) == 1:  # perhaps a chromosome, so no copy
            return [letters[offsets[0] : offsets[1]], boundaries(SPACER)]
        residues = np.empty(int(lengths.sum()) + SPACER * len(titles), np.uint8)
        _space_out(letters, offsets, residues)
        return [residues]

    def _add_titles(self, titles: Sequence[str]) -> None:
        lines = "\n".join(titles)
        if lines.count("\n") >= len(titles):
            lines = "\n".join(title.replace("\n", " ") for title in titles)
        ids = [(title.split(None, 1) or [""])[0].encode(errors="replace") for title in titles]
        self._hashes.append(np.fromiter(map(zlib.crc32, ids), np.uint32, len(ids)))
        for name, text in (("titles", lines.encode(errors="replace")), ("ids", b"\n".join(ids))):
            self._texts[name] += text + b"\n"

    def tables(self) -> dict[str, Array]:
        """Every section but the residues."""
        starts = np.concatenate([[MARGIN], np.concatenate(self._lengths) + SPACER]).cumsum()
        first_blocks = np.concatenate([[0], -(-starts[1:-1] >> BLOCK_BITS), [-(-self._size() >> BLOCK_BITS)]])
        hashes = np.concatenate(self._hashes).astype(np.uint64) << np.uint64(32)
        hashes |= np.arange(self.count, dtype=np.uint64)
        hashes.sort()
        tables = {
            "starts": starts,
            "blocks": np.arange(self.count, dtype=np.uint32).repeat(np.diff(first_blocks)),
            "id_hashes": hashes,
            "lower_case": np.concatenate(self._lower_case).ravel(),
        }
        for name, content in self._texts.items():
            tables[name] = np.frombuffer(content, np.uint8)
            tables[f"{name[:-1]}_starts"] = line_starts(tables[name])
        return tables
