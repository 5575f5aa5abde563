"""Many short strings, such as titles, in two flat arrays, so that handling them costs no Python for each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import I64, U8, Array
from .jit import vector as v
from .jit.kernel import inline, kernel

NEWLINE, SPACE, TAB, RETURN, FILE_SEPARATOR = b"\n \t\r\x1c"
FIRST_NON_ASCII = 0x80
SCAN_BYTES = 1 << 22  # compared at a time, so that a large text needs no mask of its own size


class Texts(NamedTuple):
    """UTF-8 lines. Line i and its newline are text[starts[i] : starts[i + 1]], and `text` holds nothing else."""

    text: U8
    starts: I64

    @property
    def size(self) -> int:
        """The number of lines."""
        return len(self.starts) - 1

    def strings(self) -> list[str]:
        return self.text.tobytes().decode(errors="replace").split("\n")[:-1]

    def string(self, number: int) -> str:
        return self.text[self.starts[number] : self.starts[number + 1] - 1].tobytes().decode(errors="replace")

    def pick(self, numbers: I64) -> list[str]:
        return self.take(numbers).strings()

    def take(self, numbers: I64) -> "Texts":
        """A copy of these lines, in this order."""
        return Texts(*gather(self.text, self.starts, numbers))

    def part(self, first: int, end: int) -> "Texts":
        """A view of consecutive lines."""
        starts = self.starts[first : end + 1]
        return Texts(self.text[starts[0] : starts[-1]], starts - starts[0])

    def first_words(self) -> "Texts":
        """As `str.split` finds them. A blank line gives an empty one."""
        if not is_ascii(self.text):  # Unicode has more kinds of space
            return texts_of([(line.split(None, 1) or [""])[0] for line in self.strings()])
        words = Texts(np.empty_like(self.text), np.empty_like(self.starts))
        size = _copy_first_words(self, words)
        return Texts(words.text[:size], words.starts)


def texts_of(strings: Sequence[str]) -> Texts:
    """A newline within a string becomes a space."""
    lines = "\n".join([*strings, ""])
    if lines.count("\n") > len(strings):
        lines = "".join(string.replace("\n", " ") + "\n" for string in strings)
    text = np.frombuffer(lines.encode(errors="replace"), np.uint8)
    return Texts(text, line_starts(text))


def join_texts(parts: Sequence[Texts]) -> Texts:
    text = np.concatenate([np.empty(0, np.uint8), *(part.text for part in parts)])
    return Texts(text, starts_of([np.diff(part.starts) for part in parts]))


def starts_of(lengths: Sequence[I64]) -> I64:
    """Where items begin if they follow one another, and where the last ends. The lengths may come in parts."""
    return np.concatenate([np.zeros(1, np.int64), *lengths]).cumsum()


def line_starts(text: U8) -> I64:
    starts = [np.zeros(1, np.int64)]
    for at in range(0, len(text), SCAN_BYTES):
        starts.append(np.flatnonzero(text[at : at + SCAN_BYTES] == NEWLINE) + (at + 1))
    return np.concatenate(starts)


def is_ascii(text: U8) -> bool:
    return bool(text.max(initial=0) < FIRST_NON_ASCII)


def gather(values: Array, starts: I64, numbers: I64) -> tuple[Array, I64]:
    """The items values[starts[n] : starts[n + 1]] for each n in `numbers`, side by side, and their new starts."""
    numbers = np.asarray(numbers, np.int64)
    sources = starts[:-1][numbers]
    lengths = starts[1:][numbers] - sources
    new_starts = starts_of([lengths])
    gathered = np.empty(new_starts[-1], values.dtype)
    copy_ranges(values, sources, gathered, new_starts, lengths)
    return gathered, new_starts


@kernel
def copy_ranges(values: Array, sources: I64, copies: Array, targets: I64, lengths: I64) -> None:
    for item in range(len(sources)):
        copies[targets[item] : targets[item] + lengths[item]] = values[sources[item] : sources[item] + lengths[item]]


@inline
def is_space(byte: int) -> bool:
    """The ASCII characters that `str.isspace` accepts."""
    return TAB <= byte <= RETURN or FILE_SEPARATOR <= byte <= SPACE


@inline
def line_end(text: U8, at: int) -> int:
    """The position of the next newline, which must exist."""
    while at + v.lanes(text) <= len(text):
        newlines = v.bits(v.load(text, at) == NEWLINE)
        if newlines:
            return at + v.trailing_zeros(newlines)
        at += v.lanes(text)
    while text[at] != NEWLINE:
        at += 1
    return at


@kernel
def _copy_first_words(lines: Texts, words: Texts) -> int:
    """Returns the size of the words' text."""
    size = 0
    words.starts[0] = 0
    for number in range(len(lines.starts) - 1):
        at = lines.starts[number]
        while lines.text[at] != NEWLINE and is_space(lines.text[at]):
            at += 1
        while not is_space(lines.text[at]):
            words.text[size] = lines.text[at]
            size += 1
            at += 1
        words.text[size] = NEWLINE
        size += 1
        words.starts[number + 1] = size
    return size
