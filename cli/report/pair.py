"""The views of `salign pair`: the pairwise view with each method's findings, and aligned FASTA."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from math import inf
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...engine.common.results import Results
from .base import Report
from .block import query_ids
from .numbers import NOT_AVAILABLE, scores
from .pairwise import Pairwise
from .rows import gapped_letters, rows_of
from .text.escaping import plain
from .text.printf import FloatFormat
from .text.strings import Strings, strings_of
from .text.template import Part, join_groups

PAM_BIN = 10


def _whole_numbers(values: Array) -> Strings:
    return strings_of(str(Decimal(value)) for value in values.tolist())  # str() refuses an int of thousands of digits


_SPELLINGS: dict[str, Any] = {
    "total": scores,
    "optima": _whole_numbers,
    "zscore": FloatFormat((inf, "%.2f"), missing=NOT_AVAILABLE),
    "pvalue": FloatFormat((inf, "%.3g"), missing=NOT_AVAILABLE),
}


def with_text_columns(results: Results) -> Results:
    """Spell the numbers that a table's usual rounding would spoil."""
    spelled = {
        name: np.array(spell(results.extra[name]).decoded(), object)
        for name, spell in _SPELLINGS.items()
        if name in results.extra
    }
    return replace(results, extra=results.extra | spelled) if spelled else results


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
    def notes(self, results: Results) -> Part:
        if not results.extra:
            return ""
        extras = ({name: values[row] for name, values in results.extra.items()} for row in range(len(results.rows)))
        return strings_of("".join(f" {line}\n" for line in _findings(extra)) for extra in extras)


class AlignedFasta(Report):
    """Two records for each alignment. After the id come its first and last position, then the score."""

    def query_parts(self, results: Results) -> Strings:
        names = query_ids(results).take(results.rows["query"]).decoded()
        records = [
            self._record(name, row.query_ends, row.score_text, query)
            + self._record(row.subject_id, row.subject_ends, row.score_text, subject)
            for row, name, (query, subject) in zip(rows_of(results), names, gapped_letters(results), strict=True)
        ]
        return join_groups(strings_of(records), results.row_starts)

    def _record(self, name: str, ends: tuple[int, int], score: str, letters: str) -> str:
        width = self.layout.line_length
        lines = [f"{letters[at : at + width]}\n" for at in range(0, len(letters), width)]
        return f">{plain(name)} {ends[0]}-{ends[1]} score={score}\n{''.join(lines)}"
