"""The hits as a query-anchored alignment: A3M, or aligned FASTA, which leaves the subjects' insertions out."""

from ...core.errors import UsageError
from ...engine.common.results import Results
from ...engine.profiles.a3m import alignment_texts
from ...engine.profiles.alignment_files import SEPARATOR
from .base import Layout, Report, Run
from .text.strings import Strings, adjacent_strings, either
from .text.template import join


class A3m(Report):
    holds_frameshifts = False
    has_insertions = True

    def __init__(self, run: Run, layout: Layout) -> None:
        if run.program not in ("blastp", "tblastn"):
            raise UsageError(f"the {layout.name} format needs protein queries")
        if run.introns:
            raise UsageError(f"the {layout.name} format cannot show --spliced")
        super().__init__(run, layout)

    def query_parts(self, results: Results) -> Strings:
        alignments = adjacent_strings(*alignment_texts(results, self.has_insertions))
        return join(either(results.queries.numbers > 0, f"{SEPARATOR}\n"), alignments)


class AlignedFasta(A3m):
    has_insertions = False
