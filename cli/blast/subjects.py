"""What -db and -subject name, and the ids that pick sequences from it."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...core.alphabet import Alphabet
from ...core.arrays import I64
from ...core.errors import DataError, SalignWarning
from ...db.database import Database, open_database, volumes_within_budget
from ...db.deflines import Deflines
from ...db.sequence_batch import SequenceBatch
from ..report.base import MergedDefline, SeqId


def first_seqids(deflines: Deflines) -> list[SeqId | None]:
    firsts = deflines.naming
    full = deflines.texts(firsts, "seqid_start", "start").strings()
    accessions = deflines.texts(firsts, "column_start", "version_start").strings()
    later = np.delete(deflines.lines, deflines.starts[:-1])
    fields = [("ids_end", "start"), ("start", "accession_end"), ("title_start", "end")]
    merged = list(map(MergedDefline, *(deflines.texts(later, *each).strings() for each in fields)))
    later_starts = deflines.starts - np.arange(len(deflines.starts))
    others = (merged[start:end] for start, end in pairwise(later_starts.tolist()))
    seqids = map(SeqId, full, accessions, map(str, firsts["gi"].tolist()), others)
    return [seqid if seqid.full else None for seqid in seqids]


@dataclass(frozen=True)
class BlastSubjects:
    database: Database
    files: Sequence[str | os.PathLike[str]]
    date: str = "Unknown"
    parsed: bool = False  # whether any volume was built with -parse_seqids

    def seqids(self, numbers: I64) -> list[SeqId | None]:
        """The numbers ascend."""
        return first_seqids(self.database.deflines(numbers))

    def find(self, names: Sequence[str]) -> list[list[int]]:
        """Each id's sequences. Where no file finds ids, as without -parse_seqids, a title's first word serves."""
        found = self.database.find_each(names)
        unsearched = [volume for volume in self.database.volumes if not volume.finds_ids]
        missing = [index for index, own in enumerate(found) if not own]
        if missing and unsearched:
            from ...db.blast.seqids import labels_of, labels_sought
            from ...db.fetch import every_id

            wanted: dict[bytes, list[int]] = {}
            for index in missing:
                for label in set(labels_sought(names[index].encode(errors="replace"))):
                    wanted.setdefault(label, []).append(index)
            for ordinal, name in every_id(self.database, unsearched):
                labels = labels_of(name.encode(), self.database.alphabet) & wanted.keys()
                for index in {index for label in labels for index in wanted[label]}:
                    found[index].append(ordinal)
        return found

    def restricted(self, id_file: str, keep: bool) -> "BlastSubjects":
        """With only the listed sequences, or without them. E-values follow the smaller size, as in BLAST+."""
        from ...db.blast.id_lists import read_id_list

        return self.with_ids(read_id_list(id_file), keep, id_file)

    def with_ids(self, names: list[str], keep: bool, source: str) -> "BlastSubjects":
        """A merged entry is left out only if all its deflines are."""
        from ...db.blast.seqids import labels_sought
        from ...db.blast.subsets import listed_lines

        found = self.find(names)
        # A spreadsheet may have left a separator, but an id may also end in one.
        if trimmed := [
            name.rstrip(",;") for name, own in zip(names, found, strict=True) if not own and name[-1:] in ",;"
        ]:
            names = names + trimmed
            found += self.find(trimmed)
        labels = {label for name in names for label in labels_sought(name.encode(errors="replace"))}
        listed = np.array(sorted({ordinal for own in found for ordinal in own}), np.int64)
        allowed = np.full(self.database.size, not keep)
        allowed[listed] = keep
        if not keep:
            deflines = self.database.deflines(listed)
            allowed[listed] = deflines.any_by_sequence(~listed_lines(deflines, labels))
        if not allowed.any():
            warnings.warn(f"{source} leaves none of the database's sequences to search", SalignWarning, stacklevel=1)
        database = self.database.restricted(allowed, lambda deflines, _: listed_lines(deflines, labels) == keep)
        return replace(self, database=database)


def open_subjects(names: str, alphabet: Alphabet | None) -> BlastSubjects:
    from .names import locate

    sources = locate(names, alphabet)
    database = open_database(sources, alphabet)
    database.spells_as_blast = True
    volumes = [volume for source in sources if not isinstance(source, str) for volume in source.volumes]
    files = [file for source in sources for file in ([source] if isinstance(source, str) else source.files)]
    date = volumes[0].date if volumes else "Unknown"
    return BlastSubjects(database, files, date, any(volume.is_parsed for volume in volumes))


def subjects_of(
    batches: Iterable[SequenceBatch], alphabet: Alphabet, path: str, mask_lower_case: bool
) -> BlastSubjects:
    """As in BLAST+, -lcase_masking bars seeds from the lower case of -subject, and leaves -db alone."""
    volumes = list(volumes_within_budget(batches, alphabet))
    if not volumes:
        raise DataError(f"there are no sequences in {path}")
    if mask_lower_case:
        for volume in volumes:
            starts, ends = volume.lower_case.T  # BLAST+ lets a seed begin on the last letter of a masked run
            volume.soft_mask = np.column_stack([starts, np.maximum(ends - 1, starts + 1)])
    return BlastSubjects(Database(alphabet, path, volumes), [path])
