"""FASTA text to batches. Every other format is rewritten as FASTA, line for line, and parsed here too."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, DNA, INVALID, PROTEIN, STOP, Alphabet
from ...core.arrays import I64, U8
from ...core.errors import DataError
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel
from ...core.text import Lines, decode
from ...core.texts import Texts, is_ascii, is_space, join_texts, line_end, texts_of
from ..sequence_batch import LONGEST_RECORD, SequenceBatch

LONGEST_TITLE = 1 << 24  # far above any real title, even those that nr joins for identical proteins

NEWLINE, SPACE, TAB, TITLE_MARK, SEMICOLON, HASH, STAR, LOWER_A, LOWER_Z = b"\n \t>;#*az"
LOWER = 32  # the bit that marks lower case, in ASCII and in the codes that `_scan` writes
IGNORED = 254
FILLERS = b" \t\v\f\x1a\xa0-.~0123456789"  # spaces, gaps and position numbers
UTF8_LEAD, NO_BREAK_SPACE = b"\xc2\xa0"
UPPER_CASE_ROW = 64  # where the 32 ASCII codes with the capitals begin


@cache
def _code_table(alphabet: Alphabet) -> U8:
    table = alphabet.codes.copy()
    table[ord("a") : ord("z") + 1] |= LOWER
    table[list(FILLERS)] = IGNORED
    return table


class _Parsed(NamedTuple):
    """A block of text, parted."""

    letters: U8
    titles: Texts
    record_starts: I64  # the number of letters before each title


class _Counts(NamedTuple):
    bytes_read: int  # short of the block's size if a bad byte follows
    lines: int
    letters: int
    titles: int


@inline
def _add_title(text: U8, start: int, end: int, titles: Texts, number: int) -> None:
    while start < end and is_space(text[start]):
        start += 1
    while start < end and is_space(text[end - 1]):
        end -= 1
    first = titles.starts[number]
    last = first + end - start
    titles.text[first:last] = text[start:end]
    titles.text[last] = NEWLINE
    titles.starts[number + 1] = last + 1


@inline
def _encode_run(text: U8, at: int, table: U8, letters: U8, size: int) -> int:
    """Encode letters up to the first other byte or the last whole vector, and return how many."""
    lanes = v.lanes(text)
    length = 0
    while at + length + lanes <= len(text):
        chunk = v.load(text, at + length)
        codes = v.lookup(table, UPPER_CASE_ROW, chunk & (CODES - 1))
        v.store(letters, size + length, codes | (chunk & LOWER))
        not_a_letter = (chunk | LOWER) - LOWER_A > LOWER_Z - LOWER_A  # unsigned, so lower bytes wrap
        others = v.bits(not_a_letter | (codes == INVALID))
        if others:
            return length + v.trailing_zeros(others)
        length += lanes
    return length


@kernel
def _scan(text: U8, table: U8, parsed: _Parsed) -> _Counts:
    """Part whole lines into codes and titles."""
    letters = parsed.letters
    at = lines = size = records = 0
    while at < len(text):
        while text[at] == SPACE or text[at] == TAB:
            at += 1
        first = text[at]
        if first == TITLE_MARK or first == SEMICOLON or first == HASH:  # noqa: SIM109
            end = line_end(text, at)
            if first == TITLE_MARK:
                _add_title(text, at + 1, end, parsed.titles, records)
                parsed.record_starts[records] = size
                records += 1
            at = end
        while text[at] != NEWLINE:
            length = _encode_run(text, at, table, letters, size)
            at += length
            size += length
            byte = text[at]
            if byte == NEWLINE:
                break
            code = table[byte]
            if code < IGNORED:
                letters[size] = code
                size += 1
            elif code == INVALID:
                final_star = byte == STAR and text[at + 1] <= SPACE
                if not (final_star or (byte == UTF8_LEAD and text[at + 1] == NO_BREAK_SPACE)):
                    return _Counts(at, lines, size, records)
            at += 1
        at += 1
        lines += 1
    return _Counts(at, lines, size, records)


def parse(blocks: Iterable[Lines], name: str, alphabet: Alphabet, keep_final_stop: bool) -> Iterator[SequenceBatch]:
    """A batch for each block in which a record ends. Letters above the first title get an empty title."""
    open_title = texts_of([])  # of the unfinished record, if there is one
    unfinished = bytearray()  # its letters
    line = 1
    for block in blocks:
        (letters, titles, starts), lines = _scan_block(block, name, line, alphabet)
        continuing = starts[0] if titles.size else len(letters)  # letters of the unfinished record
        if continuing and not open_title.size:
            open_title = texts_of([""])
        if len(unfinished) + continuing > LONGEST_RECORD:
            raise DataError(f"{name}, line {line}: the sequence is longer than the limit of {LONGEST_RECORD:,} letters")
        line += lines
        if titles.size:
            last = titles.size - 1  # this record may go on in the next block
            finished = join_texts([open_title, titles.part(0, last)])
            offsets = np.concatenate([np.zeros(open_title.size, np.int64), starts + len(unfinished)])
            if finished.size:
                yield _batch(finished, _joined(unfinished, letters[: starts[last]]), offsets, alphabet, keep_final_stop)
            open_title = titles.part(last, last + 1)
            unfinished = bytearray()
            letters = letters[starts[last] :]
        unfinished += letters.data
    if open_title.size:
        letters = np.frombuffer(unfinished, np.uint8)
        yield _batch(open_title, letters, np.array([0, len(letters)]), alphabet, keep_final_stop)


def _joined(unfinished: bytearray, letters: U8) -> U8:
    """A chromosome grows in place. Anything shorter is copied by NumPy, which releases the GIL."""
    if len(unfinished) <= len(letters):
        return np.concatenate([np.frombuffer(unfinished, np.uint8), letters])
    unfinished += letters.data
    return np.frombuffer(unfinished, np.uint8)


def _scan_block(block: Lines, name: str, line: int, alphabet: Alphabet) -> tuple[_Parsed, int]:
    """Also gives the number of lines."""
    text = np.frombuffer(block, np.uint8)
    most_records = np.count_nonzero(text == TITLE_MARK)
    titles = Texts(np.empty_like(text), np.zeros(most_records + 1, np.int64))
    parsed = _Parsed(np.empty_like(text), titles, np.empty(most_records, np.int64))
    counts = _scan(text, _code_table(alphabet), parsed)
    if (at := counts.bytes_read) < len(block):
        block = bytes(block)
        column = at - block.rfind(b"\n", 0, at)
        raise DataError(f"{name}, line {line + counts.lines}, column {column}: {_stray(block, at, alphabet)}")
    titles = titles.part(0, counts.titles)
    if not is_ascii(titles.text):  # it may not be UTF-8, and Unicode has more kinds of space
        titles = texts_of([title.strip() for title in decode(titles.text.tobytes()).split("\n")[:-1]])
    if len(titles.text) > LONGEST_TITLE and len(longest := max(titles.strings(), key=len)) > LONGEST_TITLE:
        raise DataError(f"{name}: the title {longest[:40]}… is longer than the limit of {LONGEST_TITLE:,} characters")
    return _Parsed(parsed.letters[: counts.letters], titles, parsed.record_starts[: counts.titles]), counts.lines


def _stray(block: bytes, at: int, alphabet: Alphabet) -> str:
    character = decode(block[at : block.index(b"\n", at)])[0]
    if character == ">":
        return "'>' must begin a line; were two files joined with no newline between them?"
    if alphabet is DNA and PROTEIN.codes[block[at]] != INVALID:
        return f"{character!r} is not a nucleotide code, and the input is being read as DNA"
    return f"{character!r} cannot be part of a sequence"


def _batch(titles: Texts, letters: U8, offsets: I64, alphabet: Alphabet, keep_stop: bool) -> SequenceBatch:
    if alphabet is PROTEIN and not keep_stop:
        lasts = offsets[1:][offsets[1:] > offsets[:-1]] - 1
        stops = lasts[letters[lasts] == STOP]
        if len(stops):
            letters = np.delete(letters, stops)
            offsets = offsets - np.searchsorted(stops, offsets)
    if letters.max(initial=0) < LOWER:
        return SequenceBatch(titles, letters, offsets, alphabet)
    lower_case = _lower_case_ranges(letters, offsets)
    letters &= LOWER - 1
    return SequenceBatch(titles, letters, offsets, alphabet, lower_case)


def _lower_case_ranges(letters: U8, offsets: I64) -> I64:
    lower = np.zeros(len(letters) + 2, bool)
    np.greater_equal(letters, LOWER, out=lower[1:-1])
    edges = np.flatnonzero(lower[1:] != lower[:-1])
    # A range that runs on into the next record is cut there.
    joints = offsets[1:][offsets[1:] > offsets[:-1]]
    crossed = joints[lower[joints] & lower[joints + 1]]
    return np.sort(np.concatenate([edges, crossed, crossed]), kind="stable").reshape(-1, 2)
