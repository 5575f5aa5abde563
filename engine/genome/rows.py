"""A genome alignment's HSPs as the rows of a report, with the reference as the subject."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import F64, I64, Records
from ...core.jit.kernel import kernel
from ...stats.evalues import bit_score, classic_evalue
from ...stats.karlin import Parameters
from ...stats.scoring import Scheme
from ..calibration import parameters_for
from ..common.cigar import cigar_of, reverse_cigar
from ..common.columns import Letters, count_columns, lettering_of
from ..common.hsp import ROW
from ..common.results import Results, Scoring
from .genomes import GenomePair
from .hsps import GenomeHsps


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


def results_in_blocks(hsps: GenomeHsps, genomes: GenomePair, scheme: Scheme) -> Iterator[Results]:
    """For each query sequence: the reference sequences by their best alignment, and their alignments by score."""
    reference, query = genomes
    rows = _in_report_order(_as_rows(hsps.table, genomes), reference.sequence_count)
    rows["bits"], rows["evalue"] = significance(rows["score"], genomes, scheme)
    cigars = hsps.cigars.copy()
    _reverse_minus_cigars(rows, cigars)
    scorings = (Scoring(scheme),)
    query_letters = Letters(query.residues, query.starts)
    count_columns(rows, cigars, query_letters, Letters(reference.residues, reference.starts), lettering_of(scorings))

    row_starts = rows["query"].searchsorted(np.arange(query.sequence_count + 1))
    for block in query.batches():
        first = block.numbers[0]
        own = rows[row_starts[first] : row_starts[first + len(block)]]
        own["query"] -= first
        yield Results(block, reference, own, cigars, scorings)


def _as_rows(table: Records, genomes: GenomePair) -> Records:
    """As in BLAST, an HSP on the query's minus strand moves to the reference's."""
    reference, query = genomes
    rows = np.zeros(len(table), ROW)
    rows["query"] = query.number_at(table["query_start"])
    origins = query.starts[rows["query"]]
    starts, ends = query.forward(table["query_start"], table["query_end"])
    rows["query_start"], rows["query_end"] = starts - origins, ends - origins
    rows["query_frame"] = 1

    rows["subject"] = reference.number_at(table["reference_start"])
    origins = reference.starts[rows["subject"]]
    rows["subject_start"], rows["subject_end"] = table["reference_start"] - origins, table["reference_end"] - origins
    rows["subject_frame"] = np.where(query.is_minus(table["query_start"]), -1, 1)
    for name in "score", "cigar_start", "cigar_end":
        rows[name] = table[name]
    return rows


def _in_report_order(rows: Records, subject_count: int) -> Records:
    pairs, pair_of_row = np.unique(rows["query"] * subject_count + rows["subject"], return_inverse=True)
    best_scores = np.zeros(len(pairs))
    np.maximum.at(best_scores, pair_of_row, rows["score"])
    return rows[np.lexsort((-rows["score"], rows["subject"], -best_scores[pair_of_row], rows["query"]))]


@kernel
def _reverse_minus_cigars(rows: Records, cigars: I64) -> None:
    for k in range(len(rows)):
        if rows[k].subject_frame < 0:
            reverse_cigar(cigar_of(rows[k], cigars))
