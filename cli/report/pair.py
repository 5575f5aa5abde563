"""The views of `salign pair`: the pairwise view with each method's findings, and aligned FASTA."""

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from ...engine.hits import Hits
from .base import Report, alignment_text, encode, plain, query_id, rows_of, subject_numbers, subject_runs
from .numbers import NOT_AVAILABLE, score_text
from .pairwise import Pairwise, wrap, wrap_heading

PAM_BIN = 10
_SPELLINGS: dict[str, Any] = {
    "total": score_text,
    "optima": Decimal,  # str() refuses an int of thousands of digits
    "zscore": lambda z: NOT_AVAILABLE if math.isnan(z) else f"{z:.2f}",
    "pvalue": lambda p: NOT_AVAILABLE if math.isnan(p) else f"{p:.3g}",
}


def with_text_columns(hits: Hits) -> Hits:
    """Spell the numbers that a table's usual rounding would spoil."""
    spelled = {
        name: np.array([str(spell(value)) for value in hits.extra[name].tolist()], object)
        for name, spell in _SPELLINGS.items()
        if name in hits.extra
    }
    return replace(hits, extra=hits.extra | spelled) if spelled else hits


def _findings(extra: dict[str, Any]) -> Iterator[str]:
    for name, label in (("distance", "Distance"), ("total", "Total score"), ("optima", "Optimal alignments")):
        if name in extra:
            yield f"{label} = {extra[name]}"
    if "high_fidelity" in extra:
        regions = ", ".join(f"{start + 1}-{end}" for start, end in extra["high_fidelity"])
        yield f"High fidelity in query = {regions or 'none'}"
    if "zscore" in extra:
        yield f"Shuffles: Z = {extra['zscore']}, P = {extra['pvalue']}"
    if "pam" in extra:
        yield f"PAM distance = {extra['pam']} (95% credible: {extra['pam_low']}-{extra['pam_high']})"
        for k, share in enumerate(extra["posterior"].reshape(-1, PAM_BIN).sum(1).tolist()):
            if share >= 0.005:
                yield f"{f'{k * PAM_BIN + 1}-{(k + 1) * PAM_BIN}':>9}  {share:.2f} {'#' * round(50 * share)}".rstrip()


class AnnotatedPairwise(Pairwise):
    def render_query(self, hits: Hits, number: int) -> bytes:
        rows, text = rows_of(hits.alignments), alignment_text(hits)
        subjects, runs = subject_runs(hits)
        if not (rows and hits.extra):
            return super().render_query(hits, number)
        parts = [f"Query= {wrap(plain(hits.query.title))}\n\nLength={len(hits.query)}\n\n"]
        for run, title, length in zip(
            runs, hits.subjects.titles(subjects), hits.subjects.lengths(subjects), strict=True
        ):
            parts.append(f">{wrap_heading(plain(title))}\nLength={length}\n\n")
            for index in run:
                findings = _findings({name: values[index] for name, values in hits.extra.items()})
                notes = "".join(f" {line}\n" for line in findings)
                parts.append(self.alignment(rows[index], text).replace("\n\n", f"\n{notes}\n", 1))
        return encode("".join(parts))


class AlignedFasta(Report):
    """Two records for each alignment. After the id come its first and last position, then the score."""

    def render_query(self, hits: Hits, number: int) -> bytes:
        text, width, lines = alignment_text(hits), self.layout.line_length, []
        for row, subject in zip(rows_of(hits.alignments), hits.subjects.ids(subject_numbers(hits)), strict=True):
            top, _, bottom = row.lines(text)
            sides = ((query_id(hits, number), row.query_ends, top), (subject, row.subject_ends, bottom))
            for name, (first, last), letters in sides:
                lines.append(f">{plain(name)} {first}-{last} score={score_text(row.score)}\n")
                lines += [f"{letters[at : at + width]}\n" for at in range(0, len(letters), width)]
        return encode("".join(lines))
