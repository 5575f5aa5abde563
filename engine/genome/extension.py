"""Gapped X-drop extension along chains (Altschul et al. 1997). A chain gives an HSP for each unbroken part."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Records
from ...core.errors import SalignWarning
from ...core.jit.kernel import kernel
from ...core.threads import Workers
from ...stats.scoring import Scheme
from ..align.gapped_xdrop import XDropCosts, cell_type, extend_both_ways, narrowed
from ..align.ungapped_xdrop import Diagonal, best_window
from .chain_filter import worth_extending
from .chaining import AnchorChains
from .chunking import chunk_sizes, chunks_of
from .cutoffs import GenomeCutoffs
from .genomes import GenomePair, ScoredLetters, no_coverage
from .hsps import GenomeHspBuffers, GenomeHsps, add_hsp, cover_hsps, hsp_buffers, join_to_last

MAX_ROUNDS = 12  # each passes over both genomes; only a satellite needs many
MIN_WAITING_BASES = 256  # for a warning; a few weak chains, which have failed in every round, are usual
TASK_BASES = 1 << 20  # enough to hide the cost of a task


class _ChainScoring(NamedTuple):
    letters: ScoredLetters
    costs: XDropCosts
    min_score: int


def extend_chains(
    chains: AnchorChains,
    genomes: GenomePair,
    scheme: Scheme,
    cutoffs: GenomeCutoffs,
    workers: Workers,
    advance: Callable[[float], None],
) -> GenomeHsps:
    """In rounds, so that of many chains through a repeat only those are extended that still add something."""
    letters = ScoredLetters(genomes.query.both_strands, genomes.reference.residues, scheme.matrix.scores)
    scoring = _ChainScoring(letters, _xdrop_costs(scheme, cutoffs.gapped_xdrop), cutoffs.alignment)

    def extend(chunks: Records) -> GenomeHsps:
        found = hsp_buffers()
        _extend_chunks(chains.anchors, chunks, scoring, found)
        advance((chunks["end"] - chunks["first"]).sum() / max(1, len(chains.anchors)))
        return found.take()

    aligned = no_coverage(genomes)
    settled = np.zeros(len(chains.anchors), np.uint8)
    hsps = hsp_buffers()
    rounds = 0
    while not settled.all():
        chosen = worth_extending(chains, settled, aligned, one_to_one=rounds == 0)
        if rounds == MAX_ROUNDS:
            _warn_of_waiting(chosen)
            break
        chunks = chunks_of(chosen, genomes)
        task_numbers = chunk_sizes(chunks).cumsum() // TASK_BASES
        for part in workers.split(extend, np.split(chunks, np.flatnonzero(np.diff(task_numbers)) + 1)):
            cover_hsps(aligned, part.table)
            _add_joining_at_cuts(part, hsps)
        rounds += 1
    return hsps.take()


def _warn_of_waiting(chains: AnchorChains) -> None:
    totals = np.append(0, chains.anchors["length"].cumsum())
    bases = (totals[chains.table["end"]] - totals[chains.table["first"]]).sum()
    if bases >= MIN_WAITING_BASES:
        message = f"{bases:,} bases of repeats are still not aligned after {MAX_ROUNDS} rounds, and are left out"
        warnings.warn(message, SalignWarning, stacklevel=1)


def _xdrop_costs(scheme: Scheme, xdrop: int) -> XDropCosts:
    gap_open, gap_extend = int(scheme.gap_open), int(scheme.gap_extend)
    element = cell_type(int(scheme.matrix.scores.max()), gap_open, gap_extend, xdrop)
    return XDropCosts(narrowed(scheme.matrix.scores.ravel(), element), gap_open, gap_extend, xdrop)


@kernel
def _extend_chunks(anchors: Records, chunks: Records, scoring: _ChainScoring, out: GenomeHspBuffers) -> None:
    """Extend from each anchor that the latest HSP has not passed, and never back into that HSP."""
    for row in range(len(chunks)):
        chunk = chunks[row]
        query_start, reference_start = chunk.query_start, chunk.reference_start
        for k in range(chunk.first, chunk.end):
            anchor = anchors[k]
            length = min(anchor.length, chunk.query_end - anchor.query, chunk.reference_end - anchor.reference)
            passed = max(0, query_start - anchor.query, reference_start - anchor.reference)
            if passed >= length:
                continue
            query = scoring.letters.query[query_start : chunk.query_end]
            reference = scoring.letters.reference[reference_start : chunk.reference_end]
            i = anchor.query + passed - query_start
            j = anchor.reference + passed - reference_start
            middle, _ = best_window(Diagonal(query, i, reference, j, scoring.letters.scores), length - passed)

            cigar_start = len(out.cigars)
            found = extend_both_ways(query, i + middle, reference, j + middle, scoring.costs, out.cigars, True)
            if found.score < scoring.min_score:
                out.cigars.resize(cigar_start)
                continue
            hsp = out.table.append_record()
            hsp.query_start = query_start + found.query_start
            hsp.query_end = query_start + found.query_end
            hsp.reference_start = reference_start + found.subject_start
            hsp.reference_end = reference_start + found.subject_end
            hsp.score = found.score
            hsp.cigar_start, hsp.cigar_end = cigar_start, len(out.cigars)
            query_start, reference_start = hsp.query_end, hsp.reference_end


@kernel
def _add_joining_at_cuts(part: GenomeHsps, out: GenomeHspBuffers) -> None:
    """An HSP that starts where the last one ends, as at a cut between chunks, becomes one with it."""
    for row in range(len(part.table)):
        hsp = part.table[row]
        if len(out.table):
            last = out.table[len(out.table) - 1]
            if last.query_end == hsp.query_start and last.reference_end == hsp.reference_start:
                join_to_last(hsp, part.cigars, out)
                continue
        add_hsp(hsp, part.cigars, out)
