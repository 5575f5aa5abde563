"""The taxonomy that is downloaded with NCBI's databases: names in taxdb, and the tree in taxonomy4blast.sqlite3."""

from bisect import bisect_left
from contextlib import closing
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.arrays import U8, Array
from ...core.errors import DataError
from ...core.text import decode
from ..taxonomy.taxonomy import Names, Taxonomy, occurrences
from ..taxonomy.tree import NO_RANK, Tree
from .files import damaged, mapped, on_search_path

MAGIC = 0x8739
HEAD_BYTES = 24
NO_NAME = ("-", "unclassified")  # as a BLAST name or a superkingdom


class Taxdb(Taxonomy):
    """Its files are looked for in BLAST's search path, and then beside the database."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder

    def _find(self, name: str) -> Path | None:
        return on_search_path(name) or (self._folder / name if (self._folder / name).is_file() else None)

    @cached_property
    def has_names(self) -> bool:  # type: ignore[override]
        return self._find("taxdb.bti") is not None

    @cached_property
    def _files(self) -> tuple[Array, U8]:
        """Rows of taxid and offset, and the records: four names with tabs between them, and no end mark."""
        path = self._find("taxdb.bti")
        if not path:
            return np.empty((0, 2), np.int64), np.empty(0, np.uint8)
        index = mapped(path)
        if len(index) < HEAD_BYTES or (len(index) - HEAD_BYTES) % 8 or index[:4].view(">u4")[0] != MAGIC:
            raise damaged(path)
        return index[HEAD_BYTES:].view(">u4").reshape(-1, 2), mapped(path.with_suffix(".btd"))

    def _look_up(self, taxid: int) -> Names:
        index, records = self._files
        row = bisect_left(index[:, 0], taxid)
        if row == len(index) or index[row, 0] != taxid:
            return Names()
        end = index[row + 1, 1] if row + 1 < len(index) else len(records)
        scientific, common, *groups = [*decode(records[index[row, 1] : end].tobytes()).split("\t"), "", "", ""][:4]
        return Names(scientific, common, *("" if name in NO_NAME else name for name in groups))

    def _called(self, name: str) -> list[int]:
        """Scientific names go before common ones."""
        index, records = self._files
        starts = list(occurrences(records.tobytes(), name.encode(errors="replace") + b"\t"))
        taxids = sorted(set(index[index[:, 1].searchsorted(starts, "right") - 1, 0].tolist()))
        scientific = [taxid for taxid in taxids if self.names(taxid).scientific.lower() == name.lower()]
        return scientific or [taxid for taxid in taxids if self.names(taxid).common.lower() == name.lower()]

    @cached_property
    def tree(self) -> Tree | None:
        """It has no ranks."""
        path = self._find("taxonomy4blast.sqlite3")
        if not path:
            return None
        import sqlite3

        # One string for all rows is several times quicker than a tuple for each.
        query = "SELECT group_concat(CAST(taxid AS INT) || ' ' || CAST(parent AS INT) || ' 0', ' ') FROM TaxidInfo"
        try:
            with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as connection:
                (rows,) = connection.execute(query).fetchone()
        except sqlite3.Error as error:
            raise DataError(f"cannot read {path}: {error}") from None
        nodes = np.fromstring(rows or "", np.int64, sep=" ").reshape(-1, 3)
        return Tree(str(path), nodes, [NO_RANK], np.empty((0, 2), np.int64))
