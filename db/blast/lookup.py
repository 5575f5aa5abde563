"""Finding a volume's sequences by id or by taxid, through the database's own files."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from ...core.arrays import I64, Array
from ..deflines import taxids_in_chunks
from .files import file_of
from .isam import NumberLookup, StringLookup
from .seqids import chain_of, labels_sought, old_keys_sought
from .version5 import SharedFiles
from .volume import BlastVolume

GI_LABEL = b"gi|"
LONGEST_GI = 18  # digits


@lru_cache(maxsize=1)
def sought(names: tuple[str, ...]) -> list[list[bytes]]:
    """What `find` takes. Every volume is asked for the same names in its turn."""
    return [labels_sought(name.encode(errors="replace")) for name in names]


class VolumeLookup:
    def __init__(self, volume: BlastVolume, shared: SharedFiles | None) -> None:
        self._volume = volume
        self._shared = shared

    @cached_property
    def _oids(self) -> range | None:
        """Its sequences in the files of version 5, if it has those."""
        if not (self._shared and self._shared.path.exists()):
            return None
        first = self._shared.first_oid(self._volume.number, self._volume.sequences)
        return range(first, first + self._volume.sequences)

    @cached_property
    def _by_gi(self) -> NumberLookup | None:
        index, data = (file_of(self._volume.stem, self._volume.alphabet, ending) for ending in ("ni", "nd"))
        return NumberLookup(index, data) if data.exists() else None

    @cached_property
    def _by_old_key(self) -> StringLookup | None:
        path = file_of(self._volume.stem, self._volume.alphabet, "sd")
        return StringLookup(path) if path.exists() else None

    @property
    def finds_ids(self) -> bool:
        return self._volume.is_parsed and bool(self._oids or self._by_old_key or self._by_gi)

    def find(self, wanted: Sequence[Sequence[bytes]]) -> list[tuple[int, int]]:
        """Pairs of an index in `wanted` and a sequence's number."""
        if not self.finds_ids:
            return []
        pairs = []
        if self._shared and (oids := self._oids):
            found = enumerate(self._shared.find(wanted))
            pairs = [(index, oid - oids.start) for index, own in found for oid in own if oid in oids]
        elif self._by_old_key:
            pairs = [(index, number) for index, labels in enumerate(wanted) for number in self._in_version_4(labels)]
        if self._by_gi:
            by_gi = [(index, number) for index, labels in enumerate(wanted) for number in self._with_gi(labels[0])]
            is_gi = {index for index, _ in by_gi}
            pairs = by_gi + [pair for pair in pairs if pair[0] not in is_gi]
        return [pair for pair in pairs if pair[1] < self._volume.sequences]

    def _with_gi(self, label: bytes) -> list[int]:
        digits = label.removeprefix(GI_LABEL)
        is_gi = label.startswith(GI_LABEL) and digits.isdigit() and len(digits) <= LONGEST_GI
        return self._by_gi.find(int(digits)) if self._by_gi and is_gi else []

    def _in_version_4(self, labels: Sequence[bytes]) -> list[int]:
        """Its keys are in lower case, so the deflines must tell chain A from chain a."""
        assert self._by_old_key
        keys = dict.fromkeys(key for label in labels for key in old_keys_sought(label))
        numbers = sorted(next(filter(None, map(self._by_old_key.find, keys)), []))
        if chain := chain_of(labels[0]).decode():
            deflines = self._volume.deflines(np.array([n for n in numbers if n < self._volume.sequences], np.int64))
            accessions = deflines.texts(deflines.lines, "start", "accession_end").strings()
            owners = deflines.lines["sequence"].tolist()
            return [numbers[owner] for owner, name in zip(owners, accessions, strict=True) if name.endswith(chain)]
        return numbers

    def taxid_lists(self, numbers: range) -> tuple[Array, I64]:
        """Each sequence's taxids, side by side; and where each one's begin, and the last end."""
        stored = self._shared and self._oids and self._shared.taxids(self._oids[numbers.start : numbers.stop])
        return stored or taxids_in_chunks(numbers, self._volume.add_deflines)
