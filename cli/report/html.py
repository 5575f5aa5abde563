"""One self-contained page: for each query a picture of its hits, a sortable table, and the alignments."""

import base64
import hashlib
import math
from html import escape
from pathlib import Path
from typing import NamedTuple

from ...engine.common.results import Results
from ...stats.scoring import Scheme
from ..version import salign_version
from .alignment_view import alignment_views
from .base import Report
from .block import description, hit_list, query_ids, scoring_numbers
from .numbers import BIT_SCORE, SHORT_EVALUE
from .rows import Row, rows_by_query, rows_of
from .text.markup import markup
from .text.strings import Strings, encode, strings_of

WIDTH, LANE, RULER = 1000, 9, 26  # of the picture
PICTURED_SUBJECTS = 50
IDENTITY_STEPS = (0, 30, 50, 70, 90)  # report.css has a colour for each
HEADINGS = (
    "#",
    "Subject",
    "Description",
    "Identity %",
    "Length",
    "Query range",
    "Subject range",
    "Score",
    "Bits",
    "E-value",
)


class _ShownRow(NamedTuple):
    """A row, and the texts that the page shows of it."""

    row: Row
    lane: int  # of the picture: its subject's rank
    title: str
    bits: str
    evalue: str
    view: str


def _asset(name: str) -> str:
    return (Path(__file__).parent / "data" / name).read_text()


def _scheme_text(scheme: Scheme) -> str:
    return f"{scheme.matrix.name}, gaps {scheme.gap_open:g} + {scheme.gap_extend:g} per letter"


def _identity(row: Row) -> float:
    return 100 * row.identities / max(row.length, 1)


def _ruler(length: int) -> str:
    """Marks at round positions, at most ten."""
    unit = 10 ** max(len(str(length)) - 2, 0)
    step = next(unit * factor for factor in (1, 2, 5, 10) if length <= 10 * unit * factor)
    marks = "".join(
        f'<path d="M{x:.1f} 14v4"/><text x="{x:.1f}" y="11">{position:,}</text>'
        for position in range(step, length + 1, step)
        for x in [WIDTH * position / length]
    )
    return f'<g class="ruler"><path d="M0 18h{WIDTH}"/>{marks}</g>'


def _bar(shown: _ShownRow, length: int, anchor: str, name: str) -> str:
    row = shown.row
    x = WIDTH * row.query_start / length
    width = max(WIDTH * (row.query_end - row.query_start) / length, 1)
    shade = max(step for step in IDENTITY_STEPS if step <= _identity(row))
    return (
        f'<a href="#{anchor}" tabindex="-1"><rect class="from{shade}" x="{x:.1f}" y="{RULER + LANE * shown.lane}" '
        f'width="{width:.1f}" height="{LANE - 3}"><title>{name}: {_identity(row):.1f}% identical, '
        f"E-value {shown.evalue}</title></rect></a>"
    )


def _number_cell(value: float, text: str) -> str:
    return f'<td data-value="{0 if math.isnan(value) else value}">{text}</td>'


def _table_row(shown: _ShownRow, rank: int, anchor: str, name: str, about: str) -> str:
    row = shown.row
    numbers = (
        (_identity(row), f"{_identity(row):.1f}"),
        (row.length, str(row.length)),
        (row.query_start, "{}–{}".format(*row.query_ends)),
        (row.subject_start, "{}–{}".format(*row.subject_ends)),
        (row.score, row.score_text),
        (row.bits, shown.bits),
        (row.evalue, shown.evalue),
    )
    about_cell = f'<td title="{about}">{about}</td>'
    cells = "".join(_number_cell(*number) for number in numbers)
    return f'<tr>{_number_cell(rank, str(rank))}<td><a href="#{anchor}">{name}</a></td>{about_cell}{cells}</tr>\n'


class Html(Report):
    def head(self) -> bytes:
        run = self.run
        script = _asset("report.js")
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        facts = [] if run.scoring_varies else [_scheme_text(run.scheme)]
        if not run.brief:
            facts.insert(0, f"{run.title or run.database}: {run.sequences:,} sequences, {run.letters:,} letters")
        heading = "salign alignments" if run.brief else f"salign {run.program} report"
        return encode(
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            '<meta http-equiv="Content-Security-Policy" '
            f"content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'\">\n"
            f"<title>{heading}</title>\n<style>{_asset('report.css')}</style>\n<script>{script}</script>\n</head>\n"
            f"<body>\n<header><h1>{heading}</h1><p>{markup(' · '.join(facts))}</p>\n"
            '<label hidden>Go to query <select id="queries"></select></label></header>\n<main>\n'
        )

    def query_parts(self, results: Results) -> Strings:
        queries = results.queries
        shown_rows = self._shown_rows(results)
        ids = query_ids(results).decoded()
        titles = queries.titles.strings()
        lengths = queries.lengths.tolist()
        scorings = scoring_numbers(results)
        sections = []
        for query, rows in enumerate(rows_by_query(results)):
            anchor = f"q{queries.numbers[query] + 1}"
            heading = f"<h2><span>{markup(ids[query])}</span> <small>{markup(description(titles[query]))}</small></h2>"
            own_rows = shown_rows[rows.start : rows.stop]
            body = self._hits(own_rows, anchor, lengths[query]) if own_rows else ". No hits found.</p>"
            if self.run.scoring_varies:
                body = f". {markup(_scheme_text(results.scorings[scorings[query]].scheme))}{body}"
            sections.append(f'<section id="{anchor}">\n{heading}\n<p>Length {lengths[query]:,}{body}\n</section>\n')
        return strings_of(sections)

    def _shown_rows(self, results: Results) -> list[_ShownRow]:
        rows = results.rows
        hits = hit_list(results)
        columns = (
            rows_of(results),
            hits.by_query.ranks[hits.rows_by_hit.owners].tolist(),
            results.subjects.titles(rows["subject"]).strings(),
            BIT_SCORE(rows["bits"]).decoded(),
            SHORT_EVALUE(rows["evalue"]).decoded(),
            alignment_views(results, self.run, self.layout.line_length).decoded(),
        )
        return list(map(_ShownRow._make, zip(*columns, strict=True)))

    def _hits(self, shown_rows: list[_ShownRow], query_anchor: str, query_length: int) -> str:
        length = max(query_length, 1)
        bars = []
        lines = []
        alignments = []
        for rank, shown in enumerate(shown_rows, 1):
            anchor = f"{query_anchor}-{rank}"
            name = markup(shown.row.subject_id)
            about = markup(description(shown.title))
            if shown.lane < PICTURED_SUBJECTS:
                bars.append(_bar(shown, length, anchor, name))
            lines.append(_table_row(shown, rank, anchor, name, about))
            alignments.append(
                f'<article id="{anchor}"><h3>{rank}. {name} '
                f"<small>{about} (length {shown.row.subject_length:,})</small></h3>\n"
                f"<pre>{escape(shown.view.rstrip())}</pre></article>\n"
            )
        subjects = shown_rows[-1].lane + 1
        lanes = min(subjects, PICTURED_SUBJECTS)
        legend = "".join(f'<span class="key from{step}"></span>≥ {step}% ' for step in IDENTITY_STEPS)
        headings = "".join(f'<th scope="col"><button type="button">{name}</button></th>' for name in HEADINGS)
        return (
            f". Subjects: {subjects:,}. Alignments: {len(shown_rows):,}.</p>\n"
            f'<figure><svg viewBox="-5 0 {WIDTH + 40} {RULER + LANE * lanes}" role="img" '
            f'aria-label="Hits along the query">{_ruler(length)}{"".join(bars)}</svg>\n'
            f"<figcaption>One line for each{f' of the first {lanes} subjects' if lanes < subjects else ' subject'}. "
            f"Identity: {legend}</figcaption></figure>\n"
            f'<div class="table"><table><thead><tr>{headings}</tr></thead>'
            f"<tbody>\n{''.join(lines)}</tbody></table></div>\n"
            f"<details{' open' * (len(shown_rows) == 1)}><summary>Alignments</summary>\n{''.join(alignments)}</details>"
        )

    def foot(self, queries: int) -> bytes:
        return encode(f"</main>\n<footer>Queries: {queries:,}. salign {salign_version()}</footer>\n</body>\n</html>\n")
