"""How word hits are found: the words of one side are looked up in an index of the other.

With a stored index that serves the word, the queries' words are looked up in it. Otherwise the queries are indexed and
the volume is scanned, as in BLAST. A long word is found through a shorter key at every few letters, as in megablast
(Morgulis et al. 2008).
"""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import DNA
from ....core.arrays import U8, U32
from ....core.jit.kernel import inline, kernel
from ....core.threads import Workers
from ....db.index import (
    BLOCK,
    MAX_SPAN,
    Seed,
    SeedIndex,
    Words,
    build_index,
    keep_present,
    list_words,
    present_words,
    words_of,
)
from ....db.volume import Volume
from .posting_lists import HEAVIEST_KEY, ChunkWords, PostingLists
from .settings import NucleotideSettings
from .strands import BASES, Strands

TRANSITION = 2  # the codes of A and G, and of C and T, differ by this bit
LIGHTEST_KEY = 8  # letters that are looked up; its table fits the second cache, so a lighter one only adds hits
LONGEST_LIGHT_LISTS = 16  # on average; a stored index of a lighter key serves only a database this small
EVERY_HIT = 1 << 40  # a period for hits that come at no regular distance
LETTERS_PER_HIT = 6  # scanned in the time that a hit in a stored index costs beyond one in a scan
CACHED_WORDS = 1 << 17  # an index of no more is quick to read in any order
COPIED_WORDS = 1 << 21  # in a chunk: more share each reading of the index, at about 10 bytes each for every thread
ALL_CODES = 1 << 30


class WordLookup(NamedTuple):
    words: Words
    present: U32  # a bit for each code that has a list, which stays in the cache; empty if nearly all have one
    lists: PostingLists
    copies: bool  # the lists of a long chunk of words are copied before they are followed
    variants: int  # letters of a word that are also tried as their transitions
    scans: bool  # the words are the volume's
    period: int  # a run of identities is hit once in so many letters
    known: int  # identities that every hit begins with
    chunk: int  # letters whose words are listed at a time

    @property
    def hits_per_letter(self) -> float:
        """As expected by chance."""
        offsets, positions, shift = self.lists
        return (len(positions) << shift) / len(offsets) * (self.variants + 1) / self.words.stride


def serving_index(volume: Volume, settings: NucleotideSettings, database_letters: int) -> SeedIndex | None:
    """The best of a volume's indexes that lists a hit in every word, if any does so sooner than a scan."""

    def serves(index: SeedIndex) -> bool:
        weight = index.pattern.count("1")
        is_light = weight < min(LIGHTEST_KEY, settings.pattern.count("1"))
        if is_light and 4**weight * LONGEST_LIGHT_LISTS < database_letters:
            return False
        if settings.contiguous and "0" not in index.pattern:
            return index.stride == 1 or weight + index.stride - 1 <= len(settings.pattern)
        return index.stride == 1 and not settings.contiguous and settings.pattern.startswith(index.pattern)

    stored = volume.indexes if settings.options.algorithm == "index" else []
    return max(filter(serves, stored), key=lambda index: index.pattern.count("1"), default=None)


def scan_is_quicker(strands: Strands, index: SeedIndex, settings: NucleotideSettings) -> bool:
    """Many short words hit the volume all over, and a scan reaches those positions in order. It would ignore a cap."""
    size = len(settings.pattern)
    if size > LIGHTEST_KEY or index.cap:
        return False
    words = 2 * np.maximum(strands.queries["length"] - size + 1, 0).sum()
    return bool(words * LETTERS_PER_HIT > 4**size)


def lookup_in_index(strands: Strands, index: SeedIndex, settings: NucleotideSettings) -> WordLookup:
    key = index.pattern[: len(settings.pattern)]
    is_sampled = settings.contiguous and index.stride == 1 and not index.cap
    step = len(settings.pattern) - len(key) + 1 if is_sampled else 1
    period = EVERY_HIT if index.cap else step * index.stride
    return _lookup(strands.seedable, Seed(key, step), index, settings)._replace(period=period)


def index_queries(strands: Strands, settings: NucleotideSettings, workers: Workers) -> SeedIndex:
    sparse_weight = len(strands.seedable).bit_length() // 2 + 2  # with it, about one code in 16 has a list
    weight = min(max(sparse_weight, LIGHTEST_KEY), HEAVIEST_KEY)
    ones = [at for at, letter in enumerate(settings.pattern[:MAX_SPAN]) if letter == "1"]
    return build_index(strands.seedable, settings.pattern[: ones[:weight][-1] + 1], DNA, workers=workers)


def lookup_by_scan(volume: Volume, query_index: SeedIndex, settings: NucleotideSettings) -> WordLookup:
    offsets = query_index.offsets
    step = len(settings.pattern) - len(query_index.pattern) + 1 if settings.contiguous else 1
    lookup = _lookup(volume.seedable, Seed(query_index.pattern, step), query_index, settings)
    present = present_words(offsets)
    copies = step == 1 and CACHED_WORDS < len(query_index.positions) < len(offsets)
    chunk = COPIED_WORDS // (lookup.variants + 1) if copies else lookup.chunk
    return lookup._replace(scans=True, present=present, copies=copies, chunk=chunk)


def _lookup(letters: U8, key: Seed, index: SeedIndex, settings: NucleotideSettings) -> WordLookup:
    variants = key.weight if settings.transition else 0
    return WordLookup(
        words=words_of(letters, key, DNA),
        present=np.empty(0, np.uint32),
        lists=PostingLists(index.offsets, index.positions, 2 * (len(index.pattern) - len(key.pattern))),
        copies=False,
        variants=variants,
        scans=False,
        period=key.stride,
        known=len(key.pattern) if settings.contiguous else 0,
        chunk=BLOCK // (variants + 1),
    )


@kernel
def list_chunk(lookup: WordLookup, start: int, stop: int, chunk: ChunkWords) -> int:
    """List the words that begin from `start` to `stop` and may have hits, and count them."""
    residues, runs, pattern, _, stride, phases, _ = lookup.words
    words = Words(residues, runs, pattern, BASES, stride, phases, False)  # with constants, codes need no multiplying
    step = BLOCK // (lookup.variants + 1)
    count = 0
    for block in range(start, stop, step):
        codes, positions = chunk.codes[count:], chunk.positions[count:]
        new = list_words(words, block, min(block + step, stop), block, 0, ALL_CODES, codes, positions)
        if lookup.variants:
            new = _add_transitions(codes, positions, new, lookup.variants)
        count += keep_present(lookup.present, codes, positions, new) if len(lookup.present) else new
    return count


@inline
def _add_transitions(codes: U32, positions: U32, count: int, letters: int) -> int:
    """Follow each word by those that differ from it by one transition."""
    for k in range(count - 1, -1, -1):
        code = codes[k]
        at = k * (letters + 1)
        positions[at : at + letters + 1] = positions[k]
        codes[at] = code
        for letter in range(letters):
            codes[at + 1 + letter] = code ^ TRANSITION << 2 * letter
    return count * (letters + 1)
