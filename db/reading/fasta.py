"""FASTA text to batches. Every other format is rewritten as FASTA, line for line, and parsed here too."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from ...core import vector as v
from ...core.alphabet import CODES, DNA, INVALID, PROTEIN, STOP, Alphabet
from ...core.arrays import I64, U8
from ...core.errors import DataError
from ...core.kernel import inline, kernel
from ...core.text import decode
from .batch import LONGEST_RECORD, SequenceBatch

LONGEST_TITLE = 1 << 24

NEWLINE, SPACE, TAB, TITLE_MARK, SEMICOLON, HASH, STAR, LOWER_A = b"\n \t>;#*a"
LOWER = 32  # the bit that marks lower case, in ASCII and in the codes that `scan` writes
IGNORED = 254
FILLERS = b" \t\v\f\x1a\xa0-.~0123456789"  # spaces, gaps and position numbers
UTF8_LEAD, NO_BREAK_SPACE = b"\xc2\xa0"
UPPER_CASE_ROW = 64


@cache
def _code_table(alphabet: Alphabet) -> U8:
    table = alphabet.codes.copy()
    table[ord("a") : ord("z") + 1] |= LOWER
    table[list(FILLERS)] = IGNORED
    return table


@inline
def _copy_line(text: U8, at: int, target: U8, size: int) -> int:
    """Copy up to the next newline, and return how many bytes that was."""
    length, lanes = 0, v.lanes(text)
    while at + length + lanes <= len(text):
        chunk = v.load(text, at + length)
        v.store(target, size + length, chunk)
        newlines = v.bits(chunk == NEWLINE)
        if newlines:
            return length + v.trailing_zeros(newlines)
        length += lanes
    while text[at + length] != NEWLINE:
        target[size + length] = text[at + length]
        length += 1
    return length


@inline
def _encode_run(text: U8, at: int, table: U8, letters: U8, size: int) -> int:
    """Encode letters up to the first other byte or the last whole vector, and return how many."""
    length, lanes = 0, v.lanes(text)
    while at + length + lanes <= len(text):
        chunk = v.load(text, at + length)
        codes = v.lookup(table, UPPER_CASE_ROW, chunk & (CODES - 1))
        v.store(letters, size + length, codes | (chunk & LOWER))
        others = v.bits(((chunk | LOWER) - LOWER_A > 25) | (codes == INVALID))
        if others:
            return length + v.trailing_zeros(others)
        length += lanes
    return length


@kernel
def scan(text: U8, table: U8, letters: U8, titles: U8, starts: I64) -> tuple[int, int, int, int, int]:
    """Part whole lines into codes and titles; `starts` gets the number of codes before each title.

    Returns where it stopped (short of the end at a bad byte), and the lines, codes, title bytes and titles seen.
    """
    at = lines = size = title_size = records = 0
    while at < len(text):
        while text[at] == SPACE or text[at] == TAB:
            at += 1
        first = text[at]
        if first == TITLE_MARK or first == SEMICOLON or first == HASH:  # noqa: SIM109
            length = _copy_line(text, at + 1, titles, title_size)
            at += length + 1
            if first == TITLE_MARK:
                titles[title_size + length] = NEWLINE
                title_size += length + 1
                starts[records] = size
                records += 1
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
                    return at, lines, size, title_size, records
            at += 1
        at += 1
        lines += 1
    return at, lines, size, title_size, records


def parse(blocks: Iterable[bytes], name: str, alphabet: Alphabet, keep_final_stop: bool) -> Iterator[SequenceBatch]:
    """A batch for each block in which a record ends. Letters above the first title get an empty title."""
    titles: list[str] = []  # of the unfinished record
    unfinished = bytearray()
    line = 1
    for block in blocks:
        letters, new_titles, starts, lines = _scan_block(block, name, line, alphabet)
        ending = starts[0] if new_titles else len(letters)
        if ending and not titles:
            titles = [""]
        if len(unfinished) + ending > LONGEST_RECORD:
            raise DataError(f"{name}, line {line}: the sequence is longer than the limit of {LONGEST_RECORD:,} letters")
        line += lines
        if new_titles:
            offsets = np.concatenate([np.zeros(len(titles), np.int64), starts + len(unfinished)])
            unfinished += letters[: starts[-1]].data
            if len(offsets) > 1:
                yield _batch(titles + new_titles[:-1], unfinished, offsets, alphabet, keep_final_stop)
            titles, unfinished, letters = new_titles[-1:], bytearray(), letters[starts[-1] :]
        unfinished += letters.data
    if titles:
        yield _batch(titles, unfinished, np.array([0, len(unfinished)]), alphabet, keep_final_stop)


def _scan_block(block: bytes, name: str, line: int, alphabet: Alphabet) -> tuple[U8, list[str], I64, int]:
    text = np.frombuffer(block, np.uint8)
    letters, title_bytes = np.empty_like(text), np.empty_like(text)
    starts = np.empty(np.count_nonzero(text == TITLE_MARK), np.int64)
    at, lines, size, title_size, records = scan(text, _code_table(alphabet), letters, title_bytes, starts)
    if at < len(block):
        column = at - block.rfind(b"\n", 0, at)
        raise DataError(f"{name}, line {line + lines}, column {column}: {_stray(block, at, alphabet)}")
    titles = list(map(str.strip, decode(title_bytes[:title_size].tobytes()).split("\n")[:-1]))
    if title_size > LONGEST_TITLE and len(longest := max(titles, key=len)) > LONGEST_TITLE:
        raise DataError(f"{name}: the title {longest[:40]}… is longer than the limit of {LONGEST_TITLE:,} characters")
    return letters[:size], titles, starts[:records], lines


def _stray(block: bytes, at: int, alphabet: Alphabet) -> str:
    character = decode(block[at : block.index(b"\n", at)])[0]
    if character == ">":
        return "'>' must begin a line; were two files joined with no newline between them?"
    if alphabet is DNA and PROTEIN.codes[block[at]] != INVALID:
        return f"{character!r} is not a nucleotide code, and the input is being read as DNA"
    return f"{character!r} cannot be part of a sequence"


def _batch(titles: list[str], codes: bytearray, offsets: I64, alphabet: Alphabet, keep_stop: bool) -> SequenceBatch:
    letters = np.frombuffer(codes, np.uint8)
    if alphabet is PROTEIN and not keep_stop:
        lasts = offsets[1:][offsets[1:] > offsets[:-1]] - 1
        stops = lasts[letters[lasts] == STOP]
        if len(stops):
            letters, offsets = np.delete(letters, stops), offsets - np.searchsorted(stops, offsets)
    if letters.max(initial=0) < LOWER:
        return SequenceBatch(titles, letters, offsets, alphabet)
    lower_case = _lower_case_ranges(letters, offsets)
    letters &= LOWER - 1
    return SequenceBatch(titles, letters, offsets, alphabet, lower_case)


def _lower_case_ranges(letters: U8, offsets: I64) -> I64:
    lower = np.zeros(len(letters) + 2, bool)
    np.greater_equal(letters, LOWER, out=lower[1:-1])
    edges = np.flatnonzero(lower[1:] != lower[:-1])
    joints = offsets[1:][offsets[1:] > offsets[:-1]]
    crossed = joints[lower[joints] & lower[joints + 1]]
    return np.sort(np.concatenate([edges, crossed, crossed]), kind="stable").reshape(-1, 2)
