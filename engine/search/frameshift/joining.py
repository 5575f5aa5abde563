"""The last step of a translated search under --frameshift: alignments across shifts replace the HSPs that they join."""

import warnings
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import I64, U8, Records
from ....core.errors import SalignWarning
from ....core.jit import vector as v
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_records
from ....core.threads import Workers
from ....db.sequence_set import SPACER, SequenceSet, context_end, sequence_length
from ....stats.composition import SCALE, composition_model
from ....stats.evalues import bit_score
from ....stats.scoring import Scheme
from ...align.damaged_codons import WHOLE, genetic_code
from ...align.frameshift import FrameshiftCosts, count_frameshifts, frameshift_costs
from ...common.cigar import cigar_of
from ...common.columns import Letters
from ...common.hsp import HSP, Alignments, RowBuffers, join_alignments, row_buffers
from ..hsp_evalues import HspStatistics, assign_evalues
from ..program import BlockSearch, Subjects
from .rows import copy_row, is_same_pair, mark_distinct, protein_and_dna, repeats
from .two_stages import MaskedQuery, TwoStageCosts, add_if_improved

LARGEST_DROP = 1 << 22  # so that no scaled score wraps
FRAMES = 2 * WHOLE
FRAME_EDGES = FRAMES + 1


class FrameshiftRules(NamedTuple):
    scheme: Scheme
    shift_cost: int
    genetic_code: int
    translates_subjects: bool  # or else the queries
    final_drop: float  # the X-drop of the ordinary search's traceback stage, in raw scores
    composition: int
    unmasks: bool  # a nearly identical subject meets the query with no mask, as under --mask distant
    statistics: HspStatistics


class _JoinedSequences(NamedTuple):
    query_letters: Letters  # as they were given
    queries: SequenceSet
    usual: U8  # these two are as in MaskedQuery
    near_identical: U8
    subjects: SequenceSet  # as they were given


def warn_of_cheap_shifts(scheme: Scheme, shift_cost: int) -> None:
    gap = scheme.gap_open + scheme.gap_extend
    if shift_cost < gap:
        message = f"--frameshift is below the cost of a gap ({gap:g}), so chance alignments will look significant"
        warnings.warn(message, SalignWarning, stacklevel=1)


def join_across_frameshifts(
    search: BlockSearch[Any], subjects: Subjects, found: Alignments, rules: FrameshiftRules, workers: Workers
) -> Alignments:
    """The rows that take the place of all of a block's ordinary rows against these subjects.

    A query and subject with no shift keep their rows. The others get E-values anew, and no limit is applied.
    """
    if not len(found.rows):
        return found
    pairs = found.rows["query"] * len(subjects.numbers) + found.rows["subject"]
    order = pairs.argsort(kind="stable")
    rows = found.rows.take(order)
    rows["subject"] -= subjects.first

    block = search.block
    volume = subjects.volume
    sequences = _JoinedSequences(
        Letters(search.batch.letters, search.batch.offsets),
        block.sequences,
        block.score_rows,
        block.sequences.residues if rules.unmasks else block.score_rows,
        volume.sequences._replace(starts=volume.starts[subjects.numbers.start :]),
    )
    shared_costs = _costs_for(rules)

    def join(part: slice) -> Alignments:
        costs = shared_costs._replace(final=shared_costs.final._replace(scores=shared_costs.final.scores.copy()))
        out = row_buffers()
        _join_each_pair(rows[part], found.cigars, sequences, costs, rules.statistics, out)
        return search.described(out, subjects)

    return join_alignments(workers.split(join, workers.slices(len(rows), groups=pairs[order])))


@lru_cache(maxsize=1)
def _costs_for(rules: FrameshiftRules) -> TwoStageCosts:
    scheme = rules.scheme
    code = genetic_code(rules.genetic_code)
    # An extension gets past a shift wherever it would get past a gap.
    drop = int(min(rules.final_drop + max(0, rules.shift_cost - scheme.gap_open - scheme.gap_extend), LARGEST_DROP))
    plain = frameshift_costs(scheme, code, rules.shift_cost, drop, rules.translates_subjects)
    scaled = FrameshiftCosts(
        scores=np.int32(SCALE) * plain.scores,
        gap_open=SCALE * plain.gap_open,
        gap_extend=SCALE * plain.gap_extend,
        shift=SCALE * plain.shift,
        drop=SCALE * plain.drop,
        protein_is_query=plain.protein_is_query,
    )
    return TwoStageCosts(code, plain, scaled, rules.composition, composition_model(scheme.matrix))


@kernel
def _join_each_pair(
    rows: Records,
    cigars: I64,
    sequences: _JoinedSequences,
    costs: TwoStageCosts,
    statistics: HspStatistics,
    out: RowBuffers,
) -> None:
    """The rows of one query and subject stand together."""
    first = 0
    while first < len(rows):
        end = first + 1
        while end < len(rows) and is_same_pair(rows[end], rows[first]):
            end += 1
        hsps = rows[first:end]
        first = end

        start = len(out.rows)
        _sort_best_first(hsps)
        for k in range(len(hsps)):
            hsps[k] = copy_row(hsps[k], cigar_of(hsps[k], cigars), out)
        _add_shifted_rows(hsps, sequences, costs, out)
        if len(out.rows) > start + len(hsps) and _drop_joined_hsps(out, start, costs.final.protein_is_query):
            subject_length = sequence_length(sequences.subjects, hsps[0].subject)
            _assign_evalues_anew(out.rows[start:], sequences.queries, subject_length, statistics)


@inline
def _add_shifted_rows(hsps: Records, sequences: _JoinedSequences, costs: TwoStageCosts, out: RowBuffers) -> None:
    """Extend each of one pair's HSPs that no better one's extension has taken in."""
    protein_is_query = costs.final.protein_is_query
    query, subject = hsps[0].query, hsps[0].subject
    codes, offsets = sequences.query_letters
    subjects = sequences.subjects
    subject_letters = subjects.residues[subjects.starts[subject] : context_end(subjects, subject)]
    pair = protein_and_dna(codes[offsets[query] : offsets[query + 1]], subject_letters, protein_is_query)
    starts = sequences.queries.starts[query * sequences.queries.contexts_each :]
    masked = MaskedQuery(starts, sequences.usual, sequences.near_identical)
    first_shifted = len(out.rows)
    for k in range(len(hsps)):
        is_taken_in = False
        for shifted in range(first_shifted, len(out.rows)):
            is_taken_in = is_taken_in or repeats(hsps[k], out.rows[shifted], out.cigars[:], protein_is_query)
        if not is_taken_in:
            add_if_improved(hsps[k], pair, masked, costs, out)


@kernel
def _drop_joined_hsps(out: RowBuffers, start: int, protein_is_query: bool) -> bool:
    """Among one pair's rows, from `start` on. Says whether one with a frameshift remains."""
    rows = out.rows[start:]
    _sort_best_first(rows)
    distinct = temporary(np.uint8, len(rows))
    mark_distinct(rows, out.cigars[:], protein_is_query, distinct)
    kept = frameshifts = 0
    for k in range(len(rows)):
        if distinct[k]:
            frameshifts += count_frameshifts(cigar_of(rows[k], out.cigars[:]))
            rows[kept] = rows[k]
            kept += 1
    out.rows.resize(start + kept)
    return frameshifts > 0


@kernel
def _sort_best_first(rows: Records) -> None:
    sort_records(rows, _by_score_and_ends)


@kernel
def _by_score_and_ends(row: Any) -> tuple[float, ...]:
    in_subject = row.subject_frame, row.subject_end, row.subject_start
    in_query = row.query_frame, row.query_end, row.query_start
    return (-row.score,) + in_subject + in_query  # noqa: RUF005


@kernel
def _assign_evalues_anew(rows: Records, queries: SequenceSet, subject_length: int, statistics: HspStatistics) -> None:
    """For one pair's rows, best first, as if each lay wholly in the frame in which it starts."""
    # E-values need only the lengths of the subject's contexts, so it gets a set of its own with no letters.
    contexts = FRAMES if queries.contexts_each == 1 else 1
    starts = v.local_array(np.int64, FRAME_EDGES)[: contexts + 1]
    starts[0] = 0
    for context in range(contexts):
        length = (subject_length - context % WHOLE) // WHOLE if contexts == FRAMES else subject_length
        starts[context + 1] = starts[context] + length + SPACER
    subject = SequenceSet(queries.residues[:0], starts, queries.blocks[:0], contexts)

    hsps = temporary(HSP, len(rows))
    v.reinterpret(hsps, np.uint8)[:] = 0
    for k in range(len(rows)):
        row, hsp = rows[k], hsps[k]
        hsp.query_context, hsp.query_start, hsp.query_end = _in_context(
            queries, row.query, row.query_frame, row.query_start, row.query_end
        )
        hsp.subject_context, hsp.subject_start, hsp.subject_end = _in_context(
            subject, 0, row.subject_frame, row.subject_start, row.subject_end
        )
        hsp.score = row.score
    assign_evalues(hsps, queries, subject, statistics)
    for k in range(len(rows)):
        row = rows[k]
        row.evalue = hsps[k].evalue
        row.linked = hsps[k].linked
        row.score = int(row.score + 0.5)
        row.bits = bit_score(row.score, statistics.parameters)


@kernel
def _in_context(sequences: SequenceSet, number: int, frame: int, start: int, end: int) -> tuple[int, int, int]:
    """One side of a row as a context and its range of positions."""
    context = number * sequences.contexts_each
    if frame < 0:
        length = sequence_length(sequences, context)
        start, end = length - end, length - start
    if frame:
        context += frame - 1 if frame > 0 else WHOLE - frame - 1
        start, end = start // WHOLE, end // WHOLE
    return context, sequences.starts[context] + start, sequences.starts[context] + end
