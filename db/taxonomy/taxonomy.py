"""What is known of taxa, from whichever source."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import I64
from ...core.errors import UsageError
from .tree import Tree

LARGEST_TAXID = (1 << 31) - 1  # BLAST's files hold signed 32-bit ones
ROOT = 1
TAXONOMY_SECTIONS = {"nodes": "<i8", "rank_words": "u1", "merged": "<i8", "names": "u1", "name_keys": "<i8"}
# These were the rank `superkingdom` until 2025, when Viruses got another rank than the other three.
SUPERKINGDOMS = {2: "Bacteria", 2157: "Archaea", 2759: "Eukaryota", 10239: "Viruses"}


class Names(NamedTuple):
    """As in BLAST's taxdb. One that is not known is empty."""

    scientific: str = ""
    common: str = ""
    blast: str = ""  # a familiar group, such as `primates`
    superkingdom: str = ""


class Taxon(NamedTuple):
    taxid: int
    rank: str
    name: str


class Taxonomy:
    """This one knows nothing. A source is read only when it is asked something, and each taxon is looked up once."""

    has_names = False

    def __init__(self) -> None:
        self._names: dict[int, Names] = {}
        self._lineages: dict[int, tuple[Taxon, ...]] = {}

    @cached_property
    def tree(self) -> Tree | None:
        return None

    def _look_up(self, taxid: int) -> Names:
        return Names()

    def _called(self, name: str) -> list[int]:
        return []

    def names(self, taxid: int) -> Names:
        if taxid not in self._names:
            self._names[taxid] = self._look_up(taxid)
        return self._names[taxid]

    def lineage(self, taxid: int) -> tuple[Taxon, ...]:
        """From the root down to this taxon. It is empty if the tree lacks the taxid."""
        if taxid not in self._lineages:
            path = self.tree.lineage(taxid) if self.tree else []
            self._lineages[taxid] = tuple(Taxon(each, rank, self._name_or_number(each)) for each, rank in path)
        return self._lineages[taxid]

    def _name_or_number(self, taxid: int) -> str:
        return self.names(taxid).scientific or str(taxid)

    def lineage_names(self, taxid: int) -> str:
        """Without the root."""
        return "; ".join(taxon.name for taxon in self.lineage(taxid) if taxon.taxid != ROOT)

    def required_tree(self, purpose: str) -> Tree:
        if not self.tree:
            raise UsageError(f"{purpose} needs the tree of taxa; give --taxonomy FOLDER, here or to salign makedb")
        return self.tree

    def taxids_of(self, words: Iterable[str]) -> I64:
        """Each word is a taxid, or a name in any case."""
        return np.array([self._taxid_of(word.strip()) for word in words if word.strip()], np.int64)

    def _taxid_of(self, word: str) -> int:
        if word.isascii() and word.isdigit():
            if len(word) > len(str(LARGEST_TAXID)) or int(word) > LARGEST_TAXID:
                raise UsageError(f"{word} is too large for a taxid")
            return int(word)
        if not self.has_names:
            raise UsageError(f"'{word}' is not a taxid, and the database has no names of taxa")
        taxids = self._called(word)
        if not taxids:
            raise UsageError(f"the database's taxonomy has no taxon called '{word}'")
        if len(taxids) > 1:
            groups = (f"{taxid} ({self.names(taxid).blast or self.names(taxid).scientific})" for taxid in taxids)
            raise UsageError(f"'{word}' names several taxa; give one of the taxids {', '.join(groups)}")
        return taxids[0]


NO_TAXONOMY = Taxonomy()


def occurrences(text: bytes, wanted: bytes) -> Iterable[int]:
    """Where it begins, in any case."""
    text = text.lower()
    at = -1
    while (at := text.find(wanted.lower(), at + 1)) >= 0:
        yield at
