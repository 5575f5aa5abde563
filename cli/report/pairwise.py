"""BLAST's pairwise view, format 0."""

import math

from ...engine.hits import Hits, KarlinBlock, QueryStatistics, Scoring
from .base import Report, Row, alignment_text, description, encode, plain, rows_of, subject_runs
from .numbers import bits_text, evalue_text, score_text, whole_percent

REFERENCE = (
    "Written by salign, an independent program that follows the methods of "
    "Altschul et al. (1997), Nucleic Acids Res. 25:3389-3402."
)
METHODS = ("", ", Method: Composition-based stats.", ", Method: Compositional matrix adjust.")
TITLE_WIDTH = 68
HEADING_WIDTH = 60


def wrap(text: str) -> str:
    """Break at the last space that fits, else after a comma, else after a hyphen."""
    lines = []
    while len(text) > TITLE_WIDTH:
        cut = max(text.rfind(" ", 0, TITLE_WIDTH + 1), 0)
        cut = cut or text.rfind(",", 0, TITLE_WIDTH) + 1 or text.rfind("-", 0, TITLE_WIDTH) + 1 or TITLE_WIDTH
        lines.append(text[:cut])
        text = text[cut:].lstrip(" ")
    return "\n".join([*lines, text] if text else lines)


def wrap_heading(text: str) -> str:
    """Break after the first space at or beyond each multiple of the width."""
    lines, start = [], 0
    while (space := text.find(" ", -(-max(start, 1) // HEADING_WIDTH) * HEADING_WIDTH)) >= 0:
        lines.append(text[start : space + 1])
        start = space + 1
    return "\n".join([*lines, text[start:]])


def karlin_lines(block: KarlinBlock | None) -> str:
    values = [value for value in block or () if value is not None]
    names = {0: "", 3: "", 5: "        a         alpha", 6: "        a         alpha    sigma"}[len(values)]
    return f"Lambda      K        H{names}\n{''.join(f'{value:#8.3g} ' for value in values)}\n" if values else ""


def scoring_lines(scoring: Scoring, gapped: bool) -> list[str]:
    scheme = scoring.scheme
    matrix, extend = scheme.matrix.name, scheme.gap_extend
    if scheme.matrix.match_mismatch:
        match, mismatch = scheme.matrix.match_mismatch
        matrix = f"blastn matrix {match} {mismatch}"
        extend = extend or match / 2 - mismatch
    lines = [f"Matrix: {matrix}"]
    if gapped:
        lines.append(f"Gap Penalties: Existence: {scheme.gap_open:g}, Extension: {extend:g}")
    if scoring.threshold:
        lines.append(f"Neighboring words threshold: {scoring.threshold:g}")
    if scoring.window:
        lines.append(f"Window for multiple hits: {scoring.window}")
    return lines


class Pairwise(Report):
    def _database(self) -> str:
        run = self.run
        name = f"User specified sequence set (Input: {run.database})." if run.subject_file else run.title
        return plain(name or run.database)

    def head(self) -> bytes:
        run = self.run
        if run.brief:
            return b""
        return encode(
            f"{run.version}\n\n\n{wrap('Reference: ' + REFERENCE)}\n\n\n\n{wrap('Database: ' + self._database())}\n"
            f"           {run.sequences:,} sequences; {run.letters:,} total letters\n\n"
        )

    def render_query(self, hits: Hits, number: int) -> bytes:
        query = f"Query= {wrap(plain(hits.query.title))}\n\nLength={len(hits.query)}\n"
        body = self._subjects(hits) if len(hits.alignments) else "\n\n***** No hits found *****\n\n\n"
        if self.run.brief:
            return encode(query + body)
        ungapped, gapped, space, _ = hits.statistics or QueryStatistics(None, None, 0)
        statistics = f"\n{karlin_lines(ungapped)}\n"
        if gapped and self.run.gapped:
            statistics += f"Gapped\n{karlin_lines(gapped)}"
        statistics += f"\nEffective search space used: {space}\n"
        if self.run.scoring_varies:
            statistics += "".join(f"\n{line}" for line in scoring_lines(self.run.scoring(hits), self.run.gapped)) + "\n"
        return encode(f"\n\n{query}{body}{statistics}")

    def _subjects(self, hits: Hits) -> str:
        rows, text = rows_of(hits.alignments), alignment_text(hits)
        subjects, runs = subject_runs(hits)
        titles = zip(hits.subjects.titles(subjects), self.run.parsed_ids(subjects), strict=True)
        names = [self._name(plain(title), bool(seqid)) for title, seqid in titles]
        best = [rows[run.start] for run in runs[: self.layout.descriptions]]
        parts = [self._summary(names, best) if best and not self.run.brief else "", "\n"]
        shown = runs[: self.layout.alignments]
        for run, (name, title), length in zip(shown, names, hits.subjects.lengths(subjects).tolist(), strict=False):
            gap = " " if (name and title) or self.run.subject_file else ""
            parts.append(f">{name}{gap}{wrap_heading(title)}\nLength={length}\n\n")
            parts += [self.alignment(rows[index], text) for index in run]
        return "".join(parts)

    def _name(self, title: str, parsed: bool) -> tuple[str, str]:
        """The accession, if ids are parsed, and the rest."""
        if not parsed:
            return "", title
        untitled = "unnamed protein product" if self.run.program in ("blastp", "blastx") else ""
        return "".join(title.split()[:1]), description(title) or untitled

    def _summary(self, names: list[tuple[str, str]], best: list[Row]) -> str:
        columns = [
            ["(Bits)", *(score_text(row.score) if math.isnan(row.bits) else bits_text(row.bits) for row in best)],
            ["Value", *(evalue_text(row.evalue) for row in best)],
        ]
        if not self.run.gapped and self.run.program not in ("blastp", "blastn"):
            columns.append(["N", *(str(max(row.linked, 1)) for row in best)])
        widths = [max(map(len, column)) for column in columns]
        heading, *numbers = ("  ".join(map(str.ljust, cells, widths)) for cells in zip(*columns, strict=True))
        lines = [
            f"{'':{TITLE_WIDTH}}  {'Score':{widths[0]}}    E",
            f"{'Sequences producing significant alignments:':{TITLE_WIDTH}} {heading.rstrip()}\n",
        ]
        for name, cells in zip(names, numbers, strict=False):
            title = " ".join(filter(None, name))
            title = title if len(title) <= TITLE_WIDTH else title[: TITLE_WIDTH - 3] + "..."
            lines.append(f"{title:{TITLE_WIDTH}}  {cells}")
        return "\n".join(lines) + "\n\n"

    def alignment(self, row: Row, text: str) -> str:
        """Its scores and counts, then its letters in blocks."""
        return f"{self._scores(row)}\n{self._blocks(row, text)}\n"

    def _scores(self, row: Row) -> str:
        def share(name: str, count: int) -> str:
            return f" {name} = {count}/{row.length} ({whole_percent(count, row.length)}%)"

        run, score = self.run, score_text(row.score)
        line = f" Score = {score}" if math.isnan(row.bits) else f" Score = {bits_text(row.bits)} bits ({score})"
        if not math.isnan(row.evalue):
            line += f",  Expect{f'({row.linked})' if row.linked > 1 else ''} = {evalue_text(row.evalue)}"
        line += f"{METHODS[row.adjustment]}\n{share('Identities', row.identities)},"
        if run.program != "blastn":
            line += share("Positives", row.positives) + ","
        line += share("Gaps", row.gaps) + "\n"
        sides = ((row.query_frame, run.query_step), (row.subject_frame, run.subject_step))
        if run.program == "blastn":
            return f"{line} Strand={'/'.join('Minus' if frame < 0 else 'Plus' for frame, _ in sides)}\n"
        frames = "/".join(f"{frame:+}" for frame, step in sides if step > 1)
        return f"{line} Frame = {frames}\n" if frames else line

    def _blocks(self, row: Row, text: str) -> str:
        query, middle, subject = row.lines(text)
        width, margin = self.layout.line_length, len(str(max(row.query_end, row.subject_end, 1) - 1)) + 2
        tops = _numbered("Query", query, row.query_ends[0], row.query_frame, self.run.query_step, width, margin)
        bottoms = _numbered(
            "Sbjct", subject, row.subject_ends[0], row.subject_frame, self.run.subject_step, width, margin
        )
        indent = " " * (len("Query  ") + margin)
        return "".join(
            f"{top}\n{indent}{middle[at : at + width]}\n{bottom}\n\n"
            for at, top, bottom in zip(range(0, row.length, width), tops, bottoms, strict=True)
        )

    def foot(self, queries: int) -> bytes:
        run = self.run
        if run.brief:
            return b""
        lines = [
            f"\n\n  Database: {wrap(self._database())}",
            f"    Posted date:  {run.date}",
            f"  Number of letters in database: {run.letters:,}",
            f"  Number of sequences in database:  {run.sequences:,}",
        ]
        if not run.scoring_varies:
            lines += ["\n\n", *scoring_lines(run.scoring(), run.gapped)]
        return encode("".join(f"{line}\n" for line in lines))


def _numbered(label: str, letters: str, position: int, frame: int, step: int, width: int, margin: int) -> list[str]:
    """One sequence's lines, between the positions of their first and last letters. A line of gaps has none."""
    direction = -1 if frame < 0 else 1
    lines = []
    for at in range(0, len(letters), width):
        part = letters[at : at + width]
        marked = letters[max(at - 1, 0) : at + len(part) - 1]  # a frameshift's mark belongs to the next letter
        size = (len(part) - sum(map(part.count, "-/\\"))) * step + marked.count("\\") - marked.count("/")
        if moved := size * direction:
            lines.append(f"{label}  {position:<{margin}}{part}  {position + moved - direction}")
        else:
            lines.append(f"{label}  {'':{margin}}{part}  ")
        position += moved
    return lines
