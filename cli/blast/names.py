"""Finding what -db and -in name."""

import os
import re

from ...core.alphabet import Alphabet
from ...core.errors import DataError
from ...db.blast.database import BlastDatabase, find_database


def split_names(text: str) -> list[str]:
    """BLAST+ takes a list with spaces between its names and quotes round any that hold a space."""
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|(\S+)', text)]


def locate(text: str, alphabet: Alphabet | None) -> list[BlastDatabase | str]:
    """Each name's BLAST database, or else the file of that name."""

    def source(name: str) -> BlastDatabase | str | None:
        return find_database(name, alphabet) or (name if os.path.isfile(name) else None)

    sources = []
    for name in [text] if " " in text and source(text) else split_names(text) or [text]:
        if not (found := source(name)):
            kind = f"{alphabet.name} " if alphabet else ""
            raise DataError(f"there is no {kind}database called {name}, here or in the folders of BLASTDB")
        sources.append(found)
    return sources
