"""Telling formats apart, and rewriting each as FASTA with its line numbers kept."""

import re
from collections.abc import Iterator
from itertools import chain

from ...core.errors import DataError
from ...core.text import Lines
from .fastq import fastq_as_fasta

LONGEST_PREAMBLE = 1 << 16  # bytes above the first title; a file with more is read as a bare sequence
_OPENING = rb"(?m)^(?:(?P<fasta>[ \t]*>)|(?P<fastq>@.*\n+[^>\n])|(?P<genbank>LOCUS\s)|(?P<embl>ID   \S))"
_RECORD_MARK = rb"(?m)^[ \t]*(\+|//)[ \t]*$"
_SEQUENCE_LINE = rb"[A-Za-z\d\s*.~\xc2\xa0-]*"


def as_fasta(blocks: Iterator[bytes], name: str) -> Iterator[Lines]:
    head = b""
    while not (opening := re.search(_OPENING, head)) and len(head) < LONGEST_PREAMBLE and (block := next(blocks, b"")):
        head += block
    if opening is None or opening.start() > LONGEST_PREAMBLE:
        _check_bare(head[:LONGEST_PREAMBLE], name)
        return chain([head], blocks)
    preamble = head[: opening.start()]
    lines = preamble.count(b"\n")
    if opening.lastgroup != "fasta" and (_is_sequence(preamble) or re.search(_RECORD_MARK, preamble)):
        start = "@" if opening.lastgroup == "fastq" else opening[0].split()[0].decode()
        raise DataError(f"{name}, line {lines + 1}: the record above this line does not begin with '{start}'")
    if not _is_sequence(preamble):
        head = b"\n" * lines + head[opening.start() :]
    blocks = chain([head], blocks)
    if opening.lastgroup == "fasta":
        return blocks
    return fastq_as_fasta(blocks, name) if opening.lastgroup == "fastq" else _from_flat_file(blocks, name)


def without_titles(text: Lines) -> bytes:
    """Blank the titles and comments."""
    return re.sub(rb"\n[ \t]*[>;#].*", b"\n", b"\n" + text)[1:]


def _is_prose(line: bytes) -> bool:
    """Words are letters too, but a sequence is spaced in regular groups."""
    lengths = {len(word) for word in re.findall(rb"[A-Za-z*.~-]+", line)[:-1]}
    regular = lengths in ({1}, {3}) or min(lengths, default=10) >= 10
    return not regular and not line.isupper() and re.search(rb"[efilopq]", line) is not None


def _is_sequence(preamble: bytes) -> bool:
    """Whether the text above the first title is a record that lost its own, and not a heading."""
    return any(
        re.fullmatch(_SEQUENCE_LINE, line)
        and not _is_prose(line)
        and re.search(rb"[A-Za-z]{25}|[ACGTUNacgtun]{8}|[A-Z]{15}|[A-Za-z]{10} [A-Za-z]{10} [A-Za-z]{10}", line)
        for line in without_titles(preamble).split(b"\n")
    )


def _check_bare(head: bytes, name: str) -> None:
    for number, line in enumerate(without_titles(head).split(b"\n"), 1):
        if _is_prose(line) or re.search(rb"[A-Za-z]\d+[A-Za-z_|]|^[A-Za-z_]+\d|[,_|]|\S\t\S+\t", line):
            raise DataError(
                f"{name}, line {number}: this is not FASTA, FASTQ, GenBank, EMBL, Swiss-Prot or a bare sequence"
                " (a FASTA title begins with '>')"
            )


def _from_flat_file(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """GenBank, EMBL and Swiss-Prot: annotation, a line that announces the sequence, the sequence, and "//"."""
    fields: dict[bytes, bytes] = {}
    key = b""
    in_sequence = False
    first = 1  # the number of the block's first line
    for block in blocks:
        lines = block.split(b"\n")
        for index, line in enumerate(lines):
            opens = line.startswith((b"LOCUS ", b"ID   "))
            if opens and fields:
                raise DataError(f"{name}, line {first + index}: the record above does not end with '//'")
            if line.startswith(b"//"):
                lines[index] = b">" + _flat_title(fields) if fields and not in_sequence else b""
                fields = {}
                key = b""
                in_sequence = False
            elif line and not in_sequence:
                lines[index] = b""
                if line[:1].isalpha() and (fields or opens):
                    key = line.split(None, 1)[0]
                    line = line[len(key) :]
                if key in (b"ORIGIN", b"SQ"):
                    lines[index] = b">" + _flat_title(fields)
                    in_sequence = True
                elif key in (b"LOCUS", b"DEFINITION", b"ACCESSION", b"VERSION", b"ID", b"AC", b"DE"):
                    fields[key] = fields.get(key, b"") + b" " + line.strip()
        first += len(lines) - 1
        yield b"\n".join(lines)
    if fields:
        raise DataError(f"{name}, line {first - 1}: the file ends in the middle of a record, with no '//'")


def _flat_title(fields: dict[bytes, bytes]) -> bytes:
    """The most specific of the record's names, then its description."""
    versioned = re.match(rb"\s*(\w+); SV (\d+);", fields.get(b"ID", b""))
    names = [b".".join(versioned.groups())] if versioned else []
    for key in (b"VERSION", b"ACCESSION", b"AC", b"LOCUS", b"ID"):
        names += re.findall(rb"[^\s;]+", fields.get(key, b""))[:1]
    identifier = next((name for name in names if name not in (b".", b"unknown", b"XXX", b"XXX.XXX")), b"")
    description = (fields.get(b"DEFINITION") or fields.get(b"DE", b"")).strip().removesuffix(b".")
    if full_name := re.match(rb"(?:Rec|Sub)Name: Full=(.*?)(?: \{.*?\})?;", description):
        description = full_name[1]
    return identifier + b" " + description
