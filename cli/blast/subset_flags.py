"""The flags that narrow a search of -db by taxid, GI or stored mask. The module loads without NumPy, for -help."""

import re
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from ...core.errors import SalignWarning, UsageError
from .program import flag

if TYPE_CHECKING:
    from ...core.arrays import I64
    from ...db.database import Database
    from .subjects import BlastSubjects

LIST = click.Path(readable=False, allow_dash=True)
TAXID_FLAGS = ("taxids", "taxidlist", "negative_taxids", "negative_taxidlist")


def subset_flags() -> list[click.Option]:
    return [
        flag("taxids", "Search only these taxids, with commas between them.", str),
        flag("taxidlist", "Search only the taxids in this file.", LIST),
        flag("negative_taxids", "Search all but these taxids.", str),
        flag("negative_taxidlist", "Search all but the taxids in this file.", LIST),
        flag("no_taxid_expansion", "Do not add the descendants of those taxids."),
        flag("gilist", "Search only the GIs in this file.", LIST),
        flag("negative_gilist", "Search all but the GIs in this file.", LIST),
        flag("db_soft_mask", "No seed may lie in this stored mask; blastdbcmd -info lists them.", str, metavar="ID"),
    ]


class SubsetFlags(NamedTuple):
    taxids: str | None = None
    taxidlist: str | None = None
    negative_taxids: str | None = None
    negative_taxidlist: str | None = None
    no_taxid_expansion: bool = False
    gilist: str | None = None
    negative_gilist: str | None = None
    db_soft_mask: str | None = None

    def given(self, *names: str) -> list[str]:
        return [f"-{name}" for name in names if getattr(self, name) not in (None, False)]

    def applied(self, subjects: "BlastSubjects") -> "BlastSubjects":
        if self.db_soft_mask is not None:
            _use_stored_mask(subjects.database, self.db_soft_mask)
        if gi_list := self.gilist or self.negative_gilist:
            from ...db.blast.id_lists import read_gi_list

            subjects = subjects.with_ids([f"gi|{gi}" for gi in read_gi_list(gi_list)], bool(self.gilist), gi_list)
        if self.given(*TAXID_FLAGS):
            subjects = replace(subjects, database=self.with_taxa(subjects.database))
        lists = filter(None, [self.taxidlist, self.negative_taxidlist, gi_list])
        return replace(subjects, files=[*subjects.files, *lists])

    def with_taxa(self, database: "Database") -> "Database":
        from ...db.taxon_subset import with_taxa

        included = _taxids(self.taxids, self.taxidlist)
        excluded = _taxids(self.negative_taxids, self.negative_taxidlist)
        subset = with_taxa(database, included, excluded, descendants=not self.no_taxid_expansion)
        if not subset:
            lacks_tree = not self.no_taxid_expansion and not database.taxonomy.tree
            hint = "; their descendants count only with taxonomy4blast.sqlite3 in BLASTDB" if lacks_tree else ""
            raise UsageError(
                f"no sequence of the database has any of the taxids of {self.given(*TAXID_FLAGS)[0]}{hint}"
            )
        return subset


def take_subset_flags(flags: dict[str, Any], has_database: bool) -> SubsetFlags:
    """Takes them out of the others."""
    chosen = SubsetFlags(*(flags.pop(name) for name in SubsetFlags._fields))
    for rivals in (TAXID_FLAGS, ("gilist", "negative_gilist")):
        if len(given := chosen.given(*rivals)) > 1:
            raise UsageError(f"{given[0]} cannot go with {given[1]}")
    if not has_database and (given := chosen.given(*SubsetFlags._fields)):
        raise UsageError(f"{given[0]} needs -db")
    return chosen


def _taxids(listed: str | None, path: str | None) -> "I64 | None":
    from ...db.blast.id_lists import read_taxid_list
    from ...db.taxonomy.taxonomy import NO_TAXONOMY

    if listed is None:
        return None if path is None else read_taxid_list(path)
    if not re.fullmatch(r"[0-9,\s]+", listed):
        raise UsageError(f"'{listed}' is not a list of taxids, which are numbers with commas between them")
    return NO_TAXONOMY.taxids_of(listed.replace(",", " ").split())


def _use_stored_mask(database: "Database", wanted: str) -> None:
    """As in BLAST+, an unknown number is an error, and an unknown name a warning."""
    from ...db.blast.in_place import VolumeInPlace
    from ...db.blast.masks import StoredMasks

    is_found = False
    for volume in database.volumes:
        if isinstance(volume, VolumeInPlace):
            algorithms = StoredMasks(volume.file).algorithms
            numbers = [each.number for each in algorithms if wanted in (str(each.number), each.name)]
            volume.mask_algorithm = numbers[0] if numbers else None
            is_found = is_found or bool(numbers)
    if not is_found and wanted.isdigit():
        raise UsageError(f"the database has no stored mask {wanted}; blastdbcmd -info lists those that it has")
    if not is_found:
        warnings.warn(f"the database has no stored mask '{wanted}'; searching without it", SalignWarning, stacklevel=1)
