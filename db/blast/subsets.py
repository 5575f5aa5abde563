"""What an alias or a user's list keeps of a BLAST database: some of its sequences, and some of their deflines."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.alphabet import PROTEIN
from ...core.arrays import Array
from ..deflines import Deflines, TaxonFilter
from .files import damaged, mapped
from .id_lists import read_gi_list, read_id_list, read_taxid_list
from .lookup import VolumeLookup, sought
from .seqids import labels_of
from .volume import BlastVolume


def listed_lines(deflines: Deflines, labels: set[bytes]) -> Array:
    """Whether each defline has one of the labels. The only one of a sequence is taken to, since that found it."""
    is_listed: Array = np.diff(deflines.starts)[deflines.lines["sequence"]] == 1
    merged = np.flatnonzero(~is_listed)
    words = deflines.texts(deflines.lines[merged], "ids_start", "ids_end").text.tobytes().split(b"\n")[:-1]
    is_listed[merged] = [not labels.isdisjoint(labels_of(word, PROTEIN)) for word in words]
    return is_listed


class Subset:
    """This one keeps all. A file is read only when a search needs it."""

    def sequences(self, volume: BlastVolume, lookup: VolumeLookup) -> Array:
        """A truth value for each."""
        return np.ones(volume.sequences, bool)

    def lines(self, deflines: Deflines) -> Array:
        """A truth value for each defline of some sequences that it keeps."""
        return np.ones(len(deflines.lines), bool)


class IdList(Subset):
    def __init__(self, path: Path, of_gis: bool) -> None:
        self._path = path
        self._of_gis = of_gis

    @cached_property
    def _sought(self) -> list[list[bytes]]:
        names = [f"gi|{gi}" for gi in read_gi_list(self._path)] if self._of_gis else read_id_list(self._path)
        return sought(tuple(names))

    @cached_property
    def _labels(self) -> set[bytes]:
        return {label for labels in self._sought for label in labels}

    def sequences(self, volume: BlastVolume, lookup: VolumeLookup) -> Array:
        is_kept = np.zeros(volume.sequences, bool)
        is_kept[[number for _, number in lookup.find(self._sought)]] = True
        return is_kept

    def lines(self, deflines: Deflines) -> Array:
        return listed_lines(deflines, self._labels)


class TaxidList(Subset):
    def __init__(self, path: Path) -> None:
        self._path = path

    @cached_property
    def _filter(self) -> TaxonFilter:
        return TaxonFilter(read_taxid_list(self._path))

    def sequences(self, volume: BlastVolume, lookup: VolumeLookup) -> Array:
        return self._filter.sequences(*lookup.taxid_lists(range(volume.sequences)))

    def lines(self, deflines: Deflines) -> Array:
        return self._filter.lines(deflines)


class OidList(Subset):
    """The file has a volume's last OID in a big-endian word, and then a bit for each, the highest first."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def sequences(self, volume: BlastVolume, lookup: VolumeLookup) -> Array:
        data = mapped(self._path)
        if len(data) <= 4 + min(int.from_bytes(data[:4].tobytes()), volume.sequences - 1) // 8:
            raise damaged(self._path)
        return np.unpackbits(data[4:], count=volume.sequences).view(bool)


class OidRange(Subset):
    def __init__(self, oids: range, volumes: Sequence[BlastVolume]) -> None:
        self._oids = oids
        self._volumes = volumes

    def sequences(self, volume: BlastVolume, lookup: VolumeLookup) -> Array:
        first = sum(each.sequences for each in self._volumes[: self._volumes.index(volume)])
        is_kept = np.zeros(volume.sequences, bool)
        is_kept[max(self._oids.start - first, 0) : max(self._oids.stop - first, 0)] = True
        return is_kept


class Membership(Subset):
    """It goes with an OidList, and picks the deflines. Bits count from 1."""

    def __init__(self, bit: int) -> None:
        self._bit = bit

    def lines(self, deflines: Deflines) -> Array:
        has_bit: Array = deflines.lines["memberships"] >> min(self._bit - 1, 63) & 1 == 1
        return has_bit
