"""Anchors: stretches that align well without gaps. Here and in later stages, query positions are in `both_strands`."""

from collections.abc import Callable

import numpy as np

from ...core import vector as v
from ...core.alphabet import CODES, DNA
from ...core.arrays import I32, I64, U8, U32, Records, record
from ...core.kernel import inline, kernel
from ...core.threads import Workers
from ...stats.matrices import standard_scores
from ...stats.scoring import Matrix
from ..joined import Joined
from .seeds import Minimizers, Seeds, SpacedSeeds, WordIndex, chunks
from .settings import Limits
from .tables import key_and_tag

ANCHOR = record("query", "reference", "length", "score")
LONGEST_ANCHOR = 1024
SHORTEST_MUM = 16
NEIGHBOURHOOD, FEWEST_ALIKE = 64, 31  # a hit is extended if so many of the pairs round it are equal
GROUP = 128  # words whose memory is fetched together: with fewer, each pass waits; more would leave the fastest cache
DIAGONALS = 1 << 12
DEEPEST = 64  # anchors over one query base; more would only multiply the work in a satellite


def find_anchors(
    kind: str,
    reference: Joined,
    query: Joined,
    matrix: Matrix,
    limits: Limits,
    workers: Workers,
    advance: Callable[[float], None],
) -> Records:
    """`advance` is told each share of the work that is done."""
    if kind == "mums":
        return _unique_matches(reference, query, matrix)
    seeds: Seeds = (SpacedSeeds if kind == "spaced" else Minimizers)(reference.letters, workers)
    strands, index = query.both_strands, seeds.index

    def search(chunk: tuple[int, int]) -> Records:
        words = seeds.words(strands, *chunk)
        hits = np.empty((GROUP * index.most_hits, 2), np.uint32)
        room, count = 0, 4096
        while count > room:
            room, anchors, reached = count, np.empty(count, ANCHOR), np.zeros(2 * DIAGONALS, np.int64)
            pair = strands, reference.letters, matrix.scores
            count = _collect(index, *words, chunk[0], pair, limits, hits, reached, anchors)
        advance((chunk[1] - chunk[0]) / len(strands))
        return anchors[:count].copy()

    return np.concatenate([np.empty(0, ANCHOR), *workers.split(search, chunks(len(strands)))])


def _unique_matches(reference: Joined, query: Joined, matrix: Matrix) -> Records:
    from ..suffix.repeats import maximal_unique_matches

    matches = maximal_unique_matches(reference, query, SHORTEST_MUM)
    parts = -(-matches["length"] // LONGEST_ANCHOR)
    offsets = LONGEST_ANCHOR * (np.arange(parts.sum()) - np.repeat(parts.cumsum() - parts, parts))
    matches, anchors = np.repeat(matches, parts), np.empty(parts.sum(), ANCHOR)
    anchors["query"], anchors["reference"] = matches["second"] + offsets, matches["first"] + offsets
    anchors["length"] = np.minimum(matches["length"] - offsets, LONGEST_ANCHOR)
    anchors["score"] = anchors["length"] * standard_scores(matrix).trace() // DNA.standard
    return anchors


@kernel
def _collect(
    index: WordIndex,
    codes: U32,
    places: U32,
    origin: int,
    pair: tuple[U8, U8, I32],
    limits: Limits,
    hits: U32,
    reached: I64,
    anchors: Records,
) -> int:
    """Count the anchors and write those that fit. `reached` holds rows of a diagonal and its last anchor's end."""
    query, reference, scores = pair
    count, lead = 0, (NEIGHBOURHOOD - index.span) // 2
    recent = v.local_array(np.int64, DEEPEST)  # a ring of anchors' ends
    recent[:] = 0
    for first in range(0, len(codes), GROUP):
        if origin + places[min(first + GROUP, len(codes)) - 1] < recent[count % DEEPEST]:
            continue
        for hit in range(_look_up(index, codes, places, first, reference, hits)):
            i, j = origin + hits[2 * hit], hits[2 * hit + 1]
            if _alike(query, i - lead, reference, j - lead) < FEWEST_ALIKE:
                continue
            slot = 2 * ((j - i) & (DIAGONALS - 1))
            done = reached[slot + 1] if reached[slot] == j - i else 0
            if i < max(done, recent[count % DEEPEST]):
                continue
            i, j = i + index.span // 2, j + index.span // 2
            left, before = _extend(query, i - 1, reference, j - 1, -1, i - done, scores, limits.gapless_drop)
            right, after = _extend(query, i, reference, j, 1, LONGEST_ANCHOR, scores, limits.gapless_drop)
            if left + right >= limits.anchor:
                reached[slot], reached[slot + 1] = j - i, i + after
                recent[count % DEEPEST] = i + after
                if count < len(anchors):
                    anchor = anchors[count]
                    anchor.query, anchor.reference = i - before, j - before
                    anchor.length, anchor.score = before + after, left + right
                count += 1
    return count


@inline
def _look_up(index: WordIndex, codes: U32, places: U32, first: int, reference: U8, hits: U32) -> int:
    """List a group's hits as rows of query place and reference position. Each pass fetches what the next needs."""
    tables, end, lead = index.tables, min(first + GROUP, len(codes)), (NEIGHBOURHOOD - index.span) // 2
    chains, found, count = v.local_array(np.uint32, 1024), 0, 0  # rows of 2 * place + table, tag, start and stop
    for word in range(first, end):
        for half in range(len(tables)):
            table = tables[half]
            v.prefetch(table.offsets, key_and_tag(table, codes[min(word + GROUP, len(codes) - 1)])[0])
            key, tag = key_and_tag(table, codes[word])
            start, stop = table.offsets[key], table.offsets[key + 1]
            v.prefetch(table.tags, start)
            v.prefetch(table.tags, stop - 1)
            chains[found], chains[found + 1] = 2 * places[word] + half, tag
            chains[found + 2], chains[found + 3] = start, stop
            found += 4 * (start < stop)
    for row in range(0, found, 4):
        source, tag, start, stop = chains[row], chains[row + 1], chains[row + 2], chains[row + 3]
        table = tables[source & 1]
        for at in range(start & -v.lanes(table.tags), stop, v.lanes(table.tags)):  # no load straddles two cache lines
            changes = v.load(table.tags, at) ^ tag
            wanted = v.bits((changes & (changes - 1) == 0) & (changes >= source & 1))
            wanted &= -1 << max(start - at, 0) & v.shift_right(-1, max(64 - (stop - at), 0))
            while wanted:
                hits[2 * count], hits[2 * count + 1] = source, at + v.trailing_zeros(wanted)
                count, wanted = count + 1, wanted & (wanted - 1)
    for hit in range(0, 2 * count, 2):
        v.prefetch(tables[hits[hit] & 1].positions, hits[hit + 1])
    for hit in range(0, 2 * count, 2):
        position = tables[hits[hit] & 1].positions[hits[hit + 1]]
        hits[hit], hits[hit + 1] = hits[hit] >> 1, position
        v.prefetch(reference, position - lead)
        v.prefetch(reference, position - lead + NEIGHBOURHOOD - 1)
    return count


@inline
def _alike(query: U8, i: int, reference: U8, j: int) -> int:
    equal = 0
    for at in range(0, NEIGHBOURHOOD, v.lanes(query)):
        equal += v.count_ones(v.bits(v.load(query, i + at) == v.load(reference, j + at)))
    return equal


@inline
def _extend(query: U8, i: int, reference: U8, j: int, step: int, room: int, scores: I32, drop: int) -> tuple[int, int]:
    """The best score and its length."""
    score = best = length = 0
    for at in range(min(room, LONGEST_ANCHOR // 2)):
        score += scores[query[i + step * at] * CODES + reference[j + step * at]]
        length = at + 1 if score > best else length
        best = max(best, score)
        if score < best - drop:
            break
    return best, length
