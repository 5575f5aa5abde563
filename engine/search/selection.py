"""From a query's alignments to its rows: filters, BLAST's order and limits.

salign applies the filters before the limits, so that a limit only cuts. BLAST+'s commands keep BLAST+'s own sequence
of steps, on which pipelines such as Prokka and abricate rest.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import I64, Records
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.kernel import inline, kernel
from ...core.sorting import sort_records
from ..common.hsp import Alignments
from ..common.results import Catalogue
from ..options import RANK_SCORE, SearchOptions
from .culling import COMPETING_HSP, cull, keep_best_hits, keep_best_per_region, keep_subject_best_hits

TIED_EVALUE = 1e-180  # BLAST ranks all below this by score
USUAL_BEST_HIT_SHARE = 0.1  # BLAST+'s overhang or score edge, when only the other is given
PRELIMINARY_CULLING_MARGIN = 3  # BLAST+ adds this to a culling limit above 1 while scores are preliminary
NO_LIMIT = 1 << 60


class Selection(NamedTuple):
    """The fields of SearchOptions that selection needs, as a kernel takes them. A filter that is off has 0."""

    min_identity: float
    min_query_cover: float
    min_subject_cover: float
    culling_limit: int
    best_per_region: int
    best_hit_overhang: float
    best_hit_score_edge: float
    subject_best_hit: bool
    max_targets: int
    max_hsps: int
    as_blast: bool
    gapped: bool
    nucleotide: bool  # blastn, whose strands compete
    translates_query: bool
    translates_subjects: bool
    frameshifts: bool


def selection_of(options: SearchOptions) -> Selection:
    usual_share = USUAL_BEST_HIT_SHARE if options.best_hit_overhang or options.best_hit_score_edge else 0.0
    return Selection(
        min_identity=float(options.min_identity),
        min_query_cover=float(options.min_query_cover),
        min_subject_cover=float(options.min_subject_cover),
        culling_limit=min(options.culling_limit or 0, NO_LIMIT),
        best_per_region=min(options.best_per_region or 0, NO_LIMIT),
        best_hit_overhang=options.best_hit_overhang or usual_share,
        best_hit_score_edge=options.best_hit_score_edge or usual_share,
        subject_best_hit=options.subject_best_hit,
        max_targets=min(options.target_limit or NO_LIMIT, NO_LIMIT),
        max_hsps=min(options.max_hsps or NO_LIMIT, NO_LIMIT),
        as_blast=options.selects_as_blast,
        gapped=not options.ungapped and options.program != "tblastx",
        nucleotide=options.program == "blastn",
        translates_query=options.program in ("blastx", "tblastx"),
        translates_subjects=options.program in ("tblastn", "tblastx"),
        frameshifts=bool(options.frameshift),
    )


def select_block(found: Alignments, query_lengths: I64, subjects: Catalogue, options: SearchOptions) -> Alignments:
    """The rows to report, by query. Takes them in any order; the E-value limit is the program's to apply."""
    if not len(found.rows):
        return found
    queries = found.rows["query"]
    if (queries[1:] < queries[:-1]).any():
        found = found.take(queries.argsort(kind="stable"))
    rows = found.rows
    if options.spliced:  # without E-values, scores decide
        rows = rows.copy()
        rows["score"], rows["evalue"] = found.extra[RANK_SCORE], math.nan
    subject_lengths = subjects.lengths(rows["subject"]) if options.min_subject_cover else np.empty(0, np.int64)
    chosen = Buffer(np.int64)
    _select_for_each_query(rows, query_lengths, subject_lengths, selection_of(options), chosen)
    return found.take(chosen.take())


def without_outranked(found: Alignments, query_lengths: I64, subjects: Catalogue, options: SearchOptions) -> Alignments:
    """Of some volumes' rows, those that may be reported whatever the other volumes hold.

    No row is lost: a subject's rank can only fall as others are added, and the filters judge each row by itself. Where
    rows compete, or BLAST+ filters in its own order, all are kept.
    """
    rivals = options.given("culling_limit", "best_per_region", "subject_best_hit")
    if rivals or (options.selects_as_blast and options.filters_before_limit):
        return found
    limit = (options.target_limit or NO_LIMIT) + 1  # BLAST+'s order depends on whether its hit list overflowed
    return select_block(found, query_lengths, subjects, replace(options, max_targets=limit, max_hsps=None)).compacted()


@kernel
def _select_for_each_query(
    rows: Records, query_lengths: I64, subject_lengths: I64, rules: Selection, chosen: Buffer
) -> None:
    first = 0
    while first < len(rows):
        end = first + 1
        while end < len(rows) and rows[end].query == rows[first].query:
            end += 1
        own_lengths = subject_lengths[first:end] if rules.min_subject_cover else subject_lengths
        before = len(chosen)
        select_rows(rows[first:end], query_lengths[rows[first].query], own_lengths, rules, chosen)
        for number in range(before, len(chosen)):
            chosen[number] = first + chosen[number]
        first = end


@kernel
def select_rows(rows: Records, query_length: int, subject_lengths: I64, rules: Selection, chosen: Buffer) -> None:
    """Append the numbers of the rows to report to `chosen`, in order.

    `subject_lengths` has a value for each row if the subject's cover is filtered.
    """
    hsps = temporary(COMPETING_HSP, len(rows))
    for number in range(len(rows)):
        _describe(hsps[number], rows, number, query_length, rules)
    if rules.as_blast:
        hsps = _select_as_blast(hsps, rows, query_length, rules)
    else:
        hsps = _select_as_salign(hsps, rows, query_length, subject_lengths, rules)
    for number in range(len(hsps)):
        chosen.append(hsps[number].row)


@inline
def _select_as_salign(
    hsps: Records, rows: Records, query_length: int, subject_lengths: I64, rules: Selection
) -> Records:
    for number in range(len(hsps)):
        row = rows[number]
        passes = 100 * row.identities >= rules.min_identity * row.length
        passes &= 100 * (row.query_end - row.query_start) >= rules.min_query_cover * query_length
        if rules.min_subject_cover:
            passes &= 100 * (row.subject_end - row.subject_start) >= rules.min_subject_cover * subject_lengths[number]
        hsps[number].dropped = not passes
    hsps = _in_report_order(hsps)
    if rules.culling_limit:
        cull(hsps, rules.culling_limit, rules.nucleotide)
        hsps = _in_report_order(hsps)
    if rules.best_per_region:
        for number in range(len(hsps)):  # all frames compete, so the ranges are those on the query itself
            hsps[number].start = rows[hsps[number].row].query_start
            hsps[number].end = rows[hsps[number].row].query_end
        sort_records(hsps, _by_score)
        keep_best_per_region(hsps, rules.best_per_region)
        hsps = _in_report_order(hsps)
    return _within_limits(hsps, rules.max_targets, rules.max_hsps)


@inline
def _select_as_blast(hsps: Records, rows: Records, query_length: int, rules: Selection) -> Records:
    """The steps of BLAST+'s preliminary search, of its traceback, and of s_FilterBlastResults."""
    if rules.culling_limit or rules.best_hit_overhang or rules.subject_best_hit:
        _use_preliminary(hsps, rows)
        sort_records(hsps, _by_subject_and_score)
    if rules.subject_best_hit:
        keep_subject_best_hits(hsps, rules.nucleotide, not rules.translates_subjects)
    if not rules.gapped:
        _filter_by_cover(hsps, query_length, rules)
    margin = PRELIMINARY_CULLING_MARGIN if rules.culling_limit > 1 else 0
    hsps = _without_rivals(hsps, rules.culling_limit + margin, rules)

    for number in range(len(hsps)):
        row = rows[hsps[number].row]
        _describe(hsps[number], rows, hsps[number].row, query_length, rules)
        hsps[number].dropped = 100 * row.identities < rules.min_identity * row.length
    ranked = _in_report_order(hsps)
    hsps = _within_limits(ranked, rules.max_targets, NO_LIMIT)
    # A subject's HSPs are in order of score, unless a full hit list was the last to sort them (Blast_HitListUpdate).
    by_score = len(hsps) == len(ranked) or rules.culling_limit > 0 or rules.best_hit_overhang > 0
    hsps = _without_rivals(hsps, rules.culling_limit, rules)

    if rules.max_hsps < NO_LIMIT or rules.subject_best_hit:
        if by_score:
            sort_records(hsps, _by_subject_and_rounded_score)
        hsps = _within_limits(hsps, NO_LIMIT, rules.max_hsps)
    _filter_by_cover(hsps, query_length, rules)
    if rules.subject_best_hit:
        keep_subject_best_hits(hsps, rules.nucleotide, True)
    return _in_report_order(hsps)


@kernel
def _describe(hsp: Any, rows: Records, number: int, query_length: int, rules: Selection) -> None:
    row = rows[number]
    hsp.row = number
    hsp.dropped = False
    hsp.subject = row.subject
    hsp.score = row.score
    hsp.evalue = math.inf if math.isnan(row.evalue) else row.evalue
    hsp.context = row.subject_frame if rules.nucleotide else row.query_frame
    hsp.start, hsp.end = row.query_start, row.query_end
    if rules.translates_query:
        if row.query_frame < 0:
            hsp.start, hsp.end = query_length - row.query_end, query_length - row.query_start
        hsp.start, hsp.end = hsp.start // 3, hsp.end // 3
        if rules.frameshifts:  # an alignment keeps only its strand
            hsp.context = 1 if row.query_frame > 0 else -1
    hsp.subject_frame = row.subject_frame
    hsp.subject_start, hsp.subject_end = row.subject_start, row.subject_end
    if rules.translates_subjects and row.subject_frame < 0:  # BLAST compares the starts in the translation
        hsp.subject_start, hsp.subject_end = -row.subject_end, -row.subject_start
    hsp.query_offset = -hsp.end if rules.nucleotide and hsp.context < 0 else hsp.start


@inline
def _use_preliminary(hsps: Records, rows: Records) -> None:
    for number in range(len(hsps)):
        hsp = hsps[number]
        row = rows[hsp.row]
        if row.preliminary_score:
            hsp.score = row.preliminary_score
            hsp.start, hsp.end = row.preliminary_start, row.preliminary_end


@kernel
def _without_rivals(hsps: Records, culling_limit: int, rules: Selection) -> Records:
    hsps = _remaining(hsps)
    if culling_limit:
        cull(hsps, culling_limit, rules.nucleotide)
        hsps = _remaining(hsps)
    if rules.best_hit_overhang:
        keep_best_hits(hsps, rules.best_hit_overhang, rules.best_hit_score_edge, rules.nucleotide)
        hsps = _remaining(hsps)
    return hsps


@kernel
def _filter_by_cover(hsps: Records, query_length: int, rules: Selection) -> None:
    """BLAST+ measures a translated query's cover in residues of the frame."""
    for number in range(len(hsps)):
        hsp = hsps[number]
        length = (query_length - abs(hsp.context) + 1) // 3 if rules.translates_query else query_length
        if 100 * (hsp.end - hsp.start) < rules.min_query_cover * length:
            hsp.dropped = True


@kernel
def _remaining(hsps: Records) -> Records:
    count = 0
    for number in range(len(hsps)):
        if not hsps[number].dropped:
            hsps[count] = hsps[number]
            count += 1
    return hsps[:count]


@kernel
def _within_limits(hsps: Records, max_targets: int, max_hsps: int) -> Records:
    """A subject's HSPs stand together."""
    subjects = rank = 0
    for number in range(len(hsps)):
        if number == 0 or hsps[number].subject != hsps[number - 1].subject:
            subjects += 1
            rank = 0
        rank += 1
        hsps[number].dropped = subjects > max_targets or rank > max_hsps
    return _remaining(hsps)


@kernel
def _in_report_order(hsps: Records) -> Records:
    """Those that remain: each subject's together and best first, and the subjects by their first."""
    hsps = _remaining(hsps)
    sort_records(hsps, _by_subject_and_evalue)
    first = 0
    for number in range(len(hsps)):
        if hsps[number].subject != hsps[first].subject:
            first = number
        hsps[number].subject_evalue = _ranked_evalue(hsps[first])
        hsps[number].subject_score = hsps[first].score
    sort_records(hsps, _by_rank_of_subject)
    return hsps


@inline
def _ranked_evalue(hsp: Any) -> float:
    return 0.0 if hsp.evalue < TIED_EVALUE else float(hsp.evalue)


@inline
def _tie_breakers(hsp: Any) -> tuple[int, ...]:
    """So that the order in which HSPs were found plays no part."""
    return hsp.subject_start, -hsp.subject_end, -hsp.context, -hsp.subject_frame, hsp.query_offset, hsp.start - hsp.end


@kernel
def _by_score(hsp: Any) -> tuple[float, ...]:
    return (-hsp.score, hsp.subject) + _tie_breakers(hsp)  # noqa: RUF005


@kernel
def _by_subject_and_score(hsp: Any) -> tuple[float, ...]:
    return (hsp.subject, -hsp.score) + _tie_breakers(hsp)  # noqa: RUF005


@kernel
def _by_subject_and_rounded_score(hsp: Any) -> tuple[float, ...]:
    """BLAST+ sorts adjusted scores before it rounds them. Here ties stay in report order, which follows those."""
    return hsp.subject, -hsp.score


@kernel
def _by_subject_and_evalue(hsp: Any) -> tuple[float, ...]:
    return (hsp.subject, _ranked_evalue(hsp), -hsp.score) + _tie_breakers(hsp)  # noqa: RUF005


@kernel
def _by_rank_of_subject(hsp: Any) -> tuple[float, ...]:
    return hsp.subject_evalue, -hsp.subject_score, -hsp.subject
