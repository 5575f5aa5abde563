"""Writing ASN.1 in the basic encoding (BER), in which a BLAST database holds its deflines."""

from typing import NamedTuple, TypeAlias

# A SEQUENCE is a dict from field number to value; a SEQUENCE OF is a list.
Value: TypeAlias = "int | bytes | Choice | dict[int, Value] | list[Value]"

# Tags and marks of the encoding.
INTEGER = 0x02
STRING = 0x1A
SEQUENCE = 0x30
FIELD = 0xA0
INDEFINITE = 0x80
END = b"\0\0"
CONSTRUCTED = 0x20  # the bit of a tag whose value holds other values
TITLE, SEQ_IDS, TAXID, MEMBERSHIPS, LINKS = range(5)  # a defline's fields; NCBI's links are further taxids


class Choice(NamedTuple):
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
