"""Which k-mers are indexed in the reference and looked up from the query: minimizers, or spaced seeds."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ...core.alphabet import DNA
from ...core.arrays import U8, U32
from ...core.jit import vector as v
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import kernel
from ...core.threads import Workers
from ...db.index import Seed, list_words, words_of
from ...db.sequence_set import MARGIN
from .kmer_table import CommonKmers, KmerList, KmerTable, build_table

CHUNK = 1 << 16  # bases in a task; its k-mers stay in the second-level cache

# By the longest reference that each serves: a heavier seed keeps chance hits in proportion to the genome.
SPACED_SEEDS = {
    1 << 18: "1110100101010111",
    1 << 23: "1110100110010101111",  # BLASTZ's 12 of 19
    1 << 25: "11101011001100101111",
    1 << 32: "1110101100110010101111",
}

WINDOW = 10  # k-mers from which a minimizer is chosen, as in minimap2
MIN_MINIMIZER = 13  # letters
EXTRA_LETTERS = 4  # beyond those that make a k-mer unique in the reference; about 1 in 200 then hits by chance
MIN_CODE_BITS, MAX_CODE_BITS = 10, 30  # between these, the table has one or two buckets for each base
NO_KMER = 0xFFFFFFFF  # the hash of a k-mer with an ambiguous letter
# Arbitrary odd numbers. The salt keeps poly-A from hashing to 0, which would win every window.
HASH_SALT, HASH_MULTIPLIER, CODE_MULTIPLIER = 0x5BD1E995, 0x1E35A7BD, 0x2C1B3C6D
HIGHEST_BASE = DNA.standard - 1


class KmerIndex(NamedTuple):
    tables: tuple[KmerTable, ...]  # an exact match counts in the first only
    span: int  # of a seed, in letters
    max_hits: int  # of one k-mer


class GenomeSeeds(Protocol):
    spacing: int  # about how many bases there are to a k-mer

    def kmers(self, letters: U8, start: int, stop: int) -> KmerList:
        """The codes of the k-mers that begin in this range, and their offsets from its start."""

    def index(self, reference: U8, workers: Workers) -> tuple[KmerIndex, CommonKmers]:
        """The index, and the k-mers that it leaves out."""


def chunks(size: int) -> list[tuple[int, int]]:
    """Ranges that cover all but the margins of a sequence set."""
    end = size - MARGIN
    return [(start, min(start + CHUNK, end)) for start in range(MARGIN - WIDEST, end, CHUNK)]


def _kmers_with_positions(seeds: GenomeSeeds, reference: U8, chunk: tuple[int, int]) -> KmerList:
    start, stop = chunk
    codes, offsets = seeds.kmers(reference, start, stop)
    return codes, offsets + np.uint32(start)


class SpacedSeeds:
    """Spaced seeds (Ma, Tromp and Li 2002), in which any one letter may be a transition (Schwartz et al. 2003).

    There is a table for each half of the seed, so two look-ups find them all.
    """

    spacing = 1

    def __init__(self, reference_length: int) -> None:
        self._seed = Seed(next(pattern for longest, pattern in SPACED_SEEDS.items() if reference_length <= longest))

    def kmers(self, letters: U8, start: int, stop: int) -> KmerList:
        words = words_of(letters[start:], self._seed, DNA)
        codes, offsets = np.empty((2, stop - start + WIDEST), np.uint32)
        count = list_words(words, 0, stop - start, 0, 0, words.possible, codes, offsets)
        return codes[:count], offsets[:count]

    def index(self, reference: U8, workers: Workers) -> tuple[KmerIndex, CommonKmers]:
        weight = self._seed.weight
        half = weight // 2

        def kmers() -> Iterator[KmerList]:
            return (_kmers_with_positions(self, reference, chunk) for chunk in chunks(len(reference)))

        def build(letters: range) -> tuple[KmerTable, CommonKmers]:
            return build_table(kmers, 2 * weight, variable=len(letters), following=letters.start)

        (first, common), (second, _) = workers.split(build, [range(half), range(half, weight)])
        variants = weight + 1
        return KmerIndex((first, second), len(self._seed.pattern), variants * common.copy_cap), common


class Minimizers:
    """The k-mers that have the lowest hash in some window (Roberts et al. 2004).

    Different k-mers may share a code; extension tells them apart.
    """

    spacing = (WINDOW + 1) // 2

    def __init__(self, reference_length: int) -> None:
        position_bits = reference_length.bit_length()
        self._k = max(MIN_MINIMIZER, position_bits // 2 + EXTRA_LETTERS)
        self._code_bits = min(MAX_CODE_BITS, max(MIN_CODE_BITS, position_bits))

    def kmers(self, letters: U8, start: int, stop: int) -> KmerList:
        size = stop - start
        hashes, minima, chosen, offsets = np.zeros((4, size + 2 * WINDOW + WIDEST), np.uint32)
        _hash_kmers(letters[start - WINDOW + 1 :], size + 2 * (WINDOW - 1), self._k, hashes)
        count = _choose_minimizers(hashes, size, minima, chosen, offsets)
        # The chosen hashes are all low, so they are mixed again.
        codes = (chosen[:count] * np.uint32(CODE_MULTIPLIER)) >> np.uint32(32 - self._code_bits)
        return codes, offsets[:count]

    def index(self, reference: U8, workers: Workers) -> tuple[KmerIndex, CommonKmers]:
        kmers = workers.split(partial(_kmers_with_positions, self, reference), chunks(len(reference)))
        table, common = build_table(lambda: kmers, self._code_bits, variable=0, following=0)
        return KmerIndex((table,), self._k, common.copy_cap), common


@kernel
def _hash_kmers(letters: U8, count: int, k: int, hashes: U32) -> None:
    for at in range(0, count, v.lanes(hashes)):
        code = all_bits = v.splat(hashes, 0)
        for offset in range(k):
            letter = v.load_as(hashes, letters, at + offset)
            code = code * 5 + letter  # an odd base, so that no letter is shifted out of the 32 bits
            all_bits = all_bits | letter
        mixed = (code ^ (code >> 15) ^ HASH_SALT) * HASH_MULTIPLIER
        v.store(hashes, at, v.select(all_bits > HIGHEST_BASE, NO_KMER, mixed))


@kernel
def _choose_minimizers(hashes: U32, size: int, minima: U32, chosen: U32, offsets: U32) -> int:
    """Choose among `size` k-mers, whose hashes have WINDOW - 1 more on either side. Returns how many were chosen."""
    lanes = v.lanes(hashes)
    for at in range(0, size + WINDOW - 1, lanes):
        lowest = v.load(hashes, at)
        for offset in range(1, WINDOW):
            lowest = v.minimum(lowest, v.load(hashes, at + offset))
        v.store(minima, at, lowest)

    count = 0
    for at in range(0, size, lanes):
        # No window that holds a k-mer has a minimum above its hash. So it is a minimizer if the highest equals it.
        highest = v.load(minima, at)
        for offset in range(1, WINDOW):
            highest = v.maximum(highest, v.load(minima, at + offset))
        own = v.load(hashes, at + WINDOW - 1)
        is_minimizer = (own == highest) & (own != NO_KMER) & (v.lane_numbers(hashes) < size - at)
        v.store_where(offsets, count, is_minimizer, v.lane_numbers(hashes) + at)
        count += v.store_where(chosen, count, is_minimizer, own)
    return count
