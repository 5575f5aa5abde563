"""Letters with no title: one sequence, or one on each line."""

import re
from collections.abc import Iterator
from itertools import chain

from ...core.errors import DataError
from .log import InputLog, warn
from .typed import is_prose, without_titles

USUAL_WIDTHS = range(50, 121)  # at which programs wrap a sequence
_NO_SEQUENCE = rb"[A-Za-z]\d+[A-Za-z_|]|^[A-Za-z_]+\d|^\d+[A-Za-z]{1,3}\b|[,_|]|\S\t\S+\t"
_HEADING = rb"(?i)\A\s*(sequences?|seq|primers?|oligos?|peptides|origin)[ \t]*$"


def bare_as_fasta(head: bytes, rest: Iterator[bytes], log: InputLog) -> Iterator[bytes]:
    """`head` is the start of the text, and decides."""
    head = re.sub(_HEADING, lambda heading: b"\n" * heading[0].count(b"\n"), head, flags=re.MULTILINE)
    if re.search(rb"(?m)^ *\d+ [a-z]{10} ", head):  # copied from a GenBank record, perhaps with its last line
        head = re.sub(rb"\n//\s*\Z", b"\n\n", head)
    check_bare(head, log.name)
    blocks = chain([head], rest)
    text = without_titles(head)
    lines = [line for line in text.split(b"\n") if re.search(rb"[A-Za-z]", line)]
    is_numbered = re.search(rb"\d\d", text) is not None
    if len(lines) < 2 or is_numbered:
        return blocks
    *widths, last = (len(re.sub(rb"\s", b"", line)) for line in lines)
    longest = max(*widths, last)
    is_wrapped = min(widths) == longest
    if longest in USUAL_WIDTHS and is_wrapped:
        return blocks
    if longest in USUAL_WIDTHS or (is_wrapped and longest > USUAL_WIDTHS.stop and len(widths) > 1 and last < longest):
        warn(f"{log.name} has no titles, and its lines are read as one sequence; put a '>' line above each of several")
        return blocks
    warn(f"{log.name} has no titles, and each line is read as a sequence; put a '>' line on top to join them")
    log.expansion = 2
    return (re.sub(rb"(?m)^.*\n", _as_record, block) for block in blocks)


def check_bare(head: bytes, name: str) -> None:
    for number, line in enumerate(without_titles(head).split(b"\n"), 1):
        if is_prose(line[:1000]) or re.search(_NO_SEQUENCE, line):
            raise DataError(
                f"{name}, line {number}: this is not FASTA or another sequence format, a table of names and "
                "sequences, or a bare sequence (a FASTA title begins with '>')"
            )


def _as_record(line: re.Match[bytes]) -> bytes:
    is_sequence = re.match(rb"(?![ \t]*[>;#]).*[A-Za-z]", line[0])
    return (b">\n" if is_sequence else b"\n") + line[0]
