"""Nested records as NCBI's serializer writes them in XML and in JSON, for whole arrays of records at once."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, Array
from .text.escaping import Escaping
from .text.markup import markup_strings
from .text.strings import Strings, either, repeated
from .text.template import Part, join, join_groups

INDENT = "  "


class Field(NamedTuple):
    """Names are spelled as in XML, with dashes."""

    name: str
    value: "Part | Text | Record | Items"  # a Part is a number
    shown: Array | bool = True  # for each record; a record's first field always is


class Text(NamedTuple):
    strings: Strings | str


class Record(NamedTuple):
    """So many records of one type."""

    type_name: str
    size: int
    fields: Sequence[Field]


class Items(NamedTuple):
    """Owner g has the items from starts[g] up to starts[g + 1]."""

    items: Record | Text
    starts: I64


_json_strings = Escaping(lambda text: json.dumps(text)[1:-1])


def _strings(value: Part, size: int) -> Strings:
    return repeated(value, size) if isinstance(value, str) else join(value)


def _shown(strings: Strings, field: Field) -> Strings:
    return strings if field.shown is True else strings.only(field.shown)


def as_xml(record: Record, depth: int) -> Strings:
    """Whole lines."""
    indent = INDENT * depth
    fields = [
        _shown(_xml_field(field, record.size, depth + 1), field) for field in record.fields if np.any(field.shown)
    ]
    return join(
        f"{indent}<{record.type_name}>\n", repeated("", record.size), *fields, f"{indent}</{record.type_name}>\n"
    )


def _xml_field(field: Field, size: int, depth: int) -> Strings:
    name, value, _ = field
    indent = INDENT * depth
    if isinstance(value, Record):
        content = join("\n", as_xml(value, depth + 1), indent)
    elif isinstance(value, Items):
        if isinstance(value.items, Text):  # each is a field of its own
            return join_groups(_xml_field(Field(name, value.items), int(value.starts[-1]), depth), value.starts)
        lines = join_groups(as_xml(value.items, depth + 1), value.starts)
        content = join("\n", lines, indent).only(np.diff(value.starts) > 0)
    elif isinstance(value, Text):
        content = markup_strings(_strings(value.strings, size))
    else:
        content = _strings(value, size)
    return join(f"{indent}<{name}>", content, f"</{name}>\n")


def as_json(record: Record, depth: int) -> Strings:
    """From the opening brace to the closing one."""
    indent = INDENT * depth
    parts: list[Part] = ["{", repeated("", record.size)]
    for number, field in enumerate(record.fields):
        if np.any(field.shown):
            key = f'{"," if number else ""}\n{indent}{INDENT}"{field.name.replace("-", "_")}": '
            parts.append(_shown(join(key, _json_value(field.value, record.size, depth + 1)), field))
    return join(*parts, f"\n{indent}}}")


def _json_value(value: Part | Text | Record | Items, size: int, depth: int) -> Strings:
    if isinstance(value, Record):
        return as_json(value, depth)
    if isinstance(value, Items):
        count = int(value.starts[-1])
        is_later = np.arange(count) > value.starts[:-1].repeat(np.diff(value.starts))
        items = join(either(is_later, ","), "\n" + INDENT * (depth + 1), _json_value(value.items, count, depth + 1))
        return join("[", join_groups(items, value.starts), f"\n{INDENT * depth}]")
    if isinstance(value, Text):
        return join('"', _json_strings(_strings(value.strings, size)), '"')
    return _strings(value, size)
