"""PAF, minimap2's table."""

from ...engine.common.results import Results
from .base import Report
from .block import grouping, on_opposite_strands, query_ids
from .mapping import NO_QUALITY, mappings_of
from .text.escaping import plain_strings
from .text.strings import Strings, either, lines_of
from .text.template import fill, join_groups

LINE = (
    "{query}\t{query_length}\t{query_start}\t{query_end}\t{strand}\t"
    "{subject}\t{subject_length}\t{subject_start}\t{subject_end}\t"
    "{matches}\t{columns}\t{quality}\t{tags}\tcg:Z:{cigar}\n"
)


class Paf(Report):
    """If either side is translated, the counts and the CIGAR are in bases."""

    holds_frameshifts = False

    def query_parts(self, results: Results) -> Strings:
        mappings = mappings_of(results, self.run, max(self.run.query_step, self.run.subject_step))
        rows = mappings.rows
        lines = fill(
            LINE,
            query=plain_strings(query_ids(results).take(rows["query"])),
            query_length=results.queries.lengths[rows["query"]],
            query_start=rows["query_start"],
            query_end=rows["query_end"],
            strand=either(on_opposite_strands(rows), "-", "+"),
            subject=plain_strings(lines_of(results.subjects.ids(rows["subject"]))),
            subject_length=results.subjects.lengths(rows["subject"]),
            subject_start=rows["subject_start"],
            subject_end=rows["subject_end"],
            matches=mappings.matches,
            columns=mappings.columns,
            quality=NO_QUALITY,
            tags=mappings.tags(),
            cigar=mappings.cigars,
        )
        return join_groups(lines, grouping(rows["query"], len(results.queries)).starts)
