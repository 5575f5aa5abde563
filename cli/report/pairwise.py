"""BLAST's pairwise view, format 0."""

from math import inf

import numpy as np

from ...core.arrays import I64, Records
from ...engine.common.results import Results
from .alignment_view import alignment_views
from .base import Report
from .block import convergence_notes, description, grouping, hit_list, scoring_numbers
from .numbers import BIT_SCORE, SHORT_EVALUE, WHOLE, scores
from .scoring import REFERENCE, KarlinColumns, karlin_columns, scoring_lines
from .text.escaping import plain, plain_strings
from .text.printf import FloatFormat, integers
from .text.strings import Strings, either, encode, lines_of, repeated, spaces, strings_of
from .text.template import Part, fill, join, join_groups, padding
from .text.wrapping import fitted_titles, wrapped_headings, wrapped_titles

KARLIN = FloatFormat((inf, "%#8.3g"), missing="nan")

QUERY = """\
{round}{gap}Query= {title}

Length={length}
{summary}
{hits}{no_hits}{statistics}{converged}"""
NO_HITS = "\n***** No hits found *****\n\n\n"
SUMMARY = """\
                                                                      Score {bits_padding}    E
Sequences producing significant alignments:                          (Bits){bits_padding}  Value{linked}
{lines}
"""
FOUND_AGAIN = "Sequences used in model and found again:\n"
NEWLY_FOUND = "\nSequences not found previously or not previously below threshold:\n\n"
HIT = """\
>{heading}
Length={length}

{alignments}"""
STATISTICS = """
{ungapped}
{gapped}
Effective search space used: {search_space}
{scoring}"""


def _wrapped(text: str) -> bytes:
    return wrapped_titles(strings_of([text])).text.tobytes()


class Pairwise(Report):
    def _database(self) -> str:
        run = self.run
        name = f"User specified sequence set (Input: {run.database})." if run.subject_file else run.title
        return plain(name or run.database)

    def head(self) -> bytes:
        run = self.run
        if run.brief:
            return b""
        return b"%b\n\n\n%b\n\n\n\n%b\n%b\n\n" % (
            encode(run.version),
            _wrapped(f"Reference: {REFERENCE}"),
            _wrapped(f"Database: {self._database()}"),
            encode(f"           {run.sequences:,} sequences; {run.letters:,} total letters"),
        )

    def query_parts(self, results: Results) -> Strings:
        is_brief = self.run.brief
        has_rows = len(results.rows) > 0
        return fill(
            QUERY,
            round=join("Results from round ", results.rounds["number"], "\n") if len(results.rounds) else "",
            converged=convergence_notes(results),
            gap="" if is_brief else "\n\n",
            title=wrapped_titles(plain_strings(lines_of(results.queries.titles))),
            length=results.queries.lengths,
            summary=self._summaries(results) if has_rows and not is_brief else "",
            hits=self._hits(results) if has_rows else "",
            no_hits=either(np.diff(results.row_starts) == 0, NO_HITS),
            statistics="" if is_brief else self._statistics(results),
        )

    def _names(self, results: Results, subjects: I64) -> Strings:
        """Each subject's accession and a space, if ids are parsed; then its title."""
        accessions, titles = self._accessions_and_titles(results, subjects)
        return join(accessions, either((accessions.lengths > 0) & (titles.lengths > 0), " "), titles)

    def _accessions_and_titles(self, results: Results, subjects: I64) -> tuple[Strings, Strings]:
        """If ids are parsed, the first word is the accession. Otherwise it stays in the title."""
        titles = plain_strings(lines_of(results.subjects.titles(subjects)))
        parsed = self.run.parsed_subjects(results.subjects, subjects)
        headers = list(map(plain, parsed.titles))
        accessions = strings_of("".join(header.split()[:1]) for header in headers)
        descriptions = strings_of(description(header) or self._untitled for header in headers)
        return parsed.replace_in(repeated("", len(subjects)), accessions), parsed.replace_in(titles, descriptions)

    @property
    def _untitled(self) -> str:
        return "unnamed protein product" if self.run.program in ("blastp", "blastx") else ""

    def _other_deflines(self, results: Results, subjects: I64) -> Part:
        """Those of merged entries, each on a new line."""
        parsed = self.run.parsed_subjects(results.subjects, subjects)
        lines = [line for seqid in parsed.seqids for line in seqid.others]
        if not lines:
            return ""
        titles = wrapped_headings(strings_of(plain(line.title) or self._untitled for line in lines))
        each = join("\n ", strings_of(plain(line.accession) for line in lines), " ", titles)
        starts = np.cumsum([0, *(len(seqid.others) for seqid in parsed.seqids)])
        return parsed.replace_in(repeated("", len(subjects)), join_groups(each, starts))

    def _summaries(self, results: Results) -> Strings:
        """For each query, a table with the first row of each hit."""
        hits = hit_list(results)
        first_rows = hits.first_rows
        if self.layout.descriptions is not None:
            first_rows = first_rows[hits.by_query.ranks < self.layout.descriptions]
        rows = results.rows.take(first_rows)
        listed, owners = np.unique(rows["query"], return_inverse=True)  # the queries that have a table

        def column(cells: Strings, heading: str) -> tuple[Strings, Strings]:
            """The cells, each as wide as the widest of its table; and the spaces that each table's heading needs."""
            widths = np.full(len(listed), len(heading))
            np.maximum.at(widths, owners, cells.lengths)
            return join(cells, padding(cells, widths[owners])), spaces(widths - len(heading))

        bits, bits_padding = column(_bits_or_scores(rows), "(Bits)")
        evalues, evalue_padding = column(SHORT_EVALUE(rows["evalue"]), "Value")
        cells: list[Part] = [fitted_titles(self._names(results, rows["subject"])), "  ", bits, "  ", evalues]
        linked_heading: Part = ""
        if not self.run.gapped and self.run.program not in ("blastp", "blastn"):
            linked, _ = column(integers(np.maximum(rows["linked"], 1)), "N")
            cells += ["  ", linked]
            linked_heading = join(evalue_padding, "  N")
        each_line = join(*cells, "\n")
        starts = grouping(owners, len(listed)).starts
        if len(results.rounds):  # after psiblast's first round, the table has two parts
            is_later = results.rounds["number"][listed] > 1
            was_included = results.extra["was_included"][first_rows]
            old, new = (join_groups(each_line.only(shown), starts) for shown in (was_included, ~was_included))
            lines = join(either(is_later, FOUND_AGAIN), "\n", old, either(is_later, NEWLY_FOUND), new)
        else:
            lines = join("\n", join_groups(each_line, starts))
        summaries = fill(SUMMARY, bits_padding=bits_padding, linked=linked_heading, lines=lines)
        return summaries.spread(listed, len(results.queries))

    def _hits(self, results: Results) -> Strings:
        """For each query, each hit's heading and alignments."""
        hits = hit_list(results)
        if self.layout.alignments is not None:
            is_shown = hits.by_query.ranks < self.layout.alignments
            results = results.with_rows(np.flatnonzero(is_shown[hits.rows_by_hit.owners]))
            hits = hit_list(results)
        accessions, titles = self._accessions_and_titles(results, hits.subjects)
        has_gap = ((accessions.lengths > 0) & (titles.lengths > 0)) | self.run.subject_file
        alignments = alignment_views(results, self.run, self.layout.line_length, self.notes(results))
        parts = fill(
            HIT,
            heading=join(
                accessions, either(has_gap, " "), wrapped_headings(titles), self._other_deflines(results, hits.subjects)
            ),
            length=results.subjects.lengths(hits.subjects),
            alignments=join_groups(alignments, hits.rows_by_hit.starts),
        )
        return join_groups(parts, hits.by_query.starts)

    def notes(self, results: Results) -> Part:
        """For each row, lines to follow its counts."""
        return ""

    def _statistics(self, results: Results) -> Strings:
        gapped: Part = ""
        if self.run.gapped:
            gapped = _karlin_tables(karlin_columns(results, gapped=True), "Gapped\n")
        scoring: Part = ""
        if self.run.scoring_varies:
            texts = ("\n" + "\n".join(scoring_lines(each, self.run.gapped)) + "\n" for each in results.scorings)
            scoring = strings_of(texts).take(scoring_numbers(results))
        return fill(
            STATISTICS,
            ungapped=_karlin_tables(karlin_columns(results, gapped=False)),
            gapped=gapped,
            search_space=WHOLE(results.statistics["search_space"]) if len(results.statistics) else "0",
            scoring=scoring,
        )

    def foot(self, queries: int) -> bytes:
        run = self.run
        if run.brief:
            return b""
        lines = [
            f"    Posted date:  {run.date}",
            f"  Number of letters in database: {run.letters:,}",
            f"  Number of sequences in database:  {run.sequences:,}",
        ]
        if not run.scoring_varies:
            lines += ["\n\n", *scoring_lines(run.scoring, run.gapped)]
        return b"\n\n  Database: %b\n%b\n" % (_wrapped(self._database()), encode("\n".join(lines)))


def _bits_or_scores(rows: Records) -> Strings:
    without_bits = np.flatnonzero(np.isnan(rows["bits"]))
    return BIT_SCORE(rows["bits"]).replaced(without_bits, scores(rows["score"][without_bits]))


def _karlin_tables(columns: KarlinColumns, title: str = "") -> Strings:
    parts: list[Part] = [
        f"{title}Lambda      K        H",
        either(~np.isnan(columns.alpha), "        a         alpha"),
        either(~np.isnan(columns.sigma), "    sigma"),
        "\n",
    ]
    for column in columns:
        is_known = ~np.isnan(column)
        if is_known.any():
            parts += [KARLIN(column).only(is_known), either(is_known, " ")]
    return join(*parts, "\n").only(~np.isnan(columns.lam))
