"""Telling formats apart by their content, and rewriting each as FASTA."""

import re
from collections.abc import Iterator
from itertools import chain

from ...core.errors import DataError
from ...core.text import Lines, decode
from .fastq import fastq_as_fasta
from .log import InputLog
from .typed import in_one_letter_code, is_prose, without_titles

LONGEST_PREAMBLE = 1 << 16  # bytes above the first title; a file with more has no titles
_OPENING = rb"(?m)^(?:(?P<fasta>[ \t]*>)|(?P<fastq>@.*\n+[^>\n])|(?P<genbank>LOCUS\s)|(?P<embl>ID   \S))"
_RECORD_MARK = rb"(?m)^[ \t]*(\+|//)[ \t]*$"
_SEQUENCE_LINE = rb"[A-Za-z\d\s*.~\xc2\xa0-]*"
_GFF = rb"(?m)^##gff-version|^([^\t\n]+\t){3}\d+\t\d+\t[^\t\n]+\t[-+.?]\t[.012]\t"
_TITLES_IN_TABLE = rb">[^\t\n]*\t[A-Za-z]+\s*\n>"  # with each sequence in the cell beside its title
_PIR_TITLE = rb"[ \t]*>(?:[PFDN]1|[DR][LC]|N3|XX);([^\s=;]+)[ \t]*$"

# What a file is, and a line that shows it.
_REFUSED = {
    "a SAM file; convert it with samtools fasta": (
        rb"@(HD|SQ|RG|PG)\t[A-Z]{2}:|\S+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t"
    ),
    "a VCF file, which holds variants and no sequences": rb"##fileformat=VCF",
    "a GFA assembly graph; convert it with gfatools gfa2fa": rb"H\tVN:Z:|S\t\S+\t[ACGTN*]+(\t.*)?\n[SL]\t",
    "a MAF genome alignment; convert it to FASTA": rb"##maf\b",
    "a MEGA alignment; export it as FASTA": rb"(?i:#mega)\s*$",
    "a HMMER profile, not sequences": rb"HMMER\d[/.]",
    "a BLAST report, not sequences": rb"T?BLAST[NPX] \d+\.\d+\.\d+",
    "a PDB structure; download its sequences as FASTA": rb"HEADER {4}.{40}\d\d-[A-Z]{3}-\d\d|ATOM  [ \d]{4}\d ",
    "an mmCIF structure; download its sequences as FASTA": rb"_entry\.id\s",
    "in NCBI's ASN.1 format; download it as FASTA or GenBank": rb"[\w-]+ ::= (\w+ )?\{",
    "a Git LFS pointer; fetch the file itself with git lfs pull": rb"version https://git-lfs",
}
# These are named only if they are no table of sequences.
_REFUSED_TABLES = {
    "a table of BLAST hits, with no sequences": rb"\S+\t\S+\t[\d.]+(\t\d+){7}\t",
    "a PAF file, with no sequences": rb"\S+(\t\d+){3}\t[-+]\t\S+(\t\d+){6}",
    "a BED file or a like table of positions; get its sequences with bedtools getfasta": rb"\S+\t\d+\t\d+(\t|$)",
    "a Newick tree, not sequences": rb"\(.*\).*;\s*$",
    "JSON; save the sequences as FASTA or as a table": rb'\A\s*[\[{]\s*["{]',
}


def as_fasta(blocks: Iterator[bytes], log: InputLog, wants_protein: bool = False) -> Iterator[Lines]:
    head = b""
    while not (opening := re.search(_OPENING, head)) and len(head) < LONGEST_PREAMBLE and (block := next(blocks, b"")):
        head += block
    if opening and opening.start() > LONGEST_PREAMBLE:
        opening = None
    if not opening or opening.start() or b"\t" in opening[0]:  # a title on the first line leaves no doubt
        start = head[: opening.end() if opening else LONGEST_PREAMBLE]
        _refuse(_REFUSED, start, log.name)
        if re.search(_GFF, start):
            return _below_annotation(chain([head], blocks), log.name)
    if not opening:
        return _without_opening(head, blocks, log)

    if re.match(_TITLES_IN_TABLE, head):
        from .tables import table_as_fasta, table_layout

        if layout := table_layout(head):
            return table_as_fasta(chain([head], blocks), layout, log)

    blocks = chain([_without_heading(head, opening, log.name)], blocks)
    if opening.lastgroup == "fasta":
        return _from_fasta(blocks, head[opening.start() :].partition(b"\n")[0])
    if opening.lastgroup == "fastq":
        return fastq_as_fasta(blocks, log)
    from .flat_files import cds_proteins_as_fasta, flat_file_as_fasta, holds_nucleotides

    if wants_protein and holds_nucleotides(head[opening.start() :]):
        return cds_proteins_as_fasta(blocks, log)
    return flat_file_as_fasta(blocks, log.name)


def _refuse(signatures: dict[str, bytes], head: bytes, name: str) -> None:
    for kind, signature in signatures.items():
        if found := re.search(rb"(?m)^(?:%b)" % signature, head):
            line = head.count(b"\n", 0, found.start()) + 1
            raise DataError(f"{name}, line {line}: this is {kind}")


def _without_opening(head: bytes, rest: Iterator[bytes], log: InputLog) -> Iterator[bytes]:
    """An alignment, a table or bare letters."""
    from .alignments import alignment_format, parse_alignment
    from .bare import bare_as_fasta
    from .tables import table_as_fasta, table_layout

    if kind := alignment_format(decode(head[:LONGEST_PREAMBLE])):
        log.expansion = 0
        rows = parse_alignment("".join(map(decode, chain([head], rest))), kind, log.name)
        return iter(["".join(f">{row.title}\n{row.letters}\n" for row in rows).encode()])
    end = head.find(b"\n", LONGEST_PREAMBLE) + 1 or len(head)
    rest = in_one_letter_code(chain([head[:end], head[end:]], rest))
    head = next(rest)
    if layout := table_layout(head):
        return table_as_fasta(chain([head], rest), layout, log)
    _refuse(_REFUSED_TABLES, head[:LONGEST_PREAMBLE], log.name)
    return bare_as_fasta(head, rest, log)


def _without_heading(head: bytes, opening: re.Match[bytes], name: str) -> bytes:
    preamble = head[: opening.start()]
    if not preamble:
        return head
    lines = preamble.count(b"\n")
    if opening.lastgroup != "fasta" and (_is_sequence(preamble) or re.search(_RECORD_MARK, preamble)):
        start = "@" if opening.lastgroup == "fastq" else opening[0].split()[0].decode()
        raise DataError(f"{name}, line {lines + 1}: the record above this line does not begin with '{start}'")
    if not _is_sequence(preamble):
        return b"\n" * lines + head[opening.start() :]
    from .bare import check_bare

    check_bare(preamble, name)
    return head


def _is_sequence(preamble: bytes) -> bool:
    """Whether the text above the first title is a record that lost its own, and not a heading."""
    return any(
        re.fullmatch(_SEQUENCE_LINE, line)
        and not is_prose(line)
        and re.search(rb"[A-Za-z]{25}|[ACGTUNacgtun]{8}|[A-Z]{15}|[A-Za-z]{10} [A-Za-z]{10} [A-Za-z]{10}", line)
        for line in without_titles(preamble).split(b"\n")
    )


def _below_annotation(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """GFF3 may end with its sequences."""
    lines = 0
    for block in blocks:
        title = re.search(rb"(?m)^>", block)
        lines += block.count(b"\n", 0, title.start() if title else None)
        if title:
            yield b"\n" * lines + block[title.start() :]
            yield from blocks
            return
    raise DataError(f"{name}: this is GFF or GTF annotation with no ##FASTA section; give the genome's FASTA file")


def _from_fasta(blocks: Iterator[bytes], first_title: bytes) -> Iterator[bytes]:
    """Two formats have FASTA's titles, but other lines that are no sequence."""
    if first_title.startswith((b">ss_", b">sa_", b">aa_")):
        return _from_a3m(blocks)
    if b";" in first_title and re.match(_PIR_TITLE, first_title):
        seen = b""
        while not (end := re.search(rb">.*\n[^>]*?(\*\s*\n|\n>)", seen)) and (block := next(blocks, b"")):
            seen += block
        blocks = chain([seen], blocks)
        if end and end[1].startswith(b"*"):
            return _from_pir(blocks)
    return in_one_letter_code(blocks)


def _from_a3m(blocks: Iterator[bytes]) -> Iterator[bytes]:
    from .alignments import ANNOTATION_ROW

    is_annotation = False
    for block in blocks:
        lines = block.split(b"\n")
        for index, line in enumerate(lines):
            if line.startswith(b">"):
                is_annotation = re.match(ANNOTATION_ROW.encode(), line[1:]) is not None
            if is_annotation:
                lines[index] = b""
        yield b"\n".join(lines)


def _from_pir(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """A line such as >P1;ID, a line of description, and the sequence up to "*". Modeller parts chains by "/"."""
    name = None  # while the description is awaited
    in_sequence = False
    for block in blocks:
        lines = block.split(b"\n")
        for index, line in enumerate(lines[:-1]):
            lines[index] = b""
            if line.lstrip().startswith(b">"):
                name = re.sub(rb"^\s*>(\w\w;)?", b"", line).strip()
            elif name is not None:
                lines[index] = b">%b %b" % (name, line)
                name = None
                in_sequence = True
            elif in_sequence:
                lines[index] = line.replace(b"/", b"")
                in_sequence = not line.rstrip().endswith(b"*")
        yield b"\n".join(lines)
