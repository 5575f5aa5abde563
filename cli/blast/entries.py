"""The sequences that blastdbcmd prints."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ...core.alphabet import DNA, PROTEIN, reverse_complement
from ...core.arrays import I64, U8, distinct
from ...core.errors import DataError, UsageError
from ...core.text import read_lines
from ...db.blast.seqids import labels_of, labels_sought
from ...db.database import Database
from ...db.deflines import Deflines
from ...db.fetch import LETTERS_AT_ONCE, fasta
from ...db.record import SequenceRecord
from ...db.taxonomy.taxonomy import Taxonomy
from ..report.numbers import NOT_AVAILABLE
from ..report.text.strings import encode
from .program import INTERVAL

ENTRIES_AT_ONCE = 1 << 12
NAME_SPECIFIERS = {"S": "scientific", "L": "common", "B": "blast", "K": "superkingdom"}
SPECIFIERS = "fsagoitlTXNCe" + "".join(NAME_SPECIFIERS)


class Entry(NamedTuple):
    name: str
    part: slice | None
    minus: bool


class EntryFormat(NamedTuple):
    outfmt: str
    line_length: int
    ctrl_a: bool
    long_seqids: bool
    target_only: bool


class _Defline(NamedTuple):
    ids: str  # its GI and best id, in FASTA form; empty if they were not parsed
    best_id: str
    accession: str
    title: str
    gi: int
    memberships: int
    taxids: list[int]


class _Found(NamedTuple):
    ordinal: int
    length: int
    letters: U8  # those that are printed
    lines: list[_Defline]


def read_entries(path: str) -> Iterator[Entry]:
    """An id on each line, perhaps followed by a range and a strand."""
    for name, *words in filter(None, map(str.split, read_lines(path))):
        ranges = [word for word in words if word not in ("plus", "minus")]
        if len(ranges) > 1 or not all(re.fullmatch(r"\d+-\d*", word) for word in ranges):
            raise DataError(f"{path}: {name} may be followed only by a range and a strand, not '{' '.join(words)}'")
        yield Entry(name, INTERVAL(ranges[0]) if ranges else None, "minus" in words)


def check_format(flag: str, text: str, specifiers: str) -> None:
    for letter in re.findall("%(.?)", text):
        if not letter or letter not in specifiers + "%":
            raise UsageError(f"{flag} %{letter} is not supported; choose from {' '.join('%' + s for s in specifiers)}")


def filled(text: str, values: dict[str, str]) -> bytes:
    return encode(re.sub("%(.)", lambda found: values.get(found[1], found[1]), text) + "\n")


def taxon_values(taxonomy: Taxonomy, taxid: int) -> dict[str, str]:
    names = taxonomy.names(taxid)
    return {"T": str(taxid)} | {
        letter: getattr(names, name) or NOT_AVAILABLE for letter, name in NAME_SPECIFIERS.items()
    }


def whole_database(database: Database, entry: Entry) -> Iterator[tuple[int, Entry]]:
    return ((ordinal, entry) for volume in database.volumes for ordinal in database.ordinals_in(volume).tolist())


def entries_text(database: Database, wanted: Iterable[tuple[int, Entry]], form: EntryFormat) -> Iterator[bytes]:
    """Each is a sequence's ordinal, and what asked for it. Only the letters that are printed are read."""
    wanted = iter(wanted)
    while some := list(islice(wanted, ENTRIES_AT_ONCE)):
        ordinals = np.array([ordinal for ordinal, _ in some], np.int64)
        lengths = database.lengths(ordinals).tolist()
        parts = [
            (entry.part or slice(None)).indices(length)[:2] for (_, entry), length in zip(some, lengths, strict=True)
        ]
        starts, ends = np.array(parts, np.int64).T
        ends = ends if re.search("%[fs]", form.outfmt) else starts
        ascending = distinct(ordinals)
        deflines = database.deflines(ascending)
        lines = _as_objects(deflines)
        line_starts = deflines.starts.tolist()
        ranks = ascending.searchsorted(ordinals).tolist()
        each_letters = _letters_of(database, ordinals, starts, ends)
        for (ordinal, entry), rank, length, letters in zip(some, ranks, lengths, each_letters, strict=True):
            own = lines[line_starts[rank] : line_starts[rank + 1]]
            if entry.part and entry.part.start >= length:
                raise UsageError(f"the range starts beyond the end of {own[0].accession}, which has {length} letters")
            own = _targets(own, entry.name) if form.target_only and entry.name else own
            yield from _entry_text(database, _Found(ordinal, length, letters, own), entry, form)


def _letters_of(database: Database, ordinals: I64, starts: I64, ends: I64) -> Iterator[U8]:
    shares = (ends - starts).cumsum() // LETTERS_AT_ONCE
    for some in np.split(np.arange(len(ordinals)), np.flatnonzero(np.diff(shares)) + 1):
        letters, edges = database.letters(ordinals[some], starts[some], ends[some])
        yield from (letters[start:end] for start, end in pairwise(edges.tolist()))


def _targets(lines: list[_Defline], name: str) -> list[_Defline]:
    labels = set(labels_sought(name.encode(errors="replace")))
    return [line for line in lines if labels & labels_of(line.ids.encode(), PROTEIN)] or lines


def _as_objects(deflines: Deflines) -> list[_Defline]:
    lines = deflines.lines
    fields = [("ids_end", "start"), ("best_start", "start"), ("start", "accession_end"), ("title_start", "end")]
    texts = [deflines.texts(lines, start, end).strings() for start, end in fields]
    every_taxid = deflines.taxids.tolist()
    taxids = [every_taxid[start:end] for start, end in lines[["taxid_start", "taxid_end"]].tolist()]
    return list(map(_Defline, *texts, lines["gi"].tolist(), lines["memberships"].tolist(), taxids))


def _entry_text(database: Database, found: _Found, entry: Entry, form: EntryFormat) -> Iterator[bytes]:
    ordinal, length, letters, lines = found
    alphabet = database.alphabet
    taxonomy = database.taxonomy
    minus = entry.minus and alphabet is DNA
    letters = reverse_complement(letters) if minus else letters
    if "%f" in form.outfmt:
        suffix = ""
        if entry.part:
            first, last = entry.part.start + 1, entry.part.start + len(letters)
            suffix = f":c{last}-{first}" if minus else f":{first}-{last}"
        headers = [
            _header(line, form.long_seqids, "" if rank else suffix, rank == 0) for rank, line in enumerate(lines)
        ]
        title = ("\x01" if form.ctrl_a else " >").join(headers)
        yield from fasta(SequenceRecord(title, letters, alphabet), form.line_length)
        return
    values = {
        "s": alphabet.decode(letters) if "%s" in form.outfmt else "",
        "o": str(ordinal),
        "l": str(length),
    }
    # As in BLAST+, there is a line for each defline only if something of a defline is asked for.
    for line in lines if re.search("%[^sol%]", form.outfmt.replace("%%", "")) else lines[:1]:
        leaves = sorted(set(line.taxids[1:] or line.taxids))
        values |= {
            "a": line.accession if line.ids else f"BL_ORD_ID:{ordinal}",
            "i": line.best_id or f"gnl|BL_ORD_ID|{ordinal}",
            "g": str(line.gi or NOT_AVAILABLE),
            "t": line.title,
            "e": str(line.memberships),
            "X": ";".join(map(str, leaves)),
        }
        if re.search("%[TSLBKNC]", form.outfmt):
            values |= taxon_values(taxonomy, line.taxids[0])
            values["N"], values["C"] = (";".join(taxon_values(taxonomy, each)[key] for each in leaves) for key in "SL")
        yield filled(form.outfmt, values)


def _header(line: _Defline, long_seqids: bool, suffix: str, is_first: bool) -> str:
    if not line.ids:
        return line.accession + suffix + line.title.removeprefix(line.accession)
    is_long = long_seqids or (not is_first and line.best_id.startswith("lcl|"))
    return f"{line.ids if is_long else line.accession}{suffix} {line.title}"
