"""What blastdb_aliastool does. Each parameter is the flag of its name, and each function returns a note for the log."""

import os
import time
from pathlib import Path

from ...core.alphabet import DNA, PROTEIN, Alphabet
from ...core.errors import DataError, UsageError
from ...core.text import read_lines
from ...db.blast.database import BlastDatabase, find_database, joined, through_alias
from ...db.blast.files import file_of, split_names
from ...db.blast.id_lists import binary_gi_list, binary_id_list, read_binary_id_list, read_gi_list, read_id_list
from ...db.blast.seqids import labels_sought
from ..output import open_output
from .subjects import open_subjects

MOLECULES = {"prot": PROTEIN, "nucl": DNA}


def write_alias(
    out: str,
    dbtype: str = "prot",
    title: str | None = None,
    db: str | None = None,
    dblist: str | None = None,
    dblist_file: str | None = None,
    num_volumes: int = 0,
    **lists: str,
) -> str:
    alphabet = MOLECULES[dbtype]
    alias = file_of(Path(out), alphabet, "al")
    if db is not None and len(lists) != 1:
        raise UsageError("-db needs one of -gilist, -seqidlist and -taxidlist")
    names = split_names(db or dblist or "")
    names += [line.strip().strip('"') for line in read_lines(dblist_file) if line.strip()] if dblist_file else []
    parts = [_database_called(name, alphabet) for name in names]
    parts += [_database_called(f"{out}.{number:02}", alphabet) for number in range(num_volumes)]
    if not parts:
        raise UsageError("the list of databases is empty")
    whole = joined(parts)
    default_title = f"{db} limited by {', '.join(lists.values())}" if lists else whole.title
    settings = {
        "TITLE": " ".join((title or default_title).split()),
        "DBLIST": "".join(f'"{_from_folder(alias.parent, part.path)}" ' for part in parts),
    }
    note = ""
    if gilist := lists.get("gilist"):  # BLAST+ reads only the binary form here
        lists["gilist"] = f"{out}.{dbtype[0]}.gil"
        note = convert_gi_list(gilist, lists["gilist"])
    settings |= {name.upper(): _from_folder(alias.parent, Path(path)) for name, path in lists.items()}
    size = through_alias(whole, alias, settings).size
    if not size.sequences:
        raise DataError(f"the alias {out} would have no sequences")
    settings |= {"NSEQ": str(size.sequences), "LENGTH": str(size.letters)}
    lines = ["#", f"# Alias file created {time.strftime('%m/%d/%Y %H:%M:%S')}", "#", *map(" ".join, settings.items())]
    with open_output(str(alias), [*whole.files, *lists.values(), dblist_file]) as stream:
        stream.write(os.fsencode("\n".join(lines) + "\n"))
    kind = "protein" if alphabet is PROTEIN else "nucleotide"
    return f"{note}Created {kind} BLAST (alias) database {out} with {size.sequences} sequences\n"


def _database_called(name: str, alphabet: Alphabet) -> BlastDatabase:
    if not (database := find_database(name, alphabet)):
        raise DataError(f"there is no {alphabet.name} database called {name}, here or in the folders of BLASTDB")
    return database


def _from_folder(folder: Path, path: Path) -> str:
    """An alias's paths are read from its own folder."""
    return str(path) if path.is_absolute() else os.path.relpath(path.parent.resolve() / path.name, folder.resolve())


def convert_id_list(
    seqid_file_in: str,
    seqid_file_out: str | None = None,
    seqid_title: str | None = None,
    seqid_db: str | None = None,
    seqid_dbtype: str = "",
) -> str:
    names = read_id_list(seqid_file_in)
    if seqid_db:
        found = open_subjects(seqid_db, MOLECULES.get(seqid_dbtype)).find(names)
        names = [name for name, ordinals in zip(names, found, strict=True) if ordinals]
    words = (name.encode(errors="replace") for name in names)
    labels = [labels_sought(word)[0] if b"|" in word else word for word in words]
    with open_output(seqid_file_out or f"{seqid_file_in}.bsl", [seqid_file_in]) as stream:
        stream.write(binary_id_list(labels, seqid_title or os.path.basename(seqid_file_in)))
    return ""


def describe_id_list(path: str) -> str:
    if not (listed := read_binary_id_list(path)):
        raise DataError(f"{path} is not a binary list of ids")
    return f"Num of Ids: {len(listed.ids)}\nTitle: {listed.title}\nCreate Date: {listed.date}\n"


def convert_gi_list(gi_file_in: str, gi_file_out: str | None = None) -> str:
    gis = read_gi_list(gi_file_in)
    target = gi_file_out or f"{gi_file_in}.bgl"
    with open_output(target, [gi_file_in]) as stream:
        stream.write(binary_gi_list(gis))
    return f"Converted {len(gis)} GIs from {gi_file_in} to binary format in {target}\n"
