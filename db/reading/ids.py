"""Lists of sequence ids."""

import os

from ...core.text import read_lines


def read_ids(path: str | os.PathLike[str]) -> list[str]:
    """The first word of each line, once each and in order, without a FASTA ">" or a spreadsheet's quotes.

    Blank lines and those that begin with "#" or ";" are skipped.
    """
    ids = []
    for line in map(str.strip, read_lines(path)):
        if line.startswith('"'):
            line = line[1:].partition('"')[0]
        if not line.startswith(("#", ";")):
            ids += [word.rstrip(",;") for word in line.removeprefix(">").split(None, 1)[:1]]
    return list(filter(None, dict.fromkeys(ids)))
