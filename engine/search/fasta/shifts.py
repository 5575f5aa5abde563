"""Under --frameshift, each alignment is extended again across frames, and gives way if a shift improves it."""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import F64, I64, Records
from ....core.jit.buffers import Buffer, temporary_buffer
from ....core.jit.kernel import kernel
from ....core.threads import Workers
from ....db.sequence_set import SequenceSet, context_end
from ....stats.evalues import LN2
from ...align.damaged_codons import GeneticCode, genetic_code
from ...align.frameshift import (
    FrameshiftCosts,
    count_frameshifts,
    extend_across_frames,
    frameshift_costs,
    read_damaged_codons,
)
from ...common.columns import Letters
from ...common.hsp import Alignments, RowBuffers, join_alignments, row_buffers
from ..frameshift.rows import (
    ProteinAndDna,
    anchor_of,
    copy_row,
    mark_distinct,
    protein_and_dna,
    set_ends,
    window_around,
)
from ..program import BlockSearch, Subjects
from .settings import FastaSettings

DROP_BITS = 38  # by the ungapped λ; a wide X-drop, since these rows stand in for Smith-Waterman's
MOST_ADDED_DROP = 100  # the X-drop grows by a shift's cost, but a prohibitive cost should not slow the search


class ShiftScoring(NamedTuple):
    code: GeneticCode
    costs: FrameshiftCosts


def shift_scoring(settings: FastaSettings) -> ShiftScoring:
    cost = settings.options.frameshift or 0
    code = genetic_code(settings.query_code or settings.subject_code)
    drop = int(DROP_BITS * LN2 / settings.ungapped.lam) + min(cost, MOST_ADDED_DROP)
    return ShiftScoring(code, frameshift_costs(settings.scheme, code, cost, drop, settings.translates_subjects))


def shifted_rows(
    search: BlockSearch[Any], subjects: Subjects, found: Alignments, scoring: ShiftScoring, workers: Workers
) -> tuple[Alignments, I64]:
    """The better rows that have a frameshift, and the number of the row that each grew from."""
    queries = Letters(search.batch.letters, search.batch.offsets)
    volume = subjects.volume
    given = volume.sequences._replace(starts=volume.starts[subjects.numbers.start :])
    rows = found.rows.copy()
    rows["subject"] -= subjects.first

    def extend(part: slice) -> tuple[Alignments, I64]:
        out = row_buffers()
        sources = Buffer(np.int64)
        _extend_each(rows[part], found.cigars, queries, given, scoring, out, sources)
        return search.described(out, subjects), part.start + sources.take()

    alignments, sources = zip(*workers.split(extend, workers.slices(len(rows))), strict=True)
    return join_alignments(alignments), np.concatenate(sources)


def distinct_rows(found: Alignments, z: F64, protein_is_query: bool) -> I64:
    """The numbers of the rows that no row with a frameshift replaces, and that repeat no better one."""
    rows = found.rows
    order = np.lexsort([-z, -rows["score"], rows["subject"], rows["query"]])
    distinct = np.empty(len(rows), np.uint8)
    mark_distinct(rows.take(order), found.cigars, protein_is_query, distinct)
    return order.compress(distinct)


@kernel
def _extend_each(
    rows: Records,
    cigars: I64,
    queries: Letters,
    subjects: SequenceSet,
    scoring: ShiftScoring,
    out: RowBuffers,
    sources: Buffer,
) -> None:
    for number in range(len(rows)):
        row = rows[number]
        query = queries.codes[queries.starts[row.query] : queries.starts[row.query + 1]]
        subject = subjects.residues[subjects.starts[row.subject] : context_end(subjects, row.subject)]
        if _add_if_improved(row, cigars, protein_and_dna(query, subject, scoring.costs.protein_is_query), scoring, out):
            sources.append(number)


@kernel
def _add_if_improved(row: Any, cigars: I64, pair: ProteinAndDna, scoring: ShiftScoring, out: RowBuffers) -> bool:
    code, costs = scoring
    cigar = temporary_buffer(np.int64)
    residue, base = anchor_of(row, cigars, pair, code, costs)
    window = window_around(pair, residue, base, code)
    extension = extend_across_frames(pair.protein, residue, window, base - window.start, costs, cigar)
    if extension.score <= row.score or not count_frameshifts(cigar[:]):
        return False
    read_damaged_codons(cigar[:], extension, pair.protein, window, code, costs)
    improved = copy_row(row, cigar[:], out)
    set_ends(improved, extension, window.start, len(pair.dna), costs.protein_is_query)
    improved.score = extension.score
    return True
