"""What SAM and PAF, the formats of read mappers, share. The subject is the reference."""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import DNA
from ...core.arrays import I64, Records
from ...engine.common.cigar import LONG_CODON, SHORT_CODON
from ...engine.common.exons import with_exons_joined
from ...engine.common.results import Results
from .base import Run
from .block import aligned_lines
from .numbers import GENERAL
from .operations import cigars, count_operations
from .text.strings import Strings
from .text.template import join

NO_QUALITY = "255"
IS_AMBIGUOUS = (np.arange(256) >= DNA.standard).astype(np.uint8)  # by a letter's code
IS_BASE = np.isin(np.arange(256), DNA.symbols[: DNA.standard]).astype(np.uint8)  # by its symbol


class Mappings(NamedTuple):
    """Records of SAM or PAF."""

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


def whole_alignments(results: Results, run: Run) -> Results:
    """With one row for each spliced alignment."""
    return with_exons_joined(results) if run.spliced else results


def mappings_of(results: Results, run: Run, unit: int) -> Mappings:
    """An alignment's column counts for `unit` letters."""
    results = whole_alignments(results, run)
    rows = results.rows
    matches = _base_matches(results) if run.program == "blastn" else rows["identities"]
    columns = unit * rows["length"]
    if run.introns:  # a frameshift's two columns are 2M1I or 3M1D
        columns -= 3 * count_operations(results, SHORT_CODON) + 2 * count_operations(results, LONG_CODON)
    return Mappings(rows, cigars(results, unit), columns, unit * matches)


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
