"""What blastdbcmd says of whole databases: -info, -tax_info and -list."""

import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.alphabet import DNA, PROTEIN, Alphabet
from ...core.arrays import distinct
from ...core.errors import DataError, SalignWarning
from ...db.blast.database import BlastDatabase, find_database
from ...db.blast.masks import StoredMasks
from ...db.database import Database
from .entries import NAME_SPECIFIERS, filled, taxon_values

LIST_SPECIFIERS = "fptdlnUv"
TAXON_SPECIFIERS = "T" + "".join(NAME_SPECIFIERS)


def summary(database: BlastDatabase) -> str:
    unit = "bases" if database.alphabet is DNA else "residues"
    volumes = database.volumes
    masks = ""
    if algorithms := sorted({each for volume in volumes for each in StoredMasks(volume).algorithms}):
        rows = [("Algorithm ID", "Algorithm name", "Algorithm options"), *algorithms]
        table = "".join(
            f"{number:<13}{name:<40}{options or 'default options used':<40}\n" for number, name, options in rows
        )
        masks = f"Available filtering algorithms applied to database sequences:\n\n{table}\n"
    stems = "".join(f"\t{os.path.abspath(volume.stem)}\n" for volume in volumes)
    return (
        f"Database: {database.title}\n\t{database.sequences:,} sequences; {database.letters:,} total {unit}\n\n"
        f"Date: {volumes[0].date}\tLongest sequence: {max(each.longest for each in volumes):,} {unit}"
        f"\n\nBLASTDB Version: {volumes[0].version}\n\n{masks}Volumes:\n{stems}"
    )


def taxa_text(database: Database, outfmt: str) -> Iterator[bytes]:
    taxids = np.empty(0, np.int64)
    for volume in database.volumes:
        own, starts = volume.taxid_lists()
        is_allowed = database.allows(volume.first + np.arange(volume.count)).repeat(np.diff(starts))
        taxids = distinct(np.concatenate([taxids, own[is_allowed]]))
    yield b"# of Tax IDs in Database: %d\n" % len(taxids)
    for taxid in taxids.tolist():
        yield filled(outfmt, taxon_values(database.taxonomy, taxid))


def listing(
    folder: str, alphabet: Alphabet | None, recursive: bool, only_outermost: bool, outfmt: str
) -> Iterator[bytes]:
    """The numbered volumes of an alias are never listed. With `only_outermost`, nor is any that an alias names."""
    if not os.path.isdir(folder):
        raise DataError(f"{folder} is not a folder")
    found = dict(_databases_in(folder, alphabet, recursive))
    parts = {
        os.path.realpath(file)
        for database in found.values()
        for file in database.files[1:]
        if only_outermost or re.fullmatch(r".*\.\d{2,3}", file.stem)
    }
    for path, database in found.items():
        if os.path.realpath(path) not in parts:
            own = (file for file in database.all_files() if re.fullmatch(r"\.[pn](?!al)[a-z]{2}", file.suffix))
            files = {file for file in own if file.is_file()}
            values = {
                "f": os.path.splitext(path)[0],
                "p": "Protein" if database.alphabet is PROTEIN else "Nucleotide",
                "t": database.title,
                "d": database.volumes[0].date,
                "l": str(database.letters),
                "n": str(database.sequences),
                "U": str(sum(file.stat().st_size for file in files)),
                "v": str(database.volumes[0].version),
            }
            yield filled(outfmt, values)


def _databases_in(folder: str, alphabet: Alphabet | None, recursive: bool) -> Iterator[tuple[str, BlastDatabase]]:
    """Each with the path of its alias or index. Of one name, that of proteins comes first."""
    letters = "pn" if alphabet is None else "p" if alphabet is PROTEIN else "n"
    paths = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if recursive and not name.startswith(".")]
        for name in names:
            has_alias = name.endswith("in") and f"{name[:-2]}al" in names
            if re.fullmatch(rf".+\.[{letters}](in|al)", name) and not has_alias:
                paths.append(os.path.join(parent, name))
    for path in sorted(paths, key=lambda path: (path[:-4], path[-3] == "n")):
        try:
            if database := find_database(Path(path)):
                yield path, database
        except DataError as error:
            warnings.warn(f"{path} is left out: {error}", SalignWarning, stacklevel=1)
