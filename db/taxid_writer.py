"""Giving the sequences of a database that is being built their taxids, and storing the taxa that they need."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..core.arrays import I64, distinct
from ..core.errors import SalignWarning, UsageError
from ..core.texts import Texts, join_texts
from .container import Extent, Writer
from .deflines import DECODED_AT_ONCE, Deflines, add_titles, distinct_taxids, taxids_in_chunks
from .stored import VolumeEntry
from .taxonomy.accessions import ID_BYTES, defline_ids, stream_map
from .taxonomy.taxdump import Taxdump
from .taxonomy.tree import UNKNOWN
from .volume import Volume

DEFAULT_WORKSPACE = 4 << 30  # bytes; enough for the ids of 20 million deflines at each reading of the map
NAMED = 5  # unknown taxids in the warning


class Copied(Protocol):
    """A Database, whose module imports this one through the builder."""

    @property
    def volumes(self) -> Sequence[Volume]: ...
    def ordinals_in(self, volume: Volume) -> I64: ...
    def lengths(self, subjects: I64) -> I64: ...
    def deflines(self, subjects: I64) -> Deflines: ...


@dataclass(frozen=True)
class TaxonSources:
    """A sequence's taxids come from the map; or else the database that is copied; or else its title."""

    map_path: str | None = None
    taxdump: Taxdump | None = None
    copied: Sequence["Copied"] = ()  # the BLAST databases that are the input, if they are all of it

    def write(self, writer: Writer, entries: Sequence[VolumeEntry], workspace_bytes: int | None) -> dict[str, Extent]:
        """Adds to each volume's sections, and returns those of the taxonomy."""
        is_asked_for = bool(self.map_path or self.taxdump)
        used = np.empty(0, np.int64)
        without_taxid = 0
        sources = zip(entries, self._mapped(writer, entries, workspace_bytes), self._copied(entries), strict=True)
        for entry, mapped, copied in sources:
            if is_asked_for or copied[0].any():
                taxids, owners = _first_known([mapped, copied, _from_titles(writer, entry)], entry.sequences)
                taxids = self.taxdump.tree.current(taxids) if self.taxdump else taxids
                taxids, starts = distinct_taxids(taxids, owners, entry.sequences)
                entry.sections["taxids"] = writer.section([taxids.astype("<i4")])
                entry.sections["taxid_starts"] = writer.section([starts])
                used = distinct(np.concatenate([used, taxids[taxids > 0]]))
                without_taxid += int(np.count_nonzero(taxids == 0))
        if is_asked_for and without_taxid:
            _warn(f"{without_taxid:,} of the {sum(entry.sequences for entry in entries):,} sequences have no taxid")
        return _write_taxonomy(writer, self.taxdump, used) if self.taxdump else {}

    def _copied(self, entries: Sequence[VolumeEntry]) -> Iterator[tuple[I64, I64]]:
        """For each new volume, taxids and their sequences. The reader has left out any empty sequence."""
        old_volumes = ((database, volume) for database in self.copied for volume in database.volumes)
        waiting = np.empty(0, np.int64)
        for entry in entries:
            taxids, owners = [waiting[:0]], [waiting[:0]]
            done = 0
            while self.copied and done < entry.sequences:
                if not len(waiting):
                    database, volume = next(old_volumes)
                    waiting = database.ordinals_in(volume)
                    waiting = waiting[database.lengths(waiting) > 0]
                some, waiting = np.split(waiting, [min(entry.sequences - done, DECODED_AT_ONCE)])
                own, starts = database.deflines(some).taxids_by_sequence()
                taxids.append(own)
                owners.append(done + np.arange(len(some)).repeat(np.diff(starts)))
                done += len(some)
            yield np.concatenate(taxids), np.concatenate(owners)

    def _mapped(
        self, writer: Writer, entries: Sequence[VolumeEntry], workspace_bytes: int | None
    ) -> Iterator[tuple[I64, I64]]:
        """For each volume, taxids and their sequences. The map is read once for as many ids as the budget holds."""
        if not self.map_path:
            yield from [(np.empty(0, np.int64),) * 2] * len(entries)
            return
        most_ids = (workspace_bytes or DEFAULT_WORKSPACE) // ID_BYTES
        group: list[tuple[Texts, I64]] = []
        for entry in entries:
            titles = _titles(writer, entry)
            if re.search(rb" >\w+\.\d+ ", titles.text.data):
                _warn("ids after ' >' in a title get no taxids; only Ctrl-A parts deflines (blastdbcmd -ctrl_a)")
            ids, owners = defline_ids(titles)
            if group and sum(each.size for each, _ in group) + ids.size > most_ids:
                if not os.path.isfile(self.map_path):
                    raise UsageError(f"the map {self.map_path} must be read again; make it a file, or raise --memory")
                yield from _matched(self.map_path, group)
                group = []
            group.append((ids, owners))
        yield from _matched(self.map_path, group)


def _matched(map_path: str, group: list[tuple[Texts, I64]]) -> Iterator[tuple[I64, I64]]:
    taxids = stream_map(map_path, join_texts([ids for ids, _ in group]))
    for ids, owners in group:
        yield taxids[: ids.size], owners
        taxids = taxids[ids.size :]


def _titles(writer: Writer, entry: VolumeEntry) -> Texts:
    text, starts = (writer.read_back(entry.sections[name]) for name in ("titles", "title_starts"))
    return Texts(text, starts.view(np.int64))


def _from_titles(writer: Writer, entry: VolumeEntry) -> tuple[I64, I64]:
    titles = _titles(writer, entry)
    none = np.empty(0, np.int32), np.empty(0, np.int64)
    taxids, _ = taxids_in_chunks(range(entry.sequences), lambda numbers, out: add_titles(titles, *none, numbers, out))
    return taxids, np.arange(entry.sequences)


def _first_known(candidates: list[tuple[I64, I64]], count: int) -> tuple[I64, I64]:
    """Each is taxids and their sequences. A sequence for which none has any gets 0."""
    is_open = np.ones(count, bool)
    chosen = []
    for taxids, owners in candidates:
        is_taken = (taxids > 0) & is_open[owners]
        chosen.append((taxids[is_taken], owners[is_taken]))
        is_open[owners[is_taken]] = False
    unknown = np.flatnonzero(is_open)
    taxids, owners = map(np.concatenate, zip(*chosen, (np.zeros_like(unknown), unknown), strict=True))
    return taxids, owners


def _write_taxonomy(writer: Writer, taxdump: Taxdump, used: I64) -> dict[str, Extent]:
    """Only these taxa and their ancestors."""
    unknown = used[taxdump.tree.nodes(used) == UNKNOWN]
    if len(unknown):
        examples = ", ".join(map(str, unknown[:NAMED].tolist()))
        _warn(
            f"{taxdump.source} lacks {len(unknown):,} of the taxids, such as {examples}; they have no names or lineage"
        )
    tables = taxdump.tables.of_taxa(taxdump.tree.with_ancestors(used))
    return {name: writer.section([array]) for name, array in tables.sections().items()}


def _warn(message: str) -> None:
    warnings.warn(message, SalignWarning, stacklevel=2)
