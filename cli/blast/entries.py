"""What blastdbcmd prints."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.alphabet import DNA, reverse_complement
from ...core.errors import DataError, UsageError
from ...core.text import read_lines
from ...db.blast.database import BlastDatabase
from ...db.blast.headers import GI
from ...db.fetch import fasta
from ...db.record import SequenceRecord
from ..report.block import description
from ..report.text.strings import encode
from .program import INTERVAL
from .seqids import spelled
from .subjects import BlastSubjects

SPECIFIERS = "fsagoitl%"


class Entry(NamedTuple):
    name: str
    part: slice | None
    minus: bool


def read_entries(path: str) -> Iterator[Entry]:
    """An id on each line, perhaps followed by a range and a strand."""
    for name, *words in filter(None, map(str.split, read_lines(path))):
        ranges = [word for word in words if word not in ("plus", "minus")]
        if len(ranges) > 1 or not all(re.fullmatch(r"\d+-\d*", word) for word in ranges):
            raise DataError(f"{path}: {name} may be followed only by a range and a strand, not '{' '.join(words)}'")
        yield Entry(name, INTERVAL(ranges[0]) if ranges else None, "minus" in words)


def check_format(outfmt: str) -> None:
    for letter in re.findall("%(.?)", outfmt):
        if not letter or letter not in SPECIFIERS:
            raise UsageError(f"-outfmt %{letter} is not supported; choose from {' '.join('%' + s for s in SPECIFIERS)}")


def entry_text(subjects: BlastSubjects, number: int, entry: Entry, outfmt: str, width: int) -> Iterator[bytes]:
    record = subjects.database.record(number)
    letters = record.letters[entry.part or slice(None)]
    name = record.id
    if not len(letters) and entry.part:
        raise UsageError(f"the range starts beyond the end of {name}, which has {len(record)} letters")
    minus = entry.minus and record.alphabet is DNA
    letters = reverse_complement(letters) if minus else letters
    if "%f" in outfmt:
        if entry.part:
            first, last = entry.part.start + 1, entry.part.start + len(letters)
            name += f":c{last}-{first}" if minus else f":{first}-{last}"
        return fasta(SequenceRecord(name + record.title.removeprefix(record.id), letters, record.alphabet), width)
    ids = subjects.stored_ids(number)
    values = {
        "a": name if ids else f"BL_ORD_ID:{number}",
        "i": spelled(min(ids, key=lambda each: each.kind == GI)) if ids else f"gnl|BL_ORD_ID|{number}",
        "g": next((str(each.value) for each in ids if each.kind == GI), "N/A"),
        "t": description(record.title) if ids else record.title,
        "s": record.alphabet.decode(letters) if "%s" in outfmt else "",
        "o": str(number),
        "l": str(len(record)),
        "%": "%",
    }
    return iter([encode(re.sub("%(.)", lambda found: values[found[1]], outfmt) + "\n")])


def summary(database: BlastDatabase) -> str:
    unit = "bases" if database.alphabet is DNA else "residues"
    version = np.fromfile(database.volumes[0].files[0], ">u4", 1)[0]
    stems = "".join(f"\t{volume.files[0].absolute().with_suffix('')}\n" for volume in database.volumes)
    return (
        f"Database: {database.title}\n\t{database.sequences:,} sequences; {database.letters:,} total {unit}\n\n"
        f"Date: {database.volumes[0].date}\tLongest sequence: {max(each.longest for each in database.volumes):,} {unit}"
        f"\n\nBLASTDB Version: {version}\n\nVolumes:\n{stems}"
    )
