"""Finding word hits: the words of one side are looked up in an index of the other.

With a stored index that serves the seed, the queries' words are looked up in it. Otherwise the queries are indexed and
the volume is scanned.
"""

from typing import NamedTuple

import numpy as np

from ...core import vector as v
from ...core.alphabet import DNA
from ...core.arrays import I64, U8, U32, Records
from ...core.kernel import inline, kernel
from ...core.threads import Workers
from ...db.index import AHEAD, BLOCK, Seed, SeedIndex, Words, build_index, list_words, words_of
from ...db.volume import BLOCK_BITS, MARGIN
from .settings import Settings
from .sieve import HITS, Sieve, sift
from .strands import Strands
from .ungapped import QUERY_SHIFT, TRANSITION, SeedRules, Subjects, follow_hit

LIGHTEST_KEY, HEAVIEST_KEY = 8, 11  # letters that are looked up: more give fewer hits, and a table beyond the cache
EVERY_HIT = 1 << 40  # a period for hits that come at no regular distance
EXPLORED_BITS = 14
SOON = 8  # sieved hits between a prefetch and its use


class Join(NamedTuple):
    words: Words
    offsets: U32
    positions: U32
    shift: int  # a code stands for all words of the index that begin with it, 2^shift of them
    variants: int  # letters of a word that are also tried as their transitions
    scans: bool  # the words are the volume's
    period: int
    known: int  # identities that every hit begins with


def seed_rules(settings: Settings, trigger: int) -> SeedRules:
    pattern = np.array([*map(int, settings.pattern)], np.uint8)
    scoring = (settings.reward, settings.penalty, settings.ungapped_drop, trigger)
    return SeedRules(pattern, settings.by_runs, settings.transition, settings.window, *scoring)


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
    words = len(strands.seedable) - 2 * MARGIN
    return len(settings.pattern) <= LIGHTEST_KEY and not index.cap and 8 * words > 4 ** len(settings.pattern)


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
    return _join(subjects.residues, index.pattern, step, index, True, step, settings)


def _join(letters: U8, key: str, step: int, index: SeedIndex, scans: bool, period: int, settings: Settings) -> Join:
    words, shift = words_of(letters, Seed(key, step), DNA), 2 * (len(index.pattern) - len(key))
    variants, known = key.count("1") * settings.transition, len(key) * settings.by_runs
    return Join(words, index.offsets, index.positions, shift, variants, scans, period, known)


class _Hits(NamedTuple):
    queries: U32
    subjects: U32
    explored: I64  # for recent diagonals, the query position up to which a segment covers them


@kernel
def find_segments(
    join: Join,
    start: int,
    stop: int,
    strands: Strands,
    subjects: Subjects,
    rules: SeedRules,
    sieve: Sieve,
    explored: I64,
    segments: Records,
) -> tuple[int, int]:
    """Follow the words from `start` to `stop`. Returns the hits, and the segments even if there was no room for all."""
    codes, places = v.local_array(np.uint32, 2112), v.local_array(np.uint32, 2112)  # BLOCK, AHEAD and a vector
    firsts, ends = v.local_array(np.uint32, 2112), v.local_array(np.uint32, 2112)
    listed, looked_up = v.local_array(np.uint32, 2112), v.local_array(np.uint32, 2112)  # HITS, AHEAD and a vector
    hits = _Hits(looked_up, listed, explored) if join.scans else _Hits(listed, looked_up, explored)
    explored[:] = 0
    total = held = found = 0
    for block in range(start, stop, BLOCK // (join.variants + 1)):
        end = min(block + BLOCK // (join.variants + 1), stop)
        count = list_words(join.words, block, end, block, 0, 1 << 30, codes, places)
        count = _add_transitions(codes, places, count, join.variants)
        chains = 0
        for k in range(count):
            v.prefetch(join.offsets, codes[k + AHEAD] << join.shift)
            firsts[k], ends[k] = join.offsets[codes[k] << join.shift], join.offsets[codes[k] + 1 << join.shift]
        for k in range(0, count, v.lanes(codes)):  # apart from the look-ups, so that none waits for the one before
            first, last = v.load(firsts, k), v.load(ends, k)
            filled = (first < last) & (v.lane_numbers(codes) < count - k)
            v.store_where(firsts, chains, filled, first)
            v.store_where(ends, chains, filled, last)
            chains += v.store_where(places, chains, filled, v.load(places, k))
        for k in range(chains):
            for line in range(0, 64, 16):
                v.prefetch(join.positions, min(firsts[k + AHEAD] + line, ends[k + AHEAD] + 15))
            for at in range(firsts[k], ends[k], v.lanes(codes)):
                v.store(listed, held, v.splat(codes, places[k]))
                v.store(looked_up, held, v.load(join.positions, at))
                held += min(v.lanes(codes), ends[k] - at)
                if held >= HITS:
                    found = _follow(hits, held, join, strands, subjects, rules, sieve, segments, found)
                    total, held = total + held, 0
    return total + held, _follow(hits, held, join, strands, subjects, rules, sieve, segments, found)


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
    hits: _Hits,
    count: int,
    join: Join,
    strands: Strands,
    subjects: Subjects,
    rules: SeedRules,
    sieve: Sieve,
    segments: Records,
    found: int,
) -> int:
    """Hits of one diagonal come in order. One within a segment would only find that segment's end again."""
    span = len(rules.pattern)
    count = sift(hits.queries, hits.subjects, count, strands.packed, subjects.packed, join.known, span, sieve)
    for k in range(-SOON, count):
        i, j = hits.queries[k + SOON], hits.subjects[k + SOON]
        for offset in (-63, 0, 63):
            v.prefetch(subjects.residues, j + offset)
            v.prefetch(strands.probe, i + offset)
        v.prefetch(strands.seedable, i)
        v.prefetch(strands.seedable, i + 64)
        v.prefetch(strands.blocks, i >> BLOCK_BITS)
        v.prefetch(subjects.blocks, j >> BLOCK_BITS)
        v.prefetch(hits.explored, _slot(j - i))
        if k < 0:
            continue
        i, j = hits.queries[k], hits.subjects[k]
        slot, segment = _slot(j - i), segments[min(found, len(segments) - 1)]
        if hits.explored[slot] == j - i and i + (join.known or span) <= hits.explored[slot + 1]:
            continue
        if follow_hit(strands, subjects, rules, i, j, join.period, segment):
            found += 1
            if segment.score >= strands.queries[segment.pair >> QUERY_SHIFT].cutoff:  # nothing can screen it out
                hits.explored[slot], hits.explored[slot + 1] = j - i, segment.query_end
    return found


@inline
def _slot(diagonal: int) -> int:
    return 2 * ((diagonal * 0x9E3779B1 >> 32 - EXPLORED_BITS) & (1 << EXPLORED_BITS) - 1)
