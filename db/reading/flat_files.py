"""GenBank, EMBL and Swiss-Prot: annotation, a line that announces the sequence, the sequence, and "//"."""

import re
from collections.abc import Iterator

from ...core.errors import DataError
from ...core.text import decode
from .log import InputLog, warn

_TITLE_KEYS = (b"LOCUS", b"DEFINITION", b"ACCESSION", b"VERSION", b"ID", b"AC", b"DE")
_NUCLEOTIDE_OPENING = rb"LOCUS .*\d bp\b|ID   .*\d BP\."
_PROTEIN_NAMES = ("protein_id", "locus_tag", "gene", "label")  # qualifiers, from the most specific


def holds_nucleotides(text: bytes) -> bool:
    """By the first record's first line."""
    return re.match(_NUCLEOTIDE_OPENING, text.lstrip()) is not None


def flat_file_as_fasta(blocks: Iterator[bytes], name: str, first: int = 1) -> Iterator[bytes]:
    """`first` is the number of the first line."""
    fields: dict[bytes, bytes] = {}
    key = b""
    in_sequence = False
    for block in blocks:
        lines = block.split(b"\n")
        for index, line in enumerate(lines):
            opens = line.startswith((b"LOCUS ", b"ID   "))
            if opens and fields:
                raise DataError(f"{name}, line {first + index}: the record above does not end with '//'")
            if line.startswith(b"//"):
                lines[index] = b">" + _title(fields) if fields and not in_sequence else b""
                fields = {}
                key = b""
                in_sequence = False
            elif line and not in_sequence:
                lines[index] = b""
                if line[:1].isalpha() and (fields or opens):
                    key = line.split(None, 1)[0]
                    line = line[len(key) :]
                if key in (b"ORIGIN", b"SQ"):
                    lines[index] = b">" + _title(fields)
                    in_sequence = True
                elif key in _TITLE_KEYS:
                    fields[key] = fields.get(key, b"") + b" " + line.strip()
        first += len(lines) - 1
        yield b"\n".join(lines)
    if fields:
        raise DataError(f"{name}, line {first - 1}: the file ends in the middle of a record, with no '//'")


def _title(fields: dict[bytes, bytes]) -> bytes:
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


def cds_proteins_as_fasta(blocks: Iterator[bytes], log: InputLog) -> Iterator[bytes]:
    """The protein of each coding sequence, a nucleotide record at a time. Pseudogenes have none."""
    log.expansion = 0
    found = False
    line = 1
    for record in _records(blocks):
        fasta = decode(b"".join(flat_file_as_fasta(iter([record]), log.name, line)))
        line += record.count(b"\n")
        if proteins := "".join(_proteins(decode(record), fasta, log)):
            found = True
            yield proteins.encode()
    if not found:
        warn(f"{log.name} is read for its proteins, but has no CDS feature")


def _records(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The text up to and with each "//", and then the rest."""
    parts: list[bytes] = []
    for block in blocks:
        start = 0
        for end in re.finditer(rb"(?m)^//.*\n", block):
            yield b"".join([*parts, block[start : end.end()]])
            parts.clear()
            start = end.end()
        parts.append(block[start:])
    yield b"".join(parts)


def _proteins(record: str, fasta: str, log: InputLog) -> Iterator[str]:
    """From a record, and its own sequence as FASTA."""
    title, _, lines = fasta.lstrip().removeprefix(">").partition("\n")
    accession = title.partition(" ")[0]
    bases = ""
    organism = ""
    count = 0
    for key, location, qualifiers in _features(record):
        organism = qualifiers.get("organism", organism)
        count += key == "CDS"
        if key != "CDS" or "pseudo" in qualifiers or "pseudogene" in qualifiers:
            continue
        name = next((qualifiers[key] for key in _PROTEIN_NAMES if qualifiers.get(key)), f"{accession}_cds_{count}")
        name = "_".join(name.split())
        protein = qualifiers.get("translation")
        if protein is None:
            bases = bases or re.sub(r"[^A-Za-z]", "", lines)
            try:
                protein = _translated(bases, location, qualifiers)
            except Exception as error:  # Biopython raises many kinds
                log.bad_record(log.name, name, f"the CDS at {location[:60]} cannot be translated ({error})")
                continue
        words = [name, qualifiers.get("product", ""), f"[{organism}]" if organism else ""]
        yield f">{' '.join(filter(None, words))}\n{protein.replace(' ', '')}\n"


def _features(record: str) -> Iterator[tuple[str, str, dict[str, str]]]:
    """Each feature's key, location and qualifiers. Both formats lay the table out alike, EMBL after "FT"."""
    table = re.search(r"(?m)^FEATURES.*\n((?:[ \t].*\n|\n)*+)", record)
    lines = table[1] if table else "".join(f"  {line}\n" for line in re.findall(r"(?m)^FT(.*)", record))
    for feature in re.split(r"(?m)^ {1,8}(?=\S)", lines)[1:]:
        heading, _, rest = feature.partition("/")
        key, *location = heading.split() or [""]
        found = re.findall(r'/(\w+)(?:=(?:"((?:[^"]++|"")*+)"|(.*)))?', "/" + rest)
        qualifiers = {name: " ".join((quoted or plain).split()).replace('""', '"') for name, quoted, plain in found}
        yield key, "".join(location), qualifiers


def _translated(bases: str, location: str, qualifiers: dict[str, str]) -> str:
    """For a CDS without /translation, as plasmid editors write them."""
    from Bio.Seq import translate
    from Bio.SeqFeature import AfterPosition, BeforePosition, Location

    parsed = Location.fromstring(location, len(bases), circular=True)
    if parsed.end > len(bases):
        raise ValueError("it runs past the end of the sequence")
    skipped = int(qualifiers.get("codon_start", 1)) - 1
    coding = parsed.extract(bases)[skipped:].upper()
    code = int(qualifiers.get("transl_table", 1))
    protein: str = translate(coding[: len(coding) // 3 * 3], code)
    first = parsed.parts[0]
    is_partial = skipped or isinstance(first.end if first.strand == -1 else first.start, BeforePosition | AfterPosition)
    if not is_partial and coding[:3] in _start_codons(code):
        return "M" + protein[1:]
    return protein


def _start_codons(code: int) -> list[str]:
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    return list(unambiguous_dna_by_id[code].start_codons)
