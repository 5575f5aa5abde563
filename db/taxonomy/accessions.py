"""Finding sequences' taxids by their accessions, in a map such as NCBI's accession2taxid."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, U8
from ...core.errors import DataError
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ...core.text import TextSource, decode
from ...core.texts import Texts, copy_ranges, is_space, line_starts, starts_of
from .taxonomy import LARGEST_TAXID
from .tree import UNKNOWN

NEWLINE, SPACE, BAR, DOT, COLON, UNDERSCORE, HASH, QUOTE = b'\n |.:_#"'
ZERO, NINE, UPPER_A, UPPER_Z = b"09AZ"
DEFLINE_MARK = 1  # Ctrl-A, which parts the deflines of a merged entry in NCBI's FASTA files
SHORTEST_ACCESSION = 6
FNV_PRIME = 0x100000001B3  # of the 64-bit Fowler-Noll-Vo hash
ID_BYTES = 200  # of memory for each id, while a map is matched with it

# The prefixes of NCBI's FASTA ids, each as the number that its letters spell.
GI, LOCAL, GENERAL, PDB = (int.from_bytes(prefix) for prefix in (b"gi", b"lcl", b"gnl", b"pdb"))
WITH_ACCESSION = np.array([*map(int.from_bytes, b"gb emb dbj ref sp tr tpg tpe tpd gpp nat pir prf".split())])


def lines_at(text: U8, starts: I64, ends: I64) -> Texts:
    """A copy of these ranges."""
    lengths = ends - starts
    targets = starts_of([lengths + 1])
    lines = np.full(targets[-1], NEWLINE, np.uint8)
    copy_ranges(text, np.ascontiguousarray(starts), lines, targets, lengths)
    return Texts(lines, targets)


def _texts_in(buffer: Buffer) -> Texts:
    text = buffer.take()
    return Texts(text, line_starts(text))


@inline
def is_digit(byte: int) -> bool:
    return ZERO <= byte <= NINE


@inline
def taxid_in(word: U8) -> int:
    """UNKNOWN if it is none."""
    taxid = 0 if len(word) else UNKNOWN
    for at in range(len(word)):
        taxid = 10 * taxid + word[at] - ZERO
        if not is_digit(word[at]) or taxid > LARGEST_TAXID:
            return UNKNOWN
    return taxid


@inline
def hash_of(word: U8) -> int:
    key = len(word)
    for at in range(len(word)):
        key = (key ^ word[at]) * FNV_PRIME
    return key ^ v.shift_right(key, 32)


def defline_ids(titles: Texts) -> tuple[Texts, I64]:
    """The first word of each defline, and the number of its title. As in makeblastdb, Ctrl-A begins another defline."""
    ids, owners = Buffer(np.uint8), Buffer(np.int64)
    _split_titles(titles, ids, owners)
    return _texts_in(ids), owners.take()


@kernel
def _split_titles(titles: Texts, ids: Buffer, owners: Buffer) -> None:
    text = titles.text
    for number in range(len(titles.starts) - 1):
        first = titles.starts[number]
        for start in range(first, titles.starts[number + 1]):
            if start == first or text[start - 1] == DEFLINE_MARK:
                end = start
                while text[end] > SPACE:
                    end += 1
                ids.extend(text[start:end])
                ids.append(NEWLINE)
                owners.append(number)


@inline
def _field_end(word: U8, at: int) -> int:
    while at < len(word) and word[at] != BAR:
        at += 1
    return at


@inline
def _prefix_of(word: U8) -> int:
    end = _field_end(word, 0)
    prefix = 0
    if end <= 3 and end + 1 < len(word):
        for at in range(end):
            prefix = prefix << 8 | word[at]
    return prefix


@inline
def _without_version(word: U8) -> U8:
    """Only what looks like an accession has a version: contig.1 and contig.2 are different sequences."""
    dot = 0
    while dot < len(word) and (is_digit(word[dot]) or UPPER_A <= word[dot] <= UPPER_Z or word[dot] == UNDERSCORE):
        dot += 1
    has_version = SHORTEST_ACCESSION <= dot < len(word) and word[dot] == DOT and taxid_in(word[dot + 1 :]) != UNKNOWN
    return word[:dot] if has_version else word


@kernel
def _spell_accessions(ids: Texts, keeps_version: bool, out: Buffer) -> None:
    """As BLAST+ prints them: gi|5|ref|NP_1.1| gives NP_1.1, pdb|1ABC|A gives 1ABC_A, and gnl|db|x gives db:x."""
    for number in range(len(ids.starts) - 1):
        word = ids.text[ids.starts[number] : ids.starts[number + 1] - 1]
        if _prefix_of(word) == GI and _field_end(word, 3) + 1 < len(word):
            word = word[_field_end(word, 3) + 1 :]
        prefix = _prefix_of(word)
        start = _field_end(word, 0) + 1
        end = _field_end(word, start)
        if prefix == LOCAL:
            word = word[start:]
        elif prefix in (PDB, GENERAL) and end + 1 < len(word):
            out.extend(word[start:end])
            out.append(UNDERSCORE if prefix == PDB else COLON)
            word = word[end + 1 :]
        elif prefix and start < end:
            has_accession = prefix == PDB
            for k in range(len(WITH_ACCESSION)):
                has_accession |= prefix == WITH_ACCESSION[k]
            word = word[start:end] if has_accession else word
        out.extend(word if keeps_version else _without_version(word))
        out.append(NEWLINE)


@kernel
def _look_up(keys: Texts, slots: I64, wanted: Texts, adds: bool, found: I64) -> None:
    """In an open hash table of the numbers of `keys`. To fill it, look up the keys themselves."""
    for number in range(len(found)):
        found[number] = hash_of(wanted.text[wanted.starts[number] : wanted.starts[number + 1]]) & (len(slots) - 1)
    for number in range(len(found)):
        v.prefetch_far(slots, found[min(number + 16, len(found) - 1)])
        word = wanted.text[wanted.starts[number] : wanted.starts[number + 1]]
        slot = found[number]
        while slots[slot] != UNKNOWN and not _begins_with(keys.text[keys.starts[slots[slot]] :], word):
            slot = (slot + 1) & (len(slots) - 1)
        if adds and slots[slot] == UNKNOWN:
            slots[slot] = number
        found[number] = slots[slot]


@inline
def _begins_with(text: U8, line: U8) -> bool:
    """The line's newline ends the comparison within the text's first line."""
    at = 0
    while at < len(line) and text[at] == line[at]:
        at += 1
    return at == len(line)


class _KeyTable:
    def __init__(self, ids: Texts, keeps_version: bool) -> None:
        self._keeps_version = keeps_version
        self._keys = self._keys_of(ids)
        self._slots = np.full(2 << ids.size.bit_length(), UNKNOWN)  # a power of two, at most half full
        self.firsts = np.empty(ids.size, np.int64)  # for each id, the first with its key
        _look_up(self._keys, self._slots, self._keys, True, self.firsts)

    def _keys_of(self, ids: Texts) -> Texts:
        keys = Buffer(np.uint8)
        _spell_accessions(ids, self._keeps_version, keys)
        return _texts_in(keys)

    def find(self, ids: Texts) -> I64:
        found = np.empty(ids.size, np.int64)
        _look_up(self._keys, self._slots, self._keys_of(ids), False, found)
        return found


class MapBlock(NamedTuple):
    ids: Texts
    taxids: I64


class TaxidMap:
    """A map held in memory, for sequences that stream by. An accession's own version goes before any other."""

    def __init__(self, entries: MapBlock) -> None:
        self._tables = [_KeyTable(entries.ids, keeps_version) for keeps_version in (True, False)]
        self._taxids = np.append(entries.taxids, 0)  # UNKNOWN picks the last

    def taxids(self, ids: Texts) -> I64:
        """0 for an id that the map lacks."""
        exact, loose = (table.find(ids) for table in self._tables)
        return self._taxids[np.where(exact == UNKNOWN, loose, exact)]


def stream_map(path: str | os.PathLike[str], ids: Texts) -> I64:
    """As `TaxidMap.taxids`, but it is the ids that are held, and the map that streams by."""
    tables = [_KeyTable(ids, keeps_version) for keeps_version in (True, False)]
    taxids = np.zeros((len(tables), ids.size + 1), np.int64)  # UNKNOWN picks the last
    for block in read_map(path):
        for table, own in zip(tables, taxids, strict=True):
            own[table.find(block.ids)] = block.taxids
    exact, loose = (own[table.firsts] for table, own in zip(tables, taxids, strict=True))
    return np.where(exact, exact, loose)


def read_map(path: str | os.PathLike[str], is_classification: bool = False) -> Iterator[MapBlock]:
    """Lines of an id and a taxid, or the columns of accession2taxid; with or without a header.

    A classification always begins its lines with a query's id and taxid.
    """
    source = TextSource(path)
    layout = ID_AND_TAXID if is_classification else None
    lines_before = 0
    for block in source.blocks():
        if layout is None and (first := re.search(rb"(?m)^[ \t]*[^#\s].*\n", block)):
            layout, is_header = _layout_of(decode(first[0]))
            if is_header:
                lines_before += block.count(b"\n", 0, first.end())
                block = block[first.end() :]
        ids, taxids = Buffer(np.uint8), Buffer(np.int64)
        lines, is_sound = _parse_map(np.frombuffer(block, np.uint8), layout or ID_AND_TAXID, ids, taxids)
        lines_before += lines
        if not is_sound:
            raise DataError(f"{source.name}, line {lines_before + 1}: expected an id and then its taxid, a number")
        yield MapBlock(_texts_in(ids), taxids.take())


class _Layout(NamedTuple):
    id_column: int
    taxid_column: int
    separator: int  # besides white space


ID_AND_TAXID = _Layout(0, 1, SPACE)


def _layout_of(line: str) -> tuple[_Layout, bool]:
    """From the first line; and whether that is a header."""
    separator = next((mark for mark in ",;" if mark in line), " ") if len(line.split()) == 1 else " "
    words = line.lower().replace('"', " ").replace(separator, " ").split()
    named = [column for column, word in enumerate(words) if re.fullmatch(r"(ncbi_?)?tax(on|onomy)?_?ids?", word)]
    if named:
        id_column = words.index("accession.version") if "accession.version" in words else int(named[0] == 0)
        return _Layout(id_column, named[0], ord(separator)), True
    has_two_ids = len(words) > 2 and words[1].startswith(words[0])
    return _Layout(int(has_two_ids), 1 + has_two_ids, ord(separator)), False


@kernel
def _parse_map(text: U8, layout: _Layout, ids: Buffer, taxids: Buffer) -> tuple[int, int]:
    """Returns the number of sound lines, and whether that is all."""
    at = lines = 0
    while at < len(text):
        is_comment = text[at] == HASH
        column = 0
        taxid = UNKNOWN
        name = text[:0]
        while text[at] != NEWLINE:
            start = at
            while not (is_space(text[at]) or text[at] == layout.separator or text[at] == QUOTE):
                at += 1
            if at == start:
                at += 1
                continue
            if column == layout.id_column:
                name = text[start:at]
            elif column == layout.taxid_column:
                taxid = taxid_in(text[start:at])
            column += 1
        if column and not is_comment:
            if taxid == UNKNOWN or not len(name):
                return lines, 0
            ids.extend(name)
            ids.append(NEWLINE)
            taxids.append(taxid)
        at += 1
        lines += 1
    return lines, 1
