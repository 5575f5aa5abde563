"""An index of only the words that a few queries will look up. It gives the same hits, and is built much sooner."""

import numpy as np

from ...core import vector as v
from ...core.alphabet import CODES, PROTEIN
from ...core.arrays import I32, I64, U8, U32
from ...core.kernel import kernel
from ...core.threads import Workers
from ...db.index import BLOCK, PADDING, Seed, SeedIndex, Words, list_words, words_of
from .neighbours import MOST_NEIGHBOURS, Vocabulary, list_neighbours

_PART = 1 << 20  # residues in a task


def wanted_words(query: U8, first: int, thresholds: I32, words: Vocabulary) -> U8:
    """A bit for each word. There is a threshold for each position from `first` on."""
    wanted = np.zeros(words.radix ** len(words.places) // 8 + 1, np.uint8)
    found, spare = np.empty((2, MOST_NEIGHBOURS + CODES), np.int64)
    _want(query, first, thresholds, words, wanted, found, spare)
    return wanted


@kernel
def _want(query: U8, first: int, thresholds: I32, words: Vocabulary, wanted: U8, found: I64, spare: I64) -> None:
    for place in range(len(thresholds)):
        for k in range(list_neighbours(query, first + place, thresholds[place], words, found, spare)):
            wanted[found[k] >> 3] |= 1 << (found[k] & 7)


def partial_index(residues: U8, pattern: str, wanted: U8, workers: Workers) -> SeedIndex:
    words = words_of(residues, Seed(pattern), PROTEIN)
    end = int(words.runs[-1])

    def collect(start: int) -> I64:
        found = np.empty(_PART + 1, np.int64)
        return found[: _collect(words, start, min(start + _PART, end), wanted, found)].copy()

    entries = np.concatenate(workers.split(collect, range(0, end, _PART)))
    offsets, positions = np.zeros(words.possible + 2, np.uint32), np.zeros(len(entries) + PADDING, np.uint32)
    _sort(entries, offsets, positions)
    return SeedIndex(pattern, offsets[:-1], positions)


@kernel
def _collect(words: Words, start: int, stop: int, wanted: U8, found: I64) -> int:
    """Writes word << 32 | position."""
    codes, places = v.local_array(np.uint32, 2112), v.local_array(np.uint32, 2112)  # BLOCK and some vectors
    count = 0
    for at in range(start, stop, BLOCK):
        for k in range(list_words(words, at, min(at + BLOCK, stop), 0, 0, 8 * len(wanted), codes, places)):
            found[count] = codes[k] << 32 | places[k]
            count += wanted[codes[k] >> 3] >> (codes[k] & 7) & 1
    return count


@kernel
def _sort(entries: I64, offsets: U32, positions: U32) -> None:
    for k in range(len(entries)):
        offsets[(entries[k] >> 32) + 2] += 1
    for word in range(2, len(offsets)):
        offsets[word] += offsets[word - 1]
    for k in range(len(entries)):
        cursor = (entries[k] >> 32) + 1
        positions[offsets[cursor]] = entries[k]
        offsets[cursor] += 1
