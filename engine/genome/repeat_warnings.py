"""Telling the user where the two caps on anchors in repeats may have left bases unaligned."""

import warnings

import numpy as np

from ...core.arrays import U8, U32
from ...core.errors import SalignWarning
from ...core.threads import Workers
from .anchors import MAX_DEPTH, SeededAnchors
from .genomes import GenomePair, no_coverage
from .hsps import GenomeHsps, cover_hsps
from .seeds import GenomeSeeds, chunks

# Every genome has short common motifs. A repeat is worth a warning if it fills a window.
WINDOW = 256
COMMON_SHARE = 0.25  # of a window's k-mers, as when the copies are 10% from their consensus
# The depth cap sets in only after some hits, and ends with the oldest anchor, so it shows as part of a window.
MIN_CROWDED = WINDOW // 2


def warn_of_repeats(
    hsps: GenomeHsps, genomes: GenomePair, seeds: GenomeSeeds, anchors: SeededAnchors, workers: Workers
) -> None:
    common = anchors.common
    has_common_repeat = _bases_in_repeats(common.positions, seeds) > 0
    is_crowded = anchors.longest_crowded >= MIN_CROWDED
    if not has_common_repeat and not is_crowded:
        return
    aligned = no_coverage(genomes)
    cover_hsps(aligned, hsps.table)

    if has_common_repeat:
        in_query = _unaligned_in_query(genomes, aligned.query, seeds, np.sort(common.codes), workers)
        in_reference = _bases_in_repeats(common.positions[aligned.reference[common.positions] == 0], seeds)
        for name, bases in ("query", in_query), ("reference", in_reference):
            if bases:
                repeats = f"repeats with over {common.copy_cap} copies in the reference, which give no anchors"
                _warn(f"about {bases:,} bases of the {name} are unaligned and lie in {repeats}")
    if is_crowded and genomes.reference.total_letters - np.count_nonzero(aligned.reference) >= WINDOW:
        _warn(f"part of the query matches the reference over {MAX_DEPTH} times, so some copies there may be unaligned")


def _warn(problem: str) -> None:
    warnings.warn(f"{problem}; `salign search` finds such copies", SalignWarning, stacklevel=1)


def _bases_in_repeats(common_positions: U32, seeds: GenomeSeeds) -> int:
    """Those of the windows that are dense with common k-mers."""
    counts = np.bincount(common_positions // WINDOW)
    return WINDOW * int(np.count_nonzero(counts >= COMMON_SHARE * WINDOW / seeds.spacing))


def _unaligned_in_query(genomes: GenomePair, aligned: U8, seeds: GenomeSeeds, common: U32, workers: Workers) -> int:
    """`common` is sorted. Either strand may be the one that the reference has."""
    strands = genomes.query.both_strands
    aligned = np.concatenate([aligned, aligned[::-1]])

    def count_in(chunk: tuple[int, int]) -> int:
        start, stop = chunk
        codes, offsets = seeds.kmers(strands, start, stop)
        unaligned = np.flatnonzero(aligned[start:stop].take(offsets) == 0)
        codes, offsets = codes[unaligned], offsets[unaligned]
        is_common = common.take(common.searchsorted(codes), mode="clip") == codes
        return _bases_in_repeats(offsets[is_common], seeds)

    partly_aligned = [(start, stop) for start, stop in chunks(len(strands)) if not aligned[start:stop].all()]
    return min(sum(workers.split(count_in, partly_aligned)), genomes.query.total_letters)
