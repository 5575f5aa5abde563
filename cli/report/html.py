"""One self-contained page: for each query a picture of its hits, a sortable table, and the alignments."""

import base64
import hashlib
import math
from html import escape
from pathlib import Path

from ...engine.hits import Hits
from ...stats.scoring import Scheme
from ..version import salign_version
from .base import Row, alignment_text, description, encode, query_id, rows_of, subject_runs
from .numbers import bits_text, evalue_text, score_text
from .pairwise import Pairwise
from .xml import markup_text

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


def _bar(row: Row, lane: int, length: int, anchor: str, name: str) -> str:
    x, width = WIDTH * row.query_start / length, max(WIDTH * (row.query_end - row.query_start) / length, 1)
    shade = max(step for step in IDENTITY_STEPS if step <= _identity(row))
    return (
        f'<a href="#{anchor}" tabindex="-1"><rect class="from{shade}" x="{x:.1f}" y="{RULER + LANE * lane}" '
        f'width="{width:.1f}" height="{LANE - 3}"><title>{name}: {_identity(row):.1f}% identical, '
        f"E-value {evalue_text(row.evalue)}</title></rect></a>"
    )


def _number_cell(value: float, text: str) -> str:
    return f'<td data-value="{0 if math.isnan(value) else value}">{text}</td>'


def _table_row(row: Row, rank: int, anchor: str, name: str, about: str) -> str:
    numbers = (
        (_identity(row), f"{_identity(row):.1f}"),
        (row.length, str(row.length)),
        (row.query_start, "{}–{}".format(*row.query_ends)),
        (row.subject_start, "{}–{}".format(*row.subject_ends)),
        (row.score, score_text(row.score)),
        (row.bits, bits_text(row.bits)),
        (row.evalue, evalue_text(row.evalue)),
    )
    about_cell = f'<td title="{about}">{about}</td>'
    cells = "".join(_number_cell(*number) for number in numbers)
    return f'<tr>{_number_cell(rank, str(rank))}<td><a href="#{anchor}">{name}</a></td>{about_cell}{cells}</tr>\n'


class Html(Pairwise):
    def head(self) -> bytes:
        run, script = self.run, _asset("report.js")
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
            f"<body>\n<header><h1>{heading}</h1><p>{markup_text(' · '.join(facts))}</p>\n"
            '<label hidden>Go to query <select id="queries"></select></label></header>\n<main>\n'
        )

    def render_query(self, hits: Hits, number: int) -> bytes:
        about = markup_text(description(hits.query.title))
        heading = f"<h2><span>{markup_text(query_id(hits, number))}</span> <small>{about}</small></h2>"
        body = self._hits(hits, number) if len(hits.alignments) else ". No hits found.</p>"
        if self.run.scoring_varies:
            body = f". {markup_text(_scheme_text(self.run.scoring(hits).scheme))}{body}"
        return encode(f'<section id="q{number}">\n{heading}\n<p>Length {len(hits.query):,}{body}\n</section>\n')

    def _hits(self, hits: Hits, number: int) -> str:
        rows, text, length = rows_of(hits.alignments), alignment_text(hits), max(len(hits.query), 1)
        subjects, runs = subject_runs(hits)
        facts = hits.subjects.ids(subjects), hits.subjects.titles(subjects), hits.subjects.lengths(subjects).tolist()
        bars, lines, alignments = [], [], []
        for lane, (run, word, title, size) in enumerate(zip(runs, *facts, strict=True)):
            name, about = markup_text(word), markup_text(description(title))
            for index in run:
                row, anchor = rows[index], f"q{number}-{index + 1}"
                if lane < PICTURED_SUBJECTS:
                    bars.append(_bar(row, lane, length, anchor, name))
                lines.append(_table_row(row, index + 1, anchor, name, about))
                alignments.append(
                    f'<article id="{anchor}"><h3>{index + 1}. {name} <small>{about} (length {size:,})</small></h3>\n'
                    f"<pre>{escape(self.alignment(row, text).rstrip())}</pre></article>\n"
                )
        lanes = min(len(runs), PICTURED_SUBJECTS)
        legend = "".join(f'<span class="key from{step}"></span>≥ {step}% ' for step in IDENTITY_STEPS)
        headings = "".join(f'<th scope="col"><button type="button">{name}</button></th>' for name in HEADINGS)
        return (
            f". Subjects: {len(runs):,}. Alignments: {len(rows):,}.</p>\n"
            f'<figure><svg viewBox="-5 0 {WIDTH + 40} {RULER + LANE * lanes}" role="img" '
            f'aria-label="Hits along the query">{_ruler(length)}{"".join(bars)}</svg>\n'
            f"<figcaption>One line for each{f' of the first {lanes} subjects' if lanes < len(runs) else ' subject'}. "
            f"Identity: {legend}</figcaption></figure>\n"
            f'<div class="table"><table><thead><tr>{headings}</tr></thead>'
            f"<tbody>\n{''.join(lines)}</tbody></table></div>\n"
            f"<details{' open' * (len(rows) == 1)}><summary>Alignments</summary>\n{''.join(alignments)}</details>"
        )

    def foot(self, queries: int) -> bytes:
        return encode(f"</main>\n<footer>Queries: {queries:,}. salign {salign_version()}</footer>\n</body>\n</html>\n")
