"""Cutting chains into chunks, which threads share and caches hold."""

import numpy as np

from ...core.arrays import I64, U8, Records, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from .chaining import MAX_GAP, AnchorChains
from .genomes import GenomePair
from .hsps import ENDS

MIN_CHUNK = 1 << 14  # bases; the X-drop's DP matrix for so many stays in the cache
EXACT_FLANK = 8  # identical pairs on each side of a cut, so that the best alignment all but surely runs through it

# A range of anchors, and the intervals of the genomes that their extensions may use.
CHAIN_CHUNK = record(*ENDS, "first", "end")


def chunks_of(chains: AnchorChains, genomes: GenomePair) -> Records:
    """A chain may be extended MAX_GAP beyond its ends, within its two sequences."""
    whole = np.empty(len(chains.table), CHAIN_CHUNK)
    whole["first"], whole["end"] = chains.table["first"], chains.table["end"]
    first, last = chains.anchors[whole["first"]], chains.anchors[whole["end"] - 1]
    for side, genome in genomes.sides:
        start, end = genome.sequence_around(first[side])
        whole[f"{side}_start"] = np.maximum(start, first[side] - MAX_GAP)
        whole[f"{side}_end"] = np.minimum(end, last[side] + last["length"] + MAX_GAP)
    chunks = Buffer(CHAIN_CHUNK)
    _cut(whole, chains.anchors, genomes.query.both_strands, genomes.reference.residues, chunks)
    return chunks.take()


def chunk_sizes(chunks: Records) -> I64:
    """Bases of both genomes."""
    sizes: I64 = chunks["query_end"] - chunks["query_start"] + chunks["reference_end"] - chunks["reference_start"]
    return sizes


@kernel
def _cut(whole: Records, anchors: Records, query: U8, reference: U8, chunks: Buffer) -> None:
    """Each cut lies in the middle of an anchor, which then belongs to both chunks."""
    for row in range(len(whole)):
        chunks.append(whole[row])
        for k in range(whole[row].first + 1, whole[row].end - 1):
            middle = anchors[k].length // 2
            i, j = anchors[k].query + middle, anchors[k].reference + middle
            chunk = chunks[len(chunks) - 1]
            before = i - anchors[chunk.first].query
            after = min(chunk.query_end - i, chunk.reference_end - j)
            if min(before, after) < MIN_CHUNK or j <= chunk.reference_start or not _is_exact(query, i, reference, j):
                continue
            chunk.query_end, chunk.reference_end = i, j
            chunk.end = k + 1
            chunks.append(whole[row])
            following = chunks[len(chunks) - 1]
            following.query_start, following.reference_start = i, j
            following.first = k


@inline
def _is_exact(query: U8, i: int, reference: U8, j: int) -> bool:
    offset = -EXACT_FLANK
    while offset < EXACT_FLANK and query[i + offset] == reference[j + offset]:
        offset += 1
    return offset == EXACT_FLANK
