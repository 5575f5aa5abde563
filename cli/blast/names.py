"""Finding what -db and -in name."""

import os

from ...core.alphabet import Alphabet
from ...core.errors import DataError
from ...db.blast.database import BlastDatabase, find_database, joined
from ...db.blast.files import split_names


def locate(text: str, alphabet: Alphabet | None) -> list[BlastDatabase | str]:
    """Each name's BLAST database, or else the file of that name."""

    def source(name: str) -> BlastDatabase | str | None:
        return find_database(name, alphabet) or (name if os.path.isfile(name) else None)

    sources = []
    for name in [text] if " " in text and source(text) else dict.fromkeys(split_names(text) or [text]):
        if not (found := source(name)):
            kind = f"{alphabet.name} " if alphabet else ""
            raise DataError(f"there is no {kind}database called {name}, here or in the folders of BLASTDB")
        sources.append(found)
    return sources


def locate_blast(text: str, alphabet: Alphabet | None) -> BlastDatabase:
    """For what only a BLAST database has."""
    databases = []
    for source in locate(text, alphabet):
        if isinstance(source, str):
            raise DataError(f"{source} is not a BLAST database; `salign info` describes salign's own")
        databases.append(source)
    if any(each.alphabet is not databases[0].alphabet for each in databases):
        raise DataError(f"{text} names both protein and DNA databases")
    return joined(databases)
