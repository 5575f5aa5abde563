"""A sequence's header: ASN.1 in the basic encoding, holding a title and sequence ids."""

import re
from dataclasses import dataclass
from typing import TypeAlias

# A SEQUENCE or CHOICE is a dict from field number to value; a SEQUENCE OF is a list.
Value: TypeAlias = "int | bytes | Choice | dict[int, Value] | list[Value]"

# Tags and marks of the encoding.
INTEGER = 0x02
STRING = 0x1A
SEQUENCE = 0x30
FIELD = 0xA0
INDEFINITE = 0x80
END = b"\0\0"
CONSTRUCTED = 0x20  # the bit of a tag whose value holds other values
DEEPEST = 16  # levels of nesting; the limit keeps a damaged header from overflowing the stack
# Kinds of id: their numbers in the CHOICE of NCBI's Seq-id.
LOCAL, PATENT, GENERAL, GI, PDB = 0, 8, 10, 11, 14
TEXT_KINDS = {b"gb": 4, b"emb": 5, b"pir": 6, b"sp": 7, b"tr": 7, b"ref": 9, b"dbj": 12, b"prf": 13}
TEXT_KINDS |= {b"tpg": 15, b"tpe": 16, b"tpd": 17, b"gpp": 18, b"nat": 19}
BARE_ACCESSIONS = {
    rb"((?:[NXYWA]P|[NX][MR]|N[CGTW]|AC)_\d{6,9}(?:\.\d+)?|NZ_[A-Z]{2,6}\d{6,}(?:\.\d+)?)": rb"ref|\1|",
    rb"([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2})": rb"sp|\1|",
    rb"([1-9][A-Z][A-Z\d]{2})_([A-Za-z\d])": rb"pdb|\1|\2",
}
ORDINAL = b"BL_ORD_ID"  # the id of a sequence whose own id was left in its title


@dataclass(frozen=True)
class Choice:
    kind: int
    value: Value


def encode(value: Value) -> bytes:
    if isinstance(value, int):
        size = value.bit_length() // 8 + 1
        return bytes([INTEGER, size]) + value.to_bytes(size)
    if isinstance(value, bytes):
        size = (len(value).bit_length() + 7) // 8
        length = bytes([len(value)]) if len(value) < INDEFINITE else bytes([0x80 + size]) + len(value).to_bytes(size)
        return bytes([STRING]) + length + value
    if isinstance(value, Choice):
        return bytes([FIELD + value.kind, INDEFINITE]) + encode(value.value) + END
    items = [Choice(*field) for field in value.items()] if isinstance(value, dict) else value
    return bytes([SEQUENCE, INDEFINITE]) + b"".join(map(encode, items)) + END


def decode_value(data: bytes, at: int, depth: int = 0) -> tuple[Value, int]:
    """Every SEQUENCE comes back as a list. Damage raises IndexError or ValueError."""
    tag = data[at]
    length = data[at + 1]
    at += 2
    if length > INDEFINITE:
        size = length - INDEFINITE
        length = int.from_bytes(data[at : at + size])
        at += size
    elif length == INDEFINITE:
        length = -1
    if not tag & CONSTRUCTED:
        if not 0 <= length <= len(data) - at:
            raise ValueError
        content = data[at : at + length]
        return int.from_bytes(content, signed=True) if tag == INTEGER else content, at + length
    if depth > DEEPEST:
        raise ValueError
    items = []
    end = at + length
    while at < end if length >= 0 else data[at]:
        item, at = decode_value(data, at, depth + 1)
        items.append(item)
    if length < 0:
        at += len(END)
    return Choice(tag - FIELD, items[0]) if tag >= FIELD else items, at


def header(title: bytes, ids: list[Value]) -> bytes:
    return encode([{0: title, 1: ids, 2: 0}])


def ordinal_id(number: int) -> Value:
    return Choice(GENERAL, {0: ORDINAL, 1: Choice(0, number)})


# A header with a title and an ordinal id, as most are. Matching it is much quicker than decoding it.
_PLAIN = re.compile(
    rb"(?s)0\x800\x80\xa0\x80\x1a(?:[\0-\x7f]|\x81.|\x82..)([^\0]*)"
    rb"\0\0\xa1\x800\x80\xaa\x800\x80\xa0\x80\x1a\tBL_ORD_ID"
)


def read_title(data: bytes) -> bytes:
    """The FASTA title of the first definition line, with the id as BLAST+'s reports and blastdbcmd show it."""
    if plain := _PLAIN.match(data):
        return plain[1]
    lines = decode_value(data, 0)[0]
    fields = fields_of(items_of(lines)[0])
    ids = [seq_id for seq_id in items_of(fields.get(1, [])) if isinstance(seq_id, Choice)]
    best = min(ids, key=lambda seq_id: (seq_id.kind not in TEXT_KINDS.values(), seq_id.kind in (GI, GENERAL)))
    return (accession(best) + b" " + text_of(fields.get(0, b""))).strip()


def accession(seq_id: Choice) -> bytes:
    if seq_id.kind == GI:
        return b"gi|" + text_of(seq_id.value)
    if not isinstance(seq_id.value, list | dict):
        return text_of(seq_id.value)
    fields = fields_of(seq_id.value)
    first, second = (text_of(fields.get(number, b"")) for number in (0, 1))
    if seq_id.kind == GENERAL:
        return b"" if first == ORDINAL else first + b":" + second
    if seq_id.kind == PATENT:
        return second + b"_" + first
    if seq_id.kind == PDB:
        letter = fields.get(1)
        chain = text_of(fields.get(3, bytes([letter]) if isinstance(letter, int) else b"")).strip()
        return first + b"_" + chain if chain else first
    if not second:
        return next((name for name, kind in TEXT_KINDS.items() if kind == seq_id.kind), b"") + b"||" + first
    return second + b"." + text_of(fields[3]) if fields.get(3) else second


def parse_id(word: bytes) -> tuple[list[Choice], set[bytes]]:
    """The ids in an NCBI-style FASTA id or an accession, and the keys that find them. Any other word is a local id."""
    spelled = (match.expand(full) for bare, full in BARE_ACCESSIONS.items() if (match := re.fullmatch(bare, word)))
    parts = next(spelled, word).split(b"|")
    ids = []
    keys = set()
    while len(parts) > 1:
        kind = parts[0].lower()
        first = parts[1]
        second = b"".join(parts[2:3])
        if kind == b"gi" and _is_number(first):
            ids.append(Choice(GI, int(first)))
        elif kind == b"lcl" and first:
            ids.append(Choice(LOCAL, _object_id(first)))
            keys |= {first, b"lcl|" + first}
        elif kind == b"gnl" and first and second:
            ids.append(Choice(GENERAL, {0: first, 1: _object_id(second)}))
            keys |= {second, b"gnl|%b|%b" % (first, second)}
        elif kind == b"pdb" and first:
            ids.append(Choice(PDB, {0: first, **({1: second[0]} if len(second) == 1 else {}), 3: second}))
            keys |= {first, b"%b %b" % (first, second), b"%b|%b" % (first, second), b"pdb|%b|%b" % (first, second)}
        elif kind == b"pat" and len(parts) == 4 and _is_number(parts[3]):
            ids.append(Choice(PATENT, {0: int(parts.pop()), 1: {0: first, 1: Choice(0, second)}}))
            keys.add(word)
        elif kind in TEXT_KINDS and (first or second):
            stem, _, version = first.rpartition(b".")
            stem, number = (stem, int(version)) if stem and _is_number(version) else (first, 0)
            release = {b"sp": b"reviewed", b"tr": b"unreviewed"}.get(kind, b"")
            fields: list[Value] = [second, stem, release, number]
            ids.append(Choice(TEXT_KINDS[kind], {index: field for index, field in enumerate(fields) if field}))
            keys |= {first, stem, second}
        else:
            break
        parts = parts[2 if kind in (b"gi", b"lcl") else 3 :]
    if any(parts) or not ids:
        ids = [Choice(LOCAL, _object_id(word))]
        keys = {word, b"lcl|" + word}
    return ids, {key.lower() for key in keys if key}


def _is_number(text: bytes) -> bool:
    return re.fullmatch(rb"[1-9]\d{0,9}", text) is not None and int(text) < 1 << 31


def _object_id(text: bytes) -> Choice:
    return Choice(0, int(text)) if _is_number(text) else Choice(1, text)


def items_of(value: Value) -> list[Value]:
    if not isinstance(value, list):
        raise ValueError
    return value


def fields_of(value: Value) -> dict[int, Value]:
    if isinstance(value, dict):
        return value
    return {item.kind: item.value for item in items_of(value) if isinstance(item, Choice)}


def text_of(value: Value) -> bytes:
    if isinstance(value, bytes | int):
        return value if isinstance(value, bytes) else b"%d" % value
    return text_of(value.value) if isinstance(value, Choice) else b"".join(map(text_of, fields_of(value).values()))
