"""A genome alignment's HSPs as the rows of a report, with the reference as the subject."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import F64, I64, U8, Records
from ...core.jit.kernel import kernel
from ...stats.evalues import bit_score, classic_evalue
from ...stats.karlin import Parameters
from ...stats.scoring import Scheme
from ..calibration import parameters_for
from ..hits import ALIGNMENT, Hits
from ..transcript import Lettering, describe, lettering, reverse
from .genomes import GenomePair
from .hsps import GenomeHsps, script_of


def significance(scores: I64, genomes: GenomePair, scheme: Scheme) -> tuple[F64, F64]:
    """Bit scores, and E-values over the two whole genomes."""
    bits, evalues = np.empty((2, len(scores)))
    _significance(scores.astype(float), genomes.search_space, parameters_for(scheme), bits, evalues)
    return bits, evalues


@kernel
def _significance(scores: F64, space: float, parameters: Parameters, bits: F64, evalues: F64) -> None:
    for k in range(len(scores)):
        bits[k] = bit_score(scores[k], parameters)
        evalues[k] = classic_evalue(scores[k], space, parameters)


def hits_of(hsps: GenomeHsps, genomes: GenomePair, scheme: Scheme) -> Iterator[Hits]:
    """For each query sequence: the reference sequences by their best alignment, and their alignments by score."""
    reference, query = genomes
    table = _in_report_order(hsps.table, genomes)
    queries = query.number_at(table["query_start"])
    subjects = reference.number_at(table["reference_start"])

    rows = np.zeros(len(table), ALIGNMENT)
    rows["subject"] = subjects
    rows["query_frame"] = 1
    rows["subject_frame"] = np.where(genomes.is_minus(table["query_start"]), -1, 1)
    starts, ends = query.forward(table["query_start"], table["query_end"])
    rows["query_start"] = starts - query.starts[queries]
    rows["query_end"] = ends - query.starts[queries]
    rows["subject_start"] = table["reference_start"] - reference.starts[subjects]
    rows["subject_end"] = table["reference_end"] - reference.starts[subjects]
    rows["score"] = table["score"]
    rows["bits"], rows["evalue"] = significance(table["score"], genomes, scheme)

    scripts = hsps.scripts.copy()
    style = lettering(scheme.matrix)
    bounds = queries.searchsorted(np.arange(len(query) + 1))
    for number in range(len(query)):
        own = slice(bounds[number], bounds[number + 1])
        text = np.empty(3 * table["length"][own].sum(), np.uint8)
        _describe_each(GenomeHsps(table[own], scripts), query.letters, reference.both_strands, style, rows[own], text)
        yield Hits(query.record(number), reference, rows[own], text)


def _in_report_order(table: Records, genomes: GenomePair) -> Records:
    queries = genomes.query.number_at(table["query_start"])
    subjects = genomes.reference.number_at(table["reference_start"])
    pairs, pair_of_row = np.unique(queries * len(genomes.reference) + subjects, return_inverse=True)
    best_scores = np.zeros(len(pairs), np.int64)
    np.maximum.at(best_scores, pair_of_row, table["score"])
    return table[np.lexsort((-table["score"], subjects, -best_scores[pair_of_row], queries))]


@kernel
def _describe_each(hsps: GenomeHsps, query: U8, both_strands: U8, style: Lettering, rows: Records, text: U8) -> None:
    """As in BLAST, an HSP on the query's minus strand moves to the reference's. Its script is reversed in place."""
    written = 0
    for k in range(len(rows)):
        hsp = hsps.table[k]
        script = script_of(hsps, hsp)
        i, j = hsp.query_start, hsp.reference_start
        if i >= len(query):
            i = 2 * len(query) - hsp.query_end
            j = len(both_strands) - hsp.reference_end
            reverse(script)
        written = describe(script, query[i:], both_strands[j:], style, rows[k], text, written)
