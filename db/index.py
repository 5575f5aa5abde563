"""Seed indexes: for each word, the chain of places where it occurs, with all chains side by side in one array."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core import vector as v
from ..core.alphabet import BOUNDARY, DNA, PROTEIN, Alphabet
from ..core.arrays import I64, U8, U32
from ..core.errors import UsageError
from ..core.kernel import kernel
from ..core.threads import Workers

PROTEIN_SEED = "1101011"
MAX_SPAN = 64
MAX_STRIDE = 1024
MAX_WEIGHT = {PROTEIN: 6, DNA: 14}  # the table of offsets has an entry for every possible word
PADDING = 16  # entries after the last position, so that a whole vector can be loaded anywhere
BLOCK = 2048  # letters whose words are worked out at a time; they stay in the fastest cache
AHEAD = 24  # words between a prefetch and its use
DROPPED = 0xFFFFFFFF
SLAB = 1 << 23  # positions filled in one pass: fewer mean more passes, more mean more cache misses
MOST_PASSES = 16


class Seed(NamedTuple):
    """What an index lists: the words of a pattern, at every `stride`-th letter, unless commoner than `cap`."""

    pattern: str
    stride: int = 1
    cap: int = 0  # 0 for none

    @property
    def weight(self) -> int:
        return self.pattern.count("1")


class SeedIndex(NamedTuple):
    """Word w occurs at positions[offsets[w] : offsets[w + 1]], in ascending order."""

    pattern: str
    offsets: U32
    positions: U32
    stride: int = 1
    cap: int = 0


def check_pattern(pattern: str) -> None:
    if set(pattern) - {"0", "1"} or not pattern.startswith("1") or not pattern.endswith("1"):
        raise UsageError(f"the seed '{pattern}' must be made of 1 and 0, and begin and end with 1")
    if len(pattern) > MAX_SPAN:
        raise UsageError(f"a seed may span at most {MAX_SPAN} letters, not {len(pattern)}")


def check_seed(seed: Seed, alphabet: Alphabet) -> None:
    check_pattern(seed.pattern)
    if seed.weight > MAX_WEIGHT[alphabet]:
        raise UsageError(
            f"an index of {alphabet.name} words holds at most {MAX_WEIGHT[alphabet]} letters of each, not {seed.weight}"
            + ("; a shorter word with a stride serves searches for long words" if alphabet is DNA else "")
        )
    if not 1 <= seed.stride <= MAX_STRIDE:
        raise UsageError(f"the stride must be from 1 to {MAX_STRIDE}")
    if alphabet is PROTEIN and (seed.stride > 1 or seed.cap):
        raise UsageError("only a nucleotide index can have a stride or a cap")


class Words(NamedTuple):
    """The words of an array of residues, as kernels take them."""

    residues: U8
    runs: I64  # the stride counts from each of these places, up to the next
    pattern: U8
    radix: int
    stride: int
    phases: U32  # n % stride
    keep_cut: bool  # list a word that another letter cuts short, as if A followed

    @property
    def possible(self) -> int:
        return int(self.radix ** int(self.pattern.sum()))


def words_of(residues: U8, seed: Seed, alphabet: Alphabet, starts: I64 | None = None, keep_cut: bool = False) -> Words:
    """The last MAX_SPAN + 16 residues must be BOUNDARY."""
    end = len(residues) - MAX_SPAN - PADDING
    runs = starts if starts is not None and seed.stride > 1 else np.array([0, end], np.int64)
    pattern = np.array([*map(int, seed.pattern)], np.uint8)
    phases = np.arange(seed.stride + PADDING, dtype=np.uint32) % seed.stride
    return Words(residues, runs, pattern, alphabet.standard, seed.stride, phases, keep_cut)


@kernel
def list_words(words: Words, start: int, stop: int, phase: int, low: int, high: int, codes: U32, places: U32) -> int:
    """List the words that begin from `start` to `stop` and have a code from `low` to `high`, and count them."""
    found = 0
    for at in range(start, stop, v.lanes(codes)):
        code = v.load_as(codes, words.residues, at)
        wanted = whole = code < words.radix
        for offset in range(1, len(words.pattern)):
            letters = v.load_as(codes, words.residues, at + offset)
            if words.pattern[offset]:
                whole = whole & (letters < words.radix)
                code = code * words.radix + v.select(whole, letters, 0)
            else:
                whole = whole & (letters != BOUNDARY)
        if not words.keep_cut:
            wanted = whole
        if words.stride > 1:
            wanted = wanted & (v.load(words.phases, (phase + at - start) % words.stride) == 0)
        wanted = wanted & (code - low < high - low) & (v.lane_numbers(codes) < stop - at)
        v.store_where(places, found, wanted, v.lane_numbers(codes) + at)
        found += v.store_where(codes, found, wanted, code)
    return found


@kernel
def _tally(words: Words, low: int, high: int, cursors: U32, positions: U32) -> None:
    """Step each word's cursor once for each occurrence, and note the place there if `positions` is not empty."""
    codes, places = v.local_array(np.uint32, 2112), v.local_array(np.uint32, 2112)  # BLOCK, AHEAD and a vector
    for run in range(len(words.runs) - 1):
        first, end = words.runs[run], words.runs[run + 1]
        for start in range(first, end, BLOCK):
            found = list_words(words, start, min(start + BLOCK, end), start - first, low, high, codes, places)
            for k in range(found):
                v.prefetch(cursors, codes[k + AHEAD] - low)
                slot = cursors[codes[k] - low]
                cursors[codes[k] - low] = slot + (slot != DROPPED)
                codes[k] = slot
            if len(positions):
                for k in range(found):
                    v.prefetch(positions, codes[k + AHEAD])
                    if codes[k] != DROPPED:
                        positions[codes[k]] = places[k]


def _each(task: Callable[[tuple[int, int]], None], edges: Sequence[int], workers: Workers | None) -> None:
    ranges = list(pairwise(edges))
    if workers:
        workers.split(task, ranges)
    else:
        for part in ranges:
            task(part)


def count_words(words: Words, workers: Workers | None = None) -> U32:
    """A zero, then how often each word occurs. Threads take a range of words each, so they share no counter."""
    counts = np.zeros(words.possible + 1, np.uint32)
    parts = min(workers.threads if workers else 1, MOST_PASSES)
    edges = [words.possible * part // parts for part in range(parts + 1)]
    _each(lambda part: _tally(words, *part, counts[part[0] + 1 : part[1] + 1], counts[:0]), edges, workers)
    return counts


def slab_size(positions: int) -> int:
    return max(SLAB, positions // MOST_PASSES)


def fill_chains(words: Words, offsets: U32, low: int, high: int, positions: U32, workers: Workers | None) -> None:
    """Write the chains of the words from `low` to `high` at the start of `positions`."""
    base, total = int(offsets[low]), int(offsets[high] - offsets[low])
    parts = max(-(-total // slab_size(int(offsets[-1]))), min(workers.threads if workers else 1, MOST_PASSES))
    cuts = offsets.searchsorted(np.linspace(base, base + total, parts + 1)[1:-1].astype(np.uint32))

    def fill(part: tuple[int, int]) -> None:
        first, last = part
        cursors = offsets[first:last] - np.uint32(base)
        cursors[offsets[first:last] == offsets[first + 1 : last + 1]] = DROPPED
        _tally(words, first, last, cursors, positions)

    if total:
        _each(fill, sorted({low, high, *cuts.clip(low, high).tolist()}), workers)


def chains_in_pieces(words: Words, offsets: U32, most: int, workers: Workers) -> Iterator[U32]:
    """All positions in order, `most` at a time or one chain if that is longer. A piece lasts until the next."""
    low, total, room = 0, int(offsets[-1]), np.empty(0, np.uint32)
    while offsets[low] < total:
        high = max(low + 1, int(offsets.searchsorted(np.uint32(min(total, int(offsets[low]) + most)), "right")) - 1)
        size = int(offsets[high] - offsets[low])
        if len(room) < size:
            room = np.empty(max(size, min(most, total)), np.uint32)
        fill_chains(words, offsets, low, high, room, workers)
        yield room[:size]
        low = high
    yield np.zeros(PADDING, np.uint32)


def build_index(
    residues: U8, pattern: str, alphabet: Alphabet = PROTEIN, stride: int = 1, workers: Workers | None = None
) -> SeedIndex:
    """Index any array of codes in memory. A word has standard letters at its 1s and no BOUNDARY in its span."""
    seed = Seed(pattern, stride)
    check_seed(seed, alphabet)
    tail = MAX_SPAN + PADDING
    if len(residues) < tail or (residues[-tail:] != BOUNDARY).any():
        residues = np.concatenate([residues, np.full(tail, BOUNDARY, np.uint8)])
    words = words_of(residues, seed, alphabet)
    offsets = count_words(words, workers)
    np.cumsum(offsets, out=offsets)
    positions = np.zeros(int(offsets[-1]) + PADDING, np.uint32)
    fill_chains(words, offsets, 0, words.possible, positions, workers)
    return SeedIndex(pattern, offsets, positions, stride)
