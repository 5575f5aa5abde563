"""What SAM and PAF, the formats of read mappers, share. The subject is the reference."""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import DNA
from ...core.arrays import I64, Records
from ...engine.common.results import Results
from .base import Run
from .block import aligned_lines, hit_list, on_opposite_strands
from .numbers import GENERAL
from .operations import cigars
from .text.strings import Strings
from .text.template import join, join_groups

NO_QUALITY = "255"
IS_AMBIGUOUS = (np.arange(256) >= DNA.standard).astype(np.uint8)  # by a letter's code
IS_BASE = np.isin(np.arange(256), DNA.symbols[: DNA.standard]).astype(np.uint8)  # by its symbol


class Mappings(NamedTuple):
    """Records of SAM or PAF. Each is one alignment, or the exons of a spliced one."""

    rows: Records
    cigars: Strings
    columns: I64  # without introns
    matches: I64

    def take(self, numbers: I64) -> "Mappings":
        return Mappings(
            self.rows.take(numbers), self.cigars.take(numbers), self.columns[numbers], self.matches[numbers]
        )

    def tags(self) -> Strings:
        """A number that has no meaning gets no tag."""
        score, evalue, bits = self.rows["score"], self.rows["evalue"], self.rows["bits"]
        whole_score = np.floor(np.where(np.isfinite(score), score, 0))
        return join(
            "NM:i:",
            self.columns - self.matches,
            join("\tAS:i:", whole_score).only(np.isfinite(score)),
            join("\tEV:f:", GENERAL(evalue)).only(np.isfinite(evalue)),
            join("\tBS:f:", GENERAL(bits)).only(np.isfinite(bits)),
        )


def mappings_of(results: Results, run: Run, unit: int) -> Mappings:
    """An alignment's column counts for `unit` letters."""
    rows = results.rows
    matches = _base_matches(results) if run.program == "blastn" else rows["identities"]
    mappings = Mappings(rows, cigars(results, unit), unit * rows["length"], unit * matches)
    return _spliced(mappings, results) if run.spliced and len(rows) else mappings


def _base_matches(results: Results) -> I64:
    """Each row's identities among A, C, G and T. For SAM's NM tag, N against N is a difference.

    Only a row with an ambiguity code in its part of the query needs a look at the letters.
    """
    rows = results.rows
    queries = results.queries
    origins = queries.offsets[rows["query"]]
    query_parts = Strings(queries.letters, origins + rows["query_start"], origins + rows["query_end"])
    doubtful = np.flatnonzero(query_parts.count_bytes(IS_AMBIGUOUS))
    matches = rows["identities"].copy()
    if len(doubtful):
        lines = aligned_lines(results.with_rows(doubtful))
        query, subject = join(lines.query), join(lines.subject)
        identical = query._replace(text=np.where(query.text == subject.text, query.text, 0))
        matches[doubtful] = identical.count_bytes(IS_BASE)
    return matches


def _spliced(exons: Mappings, results: Results) -> Mappings:
    """A hit's exons come in the order of the query, and leave none of it out between them."""
    by_hit = hit_list(results).rows_by_hit
    firsts = by_hit.starts[:-1]
    lasts = by_hit.starts[1:] - 1
    whole = exons.rows.take(firsts)
    whole["query_end"] = exons.rows["query_end"][lasts]
    whole["score"] = results.extra["total"][firsts]
    whole["bits"] = whole["evalue"] = np.nan

    is_reversed = on_opposite_strands(whole)[by_hit.owners]
    along_subject = exons.take(np.where(is_reversed, lasts[by_hit.owners] - by_hit.ranks, np.arange(len(exons.rows))))
    starts, ends = along_subject.rows["subject_start"], along_subject.rows["subject_end"]
    whole["subject_start"] = starts[firsts]
    whole["subject_end"] = ends[lasts]
    introns = join(starts - np.roll(ends, 1), "N").only(by_hit.ranks > 0)
    whole_cigars = join_groups(join(introns, along_subject.cigars), by_hit.starts)
    return Mappings(whole, whole_cigars, np.add.reduceat(exons.columns, firsts), np.add.reduceat(exons.matches, firsts))
