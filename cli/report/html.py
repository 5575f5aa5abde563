"""One self-contained page: for each query a table of its subjects, with a picture of their HSPs, and the alignments.

A query's part is written without the others, so report.js makes the overview, and also filters, sorts and downloads.
"""

import base64
import hashlib
import math
from bisect import bisect_right
from html import escape
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...engine.common.results import Results
from ...stats.scoring import Scheme
from ..version import salign_version
from .alignment_view import alignment_views
from .base import Report
from .block import description, hit_list, query_ids, scoring_numbers
from .columns import COLUMNS, Table
from .html_subjects import split_organism, web_record
from .numbers import BIT_SCORE, NOT_AVAILABLE, SHORT_EVALUE, scores
from .rows import Row, rows_of
from .text.markup import markup
from .text.strings import Strings, encode, strings_of

SCORE_STEPS = (40, 50, 80, 200)  # bits, as in NCBI's graphic summary; report.css has a colour for each class
SCORE_CLASSES = ("< 40", "40–50", "50–80", "80–200", "≥ 200")
MOST_TICKS = 5
# The class of each column's cells, by which report.css and report.js find it, and its heading.
HEADINGS = {
    "rank": "#",
    "subject": "Subject",
    "about": "Description",
    "organism": "Organism",
    "file": "File",
    "picture": "",
    "best": "Max score",
    "total": "Total score",
    "cover": "Query cover",
    "evalue": "E-value",
    "identity": "Identity",
    "length": "Length",
    "hsps": "HSPs",
}
TOOLS = """\
<form id="tools" hidden>
<label>Filter <input type="search" name="words" placeholder="id, description or organism"></label>
<label>E-value ≤ <input name="evalue" inputmode="decimal"></label>
<label>Identity ≥ <input name="identity" inputmode="decimal"> %</label>
<label>Cover ≥ <input name="cover" inputmode="decimal"> %</label>
<output></output>
<span>Download <button type="button" name="table">table (CSV)</button>
<button type="button" name="sequences">aligned sequences (FASTA)</button></span>
</form>
"""


class _Hsp(NamedTuple):
    row: Row
    evalue: str
    view: str


class _Hit(NamedTuple):
    """A subject's HSPs with one query, best first."""

    hsps: list[_Hsp]
    title: str
    taxon: str  # its scientific name, if the database has one
    file: str  # if the database has several
    best: tuple[float, str]  # bits, or the raw score where there are none; and as it is shown
    total: tuple[float, str]
    cover: int

    @property
    def first(self) -> Row:
        return self.hsps[0].row


def _asset(name: str) -> str:
    return (Path(__file__).parent / "data" / name).read_text("utf-8")


def _scheme_text(scheme: Scheme) -> str:
    return f"{scheme.matrix.name}, gaps {scheme.gap_open:g} + {scheme.gap_extend:g} per letter"


def _identity(row: Row) -> float:
    return 100 * row.identities / max(row.length, 1)


def _ruler(length: int) -> str:
    """Marks at round positions."""
    unit = 10 ** max(len(str(length)) - 2, 0)
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if length <= MOST_TICKS * unit * factor)
    scale, suffix = (10**6, "M") if step >= 10**6 else (1000, "k") if step >= 1000 else (1, "")
    marks = "".join(
        f'<span style="left:{100 * position / length:.1f}%">{position // scale}{suffix}</span>'
        for position in range(step, length + 1, step)
    )
    return f'<div class="ruler" role="img" aria-label="HSPs along the query">{marks}</div>'


def _bars(hit: _Hit, length: int, anchor: str) -> str:
    """The best is drawn last, and so lies on top."""
    bars = []
    for number, (row, evalue, _) in enumerate(hit.hsps, 1):
        shade = "none" if math.isnan(row.bits) else bisect_right(SCORE_STEPS, row.bits)
        start, end = 100 * row.query_start / length, 100 * row.query_end / length
        place = f"left:{start:.2f}%;width:{end - start:.2f}%"
        tip = "Query {}–{}, subject {}–{}".format(*row.query_ends, *row.subject_ends)
        bars.append(
            f'<a class="score-{shade}" style="{place}" href="#{anchor}-{number}" tabindex="-1" '
            f'title="{tip}: {_identity(row):.1f}% identical, E-value {evalue}"></a>'
        )
    return f"<div>{''.join(reversed(bars))}</div>"


def _short_path(path: str) -> str:
    """With its folder, since assemblers give every genome's file the same name."""
    return "/".join(path.split("/")[-2:])


def _text_cell(column: str, whole: str, shown: str) -> str:
    return f'<td class="{column}" title="{markup(whole)}">{markup(shown)}</td>'


def _number_cell(column: str, value: float, text: str) -> str:
    attribute = "" if math.isnan(value) else f' data-value="{value:.6g}"'
    return f'<td class="{column}"{attribute}>{text}</td>'


class Html(Report):
    def head(self) -> bytes:
        run = self.run
        script = _asset("report.js")
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        heading = "salign alignments" if run.brief else f"salign {run.command} report"
        database = f"{run.title or run.database}: {run.sequences:,} sequences, {run.letters:,} letters"
        keys = "".join(f'<span class="key score-{at}"></span>{escape(text)} ' for at, text in enumerate(SCORE_CLASSES))
        return encode(
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            '<meta http-equiv="Content-Security-Policy" '
            f"content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'\">\n"
            f"<title>{heading}</title>\n<style>{_asset('report.css')}</style>\n<script>{script}</script>\n</head>\n"
            f"<body>\n<header><h1>{heading}</h1><p>{'' if run.brief else markup(database)}</p>\n"
            f'<p class="legend">Bit score: {keys}</p></header>\n'
            f'<details id="parameters"><summary>Parameters</summary><dl>{self._parameters()}</dl></details>\n'
            f'<details id="overview" open hidden><summary>Queries</summary></details>\n{TOOLS}<main>\n'
        )

    def _parameters(self) -> str:
        run = self.run
        scoring = "named with each query" if run.scoring_varies else _scheme_text(run.scheme)
        parameters = {"salign": salign_version(), "subjects" if run.brief else "database": run.database}
        parameters |= {"scoring": scoring, **dict(run.parameters)}
        return "".join(f"<dt>{markup(name)}</dt><dd>{markup(value)}</dd>" for name, value in parameters.items())

    def query_parts(self, results: Results) -> Strings:
        queries = results.queries
        hits = self._hits(results)
        ids = query_ids(results).decoded()
        titles = queries.titles.strings()
        lengths = queries.lengths.tolist()
        scorings = scoring_numbers(results)
        sections = []
        for query, (first, end) in enumerate(pairwise(hit_list(results).by_query.starts.tolist())):
            anchor = f"q{queries.numbers[query] + 1}"
            own = hits[first:end]
            facts = [f"Length {lengths[query]:,}"]
            if self.run.scoring_varies:
                facts.append(markup(_scheme_text(results.scorings[scorings[query]].scheme)))
            hsps = sum(len(hit.hsps) for hit in own)
            facts.append(f"Subjects: {len(own):,}. HSPs: {hsps:,}" if own else "No hits found")
            sections.append(
                f'<section id="{anchor}" data-length="{lengths[query]}">\n'
                f"<h2><span>{markup(ids[query])}</span> <small>{markup(description(titles[query]))}</small></h2>\n"
                f"<p>{'. '.join(facts)}.</p>\n{self._table_and_alignments(own, anchor, lengths[query])}</section>\n"
            )
        return strings_of(sections)

    def _hits(self, results: Results) -> list[_Hit]:
        rows = results.rows
        if not len(rows):
            return []
        hits = hit_list(results)
        firsts = hits.first_rows
        views = alignment_views(results, self.run, self.layout.line_length).decoded()
        hsps = list(map(_Hsp, rows_of(results), SHORT_EVALUE(rows["evalue"]).decoded(), views))
        has_bits = ~np.isnan(rows["bits"])
        values = np.where(has_bits, rows["bits"], rows["score"])

        def shown(numbers: Array) -> list[tuple[float, str]]:
            texts = np.where(has_bits[firsts], BIT_SCORE(numbers).decoded(), scores(numbers).decoded())
            return list(zip(numbers.tolist(), texts.tolist(), strict=True))

        totals = results.extra["total"][firsts] if self.run.spliced else np.add.reduceat(values, firsts)
        table = Table(results, self.run, "")
        covers = np.asarray(COLUMNS["qcovs"].values(table))
        subjects = results.subjects
        taxa = files = [""] * len(firsts)
        if subjects.taxonomy.has_names:
            names = table.facts.about_taxon(table.facts.name("scientific")).take(firsts).decoded()
            taxa = [name if name != NOT_AVAILABLE else "" for name in names]
        if len(subjects.input_files) > 1:
            files = subjects.files(hits.subjects).strings()
        columns = (
            [hsps[first:end] for first, end in pairwise(hits.rows_by_hit.starts.tolist())],
            subjects.titles(hits.subjects).strings(),
            taxa,
            files,
            shown(np.maximum.reduceat(values, firsts)),
            shown(totals.astype(float)),
            covers[firsts].tolist(),
        )
        return list(map(_Hit._make, zip(*columns, strict=True)))

    def _table_and_alignments(self, hits: list[_Hit], query_anchor: str, query_length: int) -> str:
        if not hits:
            return ""
        length = max(query_length, 1)
        described = [split_organism(description(hit.title)) for hit in hits]
        organisms = [hit.taxon or in_title for hit, (_, in_title) in zip(hits, described, strict=True)]
        is_shown = {"organism": any(organisms), "file": bool(hits[0].file)}
        lines = []
        articles = []
        for rank, (hit, (about, _), organism) in enumerate(zip(hits, described, organisms, strict=True), 1):
            anchor = f"{query_anchor}-{rank}"
            row = hit.first
            name = markup(row.subject_id)
            link = self._link(row.subject_id)
            cells = (
                _number_cell("rank", rank, str(rank)),
                f'<td class="subject"><a href="#{anchor}" title="{name}">{name}</a>{link}</td>',
                _text_cell("about", description(hit.title), about),
                _text_cell("organism", organism, organism) if is_shown["organism"] else "",
                _text_cell("file", hit.file, _short_path(hit.file)) if is_shown["file"] else "",
                f'<td class="picture">{_bars(hit, length, anchor)}</td>',
                _number_cell("best", *hit.best),
                _number_cell("total", *hit.total),
                _number_cell("cover", hit.cover, f"{hit.cover}%"),
                _number_cell("evalue", row.evalue, hit.hsps[0].evalue),
                _number_cell("identity", _identity(row), f"{_identity(row):.1f}%"),
                f'<td class="length" data-value="{row.subject_length}">{row.subject_length:,}</td>',
                _number_cell("hsps", len(hit.hsps), str(len(hit.hsps))),
            )
            lines.append(f'<tr data-hit="{anchor}">{"".join(cells)}</tr>\n')
            articles.append(
                f'<article id="{anchor}"><h3>{rank}. {name}{link} <small>{markup(description(hit.title))} '
                f'(length {row.subject_length:,})</small> <a class="up" href="#{query_anchor}">↑ table</a></h3>\n'
                f"{_alignments(hit, anchor)}</article>\n"
            )
        headings = "".join(
            f'<th scope="col" class="{column}">{f"<button>{text}</button>" if text else _ruler(length)}</th>'
            for column, text in HEADINGS.items()
            if is_shown.get(column, True)
        )
        return (
            f'<div class="table"><table><thead><tr>{headings}</tr></thead>'
            f"<tbody>\n{''.join(lines)}</tbody></table></div>\n"
            f"<details{' open' * (len(hits) == 1)}><summary>Alignments</summary>\n{''.join(articles)}</details>\n"
        )

    def _link(self, subject_id: str) -> str:
        record = web_record(subject_id, self.run.program in ("blastp", "blastx"))
        if not record:
            return ""
        site, address = record
        return f' <a class="web" href="{markup(address)}" title="At {site}" target="_blank" rel="noreferrer">{site}</a>'

    def foot(self, queries: int) -> bytes:
        return encode(f"</main>\n<footer>Queries: {queries:,}. salign {salign_version()}</footer>\n</body>\n</html>\n")


def _alignments(hit: _Hit, anchor: str) -> str:
    return "".join(
        f'<pre id="{anchor}-{number}" data-range="{row.subject_ends[0]}-{row.subject_ends[1]}">'
        f"{escape(view.rstrip())}</pre>\n"
        for number, (row, _, view) in enumerate(hit.hsps, 1)
    )
