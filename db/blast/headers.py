"""Decoding the header file: for each sequence, a list of deflines in ASN.1 (NCBI's Blast-def-line-set).

The depth of a value says what it is:

    0  the list     1  a defline     2  its field     3  the title, the taxid, or a list
    4  an id, whose tag is its kind     5 and more  its parts; from 6 on, the tag at 6 is the part's field
"""

from typing import Any

import numpy as np

from ...core.arrays import I64, U8
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.kernel import inline, kernel
from ..deflines import DeflineBuffers, first_word_end
from .ber import CONSTRUCTED, INDEFINITE, LINKS, MEMBERSHIPS, SEQ_IDS, STRING, TAXID, TITLE
from .seqids import GENERAL, GI, IMPORTED, LOCAL, NUMBER_KINDS, ORDINAL, PATENT, PDB, SWISS_PROT, TEXT_KINDS

DEFLINE_DEPTH, FIELD_DEPTH, ID_DEPTH, PART_DEPTH = 1, 2, 4, 6
DEEPEST = 16
OPEN_ENDED = -1  # the end of a value that two zeros close
TAG_NUMBER = 0x1F
NEWLINE, SPACE, BAR, DOT, ZERO = b"\n |.0"
TRAILING_MARKS = np.isin(np.arange(256), list(b".,;~ ")).astype(np.uint8)  # BLAST+ drops them from a title's end
ORDINAL_NAME = np.frombuffer(ORDINAL, np.uint8)
UNREVIEWED = np.frombuffer(b"unreviewed", np.uint8)

# An id has up to four parts, each a range of the header or a number. A table of them has three words for each: start,
# end and number. Those of an accession are name, accession, release and version.
PARTS = 4
ACCESSION_PART, RELEASE_PART, VERSION_PART = 1, 2, 3
CHAIN_PART = 3
NUMBER = -1  # in place of a start

# A form is a way to spell an id. Most are a kind of id; these follow them.
KINDS = 20
TREMBL, NO_CHAIN = KINDS, KINDS + 1
FORMS = KINDS + 2
FASTA, ACCESSION, NAME_ONLY = range(3)  # its three spellings; the last is for an id that lacks an accession
TEMPLATE_BYTES = 16
OPTIONAL = 4  # in a template, 0 to 3 stand for a part, and 4 to 7 for one that takes the mark before it along if empty
TEMPLATE_END = 0xFF


def _templates() -> tuple[U8, I64]:
    """And each form's rank: of a defline's ids, the lowest names it."""
    forms = {kind: (3, prefix + b"|\0", b"\0") for prefix, kind in NUMBER_KINDS.items()}
    forms |= {
        LOCAL: (2, b"lcl|\0", b"\0"),
        IMPORTED: (3, b"gim|\0", b"\0"),
        PATENT: (1, b"pat|\1|\2|\0", b"\1\2_\0"),
        GENERAL: (3, b"gnl|\0|\1", b"\0:\1"),
        GI: (4, b"gi|\0", b"gi|\0"),
        PDB: (1, b"pdb|\0|\3", b"\0_\3"),
        NO_CHAIN: (1, b"pdb|\0| ", b"\0"),
    }
    templates = np.full((FORMS, 3, TEMPLATE_BYTES), TEMPLATE_END, np.uint8)
    ranks = np.zeros(FORMS, np.int64)
    spellings = {form: [fasta, accession, accession] for form, (_, fasta, accession) in forms.items()}
    ranks[list(forms)] = [rank for rank, *_ in forms.values()]
    for prefix, kind in TEXT_KINDS.items():
        spellings[TREMBL if prefix == b"tr" else kind] = [prefix + b"|\1.\7|\0", b"\1.\7", prefix + b"||\0"]
    for form, own in spellings.items():
        for spelling, template in enumerate(own):
            templates[form, spelling, : len(template)] = list(template)
    return templates.ravel(), ranks


TEMPLATES, RANKS = _templates()
NO_FORM = -1


@kernel
def decode_headers(data: U8, starts: I64, ends: I64, out: DeflineBuffers) -> bool:
    """Returns whether all are sound."""
    tags = temporary(np.int64, DEEPEST)
    value_ends = temporary(np.int64, DEEPEST)
    parts = temporary(np.int64, 3 * PARTS)
    best_parts = temporary(np.int64, 3 * PARTS)
    for number in range(len(starts)):
        header = data[starts[number] : ends[number]]
        first_line = len(out.lines)
        best = NO_FORM
        title = header[:0]
        at = depth = 0
        while at == 0 or depth > 0:
            is_open_ended = depth > 0 and value_ends[depth - 1] == OPEN_ENDED
            if depth > 0 and (at < len(header) and header[at] == 0 if is_open_ended else at >= value_ends[depth - 1]):
                at += 2 if is_open_ended else 0
                depth -= 1
                if depth == ID_DEPTH and tags[FIELD_DEPTH] == SEQ_IDS:
                    best = _add_id(header, tags[ID_DEPTH], parts, best, best_parts, out)
                elif depth == DEFLINE_DEPTH:
                    _end_defline(header, title, best, best_parts, out)
                continue
            tag, at, end = _next_value(header, at)
            if at > len(header) or end > len(header) or depth == DEEPEST:
                return False
            if tag & CONSTRUCTED:
                tags[depth] = tag & TAG_NUMBER
                value_ends[depth] = end
                if depth == DEFLINE_DEPTH:
                    _begin_defline(out)
                    best = NO_FORM
                    title = header[:0]
                elif depth == ID_DEPTH:
                    parts[:] = 0
                depth += 1
                continue
            if end < at or depth <= FIELD_DEPTH:
                return False
            if tags[FIELD_DEPTH] == TITLE:
                title = header[at:end]
            elif tags[FIELD_DEPTH] != SEQ_IDS:
                _note_number(tags[FIELD_DEPTH], _number_in(header[at:end]), out)
            elif depth > ID_DEPTH:
                _note_part(header, at, end, tag, tags[:depth], parts)
            at = end
        if len(out.lines) == first_line or at > len(header):
            return False
        out.ends.append(len(out.lines))
    return True


@inline
def _next_value(header: U8, at: int) -> tuple[int, int, int]:
    """Its tag, and where its content begins and ends. If the header is cut short, either lies beyond it."""
    if at + 2 > len(header):
        return 0, at + 2, at + 2
    tag = int(header[at])
    length = int(header[at + 1])
    at += 2
    if length == INDEFINITE:
        return tag, at, OPEN_ENDED
    if length > INDEFINITE:
        size = length - INDEFINITE
        length = _number_in(header[at : at + size]) if size <= 4 and at + size <= len(header) else len(header)
        at += size
    return tag, at, at + length


@kernel
def _number_in(content: U8) -> int:
    """No number of a header is negative."""
    number = 0
    for at in range(min(len(content), 7)):
        number = number << 8 | content[at]
    return number


@inline
def _begin_defline(out: DeflineBuffers) -> None:
    line = out.lines.append_record()
    line.sequence = len(out.ends)
    line.ids_start = len(out.text)
    line.memberships = -1
    line.taxid_start = len(out.taxids)
    out.taxids.append(0)


@inline
def _note_number(field: int, number: int, out: DeflineBuffers) -> None:
    line = out.lines[len(out.lines) - 1]
    if field == TAXID:
        out.taxids[line.taxid_start] = number
    elif field == LINKS:
        out.taxids.append(number)
    elif field == MEMBERSHIPS and line.memberships < 0:
        line.memberships = number


@inline
def _note_part(header: U8, start: int, end: int, tag: int, tags: I64, parts: I64) -> None:
    kind = tags[ID_DEPTH]
    part = tags[PART_DEPTH] if len(tags) > PART_DEPTH else 0
    is_text = tag == STRING
    if kind == PATENT and part == 1:  # the country, the patent's number, and a type that is not shown
        part = 1 + tags[PART_DEPTH + 2] if len(tags) > PART_DEPTH + 2 else PARTS
    elif kind == PDB and part == 1:  # the chain as the code of one letter; a later field may spell it out
        part = CHAIN_PART
        is_text = True
    if part < PARTS:
        parts[3 * part] = start if is_text else NUMBER
        parts[3 * part + 1] = end
        parts[3 * part + 2] = 0 if is_text else _number_in(header[start:end])


@inline
def _is_empty(parts: I64, part: int) -> bool:
    return bool(parts[3 * part + 2] == 0 if parts[3 * part] == NUMBER else parts[3 * part] == parts[3 * part + 1])


@kernel
def _part_is(header: U8, parts: I64, part: int, text: U8) -> bool:
    start = parts[3 * part]
    is_equal = start != NUMBER and parts[3 * part + 1] - start == len(text)
    for at in range(len(text) if is_equal else 0):
        is_equal &= header[start + at] == text[at]
    return bool(is_equal)


@inline
def _add_id(header: U8, kind: int, parts: I64, best: int, best_parts: I64, out: DeflineBuffers) -> int:
    """Returns the form of the best id so far, whose parts are then in `best_parts`."""
    if kind >= KINDS or (kind == GENERAL and _part_is(header, parts, 0, ORDINAL_NAME)):
        return best
    form = kind
    if kind == SWISS_PROT and _part_is(header, parts, RELEASE_PART, UNREVIEWED):
        form = TREMBL
    elif kind == PDB and (_is_empty(parts, CHAIN_PART) or header[max(parts[3 * CHAIN_PART], 0)] == SPACE):
        form = NO_CHAIN
    elif kind == GI:
        out.lines[len(out.lines) - 1].gi = parts[2]
    if best != NO_FORM:
        out.text.append(BAR)
    _spell(header, form, FASTA, parts, out.text)
    if best != NO_FORM and RANKS[best] <= RANKS[form]:
        return best
    best_parts[:] = parts
    return form


@kernel
def _spell(header: U8, form: int, spelling: int, parts: I64, text: Buffer) -> None:
    at = (3 * form + spelling) * TEMPLATE_BYTES
    while TEMPLATES[at] != TEMPLATE_END:
        code = TEMPLATES[at]
        part = code % PARTS
        if code >= 2 * PARTS:
            text.append(code)
        elif code >= OPTIONAL and _is_empty(parts, part):
            text.resize(len(text) - 1)
        elif parts[3 * part] == NUMBER:
            _add_number(parts[3 * part + 2], text)
        else:
            _add_text(header[parts[3 * part] : parts[3 * part + 1]], text)
        at += 1


@kernel
def _add_number(number: int, text: Buffer) -> None:
    unit = 1
    while number // unit >= 10:
        unit *= 10
    while unit:
        text.append(ZERO + number // unit % 10)
        unit //= 10


@kernel
def _add_text(content: U8, text: Buffer) -> None:
    """As one line of UTF-8. A byte that is no part of a character is taken for Latin-1."""
    at = 0
    while at < len(content):
        end = at
        while end < len(content) and content[end] < 0x80 and content[end] != NEWLINE:
            end += 1
        if end == at and 0xC2 <= content[at] <= 0xF4:
            end = at + 2 + (content[at] >= 0xE0) + (content[at] >= 0xF0)
            for following in range(at + 1, end):
                if following >= len(content) or content[following] & 0xC0 != 0x80:
                    end = at
        if end > at:
            text.extend(content[at:end])
        elif content[at] == NEWLINE:
            text.append(SPACE)
        else:
            text.append(0xC0 | content[at] >> 6)
            text.append(0x80 | content[at] & 0x3F)
        at = max(end, at + 1)


@inline
def _end_defline(header: U8, title: U8, best: int, parts: I64, out: DeflineBuffers) -> None:
    line = out.lines[len(out.lines) - 1]
    line.memberships = max(line.memberships, 0)
    line.taxid_end = len(out.taxids)
    line.ids_end = line.seqid_start = line.best_start = line.start = len(out.text)
    if best != NO_FORM:
        _add_accession(header, best, parts, line, out.text)
        if len(title):
            out.text.append(SPACE)
    line.title_start = len(out.text)
    _add_text(title, out.text)
    line.end = len(out.text)
    if best == NO_FORM:
        line.accession_end = first_word_end(out.text[:], line.start, line.end)
        end = line.end
        while end > line.start + 1 and TRAILING_MARKS[out.text[end - 1]]:
            end -= 1
        line.column_start = line.start
        line.column_end = line.version_start = min(end, line.accession_end)


@inline
def _add_accession(header: U8, best: int, parts: I64, line: Any, text: Buffer) -> None:
    """Before it stand the GI and the best id in FASTA form, which is what reports call the subject's id."""
    if line.gi and best != GI:
        text.extend(TEMPLATES[3 * GI * TEMPLATE_BYTES : 3 * GI * TEMPLATE_BYTES + 3])
        _add_number(line.gi, text)
        text.append(BAR)
    line.best_start = len(text)
    _spell(header, best, FASTA, parts, text)
    if best == LOCAL and not line.gi:
        line.seqid_start += 4  # without "lcl|"
    line.start = line.column_start = len(text)
    is_text_id = RANKS[best] == 0
    has_only_name = is_text_id and _is_empty(parts, ACCESSION_PART)
    _spell(header, best, NAME_ONLY if has_only_name else ACCESSION, parts, text)
    line.accession_end = line.column_end = line.version_start = len(text)
    if has_only_name:
        while text[line.column_start] != BAR:
            line.column_start += 1
        line.column_start += 2
    elif is_text_id and not _is_empty(parts, VERSION_PART):
        line.version_start -= 1
        while text[line.version_start] != DOT:
            line.version_start -= 1
