"""The lines of FASTA text that the parser stumbled over or has doubts about, looked at one by one."""

import re
from collections.abc import Iterator

from ...core.alphabet import DNA, INVALID, PROTEIN, Alphabet
from ...core.arrays import Records, record
from ...core.text import decode
from .log import InputLog
from .typed import in_regular_groups, is_prose, is_three_letter_code, runs_backwards, without_end_marks

ODD_LINE = record(
    "kind",
    "start",  # in the block
    "at",  # the byte in question
    "line",  # from 0
    "record",  # of the block; -1 for one that began earlier
)
STRAY, SPACED, SHORT_FIRST_LINE, LONE_DOT = range(4)
LONGEST_WORD = 25
SHOWN = 40  # characters of a line
# A rewriter of another format puts one of these bytes in a record that is to be skipped.
BAD_QUALITIES_MARK, BAD_TITLE_MARK, CUT_SHORT_MARK = 1, 2, 3
MARKED_FAULTS = {
    BAD_QUALITIES_MARK: "the qualities and the bases differ in number",
    BAD_TITLE_MARK: "a FASTQ record must begin with '@'",
    CUT_SHORT_MARK: "the file ends in the middle of a FASTQ record",
}


def without_marked_ends(block: bytes, strays: Records) -> bytes:
    """With spaces for the 5' and 3' in these lines."""
    mended = bytearray(block)
    for start in strays["start"].tolist():
        line = _line_at(block, start)
        mended[start : start + len(line)] = without_end_marks(line)
    return bytes(mended)


def stray_cause(block: bytes, start: int, at: int, alphabet: Alphabet, log: InputLog) -> str:
    if log.skips_bad_records and block[at] in MARKED_FAULTS:
        return MARKED_FAULTS[block[at]]
    character = decode(_line_at(block, at))[0]
    line = _line_at(block, start)[:1000]
    if character == ">":
        return "'>' must begin a line; were two files joined with no newline between them?"
    if runs_backwards(line):
        return "this sequence is written from 3' to 5'; write it from 5' to 3'"
    hint = "; if these words belong to the title, join them to its line" if is_prose(line) else ""
    if alphabet is DNA and PROTEIN.codes[block[at]] != INVALID:
        return f"{character!r} is not a nucleotide code, and the input is being read as DNA{hint}"
    return f"{character!r} cannot be part of a sequence{hint}"


def doubts(block: bytes, odd: Records, alphabet: Alphabet, log: InputLog) -> Iterator[tuple[int, int, str]]:
    """Those that stand: each one's kind, its line in the block, and what to tell the user."""
    last = -1
    for kind, start, _, number, _ in odd.tolist():
        line = _line_at(block, start)[:1000].strip()
        shown = repr(decode(line[:SHOWN]) + "…" * (len(line) > SHOWN))
        if kind == LONE_DOT:
            if alphabet is PROTEIN and not log.has_gaps:
                yield kind, number, "each '.' is read as an alignment gap and dropped; if it is a stop, write '*'"
        elif number != last and is_three_letter_code(line):
            yield kind, number, f"{shown} is read letter by letter, as the first sequence is not in three-letter code"
        elif number != last and _is_words(line, kind):
            yield kind, number, f"{shown} is read as sequence; if these are words, join them to the title's line"
        else:
            continue
        last = number


def _is_words(line: bytes, kind: int) -> bool:
    if kind == SHORT_FIRST_LINE:
        is_plain = re.fullmatch(rb"(?i)[acgtun\s\d-]*", line) and (line.islower() or line.isupper())
        return len(line) < LONGEST_WORD and not line.isupper() and not is_plain
    has_rare_letters = re.search(rb"[BJOZ]", line) is not None
    ends_in_a_word = re.search(rb"[A-Z]{11} +[A-Z]?[a-z]*[efilopq]", line) is not None
    return is_prose(line) or ends_in_a_word or (has_rare_letters and not in_regular_groups(line))


def _line_at(block: bytes, start: int) -> bytes:
    return block[start : block.index(b"\n", start)]
