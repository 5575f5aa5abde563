"""Seed indexes: for each word (k-mer), the posting list of the positions where it occurs.

The lists lie side by side in one array, found by a table with an entry for every possible word. It is built by a
counting sort, as in SSAHA (Ning, Cox and Mullikin 2001, Genome Res. 11:1725). A word may be a spaced seed (Ma, Tromp
and Li 2002, Bioinformatics 18:440).
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.alphabet import BOUNDARY, DNA, PROTEIN, Alphabet
from ..core.arrays import I64, U8, U32
from ..core.errors import UsageError
from ..core.jit import vector as v
from ..core.jit.isa import WIDEST
from ..core.jit.kernel import inline, kernel
from ..core.threads import Workers

# Five letters give 3.2 million words, so that posting lists stay short. Spaced words overlap less than adjacent ones,
# and so hit more independently.
PROTEIN_SEED = "1101011"
MAX_SPAN = 64  # beyond any seed in use, and well within a volume's margin of boundaries
MAX_STRIDE = 1024  # far beyond use: an index serves only words that are longer than its stride
MAX_WEIGHT = {PROTEIN: 6, DNA: 14}  # the table of offsets then takes 256 MB and 1 GB
PADDING = 16  # entries after the last position, so that a whole vector can be loaded anywhere; fixed by the format
BLOCK = 2048  # letters whose words are worked out at a time; they stay in the fastest cache
AHEAD = 24  # words between a prefetch and its use, to cover the latency of main memory
BLOCK_CAPACITY = BLOCK + AHEAD + WIDEST // 4  # a block's words, and what a prefetch or a vector touches beyond them
END_BOUNDARIES = MAX_SPAN + PADDING  # what a vector of words reads beyond the last letter
LEFT_OUT = 0xFFFFFFFF  # the cursor of a word that is not listed
POSITIONS_PER_PASS = 1 << 23  # fewer mean more passes over the residues, and more mean more cache misses
MOST_PASSES = 16  # each pass works out every word again, which limits what smaller passes or more threads gain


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
    runs: I64  # the stride counts from each of these positions, up to the next
    pattern: U8
    radix: int
    stride: int
    phases: U32  # n % stride
    keep_cut: bool  # list a word that another letter cuts short, as if A followed

    @property
    def possible(self) -> int:
        return int(self.radix ** int(self.pattern.sum()))


def words_of(residues: U8, seed: Seed, alphabet: Alphabet, starts: I64 | None = None, keep_cut: bool = False) -> Words:
    """The last END_BOUNDARIES residues must be BOUNDARY."""
    end = len(residues) - END_BOUNDARIES
    runs = starts if starts is not None and seed.stride > 1 else np.array([0, end], np.int64)
    pattern = np.array([*map(int, seed.pattern)], np.uint8)
    phases = np.arange(seed.stride + PADDING, dtype=np.uint32) % seed.stride
    return Words(residues, runs, pattern, alphabet.standard, seed.stride, phases, keep_cut)


@kernel
def list_words(words: Words, start: int, stop: int, phase: int, low: int, high: int, codes: U32, positions: U32) -> int:
    """List the words that begin from `start` to `stop` and have a code from `low` to `high`, and count them.

    Each SIMD lane works out the word at one position. `phase` is the distance of `start` from where the stride counts.
    """
    if words.stride >= v.lanes(codes):  # a vector would yield one word at most
        return _list_sparse_words(words, start + -phase % words.stride, stop, low, high, codes, positions)
    count = 0
    for at in range(start, stop, v.lanes(codes)):
        code = v.load_as(codes, words.residues, at)
        begins_well = code < words.radix
        complete = begins_well
        for offset in range(1, len(words.pattern)):
            letters = v.load_as(codes, words.residues, at + offset)
            if words.pattern[offset]:
                complete = complete & (letters < words.radix)
                code = code * words.radix + v.select(complete, letters, 0)
            else:
                complete = complete & (letters != BOUNDARY)
        wanted = begins_well if words.keep_cut else complete
        if words.stride > 1:
            wanted = wanted & (v.load(words.phases, (phase + at - start) % words.stride) == 0)
        wanted = wanted & (code - low < high - low)  # unsigned, so a code below `low` wraps and fails too
        wanted = wanted & (v.lane_numbers(codes) < stop - at)
        v.store_where(positions, count, wanted, v.lane_numbers(codes) + at)
        count += v.store_where(codes, count, wanted, code)
    return count


@inline
def _list_sparse_words(words: Words, first: int, stop: int, low: int, high: int, codes: U32, positions: U32) -> int:
    """The same, a word at a time."""
    count = 0
    for at in range(first, stop, words.stride):
        code = int(words.residues[at])
        begins_well = complete = code < words.radix
        for offset in range(1, len(words.pattern)):
            letter = words.residues[at + offset]
            if words.pattern[offset]:
                complete &= letter < words.radix
                code = code * words.radix + (letter if complete else 0)
            else:
                complete &= letter != BOUNDARY
        codes[count] = code
        positions[count] = at
        count += (begins_well if words.keep_cut else complete) and low <= code < high
    return count


def present_words(offsets: U32) -> U32:
    """A bit for each word whose list is not empty. It stays in the cache where the offsets would not."""
    bits = np.packbits(offsets[1:] > offsets[:-1], bitorder="little")
    return np.append(bits, np.zeros(-len(bits) % 4, np.uint8)).view(np.uint32)


@inline
def keep_present(present: U32, codes: U32, positions: U32, count: int) -> int:
    """Keep those of up to BLOCK words whose bit is set."""
    bits = v.local_array(np.uint32, BLOCK_CAPACITY)
    for k in range(count):
        bits[k] = present[codes[k] >> 5]
    kept = 0
    for k in range(0, count, v.lanes(codes)):
        code = v.load(codes, k)
        wanted = (v.load(bits, k) >> (code & 31) & 1 != 0) & (v.lane_numbers(codes) < count - k)
        v.store_where(positions, kept, wanted, v.load(positions, k))
        kept += v.store_where(codes, kept, wanted, code)
    return kept


@kernel
def _counting_sort_pass(words: Words, low: int, high: int, cursors: U32, positions: U32) -> None:
    """Step each word's cursor once for each occurrence, and note the position there if `positions` is not empty."""
    codes = v.local_array(np.uint32, BLOCK_CAPACITY)
    word_positions = v.local_array(np.uint32, BLOCK_CAPACITY)
    slots = codes  # each code is used once, and then gives way to its word's slot in `positions`
    for run in range(len(words.runs) - 1):
        first, end = words.runs[run], words.runs[run + 1]
        for start in range(first, end, BLOCK):
            count = list_words(words, start, min(start + BLOCK, end), start - first, low, high, codes, word_positions)
            for k in range(count):
                v.prefetch(cursors, codes[k + AHEAD] - low)
                slot = cursors[codes[k] - low]
                cursors[codes[k] - low] = slot if slot == LEFT_OUT else slot + 1
                slots[k] = slot
            if len(positions):
                for k in range(count):
                    v.prefetch(positions, slots[k + AHEAD])
                    if slots[k] != LEFT_OUT:
                        positions[slots[k]] = word_positions[k]


def _for_word_ranges(task: Callable[[int, int], None], edges: Sequence[int], workers: Workers | None) -> None:
    """Threads take a range of words each, so they share no counter."""
    if workers:
        workers.split(lambda limits: task(*limits), list(pairwise(edges)))
    else:
        for low, high in pairwise(edges):
            task(low, high)


def _parallel_passes(workers: Workers | None) -> int:
    return min(workers.threads if workers else 1, MOST_PASSES)


def count_words(words: Words, workers: Workers | None = None) -> U32:
    """A zero, then how often each word occurs."""
    counts = np.zeros(words.possible + 1, np.uint32)
    no_positions = np.empty(0, np.uint32)

    def count(low: int, high: int) -> None:
        _counting_sort_pass(words, low, high, counts[low + 1 : high + 1], no_positions)

    passes = _parallel_passes(workers)
    _for_word_ranges(count, [words.possible * number // passes for number in range(passes + 1)], workers)
    return counts


def positions_per_pass(total_positions: int) -> int:
    return max(POSITIONS_PER_PASS, total_positions // MOST_PASSES)


def fill_posting_lists(
    words: Words, offsets: U32, low: int, high: int, positions: U32, workers: Workers | None
) -> None:
    """Write the posting lists of the words from `low` to `high` at the start of `positions`."""
    base = int(offsets[low])
    size = int(offsets[high]) - base
    if not size:
        return

    def fill(first: int, end: int) -> None:
        cursors = offsets[first:end] - np.uint32(base)
        cursors[offsets[first:end] == offsets[first + 1 : end + 1]] = LEFT_OUT
        _counting_sort_pass(words, first, end, cursors, positions)

    passes = max(math.ceil(size / positions_per_pass(int(offsets[-1]))), _parallel_passes(workers))
    equal_shares = np.linspace(base, base + size, passes + 1)[1:-1].astype(np.uint32)
    cuts = offsets.searchsorted(equal_shares).clip(low, high)
    _for_word_ranges(fill, sorted({low, high, *cuts.tolist()}), workers)


def build_index(
    residues: U8, pattern: str, alphabet: Alphabet = PROTEIN, stride: int = 1, workers: Workers | None = None
) -> SeedIndex:
    """Index any array of codes in memory. A word has standard letters at its 1s and no BOUNDARY in its span."""
    seed = Seed(pattern, stride)
    check_seed(seed, alphabet)
    if len(residues) < END_BOUNDARIES or (residues[-END_BOUNDARIES:] != BOUNDARY).any():
        residues = np.concatenate([residues, np.full(END_BOUNDARIES, BOUNDARY, np.uint8)])
    words = words_of(residues, seed, alphabet)
    offsets = count_words(words, workers)
    np.cumsum(offsets, out=offsets)
    positions = np.zeros(int(offsets[-1]) + PADDING, np.uint32)
    fill_posting_lists(words, offsets, 0, words.possible, positions, workers)
    return SeedIndex(pattern, offsets, positions, stride)
