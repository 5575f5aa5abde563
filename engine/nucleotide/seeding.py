"""Finding word hits: the words of one side are looked up in an index of the other.

With a stored index that serves the seed, the queries' words are looked up in it. Otherwise the queries are indexed and
the volume is scanned. Either way a sieve on the packed bases removes most hits, and never one that would succeed.
"""

from typing import NamedTuple

import numpy as np

from ...core import vector as v
from ...core.alphabet import DNA
from ...core.arrays import I32, I64, U8, U32, Records
from ...core.kernel import inline, kernel
from ...db.index import AHEAD, BLOCK, Seed, SeedIndex, Words, build_index, list_words, words_of
from .compare import eight_bytes
from .settings import Settings
from .strands import Strands
from .ungapped import QUERY_SHIFT, TRANSITION, SeedRules, Subjects, follow_hit

LIGHTEST_KEY, HEAVIEST_KEY = 8, 11  # letters that are looked up: more give fewer hits, and a table beyond the cache
EVERY_HIT = 1 << 40  # a period for hits that come at no regular distance
HITS = 2048  # sieved at a time
FLANK, CHUNK = 28, 7  # bases in one load of packed bases, and in one look-up of their score
EVEN_BITS = 0x55555555555555
CHUNK_MASK = EVEN_BITS & (1 << 2 * CHUNK) - 1
EXPLORED_BITS = 15


class Join(NamedTuple):
    words: Words
    offsets: U32
    positions: U32
    shift: int  # a code stands for all words of the index that begin with it, 2^shift of them
    variants: int  # letters of a word that are also tried as their transitions
    scans: bool  # the words are the volume's
    period: int
    known: int  # identities that every hit begins with


class Sieve(NamedTuple):
    """Scores of CHUNK bases, by their mismatches in every second bit."""

    totals: I32
    forwards: I32  # the best prefix
    backwards: I32
    lowest: int


def make_sieve(settings: Settings, strands: Strands) -> Sieve:
    mismatches = (np.arange(1 << CHUNK)[:, None] >> np.arange(CHUNK)) & 1
    scores, places = np.where(mismatches, -settings.penalty, settings.reward), mismatches @ 4 ** np.arange(CHUNK)
    tables = np.zeros((3, CHUNK_MASK + 1), np.int32)
    tables[:, places] = scores.sum(1), *(each.cumsum(1).max(1, initial=0) for each in (scores, scores[:, ::-1]))
    return Sieve(tables[0], tables[1], tables[2], int(strands.queries["trigger"].min()))


def seed_rules(settings: Settings) -> SeedRules:
    pattern = np.array([*map(int, settings.pattern)], np.uint8)
    scoring = (settings.reward, settings.penalty, settings.ungapped_drop)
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


def join_with_index(strands: Strands, index: SeedIndex, settings: Settings) -> Join:
    key = index.pattern[: len(settings.pattern)]
    sampled = settings.by_runs and index.stride == 1 and not index.cap
    step = len(settings.pattern) - len(key) + 1 if sampled else 1
    period = EVERY_HIT if index.cap else step * index.stride
    return _join(strands.seedable, key, step, index, False, period, settings)


def index_queries(strands: Strands, settings: Settings) -> SeedIndex:
    weight = min(max(len(strands.seedable).bit_length() // 2 + 2, LIGHTEST_KEY), HEAVIEST_KEY)
    ones = [at for at, letter in enumerate(settings.pattern[:64]) if letter == "1"]
    return build_index(strands.seedable, settings.pattern[: ones[:weight][-1] + 1], DNA)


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
    owners = v.local_array(np.uint32, 2112)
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
            first, last = join.offsets[codes[k] << join.shift], join.offsets[codes[k] + 1 << join.shift]
            firsts[chains], ends[chains], owners[chains] = first, last, places[k]
            chains += first < last
        for k in range(chains):
            v.prefetch(join.positions, firsts[k + AHEAD // 2])
            v.prefetch(join.positions, firsts[k + AHEAD // 2] + 15)
            for at in range(firsts[k], ends[k], v.lanes(codes)):
                v.store(listed, held, v.splat(codes, owners[k]))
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
    count = _sift(hits, count, join.known, strands.packed, subjects.packed, rules, sieve)
    for k in range(count):
        v.prefetch(subjects.residues, hits.subjects[k + 8] - 32)
        v.prefetch(subjects.residues, hits.subjects[k + 8] + 32)
        v.prefetch(strands.probe, hits.queries[k + 8] - 32)
        v.prefetch(strands.probe, hits.queries[k + 8] + 32)
        v.prefetch(strands.seedable, hits.queries[k + 8])
        i, j = hits.queries[k], hits.subjects[k]
        slot = ((j - i) * 0x9E3779B1 >> 32 - EXPLORED_BITS) & (1 << EXPLORED_BITS) - 1
        if hits.explored[2 * slot] == j - i and i < hits.explored[2 * slot + 1]:
            continue
        segment = segments[min(found, len(segments) - 1)]
        if follow_hit(strands, subjects, rules, i, j, join.period, sieve.lowest, segment):
            found += 1
            if segment.score >= strands.queries[segment.pair >> QUERY_SHIFT].cutoff:  # nothing can screen it out
                hits.explored[2 * slot], hits.explored[2 * slot + 1] = j - i, segment.query_end
    return found


@kernel
def _sift(hits: _Hits, count: int, known: int, ours: U8, theirs: U8, rules: SeedRules, sieve: Sieve) -> int:
    """Keep the hits that reach the lowest trigger within their flanks, or have not dropped off by the end of them."""
    kept, missing = 0, min(len(rules.pattern) - known, FLANK) if known else 0
    for k in range(count):
        v.prefetch(theirs, hits.subjects[k + AHEAD] - FLANK >> 2)
        v.prefetch(theirs, hits.subjects[k + AHEAD] + 2 * FLANK >> 2)
        i, j = hits.queries[k], hits.subjects[k]
        left, right = _mismatches(ours, i - FLANK, theirs, j - FLANK), _mismatches(ours, i + known, theirs, j + known)
        if missing and (v.leading_zeros(left << 8) >> 1) + (v.trailing_zeros(right) >> 1) < missing:
            continue
        left_best = left_total = 0
        for chunk in range(FLANK // CHUNK - 1, -1, -1):
            mismatches = left >> 2 * CHUNK * chunk & CHUNK_MASK
            left_best = max(left_best, left_total + sieve.backwards[mismatches])
            left_total += sieve.totals[mismatches]
        best, total = _score_forwards(right, known * rules.reward, known * rules.reward, sieve)
        if not known:
            best, total = _score_forwards(_mismatches(ours, i + FLANK, theirs, j + FLANK), best, total, sieve)
        hits.queries[kept], hits.subjects[kept] = i, j
        kept += (left_best + best >= sieve.lowest) | (min(left_best - left_total, best - total) <= rules.drop)
    return kept


@inline
def _mismatches(ours: U8, i: int, theirs: U8, j: int) -> int:
    """For each of FLANK bases, two bits of which the lower is set at a mismatch."""
    differences = eight_bytes(ours, i >> 2) >> 2 * (i & 3) ^ eight_bytes(theirs, j >> 2) >> 2 * (j & 3)
    return (differences | differences >> 1) & EVEN_BITS


@inline
def _score_forwards(flank: int, best: int, total: int, sieve: Sieve) -> tuple[int, int]:
    for chunk in range(FLANK // CHUNK):
        mismatches = flank >> 2 * CHUNK * chunk & CHUNK_MASK
        best = max(best, total + sieve.forwards[mismatches])
        total += sieve.totals[mismatches]
    return best, total
