"""FASTA text to batches. Every other format is rewritten as FASTA and parsed here too."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, DNA, INVALID, PROTEIN, STOP, Alphabet
from ...core.arrays import I64, U8, Records
from ...core.errors import DataError
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ...core.text import Lines, decode
from ...core.texts import Texts, is_ascii, is_space, join_texts, line_end, texts_of
from ..sequence_batch import LONGEST_RECORD, SequenceBatch
from .log import NAMED, InputLog
from .odd_lines import LONE_DOT, ODD_LINE, SHORT_FIRST_LINE, SPACED, STRAY, doubts, stray_cause, without_marked_ends

LONGEST_TITLE = 1 << 24  # far above any real title, even those that nr joins for identical proteins

NEWLINE, SPACE, TAB, TITLE_MARK, SEMICOLON, HASH, STAR, DASH, DOT, LOWER_A, LOWER_Z = b"\n \t>;#*-.az"
GROUP = 10  # letters between spaces in a numbered sequence
MOST_DOUBTS = 100  # lines of a block that Python looks at
LOWER = 32  # the bit that marks lower case, in ASCII and in the codes that `_scan` writes
IGNORED = 254
FILLERS = b" \t\v\f\x1a\xa0-.~0123456789"  # spaces, gaps and position numbers
UTF8_LEAD, NO_BREAK_SPACE = b"\xc2\xa0"
UPPER_CASE_ROW = 64  # where the 32 ASCII codes with the capitals begin


@cache
def _code_table(alphabet: Alphabet, keeps_gaps: bool) -> U8:
    table = alphabet.codes.copy()
    if alphabet is DNA:
        table[list(b"Ii")] = DNA.unknown  # inosine pairs with any base
    table[ord("a") : ord("z") + 1] |= LOWER
    table[list(FILLERS)] = IGNORED
    if keeps_gaps:
        table[DASH] = alphabet.unknown
    return table


class _Parsed(NamedTuple):
    """A block of text, parted."""

    letters: U8
    titles: Texts
    record_starts: I64  # the number of letters before each title


class _Counts(NamedTuple):
    lines: int
    letters: int
    titles: int
    gaps: int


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
def _scan(text: U8, table: U8, parsed: _Parsed, odd: Buffer) -> _Counts:
    """Part whole lines into codes and titles. Lines that may not be sequence are listed in `odd`."""
    letters = parsed.letters
    at = lines = size = records = gaps = 0
    title_line = -3
    last_start = last_letters = 0  # of the line above
    while at < len(text):
        start = at
        while text[at] == SPACE or text[at] == TAB:
            at += 1
        first = text[at]
        if first == TITLE_MARK or first == SEMICOLON or first == HASH:  # noqa: SIM109
            end = line_end(text, at)
            if first == TITLE_MARK:
                _add_title(text, at + 1, end, parsed.titles, records)
                parsed.record_starts[records] = size
                records += 1
                title_line = lines
            at = end
        size_before = size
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
                    _note(odd, STRAY, start, at, lines, records)
                    at = line_end(text, at)
                    break
            elif byte == SPACE:
                following = table[text[at + 1]]
                leaves_capitals = size > size_before and letters[size - 1] < LOWER <= following
                if following < IGNORED and ((size - size_before) % GROUP or leaves_capitals):
                    _note(odd, SPACED, start, at, lines, records)
            elif byte == DASH or (byte == DOT and text[at + 1] == DOT):
                gaps += 1
            elif byte == DOT and _capital_follows(text, at, table):
                _note(odd, LONE_DOT, start, at, lines, records)
            at += 1
        if lines == title_line + 2 and 0 < last_letters < size - size_before:
            _note(odd, SHORT_FIRST_LINE, last_start, last_start, lines - 1, records)
        last_start = start
        last_letters = size - size_before
        at += 1
        lines += 1
    return _Counts(lines, size, records, gaps)


@inline
def _capital_follows(text: U8, at: int, table: U8) -> bool:
    following = at + 2 if text[at + 1] == NEWLINE and at + 2 < len(text) else at + 1
    return bool(table[text[following]] < LOWER)


@kernel
def _note(odd: Buffer, kind: int, start: int, at: int, line: int, records: int) -> None:
    """A line has one doubt of a kind, and a block only so many."""
    if kind != STRAY and len(odd):
        last = odd[len(odd) - 1]
        if len(odd) >= MOST_DOUBTS or (last.line == line and last.kind == kind):
            return
    noted = odd.append_record()
    noted.kind = kind
    noted.start = start
    noted.at = at
    noted.line = line
    noted.record = records - 1


def parse(
    blocks: Iterable[Lines], name: str, alphabet: Alphabet, keep_final_stop: bool, log: InputLog | None = None
) -> Iterator[SequenceBatch]:
    """A batch for each block in which a record ends. Letters above the first title get an empty title."""
    log = log or InputLog(name)
    open_title = texts_of([])  # of the unfinished record, if there is one
    unfinished = bytearray()  # its letters
    bad: set[int] = set()  # records of the block that are skipped; -1 is the unfinished one
    line = 1
    for block in blocks:
        (letters, titles, starts), lines, odd = _scan_block(block, alphabet, log)
        if len(odd):
            _report(bytes(block), odd, line, (open_title, titles), bad, alphabet, log)
        continuing = starts[0] if titles.size else len(letters)  # letters of the unfinished record
        if (continuing or -1 in bad) and not open_title.size:
            open_title = texts_of([""])
        if len(unfinished) + continuing > LONGEST_RECORD:
            raise DataError(f"{log.place(line)}: the sequence is longer than the limit of {LONGEST_RECORD:,} letters")
        line += lines
        if titles.size:
            last = titles.size - 1  # this record may go on in the next block
            finished = join_texts([open_title, titles.part(0, last)])
            offsets = np.concatenate([np.zeros(open_title.size, np.int64), starts + len(unfinished)])
            if finished.size:
                codes = _joined(unfinished, letters[: starts[last]])
                batch = _batch(finished, codes, offsets, alphabet, keep_final_stop)
                skipped = [record + open_title.size for record in bad - {last}]
                yield batch.take(np.delete(np.arange(len(batch)), skipped)) if skipped else batch
            bad = {-1} if last in bad else set()
            open_title = titles.part(last, last + 1)
            unfinished = bytearray()
            letters = letters[starts[last] :]
        unfinished += letters.data
    if open_title.size and not bad:
        letters = np.frombuffer(unfinished, np.uint8)
        yield _batch(open_title, letters, np.array([0, len(letters)]), alphabet, keep_final_stop)


def _report(
    block: bytes, odd: Records, line: int, titles: tuple[Texts, Texts], bad: set[int], alphabet: Alphabet, log: InputLog
) -> None:
    """Raise or warn, and add to `bad`. `titles` are the unfinished record's and the block's."""
    open_title, own_titles = titles
    for _, start, at, number, record in odd[odd["kind"] == STRAY].tolist():
        if record not in bad:
            title = own_titles.string(record) if record >= 0 else "".join(open_title.strings())
            place = log.place(line + number, at - start + 1)
            log.bad_record(place, "".join(title.split()[:1]), stray_cause(block, start, at, alphabet, log))
            bad.add(record)
    doubtful = odd[[kind != STRAY and record not in bad for kind, record in odd[["kind", "record"]].tolist()]]
    for kind, number, message in doubts(block, doubtful, alphabet, log):
        log.doubt(kind, f"{log.place(line + number)}: {message}", 1 if kind == LONE_DOT else NAMED)


def _joined(unfinished: bytearray, letters: U8) -> U8:
    """A chromosome grows in place. Anything shorter is copied by NumPy, which releases the GIL."""
    if len(unfinished) <= len(letters):
        return np.concatenate([np.frombuffer(unfinished, np.uint8), letters])
    unfinished += letters.data
    return np.frombuffer(unfinished, np.uint8)


def _scan_block(block: Lines, alphabet: Alphabet, log: InputLog) -> tuple[_Parsed, int, Records]:
    """Also gives the number of lines, and the odd ones."""
    text = np.frombuffer(block, np.uint8)
    most_records = np.count_nonzero(text == TITLE_MARK)
    titles = Texts(np.empty_like(text), np.zeros(most_records + 1, np.int64))
    parsed = _Parsed(np.empty_like(text), titles, np.empty(most_records, np.int64))
    noted = Buffer(ODD_LINE)
    counts = _scan(text, _code_table(alphabet, log.keeps_gaps), parsed, noted)
    odd = noted.take()
    if len(odd) and len(strays := odd[odd["kind"] == STRAY]):
        mended = without_marked_ends(bytes(block), strays)
        if mended != block:
            return _scan_block(mended, alphabet, log)
    log.has_gaps |= counts.gaps > 0
    titles = titles.part(0, counts.titles)
    if not is_ascii(titles.text):  # it may not be UTF-8, and Unicode has more kinds of space
        titles = texts_of([title.strip() for title in decode(titles.text.tobytes()).split("\n")[:-1]])
    if len(titles.text) > LONGEST_TITLE and len(longest := max(titles.strings(), key=len)) > LONGEST_TITLE:
        limit = f"the limit of {LONGEST_TITLE:,} characters"
        raise DataError(f"{log.name}: the title {longest[:40]}… is longer than {limit}")
    return _Parsed(parsed.letters[: counts.letters], titles, parsed.record_starts[: counts.titles]), counts.lines, odd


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
