"""Titles made safe for each format."""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ....core.arrays import U8
from ....core.jit.kernel import kernel
from ....core.texts import FIRST_NON_ASCII, is_ascii
from .strings import StringBuffer, Strings, end_string, string_at, strings_of, written_by

NON_ASCII = (np.arange(256) >= FIRST_NON_ASCII).astype(np.uint8)


class Escaping:
    """A function that replaces single characters, applied to many strings.

    A kernel handles ASCII, by a table of what the function makes of each character. Other strings go to the function.
    """

    def __init__(self, escape: Callable[[str], str]) -> None:
        self._escape = escape

    @cached_property
    def _replacements(self) -> Strings:
        """Empty for a byte that stays."""
        characters = [chr(byte) for byte in range(FIRST_NON_ASCII)]
        changed = ["" if self._escape(each) == each else self._escape(each) for each in characters]
        return strings_of(changed + [""] * (256 - FIRST_NON_ASCII))

    def __call__(self, strings: Strings) -> Strings:
        escaped = written_by(_replace_bytes, strings, self._replacements)
        if is_ascii(escaped.text):
            return escaped
        others = np.flatnonzero(strings.count_bytes(NON_ASCII))
        return escaped.replaced(others, strings_of(map(self._escape, strings.take(others).decoded())))


@kernel
def _replace_bytes(strings: Strings, replacements: Strings, out: StringBuffer) -> None:
    for number in range(len(strings.starts)):
        string: U8 = string_at(strings, number)
        copied = 0
        for at in range(len(string)):
            replacement = string_at(replacements, string[at])
            if len(replacement):
                out.text.extend(string[copied:at])
                out.text.extend(replacement)
                copied = at + 1
        out.text.extend(string[copied:])
        end_string(out)


def plain(text: str) -> str:
    """With a space for each tab or other control character, which could split a field or a line."""
    return text if text.isprintable() else re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", " ", text)


plain_strings = Escaping(plain)
