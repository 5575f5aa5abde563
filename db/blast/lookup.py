"""The files with which BLAST+ finds a sequence by id: sorted keys, and an index of the first key of each page."""

import struct
from itertools import accumulate

# The values that makeblastdb writes.
KEYS_PER_PAGE = 64
NUMBERS_PER_PAGE = 256
LONGEST_KEY = 4096


def string_lookup(keys: list[tuple[bytes, int]]) -> tuple[bytes, bytes]:
    """The index (.psi) and the data (.psd), from lower-case keys and their sequences' numbers."""
    lines = sorted(b"%b\x02%d\n" % pair for pair in keys)
    starts = [0, *accumulate(map(len, lines))]
    samples = [line[:-1] + b"\0" for line in lines[::KEYS_PER_PAGE]]
    head = [1, 2, starts[-1], len(lines), len(samples), KEYS_PER_PAGE, LONGEST_KEY, 0, 0]
    head += [*starts[:-1:KEYS_PER_PAGE], starts[-1]]
    head += accumulate(map(len, samples), initial=4 * (len(head) + len(samples) + 1))
    return _words(head) + b"".join(samples), b"".join(lines)


def number_lookup(numbers: list[tuple[int, int]]) -> tuple[bytes, bytes]:
    """The index (.pni) and the data (.pnd), from GI numbers and their sequences' numbers."""
    pairs = sorted(numbers)
    samples = pairs[::NUMBERS_PER_PAGE]
    head = [1, 0, 8 * len(pairs), len(pairs), len(samples), NUMBERS_PER_PAGE, 0, 0, 0]
    head += [*(word for pair in samples for word in pair), 0xFFFFFFFF, 0]
    return _words(head), _words([word for pair in pairs for word in pair])


def _words(words: list[int]) -> bytes:
    return struct.pack(f">{len(words)}I", *words)
