"""Sequences as people type them: among words, in three-letter code, or between 5' and 3'."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import chain

# An apostrophe, a prime or what a word processor makes of them, and likewise a dash; in UTF-8 or Windows-1252.
_PRIME = rb"(?:['`\x91\x92\xb4]|\xe2\x80[\x98\x99\xb2]|\xc2\xb4|\xca\xb9)"
_DASHES = rb"(?:[ \t\x96\x97-]|\xe2\x80[\x90-\x94]|\xe2\x88\x92|\xc2\xa0)*"
_END_MARKS = rb"^[ \t]*5 ?%b%b|%b3 ?%b[ \t]*$" % (_PRIME, _DASHES, _DASHES, _PRIME)
FEWEST_CODES = 3  # in a line that shows a file to be in three-letter code


def without_end_marks(line: bytes) -> bytes:
    """5'-ACGT-3' with spaces in place of the marks."""
    if not re.search(rb"[53] ?" + _PRIME, line):
        return line
    return re.sub(_END_MARKS, lambda mark: b" " * len(mark[0]), line)


def runs_backwards(line: bytes) -> bool:
    return re.match(rb"[ \t]*3 ?" + _PRIME, line) is not None


def without_titles(text: bytes | memoryview) -> bytes:
    """Blank the titles and comments."""
    return re.sub(rb"\n[ \t]*[>;#].*", b"\n", b"\n" + text)[1:]


def in_regular_groups(line: bytes) -> bool:
    """Words are letters too, but a sequence is spaced by letter, by codon, by ten or not at all."""
    lengths = {len(word) for word in re.findall(rb"[A-Za-z*.~-]+", line)[:-1]}
    return lengths in ({1}, {3}) or min(lengths, default=10) >= 10


def is_prose(line: bytes) -> bool:
    return not in_regular_groups(line) and not line.isupper() and re.search(rb"[efilopq]", line) is not None


def is_three_letter_code(line: bytes) -> bool:
    return len(_residues_of(line)) >= FEWEST_CODES


def in_one_letter_code(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """FASTA text or a bare sequence. Its first line of letters tells whether it needs rewriting."""
    seen = []
    first_line = None
    while not first_line and (block := next(blocks, None)) is not None:
        seen.append(block)
        first_line = re.search(rb"(?m)^[ \t\d]*[A-Za-z].*", block)
    blocks = chain(seen, blocks)
    if not (first_line and is_three_letter_code(first_line[0])):
        return blocks
    return (b"\n".join(_residues_of(line) or line for line in block.split(b"\n")) for block in blocks)


def _residues_of(line: bytes) -> bytes:
    """Nothing, unless the whole line is in three-letter code. ALAALA may be one-letter code, but not AlaAla."""
    if not re.fullmatch(rb"(?:[\s\d,.*-]|[A-Z][a-z]{2}|(?<![A-Za-z])[A-Za-z]{3}(?![A-Za-z]))*+", line):
        return b""
    codes = re.findall(rb"[A-Za-z]{3}|\*", line.upper())
    letters = [_one_letter_codes().get(code, b"") for code in codes]
    return b"".join(letters) if all(letters) else b""


@cache
def _one_letter_codes() -> dict[bytes, bytes]:
    from Bio.Data.IUPACData import protein_letters_3to1_extended

    codes = {three.upper().encode(): one.encode() for three, one in protein_letters_3to1_extended.items()}
    return codes | {b"TER": b"*", b"END": b"*", b"*": b"*", b"UNK": b"X"}
