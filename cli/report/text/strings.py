"""An array of strings, such as one column of a table, and how kernels write one."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import I64, U8, Array
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import inline, kernel
from ....core.texts import Texts, starts_of


def encode(text: str) -> bytes:
    """A file name that is not UTF-8 gets its own bytes back."""
    return text.encode("utf-8", "surrogateescape")


def bytes_of(text: str) -> U8:
    return np.frombuffer(encode(text), np.uint8)


class Strings(NamedTuple):
    """String k is text[starts[k] : ends[k]].

    Unlike `Texts` they may hold newlines, overlap and lie in any order, so picking among them copies no text.
    """

    text: U8
    starts: I64
    ends: I64

    @property
    def size(self) -> int:
        """The number of strings."""
        return len(self.starts)

    @property
    def lengths(self) -> I64:
        """In bytes."""
        return self.ends - self.starts

    def take(self, numbers: Array) -> "Strings":
        return Strings(self.text, self.starts.take(numbers), self.ends.take(numbers))

    def only(self, shown: Array | bool) -> "Strings":
        """The others become empty."""
        return Strings(self.text, self.starts, np.where(shown, self.ends, self.starts))

    def replaced(self, numbers: I64, others: "Strings") -> "Strings":
        """With `others` in place of the strings of these numbers."""
        if not len(numbers):
            return self
        starts, ends = self.starts.copy(), self.ends.copy()
        starts[numbers] = others.starts + len(self.text)
        ends[numbers] = others.ends + len(self.text)
        return Strings(np.concatenate([self.text, others.text]), starts, ends)

    def spread(self, numbers: I64, size: int) -> "Strings":
        """These strings get those numbers in a longer array, whose others are empty."""
        starts, ends = np.zeros(size, np.int64), np.zeros(size, np.int64)
        starts[numbers] = self.starts
        ends[numbers] = self.ends
        return Strings(self.text, starts, ends)

    def count_bytes(self, counted: U8) -> I64:
        """How many of each string's bytes are marked in a table of 256."""
        counts = np.empty(self.size, np.int64)
        _count_bytes(self, counted, counts)
        return counts

    def decoded(self) -> list[str]:
        """This costs Python for each string."""
        text = self.text.data
        ranges = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [str(text[start:end], "utf-8", "replace") for start, end in ranges]


def adjacent_strings(text: U8, edges: I64) -> Strings:
    return Strings(text, edges[:-1], edges[1:])


def strings_of(texts: Iterable[str]) -> Strings:
    parts = [encode(text) for text in texts]
    lengths = np.array([len(part) for part in parts], np.int64)
    return adjacent_strings(np.frombuffer(b"".join(parts), np.uint8), starts_of([lengths]))


def lines_of(texts: Texts) -> Strings:
    """Without their newlines."""
    return Strings(texts.text, texts.starts[:-1], texts.starts[1:] - 1)


def either(condition: Array, if_true: str, if_false: str = "") -> Strings:
    return strings_of([if_false, if_true]).take(condition)


def repeated(text: str, size: int) -> Strings:
    return strings_of([text]).take(np.zeros(size, np.int64))


def spaces(lengths: I64) -> Strings:
    return Strings(bytes_of(" " * lengths.max(initial=0)), np.zeros(len(lengths), np.int64), lengths)


@kernel
def _count_bytes(strings: Strings, counted: U8, counts: I64) -> None:
    for number in range(len(counts)):
        count = 0
        for at in range(strings.starts[number], strings.ends[number]):
            count += counted[strings.text[at]]
        counts[number] = count


class StringBuffer(NamedTuple):
    """Where a kernel writes strings: it appends bytes to `text`, and calls `end_string` after each."""

    text: Buffer
    ends: Buffer


def written_by(writer: Callable[..., None], *arguments: Any) -> Strings:
    """Run a kernel whose last argument is a StringBuffer."""
    out = StringBuffer(Buffer(np.uint8), Buffer(np.int64))
    writer(*arguments, out)
    return adjacent_strings(out.text.take(), np.concatenate([[0], out.ends.take()]))


@inline
def end_string(out: StringBuffer) -> None:
    out.ends.append(len(out.text))


@inline
def string_at(strings: Strings, number: int) -> U8:
    return strings.text[strings.starts[number] : strings.ends[number]]
