"""Finding word hits: the words of one side are looked up in an index of the other.

With a stored index that serves the seed, the queries' words are looked up in it. Otherwise the queries are indexed and
the volume is scanned.
"""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import DNA
from ....core.arrays import I64, U8, U32, Records
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....core.threads import Workers
from ....db.index import BLOCK, Seed, SeedIndex, Words, build_index, list_words, words_of
from ....db.sequence_set import BLOCK_BITS, SPACER
from .chains import LINE, Chains, Hits, Listing, copy_chains, gather, keep_present, look_up
from .partners import HITS, keep_partnered
from .settings import Settings
from .sieve import Sieve, keep_long_runs, sift
from .strands import BASES, Strands
from .ungapped import QUERY_SHIFT, TRANSITION, SeedRules, Subjects, follow_hit

LIGHTEST_KEY, HEAVIEST_KEY = 8, 11  # letters that are looked up: more give fewer hits, and a table beyond the cache
EVERY_HIT = 1 << 40  # a period for hits that come at no regular distance
LETTERS_PER_HIT = 6  # scanned in the time that a hit in a stored index costs beyond one in a scan
CACHED_WORDS = 1 << 17  # an index of no more is quick to read in any order
COPIED_WORDS = 1 << 21  # in a stretch: more share each reading of the index, at about 10 bytes each for every thread
EXPLORED_BITS = 14
SOON = 8  # sieved hits between a prefetch and its use


class Join(NamedTuple):
    words: Words
    present: U32  # a bit for each code that has a chain, which stays in the cache; empty if nearly all have one
    chains: Chains
    copies: bool  # the chains of a long stretch of words are copied before they are followed
    variants: int  # letters of a word that are also tried as their transitions
    scans: bool  # the words are the volume's
    period: int
    known: int  # identities that every hit begins with
    stretch: int  # letters whose words are listed at a time


def seed_rules(settings: Settings, trigger: int) -> SeedRules:
    pattern = np.array([*map(int, settings.pattern)], np.uint8)
    scoring = (settings.reward, settings.penalty, settings.ungapped_drop, trigger)
    return SeedRules(pattern, settings.by_runs, settings.transition, settings.window, *scoring, settings.matrix.scores)


def serving_index(indexes: list[SeedIndex], settings: Settings, database_letters: int) -> SeedIndex | None:
    """The best of a volume's indexes that lists a hit in every seed, if any does so sooner than a scan."""

    def serves(index: SeedIndex) -> bool:
        weight = index.pattern.count("1")
        if weight < min(LIGHTEST_KEY, settings.pattern.count("1")) and 4**weight * 16 < database_letters:
            return False
        if settings.by_runs and "0" not in index.pattern:
            return index.stride == 1 or weight + index.stride - 1 <= len(settings.pattern)
        return index.stride == 1 and not settings.by_runs and settings.pattern.startswith(index.pattern)

    return max(filter(serves, indexes), key=lambda index: index.pattern.count("1"), default=None)


def scan_is_quicker(strands: Strands, index: SeedIndex, settings: Settings) -> bool:
    """Many short words hit the volume all over, and a scan reaches those places in order. It would ignore a cap."""
    span = len(settings.pattern)
    words = np.maximum(np.diff(strands.starts) - SPACER - span + 1, 0).sum()
    return span <= LIGHTEST_KEY and not index.cap and bool(words * LETTERS_PER_HIT > 4**span)


def join_with_index(strands: Strands, index: SeedIndex, settings: Settings) -> Join:
    key = index.pattern[: len(settings.pattern)]
    sampled = settings.by_runs and index.stride == 1 and not index.cap
    step = len(settings.pattern) - len(key) + 1 if sampled else 1
    period = EVERY_HIT if index.cap else step * index.stride
    return _join(strands.seedable, key, step, index, False, period, settings)


def index_queries(strands: Strands, settings: Settings, workers: Workers) -> SeedIndex:
    weight = min(max(len(strands.seedable).bit_length() // 2 + 2, LIGHTEST_KEY), HEAVIEST_KEY)
    ones = [at for at, letter in enumerate(settings.pattern[:64]) if letter == "1"]
    return build_index(strands.seedable, settings.pattern[: ones[:weight][-1] + 1], DNA, workers=workers)


def join_by_scan(subjects: Subjects, index: SeedIndex, settings: Settings) -> Join:
    step = len(settings.pattern) - len(index.pattern) + 1 if settings.by_runs else 1
    return _join(subjects.seedable, index.pattern, step, index, True, step, settings)


def _join(letters: U8, key: str, step: int, index: SeedIndex, scans: bool, period: int, settings: Settings) -> Join:
    words, shift = words_of(letters, Seed(key, step), DNA), 2 * (len(index.pattern) - len(key))
    variants, known = key.count("1") * settings.transition, len(key) * settings.by_runs
    present = np.packbits(index.offsets[1:] > index.offsets[:-1] if scans else np.empty(0, bool), bitorder="little")
    copies = scans and step == 1 and CACHED_WORDS < len(index.positions) < len(index.offsets)
    chains, stretch = (
        Chains(index.offsets, index.positions, shift),
        (COPIED_WORDS if copies else BLOCK) // (variants + 1),
    )
    return Join(words, present.view(np.uint32), chains, copies, variants, scans, period, known, stretch)


@kernel
def find_segments(
    join: Join,
    start: int,
    stop: int,
    strands: Strands,
    subjects: Subjects,
    rules: SeedRules,
    sieve: Sieve,
    listing: Listing,
    explored: I64,
    segments: Records,
) -> tuple[int, int]:
    """Follow the words from `start` to `stop`. Returns the hits, and the segments even if there was no room for all.

    For recent diagonals, `explored` holds the query position up to which a segment covers them.
    """
    firsts, ends = v.local_array(np.uint32, 2112), v.local_array(np.uint32, 2112)  # BLOCK, AHEAD and a vector
    hits = Hits(v.local_array(np.uint32, 8256), v.local_array(np.uint32, 8256))  # the same for HITS
    explored[:] = 0
    total = held = found = 0
    for stretch in range(start, stop, join.stretch):
        count = _list(join, stretch, min(stretch + join.stretch, stop), listing)
        copied = join.copies and copy_chains(join.chains, listing, count)
        chains, codes = (listing.copy, listing.slots) if copied else (join.chains, listing.codes)
        for block in range(0, count, BLOCK):
            done, size = 0, min(BLOCK, count - block)
            look_up(chains, codes[block:], size, LINE if copied else 0, firsts, ends)
            while done < size:
                done, held = gather(chains.positions, listing.places[block:], firsts, ends, done, size, hits, held)
                if held >= HITS:
                    found = _follow(hits, held, join, strands, subjects, rules, sieve, explored, segments, found)
                    total, held = total + held, 0
    return total + held, _follow(hits, held, join, strands, subjects, rules, sieve, explored, segments, found)


@kernel
def _list(join: Join, start: int, stop: int, listing: Listing) -> int:
    residues, runs, pattern, _, stride, phases, _ = join.words
    words = Words(residues, runs, pattern, BASES, stride, phases, False)  # with constants, codes need no multiplying
    count, step = 0, BLOCK // (join.variants + 1)
    for block in range(start, stop, step):
        codes, places = listing.codes[count:], listing.places[count:]
        new = list_words(words, block, min(block + step, stop), block, 0, 1 << 30, codes, places)
        new = _add_transitions(codes, places, new, join.variants)
        count += keep_present(join.present, codes, places, new) if len(join.present) else new
    return count


@inline
def _add_transitions(codes: U32, places: U32, count: int, letters: int) -> int:
    for k in range(count - 1 if letters else -1, -1, -1):
        code, place, at = codes[k], places[k], k * (letters + 1)
        places[at : at + letters + 1] = place
        codes[at] = code
        for letter in range(letters):
            codes[at + 1 + letter] = code ^ TRANSITION << 2 * letter
    return count * (letters + 1)


@kernel
def _follow(
    hits: Hits,
    count: int,
    join: Join,
    strands: Strands,
    subjects: Subjects,
    rules: SeedRules,
    sieve: Sieve,
    explored: I64,
    segments: Records,
    found: int,
) -> int:
    """Hits of one diagonal come in order. One within a segment would only find that segment's end again."""
    span = len(rules.pattern)
    if rules.window and not rules.by_runs and join.period == 1:
        count = keep_partnered(hits.listed, hits.looked_up, count, span, rules.window)
    near, far = (subjects.packed, strands.packed) if join.scans else (strands.packed, subjects.packed)
    if 0 < join.known < span:
        count = keep_long_runs(hits.listed, hits.looked_up, count, near, far, join.known, span)
    ours, theirs = (hits.looked_up, hits.listed) if join.scans else (hits.listed, hits.looked_up)
    count = sift(hits.listed, hits.looked_up, count, near, far, join.known, span, sieve, strands.definite, ours)
    for k in range(-SOON, count):
        i, j = ours[k + SOON], theirs[k + SOON]
        for offset in (-63, 0, 63):
            v.prefetch(subjects.residues, j + offset)
            v.prefetch(strands.probe, i + offset)
        v.prefetch(strands.seedable, i)
        v.prefetch(strands.seedable, i + 64)
        v.prefetch(strands.blocks, i >> BLOCK_BITS)
        v.prefetch(subjects.blocks, j >> BLOCK_BITS)
        v.prefetch(explored, _slot(j - i))
        if k < 0:
            continue
        i, j = ours[k], theirs[k]
        slot, segment = _slot(j - i), segments[min(found, len(segments) - 1)]
        if explored[slot] == j - i and i + (join.known or span) <= explored[slot + 1]:
            continue
        if follow_hit(strands, subjects, rules, i, j, join.period, segment):
            found += 1
            if segment.score >= strands.queries[segment.pair >> QUERY_SHIFT].cutoff:  # nothing can screen it out
                explored[slot], explored[slot + 1] = j - i, segment.query_end
    return found


@inline
def _slot(diagonal: int) -> int:
    return 2 * ((diagonal * 0x9E3779B1 >> 32 - EXPLORED_BITS) & (1 << EXPLORED_BITS) - 1)
