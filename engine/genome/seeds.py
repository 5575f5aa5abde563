"""The words of the reference, indexed, and those of the query to look up: minimizers or spaced seeds."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ...core import vector as v
from ...core.alphabet import DNA
from ...core.arrays import U8, U32
from ...core.isa import WIDEST
from ...core.kernel import kernel
from ...core.threads import Workers
from ...db.index import Seed, list_words, words_of
from .tables import Table, build_table

CHUNK = 1 << 16
WINDOW = 10  # words from which a minimizer is chosen
NO_WORD = 0xFFFFFFFF
# By the most letters that each serves: a heavier seed keeps chance hits in proportion to the genome.
SPACED_SEEDS = {
    1 << 18: "1110100101010111",
    1 << 23: "1110100110010101111",
    1 << 25: "11101011001100101111",
    1 << 32: "1110101100110010101111",
}


class WordIndex(NamedTuple):
    tables: tuple[Table, ...]  # a word itself counts in the first only
    span: int
    most_hits: int  # of one word


class Seeds(Protocol):
    index: WordIndex

    def words(self, letters: U8, start: int, stop: int) -> tuple[U32, U32]:
        """The codes of the words that begin in this range, and their distances from its start."""


def _listed(seeds: Seeds, reference: U8, chunk: tuple[int, int]) -> tuple[U32, U32]:
    codes, places = seeds.words(reference, *chunk)
    return codes, places + np.uint32(chunk[0])


class SpacedSeeds:
    """Any one of a word's letters may be a transition. A table for each half finds them all in two look-ups."""

    def __init__(self, reference: U8, workers: Workers) -> None:
        self._seed = Seed(next(pattern for most, pattern in SPACED_SEEDS.items() if len(reference) <= most))

        def words() -> Iterator[tuple[U32, U32]]:
            return (_listed(self, reference, chunk) for chunk in chunks(len(reference)))

        weight = self._seed.weight
        halves = [(weight // 2, 0), (weight - weight // 2, weight // 2)]
        tables, caps = zip(*workers.split(lambda half: build_table(words, 2 * weight, *half), halves), strict=True)
        self.index = WordIndex(tables, len(self._seed.pattern), (weight + 1) * caps[0])

    def words(self, letters: U8, start: int, stop: int) -> tuple[U32, U32]:
        words = words_of(letters[start:], self._seed, DNA)
        codes, places = np.empty((2, stop - start + WIDEST), np.uint32)
        count = list_words(words, 0, stop - start, 0, 0, words.possible, codes, places)
        return codes[:count], places[:count]


class Minimizers:
    """Words that have the lowest hash in some window. Words may share a code; extension tells them apart."""

    def __init__(self, reference: U8, workers: Workers) -> None:
        self._length = max(13, len(reference).bit_length() // 2 + 4)
        self._bits = min(30, max(10, len(reference).bit_length()))
        found = workers.split(partial(_listed, self, reference), chunks(len(reference)))
        table, cap = build_table(lambda: found, self._bits, 0, 0)
        self.index = WordIndex((table,), self._length, cap)

    def words(self, letters: U8, start: int, stop: int) -> tuple[U32, U32]:
        codes, places, hashes, lows = np.zeros((4, stop - start + 2 * WINDOW + WIDEST), np.uint32)
        count = _minimize(letters[start - WINDOW + 1 :], stop - start, self._length, hashes, lows, codes, places)
        return codes[:count] * np.uint32(0x2C1B3C6D) >> np.uint32(32 - self._bits), places[:count]


def chunks(size: int) -> list[tuple[int, int]]:
    """Ranges that cover all but the margins of joined sequences."""
    return [(start, min(start + CHUNK, size - 2 * WIDEST)) for start in range(WIDEST, size - 2 * WIDEST, CHUNK)]


@kernel
def _minimize(letters: U8, size: int, length: int, hashes: U32, lows: U32, codes: U32, places: U32) -> int:
    """`letters` begins WINDOW - 1 before the `size` words to choose from."""
    lanes, count = v.lanes(hashes), 0
    for at in range(0, size + 2 * WINDOW - 2, lanes):
        code = others = v.splat(hashes, 0)
        for offset in range(length):
            letter = v.load_as(hashes, letters, at + offset)
            code, others = code * 5 + letter, others | letter
        code = (code ^ (code >> 15) ^ 0x5BD1E995) * 0x1E35A7BD
        v.store(hashes, at, v.select(others > 3, NO_WORD, code))
    for at in range(0, size + WINDOW - 1, lanes):
        lowest = v.load(hashes, at)
        for offset in range(1, WINDOW):
            lowest = v.minimum(lowest, v.load(hashes, at + offset))
        v.store(lows, at, lowest)
    for at in range(0, size, lanes):
        code, highest = v.load(hashes, at + WINDOW - 1), v.load(lows, at)
        for offset in range(1, WINDOW):
            highest = v.maximum(highest, v.load(lows, at + offset))
        chosen = (code == highest) & (code != NO_WORD) & (v.lane_numbers(hashes) < size - at)
        v.store_where(places, count, chosen, v.lane_numbers(hashes) + at)
        count += v.store_where(codes, count, chosen, code)
    return count
