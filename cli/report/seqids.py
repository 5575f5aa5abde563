"""How BLAST spells a subject's id in a database built with -parse_seqids."""

import re
from typing import NamedTuple

_NAMED = r"(?:sp|tr|ref|gb|emb|dbj|tpg|tpe|tpd|pir|prf|gpp|nat)\|([^|]*)(?:\|([^|]*))?"
_UNIPROT = r"(?:[OPQ]\d[A-Z0-9]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z0-9]{2}\d){1,2})(?:\.\d+)?"
_REFSEQ = r"(?:[ANXYWZ][CGMPRTW]_\d{6,9}|NZ_[A-Z]{2,6}\d{6,})(?:\.\d+)?"


class SeqId(NamedTuple):
    full: str
    versioned: str
    accession: str
    gi: str = "0"


def parse_seqid(word: str) -> SeqId:
    gi, rest = "0", word
    if numbered := re.fullmatch(r"gi\|(\d+)(?:\|(.*))?", word):
        gi, rest = numbered[1], numbered[2] or ""
    if named := re.fullmatch(_NAMED, rest):
        return _accession(word, named[1] or named[2] or word, gi)
    if general := re.fullmatch(r"gnl\|([^|]+)\|([^|]+)", rest):
        return _unversioned(word, ":".join(general.groups()), gi)
    if structure := re.fullmatch(r"pdb\|([^|]+)\|?([^|]*)", rest):
        return _unversioned(word, "_".join(filter(None, structure.groups())), gi)
    if not rest:
        return _unversioned(word, gi, gi)
    for pattern, source in ((_UNIPROT, "sp"), (_REFSEQ, "ref")):
        if re.fullmatch(pattern, word):
            return _accession(f"{source}|{word}|", word, gi)
    local = word.removeprefix("lcl|")
    return _unversioned(local, local, gi)


def _unversioned(full: str, name: str, gi: str) -> SeqId:
    return SeqId(full, name, name, gi)


def _accession(full: str, versioned: str, gi: str) -> SeqId:
    return SeqId(full, versioned, re.sub(r"\.\d+$", "", versioned), gi)


def description(title: str) -> str:
    """A header without its first word."""
    return "".join(title.split(None, 1)[1:])
