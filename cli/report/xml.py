"""BLAST XML, format 5, and the values that it shares with XML2."""

from math import inf

import numpy as np

from ...core.arrays import F64, I64
from ...engine.common.results import Results
from ...stats.scoring import Scheme
from .base import Report, Run
from .block import HitList, aligned_lines, description, first_positions, hit_list, last_positions, scoring_numbers
from .numbers import GENERAL, WHOLE, scores
from .scoring import REFERENCE, karlin_columns, scoring_lines
from .text.markup import markup, markup_strings
from .text.printf import FloatFormat
from .text.strings import Strings, either, encode, lines_of, repeated, strings_of
from .text.template import Part, fill, join, join_groups

NO_TITLE = "No definition line"
PRECISE = FloatFormat((inf, "%.15g"), missing="nan")

DOCTYPE = '<!DOCTYPE BlastOutput PUBLIC "-//NCBI//NCBI BlastOutput/EN" "http://www.ncbi.nlm.nih.gov/dtd/NCBI_BlastOutput.dtd">'
HEAD = """\
<?xml version="1.0"?>
{doctype}
<BlastOutput>
  <BlastOutput_program>{program}</BlastOutput_program>
  <BlastOutput_version>{version}</BlastOutput_version>
  <BlastOutput_reference>{reference}</BlastOutput_reference>
  <BlastOutput_db>{database}</BlastOutput_db>
"""
OPENING = """\
  <BlastOutput_query-ID>{name}</BlastOutput_query-ID>
  <BlastOutput_query-def>{title}</BlastOutput_query-def>
  <BlastOutput_query-len>{length}</BlastOutput_query-len>
  <BlastOutput_param>
    <Parameters>
{parameters}\
    </Parameters>
  </BlastOutput_param>
<BlastOutput_iterations>
"""
PARAMETER = "      <Parameters_{name}>{value}</Parameters_{name}>\n"
ITERATION = """\
{opening}\
<Iteration>
{scoring}\
  <Iteration_iter-num>{iteration}</Iteration_iter-num>
  <Iteration_query-ID>{name}</Iteration_query-ID>
  <Iteration_query-def>{title}</Iteration_query-def>
  <Iteration_query-len>{length}</Iteration_query-len>
<Iteration_hits>
{hits}\
</Iteration_hits>
{statistics}\
{message}\
</Iteration>
"""
NO_HITS = "  <Iteration_message>No hits found</Iteration_message>\n"
HIT = """\
<Hit>
  <Hit_num>{number}</Hit_num>
  <Hit_id>{id}</Hit_id>
  <Hit_def>{title}</Hit_def>
  <Hit_accession>{accession}</Hit_accession>
  <Hit_len>{length}</Hit_len>
  <Hit_hsps>
{hsps}\
  </Hit_hsps>
</Hit>
"""
HSP = """\
    <Hsp>
      <Hsp_num>{number}</Hsp_num>
      <Hsp_bit-score>{bits}</Hsp_bit-score>
      <Hsp_score>{score}</Hsp_score>
      <Hsp_evalue>{evalue}</Hsp_evalue>
      <Hsp_query-from>{query_from}</Hsp_query-from>
      <Hsp_query-to>{query_to}</Hsp_query-to>
      <Hsp_hit-from>{subject_from}</Hsp_hit-from>
      <Hsp_hit-to>{subject_to}</Hsp_hit-to>
      <Hsp_query-frame>{query_frame}</Hsp_query-frame>
      <Hsp_hit-frame>{subject_frame}</Hsp_hit-frame>
      <Hsp_identity>{identities}</Hsp_identity>
      <Hsp_positive>{positives}</Hsp_positive>
      <Hsp_gaps>{gaps}</Hsp_gaps>
      <Hsp_align-len>{length}</Hsp_align-len>
      <Hsp_qseq>{query}</Hsp_qseq>
      <Hsp_hseq>{subject}</Hsp_hseq>
      <Hsp_midline>{middle}</Hsp_midline>
    </Hsp>
"""
STATISTICS = """\
  <Iteration_stat>
    <Statistics>
      <Statistics_db-num>{sequences}</Statistics_db-num>
      <Statistics_db-len>{letters}</Statistics_db-len>
      <Statistics_hsp-len>{length_adjustment}</Statistics_hsp-len>
      <Statistics_eff-space>{search_space}</Statistics_eff-space>
      <Statistics_kappa>{k}</Statistics_kappa>
      <Statistics_lambda>{lam}</Statistics_lambda>
      <Statistics_entropy>{h}</Statistics_entropy>
    </Statistics>
  </Iteration_stat>
"""
FOOT = "</BlastOutput_iterations>\n</BlastOutput>\n\n"


def _definitions(titles: Strings) -> Strings:
    return join(markup_strings(titles), either(titles.lengths == 0, NO_TITLE))


def scoring_fields(run: Run, scheme: Scheme) -> dict[str, object]:
    gaps = scheme.gap_open, scheme.gap_extend
    parameters: dict[str, object]
    if scheme.matrix.match_mismatch:
        match, mismatch = scheme.matrix.match_mismatch
        gaps = (0, 0) if gaps == (0, match / 2 - mismatch) else gaps  # BLAST's name for these costs
        parameters = {"expect": f"{run.evalue:g}", "sc-match": match, "sc-mismatch": mismatch}
    else:
        parameters = {"matrix": scheme.matrix.name, "expect": f"{run.evalue:g}"}
    parameters |= {"gap-open": round(gaps[0]), "gap-extend": round(gaps[1])}  # the format allows no fractions
    filters = ("L;" if run.query_masked else "") + ("m;" if run.program == "blastn" else "")
    parameters["filter"] = filters or "F"
    return parameters


def query_names(results: Results, run: Run) -> tuple[Strings, Strings]:
    """Ids and titles."""
    queries = results.queries
    if run.query_seqids:
        return lines_of(queries.ids), strings_of(map(description, queries.titles.strings()))
    return join("Query_", queries.numbers + 1), lines_of(queries.titles)


def subject_names(results: Results, run: Run, subjects: I64) -> tuple[Strings, Strings, Strings]:
    """Ids, accessions and titles."""
    titles = results.subjects.titles(subjects)
    if run.subject_file:
        ids = lines_of(titles.first_words())
        accessions = join("Subject_", subjects + 1)
    else:
        ids = join("gnl|BL_ORD_ID|", subjects)
        accessions = join(subjects)
    parsed = run.parsed_subjects(results.subjects, subjects)
    return (
        parsed.replace_in(ids, strings_of(each.full for each in parsed.seqids)),
        parsed.replace_in(accessions, strings_of(each.accession for each in parsed.seqids)),
        parsed.replace_in(lines_of(titles), strings_of(parsed.definitions)),
    )


def hsp_fields(results: Results, run: Run) -> dict[str, Part]:
    rows = results.rows
    fields: dict[str, Part] = {**aligned_lines(results)._asdict()}
    for name in ("query_frame", "subject_frame", "identities", "positives", "gaps", "length"):
        fields[name] = rows[name]
    for side in ("query", "subject"):
        if run.program == "blastn":  # only blastn shows the minus strand by descending positions
            ends = first_positions(rows, side), last_positions(rows, side)
        else:
            first, last = rows[f"{side}_start"] + 1, rows[f"{side}_end"]
            ends = np.minimum(first, last), np.maximum(first, last)
        fields[f"{side}_from"], fields[f"{side}_to"] = ends
    return fields


def karlin_parameters(results: Results) -> F64:
    """Rows of λ, K and H: with gaps, where there are such parameters."""
    gapped = karlin_columns(results, gapped=True)
    ungapped = karlin_columns(results, gapped=False)
    return np.where(np.isnan(gapped.lam), ungapped[:3], gapped[:3])


def length_adjustments(results: Results, run: Run) -> I64:
    """The search space is (m - l)(D - N l), which gives back the length adjustment l."""
    count = max(run.sequences, 1)
    letters = run.letters // run.subject_step
    scaled_lengths = results.queries.lengths // run.query_step * float(count)
    search_spaces = np.maximum(np.floor(results.statistics["search_space"]), 0)
    root = np.sqrt((letters - scaled_lengths) ** 2 + 4 * count * search_spaces)
    adjustments: I64 = np.rint((letters + scaled_lengths - root) / (2 * count)).astype(np.int64)
    return np.maximum(adjustments, 0)


class Xml(Report):
    holds_frameshifts = False
    holds_introns = False

    def head(self) -> bytes:
        run = self.run
        database = "" if run.subject_file else markup(run.database)
        return encode(
            HEAD.format(
                doctype=DOCTYPE, program=run.command, version=run.version, reference=REFERENCE, database=database
            )
        )

    def _opening(self, name: str, title: str, length: int, scheme: Scheme) -> str:
        """The rest of the head, which names the first query and its scoring."""
        parameters = scoring_fields(self.run, scheme)
        lines = "".join(PARAMETER.format(name=key, value=markup(str(value))) for key, value in parameters.items())
        return OPENING.format(name=markup(name), title=markup(title) or NO_TITLE, length=length, parameters=lines)

    def query_parts(self, results: Results) -> Strings:
        queries = results.queries
        hits = hit_list(results)
        ids, titles = query_names(results, self.run)
        opening: Part = ""
        iterations = results.rounds["ordinal"] if len(results.rounds) else queries.numbers
        if len(queries) and iterations[0] == 0:
            scheme = results.scorings[scoring_numbers(results)[0]].scheme
            [name], [title] = (strings.take(np.arange(1)).decoded() for strings in (ids, titles))
            text = self._opening(name, title, int(queries.offsets[1]), scheme)
            opening = either(iterations == 0, text)
        return fill(
            ITERATION,
            opening=opening,
            scoring=self._scoring_comments(results),
            iteration=iterations + 1,
            name=markup_strings(ids),
            title=_definitions(titles),
            length=queries.lengths,
            hits=join_groups(self._hits(results, hits), hits.by_query.starts),
            statistics=self._statistics(results),
            message=either(hits.by_query.sizes == 0, NO_HITS),
        )

    def _scoring_comments(self, results: Results) -> Part:
        """The DTD has no element for a query's own parameters."""
        if not self.run.scoring_varies:
            return ""
        comments = (f"  <!-- {'; '.join(scoring_lines(each, self.run.gapped))} -->\n" for each in results.scorings)
        return strings_of(comments).take(scoring_numbers(results))

    def _hits(self, results: Results, hits: HitList) -> Strings:
        if not len(results.rows):
            return repeated("", 0)
        ids, accessions, titles = subject_names(results, self.run, hits.subjects)
        return fill(
            HIT,
            number=hits.by_query.ranks + 1,
            id=markup_strings(ids),
            title=_definitions(titles),
            accession=markup_strings(accessions),
            length=results.subjects.lengths(hits.subjects),
            hsps=join_groups(self._hsps(results, hits), hits.rows_by_hit.starts),
        )

    def _hsps(self, results: Results, hits: HitList) -> Strings:
        rows = results.rows
        return fill(
            HSP,
            number=hits.rows_by_hit.ranks + 1,
            bits=GENERAL(rows["bits"]),
            score=scores(rows["score"]),
            evalue=GENERAL(rows["evalue"]),
            **hsp_fields(results, self.run),
        )

    def _statistics(self, results: Results) -> Part:
        if not len(results.statistics):
            return ""
        lam, k, h = karlin_parameters(results)
        statistics = fill(
            STATISTICS,
            sequences=str(self.run.sequences),
            letters=str(self.run.letters),
            length_adjustment=length_adjustments(results, self.run),
            search_space=WHOLE(results.statistics["search_space"]),
            k=PRECISE(k),
            lam=PRECISE(lam),
            h=PRECISE(h),
        )
        return statistics.only(~np.isnan(lam))

    def foot(self, queries: int) -> bytes:
        return encode(FOOT if queries else self._opening("Query_1", "", 0, self.run.scheme) + FOOT)
