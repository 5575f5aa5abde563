"""Gapped X-drop extension along chains (Altschul et al. 1997). A chain gives an HSP for each unbroken part."""

import threading
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import Array, Records
from ...core.errors import SalignWarning
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import kernel
from ...core.threads import Workers
from ...stats.scoring import Scheme
from ..align.ungapped_xdrop import Diagonal, best_window
from ..align.xdrop import Costs, Trellis, cell_type, extend_both_ways, narrow_scores, new_trellis
from .chain_filter import worth_extending
from .chaining import AnchorChains
from .chunking import chunk_sizes, chunks_of
from .cutoffs import GenomeCutoffs
from .genomes import GenomePair, ScoredLetters, no_coverage
from .hsps import GENOME_HSP, GenomeHsps, cover_hsps

MAX_ROUNDS = 12  # each passes over both genomes; only a satellite needs many
MIN_WAITING_BASES = 256  # for a warning; a few weak chains, which have failed in every round, are usual
TASK_BASES = 1 << 20  # enough to hide the cost of a task


class _Scoring(NamedTuple):
    letters: ScoredLetters
    costs: Costs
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
    letters = ScoredLetters(genomes.query.both_strands, genomes.reference.letters, scheme.matrix.scores)
    costs = _xdrop_costs(scheme, cutoffs.gapped_xdrop)
    scoring = _Scoring(letters, costs, cutoffs.alignment)
    per_thread = threading.local()

    def extend(chunks: Records) -> GenomeHsps:
        if not hasattr(per_thread, "matrix"):
            per_thread.matrix = new_trellis(costs.scores.dtype.type, costs.gap_extend, costs.drop)
        table, scripts = Buffer(GENOME_HSP), Buffer(np.uint8)
        _extend_chunks(chains.anchors, chunks, scoring, per_thread.matrix, table, scripts)
        advance((chunks["end"] - chunks["first"]).sum() / max(1, len(chains.anchors)))
        return GenomeHsps(table.take(), scripts.take().copy())  # a copy, without the buffer's spare capacity

    aligned = no_coverage(genomes)
    settled = np.zeros(len(chains.anchors), np.uint8)
    parts = [GenomeHsps(np.empty(0, GENOME_HSP), np.empty(0, np.uint8))]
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
            parts.append(part)
        rounds += 1
    table = _merge_touching(np.concatenate([part.table for part in parts]))
    return GenomeHsps(table, np.concatenate([part.scripts for part in parts]))


def _warn_of_waiting(chains: AnchorChains) -> None:
    totals = np.append(0, chains.anchors["length"].cumsum())
    bases = (totals[chains.table["end"]] - totals[chains.table["first"]]).sum()
    if bases >= MIN_WAITING_BASES:
        message = f"{bases:,} bases of repeats are still not aligned after {MAX_ROUNDS} rounds, and are left out"
        warnings.warn(message, SalignWarning, stacklevel=1)


def _xdrop_costs(scheme: Scheme, xdrop: int) -> Costs:
    gap_open, gap_extend = int(scheme.gap_open), int(scheme.gap_extend)
    element = cell_type(int(scheme.matrix.scores.max()), gap_open, gap_extend, xdrop)
    scores: Array = np.empty(CODES * CODES, element)
    narrow_scores(scheme.matrix.scores, scores)
    return Costs(scores, gap_open, gap_extend, xdrop)


@kernel
def _extend_chunks(
    anchors: Records, chunks: Records, scoring: _Scoring, matrix: Trellis, table: Buffer, scripts: Buffer
) -> None:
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

            script_start = len(scripts)
            script = scripts.grow(len(query) + len(reference))
            found = extend_both_ways(query, i + middle, reference, j + middle, scoring.costs, matrix, script)
            if found.score < scoring.min_score:
                scripts.resize(script_start)
                continue
            scripts.resize(script_start + found.length)
            hsp = table.append_record()
            hsp.query_start = query_start + found.query_start
            hsp.query_end = query_start + found.query_end
            hsp.reference_start = reference_start + found.subject_start
            hsp.reference_end = reference_start + found.subject_end
            hsp.score = found.score
            hsp.length = found.length
            query_start, reference_start = hsp.query_end, hsp.reference_end


def _merge_touching(table: Records) -> Records:
    """Join the HSPs that meet at a cut, and set `script_start`: the scripts follow one another in the table's order."""
    is_break = np.ones(len(table) + 1, bool)  # before each HSP, and after the last
    is_break[1:-1] = table["query_start"][1:] != table["query_end"][:-1]
    is_break[1:-1] |= table["reference_start"][1:] != table["reference_end"][:-1]
    is_first, is_last = is_break[:-1], is_break[1:]
    merged = table[is_first]
    for name in "query_end", "reference_end":
        merged[name] = table[name][is_last]
    for name in "score", "length":
        merged[name] = np.diff(table[name].cumsum()[is_last], prepend=0)
    merged["script_start"] = merged["length"].cumsum() - merged["length"]
    return merged
