"""Files of multiple alignments. Biopython parses those in blocks; A3M and aligned FASTA are plain FASTA."""

import io
import re
from typing import Any, NamedTuple

from ...core.errors import DataError

# The line with which each format begins.
OPENINGS = {
    "Clustal": r"CLUSTAL\b|(MUSCLE|PROBCONS|MSAPROBS|Kalign)\b.*alignment",
    "Stockholm": r"# STOCKHOLM ",
    "MSF": r"!![AN]A_MULTIPLE_ALIGNMENT|PileUp|.*\bMSF: +\d+ +Type: ",
    "NEXUS": r"#(?i:NEXUS)",
    "PHYLIP": r"\A\s*\d+[ \t]+\d+[ \tIS]*$",
}
# Biopython's names. PHYLIP does not say which of its dialects a file is in.
_PARSERS = {
    "Clustal": ["clustal"],
    "Stockholm": ["stockholm"],
    "MSF": ["msf"],
    "NEXUS": ["nexus"],
    "PHYLIP": ["phylip-relaxed", "phylip", "phylip-sequential"],
}
# HH-suite's rows of secondary structure and accessibility, which are letters but no sequence.
ANNOTATION_ROW = r"(?:ss|sa)_(?:pred|conf|dssp)\b"
_COLOUR_CODE = r"\x1b\[[\d;]*[mK]"  # of a terminal, in an alignment that was saved as a viewer showed it


class AlignedRow(NamedTuple):
    title: str
    letters: str  # with gaps, and in the file's own case


def aligned_rows(text: str, name: str) -> list[AlignedRow]:
    """Of any format above, aligned FASTA or A3M. In A3M lower case is an insertion, so rows differ in length."""
    preamble, *records = re.split(r"(?m)^[ \t]*>", text)
    if kind := alignment_format(preamble):
        return parse_alignment(text, kind, name)
    if not records:
        raise DataError(f"{name} is not an alignment in {', '.join(OPENINGS)}, A3M or FASTA format")
    rows = []
    for record in records:
        title, _, lines = record.partition("\n")
        if not re.match(ANNOTATION_ROW, title):
            rows.append(AlignedRow(title.strip(), re.sub(r"(?m)^[;#].*|\s", "", lines)))
    return rows


def alignment_format(head: str) -> str | None:
    head = re.sub(_COLOUR_CODE, "", head)
    return next((kind for kind, opening in OPENINGS.items() if re.search(f"(?m)^(?:{opening})", head)), None)


def parse_alignment(text: str, kind: str, name: str) -> list[AlignedRow]:
    """The rows of every alignment in the text."""
    from Bio import AlignIO

    text = _tidied(re.sub(_COLOUR_CODE, "", text), kind)
    causes = []
    for parser in _PARSERS[kind]:
        try:
            alignments = list(AlignIO.parse(io.StringIO(text), parser))
            if kind == "PHYLIP":
                _check_width(alignments[0], int(text.split(None, 2)[1]))
            return [_row(record) for alignment in alignments for record in alignment]
        except MemoryError:
            raise
        except Exception as error:  # Biopython raises many kinds
            causes.append(" ".join(str(error).split())[:200] or "it is cut short or malformed")
    raise DataError(f"{name}: this {kind} alignment cannot be read: {causes[0]}")


def _tidied(text: str, kind: str) -> str:
    """Biopython wants the opening on the first line, and no spaces on a blank one."""
    if opening := re.search(f"(?m)^(?:{OPENINGS[kind]})", text):
        text = text[opening.start() :].lstrip("\n")
    return "".join(line.rstrip() + "\n" for line in text.rstrip().split("\n"))


def _check_width(alignment: Any, stated: int) -> None:
    """A wrong dialect takes letters for a name, or the reverse."""
    width = alignment.get_alignment_length()
    if width != stated:
        raise ValueError(f"its rows have {width} columns, but its first line says {stated}")


def _row(record: Any) -> AlignedRow:
    """Biopython repeats the id where there is no description. PHYLIP and NEXUS write "?" for an unknown letter."""
    name = "_".join(record.id.split())
    has_description = record.description not in (record.id, "", "<unknown description>")
    title = " ".join([name, *record.description.split()]) if has_description else name
    return AlignedRow(title, str(record.seq).replace("?", "X"))
