"""The files that version 5 adds. One set serves all the volumes that were built together, and numbers their sequences.

    .pdb  LMDB: acc2oid (accession → OIDs), and volinfo and volname (a volume's number → its size and name)
    .pos  each OID's accessions      .pot  each OID's taxids
    .pto  each taxid's OIDs          .ptf  LMDB: taxid2offset (taxid → its offset in .pto)

All numbers are little-endian.
"""

import os
import struct
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...core.alphabet import Alphabet
from ...core.arrays import I64, Array
from ...core.errors import DataError
from ...core.texts import starts_of
from .files import damaged, file_of, mapped

LONGEST_KEY = 511  # LMDB's
LONG_STRING = 0xFF  # in place of a length, which then follows in four bytes
TABLES = 3
OID = struct.Struct("<I")

_opening = threading.Lock()  # LMDB lets a process open a file only once at a time


class SharedFiles:
    def __init__(self, path: Path) -> None:
        """The path is that of the .pdb or .ndb."""
        self.path = path
        self._last_search: tuple[object, list[list[int]]] = (None, [])

    @contextmanager
    def _table(self, name: bytes) -> Iterator[Any]:
        """A cursor, or None if there is no such table."""
        import lmdb

        try:
            with (
                _opening,
                lmdb.open(os.fspath(self.path), subdir=False, readonly=True, lock=False, max_dbs=TABLES) as env,
            ):
                if (env.info()["last_pgno"] + 1) * env.stat()["psize"] > os.path.getsize(self.path):
                    raise damaged(self.path)
                with env.begin() as transaction:
                    has_table = transaction.get(name) is not None
                    yield transaction.cursor(env.open_db(name, transaction, create=False)) if has_table else None
        except lmdb.Error as error:
            raise DataError(f"cannot read {self.path}: {error}") from None

    @cached_property
    def _volume_sizes(self) -> list[int]:
        with self._table(b"volinfo") as cursor:
            return [int.from_bytes(size, "little") for _, size in cursor or ()]

    def first_oid(self, volume_number: int, sequences: int) -> int:
        if self._volume_sizes[volume_number : volume_number + 1] != [sequences]:
            raise damaged(self.path)
        return sum(self._volume_sizes[:volume_number])

    def find(self, sought: Sequence[Sequence[bytes]]) -> list[list[int]]:
        """For each list of labels, the OIDs of the first that has any. Every volume asks the same in its turn."""
        question, answer = self._last_search
        if question is not sought:
            with self._table(b"acc2oid") as cursor:
                answer = [_first_found(cursor, labels) if cursor else [] for labels in sought]
            self._last_search = sought, answer
        return answer

    def taxids(self, oids: range) -> tuple[Array, I64] | None:
        """Those of each sequence, side by side; and where each one's begin, and the last end."""
        path = self.path.with_suffix(self.path.suffix[:2] + "ot")
        if not path.exists():
            return None
        data = mapped(path)
        count = int.from_bytes(data[:8].tobytes(), "little")
        if count < oids.stop or len(data) < 8 * (count + 1) or len(data) % 4:
            raise damaged(path)
        starts = data[: 8 * (count + 1)].view("<i8")[oids.start : oids.stop + 1].copy()
        starts[0] *= oids.start > 0  # the count stands in place of the first
        taxids = data[8 * (count + 1) :].view("<i4")
        if starts[0] < 0 or (np.diff(starts) <= 0).any() or starts[-1] > len(taxids):
            raise damaged(path)
        return taxids[starts[0] : starts[-1]], starts - starts[0]


def _first_found(cursor: Any, labels: Sequence[bytes]) -> list[int]:
    for label in labels:
        if 0 < len(label) <= LONGEST_KEY and cursor.set_key(label):
            return sorted(int.from_bytes(oid, "little") for oid in cursor.iternext_dup())
    return []


def counted_string(text: bytes) -> bytes:
    return (bytes([len(text)]) if len(text) < LONG_STRING else bytes([LONG_STRING]) + OID.pack(len(text))) + text


def write_accessions(
    stem: Path, alphabet: Alphabet, volumes: Mapping[str, int], keys: list[tuple[bytes, int]], listed: list[bytes]
) -> None:
    """`volumes` has each one's name and size; `keys`, labels and their OIDs; `listed`, each OID's counted strings."""
    numbers = [OID.pack(number) for number in range(len(volumes))]
    tables = {
        b"volinfo": list(zip(numbers, map(OID.pack, volumes.values()), strict=True)),
        b"volname": list(zip(numbers, map(os.fsencode, volumes), strict=True)),
    }
    if keys:
        tables[b"acc2oid"] = sorted((key, OID.pack(oid)) for key, oid in keys if len(key) <= LONGEST_KEY)
        _write_lists(file_of(stem, alphabet, "os"), np.cumsum(list(map(len, listed))), b"".join(listed))
    _write_lmdb(file_of(stem, alphabet, "db"), tables)


def write_taxids(stem: Path, alphabet: Alphabet, taxids: I64, starts: I64) -> None:
    """Each OID has some, in ascending order."""
    _write_lists(file_of(stem, alphabet, "ot"), starts[1:], taxids.astype("<i4").tobytes())
    oids = np.arange(len(starts) - 1).repeat(np.diff(starts))[taxids.argsort(kind="stable")]
    distinct, counts = np.unique(taxids, return_counts=True)
    firsts = starts_of([counts])[:-1]
    file_of(stem, alphabet, "to").write_bytes(np.insert(oids, firsts, counts).astype("<u4").tobytes())
    offsets = 4 * (firsts + np.arange(len(firsts)))
    pairs = zip(map(OID.pack, distinct.tolist()), map(struct.Struct("<Q").pack, offsets.tolist()), strict=True)
    _write_lmdb(file_of(stem, alphabet, "tf"), {b"taxid2offset": sorted(pairs)})


def _write_lists(path: Path, ends: I64, content: bytes) -> None:
    path.write_bytes(np.append(len(ends), ends).astype("<u8").tobytes() + content)


def _write_lmdb(path: Path, tables: Mapping[bytes, Iterable[tuple[bytes, bytes]]]) -> None:
    import lmdb

    # Only address space is reserved: enough for half-empty pages, with each entry's overhead.
    size = (1 << 20) + sum(4 * (len(key) + len(value) + 32) for pairs in tables.values() for key, value in pairs)
    try:
        with (
            lmdb.open(os.fspath(path), size, subdir=False, lock=False, sync=False, max_dbs=TABLES, mode=0o666) as env,
            env.begin(write=True) as transaction,
        ):
            for name, pairs in tables.items():
                by_number = name.startswith(b"vol")
                table = env.open_db(
                    name, transaction, integerkey=by_number, dupsort=not by_number, dupfixed=not by_number
                )
                transaction.cursor(table).putmulti(pairs)
    except lmdb.Error as error:
        raise OSError(None, str(error)) from None
