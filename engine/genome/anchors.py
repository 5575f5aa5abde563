"""Anchors: ungapped HSPs, from seed hits by X-drop extension (Altschul et al. 1990), or from maximal unique matches."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, DNA
from ...core.arrays import Records, record
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.kernel import inline, kernel
from ...core.threads import Workers
from ...stats.matrices.substitution import standard_scores
from ...stats.scoring import Matrix
from .cutoffs import GenomeCutoffs
from .genomes import GenomePair, ScoredLetters
from .kmer_table import CommonKmers, KmerList
from .lookup import GROUP, SeedHits, look_up
from .seeds import GenomeSeeds, KmerIndex, chunks

ANCHOR = record("query", "reference", "length", "score")
MAX_ANCHOR = 1024  # bases; longer matches are cut, which bounds how far chaining looks back
MIN_MUM = 16  # bases; in a bacterial genome, shorter matches are mostly chance

# A hit is extended only if enough of the pairs round it are identical: chance gives about 25, with the seed's own.
PREFILTER_WINDOW = 64  # one vector of the widest kind
MIN_IDENTITIES = 31

DIAGONAL_SLOTS = 1 << 12  # diagonals share slots; a collision costs only a repeated extension
MAX_DEPTH = 64  # anchors over one query base; more would only multiply the work in a satellite


class SeededAnchors(NamedTuple):
    table: Records
    common: CommonKmers
    longest_crowded: int  # the longest run of query bases in which MAX_DEPTH stopped the search


def mum_anchors(genomes: GenomePair, matrix: Matrix) -> Records:
    """As in MUMmer (Delcher et al. 1999)."""
    from ..repeats.matches import maximal_unique_matches

    matches = maximal_unique_matches(genomes.reference, genomes.query, MIN_MUM)
    parts = -(-matches["length"] // MAX_ANCHOR)
    part_numbers = np.arange(parts.sum()) - np.repeat(parts.cumsum() - parts, parts)
    offsets = MAX_ANCHOR * part_numbers
    matches = np.repeat(matches, parts)
    anchors = np.empty(len(matches), ANCHOR)
    anchors["query"] = matches["second"] + offsets
    anchors["reference"] = matches["first"] + offsets
    anchors["length"] = np.minimum(matches["length"] - offsets, MAX_ANCHOR)
    anchors["score"] = anchors["length"] * standard_scores(matrix).trace() // DNA.standard
    return anchors


def seeded_anchors(
    seeds: GenomeSeeds,
    letters: ScoredLetters,
    cutoffs: GenomeCutoffs,
    workers: Workers,
    advance: Callable[[float], None],
) -> SeededAnchors:
    """`advance` is told each share of the work that is done."""
    index, common = seeds.index(letters.reference, workers)

    def search(chunk: tuple[int, int]) -> tuple[Records, int]:
        start, stop = chunk
        anchors = Buffer(ANCHOR)
        crowded = _search_chunk(index, seeds.kmers(letters.query, start, stop), start, letters, cutoffs, anchors)
        advance((stop - start) / len(letters.query))
        return anchors.take(), crowded

    results = workers.split(search, chunks(len(letters.query)))
    table = np.concatenate([np.empty(0, ANCHOR), *(anchors for anchors, _ in results)])
    return SeededAnchors(table, common, max((crowded for _, crowded in results), default=0))


@kernel
def _search_chunk(
    index: KmerIndex, kmers: KmerList, origin: int, letters: ScoredLetters, cutoffs: GenomeCutoffs, anchors: Buffer
) -> int:
    """Append the anchors of a chunk that begins at `origin`. Returns the longest run of bases at MAX_DEPTH."""
    _, offsets = kmers
    hits = SeedHits(temporary(np.uint32, GROUP * index.max_hits), temporary(np.uint32, GROUP * index.max_hits))
    # For each slot, the diagonal of its latest anchor, and that anchor's end in the query.
    slot_diagonals = temporary(np.int64, DIAGONAL_SLOTS)
    slot_ends = temporary(np.int64, DIAGONAL_SLOTS)
    slot_diagonals[:] = 0
    slot_ends[:] = 0
    # The ends of the latest anchors, as a ring. Until the oldest of them ends, the query counts as crowded.
    recent_ends = v.local_array(np.int64, MAX_DEPTH)
    recent_ends[:] = 0
    crowded_until = longest_crowded = 0
    lead = (PREFILTER_WINDOW - index.span) // 2

    for first in range(0, len(offsets), GROUP):
        last = min(first + GROUP, len(offsets)) - 1
        if origin + offsets[last] < crowded_until:
            continue
        hit_count = look_up(index, kmers, first, hits)
        for hit in range(hit_count):
            window_start = hits.reference_positions[hit] - lead
            v.prefetch(letters.reference, window_start)
            v.prefetch(letters.reference, window_start + PREFILTER_WINDOW - 1)
        for hit in range(hit_count):
            i, j = origin + hits.query_offsets[hit], hits.reference_positions[hit]
            if _identities(letters, i - lead, j - lead) < MIN_IDENTITIES:
                continue
            diagonal = j - i
            slot = diagonal & (DIAGONAL_SLOTS - 1)
            extended_until = slot_ends[slot] if slot_diagonals[slot] == diagonal else 0
            if i < max(extended_until, crowded_until):
                continue

            i, j = i + index.span // 2, j + index.span // 2
            left_score, left = _extend(letters, i - 1, j - 1, -1, i - extended_until, cutoffs.ungapped_xdrop)
            right_score, right = _extend(letters, i, j, 1, MAX_ANCHOR, cutoffs.ungapped_xdrop)
            if left_score + right_score < cutoffs.anchor:
                continue
            slot_diagonals[slot] = diagonal
            slot_ends[slot] = i + right
            recent_ends[len(anchors) % MAX_DEPTH] = i + right
            anchor = anchors.append_record()
            anchor.query, anchor.reference = i - left, j - left
            anchor.length = left + right
            anchor.score = left_score + right_score
            crowded_until = recent_ends[len(anchors) % MAX_DEPTH]
            longest_crowded = max(longest_crowded, crowded_until - i)
    return longest_crowded


@inline
def _identities(letters: ScoredLetters, i: int, j: int) -> int:
    count = 0
    for at in range(0, PREFILTER_WINDOW, v.lanes(letters.query)):
        count += v.count_ones(v.bits(v.load(letters.query, i + at) == v.load(letters.reference, j + at)))
    return count


@inline
def _extend(letters: ScoredLetters, i: int, j: int, direction: int, limit: int, xdrop: int) -> tuple[int, int]:
    """The best score within `limit` pairs, and its length."""
    query, reference, scores = letters
    score = best = length = 0
    for at in range(min(limit, MAX_ANCHOR // 2)):
        score += scores[query[i + direction * at] * CODES + reference[j + direction * at]]
        length = at + 1 if score > best else length
        best = max(best, score)
        if score < best - xdrop:
            break
    return best, length
